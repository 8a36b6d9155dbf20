"""The posterior mode of a tilt, by L-BFGS with an old Hessian as its metric; and its prior."""

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array, Integers
from .tilt import Tilt

# The classes of parameters. An extra shape moves a predictor's class up by `BY_EXTRA_SHAPE`.
FIRM, SHRUNK, POOLED, EXTRA, BY_EXTRA_SHAPE, INTERCEPT = 0, 1, 2, 3, 4, 8
# A firm slope has room for an R squared of 0.98, and stays finite under perfect prediction.
_PRIOR_SDS = (30.0, 0.2, 0.2, 0.2, 0.2, 0.05, 0.05, 0.05, 1000.0)
# For a binary or nominal variable, whose slopes are log odds and need never be large.
_FIRM_LOG_ODDS_SD = 5.0
# The data choose the sd of a class that is not firm. Its default counts as this many parameters.
_TRUST_IN_DEFAULTS = 2.0
# Within a class the prior is Student's t, so that one strong effect can stand among many null ones.
_TAILS_DF = 2.0
# Steps before the metric is renewed, and in all.
_PATIENCE, _MOST_STEPS = 15, 120
# A fit stops when twice the gain in sight is this much for each parameter. A bootstrap gives 1.
# A hundredth of this changes standard errors by under 1%.
_TOLERANCE = 0.01

# Blocks of parameters, each with the inverse of the Cholesky factor of its curvature.
Metric = tuple[tuple[Integers, Array], ...]


@dataclass(frozen=True)
class Estimate:
    theta: Array
    classes: Integers
    # The prior: each parameter's centre and sd.
    centre: Array
    sds: Array
    metric: Metric | None = None

    @property
    def precision(self) -> Array:
        return self.sds**-2.0


def first_estimate(shares: Array, classes: Integers, in_log_odds: bool) -> Estimate:
    theta, sds = np.append(np.log(shares), np.zeros(classes.size)), np.array(_PRIOR_SDS)
    sds[FIRM] = _FIRM_LOG_ODDS_SD if in_log_odds else sds[FIRM]
    classes = np.append(np.full(len(shares), INTERCEPT), classes)
    return Estimate(theta, classes, theta, sds[classes])


def with_drawn_prior(estimate: Estimate, random: np.random.Generator) -> Estimate:
    """The bootstrap leaves a shrunken slope at its prior's centre, so the centre is drawn too."""
    sds = np.where(np.isin(estimate.classes, (FIRM, INTERCEPT)), 0, estimate.sds)
    return replace(estimate, centre=estimate.centre + sds * random.standard_normal(len(sds)))


def _inverse_root(curvature: Array, precision: Array) -> Array:
    # The sums were taken in single precision, so collinear lines can leave them indefinite.
    ridge, size = 1e-6, np.abs(np.diag(curvature))
    while True:
        try:
            root = np.linalg.cholesky(curvature + np.diag(precision + ridge * size))
        except np.linalg.LinAlgError:
            if (ridge := ridge * 30) > 1e6:
                raise
        else:
            return _lower_inverse(root)


def _lower_inverse(root: Array) -> Array:
    """By halves, at a sixth of the cost of a general inverse."""
    if (half := len(root) // 2) < 32:
        return np.linalg.inv(root)
    inverse = np.zeros_like(root)
    inverse[:half, :half] = first = _lower_inverse(root[:half, :half])
    inverse[half:, half:] = second = _lower_inverse(root[half:, half:])
    inverse[half:, :half] = -second @ root[half:, :half] @ first
    return inverse


def _metric(curvature: list[tuple[Integers, Array]], precision: Array) -> Metric:
    return tuple((at, _inverse_root(h, precision[at]).astype(np.float32)) for at, h in curvature)


def with_learnt_prior(tilt: Tilt, estimate: Estimate, z: Array, weight: Array) -> Estimate:
    """Prior sds that raise the marginal likelihood, by MacKay's updates; and a fresh metric."""
    curvature, classes = tilt.curvature(estimate.theta, z, weight), estimate.classes
    offset, sds = estimate.theta - estimate.centre, estimate.sds.copy()
    learnt = [k for k in np.unique(classes).tolist() if k not in (FIRM, INTERCEPT)]
    # The loss is taken as quadratic, so the mode under another prior needs no pass over the rows.
    pull, variance = estimate.precision * offset, np.zeros(len(offset))
    for at, block in curvature:
        pull[at] += block @ offset[at]
    scales = {k: float(np.median(sds[classes == k])) for k in learnt}
    for _ in range(4 if learnt else 0):
        precision = sds**-2.0
        for at, block in curvature:
            root = _inverse_root(block, precision[at])
            offset[at], variance[at] = root.T @ (root @ pull[at]), (root**2).sum(axis=0)
        for k in learnt:
            own = classes == k
            determined, squares = np.maximum(1 - precision * variance, 0)[own], offset[own] ** 2
            # A parameter with a wide prior of its own says less about the class's scale.
            total = (
                scales[k] ** 2 * precision[own] @ squares + _TRUST_IN_DEFAULTS * _PRIOR_SDS[k] ** 2
            )
            scales[k] = np.sqrt(total / (determined.sum() + _TRUST_IN_DEFAULTS))
            variances = (squares + _TAILS_DF * scales[k] ** 2) / (determined + _TAILS_DF)
            sds[own] = np.minimum(np.sqrt(variances), _FIRM_LOG_ODDS_SD)
    return replace(estimate, sds=sds, metric=_metric(curvature, sds**-2.0))


def _direction(gradient: Array, pairs: list[tuple[Array, Array]], metric: Metric) -> Array:
    step, parts = gradient.copy(), []
    for moved, changed in reversed(pairs):
        parts.append(moved @ step / (moved @ changed))
        step -= parts[-1] * changed
    for at, root in metric:
        step[at] = (root @ step[at].astype(np.float32)) @ root
    for moved, changed in pairs:
        step += (parts.pop() - changed @ step / (moved @ changed)) * moved
    return step


def fit(tilt: Tilt, estimate: Estimate, z: Array, weight: Array) -> tuple[Estimate, Array, bool]:
    """From the last estimate to the next. Also B z for every row, and whether it converged."""
    precision, theta, metric = estimate.precision, estimate.theta, estimate.metric

    def penalised(theta: Array) -> tuple[float, Array, Array]:
        loss, gradient, lean = tilt.loss(theta, z, weight)
        pull = precision * (theta - estimate.centre)
        return loss + float(pull @ (theta - estimate.centre)) / 2, gradient + pull, lean

    loss, gradient, lean = penalised(theta)
    pairs: list[tuple[Array, Array]] = []
    tolerance, age, converged = (
        _TOLERANCE * min(len(theta), int(np.count_nonzero(weight))),
        0,
        False,
    )
    for _ in range(_MOST_STEPS):
        if metric is None or age >= _PATIENCE:
            metric, pairs, age = _metric(tilt.curvature(theta, z, weight), precision), [], 0
        step = _direction(gradient, pairs, metric)
        if converged := bool(step @ gradient < tolerance):
            break
        for _ in range(12):
            if (trial := penalised(theta - step))[0] <= loss:
                break
            # The least of the parabola through both ends, kept within bounds.
            slope = float(step @ gradient)
            step *= min(max(slope / (2 * (trial[0] - loss + slope)), 0.05), 0.5)
        else:
            if not age:
                break
            age = _PATIENCE
            continue
        if step @ (gradient - trial[1]) > 0:
            pairs.append((-step, trial[1] - gradient))
        theta, (loss, gradient, lean), age = theta - step, trial, age + 1
    return replace(estimate, theta=theta, metric=metric), lean, converged
