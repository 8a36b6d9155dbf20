"""Predictors that small working models suggest, where no sum of the usual ones would serve.

The log density of a variable v is that of v given the covariates, plus that of the outcome given
both. A working model of either is near a v + c v^2, with an a and a c for each row. A guide works
these two out. The tilt takes them as predictors, and fits their slopes like any others, so a wrong
working model costs only a few parameters.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Integers
from .factors import Basis, factor_columns, hazard_basis
from .predictors import Events

_STEPS, _STEPS_TO_THE_MODE = 25, 4
# A working model is used if the data call for it by this many standard errors.
EVIDENCE = 3.0
# With fewer seen rows for each of its predictors, it is mostly noise.
ROWS_FOR_EACH = 15
# A spread that varies by less than this share of itself is left to the extras, which cost less.
_SLIGHT_SPREAD = 0.2
# In log hazard. Where v's own part has a smaller sd, the cumulative hazard does as well as a
# guide, which under a very heavy tail would overstate so slight an effect.
_SLIGHT_HAZARD = 0.1
# In standard deviations. Beyond this, a predictor changes no row's spread any further.
_FAR = 3.5
# The most by which a row's log precision, or its log rate, differs from the usual.
_WIDEST_LOG = 5.0


@dataclass(frozen=True)
class Index:
    """A linear function of some lines of the matrix."""

    lines: Integers
    slopes: Array
    constant: float

    def at(self, z: Array) -> Array:
        return self.slopes @ z[self.lines] + self.constant

    def without(self, lines: Integers) -> "Index":
        kept = ~np.isin(self.lines, lines)
        return Index(self.lines[kept], self.slopes[kept], self.constant)


def _regression(x: Array, target: Array, weight: Array | None = None) -> Array:
    """Slopes and then the constant. A slight ridge bears collinear lines."""
    x = np.vstack([x, np.ones(x.shape[1])])
    weighted = x if weight is None else x * weight
    cross = weighted @ x.T
    ridge = np.append(np.full(len(x) - 1, 1e-5 * cross[-1, -1]), 0)
    return np.linalg.solve(cross + np.diag(ridge), weighted @ target)


def _fitted(coefficients: Array, x: Array) -> Array:
    return coefficients[:-1] @ x + coefficients[-1]


def _index(lines: Integers, coefficients: Array) -> Index:
    return Index(lines, coefficients[:-1], float(coefficients[-1]))


def _exposure(hazard: Basis | None, events: Events) -> Array | float:
    if hazard is None:
        return 1.0
    until, since = (factor_columns("hazard", times, hazard)[0] for times in events.spell)
    return np.maximum(until - since, 1e-12)


@dataclass(frozen=True)
class Rate:
    """Counts or failures. Their log likelihood is expanded about each row's likeliest v."""

    # The log rate is `others` plus v's part, of which the covariates give the mean and variance.
    others: Index
    expected: Index
    variance: float
    # A count's variance is mean + dispersion * mean^2.
    dispersion: float
    # The baseline, for survival times.
    hazard: Basis | None

    def lines(self, z: Array, events: Events) -> Array:
        count, usual = events.counts, self.others.constant
        log_rate = self.others.at(z).clip(usual - _WIDEST_LOG, usual + _WIDEST_LOG)
        base = np.exp(log_rate) * _exposure(self.hazard, events)
        likeliest = expected = self.expected.at(z).clip(-_WIDEST_LOG, _WIDEST_LOG)
        for _ in range(_STEPS_TO_THE_MODE):
            part = likeliest
            mean = base * np.exp(part)
            damping = 1 / (1 + self.dispersion * mean)
            score = (count - mean) * damping
            curvature = mean * (1 + self.dispersion * count) * damping**2
            step = (self.variance * score + expected - part) / (self.variance * curvature + 1)
            likeliest = part + step.clip(-1, 1)
        return np.array([score + curvature * part, curvature])


def rate_guide(z: Array, events: Events, terms: Integers, own: Integers) -> Rate | None:
    """From Cox's regression or a negative binomial one, or Poisson's if that will do."""
    x, count, dispersion, hazard = z[terms].astype(float), events.counts, 0.0, None
    if not count.any():
        return None
    coefficients = np.append(np.zeros(len(terms)), 0 if events.spell else np.log(count.mean()))
    for _ in range(_STEPS):
        rate = np.exp(_fitted(coefficients, x).clip(-20, 20))
        if events.spell:
            hazard = hazard_basis(events.spell[0], count, events.spell[1], rate)
        mean = rate * _exposure(hazard, events)
        if not events.spell:
            weight = (1 + dispersion * mean) ** -2
            dispersion = max(weight @ ((count - mean) ** 2 - count) / (weight @ mean**2), 0.0)
        step = _regression(x, count / mean - 1, mean / (1 + dispersion * mean))
        change = np.abs(_fitted(step, x))
        if change.mean() < 0.002:
            break
        coefficients += step / max(1, change.max() / 3)
    if dispersion < EVIDENCE * np.sqrt(2 / (mean @ mean)):
        dispersion = 0.0
    is_own = np.isin(terms, own)
    part = coefficients[:-1][is_own] @ x[is_own]
    given = _regression(x[~is_own], part)
    variance = float((part - _fitted(given, x[~is_own])).var())
    if events.spell and variance < _SLIGHT_HAZARD**2:
        return None
    others = _index(terms, coefficients).without(own)
    return Rate(others, _index(terms[~is_own], given), variance, float(dispersion), hazard)


@dataclass(frozen=True)
class Spread:
    """A regression whose error's spread changes from row to row: that of v, or of the outcome."""

    # Less v's own part.
    residual: Index
    log_precision: Index

    def lines(self, z: Array, events: Events) -> Array:
        index = self.log_precision
        log = index.slopes @ z[index.lines].clip(-_FAR, _FAR) + index.constant
        precision = np.exp(log.clip(-_WIDEST_LOG, _WIDEST_LOG))
        return np.array([precision * self.residual.at(z), precision])


def spread_guide(
    z: Array, rows: Integers, target: int, terms: Integers, own: Integers
) -> Spread | None:
    """From the regression of one line on others in some rows. None if its spread is even."""
    others = terms[~np.isin(terms, own)]
    y, x = z[target, rows], z[terms].take(rows, axis=1).astype(float)
    drivers = x[~np.isin(terms, own)].clip(-_FAR, _FAR)
    coefficients = _regression(x, y)
    # Absolute errors, since a few squares would outweigh the rest.
    size = np.abs(y - _fitted(coefficients, x))
    if not len(others) or size.std() < 1e-4:
        return None
    explained = _fitted(_regression(drivers, size), drivers).std()
    by_chance = (np.sqrt(len(others)) + EVIDENCE) * size.std() / np.sqrt(len(rows))
    if explained < max(by_chance, _SLIGHT_SPREAD * size.mean()):
        return None
    log_size = np.full(len(rows), np.log(size.mean()))
    for _ in range(4):
        scale = _regression(drivers, log_size + np.minimum(size * np.exp(-log_size) - 1, 5))
        log_size = _fitted(scale, drivers)
        log_precision = -2 * (log_size - log_size.mean())
        coefficients = _regression(x, y, np.exp(log_precision.clip(-_WIDEST_LOG, _WIDEST_LOG)))
        size = np.abs(y - _fitted(coefficients, x))
    residual = _index(np.append(target, terms), np.append(1, -coefficients)).without(own)
    slopes = -2 * scale[:-1]
    return Spread(residual, Index(others, slopes, -float(slopes @ drivers.mean(axis=1))))


@dataclass(frozen=True)
class Slopes:
    """The outcome's slope in v differs by cluster, and a row's mates show by how much."""

    residual: Index
    line: int
    slope: float
    clusters: Integers
    # The variances of the error, and of the clusters' slopes.
    noise: float
    variance: float

    def lines(self, z: Array, events: Events) -> Array:
        v, error = z[self.line].astype(float), self.residual.at(z)
        mates, v_sum, error_sum, squares, products = (
            np.bincount(self.clusters, line)[self.clusters] - line
            for line in (np.ones(len(v)), v, error, v * v, v * error)
        )
        v_mean, error_mean = np.array([v_sum, error_sum]) / np.maximum(mates, 1)
        information = squares - v_sum * v_mean + self.noise / self.variance
        excess = (products - v_sum * error_mean) / information
        slope = self.slope + excess
        # The row's outcome, less what its mates' line gives at their mean v. Its own v cancels.
        surprise = error - error_mean + self.slope * (v - v_mean)
        # The slope is uncertain, so a large surprise speaks for a v far from the mates'.
        curvature = slope**2 - self.slope**2 - (surprise**2 - self.noise) / information
        return np.array([excess * surprise + curvature * v_mean, curvature])


def slopes_guide(
    z: Array, rows: Integers, clusters: Integers, target: int, terms: Integers, line: int
) -> Slopes | None:
    """None if the clusters' slopes are alike."""
    _, codes, sizes = np.unique(clusters[rows], return_inverse=True, return_counts=True)
    chosen = z[[target, line, *terms]].take(rows, axis=1)
    within = np.array([values - (np.bincount(codes, values) / sizes)[codes] for values in chosen])
    y, v, x = within[0], within[1], within[2:]
    coefficients = _regression(x, y)
    error = y - _fitted(coefficients, x)
    squares, products = np.bincount(codes, v * v), np.bincount(codes, v * error)
    varied = squares > 1e-6
    squares, products = squares[varied], products[varied]
    free = len(y) - len(sizes) - len(squares) - len(terms)
    if len(squares) < 2 or free < len(squares) / 2:
        return None
    between = (products**2 / squares).sum()
    noise = (error @ error - between) / free
    surplus = between - noise * len(squares)
    if noise < 1e-8 or surplus < EVIDENCE * noise * np.sqrt(2 * len(squares)):
        return None
    residual = _index(np.append(target, terms), np.append(1, -coefficients))
    slope = float(coefficients[:-1][terms == line][0])
    return Slopes(residual, line, slope, clusters, float(noise), float(surplus / squares.sum()))


Guide = Rate | Spread | Slopes
