"""A linear model with a random intercept and slopes for one grouping, by ML or REML."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ...errors import Doubt, EstimationError
from ...inference.fit import Fit
from ...inference.predicting.predictor import OutcomePredictor, Predictor
from ...inference.sandwich import sandwich
from ...numerics.arrays import Array, Mask
from ...numerics.linalg import COLLINEAR, block_diagonal, independent_columns, inverse
from ...numerics.newton import Maximum, maximise
from ...numerics.random_effects import Groups, Likelihood, Structure
from ...outcomes.linear import Linear
from ...phrases import listed
from ...request.records import Variance
from ...results.facts import Details
from ...results.records import Estimates, Test, chi_squared, estimates_from
from ...results.terms import SIGMA, TermRecord
from ...sample.blocks import Block, Sample
from ...sample.columns.design_matrix import unscaling
from .mixed_rows import GroupedRows

# A random effect that adds less than this to an outcome, in units of sigma, is none.
_NONE = 1e-5
# With fewer groups the likelihood may have several maxima, and z is too bold.
_FEW_GROUPS = 30
# Of a search that only gives another its start.
_ROUGH_STEPS = 20


def _require_identified(groups: Groups, structure: Structure, grouped: GroupedRows) -> None:
    if not groups.is_identified(structure):
        slopes = list(grouped.effects)[1:]
        raise EstimationError(
            f"The groups of {grouped.group} have too few rows, or {listed(slopes, 4, 'or')} varies "
            "too little within them, to tell the variances apart. Use fewer terms in --random."
            if slopes
            else f"Each group of {grouped.group} has one row, so its effect cannot be told from "
            "the error. Check --group, or use 'probitmiss regress'."
        )
    rest, last = groups.rest, len(groups.rest) - 1
    varying = [i for i, squares in enumerate(np.diag(rest)) if squares > COLLINEAR * groups.size]
    has_room = (groups.sizes > groups.r.any(axis=2).sum(axis=1)).any()
    if has_room and last not in independent_columns(rest, varying)[0]:
        raise EstimationError(
            f"{grouped.design.y.name} is constant or fitted exactly within each group of "
            f"{grouped.group}, so sigma is zero. Use 'probitmiss regress' on one row of each."
        )


def _highest(groups: Groups, structure: Structure, reml: bool, iterate: int | None) -> Maximum:
    def climb(start: Array) -> Maximum:
        return maximise(
            lambda theta: Likelihood(groups, structure, theta, reml).profiled(),
            start,
            groups.size,
            iterate,
        )

    found = [climb(start) for start in (0.4 * structure.unit, *structure.starts)]
    if (
        not found[0].converged
        or len(groups.sizes) < _FEW_GROUPS
        or min(abs(found[0].point)) < _NONE
    ):
        found += [climb(scale * structure.unit) for scale in (3.0, 0.05)]
    # Rounding error must not prefer a search that stopped short.
    return max(found, key=lambda maximum: maximum.value + 1e-6 * maximum.converged)


def _structure(groups: Groups, basis: Array, covariance: str) -> Structure:
    free = Structure.unstructured(len(basis))
    if covariance == "unstructured":
        return free
    root = free.root(_highest(groups, free, False, _ROUGH_STEPS).point)
    return Structure.independent(basis, root)


class _Components:
    """The standard deviations, correlations and sigma, in the data's units."""

    def __init__(self, at: Likelihood, names: Sequence[str], basis: Array, scale: float) -> None:
        sigma = scale * np.sqrt(at.sigma2)
        root, changes = sigma * basis.T @ at.root, sigma**2 * basis.T @ at.changes @ basis
        covariance = root @ root.T
        # In theta and log sigma.
        changes = np.array([*changes, 2 * covariance])
        sd = np.sqrt(np.diag(covariance))
        is_zero = sd < _NONE * sigma * np.linalg.norm(basis, axis=0)
        sd[is_zero] = np.nan
        has_correlations = len(at.changes) > len(names)
        pairs = list(combinations(range(len(names)), 2)) if has_correlations else []
        i, j = np.array(pairs, dtype=int).reshape(-1, 2).T
        correlations, in_log_sd = (
            covariance[i, j] / sd[i] / sd[j],
            np.einsum("kii->ki", changes) / sd**2 / 2,
        )
        in_correlations = changes[:, i, j] / sd[i] / sd[j] - correlations * (
            in_log_sd[:, i] + in_log_sd[:, j]
        )
        self.is_singular = bool(pairs and np.linalg.svd(at.root, compute_uv=False)[-1] < _NONE)
        is_perfect = self.is_singular & (1 - np.abs(correlations) < 1e-9)
        self.records = [
            *(TermRecord(f"/sd:{name}", "group_spread") for name in names),
            *(TermRecord(f"/corr:{names[a]}:{names[b]}", "group_correlation") for a, b in pairs),
            SIGMA,
        ]
        correlations[is_perfect] = np.sign(correlations[is_perfect])
        self.values = np.r_[np.nan_to_num(sd), correlations, sigma]
        self.on_boundary: Mask = np.r_[is_zero, is_perfect | np.isnan(correlations), False]
        in_sigma = sigma * np.eye(len(changes))[-1]
        self.slopes = np.nan_to_num(np.c_[in_log_sd * sd, in_correlations, in_sigma].T)

    def doubts(self) -> Iterator[Doubt]:
        ends = [
            (record, value)
            for record, value, is_end in zip(
                self.records, self.values, self.on_boundary, strict=True
            )
            if is_end and not np.isnan(value)
        ]
        if zero := [record.name for record, _ in ends if record.kind == "group_spread"]:
            simpler = "use fewer terms in --random" if len(self.records) > 2 else "use regress"
            yield Doubt(
                "variance_at_zero",
                f"The estimate of {listed(zero)} is zero, and has no standard error: the groups "
                f"differ no more than chance would make them. Keep the fit, or {simpler}.",
            )
        elif self.is_singular:
            perfect = listed(f"{record.name} is {value:.0f}" for record, value in ends)
            yield Doubt(
                "correlation_at_one",
                f"One random effect is a combination of the others{f' ({perfect})' * bool(ends)}, "
                "as often with few groups or a slope that hardly varies. The errors of the "
                "standard deviations and correlations are then unreliable. Use fewer terms in "
                "--random.",
            )


def _estimates(sample: Sample, b: Array, components: _Components, variance: Array) -> Estimates:
    regressors = sample.design.at(sample.design.R)
    matrix, shift = unscaling(regressors, sample.design.y)
    slopes = block_diagonal(matrix, components.slopes)
    vcov, ends = slopes @ variance @ slopes.T, np.r_[np.zeros(len(b), bool), components.on_boundary]
    vcov[ends] = vcov[:, ends] = np.nan
    records = [*(column.record for column in regressors), *components.records]
    return estimates_from(records, np.r_[matrix @ b + shift, components.values], vcov)


def _variance(
    sample: Sample, errors: Variance, grouped: GroupedRows, at: Likelihood, left: Array
) -> Array:
    """Of b, theta and log sigma. As in Stata and R, the information has no part that joins b to
    the others, where its expectation is zero."""
    information = -at.with_sigma()[2]
    if errors.point_only:
        return block_diagonal(at.sigma2 * at.bread, 0 * information)
    bread = block_diagonal(at.sigma2 * at.bread, inverse(information, "The information matrix"))
    if not errors.robust:
        return bread
    influence = bread @ at.scores(left, grouped.codes, grouped.repeats)
    one = grouped.rows.take(grouped.one)
    as_rows = Block(influence, True, one.row, grouped.weight, one.cluster)
    return sandwich(sample.with_blocks([as_rows]), lambda rows: rows.data)


def _against_ols(at: Likelihood, value: float) -> Test:
    """Zero is the edge of a variance's range, which for a single one halves the p-value."""
    count = len(at.changes)
    null = Likelihood(at.groups, at.structure, np.zeros(count), at.reml).with_sigma()[0]
    test = chi_squared(statistic := max(2 * (value - null), 0), count)
    if count > 1:
        return test
    return replace(test, p_value=(test.p_value or 0) / 2 if statistic > 1e-8 else 1.0)


def _log_units(sample: Sample, at: Likelihood) -> float:
    """What the scaling of the stored columns has added to the log likelihood."""
    scales = [column.scale for column in sample.design.at(sample.design.R)]
    return float(at.df * np.log(sample.design.y.scale) + at.reml * np.log(scales).sum())


def _of_few_groups(grouped: GroupedRows, errors: Variance, reml: bool) -> Iterator[Doubt]:
    if errors.kind == "oim" and (count := len(grouped.one)) < _FEW_GROUPS:
        yield Doubt(
            "few_groups",
            f"With only {count} groups, the intervals are too narrow for the standard deviations "
            "and for any term that varies between groups or has a random slope. "
            + ("Report them as rough." if reml else "--reml helps."),
        )


def mixed(
    sample: Sample,
    errors: Variance,
    *,
    random: Sequence[str] = (),
    covariance: str = "unstructured",
    reml: bool = False,
    iterate: int | None = None,
) -> Fit:
    used = sample.map(lambda rows: [rows] * rows.complete)
    grouped = GroupedRows(used, random)
    z, basis = grouped.orthonormal()
    # The gathered rows are this fit's own copy.
    left = grouped.rows.data
    groups = Groups.taken_from(left, z, grouped.codes, grouped.repeats, grouped.weight)
    structure = _structure(groups, basis, covariance)
    _require_identified(groups, structure, grouped)
    maximum = _highest(groups, structure, reml, iterate).require("The mixed model")
    at = Likelihood(groups, structure, maximum.point, reml)
    components = _Components(at, list(grouped.effects), basis, sample.design.y.scale)
    if errors.point_only:
        # A draw in which a correlation is undefined must not spoil its variance over the others.
        components.values = np.nan_to_num(components.values)
    variance = _variance(used, errors, grouped, at, left)
    of_b = variance[: len(at.b), : len(at.b)]

    def predictors() -> list[Predictor]:
        theta = np.r_[at.b, np.log(at.sigma2) / 2]
        return [OutcomePredictor(used, theta, np.pad(of_b, (0, 1)), Linear(sample.design))]

    sizes = {"smallest": int(groups.sizes.min()), "largest": int(groups.sizes.max())}
    return Fit(
        _estimates(sample, at.b, components, variance),
        tests={"random": _against_ols(at, maximum.value)} if errors.kind == "oim" else {},
        log_likelihood=maximum.value - _log_units(sample, at),
        convergence=maximum.report(),
        details=Details(
            counts={"groups": len(groups.sizes), **sizes},
            settings={"group": grouped.group, "criterion": "REML" if reml else "ML"},
        ),
        warnings=[*components.doubts(), *_of_few_groups(grouped, errors, reml)],
        predictors=predictors,
    )
