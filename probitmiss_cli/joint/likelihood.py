"""The full likelihood for any missing pattern, with its exact score and Hessian."""

import numpy as np

from ..numerics.arrays import Array, cross_product
from ..numerics.linalg import symmetric_products
from ..numerics.multinomial import logit_hessian
from ..numerics.newton import Evaluation
from ..numerics.normal import probit_rows
from ..sample.blocks import Block
from .cases import Cases, Index
from .model import JointModel


class BlockLikelihood:
    """Equation 9 of docs/method.md on rows that all lack the same W."""

    def __init__(self, model: JointModel, block: Block, theta: Array) -> None:
        self.model, self.block = model, block
        self.cases = cases = Cases(model, block, theta)
        self.index = cases.index()
        log_p, self.slope, self.curvature = probit_rows(self.index.z, cases.repeated(block.y))
        self.log_likelihood, self.shares = cases.mixture(log_p + cases.log_density)

    def _case_scores(self) -> Array:
        scores = self.cases.covariate_scores()
        scores[: len(self.index.dz)] += self.index.dz * self.slope
        return scores

    def scores(self) -> Array:
        scores = self._case_scores()
        return scores if self.cases.count == 1 else self.cases.by_row(scores * self.shares)

    def sums(self) -> Evaluation:
        model, cases, dz = self.model, self.cases, self.index.dz
        weight = self.shares * cases.repeated(self.block.weighted(np.ones(cases.n)))
        gradient, hessian = np.zeros(model.size), np.zeros((model.size, model.size))
        gradient[: len(dz)] = np.dot(dz, weight * self.slope)
        hessian[: len(dz), : len(dz)] = -cross_product(dz, weight * self.curvature)
        if model.continuous:
            self._add_normal_part(gradient, hessian, weight)
        for equation in cases.equations:
            own, x = equation.parameters, equation.x
            gradient[own] = ((equation.residuals * weight) @ x.T).ravel()
            if len(equation.residuals) == 1:
                hessian[own, own] = -cross_product(x, weight * equation.curvature[0])
            else:
                hessian[own, own] = logit_hessian(x, equation.curvature, weight)
        if cases.count > 1:
            # Louis's identity: a mixture's Hessian adds the variance of its cases' scores.
            scores = self._case_scores()
            means = cases.by_row(scores * self.shares)
            hessian += cross_product(scores, weight) - self.block.cross(means)
        return float(self.block.sum(self.log_likelihood)), gradient, hessian

    def _add_normal_part(self, gradient: Array, hessian: Array, weight: Array) -> None:
        """The density of the seen continuous W, and the curvature of z in C and Sig."""
        model, cases, basis = self.model, self.cases, self.model.sigma_basis
        size, width, end = len(cases.a), len(cases.s), model.sigma.stop
        # d mu + dSig a is linear in (S, a); `d_delta` has its coefficients for each parameter.
        d_delta = np.zeros((end, width + size, size))
        for j in range(size):
            d_delta[model.c][j * width : (j + 1) * width, :width, j] = np.eye(width)
        d_delta[model.sigma, width:] = basis
        features = np.vstack([cases.s, cases.a])
        if cases.p.any():
            moments = (
                self.block.cross(features) if cases.count == 1 else cross_product(features, weight)
            )
            excess = moments[width:, width:] - weight.sum() * cases.p
            gradient[model.c] += moments[width:, :width].ravel()
            gradient[model.sigma] += 0.5 * np.einsum("eij,ij->e", basis, excess)
            hessian[:end, :end] -= _paired(d_delta, moments @ d_delta @ cases.p)
            traces = _paired(basis, cases.p @ basis @ cases.p)
            hessian[model.sigma, model.sigma] += 0.5 * weight.sum() * traces
        if not cases.all_seen:
            hessian[:end, :end] += self._index_curvature(
                self.index, weight * self.slope, features, d_delta
            )

    def _index_curvature(
        self, index: Index, slope: Array, features: Array, d_delta: Array
    ) -> Array:
        """The sum of `slope` times the Hessian of z (equation 10)."""
        model, cases, basis = self.model, self.cases, self.model.sigma_basis
        z, v, h = index.z, index.v, index.h
        assert v is not None and h is not None and index.dv_in_b is not None
        # dh and dSig h are linear in the loadings and h.
        n_loadings = len(index.loadings)
        loads = np.vstack([*(np.broadcast_to(item.factor, z.shape) for item in index.loadings), h])
        d_h = np.zeros((len(d_delta), len(loads), len(h)))
        for position, item in enumerate(index.loadings):
            d_h[item.term, position] = cases.t[:, item.latent]
        d_h[model.sigma, n_loadings:] = -basis @ cases.p
        partner = d_h @ cases.sigma
        partner[model.sigma, n_loadings:] += 2 * basis
        half = _paired(d_h, np.inner(loads * (slope / np.sqrt(v)), features) @ d_delta)
        half -= _paired(d_h, (loads * (slope * z / (2 * v))) @ loads.T @ partner)
        moved = np.r_[model.design.W, model.sigma]
        dv = np.vstack([index.dv_in_b, symmetric_products(h, h)])
        half[:, moved] -= np.inner(index.dz, dv * (slope / (2 * v)))
        half[np.ix_(moved, moved)] += (dv * (slope * z / (8 * v**2))) @ dv.T
        return half + half.T


def _paired(left: Array, right: Array) -> Array:
    """The inner product of every matrix in `left` with every matrix in `right`."""
    return left.reshape(len(left), -1) @ right.reshape(len(right), -1).T
