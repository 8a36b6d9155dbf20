"""The penalised log likelihood of a sample whose cases are frozen."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linalg import block_diagonal
from ..numerics.quasi_newton import Curvature, Slope
from ..sample.blocks import Block, Sample
from .cases import Cases
from .likelihood import BlockLikelihood
from .metric import Metric
from .model import JointModel

# Up to here the exact Hessian costs only a few gradients.
_FEW_PARAMETERS = 150


def evaluated(
    model: JointModel, theta: Array, take: Callable[[BlockLikelihood], Any]
) -> Callable[[Block], Any]:
    """A function of a block of Cases. Any probes are at zero."""
    padded = np.pad(theta, (0, model.probed_size - len(theta)))

    def of_block(block: Block) -> Any:
        with np.errstate(all="ignore"):
            return take(BlockLikelihood(model, cast(Cases, block), padded))

    return of_block


class SecondOrder(NamedTuple):
    """The gradient and the penalised Hessian with any probes, and the rest without them."""

    gradient: Array
    hessian: Array
    slope: Slope
    curvature: Curvature
    index_moments: Array


class JointSurface:
    """`sample` has Cases for its blocks."""

    def __init__(self, sample: Sample, metric: Metric) -> None:
        self.sample, self.metric, self.model, self.size = sample, metric, metric.model, metric.size
        mixed = bool(self.model.discrete or self.model.on_nodes)
        # Otherwise the climb is guided by the Hessian of complete data, which is block diagonal.
        self.is_cheap = not mixed or self.model.size <= _FEW_PARAMETERS

    def penalised(self, theta: Array, value: float, gradient: Array) -> Slope:
        pull = self.metric.pull(theta)
        return Slope(value - float(pull @ theta) / 2, gradient[: len(theta)] - pull)

    def slope(self, point: Array) -> Slope:
        sums = evaluated(self.model, point, lambda rows: (rows.value, rows.gradient()))
        return self.penalised(point, *self.sample.total(sums))

    def second_order(self, model: JointModel, theta: Array, exact: bool) -> SecondOrder:
        def sums(rows: BlockLikelihood) -> tuple[float, Array, Array, Array, Array]:
            hessian = rows.hessian() if exact else rows.complete_data_hessian()
            products, moments = rows.regressor_products(), rows.index_moments()
            return rows.value, rows.gradient(), hessian, products, moments

        totals = self.sample.total(evaluated(model, theta, sums))
        value, gradient, hessian, products, moments = totals
        self.metric.penalise(hessian)
        blocks = self.metric.blocks(theta, products)
        if exact and len(blocks) > 1:
            blocks = [(slice(model.size), block_diagonal(*(root for _, root in blocks)))]
        curvature = Curvature(hessian, blocks, 1e-13 * self.size)
        slope = self.penalised(theta, value, gradient)
        return SecondOrder(gradient, hessian, slope, curvature, moments)

    def curvature(self, point: Array) -> tuple[Slope, Curvature]:
        found = self.second_order(self.model, point, self.is_cheap)
        return found.slope, found.curvature

    def is_stale(self, steps: int, gain: float) -> bool:
        return gain < 10 if self.is_cheap else steps >= 12
