"""Score tests of a continuous W's normality and constant variance, by equation 8 of
docs/models/likelihood.md. Unlike tests on the seen values, they hold when gaps depend on y."""

from math import comb, factorial
from typing import NamedTuple, cast

import numpy as np

from ...joint.likelihood import BlockLikelihood
from ...joint.search import Summit
from ...joint.surface import evaluated
from ...numerics.arrays import Array
from ...results.records import Test, chi_squared

_ORDERS = (2, 3, 4)


class ShapeTests(NamedTuple):
    normality: Test
    constant_variance: Test


def expected_hermite(rows: BlockLikelihood, position: int) -> Array:
    """(orders, rows): Hermite's polynomials in a W's standardised residual, given all that is
    seen of each row."""
    covariates, sigma = rows.covariates, rows.covariates.sigma[position]
    sd = np.sqrt(sigma[position])
    m = sigma @ covariates.a / sd
    k = rows.cases.patterns.spread(covariates.precision @ sigma @ sigma) / sd**2
    known = (np.ones_like(m), m, m**2 - k, m**3 - 3 * k * m, m**4 - 6 * k * m**2 + 3 * k**2)
    lines = [known[order] for order in _ORDERS]
    if rows.index.s2 is not None:
        # The derivatives of p in t, over p. That in s2 is half the second in t.
        in_t, in_s2, second = rows.in_t, cast(Array, rows.in_s2), rows.log_p.second[-1]
        slopes = (1, in_t, 2 * in_s2, 2 * (second[0] + in_t * in_s2), 4 * (second[-1] + in_s2**2))
        c = rows.index.spread[position] / sd
        lines = [
            sum(comb(order, i) * known[order - i] * c**i * slopes[i] for i in range(order + 1))
            for order in _ORDERS
        ]
    return rows.cases.rows.sums(np.array(lines) * rows.shares)


def shape_tests(summit: Summit, position: int) -> ShapeTests:
    """Conservative, as the variances make no allowance for the estimated parameters."""
    model = summit.model.unprobed
    name, squared_weights = model.continuous[position].name, summit.cases.sampling_weights

    def sums(rows: BlockLikelihood) -> tuple[Array, Array, Array, Array]:
        cases, scores = rows.cases, expected_hermite(rows, position)
        of_normal = np.array([[factorial(order)] for order in _ORDERS])
        squares = np.where(np.isnan(cases.values[name]), scores**2, of_normal)
        squares = cases.weighted(squares) if squared_weights else squares
        s = cases.data[model.design.S]
        spread = np.inner(cases.weighted(s * squares[0]), s)
        return cases.sum(scores), cases.sum(squares), cases.sum(s * scores[0]), spread

    scores, variances, of_terms, spread = summit.cases.total(evaluated(model, summit.theta, sums))
    statistic = of_terms @ np.linalg.lstsq(spread, of_terms, rcond=1e-10)[0]
    return ShapeTests(
        chi_squared(float((scores**2 / variances)[1:].sum()), 2),
        chi_squared(float(statistic), max(len(of_terms) - model.design.constant, 1)),
    )
