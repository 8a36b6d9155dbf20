"""Array types, and the product that most sums over rows come down to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Index = slice | Integers


def cross_product(lines: Array, weight: Array | None = None) -> Array:
    """The sum over rows of weight times x x', for weights that are not negative.

    A product of an array with itself takes half the work, and `inner`, unlike `@`, lets other
    threads run when the result is small.
    """
    scaled = lines if weight is None else lines * np.sqrt(np.maximum(weight, 0))
    return np.inner(scaled, scaled)
