"""One block of rows under the covariate model, with a case for each value its missing
discrete W could take. The symbols are those of the ML section of docs/method.md."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linalg import row_products, symmetric, symmetric_products, whitener
from ..numerics.multinomial import logit_rows
from ..numerics.normal import LOG_ROOT_TWO_PI, probit_rows
from ..sample.blocks import Block
from .model import Change, JointModel, Loading


@dataclass(frozen=True)
class Index:
    """z = t/sqrt(v), so that Phi(z) is the probability of y = 1 given what is seen of W."""

    z: Array
    # Its derivatives in the leading parameters; those in the others are zero.
    dz: Array
    # The rest is set only where a continuous W is missing.
    v: Array | None = None
    h: Array | None = None
    dv_in_b: Array | None = None
    loadings: tuple[Loading, ...] = ()


@dataclass(frozen=True)
class Equation:
    """A discrete W's equation on each case."""

    parameters: slice
    x: Array
    residuals: Array
    # Minus the second derivative of a probit, or the probabilities of a logit.
    curvature: Array


class Cases:
    def __init__(self, model: JointModel, block: Block, theta: Array) -> None:
        self.model, self.block, self.b = model, block, theta[model.design.R]
        missing = model.missing_discrete(block)
        combinations = list(product(*(variable.levels for variable in missing)))
        self.count, self.n = len(combinations), len(block.row)
        self.values = {name: self.repeated(values) for name, values in block.values.items()}
        for variable, levels in zip(missing, zip(*combinations, strict=True), strict=True):
            self.values[variable.name] = np.repeat(levels, self.n)
        self.s = self.repeated(block.data[model.design.S])
        if indicators := model.predictors[len(self.s) :]:
            self.s = np.vstack([self.s, *(column.raw(self.values) for column in indicators)])
        self.log_density = np.zeros(self.count * self.n)
        self._normal_part(theta)
        self._discrete_part(theta)

    def repeated(self, lines: Array) -> Array:
        return lines if self.count == 1 else np.tile(lines, self.count)

    def _normal_part(self, theta: Array) -> None:
        model = self.model
        size = len(model.continuous)
        self.sigma = symmetric(theta[model.sigma], size)
        mean = theta[model.c].reshape(size, len(self.s)) @ self.s
        residuals = np.empty_like(mean)
        for j, w in enumerate(model.continuous):
            residuals[j] = w.standardised(w.raw(self.values)) - mean[j]
        seen = ~np.isnan(residuals[:, 0])
        residuals[~seen] = 0
        self.all_seen = bool(seen.all())
        root = whitener(self.sigma[seen][:, seen])
        self.p = np.zeros((size, size))
        self.p[np.ix_(seen, seen)] = root.T @ root
        self.a = self.p @ residuals
        self.expected = mean + self.sigma @ self.a
        self.t = np.eye(size) - self.p @ self.sigma
        self.log_density += np.log(np.abs(np.diag(root))).sum() - len(root) * LOG_ROOT_TWO_PI
        self.log_density -= 0.5 * (residuals * self.a).sum(axis=0)

    def _discrete_part(self, theta: Array) -> None:
        self.equations = []
        for parameters, width in self.model.equations:
            x, coefficients = self.s[:width], theta[parameters].reshape(-1, width)
            chosen = self.s[width : width + len(coefficients)]
            if len(coefficients) == 1:
                log_p, residuals, curvature = probit_rows(coefficients @ x, chosen)
            else:
                log_p, curvature = logit_rows(coefficients @ x, chosen)
                residuals = chosen - curvature
            self.log_density += log_p.ravel()
            self.equations.append(Equation(parameters, x, residuals, curvature))

    def covariate_scores(self) -> Array:
        """The derivatives of `log_density` in all the parameters."""
        model = self.model
        scores = np.zeros((model.size, self.count * self.n))
        scores[model.c] = row_products(self.a, self.s)
        traces = np.einsum("eij,ij->e", model.sigma_basis, self.p)
        scores[model.sigma] = 0.5 * (symmetric_products(self.a, self.a) - traces[:, None])
        for equation in self.equations:
            scores[equation.parameters] = row_products(equation.residuals, equation.x)
        return scores

    def mixture(self, log_terms: Array) -> tuple[Array, Array]:
        """Each row's log of the sum over its cases, and each case's share of that sum."""
        if self.count == 1:
            return log_terms, np.ones(self.n)
        by_case = log_terms.reshape(self.count, self.n)
        top = by_case.max(axis=0)
        terms = np.exp(by_case - top)
        total = terms.sum(axis=0)
        return top + np.log(total), (terms / total).ravel()

    def by_row(self, lines: Array) -> Array:
        """The sum over each row's cases."""
        return lines.reshape(*lines.shape[:-1], self.count, self.n).sum(axis=-2)

    def index(self, change: Change | None = None) -> Index:
        """Under a change, the missing W keep the distribution that the row's own values give."""
        model, design = self.model, self.model.design
        dz = np.empty((design.R.stop if self.all_seen else model.sigma.stop, self.count * self.n))
        r = dz[design.R]
        r[design.X] = self.s[: len(design.x)]
        loadings: list[Loading] = []
        for term, column in enumerate(design.w + design.x):
            changed = change and any(part.variable == change.variable for part in column.parts)
            if term < len(design.w) or changed:
                r[term], found = model.linearised(term, self.values, change)
                loadings += found
        gamma = np.zeros_like(self.a)
        for loading in loadings:
            r[loading.term] += loading.factor * self.expected[loading.latent]
            gamma[loading.latent] += loading.factor * self.b[loading.term]
        if self.all_seen:
            return Index(self.b @ r, dz)
        h = self.t @ gamma
        spread = self.sigma @ h
        v = 1 + (gamma * spread).sum(axis=0)
        root = np.sqrt(v)
        z = self.b @ r / root
        dv_in_b = np.zeros((len(design.w), len(z)))
        for loading in loadings:
            dv_in_b[loading.term] += 2 * loading.factor * spread[loading.latent]
        r /= root
        r[design.W] -= dv_in_b * (z / (2 * v))
        np.multiply((h / root)[:, None], self.s, out=dz[model.c].reshape(len(h), *self.s.shape))
        dz[model.sigma] = symmetric_products(h, self.a / root - h * (z / (2 * v)))
        return Index(z, dz, v, h, dv_in_b, tuple(loadings))
