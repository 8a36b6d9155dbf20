"""Which guides an equation gets, and their lines in the matrix of predictors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Integers
from .blocks import Block, Tier
from .guides import ROWS_FOR_EACH, Guide, rate_guide, slopes_guide, spread_guide
from .predictors import Predictors, lines_of
from .sources import FEW_VALUES
from .steps import Step


@dataclass(frozen=True)
class Guidance:
    """All equations share the matrix's last lines, so each writes its own just before its fit."""

    guides: tuple[Guide, ...]
    lines: Integers
    centres: Array
    multipliers: Array

    def write(self, predictors: Predictors) -> None:
        raw = _raw(self.guides, predictors)
        predictors.lines[self.lines] = np.nan_to_num((raw - self.centres) * self.multipliers)


def _raw(guides: tuple[Guide, ...], predictors: Predictors) -> Array:
    events = predictors.events()
    return np.vstack([guide.lines(predictors.lines, events) for guide in guides])


def _guides(step: Step, predictors: Predictors, firm: Integers) -> Iterator[Guide | None]:
    layout, z = predictors.layout, predictors.lines
    of_rows = [p for p in layout.placed if p.block.across == "row"]
    outcomes = [p for p in of_rows if p.tier == Tier.OUTCOME]
    of_outcome = frozenset[str]().union(*(p.reads for p in outcomes))
    own = lines_of(p for p in of_rows if p.reads & step.excluded)
    alone = lines_of(p for p in of_rows if p.reads == {step.name} and p.tier <= Tier.HELPER)
    covariates = [p for p in layout.placed if not p.watches & (of_outcome - {step.name})]
    if step.source.kind == "continuous" and len(alone):
        given = np.intersect1d(lines_of(covariates), firm)
        yield spread_guide(z, step.seen, alone[0], given, own)
    terms = lines_of(p for p in of_rows if p.tier == Tier.TERM and not p.reads & of_outcome)
    if of_outcome & step.excluded or not np.isin(terms, own).any():
        return
    if len(layout.rows) < ROWS_FOR_EACH * len(terms):
        return
    if layout.spell or layout.outcome_is_count:
        yield rate_guide(z, predictors.events(), terms, own)
    if layout.outcome is None:
        return
    (target,) = lines_of(p for p in outcomes if p.block == Block((layout.outcome,)))
    if not layout.outcome_is_count and len(np.unique(z[target])) > FEW_VALUES:
        yield spread_guide(z, np.arange(len(layout.rows)), target, terms, own)
    if layout.clusters is not None and len(linear := np.intersect1d(alone, terms)):
        # Its other terms are left out, or the row's own value would show through the residual.
        terms = np.append(np.setdiff1d(terms, own), linear[0])
        yield slopes_guide(z, step.seen, layout.clusters, target, terms, linear[0])


def find_guidance(step: Step, predictors: Predictors, firm: Integers) -> Guidance | None:
    """From the data as they are now filled. `firm` are the equation's unshrunken predictors."""
    if step.source.constant_in_clusters or len(step.seen) < ROWS_FOR_EACH * len(firm):
        return None
    guides = tuple(guide for guide in _guides(step, predictors, firm) if guide is not None)
    if not guides:
        return None
    raw = _raw(guides, predictors)
    sds = raw.std(axis=1, keepdims=True)
    multipliers = np.divide(1, sds, out=np.zeros_like(sds), where=sds > 1e-9)
    lines = predictors.layout.width + np.arange(len(raw))
    return Guidance(guides, lines, raw.mean(axis=1, keepdims=True), multipliers)
