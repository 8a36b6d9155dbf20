"""Derivatives case by case and row by row, where a sum over the rows is not enough."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Integers
from ..numerics.linalg import folded, symmetric_products
from .equations import index_products
from .index import Index
from .model import JointModel


class Slopes(NamedTuple):
    """A quantity's derivatives in each case: in its log density of W, t, s2 and the outcome's
    own parameters. The last is (own, cases) and the others are (cases,)."""

    in_density: Array
    in_t: Array
    in_s2: Array | None
    in_own: Array

    def times(self, factor: Array) -> "Slopes":
        in_s2 = None if self.in_s2 is None else self.in_s2 * factor
        return Slopes(self.in_density * factor, self.in_t * factor, in_s2, self.in_own * factor)


def leading_positions(model: JointModel) -> Integers:
    """All parameters but those of the discrete equations."""
    in_c = model.index_positions[0].ravel()
    return np.r_[model.term_positions, model.own, in_c, model.sigma, model.probed_spread]


def leading_scores(index: Index, slopes: Slopes, out: Array) -> None:
    """Fill `out`, (leading, cases), by equation 4 of docs/models/likelihood.md."""
    covariates, model = index.covariates, index.covariates.model
    sizes = [len(model.terms), len(model.outcome.own), model.index_positions[0].size]
    in_b, in_own, in_c, in_sigma, in_spread = np.split(
        out, np.cumsum([*sizes, model.sigma.stop - model.sigma.start])
    )
    a, h = covariates.a, index.h
    np.multiply(index.r, slopes.in_t, out=in_b)
    in_own[:] = slopes.in_own
    in_means = a * slopes.in_density
    traces = covariates.cases.patterns.spread(folded(covariates.precision)).T
    in_sigma[:] = 0.5 * (symmetric_products(a, in_means) - traces * slopes.in_density)
    if slopes.in_s2 is not None:
        np.multiply(covariates.spread_probes, slopes.in_s2, out=in_spread)
    if slopes.in_s2 is not None and index.s2 is not None:
        terms, lines = index.s2_in_b()
        in_b[terms] += lines * slopes.in_s2
        in_means += h * slopes.in_t
        in_sigma += symmetric_products(h, a * slopes.in_t + h * slopes.in_s2)
    index_products(in_means, covariates.x, covariates.continuous_probes, in_c)


def row_scores(index: Index, slopes: Slopes) -> Array:
    """(parameters, rows): the derivatives, summed over each row's cases."""
    covariates, model = index.covariates, index.covariates.model
    cases, leading = covariates.cases, leading_positions(model)
    scores, lines = (
        np.empty((model.probed_size, len(cases.row))),
        np.empty((len(leading), cases.count)),
    )
    leading_scores(index, slopes, lines)
    scores[leading] = cases.rows.sums(lines)
    for equation in covariates.equations:
        scores[equation.positions.ravel()] = equation.row_scores(slopes.in_density, cases.rows)
    return scores
