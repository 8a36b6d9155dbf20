"""Normal tail functions that neither underflow nor cancel."""

import math

import numpy as np
from scipy.special import erfc, erfcx

from .arrays import Array

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Above this, the density would underflow, and Phi is 1 to 280 places.
_CERTAIN = 36.0
# Below this, erfcx keeps digits that erfc loses. It takes twice as long.
_FAR_TAIL = -5.0


def density(z: Array) -> Array:
    return np.exp(-0.5 * z * z - LOG_ROOT_TWO_PI)


def log_cdf_and_mills(z: Array) -> tuple[Array, Array]:
    """log Phi(z) and m(z) = phi(z)/Phi(z)."""
    t = np.clip(z, _FAR_TAIL, _CERTAIN) * -math.sqrt(0.5)
    doubled = erfc(t)
    log_cdf, ratio = np.log(0.5 * doubled), math.sqrt(2 / math.pi) * np.exp(-t * t) / doubled
    if (far := z < _FAR_TAIL).any():
        t = z[far] * -math.sqrt(0.5)
        scaled = erfcx(t)
        log_cdf[far], ratio[far] = np.log(0.5 * scaled) - t * t, math.sqrt(2 / math.pi) / scaled
    return log_cdf, ratio


def mills(z: Array) -> Array:
    return log_cdf_and_mills(z)[1]


def probit_rows(index: Array, y: Array) -> tuple[Array, Array, Array]:
    """Each row's log likelihood, its derivative in the index, and minus its second derivative."""
    sign = 2 * y - 1
    z = sign * index
    log_cdf, ratio = log_cdf_and_mills(z)
    return log_cdf, sign * ratio, ratio * (ratio + z)
