"""Which predictors the purpose calls for, and how firmly each is held."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations, product
from typing import Literal, NamedTuple

import numpy as np

from ..language.terms import Atom, Term
from ..numerics.arrays import Array
from .factors import Factor, basis_of, bends_of, form_of, width_of
from .filling import Filling
from .formulas import Formulas, multiplied
from .purpose import Purpose
from .scope import Scope
from .sources import FEW_VALUES, Source

Product = tuple[Factor, ...]
# Over what a block is taken: the row itself; the mean of its mates in the cluster or stratum; or
# the mates' slope of the second factor on the first, times the row's first or second factor.
Across = Literal["row", "cluster", "stratum", "slope_x", "slope_y"]
# With more strata than this, their means stand in for their indicators.
_FEW_STRATA = 30
# With fewer clusters than this for each line that varies between them, the lines nearly give away
# each cluster's total, and the mean of a row's mates then gives away the row's own value.
_UNITS_FOR_EACH = 3
# The name of a column of our own, with the clusters numbered through all strata.
CLUSTER = "\0cluster"


class Tier(IntEnum):
    OUTCOME = 0
    TERM = 1
    HELPER = 2
    # Random effects.
    POOLED = 3
    EXTRA = 4


@dataclass(frozen=True)
class Block:
    """Some lines of the matrix of predictors."""

    factors: Product
    across: Across = "row"


class Implied(NamedTuple):
    """What a variable v's equation needs if v times b acts on the outcome.

    The outcome's log density then holds v b y, and v squared times both b and b squared.
    """

    location: set[Block]
    spread: set[Block]
    shapes: set[Block]


def _is_wide_count(values: Array) -> bool:
    """Under a Poisson model the count itself says all. A longer tail needs its log too."""
    seen = values[~np.isnan(values)]
    if len(seen) < 2 or seen.min() != 0 or (seen != np.floor(seen)).any():
        return False
    return bool(seen.var() > 2 * seen.mean() and seen.mean() > np.median(seen))


class Wishes:
    """The blocks that are wanted. `optional` holds sets of extras, the most useful first."""

    def __init__(
        self,
        start: Filling,
        known: Filling,
        purpose: Purpose,
        scope: Scope,
        sources: Mapping[str, Source],
        formulas: Formulas,
    ) -> None:
        self._start, self._sources, self._formulas = start, sources, formulas
        self._known, self._rows = known, scope.rows
        self._places = {name: place for place, name in enumerate(sources)}
        self.tiers: dict[Block, Tier] = {}
        self.few_clusters = False
        self.outcome = self._outcome(purpose)
        for factor in self.outcome:
            self._add_term([factor], Tier.TERM)
            self._add((factor,), Tier.OUTCOME)
        terms = self._products(purpose.terms)
        for factors in terms:
            self._add_term(factors, Tier.TERM)
        for name in purpose.others:
            # One with few values is most likely there to form groups.
            is_quantity = self._is_smooth(Factor(name, "value"))
            self._add_term([self._factor(Atom(name, None if is_quantity else "i"))], Tier.TERM)
        for condition in purpose.conditions:
            self._add_term([Factor(formulas.named(condition.when), "value")], Tier.TERM)
        for factors in self._products(purpose.aux):
            self._add_term(factors, Tier.HELPER)
        # A subgroup, or those with a larger weight, may have slopes of their own.
        modifiers = [formulas.named(node) for node in scope.open_filters]
        for name in modifiers + ([purpose.pweight] if purpose.pweight else []):
            self._add((Factor(name, "value"),), Tier.TERM, anyway=True)
            for factors in terms:
                self._add((Factor(name, "value"), *factors), Tier.HELPER, anyway=True)
        self._add_sources()
        self.implied = {name: self._implied(name) for name, s in sources.items() if s.imputed}
        plain = [block.factors for block, tier in self.tiers.items() if tier <= Tier.TERM]
        self._add_design(purpose, scope)
        for blocks in (blocks for implied in self.implied.values() for blocks in implied):
            self.tiers = dict.fromkeys(blocks, Tier.EXTRA) | self.tiers
        self.optional = self._extras(purpose, plain)

    def reads(self, factors: Iterable[Factor]) -> frozenset[str]:
        return self._formulas.sources(*(factor.name for factor in factors))

    def key(self, factor: Factor) -> tuple[list[int], str, str, int]:
        """An order that follows the sources' own."""
        places = sorted(self._places.get(name, -1) for name in self.reads([factor]))
        return places, factor.form, factor.name, len(factor.knots)

    def _block(self, factors: Iterable[Factor]) -> Block:
        return Block(tuple(sorted(factors, key=self.key)))

    def _factor(self, atom: Atom) -> Factor:
        is_text = self._start.column(atom.variable).categories is not None
        if source := self._sources.get(atom.variable):
            is_text &= source.days is None and (source.kind != "ordered" or source.needed)
        return Factor(atom.variable, form_of(atom, is_text))

    def _forms(self, atom: Atom) -> list[Factor]:
        """A spline is its variable's value, and its bends."""
        first = self._factor(atom)
        if not atom.knots or first.form != "value" or not self._usable(first):
            return [first]
        return [first, *bends_of(atom, self._known.numbers(atom.variable, self._rows))]

    def _products(self, terms: Iterable[Term]) -> list[list[Factor]]:
        return [list(factors) for term in terms for factors in product(*map(self._forms, term))]

    def _outcome(self, purpose: Purpose) -> list[Factor]:
        name, kind = purpose.outcome, purpose.outcome_kind
        if name is None:
            return []
        if kind == "time":
            times = [Factor(time, "hazard") for time in (name, purpose.entry) if time is not None]
            failures = [self._formulas.named(purpose.failure)] if purpose.failure else []
            return times + [Factor(failure, "value") for failure in failures]
        factors = [self._factor(Atom(name, "i" if kind == "nominal" else None))]
        if kind != "nominal" and _is_wide_count(self._start.column(name).values):
            factors.append(Factor(name, "log1p"))
        return factors + ([Factor(name, "seen")] if purpose.unseen_outcome_is_no_gap else [])

    def _usable(self, factor: Factor) -> bool:
        return factor.name in self._sources or factor.name in self._formulas.trees

    def _add(self, factors: Iterable[Factor], tier: Tier, anyway: bool = False) -> None:
        """A product with all that it contains, since the factors are centred."""
        factors = [f for at, f in enumerate(factors) if self._usable(f) or (anyway and not at)]
        for size in range(1, len(factors) + 1):
            for block in map(self._block, combinations(factors, size)):
                self.tiers[block] = min(tier, self.tiers.get(block, tier))

    def _add_term(self, factors: list[Factor], tier: Tier) -> None:
        """A term, and the products of single sources that its generated columns come down to."""
        self._add(factors, tier)
        compound = [factor for factor in factors if len(self.reads([factor])) > 1]
        simple = [factor for factor in factors if factor not in compound]
        if compound:
            for names in multiplied([self._formulas.monomials(f.name) for f in compound]):
                self._add([*simple, *(self._factor(Atom(name)) for name in names)], tier)

    def _add_sources(self) -> None:
        """A source that the terms only cut into groups still counts as a quantity."""
        singles = [block.factors[0] for block in self.tiers if len(block.factors) == 1]
        for name, source in self._sources.items():
            own = [factor for factor in singles if self.reads([factor]) == {name}]
            if source.kind == "nominal":
                if Factor(name, "levels") not in own:
                    self._add([Factor(name, "levels")], Tier.HELPER)
            elif not any(factor.name == name or self._is_smooth(factor) for factor in own):
                self._add([Factor(name, "value")], Tier.HELPER)

    def _is_smooth(self, factor: Factor) -> bool:
        values = self._start.column(factor.name).values
        return factor.form != "levels" and len(np.unique(values)) > FEW_VALUES

    def _implied(self, name: str) -> Implied:
        outcomes = [factor for factor in self.outcome if name not in self.reads([factor])]
        found = Implied(set(), set(), set())
        for block, tier in self.tiers.items() if outcomes else ():
            rest = [factor for factor in block.factors if name not in self.reads([factor])]
            own = [factor for factor in block.factors if factor not in rest]
            if not rest or not own or set(rest) & set(self.outcome):
                continue
            found.location.update(self._block([*rest, y]) for y in outcomes)
            if tier == Tier.TERM and len(rest) == 1:
                found.spread.add(self._block(rest))
                found.spread.update(self._squares(rest))
                found.shapes.update(self._squares(own) if self.reads(own) == {name} else ())
        for blocks in found:
            blocks -= {b for b in blocks if any(Block((f,)) not in self.tiers for f in b.factors)}
        return found

    def _squares(self, factors: list[Factor]) -> list[Block]:
        """None of an indicator, which is its own square. A spline's holds its columns' products."""
        (first, *others), values = factors, self._start.column(factors[0].name).values
        if first.form == "bends" and not others:
            return [self._block([first, own]) for own in (first, Factor(first.name, "value"))]
        if others or first.form != "value" or len(np.unique(values[~np.isnan(values)])) <= 2:
            return []
        return [Block((first, first))]

    def _add_design(self, purpose: Purpose, scope: Scope) -> None:
        singles = {b.factors[0]: tier for b, tier in self.tiers.items() if len(b.factors) == 1}
        imputed = {name for name, source in self._sources.items() if source.imputed}
        shared = {name for name, source in self._sources.items() if source.constant_in_clusters}
        varying = {f: tier for f, tier in singles.items() if not self.reads([f]) <= shared}
        averaged = {
            factor: Tier.TERM if tier == Tier.OUTCOME else Tier.HELPER
            for factor, tier in varying.items()
            if tier <= Tier.TERM or self.reads([factor]) & imputed
        }
        # The lines that vary only between clusters or strata, once the means are among them.
        between = sum(self._width(f) for f in singles if f in averaged or f not in varying)
        between += sum(self._width(f) for f in singles if f.name == purpose.cluster)
        if scope.strata is not None and purpose.strata is not None:
            count = min(len(np.unique(scope.strata[rows])) for rows in scope.groups.values())
            if count <= max(_FEW_STRATA, _UNITS_FOR_EACH * between):
                self._add([Factor(purpose.strata, "levels")], Tier.HELPER, anyway=True)
                between += count
            else:
                self.tiers |= {Block((f,), "stratum"): tier for f, tier in averaged.items()}
        if scope.clusters is not None:
            self.tiers |= {Block((f,), "cluster"): tier for f, tier in averaged.items()}
            count = min(len(np.unique(scope.clusters[rows])) for rows in scope.groups.values())
            self.few_clusters = count <= _UNITS_FOR_EACH * between
            if self.few_clusters and Factor(str(purpose.cluster), "levels") not in singles:
                self.tiers[Block((Factor(CLUSTER, "levels"),))] = Tier.POOLED
        if scope.clusters is None or not self.outcome or self.outcome[0] not in varying:
            return
        y = self.outcome[0]
        for x in (f for f, tier in varying.items() if tier == Tier.TERM and f.form == "value"):
            if not self.reads([x]) & self.reads([y]) and x.name != purpose.pweight:
                if self.reads([x]) & imputed:
                    self.tiers[Block((x, y), "slope_y")] = Tier.HELPER
                self.tiers[Block((x, y), "slope_x")] = Tier.EXTRA
                if self.reads([y]) & imputed:
                    self.tiers[Block((x, y), "slope_x")] = Tier.HELPER

    def _width(self, factor: Factor) -> int:
        return width_of(factor.form, basis_of(factor, self._start.column(factor.name).values))

    def _curves(self, name: str) -> list[Block]:
        source = self._sources.get(name)
        if source and source.kind in ("binary", "nominal"):
            return []
        if source and source.coded:
            return [Block((Factor(name, "levels"),))]
        heaps = [Block((Factor(name, "heap"),))] if source and source.kind == "continuous" else []
        return [Block((Factor(name, "rank"),)), *heaps]

    def _extras(self, purpose: Purpose, plain: list[Product]) -> list[list[Block]]:
        # An imputed variable's curves are its shapes too, so they are always there.
        for name in (name for name, source in self._sources.items() if source.imputed):
            for block in self._curves(name):
                self.tiers.setdefault(block, Tier.EXTRA)
        outcomes = [factor for factor in self.outcome if Block((factor,)) in self.tiers]
        terms = [factors for factors in plain if not self.reads(factors) & self.reads(outcomes)]
        needed = [name for name, source in self._sources.items() if source.needed]
        needed += [f.name for f in outcomes if f.form == "value" and len(self.reads([f])) > 1]
        needed += [purpose.pweight] if purpose.pweight else []
        partners = {
            factor
            for implied in self.implied.values()
            for block in implied.location
            for factor in block.factors
            if factor not in outcomes and factor.name != purpose.pweight
        }
        singles = [factors[0] for factors in terms if len(factors) == 1]
        # In a product, the few largest values of a wide count would set the slope.
        tamed = [
            y for y in outcomes if y.form != "value" or Factor(y.name, "log1p") not in outcomes
        ]
        return [
            [block for name in needed for block in self._curves(name)],
            [self._block([*factors, y]) for factors in terms for y in tamed],
            [block for name in self._sources for block in self._curves(name)],
            [self._block([b, x]) for b in partners for x in singles if x != b],
        ]
