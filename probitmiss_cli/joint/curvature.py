"""The second derivatives that the continuous W bring to the likelihood: equation 5 of
docs/models/likelihood.md. Each is a matrix of a pattern times moments of that pattern's cases."""

import numpy as np

from ..numerics.arrays import Array, Integers
from ..numerics.linalg import folded
from .index import Index


def _add_both_ways(hessian: Array, rows: Integers, columns: Integers, values: Array) -> None:
    """A term may hold several W, so `rows` may repeat."""
    np.add.at(hessian, np.ix_(rows, columns), values)
    np.add.at(hessian, np.ix_(columns, rows), values.T)


def add_normal_curvature(
    hessian: Array, index: Index, weight: Array, in_t: Array, in_s2: Array | None
) -> None:
    """`in_t` and `in_s2` are the derivatives of the outcome's log probability."""
    covariates, model = index.covariates, index.covariates.model
    patterns, precision, a, h = (
        covariates.cases.patterns,
        covariates.precision,
        covariates.a,
        index.h,
    )
    size, x, probes = len(a), covariates.x, covariates.continuous_probes
    # Each W has all of x, but only its own probe: `own` picks its pairs of W and regressor.
    has = np.ones((size, len(x)), dtype=bool)
    if probes is not None:
        x, has = np.vstack([x, probes]), np.c_[has, np.eye(size, dtype=bool)]
    own, width = has.ravel(), len(x)
    of_c, of_sigma = model.index_positions[0].ravel(), np.r_[model.sigma]

    if precision.any():
        # u = a + in_t h is the score in the means. `moments` is (patterns, x and u, x and u).
        lines = np.vstack([x, a + in_t * h]) * np.sqrt(weight)
        moments = patterns.moments(lines, lines)
        m = moments[:, width:, width:] - 0.5 * precision * patterns.sums(weight)[:, None, None]
        if index.s2 is not None and in_s2 is not None:
            m += patterns.moments(h * (weight * (2 * in_s2 - in_t**2)), h)
        # (K, K, x, x and u), summed over the patterns.
        paired = np.tensordot(precision, moments[:, :width], (0, 0)).transpose(0, 2, 1, 3)
        in_c_and_c = paired[..., :width].reshape(len(own), -1)[own][:, own]
        hessian[np.ix_(of_c, of_c)] -= in_c_and_c
        _add_both_ways(
            hessian, of_c, of_sigma, -folded(paired[..., width:]).reshape(len(own), -1)[own]
        )
        # tr(dSig P dSig M), with the first dSig on axes 0 and 1, and the second on 2 and 3.
        traced = np.tensordot(precision, m, (0, 0)).transpose(3, 0, 1, 2)
        hessian[model.sigma, model.sigma] -= folded(folded(traced).transpose(2, 0, 1))

    if index.s2 is not None and in_s2 is not None:
        # (loadings, cases): the derivatives of gamma in b.
        factors = np.array([np.broadcast_to(item.factor, in_t.shape) for item in index.loadings])
        of_b = model.term_positions[[item.term for item in index.loadings]]
        w = [item.w for item in index.loadings]
        partners = np.vstack([x * in_t, a * in_t + 2 * in_s2 * h, 2 * in_s2 * factors])
        # (patterns, loadings, partners), and (patterns, K, loadings).
        moments, passage = patterns.moments(factors * weight, partners), covariates.passage[:, :, w]
        paired = passage.transpose(2, 1, 0) @ moments[..., : width + size].transpose(1, 0, 2)
        _add_both_ways(hessian, of_b, of_c, paired[..., :width].reshape(len(w), -1)[:, own])
        _add_both_ways(hessian, of_b, of_sigma, folded(paired[..., width:]))
        variances = (covariates.sigma @ passage)[:, w]
        np.add.at(hessian, np.ix_(of_b, of_b), (variances * moments[..., width + size :]).sum(0))
