"""What a command's options ask of chained imputation, and its completed tables as a source."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from ..errors import Doubt, UsageError
from ..imputation import Imputer, Purpose, Settings, Shift, Trace, parse_condition
from ..imputation.purpose import OutcomeKind
from ..inference.pooling import between_shares, imputations_needed, upper_limit
from ..language.expressions import Node, compared_with_text, parse_filter, parse_range
from ..language.names import Names
from ..language.terms import Atom, parse_terms, variables_of
from ..readers.table import Table
from ..request import limits
from ..request.options import Given
from ..request.records import DEFAULT_IMPUTATIONS, DEFAULT_SEED
from ..results.records import Estimates
from ..sample.roles import NO_OUTCOME, Roles


def _outcome_kind(roles: Roles) -> OutcomeKind:
    """No more than `impute` can be told, so that both give the same imputations."""
    if roles.kind == "nominal" or (roles.model.event and not roles.selection):
        return "nominal"
    return roles.kind if roles.kind in ("time", "count") else "continuous"


def purpose_of(roles: Roles, options: Given, names: Names) -> Purpose:
    """Lacks --in, which `within_range` adds once the rows are counted."""
    terms = [term for term in roles.w + roles.x if variables_of([term]) != (roles.depvar,)]
    if roles.kind == "none":
        terms = [tuple(replace(atom, base=None) for atom in term) for term in terms]
    if roles.by is not None:
        # Each group has slopes of its own, which the imputations must not blur.
        group = (Atom(roles.by, "i"),)
        terms += [group, *(group + term for term in terms if roles.by not in variables_of([term]))]
    aux = parse_terms(options.get("aux", ()), names)
    by = parse_terms(options.get("impute_by", ()), names)
    if any(len(term) > 1 for term in by):
        raise UsageError("--impute-by takes plain columns, as in --impute-by arm,sex.")
    entry = next(iter(roles.lines.get("entry", ())), None)
    selects = [roles.outcome] * (roles.selection and roles.outcome != roles.depvar)
    generated = {k: v for k, v in roles.generated.items() if k not in (NO_OUTCOME, "--failure")}
    others = (*roles.in_lines("number", "groups"), *roles.over, *selects)
    for exposure in roles.lines.get("exposure", ()):
        # It acts as a term by its log.
        generated["--exposure"] = Node("log", children=(Node("column", exposure),))
        others = tuple("--exposure" if name == exposure else name for name in others)
    return Purpose(
        outcome=roles.depvar or None,
        outcome_kind=_outcome_kind(roles),
        failure=roles.generated.get("--failure"),
        entry=entry,
        terms=tuple(dict.fromkeys(terms)),
        aux=tuple(term for term in aux if term not in terms),
        generated=generated,
        filters=tuple(filter(None, (roles.where, roles.subpop))),
        others=tuple(name for name in others if name != entry),
        cluster=next(iter(roles.in_lines("clusters")), roles.cluster),
        strata=roles.strata,
        pweight=roles.weight if roles.model.pweight else None,
        fweight=roles.weight if roles.model.fweight else None,
        by=variables_of(by),
        conditions=tuple(parse_condition(text, names) for text in options.get("impute_if", ())),
        unseen_outcome_is_no_gap=roles.selection,
    )


def categorical_in(purpose: Purpose, roles: Roles) -> frozenset[str]:
    """The columns that neither the model nor the imputing uses as quantities."""
    texts = (
        name for condition in purpose.conditions for name in compared_with_text(condition.when)
    )
    return replace(roles, z=purpose.aux, over=(*roles.over, *purpose.by, *texts)).categorical


def within_range(purpose: Purpose, rows: str | None, table: Table) -> Purpose:
    if rows is None:
        return purpose
    if purpose.fweight:
        raise UsageError("Imputing spells out --fweight row by row, so --in has no meaning.")
    kept = parse_range(rows, table.n_rows)
    inside = parse_filter(f"inrange(_n, {kept.start + 1}, {kept.stop})", Names([]))
    return replace(purpose, filters=(inside, *purpose.filters))


class Chained:
    """Gives what a `Stack` gives, but makes each table when it is asked for."""

    has_original = True

    def __init__(
        self,
        table: Table,
        purpose: Purpose,
        options: Given,
        client: Any = None,
        shift: Shift | None = None,
    ) -> None:
        self.settings = Settings(
            options.get("seed", DEFAULT_SEED), options.get("sweeps"), shift, client
        )
        self.purpose, self.imputer = purpose, Imputer(table, purpose, self.settings)
        self.original, self.traces = self.imputer.table, list[Trace]()
        count = options.get("imputations", "auto")
        self._is_auto = count == "auto"
        self.numbers = range(1, 1 + (DEFAULT_IMPUTATIONS if self._is_auto else count))

    def tables(self) -> Iterator[tuple[int, Table]]:
        """Those of `numbers`. Without a gap they are one and the same."""
        if not self.imputer.gaps:
            yield from ((number, self.original) for number in self.numbers)
            return
        with closing(self.imputer.completed(self.numbers)) as each:
            for completed in each:
                self.traces.append(completed.trace)
                yield completed.number, self.original.completed(completed.table.columns)

    def extend(self, pooled: Iterable[Estimates]) -> bool:
        """Whether the estimates so far call for further `numbers`."""
        done = self.numbers[-1]
        share = max(float(between_shares(each, done).max()) for each in pooled)
        # The pilot's share is rough, so its upper limit counts (von Hippel 2020).
        share = upper_limit(share, done) if done == DEFAULT_IMPUTATIONS else share
        needed = min(imputations_needed(share), limits.AUTO_IMPUTATIONS)
        if not self._is_auto or needed <= done:
            return False
        self.numbers = range(done + 1, needed + 1)
        return True

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.imputer.gaps:
            return (*self.imputer.notes, "There is no gap to fill, so this is the ordinary fit.")
        return self.imputer.notes

    def warnings(self) -> list[Doubt]:
        return self.imputer.warnings(self.traces)
