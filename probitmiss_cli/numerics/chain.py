"""The chain rule for a sum over rows whose terms depend on a few arguments."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array, Integers, cross_product

# The positions of the parameters that move an argument, and its derivatives: (positions, rows).
Argument = tuple[Integers, Array]


def add_chained(
    hessian: Array,
    arguments: Sequence[Argument],
    second: Sequence[Sequence[Array]],
    weight: Array | None,
) -> None:
    """Add the sum of weight J' second J. `second[i][j]` has j <= i, and `second[0][0]` is never
    positive. Arguments past its end are passed over."""
    for i, ((rows, left), curvatures) in enumerate(zip(arguments, second, strict=False)):
        for j, ((columns, right), curvature) in enumerate(zip(arguments, curvatures, strict=False)):
            weighted = curvature if weight is None else curvature * weight
            product = np.inner(left * weighted, right) if i else -cross_product(left, -weighted)
            hessian[np.ix_(rows, columns)] += product
            if j < i:
                hessian[np.ix_(columns, rows)] += product.T
