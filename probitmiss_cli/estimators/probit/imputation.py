"""Proper multiple imputation by chained equations, pooled by Rubin's rules."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ... import progress
from ...errors import DataError, EstimationError
from ...inference.fit import Fit
from ...joint.w_model import CovariateModel
from ...numerics.arrays import Array, Mask
from ...numerics.linalg import independent_columns, regression, whitener
from ...numerics.multinomial import logit_hessian, logit_rows
from ...numerics.newton import Evaluation, maximise
from ...phrases import listed
from ...request import limits
from ...request.records import DEFAULT_IMPUTATIONS, Settings
from ...results.records import Estimates, estimates_from
from ...sample.blocks import Block, Rows, Sample
from .complete import complete, optional_complete_case

_SWEEPS = 10
# A weak normal prior, so that a category that some rows never take gets a finite logit.
_PRIOR_PRECISION = 0.04


def _normal_draws(x: Array, values: Array, seen: Mask, random: np.random.Generator) -> Array:
    """From the posterior predictive distribution of a regression with a flat prior."""
    lines = np.vstack([x, values])[:, seen]
    cross, df = lines @ lines.T, int(seen.sum()) - len(x)
    if df < 1:
        raise EstimationError("Too few rows have a W to impute it from. Use fewer terms.")
    coefficients, _, squares = regression(cross, slice(-1), slice(-1, None))
    sd = np.sqrt(max(squares.item(), 0.0) / random.chisquare(df))
    drawn = coefficients[:, 0] + sd * random.standard_normal(len(x)) @ whitener(cross[:-1, :-1])
    return drawn @ x[:, ~seen] + sd * random.standard_normal(int((~seen).sum()))


def _category_draws(x: Array, chosen: Array, seen: Mask, random: np.random.Generator) -> Array:
    """Indicators from a logit whose coefficients come from their approximate posterior."""
    known, chosen = x[:, seen], chosen[:, seen]

    def objective(point: Array) -> Evaluation:
        log_p, probabilities = logit_rows(point.reshape(len(chosen), -1) @ known, chosen)
        return (
            float(log_p.sum() - _PRIOR_PRECISION * point @ point / 2),
            ((chosen - probabilities) @ known.T).ravel() - _PRIOR_PRECISION * point,
            logit_hessian(known, probabilities, 1.0) - _PRIOR_PRECISION * np.eye(len(point)),
        )

    mode = maximise(objective, np.zeros(len(chosen) * len(x)), known.shape[1])
    mode.require("The imputation model")
    drawn = mode.point + random.standard_normal(len(mode.point)) @ whitener(-mode.hessian)
    indices = drawn.reshape(len(chosen), -1) @ x[:, ~seen]
    reached = np.cumsum(logit_rows(indices, np.zeros(1))[1], axis=0) > random.random(
        indices.shape[1]
    )
    return np.diff(reached.astype(float), axis=0, prepend=0)


def _completed(
    rows: Block, model: CovariateModel, count: int, random: np.random.Generator
) -> Iterator[Block]:
    """Each imputation is its own chain, started from draws of the observed values."""
    design = model.design
    lines = {w.name: w.standardised(rows.values[w.name])[None] for w in model.continuous}
    levels = {d.name: np.array(d.levels) for d in model.discrete}
    lines |= {n: (rows.values[n] == v[1:, None]).astype(float) for n, v in levels.items()}
    seen = {name: ~np.isnan(rows.values[name]) for name in lines}
    with_gaps = [name for name in lines if not seen[name].all()]
    fixed = np.vstack([np.ones(len(rows.y)), rows.data[design.S], rows.y])
    for _ in range(count):
        for name in with_gaps:
            donors = random.choice(np.flatnonzero(seen[name]), int((~seen[name]).sum()))
            lines[name][:, ~seen[name]] = lines[name][:, donors]
        for name in with_gaps * (_SWEEPS if len(with_gaps) > 1 else 1):
            x = np.vstack([fixed, *(other for key, other in lines.items() if key != name)])
            known = x[:, seen[name]]
            x = x[independent_columns(known @ known.T, range(len(x)))[0]]
            draw = _category_draws if name in levels else _normal_draws
            lines[name][:, ~seen[name]] = draw(x, lines[name], seen[name], random)
        values = dict(rows.values)
        values |= {w.name: w.centre + w.scale * lines[w.name][0] for w in model.continuous}
        for name, options in levels.items():
            values[name] = options[(np.arange(1, len(options)) @ lines[name]).astype(int)]
        data = rows.data.copy()
        data[design.W] = [w.standardised(w.raw(values)) for w in design.w]
        yield replace(rows, data=data, complete=True, values=values)


def rubins_rules(fits: Sequence[Estimates]) -> Estimates:
    count, coefficients = len(fits), np.array([fit.coef for fit in fits])
    within = np.mean([fit.vcov for fit in fits], axis=0)
    between = (1 + 1 / count) * np.atleast_2d(np.cov(coefficients.T))
    share = np.maximum(np.diag(between) / np.diag(within + between), 1e-8)
    df = (count - 1) / share**2
    return estimates_from(fits[0].terms, coefficients.mean(axis=0), within + between, df)


def multiple_imputation(sample: Sample, settings: Settings) -> Fit:
    if not sample.count(Rows.INCOMPLETE):
        return complete(sample, settings)
    rows = sample.gathered()
    if rows.weight is not None:
        if sample.count() > max(limits.EXPANDED_ROWS, len(rows.row)):
            raise DataError(
                f"--method mi must impute each of the {sample.count():,} repeated rows; the limit "
                f"is {limits.EXPANDED_ROWS:,}. Use --method ml."
            )
        repeats = np.repeat(np.arange(len(rows.row)), rows.weight.astype(int))
        rows = replace(rows, weight=None).take(repeats)
    notes: list[str] = []
    blocks = optional_complete_case(sample, settings, notes)[0]
    count, fits = settings.imputations or DEFAULT_IMPUTATIONS, []
    random = np.random.default_rng(settings.seed_or_default)
    with progress.task("Imputing", count) as task:
        for block in _completed(rows, CovariateModel.of_variables(sample), count, random):
            fits.append(complete(sample.with_blocks([block]), settings))
            task.done += 1
    if settings.margins:
        blocks["margins"] = rubins_rules([fit.blocks["margins"] for fit in fits])
    if products := [w.name for w in sample.design.w if len(w.parts) > 1]:
        notes.append(
            f"{listed(products)} is computed from the imputed values, but the imputation model "
            "does not allow for it, which biases its coefficient towards zero."
        )
    details = {"imputations": count, "seed": settings.seed_or_default}
    return Fit(rubins_rules([fit.estimates for fit in fits]), blocks, details=details, notes=notes)
