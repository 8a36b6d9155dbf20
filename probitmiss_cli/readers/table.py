"""Columns as every reader delivers them: float64, with NaN for a missing cell."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..numerics.arrays import Array, Mask
from ..phrases import plain_number

# Past this, float64 cannot tell neighbouring whole numbers apart.
EXACT_INTEGERS = 2.0**53


@dataclass(frozen=True)
class Column:
    """One variable. A text column holds each cell's position in `categories`."""

    values: Array
    categories: tuple[str, ...] | None = None
    # Whether the order of `categories` was declared rather than alphabetical.
    ordered: bool = False
    label: str = ""
    value_labels: Mapping[float, str] = field(default_factory=dict)
    # Why cells are missing, and how many for each reason.
    gaps: Mapping[str, int] = field(default_factory=dict)
    single_precision: bool = False
    # Whether the source also declares the categories ordinal, as an ordered factor does.
    ranked: bool = False

    def stored(self, number: float) -> float:
        """A typed number as the file would hold it: 99.9 as a float is 99.90000153."""
        return as_stored(number, self.single_precision)

    def blanked(self, cells: Mask, reason: str) -> "Column":
        count = int(np.count_nonzero(cells))
        if not count:
            return self
        gaps = Counter(self.gaps) + Counter({reason: count})
        return replace(self, values=np.where(cells, np.nan, self.values), gaps=gaps)

    def recoded(self, numbers: Iterable[float]) -> Array:
        """A text column with each category replaced by the number in its position."""
        lookup = np.array([*numbers, np.nan], dtype=float)
        return lookup[np.nan_to_num(self.values, nan=-1).astype(np.intp)]

    def text_of(self, value: float) -> str:
        return plain_number(value) if self.categories is None else self.categories[int(value)]


@dataclass(frozen=True)
class Table:
    """The columns that a command needs from one file."""

    columns: Mapping[str, Column]
    n_rows: int
    notes: tuple[str, ...] = ()
    sha256: str | None = None


def as_stored(number: float, single_precision: bool) -> float:
    return float(np.float32(number)) if single_precision and abs(number) < 1e38 else number


def numeric_column(values: object, reason: str = "missing in the file") -> Column:
    """A column from an array of numbers of any type, with NaN where a cell is missing."""
    array = np.asarray(values)
    doubles = array.astype(np.float64, copy=False)
    count = int(np.count_nonzero(np.isnan(doubles))) if array.dtype.kind not in "iub" else 0
    return Column(
        doubles, gaps={reason: count} if count else {}, single_precision=array.dtype == np.float32
    )
