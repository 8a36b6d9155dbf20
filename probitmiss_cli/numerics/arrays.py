"""Array types, and the product that most sums over rows come down to."""

from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Index = slice | Integers
_FEW_LINES, _STRETCH = 20, 256
# The most rows of which a weighted copy is made at once.
_RUN = 65_536


def cross_product(lines: Array, weight: Array | None = None) -> Array:
    """The sum over rows of weight times x x', for weights that are not negative.

    A product of an array with itself takes half the work, and `inner`, unlike `@`, lets other
    threads run when the result is small.
    """
    if weight is not None and len(weight) > _RUN:
        runs = (slice(start, start + _RUN) for start in range(0, len(weight), _RUN))
        return reduce(add, (cross_product(lines[:, run], weight[run]) for run in runs))
    if weight is not None and 0 < len(lines) <= _FEW_LINES and lines.shape[1] >= 16 * _STRETCH:
        return _by_stretches(lines * np.maximum(weight, 0), lines)
    scaled = lines if weight is None else lines * np.sqrt(np.maximum(weight, 0))
    return np.inner(scaled, scaled)


def _by_stretches(left: Array, right: Array) -> Array:
    """BLAS multiplies small matrices in place, and spends most of a thin, long one on copying."""
    whole = left.shape[1] // _STRETCH * _STRETCH
    a, b = (side[:, :whole].reshape(len(side), -1, _STRETCH) for side in (left, right))
    product = (a.transpose(1, 0, 2) @ b.transpose(1, 2, 0)).sum(axis=0)
    product += np.inner(left[:, whole:], right[:, whole:])
    return (product + product.T) / 2
