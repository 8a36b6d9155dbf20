"""The model of W given X and Z that ML fits, and that marginal effects average over."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import DataError, UsageError
from ..numerics.arrays import Array
from ..numerics.linalg import symmetric
from ..outcomes.base import Outcome
from ..phrases import listed
from ..request import limits
from ..sample.blocks import BLOCK_ROWS, Block, Sample
from ..sample.design_matrix import Design, Factor, Part, Regressor, variables_in
from ..sample.factor_expansion import regressor


@dataclass(frozen=True)
class Change:
    """A counterfactual: one variable set to a level, or shifted."""

    variable: str
    level: float | None = None
    shift: float = 0.0


@dataclass(frozen=True)
class Loading:
    """Term `term` holds `factor` times the standardised continuous W number `latent`."""

    term: int
    latent: int
    factor: Array


@dataclass(frozen=True)
class Discrete:
    name: str
    factor: Factor

    @property
    def levels(self) -> tuple[float, ...]:
        return self.factor.levels


def spread_of(sample: Sample, names: list[str]) -> dict[str, tuple[float, float]]:
    """Each variable's mean and standard deviation over the rows in which it is seen."""

    def means(power: int, centres: Array) -> Array:
        def sums(block: Block) -> tuple[Array, Array]:
            gaps = np.array([block.values[name] for name in names]) - centres[:, None]
            return block.sum(np.nan_to_num(gaps) ** power), block.sum(1.0 - np.isnan(gaps))

        total, size = sample.total(sums)
        return total / size

    if not names:
        return {}
    mean = means(1, np.zeros(len(names)))
    return dict(zip(names, zip(mean, np.sqrt(means(2, mean)), strict=True), strict=True))


@dataclass(frozen=True)
class JointModel:
    """Discrete W follow probits or logits in turn; continuous W are normal given all of them.

    The parameters are b, then C by continuous W, then vech(Sig), then the discrete equations.
    """

    design: Design
    outcome: Outcome
    continuous: tuple[Regressor, ...] = ()
    discrete: tuple[Discrete, ...] = ()

    @classmethod
    def of_terms(cls, design: Design, outcome: Outcome) -> "JointModel":
        """The one-step estimator's model, in which every W term is normal."""
        return cls(design, outcome, design.w)._within_limits()

    @classmethod
    def of_variables(cls, sample: Sample, outcome: Outcome) -> "JointModel":
        design = sample.design
        names = design.w_in_terms
        kinds = {**design.two_valued, **design.factors}
        stored = {w.name: w for w in design.w if w.parts == (Part(w.name),)}
        spread = spread_of(sample, [n for n in names if n not in kinds and n not in stored])
        for name, (mean, sd) in spread.items():
            centre = mean if design.constant else 0.0
            stored[name] = Regressor(name, (Part(name),), centre, math.hypot(sd, mean - centre))
        return cls(
            design,
            outcome,
            tuple(stored[name] for name in names if name not in kinds),
            tuple(Discrete(name, kinds[name]) for name in names if name in kinds),
        )

    def _within_limits(self) -> "JointModel":
        if self.size > limits.JOINT_PARAMETERS:
            raise DataError(
                f"The outcome and W equations have {self.size:,} parameters together; the limit "
                f"is {limits.JOINT_PARAMETERS:,}. Use fewer terms, or the default method "
                "without --first and --margins."
            )
        return self

    @cached_property
    def predictors(self) -> list[Regressor]:
        """X and Z, then the indicators of the discrete W."""
        factors = {d.name: d.factor for d in self.discrete}
        return self.design.at(self.design.S) + [
            regressor((Part(d.name, level),), factors, self.design.variable_labels)
            for d in self.discrete
            for level in d.levels[1:]
        ]

    @cached_property
    def c(self) -> slice:
        start = self.design.R.stop
        return slice(start, start + len(self.continuous) * len(self.predictors))

    @cached_property
    def sigma(self) -> slice:
        return slice(self.c.stop, self.c.stop + math.comb(len(self.continuous) + 1, 2))

    @cached_property
    def equations(self) -> list[tuple[slice, int]]:
        """For each discrete W, its parameters and how many of the predictors it has."""
        start, width, found = self.sigma.stop, len(self.design.x) + len(self.design.z), []
        for variable in self.discrete:
            indices = len(variable.levels) - 1
            found.append((slice(start, start + indices * width), width))
            start, width = start + indices * width, width + indices
        return found

    @property
    def size(self) -> int:
        return self.equations[-1][0].stop if self.discrete else self.sigma.stop

    @cached_property
    def sigma_basis(self) -> Array:
        """The derivative of Sig with respect to each element of vech(Sig)."""
        elements = np.eye(self.sigma.stop - self.sigma.start)
        return np.moveaxis(symmetric(elements, len(self.continuous)), -1, 0)

    @cached_property
    def _latents(self) -> dict[frozenset[tuple[Part, int]], int]:
        return {frozenset(Counter(w.parts).items()): j for j, w in enumerate(self.continuous)}

    @cached_property
    def _integrated(self) -> set[str]:
        return set(variables_in(self.continuous)) & set(self.design.w_variables)

    def linearised(
        self, term: int, values: Mapping[str, Array], change: Change | None
    ) -> tuple[Array, list[Loading]]:
        """A stored column as a known part plus multiples of the continuous W."""
        column = self.design.columns[term]
        products: list[tuple[tuple[Part, ...], Array]] = [((), np.ones(()))]
        for part in column.parts:
            changed = change if change and change.variable == part.variable else Change("")
            if changed.level is not None:
                products = [(p, f * part.of(np.array(changed.level))) for p, f in products]
            elif part.variable in self._integrated:
                shifted = [(p, f * changed.shift) for p, f in products if changed.shift]
                products = [((*p, part), f) for p, f in products] + shifted
            else:
                value = part.of(values[part.variable]) + changed.shift
                products = [(p, f * value) for p, f in products]
        known, loadings = np.zeros(()), []
        for parts, factor in products:
            if not parts:
                known = known + factor
                continue
            j = self._latents.get(frozenset(Counter(parts).items()))
            if j is None:
                raise self._not_linear(column, parts)
            known = known + factor * self.continuous[j].centre
            loadings.append(Loading(term, j, factor * self.continuous[j].scale / column.scale))
        return column.standardised(known), loadings

    def _not_linear(self, column: Regressor, parts: tuple[Part, ...]) -> UsageError:
        if self.continuous == self.design.w:
            return UsageError(
                f"--margins needs the lower terms of {column.name} in the model, here one in "
                f"{listed(dict.fromkeys(part.variable for part in parts))} alone. Write ## for #."
            )
        return UsageError(
            f"--method ml has no closed form for {column.name}, a product of continuous partially "
            "missing variables. Enter it in categories (i.), or use --method complete or efficient."
        )

    def missing_discrete(self, block: Block) -> list[Discrete]:
        return [d for d in self.discrete if np.isnan(block.values[d.name][0])]

    def by_pattern(self, sample: Sample) -> Sample:
        """The sample in blocks whose rows lack the same W, small enough to expand in memory."""
        self._within_limits()
        names = self.design.w_in_terms

        def split(block: Block) -> Iterator[Block]:
            groups = [block]
            if not block.complete and names and len(self.design.w_variables) > 1:
                gaps = np.packbits([np.isnan(block.values[name]) for name in names], axis=0)
                order = np.lexsort(gaps)
                edges = np.flatnonzero(np.diff(gaps[:, order]).any(axis=0)) + 1
                groups = [block.take(rows) for rows in np.split(order, edges)]
            for group in groups:
                step = 2 * BLOCK_ROWS // self._combinations(group)
                if len(group.row) <= step:
                    yield group
                else:
                    yield from (
                        group.take(slice(i, i + step)) for i in range(0, len(group.row), step)
                    )

        return sample.map(split)

    def _combinations(self, block: Block) -> int:
        missing = self.missing_discrete(block)
        count = math.prod(len(variable.levels) for variable in missing)
        if count > limits.DISCRETE_COMBINATIONS:
            raise DataError(
                f"Row {block.row[0] + 1} lacks {listed(d.name for d in missing)}, whose values "
                f"form {count:,} combinations; the limit is {limits.DISCRETE_COMBINATIONS:,}. "
                "Merge categories, use fewer discrete W, or use --method mi."
            )
        return count

    def with_predictors(self, extra: int) -> "JointModel":
        z = (*self.design.z, *(Regressor(f"extra{i}") for i in range(extra)))
        return replace(self, design=replace(self.design, z=z))
