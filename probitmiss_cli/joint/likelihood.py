"""The joint likelihood on a block of cases, with its exact score and Hessian, for any outcome.
Equation numbers are those of docs/models/likelihood.md, and shapes are as in covariates.py."""

import numpy as np

from ..numerics.arrays import Array, cross_product
from ..numerics.chain import add_chained
from ..numerics.linalg import folded, symmetric_products
from .cases import Cases
from .covariates import Covariates
from .curvature import add_normal_curvature
from .equations import index_products, index_sums
from .index import Index
from .model import JointModel
from .scores import Slopes, leading_positions, leading_scores, row_scores


def covariate_gradient(
    covariates: Covariates, weight: Array, in_means: Array | float, in_sigma: Array | float
) -> Array:
    """The gradient of the weighted sum of `log_density`, plus what an index adds in the means
    of the continuous W and in Sig."""
    model = covariates.model
    gradient = np.zeros(model.probed_size)
    if model.continuous:
        own_means, own_sigma = covariates.normal_gradient(weight)
        sums = index_sums(own_means + in_means, covariates.x, covariates.continuous_probes)
        gradient[model.index_positions[0]] = sums
        gradient[model.sigma] = folded(own_sigma + in_sigma)
    for equation in covariates.equations:
        gradient[equation.positions] = equation.gradient(weight)
    return gradient


class BlockLikelihood:
    """Equation 1: a row's likelihood is the sum over its cases of p(W) p(y | t, s2)."""

    def __init__(self, model: JointModel, cases: Cases, theta: Array) -> None:
        self.model, self.cases = model, cases
        self.covariates = covariates = Covariates(model, cases, theta)
        self.index = index = Index(covariates)
        self.y = cases.rows.repeated(cases.y)
        self.spread_probes = covariates.spread_probes
        s2 = np.zeros(cases.count) if index.s2 is None and len(self.spread_probes) else index.s2
        self.log_p = model.outcome.log_probability(self.y, index.t, s2, theta[model.own])
        self.own_lines = model.outcome.own_lines(self.y)
        self.in_t, self.in_s2 = self.log_p.first[0], None if s2 is None else self.log_p.first[-1]
        # (rows,) and (cases,): each case's share of its row's likelihood.
        self.log_likelihood, self.shares = cases.rows.mixture(
            covariates.log_density + self.log_p.value
        )
        self.weight = self.shares
        if cases.weight is not None:
            self.weight = self.shares * cases.rows.repeated(cases.weight)

    @property
    def value(self) -> float:
        return float(self.cases.sum(self.log_likelihood))

    def _in_own(self) -> Array:
        """(own, cases)."""
        pairs = zip(self.own_lines, self.log_p.first[1:], strict=False)
        return sum((line * slope for line, slope in pairs), np.zeros((1, 1)))

    def gradient(self, weight: Array | None = None) -> Array:
        """The sum of the scores that complete data would have, by default weighted by shares."""
        model, weight = self.model, self.weight if weight is None else weight
        in_s2 = None if self.in_s2 is None else weight * self.in_s2
        in_b, in_means, in_sigma = self.index.pulled_back(weight * self.in_t, in_s2)
        gradient = covariate_gradient(self.covariates, weight, in_means, in_sigma)
        gradient[model.term_positions] = in_b
        if self.own_lines:
            gradient[model.own] = np.dot(self._in_own(), weight)
        if in_s2 is not None:
            gradient[model.probed_spread] = np.dot(self.spread_probes, in_s2)
        return gradient

    def _slopes(self, factor: Array) -> Slopes:
        return Slopes(np.ones(()), self.in_t, self.in_s2, self._in_own()).times(factor)

    def scores(self) -> Array:
        """(parameters, rows)."""
        return row_scores(self.index, self._slopes(self.shares))

    def complete_data_hessian(self) -> Array:
        """As if the cases were seen, each with its share. No two equations meet in it."""
        model, covariates, index = self.model, self.covariates, self.index
        hessian = np.zeros((model.probed_size, model.probed_size))
        # The derivatives of t, of the outcome's own arguments and of s2 (equation 4).
        of_t, of_s2 = (
            (model.term_positions, index.r),
            (np.r_[model.probed_spread], self.spread_probes),
        )
        if index.s2 is not None:
            in_c = index_products(index.h, covariates.x, covariates.continuous_probes)
            of_t = (
                np.r_[of_t[0], model.index_positions[0].ravel(), model.sigma],
                np.vstack([index.r, in_c, symmetric_products(index.h, covariates.a)]),
            )
            terms, in_b = index.s2_in_b()
            of_s2 = (
                np.r_[of_s2[0], model.term_positions[terms], model.sigma],
                np.vstack([of_s2[1], in_b, symmetric_products(index.h, index.h)]),
            )
        arguments = [of_t, *((np.r_[model.own], lines) for lines in self.own_lines), of_s2]
        add_chained(hessian, arguments, self.log_p.second, self.weight)
        if model.continuous:
            add_normal_curvature(hessian, index, self.weight, self.in_t, self.in_s2)
        for equation in covariates.equations:
            own = equation.positions.ravel()
            hessian[np.ix_(own, own)] = equation.hessian(self.weight)
        return hessian

    def hessian(self) -> Array:
        """Louis's identity (equation 6): a mixture adds the variance of its cases' scores."""
        hessian, cases = self.complete_data_hessian(), self.cases
        if cases.rows.counts is None:
            return hessian
        # An equation before every row's first unseen W has the same score in all its cases.
        varying = self.covariates.equations[cases.first_varying :]
        groups = [
            leading_positions(self.model),
            *(equation.positions.ravel() for equation in varying),
        ]
        positions, root = np.concatenate(groups), np.sqrt(self.weight)
        lines = np.empty((len(positions), cases.count))
        leading, *others = np.split(lines, np.cumsum([len(group) for group in groups[:-1]]))
        leading_scores(self.index, self._slopes(root), leading)
        for equation, out in zip(varying, others, strict=True):
            equation.case_scores(root, self.covariates.x, out)
        spread = cross_product(lines)
        lines *= np.sqrt(self.shares)
        hessian[np.ix_(positions, positions)] += spread - cross_product(cases.rows.sums(lines))
        return hessian

    def index_moments(self) -> Array:
        """The sums of 1, of the index and of its square. Each row gives them given all that it
        shows, its outcome too, as gaps may depend on that."""
        mean, variance = self.index.t, np.zeros(())
        if (s2 := self.index.s2) is not None:
            mean, variance = mean + s2 * self.in_t, s2 + s2**2 * self.log_p.second[0][0]
        return np.array([self.weight.sum(), *np.dot([mean, mean**2 + variance], self.weight)])

    def regressor_products(self) -> Array:
        """The expected sum of R R', which is the information on b of complete linear data."""
        covariates, index, size = self.covariates, self.index, self.model.design.R.stop
        products = cross_product(index.r[:size], self.weight)
        loadings = [loading for loading in index.loadings if loading.term < size]
        if index.s2 is not None and loadings:
            factors = np.array([np.broadcast_to(item.factor, index.t.shape) for item in loadings])
            terms, w = ([item.term for item in loadings], [item.w for item in loadings])
            variances = (covariates.sigma @ covariates.passage)[:, w][:, :, w]
            moments = self.cases.patterns.moments(factors * self.weight, factors)
            np.add.at(products, np.ix_(terms, terms), (variances * moments).sum(axis=0))
        return products
