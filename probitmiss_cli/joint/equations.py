"""A discrete W's equation on some cases: a probit for two values, a multinomial logit for more."""

import numpy as np

from ..numerics.arrays import Array, Integers, cross_product
from ..numerics.multinomial import logit_rows
from ..numerics.normal import probit_rows
from .cases import Runs


def index_products(lines: Array, x: Array, probes: Array | None, out: Array | None = None) -> Array:
    """(indices * regressors, cases): each of `lines` times x, and then times its own probe."""
    shape = (len(lines), len(x) + (probes is not None), x.shape[1])
    products = np.empty(shape) if out is None else out.reshape(shape)
    np.multiply(lines[:, None], x, out=products[:, : len(x)])
    if probes is not None:
        np.multiply(lines, probes, out=products[:, -1])
    return products.reshape(-1, shape[-1])


def index_sums(lines: Array, x: Array, probes: Array | None) -> Array:
    """(indices, regressors): `index_products` summed over the cases."""
    sums = np.inner(lines, x)
    return sums if probes is None else np.c_[sums, np.einsum("ic,ic->i", lines, probes)]


class Equation:
    """Evaluated once for each of the `branches`, the runs of cases on which it is the same."""

    def __init__(
        self,
        positions: Integers,
        branches: Runs,
        x: Array,
        indices: Array,
        chosen: Array,
        probes: Array | None,
        is_probit: bool,
    ) -> None:
        # positions is (indices, regressors), x (width, branches), and the rest (indices, branches).
        self.positions, self.branches, self.x, self.probes = positions, branches, x, probes
        self.is_probit = is_probit
        if is_probit:
            log_p, self.residuals, self.curvature = probit_rows(indices, chosen)
        else:
            log_p, self.curvature = logit_rows(indices, chosen)
            self.residuals = chosen - self.curvature
        self.log_p = branches.repeated(log_p.ravel())

    def gradient(self, weight: Array) -> Array:
        """`weight` is (cases,), here and below."""
        return index_sums(self.residuals * self.branches.sums(weight), self.x, self.probes)

    def hessian(self, weight: Array) -> Array:
        """For a logit with probabilities p it is the sum of (p p' - diag p) times x x'."""
        root = np.sqrt(self.branches.sums(weight))
        diagonal = index_products(np.sqrt(np.abs(self.curvature)) * root, self.x, self.probes)
        if self.is_probit:
            return -cross_product(diagonal)
        hessian = cross_product(index_products(self.curvature * root, self.x, self.probes))
        width = self.positions.shape[1]
        for start in range(0, len(hessian), width):
            own = slice(start, start + width)
            hessian[own, own] -= cross_product(diagonal[own])
        return hessian

    def case_scores(self, factor: Array, predictors: Array, out: Array) -> None:
        """Fill `out`, (parameters, cases), with the scores times `factor`."""
        probes = None if self.probes is None else self.branches.repeated(self.probes)
        x = self.x if self.branches.counts is None else predictors[: len(self.x)]
        index_products(self.branches.repeated(self.residuals) * factor, x, probes, out)

    def row_scores(self, shares: Array, rows: Runs) -> Array:
        """(parameters, rows): each row's scores, averaged over its cases."""
        lines = index_products(self.residuals * self.branches.sums(shares), self.x, self.probes)
        if self.branches.counts is None:
            return rows.sums(lines)
        if lines.shape[1] == len(rows.starts):
            return lines
        return np.add.reduceat(lines, np.searchsorted(self.branches.starts, rows.starts), axis=1)
