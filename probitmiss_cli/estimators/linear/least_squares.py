"""OLS on the complete rows: an estimator itself, and the first step of all the others."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import wraps

import numpy as np

from ...diagnostics.complete_rows import of_conventional_variance
from ...errors import Doubt, EstimationError
from ...inference.fit import Fit
from ...inference.reference import with_t
from ...inference.sandwich import Influence
from ...numerics.arrays import Array
from ...numerics.linalg import COLLINEAR, regression
from ...numerics.newton import Maximum
from ...numerics.normal import LOG_ROOT_TWO_PI
from ...outcomes.base import in_units
from ...outcomes.linear import Linear, exact_fit
from ...request.records import Variance
from ...results.records import Estimates
from ...sample.blocks import Block, Rows, Sample
from ..complete import as_complete_case, plain_estimates, reported
from ..dummy import WARNING, as_if_filled_with_zero, filled_with_means
from ..plain import PlainFit

Y = slice(-1, None)


class Ols:
    """y on some columns, over one group of rows. So many further coefficients may have been
    `absorbed`, by taking their part out of every column."""

    def __init__(self, sample: Sample, rows: Rows, columns: slice, absorbed: int = 0) -> None:
        cross, self.columns = sample.cross(rows), columns
        coefficients, self.bread, squares = regression(cross, columns, Y)
        if squares.item() <= COLLINEAR / 100 * cross[-1, -1]:
            raise exact_fit(sample.design.y.name)
        self.b = coefficients[:, 0]
        self.squares, self.df = squares.item(), sample.count(rows) - len(self.b) - absorbed
        self.s2 = self.squares / sample.residual_size(rows, len(self.b) + absorbed)
        self.variance = self.s2 * self.bread

    def residuals(self, block: Block) -> Array:
        return block.y - self.b @ block.data[self.columns]

    def influence(self, block: Block) -> Array:
        return self.bread @ (block.data[self.columns] * self.residuals(block))


def corrected_influence(
    sample: Sample, errors: Variance, ols: Ols, leverage: Callable[[Block], Array] | None = None
) -> Influence:
    """With the residuals enlarged as HC1 or HC3 has them. `leverage` is that of each row in
    whatever was absorbed, without its weight."""
    if errors.kind == "hc1":
        # Clusters bring g/(g - 1), which stands in for n/(n - 1).
        factor = np.sqrt((sample.count(Rows.COMPLETE) - (sample.n_clusters is not None)) / ols.df)
        return lambda rows: factor * ols.influence(rows)
    if errors.kind != "hc3":
        return ols.influence

    def as_if_left_out(rows: Block) -> Array:
        x = rows.data[ols.columns]
        own = np.einsum("kr,kr->r", x, ols.bread @ x)
        # The constant is among both the columns and the effects, and counts once.
        absorbed = leverage(rows) if leverage else 0 * own
        shares = np.array([own + absorbed - bool(leverage) / sample.size(Rows.COMPLETE), absorbed])
        # A frequency weight stands for several rows, of which one is left out.
        shares = rows.weighted(shares) if sample.sampling_weights else shares
        # A row that the absorbed effects fit by themselves has no say in the slopes.
        left = np.where(shares[1] > 1 - 1e-9, 1, 1 - shares[0])
        if (alone := left < 1e-9).any():
            raise EstimationError(
                f"HC3 does not exist, as row {rows.row[alone][0] + 1} of the data alone decides a "
                "coefficient. Merge a level that has one row with another, or use --vce hc1."
            )
        return ols.influence(rows) / left

    return as_if_left_out


class FirstStep:
    """b0 and s2 from y on (W, X), and C0, Sig and tau from W on (X, Z), on the complete rows."""

    def __init__(self, sample: Sample) -> None:
        self.design = design = sample.design
        self.ols = Ols(sample, Rows.COMPLETE, design.R)
        self.c, self.q, squares = regression(sample.cross(Rows.COMPLETE), design.S, design.W)
        self.sigma = squares / sample.residual_size(Rows.COMPLETE, len(self.q))
        bw = self.ols.b[design.W]
        self.tau = float(bw @ self.sigma @ bw)

    def w_residuals(self, block: Block) -> Array:
        return block.data[self.design.W] - self.c.T @ block.data[self.design.S]

    def predicted(self, c: Array) -> Array:
        """The matrix that turns (X, Z) into (predicted W, X)."""
        return np.hstack([c, np.eye(len(c), len(self.design.x))])


def outcome_estimates(sample: Sample, b: Array, variance: Array) -> Estimates:
    design = sample.design
    return in_units(design.at(design.R), design.y, b, variance)


@dataclass(frozen=True)
class _LeastSquares(PlainFit):
    """In closed form. No mean depends on sigma, so that has no variance here."""

    of_slopes: Influence

    @classmethod
    def of(cls, sample: Sample, errors: Variance, ols: Ols) -> "_LeastSquares":
        theta, variance = with_log_sigma(sample, ols.b), np.pad(ols.variance, (0, 1))
        value = -sample.size(Rows.COMPLETE) * (LOG_ROOT_TWO_PI + 0.5 + theta[-1])
        maximum = Maximum(theta, value, 0 * theta, 0 * variance, 0, True)
        influence = corrected_influence(sample, errors, ols)
        return cls(Linear(sample.design), ols.columns, maximum, variance, influence)

    def influence(self, rows: Block) -> Array:
        return np.pad(self.of_slopes(rows), ((0, 1), (0, 0)))


def _with_t(sample: Sample, estimates: Estimates) -> Estimates:
    """As OLS is reported everywhere."""
    return with_t(estimates, sample.count(Rows.COMPLETE) - len(estimates.terms))


def complete_case(sample: Sample, errors: Variance, ols: Ols) -> Estimates:
    return _with_t(sample, plain_estimates(sample, errors, _LeastSquares.of(sample, errors, ols)))


def of_plain_errors(sample: Sample, errors: Variance, ols: Ols) -> Iterator[Doubt]:
    if errors.kind == "oim":
        yield from of_conventional_variance(sample, ols.influence, ols.variance)


def complete(sample: Sample, errors: Variance) -> Fit:
    ols = Ols(sample, Rows.COMPLETE, sample.design.R)
    fit = reported(sample, errors, _LeastSquares.of(sample, errors, ols))
    fit = replace(
        fit,
        estimates=_with_t(sample, fit.estimates),
        log_likelihood=None,
        gaussian=fit.log_likelihood,
        convergence=None,
        warnings=list(of_plain_errors(sample, errors, ols)),
    )
    return as_complete_case(sample, fit, "OLS")


def or_ols(estimator: Callable[..., Fit]) -> Callable[..., Fit]:
    """Make an estimator give OLS when no row is incomplete."""

    @wraps(estimator)
    def run(sample: Sample, errors: Variance, **options: object) -> Fit:
        if sample.count(Rows.INCOMPLETE):
            return estimator(sample, errors, **options)
        return complete(sample, errors)

    return run


@or_ols
def dummy(sample: Sample, errors: Variance) -> Fit:
    filled, means = filled_with_means(sample)
    fit = complete(filled, errors)
    estimates = as_if_filled_with_zero(fit.estimates, means)
    return Fit(estimates, complete(sample, errors).blocks, warnings=[WARNING], r2=fit.r2)


def with_log_sigma(sample: Sample, b: Array) -> Array:
    """b, and the log of the root mean square of its residuals on the complete rows."""
    weights = np.r_[-b, np.zeros(len(sample.design.z)), 1]
    squares = weights @ sample.cross(Rows.COMPLETE) @ weights
    return np.r_[b, np.log(squares / sample.size(Rows.COMPLETE)) / 2]
