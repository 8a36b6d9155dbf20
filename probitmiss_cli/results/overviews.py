"""The frozen results of `patterns`, `simulate` and `replicate`. Field names are JSON keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from .records import Test


@dataclass(frozen=True)
class ColumnGaps:
    name: str
    missing: int
    share: float
    reasons: Mapping[str, int]


@dataclass(frozen=True)
class Pattern:
    missing: tuple[str, ...]
    rows: int


@dataclass(frozen=True)
class Difference:
    """A variable's mean, or a level's share, on the complete and the incomplete rows."""

    term: str
    complete: float
    incomplete: float
    difference: float
    p_value: float
    variable: str = ""
    label: str = ""
    level: str | None = None
    sd_complete: float | None = None
    sd_incomplete: float | None = None


@dataclass(frozen=True)
class Findings:
    depvar: str | None
    partially_missing: tuple[str, ...]
    rows_read: int
    # The rows that pass the filters, over which columns and patterns are counted.
    n_listed: int
    dropped: Mapping[str, int]
    n_complete: int
    n_incomplete: int
    columns: Sequence[ColumnGaps]
    patterns: Sequence[Pattern]
    comparison: Sequence[Difference]
    tests: Mapping[str, Test]
    notes: Sequence[str]
    # For each factor compared, that of Pearson's test of equal shares.
    factor_p_values: Mapping[str, float]
    method: str | None = None
    advice: str = ""


@dataclass(frozen=True)
class Performance:
    """How one method did on one coefficient, over the draws in which it gave an estimate."""

    method: str
    term: str
    truth: float
    bias: float
    bias_se: float
    variance: float
    estimated_variance: float
    variance_ratio: float
    coverage: float
    power: float
    # Complete rows with which the complete-case fit would be as precise.
    worth_complete_rows: float
    complete_rows_for_80_power: float
    failed: int


@dataclass(frozen=True)
class Rejections:
    method: str
    test: str
    rate: float


@dataclass(frozen=True)
class Study:
    design: Mapping[str, object]
    reps: int
    seed: int
    level: float
    mean_complete_rows: float
    estimates: Sequence[Performance]
    tests: Sequence[Rejections]


Status = Literal["ok", "outside", "misprint", "not reproducible"]


@dataclass(frozen=True)
class Cell:
    """A cell that cannot be held to the printed value has no tolerance, and a remark."""

    row: str
    column: str
    published: float
    computed: float
    tolerance: float | None
    status: Status
    remark: str | None = None


@dataclass(frozen=True)
class Replication:
    name: str
    title: str
    method: str
    reps: int | None
    seed: int | None
    cells: Sequence[Cell]
