"""The pipeline from a source of data to results: read, build the sample, estimate."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .. import __version__, progress
from ..errors import EstimationError, UsageError
from ..estimators.registry import estimator_for
from ..inference.bootstrap import bootstrapped
from ..inference.fit import Fit
from ..language.names import Names
from ..phrases import counted, listed
from ..readers.base import Reader
from ..readers.columns import read_columns
from ..request.reading import Reading
from ..request.records import Model, Settings
from ..request.validation import check_for_cluster
from ..results.records import Result
from ..sample.assembly import Account, Keep, build_sample
from ..sample.blocks import Rows, Sample
from ..sample.design_matrix import Design, Part, Regressor
from ..sample.factor_expansion import regressor
from ..sample.parts import LocalParts
from ..sample.roles import assign_roles

_FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Loaded:
    """A sample, with the request that made it."""

    sample: Sample
    account: Account
    model: Model
    reading: Reading


def _kept_values(requests: Sequence[Settings]) -> Keep:
    if any(settings.margins for settings in requests):
        return "all"
    return "w" if any(estimator_for(settings).keep == "w" for settings in requests) else "none"


def load(reader: Reader, model: Model, reading: Reading, requests: Sequence[Settings]) -> Loaded:
    """One sample that serves all the `requests`, which share a command."""
    names = Names(reader.header)
    roles = assign_roles(model, requests[0], names)
    tables = LocalParts([read_columns(reader, names, reading, roles.categorical)])
    with progress.task("Preparing"):
        return Loaded(*build_sample(tables, roles, _kept_values(requests)), model, reading)


@contextmanager
def load_on_cluster(
    files: list[str], scheduler: str, model: Model, reading: Reading, settings: Settings
) -> Iterator[Loaded]:
    from ..language.expressions import uses_row_numbers
    from ..readers.files import open_dataset
    from ..sample import dask_parts

    check_for_cluster(model, settings)
    with open_dataset(files[0], reading) as first:
        names = Names(first.header)
    roles = assign_roles(model, settings, names)
    if roles.where and uses_row_numbers(roles.where):
        raise UsageError("_n is not available with --scheduler, as parts have no common order.")
    with dask_parts.connect(scheduler) as client:
        tables = dask_parts.tables_on(client, files, list(names.used), reading, roles.categorical)
        sample, account = build_sample(tables, roles, _kept_values([settings]))
        if (discrete := sample.design.discrete_w) and settings.method == "ml":
            raise UsageError(
                f"With --scheduler, --method ml takes continuous W only, and {listed(discrete)} "
                "is discrete. Use --method efficient, or fit one file in memory."
            )
        yield Loaded(sample, account, model, reading)


def _fit(sample: Sample, settings: Settings) -> Fit:
    run = estimator_for(settings).run
    try:
        fit = run(sample, settings)
    except np.linalg.LinAlgError as error:
        raise EstimationError(
            f"The model cannot be estimated on these data ({error}). Look for nearly collinear "
            "terms, or a term that fits a few rows exactly."
        ) from error
    if settings.vce == "bootstrap" and not fit.details.get("boundary"):
        return bootstrapped(fit, run, sample, settings)
    return fit


def estimate(loaded: Loaded, settings: Settings) -> Result:
    """`settings` must have passed `validated`."""
    sample, account, estimator = loaded.sample, loaded.account, estimator_for(settings)
    if "aux" not in estimator.takes:
        sample = sample.without_columns(range(sample.design.X.stop, sample.design.S.stop))
    notes, before = list(account.notes), sample.design
    with progress.task("Fitting"):
        checked = estimator.check(sample, settings, notes)
        fit = _fit(checked, settings)
    facts = dict(account.facts)
    if trimmed := sample.count() - checked.count():
        facts["dropped"] = {**facts["dropped"], "at the ends of the series": trimmed}
    kept = {column.name for column in checked.design.columns}
    if omitted := [column.name for column in before.columns if column.name not in kept]:
        facts["omitted"] = omitted
    if checked.n_clusters is not None:
        facts["n_clusters_complete"] = checked.clusters_among(Rows.COMPLETE)
    if settings.has_gaps:
        facts["partially_missing"] = list(checked.design.w_variables)
    labelled = _labelled(checked.design)
    return Result(
        command=settings.command,
        method=settings.method,
        depvar=account.depvar,
        vce=str(settings.vce),
        n=checked.count(),
        n_complete=checked.count(Rows.COMPLETE),
        n_dropped=sum(facts["dropped"].values()),
        log_likelihood=None if fit.log_likelihood is None else float(fit.log_likelihood),
        estimates=fit.estimates,
        **fit.blocks,
        tests=fit.tests,
        level=settings.level,
        sample=facts,
        details=fit.details,
        convergence=fit.convergence,
        labels={c.name: c.label for c in labelled if c.label != c.name},
        variable_labels={c.name: c.long_label for c in labelled if c.long_label != c.name},
        notes=tuple(
            dict.fromkeys([*notes, *fit.notes, *_closing_notes(checked, settings, omitted)])
        ),
        provenance={
            "version": __version__,
            "data_sha256": account.sha256,
            "options": _options(loaded.model, loaded.reading, settings),
        },
    )


def _closing_notes(sample: Sample, settings: Settings, omitted: list[str]) -> list[str]:
    notes = []
    if sample.n_clusters is not None and sample.n_clusters < _FEW_CLUSTERS:
        notes.append(
            f"With only {counted(sample.n_clusters, 'cluster')}, the standard errors are likely "
            "to be too small."
        )
    models_w = settings.has_gaps and settings.method not in (
        "complete",
        "dummy",
    )
    if models_w and not sample.design.constant and sample.count(Rows.INCOMPLETE):
        notes.append("--noconstant also takes the constant out of the equations that predict W.")
    if settings.margins and any("#" in name for name in omitted):
        notes.append("The marginal effects take the omitted interactions to be zero.")
    return notes


def _labelled(design: Design) -> list[Regressor]:
    """Every column, and every level and variable that a marginal effect may name."""
    parts = [Part(name, level) for name, f in design.factors.items() for level in f.levels]
    parts += [Part(name) for name in design.variable_labels]
    singles = [regressor((part,), design.factors, design.variable_labels) for part in parts]
    return [column for column in (*design.columns, *singles) if column.parts]


def _options(*records: Any) -> dict[str, object]:
    """What differs from the defaults, under the names of the flags. It holds no file's path."""
    flags = {"where": "if", "rows": "in"}
    options = {
        flags.get(field.name, field.name): getattr(record, field.name)
        for record in records
        for field in fields(record)
        if getattr(record, field.name) != field.default
    }
    return {name: value for name, value in options.items() if name != "command"}


def compare(
    reader: Reader, model: Model, reading: Reading, requests: Sequence[Settings], all_or_none: bool
) -> tuple[list[Result], list[str]]:
    """The results of several methods on one sample, and notes on those that failed."""
    loaded, results, failures = load(reader, model, reading, requests), [], []
    for settings in requests:
        takes_aux = "aux" in estimator_for(settings).takes
        own = loaded if takes_aux else replace(loaded, model=replace(model, aux=()))
        try:
            results.append(estimate(own, settings))
        except (EstimationError, UsageError) as error:
            if all_or_none:
                raise type(error)(f"Method {settings.method}: {error}") from error
            failures.append((settings.method, error))
    if len(results) < min(2, len(requests)):
        raise failures[0][1]
    return results, [f"Method {method} is left out. {error}" for method, error in failures]
