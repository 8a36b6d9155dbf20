"""The equation of one step: its bins, its predictors, and how firmly each is held."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Integers
from .bins import BINS, Bins, make_bins
from .blocks import Tier
from .filling import Filling
from .fitting import BY_EXTRA_SHAPE, EXTRA, FIRM, POOLED, SHRUNK, Estimate, first_estimate
from .focus import Focus
from .guidance import Guidance
from .plan import Group
from .predictors import Placed, lines_of
from .steps import Step
from .tilt import Tilt

# With fewer seen rows than this for each predictor up to a tier, that tier is shrunk.
_ROWS_FOR_EACH = {Tier.TERM: 3, Tier.HELPER: 10}


@dataclass(frozen=True)
class Equation:
    """It is fitted to units: the rows, or the clusters if the variable is constant in them."""

    step: Step
    bins: Bins
    tilt: Tilt
    seen: Integers
    # The units to draw for, and the place among them of each of the step's targets.
    unseen: Integers
    spread: Integers
    clusters: Integers | None
    # The lines that stand for the variable, and the predictors that are no extras.
    own_lines: Integers
    main_lines: Integers
    guidance: Guidance | None
    focus: Focus | None = None

    def of_units(self, lines: Array) -> Array:
        if self.clusters is None:
            return lines
        sums = np.array([np.bincount(self.clusters, line) for line in lines])
        return (sums / np.bincount(self.clusters)).astype(np.float32)


def _clusters(step: Step, group: Group) -> Integers | None:
    return group.layout.clusters if step.source.constant_in_clusters else None


def _may_predict(placed: Placed, step: Step, group: Group) -> bool:
    if _clusters(step, group) is not None:
        if placed.block.across != "row" or placed.tier == Tier.POOLED:
            return False
    elif group.few_clusters and placed.block.across == "cluster":
        return not placed.watches & step.excluded
    return not placed.reads & step.excluded


def predictor_classes(step: Step, group: Group) -> tuple[Integers, Integers, int]:
    """The lines that predict the step's variable, the class of each one's prior, and how many are
    shrunk only because they are many."""
    clusters, tiers = _clusters(step, group), np.full(group.layout.width, -1)
    implied = group.implied[step.name]
    for placed in group.layout.placed:
        if not _may_predict(placed, step, group):
            continue
        tiers[placed.lines] = placed.tier
        # What its own terms imply, and what its mates have, count for more in this equation.
        if placed.block in implied.location or placed.block in implied.spread:
            tiers[placed.lines] = Tier.TERM
        elif placed.block.across == "cluster" and placed.watches == {step.name}:
            tiers[placed.lines] = Tier.OUTCOME
    used = np.flatnonzero(tiers >= 0)
    tiers = tiers[used]
    count = len(step.seen if clusters is None else np.unique(clusters[step.seen]))
    crowded = np.zeros(len(used), dtype=bool)
    for tier, rows in _ROWS_FOR_EACH.items():
        crowded |= (tiers == tier) & (rows * np.count_nonzero(tiers <= tier) > count)
    classes = np.select(
        [crowded, tiers == Tier.POOLED, tiers == Tier.EXTRA], [SHRUNK, POOLED, EXTRA], FIRM
    )
    return used, classes, int(crowded.sum())


def make_equation(
    step: Step,
    group: Group,
    filling: Filling,
    lines: Array,
    bin_count: int = BINS,
    guidance: Guidance | None = None,
) -> tuple[Equation, Estimate]:
    clusters, rows = _clusters(step, group), group.layout.rows
    if clusters is None:
        seen, examples, unseen = step.seen, step.seen, step.targets
        spread, count = np.arange(len(unseen)), len(rows)
    else:
        seen, first = np.unique(clusters[step.seen], return_index=True)
        unseen, spread = np.unique(clusters[step.targets], return_inverse=True)
        examples, count = step.seen[first], int(clusters.max()) + 1
    own = [p for p in group.layout.placed if p.reads == {step.name} and p.block.across == "row"]
    firm, extra = (
        lines_of([p for p in own if (p.tier == Tier.EXTRA) == is_extra]) for is_extra in (0, 1)
    )
    curves = lines[np.append(firm, extra)][:, examples].astype(float)
    if guidance is not None and len(firm):
        # A guide speaks of the variable and its square.
        curves = np.insert(curves, len(firm), curves[0] ** 2, axis=0)
    bins = make_bins(
        filling.values[step.name][rows[examples]],
        filling.numbers(step.name, rows[examples]),
        curves,
        np.arange(len(curves)) >= len(firm),
        step.source.kind == "nominal",
        bin_count,
    )
    codes = np.zeros(count, dtype=bins.codes.dtype)
    codes[seen] = bins.codes
    used, classes, _ = predictor_classes(step, group)
    main = used[classes != EXTRA]
    guiding = np.zeros(0, dtype=np.intp) if guidance is None else guidance.lines
    used, classes = np.append(used, guiding), np.append(classes, np.full(len(guiding), FIRM))
    # Ranks are not swayed by a few large values.
    ranks = lines_of([p for p in own if [f.form for f in p.block.factors] == ["rank"]])
    equation = Equation(
        step,
        bins,
        Tilt(bins.shapes, codes, used),
        seen,
        unseen,
        spread,
        clusters,
        ranks[:1] if len(ranks) else firm,
        main,
        guidance,
    )
    spreading = lines_of(
        [p for p in group.layout.placed if p.block in group.implied[step.name].spread]
    )
    by_extra = bins.is_extra[:, None] & ~np.isin(used, spreading)
    # The guides are firm for the square too, which is the first extra shape.
    by_extra[np.cumsum(bins.is_extra) == 1, len(used) - len(guiding) :] = False
    classes = classes + BY_EXTRA_SHAPE * by_extra
    return equation, first_estimate(bins.shares, classes, step.source.kind in ("binary", "nominal"))
