"""The search for the highest maximum of the joint likelihood, and the measure of its error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import progress
from ..errors import EstimationError
from ..numerics.arrays import Array, Mask
from ..numerics.linalg import block, inverse
from ..numerics.quasi_newton import Curvature, climb
from ..phrases import counted
from ..request import limits
from ..sample.blocks import Block, Sample
from .enumeration import Rule, case_counts, cases_of, in_pieces, with_cases
from .metric import RIDGE, Metric
from .model import JointModel
from .surface import JointSurface, evaluated

DEFAULT_ITERATIONS = 2000
# In standard errors. The check has noise of its own, so the true error is smaller still.
SAMPLING_TOLERANCE, _QUADRATURE_TOLERANCE = 0.09, 2e-4
_FIRST_SAMPLE = 64
# Information, for a change of one in an index's root mean square, below which there is none.
_FLAT = 100 * RIDGE


class NoConvergence(EstimationError):
    def __init__(self, iterations: int) -> None:
        super().__init__(
            f"ML did not converge in {counted(iterations, 'iteration')}. Raise --iterate, or "
            "simplify the model."
        )


def affordable_rule(sample: Sample, model: JointModel, step: float = Rule.step) -> Rule:
    """The exact sum if its Hessian takes a few seconds, or a few cases a row at any size."""
    exact = Rule(step=step)
    if not (model.discrete or model.on_nodes):
        return exact
    rows, cases, _ = case_counts(sample, model, exact)
    sampled = Rule(_FIRST_SAMPLE, step)
    budget = max(
        min(1.2e11 / (model.size + 200) ** 2, 1.5e6), 2 * case_counts(sample, model, sampled)[1]
    )
    return exact if cases <= max(budget, 16 * rows) else sampled


@dataclass(frozen=True)
class Summit:
    """A maximum. The derivatives are those of `model`, with its probes, at a point next to it."""

    theta: Array
    value: float
    model: JointModel
    near: Array
    gradient: Array
    hessian: Array
    curvature: Curvature
    index_moments: Array
    # The sample with Cases for its blocks, and the rule that made them.
    cases: Sample
    rule: Rule
    iterations: int
    error: float | None = None

    @cached_property
    def _variances(self) -> tuple[Array, Array]:
        """Directions, (parameters, directions), and the variance along each."""
        ((_, sizes, directions),) = self.curvature.blocks
        return directions, 1 / np.maximum(sizes, self.curvature.floor)

    @cached_property
    def bread(self) -> Array:
        """The inverse of the information."""
        directions, variances = self._variances
        return directions * variances @ directions.T

    def weaker_than(self, information: float) -> Mask:
        """The parameters whose variance comes mostly from directions with less than that."""
        directions, variances = self._variances
        weak = variances > 1 / information
        return directions[:, weak] ** 2 @ variances[weak] > 0.5 * np.diag(self.bread)

    @cached_property
    def flat(self) -> Mask:
        return self.weaker_than(_FLAT)

    def distance(self, change: Array) -> float:
        """The length of a change in the outcome's parameters, in standard errors."""
        own = self.model.of_outcome
        return float(np.sqrt(change[own] @ inverse(block(self.bread, own)) @ change[own]))


class Search:
    """`probed` adds the probes of the tests, whose derivatives then cost no pass of their own."""

    def __init__(
        self,
        sample: Sample,
        metric: Metric,
        probed: Callable[[Array], JointModel],
        iterate: int | None,
    ) -> None:
        self.sample, self.metric, self.model, self.probed = sample, metric, metric.model, probed
        self.limit, self.iterations = iterate or DEFAULT_ITERATIONS, 0
        self.rule = affordable_rule(sample, self.model)
        self._fixed: JointSurface | None = None
        # The latest curvature, which guides the next climb.
        self._guide: Curvature | None = None

    def _surface(self, theta: Array, rule: Rule) -> JointSurface:
        if self._fixed is not None and rule == self.rule:
            return self._fixed
        surface = JointSurface(with_cases(self.sample, self.model, theta, rule), self.metric)
        if rule.most is None and not self.model.on_nodes:
            self._fixed = surface
        return surface

    def _climb(
        self, surface: JointSurface, theta: Array, tolerance: float, rough: int | None = None
    ) -> tuple[Array, float]:
        """A `rough` climb may stop short, after that many steps."""
        left = self.limit - self.iterations
        reached = climb(surface, theta, tolerance, min(left, rough or left), self._guide)
        self.iterations += reached.iterations
        self._guide = reached.curvature
        if not reached.converged and (not rough or self.iterations >= self.limit):
            raise NoConvergence(self.iterations)
        return reached.point, reached.value

    @cached_property
    def _rough_rules(self) -> list[Rule]:
        """Where cases are many, a few of them take the search most of the way."""
        sample, model = self.sample, self.model
        if not (model.discrete or model.on_nodes):
            return []
        rows, cases, _ = case_counts(sample, model, self.rule)
        if not self.rule.most and cases <= max(4 * rows, 30_000):
            return [self.rule] if model.on_nodes else []
        rules = (Rule(most, draw=-most) for most in (2, 8, 16))
        return [rule for rule in rules if case_counts(sample, model, rule)[1] < cases / 2]

    def approach(self, start: Array) -> Array:
        self.iterations, self._guide, theta = 0, None, start
        for rule in self._rough_rules:
            self._guide = None
            with progress.task("Approaching the maximum"):
                theta = self._climb(self._surface(theta, rule), theta, 1.0, rough=8)[0]
        return theta

    def height(self, start: Array) -> tuple[Array, float]:
        """The maximum that a start leads to, closely enough to compare it with others."""
        theta = self.approach(start)
        reached = self._climb(self._surface(theta, self.rule), theta, 1e-4)
        self._guide = None
        return reached

    def _summit(self, theta: Array, rule: Rule) -> Summit:
        surface = self._surface(theta, rule)
        # The last Newton step squares the distance, so a costly Hessian may stand a little off.
        near = 1e-20 * surface.size if surface.is_cheap else 1e-2
        tolerance = near / 100
        for _ in range(20):
            with progress.task("Maximising"):
                theta = self._climb(surface, theta, tolerance)[0]
            with progress.task("Finding standard errors"):
                model = self.probed(theta)
                gradient, hessian, slope, curvature, moments = surface.second_order(
                    model, theta, True
                )
            self._guide = curvature
            step = curvature.step(slope.gradient)
            decrement, top = float(slope.gradient @ step), theta + step
            value = slope.value + float(decrement + self.metric.pull(top) @ top) / 2
            summit = Summit(
                top, value, model, theta, gradient, hessian, curvature, moments, surface.sample,
                rule, self.iterations,
            )  # fmt: skip
            # Separation shows as flatness only far out, so a weak direction is followed further.
            if summit.weaker_than(1)[: model.sigma.stop].any():
                near, tolerance = min(near, 1e-7), min(tolerance, 1e-8)
            if decrement < max(near, 1e-14 * surface.size):
                return summit
        raise NoConvergence(self.iterations)

    def _error(self, summit: Summit) -> float:
        """The root mean square, in standard errors, of the Newton step that a finer rule asks."""
        model, theta, finer = self.model, summit.theta, summit.rule.finer()
        gradient = evaluated(model, theta, lambda rows: rows.gradient())

        def of_piece(piece: Block) -> Array:
            return gradient(cases_of(model, piece, theta, finer))

        with progress.task("Measuring the numerical error"):
            total = in_pieces(self.sample, model, finer).total(of_piece)
        step = summit.bread @ (total - self.metric.pull(theta))
        return summit.distance(step) / np.sqrt(model.own.stop)

    def _next_rule(self, rule: Rule, error: float) -> Rule | None:
        finer = rule.finer()
        if rule.most is not None:
            cases = case_counts(self.sample, self.model, finer)[1]
            possible = cases <= limits.CASES and (finer.most or 0) <= limits.CASES_IN_A_ROW
            return finer if error >= SAMPLING_TOLERANCE and possible else None
        if error < _QUADRATURE_TOLERANCE or finer.step == rule.step:
            return None
        afforded = affordable_rule(self.sample, self.model, finer.step)
        return afforded if afforded.most is None or error >= SAMPLING_TOLERANCE / 2 else None

    def summit(self, theta: Array, rule: Rule | None = None) -> Summit:
        """With a `rule`, as for a bootstrap draw, its error is taken to be known."""
        if rule is not None:
            return self._summit(theta, rule)
        rule = self.rule
        while True:
            summit = self._summit(theta, rule)
            if rule.most is None and not self.model.on_nodes:
                return summit
            summit = replace(summit, error=self._error(summit))
            finer = self._next_rule(rule, summit.error or 0.0)
            if finer is None or summit.flat[: self.model.sigma.stop].any():
                return summit
            theta, rule = summit.theta, finer
