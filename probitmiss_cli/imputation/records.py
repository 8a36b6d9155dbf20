"""What imputation hands back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ..numerics.arrays import Array
from ..readers.table import Table

Kind = Literal["binary", "ordered", "continuous", "nominal"]


@dataclass(frozen=True)
class Variable:
    """What was done with one column. `filled` counts its gaps that may get a value."""

    name: str
    kind: Kind | Literal["design", "set aside"]
    filled: int
    treatment: str


@dataclass(frozen=True)
class Trace:
    """For each drawn variable, the mean and sd of its imputed values after each sweep.

    Text counts by its categories' positions. A shift comes after the last sweep, so it shows only
    in `moved`: the sum of the values that it applied to, and their number.
    """

    means: Mapping[str, Array]
    sds: Mapping[str, Array]
    moved: tuple[float, int] = (0.0, 0)


@dataclass(frozen=True)
class Completed:
    number: int
    table: Table
    trace: Trace
