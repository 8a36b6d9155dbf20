"""Normal tail functions that neither underflow nor cancel."""

import math

import numpy as np
from scipy.special import erfcx

from .arrays import Array

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Above this, erfcx would overflow, and Phi is 1 to 280 places.
_CERTAIN = 36.0


def density(z: Array) -> Array:
    return np.exp(-0.5 * z * z - LOG_ROOT_TWO_PI)


def log_cdf_and_mills(z: Array) -> tuple[Array, Array]:
    """log Phi(z) and m(z) = phi(z)/Phi(z), from one call of erfcx."""
    t = np.minimum(z, _CERTAIN) * -math.sqrt(0.5)
    scaled = erfcx(t)
    return np.log(0.5 * scaled) - t * t, math.sqrt(2 / math.pi) / scaled


def mills(z: Array) -> Array:
    return math.sqrt(2 / math.pi) / erfcx(np.minimum(z, _CERTAIN) * -math.sqrt(0.5))


def probit_rows(index: Array, y: Array) -> tuple[Array, Array, Array]:
    """Each row's log likelihood, its derivative in the index, and minus its second derivative."""
    sign = 2 * y - 1
    z = sign * index
    log_cdf, ratio = log_cdf_and_mills(z)
    return log_cdf, sign * ratio, ratio * (ratio + z)
