"""OLS with fixed effects, which are taken out of every column rather than estimated."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ...diagnostics.complete_rows import of_conventional_variance
from ...errors import Doubt, EstimationError, UsageError
from ...inference.fit import Fit
from ...inference.predicting.predictor import OutcomePredictor, Predictor
from ...inference.reference import with_t
from ...inference.sandwich import sandwich
from ...numerics.absorption import DIRECT_LEVELS, Absorber, codes_of, is_nested, singletons
from ...numerics.arrays import Array, Integers, Mask
from ...numerics.linalg import COLLINEAR, independent_columns, regression
from ...numerics.normal import LOG_ROOT_TWO_PI
from ...outcomes.linear import Linear
from ...phrases import counted, listed
from ...request.records import Variance
from ...results.facts import Details
from ...sample.blocks import Block, Rows, Sample
from ...sample.columns.design_matrix import Omitted
from ...sample.storage.parts import DerivedParts, LocalParts
from .least_squares import Ols, corrected_influence, outcome_estimates

# The keys of a row's leverage and of its effects among a block's values. No column can have them.
_LEVERAGE, _EFFECT = " leverage", " effect"
# Standard errors that are off by more than this share draw a warning.
_TOLERATED = 0.05


class _Panel:
    """The complete rows, and their levels in each set of effects."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.names = sample, sample.design.lines["absorb"]
        self.blocks = list(sample.each(lambda rows: rows, Rows.COMPLETE))
        if not self.blocks:
            lacking = listed(sample.design.w_variables, conjunction="or")
            raise EstimationError(f"Every row lacks {lacking}. Use fewer terms.")
        edges = accumulate((len(rows.row) for rows in self.blocks), initial=0)
        self.spans = [slice(*ends) for ends in pairwise(edges)]
        self.weight = np.concatenate([b.weighted(np.ones(len(b.row))) for b in self.blocks])
        self.groupings = [
            codes_of(np.concatenate([rows.values[name] for rows in self.blocks]))
            for name in self.names
        ]
        self.described = f"the effects of {listed(self.names)}"

    def derived(self, make: Callable[[Block, slice], Block]) -> Sample:
        """The rows as `make` turns each block and its span. A kept copy would double the memory."""
        placed = LocalParts(zip(self.blocks, self.spans, strict=True))
        return replace(self.sample, blocks=DerivedParts(placed, lambda pair: make(*pair)))

    def remover(
        self, absorber: Absorber, means: Array | float = 0.0
    ) -> Callable[[Block, slice], Block]:
        """What takes the effects out of a block, and leaves its columns with these `means`."""
        effects = absorber.effects([rows.data for rows in self.blocks])
        effects[absorber.n_others :] -= means
        return lambda rows, at: replace(rows, data=rows.data - absorber.fitted(effects, at).T)

    def absorbed(self, squares: Array) -> Mask:
        """The columns that the effects leave nothing of, given what they leave of the squares."""
        return squares <= COLLINEAR * np.diag(self.sample.cross(Rows.COMPLETE))

    @cached_property
    def nested(self) -> list[Integers]:
        """The sets whose every level lies inside one cluster."""
        clusters = [rows.cluster for rows in self.blocks if rows.cluster is not None]
        if not clusters:
            return []
        cluster = np.concatenate(clusters)
        return [codes for codes in self.groupings if is_nested(codes, cluster)]


def _without_singletons(panel: _Panel, notes: list[str]) -> _Panel:
    """They say nothing of any slope, yet would count as rows and clusters."""
    sample = panel.sample
    counts = np.ones(len(panel.weight)) if sample.sampling_weights else panel.weight
    if not (alone := singletons(panel.groupings, counts)).any():
        return panel
    levels = f"a level of {listed(panel.names, conjunction='or')}"
    if alone.all():
        raise EstimationError(
            f"Every row is alone in {levels}, so the effects fit them all. Absorb a column whose "
            "values repeat."
        )
    notes.append(f"Left out as singletons: {counted(alone.sum(), 'row')} alone in {levels}.")
    blocks = [rows.take(~alone[at]) for rows, at in zip(panel.blocks, panel.spans, strict=True)]
    blocks += sample.each(lambda rows: rows, Rows.INCOMPLETE)
    # The units of a survey stay in its design, as under --subpop.
    if sample.n_clusters is not None and not sample.survey:
        left = np.unique(np.concatenate([np.asarray(rows.cluster) for rows in blocks]))
        blocks = [replace(b, cluster=np.searchsorted(left, np.asarray(b.cluster))) for b in blocks]
        sample = replace(sample, n_clusters=len(left))
    return _Panel(sample.with_blocks(blocks))


def check(sample: Sample, notes: list[str]) -> Sample:
    """Without singletons, and without the terms that the effects leave nothing of."""
    panel = _without_singletons(_Panel(sample), notes)
    sample, design = panel.sample, sample.design
    absorber = Absorber(panel.groupings, panel.weight)
    cross = panel.derived(panel.remover(absorber)).cross(Rows.ALL)
    gone = panel.absorbed(np.diag(cross))
    cross[gone] = cross[:, gone] = 0
    kept, dependent = independent_columns(cross, range(design.R.stop - 1))
    if (count := sample.count(Rows.COMPLETE)) <= (fitted := absorber.rank + len(kept)):
        raise EstimationError(
            f"Too few rows: {count:,} for {fitted:,} coefficients and effects. Use fewer terms, "
            "or absorb coarser sets."
        )
    if not cross[-1, -1]:
        raise EstimationError(
            f"{design.y.name} does not vary apart from {panel.described}, so nothing is left to "
            "explain. Leave out --absorb, or absorb a coarser set."
        )
    omitted, others = [], np.array(kept, dtype=int)
    for column in dependent:
        weights = regression(cross, others, np.array([column]))[0][:, 0]
        pairs = zip(design.at(others), weights.tolist(), strict=True)
        partners = tuple(pair for pair in pairs if abs(pair[1]) > 1e-7)
        omitted.append(Omitted(design.columns[column], partners))
    if absorbed := [each.column.name for each in omitted if not each.partners]:
        notes.append(f"Omitted, as {panel.described} absorb them: {listed(absorbed)}.")
    notes += (
        f"{each.column.name} is omitted because of collinearity with "
        f"{listed((partner.name for partner, _ in each.partners), 4)}, given {panel.described}."
        for each in omitted
        if each.partners
    )
    return sample.without_columns(dependent, omitted)


def _unnested(panel: _Panel, absorber: Absorber) -> int:
    """The effects that cost a robust variance degrees of freedom, beside the constant. One that
    lies inside a cluster costs none, as the cluster's total does not depend on it."""
    nested = panel.nested
    if len(nested) == len(panel.groupings):
        return 0
    return absorber.rank - (Absorber(nested, panel.weight).rank if nested else 1)


def _variance(within: Sample, errors: Variance, ols: Ols, unnested: int) -> Array:
    if not errors.robust:
        return ols.variance
    corrected = corrected_influence(within, errors, ols, lambda rows: rows.values[_LEVERAGE])

    def influence(rows: Block) -> Array:
        lines = corrected(rows)
        lines[-1] += rows.values.get(_EFFECT, 0) / within.size()
        return lines

    variance, n = sandwich(within, influence, small_sample=False), within.count()
    if errors.kind == "cluster" and not within.survey:
        return variance * (n - 1) / (n - len(ols.b) - unnested)
    return variance


def _doubts(within: Sample, errors: Variance, ols: Ols, unnested: int) -> Iterator[Doubt]:
    if errors.kind == "oim":
        influence = corrected_influence(within, Variance("hc1"), ols)
        yield from of_conventional_variance(within, influence, ols.variance, "hc1, or --cluster")
    allows = errors.kind in ("oim", "hc1", "hc3", "cluster") and not within.survey
    if not allows and 1 - np.sqrt(1 - (share := unnested / within.count())) > _TOLERATED:
        way_out = "Add --cluster with the absorbed column, or use --vce hc1"
        if within.survey or within.replicates:
            way_out = "Absorb effects that lie inside the sampling units, or coarser ones"
        yield Doubt(
            "effects_uncounted",
            f"The absorbed effects use up {share:.0%} of the rows, and these standard errors make "
            f"no allowance for that, so they may be far off. {way_out}.",
        )


def _notes(panel: _Panel, absorber: Absorber, predicts: bool) -> Iterator[str]:
    if not absorber.has_exact_rank:
        yield (
            "With three or more large sets, the effects are counted pair by pair. That may count "
            "a few too many, and make the standard errors slightly too large."
        )
    if predicts:
        yield (
            f"Predictions are Xb with {panel.described} at their mean, as Stata's xb is."
            + " Their errors, unlike the constant's, include that of this mean."
            * bool(panel.nested)
        )


def fit(sample: Sample, errors: Variance, predicts: bool) -> Fit:
    """As in Stata's areg, the constant makes the fit pass through the means."""
    panel, design = _Panel(sample), sample.design
    absorber = Absorber(panel.groupings, panel.weight)
    if errors.kind == "hc3" and not absorber.is_direct:
        raise UsageError(
            f"--vce hc3 takes at most {DIRECT_LEVELS:,} absorbed levels beside those of the "
            f"largest set, and there are {absorber.n_others:,}. Use --vce hc1 or --cluster."
        )
    size = sample.size(Rows.COMPLETE)
    means = sample.total(lambda rows: rows.sum(rows.data), Rows.COMPLETE) / size
    without_effects = panel.remover(absorber, means)
    leverage = {_LEVERAGE: absorber.leverage()} if errors.kind == "hc3" else {}

    def with_leverage(rows: Block, at: slice) -> Block:
        return replace(without_effects(rows, at), values={k: v[at] for k, v in leverage.items()})

    within = panel.derived(with_leverage)
    inside = np.diag(within.cross(Rows.ALL)) - size * means**2
    # The check has seen to the whole sample, but a resample may lack the rows that vary.
    gone = np.setdiff1d(np.flatnonzero(panel.absorbed(inside)), design.R.stop - 1)
    if names := [column.name for column in design.at(gone)]:
        raise EstimationError(f"Nothing is left of {listed(names)} apart from {panel.described}.")
    # A bootstrap draw needs no degrees of freedom, and its weights may not count rows.
    ols = Ols(within, Rows.ALL, design.R, 0 if errors.point_only else absorber.rank - 1)
    unnested = 0 if errors.point_only else _unnested(panel, absorber)
    variance, log_sigma = _variance(within, errors, ols, unnested), np.log(ols.squares / size) / 2
    estimates = with_t(outcome_estimates(sample, ols.b, variance), ols.df)

    def with_effect(whole: Block, at: slice) -> Block:
        rows = without_effects(whole, at)
        return replace(rows, values={_EFFECT: ols.residuals(whole) - ols.residuals(rows)})

    def predictors() -> list[Predictor]:
        theta, used = np.r_[ols.b, log_sigma], sample.with_blocks(panel.blocks)
        own = variance
        if panel.nested:
            # Every cluster's residuals add up to zero, so the mean would seem to have no error.
            own = _variance(panel.derived(with_effect), errors, ols, unnested)
        return [OutcomePredictor(used, theta, np.pad(own, (0, 1)), Linear(design))]

    total = sample.cross(Rows.COMPLETE)[-1, -1] - size * means[-1] ** 2
    levels = {n: int(g.max()) + 1 for n, g in zip(panel.names, panel.groupings, strict=True)}
    return Fit(
        estimates,
        {"complete_case": estimates},
        details=Details(counts=levels, r2_within=float(1 - ols.squares / inside[-1])),
        notes=list(_notes(panel, absorber, predicts)),
        warnings=[] if errors.point_only else list(_doubts(within, errors, ols, unnested)),
        r2=float(1 - ols.squares / total),
        parameters=len(ols.b) + absorber.rank - 1,
        gaussian=-size * (LOG_ROOT_TWO_PI + 0.5 + log_sigma + np.log(design.y.scale)),
        predictors=predictors,
    )
