"""Weights that fit an equation where its gaps are.

No model is right everywhere, and the rows with gaps may be unlike most seen ones. So a seen row
counts by a power of its odds of a gap (Shimodaira 2000). The odds depend only on the predictors,
so a model that is right stays right.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Integers
from .fitting import FIRM, first_estimate, fit
from .guides import EVIDENCE, ROWS_FOR_EACH
from .tilt import Tilt

# The power is at most 1, and leaves this share of the seen rows effective. On real data, 0.65
# removed no more bias and added noise.
_EFFECTIVE = 0.8
# Bias grows with the rows, against the noise. Below this, real data gained only 0.02 errors.
_FEWEST_SEEN = 500
# Weights whose logs have a smaller sd are not worth their time.
_SLIGHT = 0.05
# The most by which a row's log weight differs from the usual, so that no outlier leads the fit.
_WIDEST_LOG = 2.5


@dataclass(frozen=True)
class Focus:
    # Of the log weight, in the first lines of the matrix.
    slopes: Array
    centre: float

    def weights(self, z: Array, seen: Integers) -> Array:
        """They add up to the effective number of rows, against which the priors are weighed."""
        index = (self.slopes @ z[: len(self.slopes)])[seen] - self.centre
        weights = np.exp(index.clip(-_WIDEST_LOG, _WIDEST_LOG))
        return weights * (weights.sum() / (weights @ weights))


def _log_odds(z: Array, lines: Integers, seen: Integers, unseen: Integers) -> tuple[Array, float]:
    """The slopes of a logit for the gaps, and its likelihood ratio statistic."""
    is_gap, counted = np.zeros(z.shape[1], dtype=np.int16), np.zeros(z.shape[1], dtype=np.float32)
    is_gap[unseen], counted[seen], counted[unseen] = 1, 1, 1
    tilt, sizes = Tilt(np.array([[-0.5], [0.5]]), is_gap, lines), np.array([len(seen), len(unseen)])
    start = first_estimate(sizes / sizes.sum(), np.full(len(lines), FIRM), in_log_odds=True)
    theta = fit(tilt, start, z, counted)[0].theta
    gain = -sizes @ np.log(sizes / sizes.sum()) - tilt.loss(theta, z, counted)[0]
    return tilt.slopes(theta, lines.max() + 1)[0], 2 * float(gain)


def find_focus(z: Array, firm: Integers, seen: Integers, unseen: Integers) -> Focus | None:
    """None if the `firm` lines do not tell the units with gaps from the seen ones."""
    if not len(firm) or len(seen) < max(_FEWEST_SEEN, ROWS_FOR_EACH * len(firm)):
        return None
    slopes, statistic = _log_odds(z, firm, seen, unseen)
    if statistic < len(firm) + EVIDENCE * np.sqrt(2 * len(firm)):
        return None
    # Less the share of the fit that is chance.
    power, index = 1 - len(firm) / statistic, (slopes @ z[: len(slopes)])[seen]
    while power * index.std() > _SLIGHT:
        focus = Focus(np.float32(power) * slopes, float(power * index.mean()))
        if focus.weights(z, seen).mean() >= _EFFECTIVE:
            return focus
        power *= 0.9
    return None
