"""The Tobit model with a lower limit, an upper limit, or both."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from ...errors import EstimationError, UsageError
from ...inference.fit import Fit
from ...numerics.arrays import Array
from ...numerics.linalg import block_diagonal, independent_columns, regression
from ...numerics.normal import LOG_ROOT_TWO_PI, density, log_cdf_and_mills, mills
from ...phrases import counted, plain_number
from ...readers.table import as_stored
from ...request.records import Settings
from ...results.records import estimates_from
from ...sample.blocks import Block, Rows, Sample
from ...sample.design_matrix import Regressor, unscaling
from ..checks import exact_fit
from ..probit.plain import fit_probit, where_fitted
from ..separation import refuse_separation
from .algorithms import IndexModel, convergence


class TobitModel(IndexModel):
    """y on X. Parameters: b and log sigma. The limits are given in the data's units."""

    def __init__(self, sample: Sample, lower: float | None, upper: float | None) -> None:
        super().__init__(sample)
        self.design = design = sample.design

        def stored(limit: float) -> float:
            return float(design.y.standardised(as_stored(limit, design.y_single_precision)))

        if not np.isfinite(design.y.scale):
            raise exact_fit(design.y.name)
        self.lower = -np.inf if lower is None else stored(lower)
        self.upper = np.inf if upper is None else stored(upper)
        # Rows below, between and above the limits; then those strictly beyond one.
        self.sizes, self.counts = sample.total(self._tally)

    def _tally(self, rows: Block) -> tuple[Array, Array]:
        beyond = (rows.y < self.lower) | (rows.y > self.upper)
        kinds = np.vstack([self.side(rows) == np.arange(-1, 2)[:, None], beyond]).astype(float)
        return rows.sum(kinds), kinds.sum(axis=1) if self.sample.sampling_weights else rows.sum(
            kinds
        )

    def side(self, rows: Block) -> Array:
        return (rows.y >= self.upper).astype(float) - (rows.y <= self.lower)

    def regressors(self, block: Block) -> list[Array]:
        return [block.data[self.design.X], np.ones((1, len(block.y)))]

    def _latent(self, indices: Array, rows: Block) -> tuple[Array, Array, Array, Array]:
        """e, the log likelihood, and the mean and variance of the standardised latent error."""
        side = self.side(rows)
        e = (np.clip(rows.y, self.lower, self.upper) - indices[0]) / np.exp(indices[1])
        log_cdf, ratio = log_cdf_and_mills(-side * e)
        value = np.where(side == 0, -0.5 * e * e - LOG_ROOT_TWO_PI - indices[1], log_cdf)
        spread = np.where(side == 0, 0.0, 1 - ratio * (ratio - side * e))
        return e, value, np.where(side == 0, e, side * ratio), spread

    def rows(self, indices: Array, block: Block) -> tuple[Array, Array]:
        e, value, mean, _ = self._latent(indices, block)
        return value, np.array([mean / np.exp(indices[1]), mean * e - (self.side(block) == 0)])

    def em_step(self, point: Array) -> Array:
        def sums(rows: Block) -> tuple[Array, Array]:
            regressors, indices = self.indices(point, rows)
            _, _, mean, spread = self._latent(indices, rows)
            lines = np.vstack([regressors[0], mean])
            return rows.cross(lines), rows.sum(spread)

        cross, spread = self.sample.total(sums)
        step, _, squares = regression(cross, slice(-1), slice(-1, None))
        growth = 0.5 * np.log((squares.item() + spread) / self.sample.size())
        return point + np.r_[np.exp(point[-1]) * step[:, 0], growth]

    def least_squares_start(self) -> Array:
        b, _, squares = regression(self.sample.cross(Rows.ALL), self.design.X, slice(-1, None))
        return np.r_[b[:, 0], 0.5 * np.log(squares.item() / self.sample.size())]

    def consistent_start(self) -> Array:
        """A probit at the limit with more rows gives b/sigma, and a regression then sigma."""
        design, columns = self.design, self.design.X
        if not self.sizes[0] + self.sizes[2]:
            return self.least_squares_start()
        sign, limit = (1, self.lower) if self.sizes[0] >= self.sizes[2] else (-1, self.upper)
        if limit and not design.constant:
            raise UsageError("--algorithm one-step needs a constant unless the limit is 0.")
        passed = self.sample.map(
            lambda b: [replace(b, data=np.vstack([b.data[:-1], self.side(b) != -sign]))],
            replace(design, y=Regressor(f"whether {design.y.name} is censored")),
        )
        ratio = fit_probit(passed, Rows.ALL, columns).b

        def sums(rows: Block, sigma: float) -> Array:
            z = ratio @ rows.data[columns]
            expected = z + mills(z)
            if np.isfinite(self.upper - self.lower):
                far = z - (self.upper - self.lower) / sigma
                expected -= (far * ndtr(far) + density(far)) / np.maximum(ndtr(z), 1e-300)
            excess = sign * (np.clip(rows.y, self.lower, self.upper) - limit)
            return rows.sum(np.array([excess, expected]) * expected * (self.side(rows) != -sign))

        sigma = 1.0
        for _ in range(200):
            previous = sigma
            sigma = np.divide(*self.sample.total(partial(sums, sigma=sigma)))
            if abs(sigma - previous) < 1e-10 * sigma:
                break
        b = sign * sigma * ratio
        b[-1] += limit
        return np.r_[b, np.log(sigma)]

    def require_estimable(self) -> None:
        design, name = self.design, self.design.y.name
        if self.counts[1] <= len(design.x):
            raise EstimationError(
                f"Too few uncensored rows: {round(self.counts[1])} for "
                f"{counted(len(design.x) + 1, 'parameter')}. Check the limits of {name}."
            )

        def between(rows: Block) -> Array:
            lines = rows.data[design.X.start :] * (self.side(rows) == 0)
            return rows.cross(lines)

        def oriented(rows: Block) -> Array:
            x, side = rows.data[design.X], self.side(rows)
            return np.hstack([x * np.where(side == 0, 1, side), -x[:, side == 0]])

        cross = self.sample.total(between)
        dependent = independent_columns(cross, range(len(cross)))[1]
        if len(cross) - 1 in dependent:
            raise exact_fit(name)
        if dependent:
            where = where_fitted(self.sample, Rows.ALL)
            refuse_separation(
                self.sample, Rows.ALL, design.X, oriented, where, f"censoring of {name}"
            )


def tobit(sample: Sample, settings: Settings) -> Fit:
    design, notes, path = sample.design, list[str](), list[float]()
    lower = 0.0 if settings.ll is None and settings.ul is None else settings.ll
    model = TobitModel(sample, lower, settings.ul)
    model.require_estimable()
    if settings.algorithm == "one-step":
        maximum = model.one_step(model.consistent_start())
    elif settings.algorithm == "em":
        maximum, path = model.em(model.least_squares_start(), settings.iterate, notes)
    else:
        maximum = model.newton(model.least_squares_start(), settings.iterate).require("The Tobit")
    left, _, right, beyond = map(round, model.counts)
    if beyond:
        notes.append(
            f"In {counted(beyond, 'row')} the outcome lies beyond a limit, and is censored at it."
        )
    if not left + right:
        limits = " or ".join(plain_number(v) for v in (lower, settings.ul) if v is not None)
        notes.append(f"No row is censored at {limits}, so this is OLS. Check --ll and --ul.")
    matrix, shift = unscaling(design.x, design.y)
    sigma = design.y.scale * np.exp(maximum.point[-1])
    slope = block_diagonal(matrix, np.array([[sigma]]))
    estimates = estimates_from(
        [*(x.name for x in design.x), "/sigma"],
        np.r_[matrix @ maximum.point[:-1] + shift, sigma],
        slope @ model.variance(maximum, settings) @ slope.T,
    )
    offset = -model.sizes[1] * np.log(design.y.scale)
    details = {"ll": lower, "ul": settings.ul, "n_left_censored": left, "n_right_censored": right}
    report = convergence(maximum, settings, path, offset)
    return Fit(estimates, {}, {}, maximum.value + offset, report, details, notes)
