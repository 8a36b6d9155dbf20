"""What an estimator returns, and the way back from stored columns to the data's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..numerics.arrays import Array
from ..results.records import Estimates, Test, estimates_from
from ..sample.design_matrix import Regressor, unscaling

NOTHING_MISSING = "no row is incomplete"


@dataclass(frozen=True)
class Fit:
    estimates: Estimates
    # Further estimates, under their names in a Result: complete_case, first, margins, chesher.
    blocks: Mapping[str, Estimates] = field(default_factory=dict)
    tests: Mapping[str, Test] = field(default_factory=dict)
    log_likelihood: float | None = None
    convergence: Mapping[str, Any] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()


def in_units(
    regressors: Sequence[Regressor],
    outcome: Regressor,
    b: Array,
    variance: Array,
    df: Array | None = None,
) -> Estimates:
    matrix, shift = unscaling(regressors, outcome)
    names = (regressor.name for regressor in regressors)
    return estimates_from(names, matrix @ b + shift, matrix @ variance @ matrix.T, df)
