"""The Result of a fit: its estimates, with an account of the sample and of the request."""

from dataclasses import fields
from typing import Any, cast

import numpy as np

from ..diagnostics.generated import of_generated
from ..diagnostics.sample_sizes import of_clusters
from ..inference.fit import NOTHING_IS_MISSING, Fit
from ..inference.fit_statistics import fit_statistics
from ..language.terms import variables_of
from ..phrases import counted, listed
from ..request.reading import Reading
from ..results.facts import SampleFacts
from ..results.records import Result
from ..sample.blocks import Rows, Sample
from ..sample.columns.design_matrix import Design, Part, Regressor
from ..sample.columns.factor_expansion import regressor
from ..version import __version__
from .advice import corrected_command, offering_chained
from .loading import Loaded
from .resolution import Request

# These hold paths or addresses, which would make a result differ from machine to machine.
_NOT_RECORDED = ("scheduler", "predict", "newdata", "plot")


def _facts(loaded: Loaded, request: Request, checked: Sample) -> SampleFacts:
    facts, design = loaded.account.facts.copy(), checked.design
    if trimmed := loaded.sample.count() - checked.count():
        reason = "alone in a level" if "absorb" in design.lines else "at the ends of the series"
        facts["dropped"] = {**facts["dropped"], reason: trimmed}
        if checked.n_clusters is not None:
            facts["n_clusters"] = checked.n_clusters
    kept = {column.name for column in design.columns}
    if omitted := [c.name for c in loaded.sample.design.columns if c.name not in kept]:
        facts["omitted"] = omitted
    if checked.n_clusters is not None:
        facts["n_clusters_complete"] = checked.clusters_among(Rows.COMPLETE)
    if request.command.expects_w or (request.names_w and design.w_variables):
        facts["partially_missing"] = list(design.w_variables)
    if design.auxiliary_w:
        facts["auxiliary_with_gaps"] = list(design.auxiliary_w)
    return facts


def _notes_on_gaps(loaded: Loaded, request: Request, checked: Sample, fit: Fit) -> list[str]:
    """One note on rows lost to gaps in X, and the fit's own."""
    account, roles = loaded.account, loaded.roles
    if not account.lost_to:
        return list(fit.notes)
    own = [note for note in fit.notes if not note.startswith(NOTHING_IS_MISSING)]
    in_x = set(account.lost_to) <= set(variables_of(roles.x)) and not request.chosen_by
    if in_x and request.takes_w and request.names_w and not checked.count(Rows.INCOMPLETE):
        options = _options(request, loaded.reading)
        if options.get("method") == request.command.methods[0].name:
            del options["method"]
        note = corrected_command(request, roles, account.lost_to, account.lost, options)
        return [note, *own]
    gaps = listed(f"{name} ({count:,})" for name, count in account.lost_to.items())
    remedy = " To keep those rows, list such a variable in -w." * request.takes_w
    remedy = " To keep those rows, use --method chained." if request.chosen_by else remedy
    return [f"Gaps in {gaps} cost {counted(account.lost, 'row')}.{remedy}", *own]


def _closing_notes(sample: Sample, request: Request, fit: Fit) -> list[str]:
    notes = []
    models_w = request.names_w and request.method.name not in ("complete", "dummy")
    if models_w and not sample.design.constant and sample.count(Rows.INCOMPLETE):
        notes.append("--noconstant also takes the constant out of the equations that predict W.")
    averages = filter(None, map(fit.blocks.get, ("margins", "predictions")))
    if unknown := [
        t for b in averages for t, c in zip(b.terms, b.coef, strict=True) if np.isnan(c)
    ]:
        omitted = listed((limit.column.name for limit in sample.design.limits), 4)
        notes.append(
            f"Not estimable: {listed(unknown)}. That would need the omitted {omitted}, as where "
            "no row has some combination of levels. Merge levels, or narrow the rows with --if."
        )
    return notes


def _labelled(design: Design) -> list[Regressor]:
    """Every column, and every level and variable that a marginal effect may name."""
    parts = [Part(name, level) for name, f in design.factors.items() for level in f.levels]
    parts += [Part(name) for name in design.variable_labels]
    singles = [regressor((part,), design.factors, design.variable_labels) for part in parts]
    return [column for column in (*design.columns, *singles) if column.parts]


def _options(request: Request, reading: Reading) -> dict[str, object]:
    """What differs from the defaults, under the names of the flags."""
    options = {
        field.name: getattr(record, field.name)
        for record in (request.model, reading)
        for field in fields(record)
        if getattr(record, field.name) != field.default and field.name != "lines"
    }
    options |= {"method": request.method.name} if request.method.name != "efficient" else {}
    options |= {"vce": request.variance.kind}
    options |= {"level": request.level} if request.level != 95 else {}
    flags = {"where": "if", "rows": "in", "odds_ratios": "or"}
    given = (options | dict(request.options)).items()
    return {flags.get(name, name): value for name, value in given if name not in _NOT_RECORDED}


def result_of(
    loaded: Loaded, request: Request, checked: Sample, fit: Fit, notes: list[str]
) -> Result:
    """`checked` is the loaded sample as the estimator had it."""
    facts, labelled = _facts(loaded, request, checked), _labelled(checked.design)
    warnings = (
        *loaded.account.warnings,
        *fit.warnings,
        *of_clusters(checked, request.method.needs_values),
        *of_generated(loaded.roles, checked.design, request.options),
    )
    warnings = tuple(offering_chained(doubt, request) for doubt in warnings)
    notes = [
        *notes,
        *_notes_on_gaps(loaded, request, checked, fit),
        *_closing_notes(checked, request, fit),
    ]
    used = checked.count(Rows.COMPLETE if request.method.name == "complete" else Rows.ALL)
    return Result(
        command=request.command.name,
        method=request.method.name,
        depvar=loaded.account.depvar,
        vce=str(request.variance.kind),
        n=checked.count(),
        n_complete=checked.count(Rows.COMPLETE),
        n_dropped=sum(facts["dropped"].values()),
        log_likelihood=None if fit.log_likelihood is None else float(fit.log_likelihood),
        estimates=fit.estimates,
        **cast(dict[str, Any], fit.blocks),
        tests=fit.tests,
        level=request.level,
        sample=facts,
        details=fit.details,
        convergence=fit.convergence,
        labels={c.name: c.label for c in labelled if c.label != c.name},
        variable_labels={c.name: c.long_label for c in labelled if c.long_label != c.name},
        notes=tuple(dict.fromkeys([*notes, *(doubt.text for doubt in warnings)])),
        provenance={
            "version": __version__,
            "data_sha256": loaded.account.sha256,
            "options": _options(request, loaded.reading),
        },
        warnings=warnings,
        fit_statistics=fit_statistics(fit, used, request.model.pweight is not None),
    )
