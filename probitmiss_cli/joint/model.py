"""The joint model of the outcome and W, and where each of its parameters stands in theta.

Symbols are those of docs/models/likelihood.md. Discrete W follow probits or multinomial logits in
turn; continuous W are normal, with mean C x and variance Sig, given all of them.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..errors import DataError
from ..numerics.arrays import Array, Integers
from ..outcomes.base import Outcome
from ..request import limits
from ..results.records import Estimates
from ..sample.blocks import Sample, spread_of
from ..sample.columns.design_matrix import Design, Factor, Part, Regressor
from ..sample.columns.factor_expansion import regressor
from .withholding import withholding_width


@dataclass(frozen=True)
class Discrete:
    name: str
    factor: Factor

    @property
    def levels(self) -> tuple[float, ...]:
        return self.factor.levels


@dataclass(frozen=True)
class Probes:
    """Further parameters, held at zero, whose scores test the model. They come last in theta."""

    # Each is (indices, S). An index of the W equations, those of the continuous W first, gets the
    # one further regressor (slopes S)^2 + curves S^2 - spanned S.
    slopes: Array
    curves: Array
    spanned: Array
    # Added to the outcome's terms.
    terms: tuple[Regressor, ...] = ()
    # The lines of S that may move the variance of the outcome's error.
    spread: Integers = field(default_factory=lambda: np.empty(0, dtype=int))

    def squares(self, s: Array) -> Array:
        squares = (self.slopes @ s) ** 2 - self.spanned @ s
        return squares + self.curves @ s**2 if self.curves.any() else squares


def _not_linear_in(design: Design, continuous: set[str]) -> frozenset[str]:
    """Few continuous W such that, once they are known, the index is linear in the others."""
    products = [Counter(p.variable for p in w.parts if p.variable in continuous) for w in design.w]
    chosen = {name for product in products for name, power in product.items() if power > 1}
    chosen |= continuous & {design.withholding.variable} if design.withholding else set()
    while open_ones := [rest for p in products if len(rest := set(p) - chosen) > 1]:
        uses = Counter(name for rest in open_ones for name in rest)
        chosen.add(max(sorted(uses), key=uses.__getitem__))
    return frozenset(chosen)


@dataclass(frozen=True)
class JointModel:
    """theta is b, the outcome's own parameters, C by W, vech(Sig), the discrete equations,
    and any equation for whether a W is withheld."""

    design: Design
    outcome: Outcome
    continuous: tuple[Regressor, ...] = ()
    discrete: tuple[Discrete, ...] = ()
    # The continuous W that take quadrature nodes where they are unseen.
    on_nodes: frozenset[str] = frozenset()
    probes: Probes | None = None

    @classmethod
    def of_terms(cls, design: Design, outcome: Outcome) -> "JointModel":
        """The one-step estimator's model, in which every W term is normal."""
        return cls(design, outcome, design.w).within_limits()

    @classmethod
    def of_variables(cls, sample: Sample, outcome: Outcome) -> "JointModel":
        design = sample.design
        names = design.modelled_w
        kinds = {**design.two_valued, **design.factors}
        stored = {w.name: w for w in design.w if w.parts == (Part(w.name),)}
        spread = spread_of(sample, [n for n in names if n not in kinds and n not in stored])
        for name, (mean, sd) in spread.items():
            centre = mean if design.constant else 0.0
            scale = math.hypot(sd, mean - centre) or 1.0
            stored[name] = Regressor(name, (Part(name),), centre, scale)
        return cls(
            design,
            outcome,
            tuple(stored[name] for name in names if name not in kinds),
            tuple(Discrete(name, kinds[name]) for name in names if name in kinds),
            _not_linear_in(design, set(names) - set(kinds)),
        )

    def within_limits(self) -> "JointModel":
        if self.size > limits.JOINT_PARAMETERS:
            raise DataError(
                f"The outcome and W equations have {self.size:,} parameters together; the limit "
                f"is {limits.JOINT_PARAMETERS:,}. Use fewer terms, merge categories, or enter an "
                "ordered factor as a number."
            )
        return self

    @property
    def unprobed(self) -> "JointModel":
        return replace(self, probes=None) if self.probes else self

    def estimates(self, theta: Array, variance: Array) -> Estimates:
        """Those of the outcome, in the data's units."""
        regressors, own = self.design.at(self.design.R), self.of_outcome
        return self.outcome.estimates(regressors, theta[own], variance[own, own])

    @cached_property
    def predictors(self) -> list[Regressor]:
        """x: X and Z, then the indicators of the discrete W."""
        factors = {d.name: d.factor for d in self.discrete}
        return self.design.at(self.design.S) + [
            regressor((Part(d.name, level),), factors, self.design.variable_labels)
            for d in self.discrete
            for level in d.levels[1:]
        ]

    @cached_property
    def n_s(self) -> int:
        return len(self.design.x) + len(self.design.z)

    @cached_property
    def own(self) -> slice:
        return slice(self.design.R.stop, self.design.R.stop + len(self.outcome.own))

    @cached_property
    def of_outcome(self) -> slice:
        return slice(0, self.own.stop)

    @cached_property
    def c(self) -> slice:
        return slice(self.own.stop, self.own.stop + len(self.continuous) * len(self.predictors))

    @cached_property
    def sigma(self) -> slice:
        return slice(self.c.stop, self.c.stop + math.comb(len(self.continuous) + 1, 2))

    @cached_property
    def equations(self) -> list[tuple[slice, int]]:
        """For each discrete W, its parameters and how many of the predictors it has."""
        start, width, found = self.sigma.stop, self.n_s, []
        for variable in self.discrete:
            indices = len(variable.levels) - 1
            found.append((slice(start, start + indices * width), width))
            start, width = start + indices * width, width + indices
        return found

    @cached_property
    def withholding(self) -> slice:
        start = self.equations[-1][0].stop if self.discrete else self.sigma.stop
        return slice(
            start, start + (withholding_width(self.design) if self.design.withholding else 0)
        )

    @property
    def size(self) -> int:
        """Without the probes."""
        return self.withholding.stop

    @cached_property
    def index_positions(self) -> list[Integers]:
        """For the continuous W and then each discrete one: (indices, regressors), probes last."""
        spans = [(self.c, len(self.predictors)), *self.equations]
        counts = [len(self.continuous), *(len(d.levels) - 1 for d in self.discrete)]
        found, probe = [], self.size
        for (span, width), count in zip(spans, counts, strict=True):
            own = np.arange(span.start, span.stop).reshape(count, width)
            found.append(np.c_[own, probe + np.arange(count)] if self.probes else own)
            probe += count
        return found

    @cached_property
    def probed_squares(self) -> slice:
        return slice(self.size, self.size + (len(self.probes.slopes) if self.probes else 0))

    @cached_property
    def probed_terms(self) -> slice:
        start = self.probed_squares.stop
        return slice(start, start + (len(self.probes.terms) if self.probes else 0))

    @cached_property
    def probed_spread(self) -> slice:
        start = self.probed_terms.stop
        return slice(start, start + (len(self.probes.spread) if self.probes else 0))

    @property
    def probed_size(self) -> int:
        return self.probed_spread.stop

    @cached_property
    def terms(self) -> tuple[Regressor, ...]:
        """The outcome's regressors R."""
        return self.design.w + self.design.x + (self.probes.terms if self.probes else ())

    @cached_property
    def term_positions(self) -> Integers:
        return np.r_[self.design.R, self.probed_terms]

    @cached_property
    def integrated(self) -> dict[frozenset[tuple[Part, int]], int]:
        """The continuous W that are averaged over in closed form, by their parts."""
        return {
            frozenset(Counter(w.parts).items()): position
            for position, w in enumerate(self.continuous)
            if w.name not in self.on_nodes
        }

    @cached_property
    def integrated_variables(self) -> set[str]:
        names = {part.variable for parts in self.integrated for part, _ in parts}
        return names & set(self.design.modelled_w)
