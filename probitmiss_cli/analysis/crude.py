"""Each variable of a model, fitted alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import UsageError
from ..language.terms import Term, variables_of
from ..phrases import listed
from ..results.records import Estimates, estimates_from, subset
from .fitting import Analysis, analyse, settled_by
from .groups import naming
from .loading import Loaded, samples_of
from .resolution import Request


def _alone(analysis: Analysis, loaded: Loaded, request: Request) -> Iterator[Estimates]:
    roles, table = loaded.roles, loaded.table
    assert table is not None
    of_variable: dict[str, list[Term]] = {}
    for term in roles.w + roles.x:
        if len(names := variables_of([term])) == 1:
            of_variable.setdefault(names[0], []).append(term)
    # As auxiliaries that the fit passes over, these keep out the rows that the model left out.
    may_lack = () if request.method.name == "complete" else roles.may_lack + roles.aux_that_may_lack
    required = {
        atom.variable: atom
        for term in roles.terms
        for atom in term
        if atom.variable not in may_lack
        and any(
            table.columns[n].gaps for n in roles.inputs_of([atom.variable]) if n in table.columns
        )
    }
    plain = request.plain()
    plain = replace(plain, options={**plain.options, **analysis.fit.settled})
    settled = replace(settled_by(analysis, roles), w=(), w_variables=(), over=())
    for name, terms in of_variable.items():
        if not any(name in record.variables for record in analysis.fit.estimates.records):
            continue
        others = tuple((atom,) for atom in required.values() if atom.variable != name)
        own = replace(settled, x=tuple(terms), z=others)
        with naming(f"In the crude model of {name}"):
            (sample,) = samples_of(table, own, loaded.reading, [plain])
            estimates = analyse(sample, plain).fit.estimates
        yield subset(estimates, (r.name for r in estimates.records if r.kind == "slope"))


def _joined(parts: Sequence[Estimates]) -> Estimates:
    """Covariances between the fits are unknown."""
    ends = np.cumsum([0, *(len(part.terms) for part in parts)])
    vcov = np.full((ends[-1], ends[-1]), np.nan)
    for start, stop, part in zip(ends, ends[1:], parts, strict=False):
        vcov[start:stop, start:stop] = part.vcov
    df = None if parts[0].df is None else np.concatenate([part.df for part in parts])
    records = (record for part in parts for record in part.records)
    return estimates_from(records, np.concatenate([part.coef for part in parts]), vcov, df)


def with_crude(analysis: Analysis, loaded: Loaded, request: Request) -> Analysis:
    if "crude" not in request.options:
        return analysis
    if not (parts := list(_alone(analysis, loaded, request))):
        raise UsageError("--crude fits each variable alone, and no term is of one variable.")
    fit, result = analysis.fit, analysis.result
    crude, notes = _joined(parts), result.notes
    crude = subset(crude, dict.fromkeys((*fit.estimates.terms, *crude.terms)))
    if result.n_complete < result.n and request.method.name != "complete":
        notes += (
            f"A crude estimate of {listed(result.sample.get('partially_missing', ['W']), 4, 'or')} "
            "uses only the rows that show it. For crude estimates from all rows, use --method "
            "chained.",
        )
    fit = replace(fit, blocks={**fit.blocks, "crude": crude})
    return replace(analysis, fit=fit, result=replace(result, crude=crude, notes=notes))
