"""The matrix of predictors: one for each chain, shared by all its equations.

It has a line for each predictor, in single precision, which halves both memory and time.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import prod
from typing import NamedTuple

import numpy as np

from ..errors import DataError
from ..numerics.arrays import Array, Index, Integers
from ..request import limits
from .blocks import Block, Tier, Wishes
from .factors import Basis, Factor, basis_of, factor_columns, hazard_basis, width_of
from .filling import Filling

# Extras cost time, so they are added, set by set, only up to this many predictors.
_ROOMY = 300
# A factor with more levels gets no optional products.
_MANY_LEVELS = 25
# Scaling a rare level's indicator to unit variance would loosen its prior without end.
_LEAST_INDICATOR_SD = 0.25
# Lines after the blocks', for an equation's guides: two each for up to three.
_GUIDES_LINES = 6


@dataclass(frozen=True)
class Placed:
    block: Block
    tier: Tier
    lines: slice
    # The sources whose value in a row enters that row's lines, and those that enter any row's.
    reads: frozenset[str]
    watches: frozenset[str]


def lines_of(blocks: Iterable[Placed]) -> Integers:
    spans = (range(placed.lines.start, placed.lines.stop) for placed in blocks)
    return np.array([line for span in spans for line in span], dtype=np.intp)


@dataclass(frozen=True)
class Layout:
    """The blocks of one group's matrix, with single factors first."""

    placed: tuple[Placed, ...]
    bases: Mapping[Factor, Basis]
    rows: Integers
    # Each row's cluster and stratum, counted from 0 within the group.
    clusters: Integers | None
    strata: Integers | None
    # The outcome, if it is one quantity that every row has.
    outcome: Factor | None
    outcome_is_count: bool
    # Or a survival time, with its entry and failure, if every row has them.
    spell: tuple[Factor, ...]

    @property
    def width(self) -> int:
        return self.placed[-1].lines.stop if self.placed else 0


class Events(NamedTuple):
    """A count outcome. Failures also have a `spell`: the times of exit and of entry."""

    counts: Array
    spell: tuple[Array, ...] = ()


def _failures(outcome: Sequence[Factor], filling: Filling, rows: Integers) -> Events:
    time, *entry = (filling.numbers(f.name, rows) for f in outcome if f.form == "hazard")
    failed = [np.sign(filling.numbers(f.name, rows)) ** 2 for f in outcome if f.form != "hazard"]
    always = np.ones(len(rows))
    return Events([*failed, always][0], (time, [*entry, -np.inf * always][0]))


def _bases(wishes: Wishes, start: Filling, rows: Integers) -> dict[Factor, Basis]:
    blocks = [*wishes.tiers, *(block for extras in wishes.optional for block in extras)]
    factors = {factor for block in blocks for factor in block.factors}
    bases = {f: basis_of(f, start.numbers(f.name, rows)) for f in factors}
    if times := [factor for factor in wishes.outcome if factor.form == "hazard"]:
        failed, (time, entry) = _failures(wishes.outcome, start, rows)
        bases |= dict.fromkeys(times, hazard_basis(time, failed, entry))
    return bases


def lay_out(
    wishes: Wishes,
    start: Filling,
    rows: Integers,
    clusters: Integers | None,
    strata: Integers | None,
) -> Layout:
    bases = _bases(wishes, start, rows)
    widths = {factor: width_of(factor.form, basis) for factor, basis in bases.items()}

    def width(block: Block) -> int:
        count = prod(widths[factor] for factor in block.factors)
        return int(count == 1) if block.across.startswith("slope") else count

    tiers = dict(wishes.tiers)
    for extras in wishes.optional:
        more = {block: Tier.EXTRA for block in extras if width(block) <= _MANY_LEVELS} | tiers
        tiers = more if sum(map(width, more)) <= _ROOMY else tiers
    total = sum(map(width, tiers))
    if total > limits.IMPUTATION_PREDICTORS or total * len(rows) > limits.IMPUTATION_CELLS:
        raise DataError(
            f"Imputing would take {total:,} predictors on {len(rows):,} rows. The limits are "
            f"{limits.IMPUTATION_PREDICTORS:,} predictors, and {limits.IMPUTATION_CELLS:,} for "
            "predictors times rows. Name fewer auxiliaries or levels, or use --impute-by."
        )
    blocks = sorted(
        filter(width, tiers),
        key=lambda b: (b.across != "row", len(b.factors), [*map(wishes.key, b.factors)], b.across),
    )
    placed = []
    for block, end in zip(blocks, accumulate(map(width, blocks)), strict=True):
        own = {"row": block.factors, "slope_x": block.factors[:1], "slope_y": block.factors[1:]}
        reads, watches = wishes.reads(own.get(block.across, ())), wishes.reads(block.factors)
        placed.append(Placed(block, tiers[block], slice(end - width(block), end), reads, watches))
    clusters, strata = (
        None if codes is None else np.unique(codes[rows], return_inverse=True)[1]
        for codes in (clusters, strata)
    )
    whole = [f for f in wishes.outcome if not np.isnan(start.numbers(f.name, rows)).any()]
    outcome, is_count, spell = None, False, tuple[Factor, ...]()
    if whole and (first := whole[0]) == wishes.outcome[0] and Block((first,)) in tiers:
        if first.form == "value":
            outcome, is_count = first, _is_count(start.numbers(first.name, rows))
        elif first.form == "hazard" and whole == wishes.outcome:
            spell = tuple(whole)
    return Layout(tuple(placed), bases, rows, clusters, strata, outcome, is_count, spell)


def _is_count(values: Array) -> bool:
    """Whole numbers that lean to the right, as counts do."""
    whole = values.min() >= 0 and values.max() > 1 and (values == np.floor(values)).all()
    return bool(whole and ((values - values.mean()) ** 3).mean() > 0.5 * values.std() ** 3)


def _mates_mean(lines: Array, codes: Integers) -> Array:
    """The mean of the others in each row's unit, shrunk as if it had one more, average, row."""
    sizes = np.bincount(codes)[codes]
    return np.array([(np.bincount(codes, line)[codes] - line) / sizes for line in lines])


def _slope_times(x: Array, y: Array, codes: Integers, times_y: bool) -> Array:
    """How much steeper y is in x among a row's mates, times the row's deviation from them."""
    sizes = np.bincount(codes)[codes]
    means = _mates_mean(np.array([x, y, x * y, x * x]), codes) * sizes / np.maximum(sizes - 1, 1)
    covariance, variance = means[2] - means[0] * means[1], means[3] - means[0] ** 2
    usual = variance.mean() + 1e-6
    excess = covariance - variance * covariance.mean() / usual
    slope = (sizes - 1) * excess / ((sizes - 1) * variance + 5 * usual)
    return (slope * (y - means[1] if times_y else x - means[0]))[None]


class Predictors:
    """The first copy to be built sets `scaling`, each line's centre and multiplier, for all.

    `ready` are the lines of an earlier copy with the same filling, if they were kept.
    """

    def __init__(
        self,
        layout: Layout,
        filling: Filling,
        scaling: Array | None = None,
        ready: Array | None = None,
    ) -> None:
        self.layout, self._filling = layout, filling
        self.lines = np.zeros((layout.width + _GUIDES_LINES, len(layout.rows)), dtype=np.float32)
        self.scaling = np.empty((2, layout.width, 1)) if scaling is None else scaling
        self._singles = {
            placed.block.factors[0]: placed.lines
            for placed in layout.placed
            if placed.block == Block(placed.block.factors[:1])
        }
        if ready is not None:
            self.lines[:] = ready
            return
        for placed in layout.placed:
            raw = self._raw(placed.block, slice(None))
            if scaling is None:
                self.scaling[:, placed.lines, 0] = _scaling(placed.block, raw)
            self._store(placed, slice(None), raw)

    def events(self) -> Events:
        """The outcome in its own units, if it is a count or a survival time."""
        layout = self.layout
        if layout.spell:
            return _failures(layout.spell, self._filling, layout.rows)
        if layout.outcome is None or not layout.outcome_is_count:
            return Events(np.zeros(0))
        return Events(np.maximum(self._filling.numbers(layout.outcome.name, layout.rows), 0))

    def _raw(self, block: Block, at: Index) -> Array:
        first, layout = block.factors[0], self.layout
        if block == Block((first,)):
            values = self._filling.numbers(first.name, layout.rows[at])
            return factor_columns(first.form, values, layout.bases[first])
        parts = [self.lines[self._singles[factor], at] for factor in block.factors]
        if block.across == "row":
            found = parts[0]
            for part in parts[1:]:
                found = (found[:, None] * part).reshape(len(found) * len(part), -1)
            return found
        codes = layout.strata if block.across == "stratum" else layout.clusters
        assert codes is not None
        if len(parts) == 1:
            return _mates_mean(parts[0], codes)
        return _slope_times(parts[0][0], parts[1][0], codes, block.across == "slope_y")

    def _store(self, placed: Placed, at: Index, raw: Array) -> None:
        centre, multiplier = self.scaling[:, placed.lines]
        standard = (raw - centre) * multiplier
        # A blank that is to stay one counts as the mean, beside a line that tells who has it.
        standard[np.isnan(standard)] = 0
        self.lines[placed.lines, at] = standard

    def refresh(self, changed: frozenset[str], at: Integers) -> None:
        """Follow a change of some sources in some of the group's rows."""
        for placed in self.layout.placed:
            if placed.watches & changed:
                # A generated column, such as a quantile group, may move in other rows too.
                in_file = all(f.name in self._filling.table.columns for f in placed.block.factors)
                where = at if in_file and placed.block.across == "row" else slice(None)
                self._store(placed, where, self._raw(placed.block, where))


def _scaling(block: Block, raw: Array) -> Array:
    found = np.zeros((2, len(raw)))
    for position, line in enumerate(raw):
        known = line[~np.isnan(line)].astype(float)
        if len(known) and np.ptp(known) > 1e-12 * np.abs(known).max():
            sd = float(known.std())
            if block.across == "row" and len(block.factors) > 1:
                sd = max(sd, 1.0)
            elif block.across != "row" or block.factors[0].form in ("levels", "heap", "seen"):
                sd = max(sd, _LEAST_INDICATOR_SD)
            found[:, position] = known.mean(), 1 / sd
    return found
