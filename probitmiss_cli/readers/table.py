"""Columns as every reader delivers them: float64, with NaN for a missing cell."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..errors import Doubt
from ..numerics.arrays import Array, Integers, Mask
from ..phrases import plain_number

# Past this, float64 cannot tell neighbouring whole numbers apart.
EXACT_INTEGERS = 2.0**53
TRUTH_LABELS = {0.0: "false", 1.0: "true"}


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
    # The labels of a text column's values, which SPSS and R allow.
    text_labels: Mapping[str, str] = field(default_factory=dict)
    # Whether these numbers were written as text, so that they may be compared with text.
    from_text: bool = False
    # How some of them were written, where that differs from the number: "01" for 1.
    spellings: Mapping[float, str] = field(default_factory=dict)
    # Whether the cells are dates: as numbers they count days from 1 January 1960.
    dated: bool = False

    @property
    def has_values(self) -> bool:
        return not all(np.isnan(some).all() for some in (self.values[:100], self.values))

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

    def labels(self) -> dict[float, str]:
        """The label of each value that has one, in a column of numbers or of text."""
        if self.categories is None:
            return dict(self.value_labels)
        texts = enumerate(self.categories if self.text_labels else ())
        return {float(i): self.text_labels[t] for i, t in texts if t in self.text_labels}

    def labelled(self, label: str) -> list[float]:
        return [value for value, text in self.labels().items() if text.strip() == label]

    def without(self, rows: list[int]) -> "Column":
        gaps, gone = Counter(self.gaps), int(np.isnan(self.values[rows]).sum())
        # The reason is not kept cell by cell, and such rows are nearly always left blank.
        for reason in sorted(gaps, key=lambda reason: reason != "blank"):
            fewer = min(gone, gaps[reason])
            gaps[reason], gone = gaps[reason] - fewer, gone - fewer
        return replace(self, values=np.delete(self.values, rows), gaps=+gaps)

    def with_values(self, values: np.ndarray) -> "Column":
        """With other cells, and its count of gaps kept true."""
        count = int(np.count_nonzero(np.isnan(values)))
        if count == sum(self.gaps.values()):
            return replace(self, values=values)
        # Reasons are not kept cell by cell.
        reason = " or ".join(self.gaps) or "missing in the file"
        return replace(self, values=values, gaps={reason: count} if count else {})

    def take(self, rows: Integers) -> "Column":
        return self.with_values(self.values[rows])

    def as_text(self) -> "Column":
        """A column of numbers as one of text."""
        distinct, positions = np.unique(self.values, return_inverse=True)
        values = np.where(np.isnan(self.values), np.nan, positions)
        categories = tuple(map(plain_number, distinct[~np.isnan(distinct)]))
        labels = {plain_number(value): label for value, label in self.value_labels.items()}
        return replace(self, values=values, categories=categories, text_labels=labels)

    def text_of(self, value: float) -> str:
        return plain_number(value) if self.categories is None else self.categories[int(value)]


class Label(NamedTuple):
    column: str
    text: str
    among_numbers: bool


@dataclass(frozen=True)
class Signs:
    """What text and spreadsheets show of their rows, apart from the numbers."""

    labels: Mapping[int, Label] = field(default_factory=dict)
    # How many of the last rows stand below an empty one.
    n_apart: int = 0
    numbers_columns: bool = False


@dataclass(frozen=True)
class Table:
    """The columns that a command needs from one file."""

    columns: Mapping[str, Column]
    n_rows: int
    notes: tuple[str, ...] = ()
    sha256: str | None = None
    # Rows of the file that held numbers, but were left out as no observations.
    removed: int = 0
    warnings: tuple[Doubt, ...] = ()
    # The rows of which each warning speaks.
    doubted_rows: tuple[Sequence[int], ...] = ()
    signs: Signs | None = None
    # The columns whose gaps have been imputed, as they were before.
    original: Mapping[str, Column] = field(default_factory=dict)

    def warnings_among(self, used: Mask | None) -> tuple[Doubt, ...]:
        """Without those whose rows the user has left out."""
        pairs = zip(self.warnings, self.doubted_rows, strict=False)
        settled = [doubt for doubt, rows in pairs if used is not None and not used[rows].any()]
        return tuple(doubt for doubt in self.warnings if doubt not in settled)

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def without(self, rows: list[int]) -> "Table":
        columns = {name: column.without(rows) for name, column in self.columns.items()}
        return replace(self, columns=columns, n_rows=self.n_rows - len(rows))

    def completed(self, columns: Mapping[str, Column]) -> "Table":
        """With imputed columns in place of its own, of which it keeps those that had gaps."""
        with_gaps = {name: column for name, column in self.columns.items() if column.gaps}
        return replace(self, columns=columns, original=with_gaps)


def as_stored(number: float, single_precision: bool) -> float:
    return float(np.float32(number)) if single_precision and abs(number) < 1e38 else number


def numeric_column(values: object, reason: str = "missing in the file") -> Column:
    """A column from an array of numbers of any type, with NaN where a cell is missing."""
    array = np.asarray(values)
    doubles = array.astype(np.float64, copy=False)
    count = int(np.count_nonzero(np.isnan(doubles))) if array.dtype.kind not in "iub" else 0
    return Column(
        doubles,
        value_labels=TRUTH_LABELS if array.dtype.kind == "b" else {},
        gaps={reason: count} if count else {},
        single_precision=array.dtype == np.float32,
    )
