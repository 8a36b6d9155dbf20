"""ML's test: a score test for the square of each W equation's fitted index.

It rests on the observed-data likelihood, so it keeps its size when missingness depends on
the outcome, where a Hausman test against the complete rows does not.
"""

from dataclasses import replace

import numpy as np

from ..errors import EstimationError
from ..inference.sandwich import sandwich, wald
from ..numerics.arrays import Array, Integers
from ..numerics.linalg import block, regression
from ..results.records import Test
from ..sample.blocks import Block, Rows, Sample
from .likelihood import BlockLikelihood
from .model import JointModel


def _coefficient_rows(model: JointModel) -> list[Integers]:
    """The positions of the parameters of each index in the W equations."""
    spans = [(model.c, len(model.predictors)), *model.equations]
    return [row for own, width in spans for row in np.r_[own].reshape(-1, width)]


def linearity_test(sample: Sample, model: JointModel, theta: Array, bread: Array) -> Test:
    design = model.design
    width = design.S.stop - design.S.start
    if not width:
        return Test(reason="the W equations have no terms")
    indices = np.array([theta[row[:width]] for row in _coefficient_rows(model)])

    def with_squares(rows: Block) -> Array:
        s = rows.data[design.S]
        return np.vstack([s, (indices @ s) ** 2])

    def products(rows: Block) -> Array:
        lines = with_squares(rows)
        return rows.cross(lines)

    # Only what X and Z do not already span is new, and a square with nothing new is left out.
    cross = sample.total(products, Rows.ALL)
    spanned, _, new = regression(cross, slice(width), slice(width, None))
    tested = np.flatnonzero(np.diag(new) > 1e-9 * np.diag(cross)[width:])
    if not len(tested):
        return Test(reason="the W equations already fit every combination of their terms")
    residual = np.hstack([-spanned.T, np.eye(len(indices))])[tested]
    wider = model.with_predictors(len(tested))
    wide_rows = _coefficient_rows(wider)
    added = np.concatenate([row[width : width + len(tested)] for row in wide_rows])
    own = np.array([wide_rows[index][width + i] for i, index in enumerate(tested)])
    fitted = np.setdiff1d(np.arange(wider.size), added)
    wide_theta = np.zeros(wider.size)
    wide_theta[fitted] = theta

    def likelihood(rows: Block) -> BlockLikelihood:
        data = np.vstack([rows.data[:-1], residual @ with_squares(rows), rows.y])
        return BlockLikelihood(wider, replace(rows, data=data), wide_theta)

    _, gradient, hessian = sample.total(lambda rows: likelihood(rows).sums())
    efficient = np.zeros((len(own), wider.size))
    efficient[:, own] = np.eye(len(own))
    efficient[:, fitted] = block(hessian, own, fitted) @ bread
    try:
        variance = sandwich(sample, lambda rows: efficient @ likelihood(rows).scores())
    except EstimationError:
        return Test(reason="the variance of the score is singular")
    return wald(sample, gradient[own], variance, np.diag(np.diag(new)[tested]), floor=1e-9)
