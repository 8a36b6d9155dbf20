"""The distribution function F of an outcome's error plus the unseen, normal part of its index.

Any probability p(t, s2) that averages over that part obeys the heat equation,
dp/ds2 = p''/2. So its derivatives in t, up to the fourth, give all those in s2.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics.arrays import Array
from ..numerics.normal import log_cdf_and_mills
from .base import LogProbability

# log F(x), and the derivatives of F divided by F: two of them, or with s2 four.
Tail = tuple[Array, list[Array]]
Noise = Callable[[Array, Array | None], Tail]


def normal_tail(x: Array, variance: Array | float, count: int) -> Tail:
    root = np.sqrt(variance)
    z = x / root
    log_cdf, mills = log_cdf_and_mills(z)
    first = mills / root
    ratios: list[Array] = [first, first * z / -root]
    if count > 2:
        ratios += [first * (z * z - 1) / variance, ratios[1] * (z * z - 3) / variance]
    return log_cdf, ratios


def normal(x: Array, s2: Array | None) -> Tail:
    if s2 is not None:
        return normal_tail(x, 1 + s2, 4)
    log_cdf, mills = log_cdf_and_mills(x)
    return log_cdf, [mills, -x * mills]


def from_ratios(value: Array, ratios: Sequence[Array]) -> LogProbability:
    """The derivatives of log p in t and s2, from those of p in t divided by p."""
    r1, r2, *higher = ratios
    if not higher:
        return LogProbability(value, [r1], [[r2 - r1 * r1]])
    r3, r4 = higher
    return LogProbability(
        value, [r1, r2 / 2], [[r2 - r1 * r1], [(r3 - r1 * r2) / 2, (r4 - r2 * r2) / 4]]
    )


def mirrored(ratios: Sequence[Array], sign: Array) -> list[Array]:
    """The ratios of F(sign t) in t, from those of F(x) at x = sign t."""
    return [ratio if order % 2 else sign * ratio for order, ratio in enumerate(ratios)]
