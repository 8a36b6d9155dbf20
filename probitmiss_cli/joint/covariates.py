"""The model of W on a block of cases: the density of what is known, and the distribution of the
continuous W that are not. Equation numbers are those of docs/models/likelihood.md."""

from functools import cached_property

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linalg import symmetric
from ..numerics.normal import LOG_ROOT_TWO_PI
from .cases import Cases, Runs
from .equations import Equation
from .model import JointModel
from .withholding import withholding_lines


class Covariates:
    """K is the number of continuous W. Lines are (..., cases) unless a comment says otherwise."""

    def __init__(self, model: JointModel, cases: Cases, theta: Array) -> None:
        self.model, self.cases, self.theta = model, cases, theta
        s = cases.data[model.design.S]
        self.x = self._predictors(s)
        # (indices, rows), or None without probes.
        self._squares = model.probes.squares(s) if model.probes else None
        # (probes,): the derivative of s2 in the probes of the error's variance.
        self.spread_probes = self.x[model.probes.spread if model.probes else []]
        self._values: dict[str, Array] = {}
        self._condition()

    def _predictors(self, s: Array) -> Array:
        model, cases = self.model, self.cases
        if not model.discrete:
            return cases.rows.repeated(s)
        x = np.empty((len(model.predictors), cases.count))
        x[: len(s)] = cases.rows.repeated(s)
        for variable, codes, (_, at) in zip(
            model.discrete, cases.codes, model.equations, strict=True
        ):
            others = np.arange(1, len(variable.levels), dtype=codes.dtype)
            x[at : at + len(others)] = codes == others[:, None]
        return x

    def _condition(self) -> None:
        """Equation 2: the continuous W given those of them that are known."""
        model, cases, patterns = self.model, self.cases, self.cases.patterns
        size = len(model.continuous)
        self.sigma = symmetric(self.theta[model.sigma], size)
        self.all_known = bool(patterns.known.all())
        # (patterns, K, K): P, the inverse of Sig on the known W, padded with zeros.
        both = patterns.known[:, :, None] & patterns.known[:, None]
        factor = np.linalg.cholesky(np.where(both, self.sigma, np.eye(size)))
        root = np.linalg.inv(factor)
        self.precision = root.transpose(0, 2, 1) @ root * both
        # (patterns, K, K): T = I - P Sig.
        self.passage = np.eye(size) - self.precision @ self.sigma
        mean = np.dot(self.theta[model.c].reshape(size, len(self.x)), self.x)
        residuals = cases.rows.repeated(cases.continuous) - mean
        for position, values in cases.nodes.items():
            residuals[position] = values - mean[position]
        # (K,): a = P (W - C x), and the mean of W given what is known.
        self.a = patterns.apply(self.precision, residuals)
        self.expected = mean + np.dot(self.sigma, self.a)
        constants = np.log(np.einsum("pii->pi", factor)) + LOG_ROOT_TWO_PI * patterns.known
        self._log_normal = -0.5 * np.einsum("kc,kc->c", residuals, self.a)
        self._log_normal -= patterns.spread(constants.sum(axis=1))

    @cached_property
    def continuous_probes(self) -> Array | None:
        if self._squares is None:
            return None
        return self.cases.rows.repeated(self._squares[: len(self.model.continuous)])

    @cached_property
    def equations(self) -> list[Equation]:
        model, cases, found = self.model, self.cases, []
        for (span, width), positions, branches in zip(
            model.equations, model.index_positions[1:], cases.branches, strict=True
        ):
            lines, probes = branches.firsts(self.x[: width + len(positions)]), None
            if self._squares is not None:
                own = self._squares[positions[:, -1] - model.size]
                probes = branches.firsts(cases.rows.repeated(own))
            x, chosen = lines[:width], lines[width:]
            indices = np.dot(self.theta[span].reshape(len(chosen), width), x)
            found.append(
                Equation(positions, branches, x, indices, chosen, probes, len(chosen) == 1)
            )
        return found + ([self._withholding()] if model.design.withholding else [])

    def _withholding(self) -> Equation:
        model, cases, assumed = self.model, self.cases, self.model.design.withholding
        assert assumed is not None
        x = cases.rows.repeated(withholding_lines(model.design, cases))
        unseen = cases.rows.repeated(np.isnan(cases.values[assumed.variable]) * 1.0)
        index = self.theta[model.withholding] @ x
        index += assumed.slope * (self.values(assumed.variable) - assumed.centre)
        return Equation(
            np.r_[model.withholding][None], Runs(), x, index[None], unseen[None], None, False
        )

    @property
    def log_density(self) -> Array:
        """Of each case's discrete W and known continuous W, times the case's weight."""
        return sum((e.log_p for e in self.equations), self._log_normal + self.cases.log_weight)

    def values(self, name: str) -> Array:
        """A variable that is known in every case, in its own units."""
        if name not in self._values:
            self._values[name] = self._looked_up(name)
        return self._values[name]

    def _looked_up(self, name: str) -> Array:
        model, cases = self.model, self.cases
        for variable, codes in zip(model.discrete, cases.codes, strict=True):
            if variable.name == name:
                return np.array(variable.levels).take(codes)
        for position, values in cases.nodes.items():
            if (w := model.continuous[position]).name == name:
                return w.centre + w.scale * values
        return cases.rows.repeated(cases.values[name])

    def normal_gradient(self, weight: Array) -> tuple[Array, Array]:
        """Of the normal density: (K, cases) in the means, and (K, K) in Sig as a free matrix."""
        weighted = self.a * weight
        traces = np.tensordot(self.cases.patterns.sums(weight), self.precision, 1)
        return weighted, 0.5 * (np.inner(weighted, self.a) - traces)
