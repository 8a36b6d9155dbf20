"""The one probit kernel, and a probit fit that detects separation."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...errors import ConstantOutcomeError
from ...numerics.arrays import Array, cross_product
from ...numerics.linalg import block, inverse
from ...numerics.newton import Evaluation, Maximum, maximise
from ...numerics.normal import density, mills, probit_rows
from ...phrases import counted
from ...sample.blocks import Block, Rows, Sample
from ..separation import is_nearly_flat, refuse_separation


def probit_sums(rows: Block, columns: slice, b: Array) -> Evaluation:
    x = rows.data[columns]
    with np.errstate(all="ignore"):
        log_likelihood, slope, curvature = probit_rows(b @ x, rows.y)
        hessian = -cross_product(x, rows.weighted(curvature))
        return float(rows.sum(log_likelihood)), np.dot(x, rows.weighted(slope)), hessian


def probit_residuals(rows: Block, columns: slice, b: Array) -> Array:
    """q m(q x'b): a row's score is this times x."""
    sign = 2 * rows.y - 1
    return sign * mills(sign * (b @ rows.data[columns]))


@dataclass(frozen=True)
class Probit:
    columns: slice
    maximum: Maximum
    variance: Array

    @property
    def b(self) -> Array:
        return self.maximum.point

    def influence(self, rows: Block) -> Array:
        residuals = probit_residuals(rows, self.columns, self.b)
        return self.variance @ (rows.data[self.columns] * residuals)


def _starting_values(sample: Sample, rows: Rows, columns: slice) -> Array:
    """The linear probability fit, rescaled as if the regressors were normal."""
    cross, design, size = sample.cross(rows), sample.design, sample.size(rows)
    xx = block(cross, columns)
    if not design.constant:
        return np.zeros(len(xx))
    ones, share = cross[columns, design.X.stop - 1], cross[-1, -1] / size
    quantile = ndtri(share)
    slopes = inverse(xx) @ (cross[columns, -1] - share * ones) / density(quantile)
    slopes[design.X.stop - 1 - columns.start] += quantile
    explained = slopes @ xx @ slopes / size - quantile**2
    return slopes / np.sqrt(1 - min(explained, 0.8))


def where_fitted(sample: Sample, rows: Rows) -> str:
    whole = sample.count(rows) == sample.count()
    return counted(sample.count(rows), "row" if whole else f"{rows.value} row")


def require_both_outcomes(sample: Sample, rows: Rows) -> None:
    events, size = sample.cross(rows)[-1, -1], sample.size(rows)
    if 0 < events < size * (1 - 1e-13):
        return
    remedy = (
        "Check the outcome, --event and the filters."
        if sample.count(rows) == sample.count()
        else "The outcome decides which rows are complete, so the effect of "
        f"{', '.join(sample.design.w_variables)} cannot be estimated: leave it out."
    )
    raise ConstantOutcomeError(
        f"The outcome {sample.design.y.name} is constant: it is {int(events > 0)} in all "
        f"{where_fitted(sample, rows)}. {remedy}"
    )


def fit_probit(
    sample: Sample,
    rows: Rows,
    columns: slice,
    start: Array | None = None,
    iterate: int | None = None,
) -> Probit:
    require_both_outcomes(sample, rows)
    cross = block(sample.cross(rows), columns)
    inverse(cross, "The regressors' cross product")
    maximum = maximise(
        lambda b: sample.total(lambda piece: probit_sums(piece, columns, b), rows),
        _starting_values(sample, rows, columns) if start is None else start,
        sample.size(rows),
        iterate,
    )
    if not maximum.converged or is_nearly_flat(maximum.hessian, cross):
        refuse_separation(
            sample,
            rows,
            columns,
            lambda piece: piece.data[columns] * (2 * piece.y - 1),
            where_fitted(sample, rows),
        )
    maximum.require(f"The probit on the {where_fitted(sample, rows)}")
    return Probit(columns, maximum, maximum.variance())
