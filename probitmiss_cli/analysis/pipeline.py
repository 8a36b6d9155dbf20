"""From a sample to a result: check it, estimate, and add what any estimator can have."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from .. import progress
from ..diagnostics.sample_sizes import of_clusters
from ..errors import EstimationError, UsageError
from ..inference.bootstrap import bootstrapped
from ..inference.fit import Fit
from ..inference.reference import degrees_of_freedom, with_t
from ..readers.base import Reader
from ..request.reading import Reading
from ..request.records import Variance
from ..request.resolution import Request
from ..results.records import Result
from ..sample.blocks import Rows, Sample
from ..sample.design_matrix import Design, Part, Regressor
from ..sample.factor_expansion import regressor
from ..version import __version__
from .binding import bound
from .loading import Loaded, load_each


def _with_extras(fit: Fit, options: Mapping[str, Any]) -> Fit:
    blocks = dict(fit.blocks)
    if "first" in options:
        from ..inference.w_equations import first_equations

        assert fit.w_equations is not None
        blocks["first"] = first_equations(fit.w_equations())
    if "margins" in options:
        from ..inference.margins import average_marginal_effects
        from ..inference.pooling import pooled

        assert fit.models is not None
        blocks["margins"] = pooled([average_marginal_effects(model) for model in fit.models()])
    return replace(fit, blocks=blocks)


def _fit(sample: Sample, request: Request, options: Mapping[str, Any]) -> Fit:
    def run(rows: Sample, variance: Variance, **restart: Any) -> Fit:
        estimator = bound("estimators", request.method.estimator, options)
        return _with_extras(estimator(rows, variance, **restart), options)

    try:
        fit = run(sample, request.variance)
    except np.linalg.LinAlgError as error:
        raise EstimationError(
            f"The model cannot be estimated on these data ({error}). Look for nearly collinear "
            "terms, or a term that fits a few rows exactly."
        ) from error
    if request.variance.kind == "bootstrap" and not fit.details.get("boundary"):
        return bootstrapped(fit, partial(run, **fit.restart), sample, request.variance)
    return fit


def _with_references(fit: Fit, sample: Sample) -> Fit:
    if sample.df is None:
        return fit
    of_complete_rows = degrees_of_freedom(sample, any_pattern=False)
    blocks = {
        name: with_t(block, of_complete_rows if name == "complete_case" else sample.df)
        for name, block in fit.blocks.items()
    }
    return replace(fit, estimates=with_t(fit.estimates, sample.df), blocks=blocks)


def estimate(loaded: Loaded, request: Request) -> Result:
    sample, account, options = loaded.sample, loaded.account, dict(request.options)
    if not request.model.aux:
        sample = sample.without_columns(range(sample.design.X.stop, sample.design.S.stop))
    notes, before = list(account.notes), sample.design
    with progress.task("Fitting"):
        if request.command.outcome:
            options["outcome"] = bound("outcomes", request.command.outcome, options)(before)
        checked = bound("estimators", request.method.check, options)(sample, notes)
        if "first" in options and not checked.design.w:
            raise UsageError("--first shows the equations of the -w terms, and there are none.")
        any_pattern = request.method.needs_values
        checked = replace(checked, df=degrees_of_freedom(checked, any_pattern))
        fit = _with_references(_fit(checked, request, options), checked)
    warnings = (*fit.warnings, *of_clusters(checked, any_pattern))
    facts = dict(account.facts)
    if trimmed := sample.count() - checked.count():
        facts["dropped"] = {**facts["dropped"], "at the ends of the series": trimmed}
    kept = {column.name for column in checked.design.columns}
    if omitted := [column.name for column in before.columns if column.name not in kept]:
        facts["omitted"] = omitted
    if checked.n_clusters is not None:
        facts["n_clusters_complete"] = checked.clusters_among(Rows.COMPLETE)
    if request.command.expects_w or (request.names_w and checked.design.w_variables):
        facts["partially_missing"] = list(checked.design.w_variables)
    if checked.design.auxiliary_w:
        facts["auxiliary_with_gaps"] = list(checked.design.auxiliary_w)
    notes += [*fit.notes, *_closing_notes(checked, request, omitted)]
    labelled = _labelled(checked.design)
    return Result(
        command=request.command.name,
        method=request.method.name,
        depvar=account.depvar,
        vce=str(request.variance.kind),
        n=checked.count(),
        n_complete=checked.count(Rows.COMPLETE),
        n_dropped=sum(facts["dropped"].values()),
        log_likelihood=None if fit.log_likelihood is None else float(fit.log_likelihood),
        estimates=fit.estimates,
        **fit.blocks,
        tests=fit.tests,
        level=request.level,
        sample=facts,
        details=fit.details,
        convergence=fit.convergence,
        labels={c.name: c.label for c in labelled if c.label != c.name},
        variable_labels={c.name: c.long_label for c in labelled if c.long_label != c.name},
        notes=tuple(dict.fromkeys([*notes, *(doubt.text for doubt in warnings)])),
        warnings=warnings,
        provenance={
            "version": __version__,
            "data_sha256": account.sha256,
            "options": _options(request, loaded.reading),
        },
    )


def _closing_notes(sample: Sample, request: Request, omitted: list[str]) -> list[str]:
    notes = []
    models_w = request.names_w and request.method.name not in ("complete", "dummy")
    if models_w and not sample.design.constant and sample.count(Rows.INCOMPLETE):
        notes.append("--noconstant also takes the constant out of the equations that predict W.")
    if "margins" in request.options and any("#" in name for name in omitted):
        notes.append("The marginal effects take the omitted interactions to be zero.")
    return notes


def _labelled(design: Design) -> list[Regressor]:
    """Every column, and every level and variable that a marginal effect may name."""
    parts = [Part(name, level) for name, f in design.factors.items() for level in f.levels]
    parts += [Part(name) for name in design.variable_labels]
    singles = [regressor((part,), design.factors, design.variable_labels) for part in parts]
    return [column for column in (*design.columns, *singles) if column.parts]


def _options(request: Request, reading: Reading) -> dict[str, object]:
    """What differs from the defaults, under the names of the flags. It holds no file's path."""
    flags = {"where": "if", "rows": "in"}
    options = {
        flags.get(field.name, field.name): getattr(record, field.name)
        for record in (request.model, reading)
        for field in fields(record)
        if getattr(record, field.name) != field.default
    }
    options |= {"method": request.method.name} if request.method.name != "efficient" else {}
    options |= {"vce": request.variance.kind}
    options |= {"level": request.level} if request.level != 95 else {}
    return options | {k: v for k, v in request.options.items() if k != "scheduler"}


def compare(
    reader: Reader, reading: Reading, requests: Sequence[Request], all_or_none: bool
) -> tuple[list[Result], list[str]]:
    """The results of several methods on one sample, and notes on those that failed."""
    results, failures = [], []
    for request, loaded in zip(requests, load_each(reader, reading, requests), strict=True):
        try:
            results.append(estimate(loaded, request))
        except (EstimationError, UsageError) as error:
            if all_or_none:
                raise type(error)(f"Method {request.method.name}: {error}") from error
            failures.append((request.method.name, error))
    if len(results) < min(2, len(requests)):
        raise failures[0][1]
    return results, [f"Method {method} is left out. {error}" for method, error in failures]
