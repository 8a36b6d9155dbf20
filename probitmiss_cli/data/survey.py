"""The first pass over the data: which rows stay, why others go, and the levels of factors."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from .. import limits
from ..arrays import Array, Integers, Mask
from ..errors import DataError
from ..language.expressions import Node, parse_range
from ..phrases import counted, plain_number, quoted
from ..readers.codes import undeclared_codes
from ..readers.table import Column, Table
from .filters import evaluate_filter
from .outcome import distinct_outcomes, outcome_values
from .plan import Plan

_UNDECIDED = "--if met a missing value"


@dataclass(frozen=True)
class Selection:
    """A table with the rows to keep."""

    table: Table
    keep: Mask
    dropped: Counter[str]
    # For each always observed variable with gaps, the otherwise usable rows that lack it.
    lost_to: Counter[str]
    clusters: Integers | None


@dataclass
class Survey:
    """What the design needs to know of the whole data. The surveys of parts add up."""

    n_rows: int = 0
    n_kept: int = 0
    weight_total: float = 0.0
    n_clusters: int | None = None
    dropped: Counter[str] = field(default_factory=Counter)
    lost_to: Counter[str] = field(default_factory=Counter)
    gaps: dict[str, Counter[str]] = field(default_factory=dict)
    # Each variable's type and labels, without its values.
    columns: dict[str, Column] = field(default_factory=dict)
    outcomes: dict[str, bool] = field(default_factory=dict)
    levels: dict[str, Counter[float | str]] = field(default_factory=dict)
    # Up to three of the distinct values of each numeric W variable.
    few_values: dict[str, set[float]] = field(default_factory=dict)
    with_gaps: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    sha256: list[str] = field(default_factory=list)

    def __add__(self, other: "Survey") -> "Survey":
        for name, column in other.columns.items():
            known = self.columns.setdefault(name, column)
            if (known.categories is None) != (column.categories is None):
                if self.gaps[name].total() == self.n_rows:
                    self.columns[name] = column
                elif other.gaps[name].total() < other.n_rows:
                    raise DataError(
                        f"Column {quoted(name)} is text in some parts and numbers in others. "
                        "Store it the same way in all."
                    )
        for name, gaps in other.gaps.items():
            self.gaps[name].update(gaps)
        for name, levels in other.levels.items():
            self.levels.setdefault(name, Counter()).update(levels)
            _check_level_count(name, len(self.levels[name]))
        for name, values in other.few_values.items():
            self.few_values[name] = self.few_values.get(name, set()) | values
        self.n_rows += other.n_rows
        self.n_kept += other.n_kept
        self.weight_total += other.weight_total
        self.dropped += other.dropped
        self.lost_to += other.lost_to
        self.outcomes |= other.outcomes
        self.with_gaps |= other.with_gaps
        self.notes = list(dict.fromkeys(self.notes + other.notes))
        self.sha256 += other.sha256
        return self


class RowFilter:
    """Drops rows reason by reason, and counts each under the first that applies."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.keep = np.ones(table.n_rows, dtype=bool)
        self.dropped: Counter[str] = Counter()

    def drop(self, rows: Mask, reason: str) -> None:
        if count := int(np.count_nonzero(rows & self.keep)):
            self.dropped[reason] += count
            self.keep &= ~rows

    def drop_missing(self, name: str | None, among: Mask | bool = True) -> None:
        if name is not None and self.table.columns[name].gaps:
            self.drop(np.isnan(self.table.columns[name].values) & among, f"missing {name}")

    def apply(self, rows: str | None, where: Node | None) -> None:
        if rows is not None:
            outside = np.ones(self.table.n_rows, dtype=bool)
            outside[parse_range(rows, self.table.n_rows)] = False
            self.drop(outside, "outside --in")
        if where is not None:
            truth = evaluate_filter(where, self.table)
            self.drop(truth == 0, "excluded by --if")
            self.drop(np.isnan(truth), _UNDECIDED)


def filter_notes(dropped: Counter[str]) -> list[str]:
    if not dropped[_UNDECIDED]:
        return []
    return [
        f"--if meets a missing value in {counted(dropped[_UNDECIDED], 'row')}, left out for that "
        "reason. To keep such rows, add | missing(NAME) to the condition."
    ]


def _require_numbers(name: str | None, table: Table, role: str) -> None:
    if name is not None and (texts := table.columns[name].categories):
        raise DataError(
            f"{role} must be numeric, but {name} holds text such as {quoted(texts[0])}."
        )


def _refuse_cells(name: str, values: Array, bad: Mask, problem: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise DataError(
            f"Column {quoted(name)}, row {row + 1}: {plain_number(values[row])} {problem}"
        )


def select_rows(table: Table, plan: Plan) -> Selection:
    _require_numbers(plan.weight, table, "A weight")
    _require_numbers(plan.time, table, "--time")
    _require_numbers(plan.outcome if plan.kind == "continuous" else None, table, "The outcome")
    rows = RowFilter(table)
    rows.apply(plan.model.rows, plan.where)
    for name in (None if plan.kind == "seen" else plan.outcome, plan.weight, plan.cluster):
        rows.drop_missing(name)
    rows.drop_missing(plan.time)
    if plan.weight is not None:
        weights = table.columns[plan.weight].values
        _refuse_cells(plan.weight, weights, rows.keep & (weights < 0), "is a negative weight.")
        if plan.model.fweight:
            fractional = rows.keep & (weights != np.floor(weights))
            problem = "is not a whole number, as --fweight needs. Sampling weights take --pweight."
            _refuse_cells(plan.weight, weights, fractional, problem)
        rows.drop(weights == 0, "zero weight")
    required = [n for n in plan.variables if plan.model.ancillary or n not in plan.w_variables]
    gaps = {n: np.isnan(table.columns[n].values) for n in required if table.columns[n].gaps}
    lost_to = +Counter({n: int(np.count_nonzero(gap & rows.keep)) for n, gap in gaps.items()})
    for name, gap in gaps.items():
        rows.drop(gap, f"missing {name}")
    if plan.selection:
        column = table.columns[plan.outcome]
        selected = outcome_values(plan, column, column.values) > 0
        for name in plan.w_variables:
            rows.drop_missing(name, among=selected)
    clusters = None
    if plan.cluster is not None:
        clusters = np.zeros(table.n_rows, dtype=np.intp)
        ids = table.columns[plan.cluster].values[rows.keep]
        clusters[rows.keep] = np.unique(ids, return_inverse=True)[1]
    return Selection(table, rows.keep, rows.dropped, lost_to, clusters)


def _check_level_count(name: str, count: int) -> None:
    if count > limits.FACTOR_LEVELS:
        raise DataError(
            f"As a factor, {name} has {counted(count, 'level')}; the limit is "
            f"{limits.FACTOR_LEVELS}. Group its values, or write c.{name} if it is a quantity."
        )


def _levels(name: str, column: Column, keep: Mask) -> Counter[float | str]:
    seen = keep & ~np.isnan(column.values)
    values, counts = np.unique(column.values[seen], return_counts=True)
    if (values != np.floor(values)).any():
        problem = f"is not a whole number, as a factor's levels must be. Write c.{name} instead."
        fractional = seen & (column.values != np.floor(column.values))
        _refuse_cells(name, column.values, fractional, problem)
    _check_level_count(name, len(values))
    keys = values.tolist() if column.categories is None else map(column.text_of, values)
    return Counter(dict(zip(keys, counts.tolist(), strict=True)))


def _few_values(values: Array) -> set[float]:
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    between = values[(values > low) & (values < high)][:1]
    return {float(value) for value in (low, high, *between) if np.isfinite(value)}


def survey_of(selection: Selection, plan: Plan) -> Survey:
    table, keep = selection.table, selection.keep
    survey = Survey(table.n_rows, int(np.count_nonzero(keep)), notes=list(table.notes))
    survey.dropped, survey.lost_to = selection.dropped, selection.lost_to
    survey.sha256 = [table.sha256] if table.sha256 else []
    if plan.weight is not None:
        survey.weight_total = float(table.columns[plan.weight].values[keep].sum())
    if selection.clusters is not None:
        survey.n_clusters = int(selection.clusters.max(initial=0)) + 1
    factors = {atom.variable for term in plan.terms for atom in term if atom.kind == "i"}
    for name in dict.fromkeys((plan.outcome, *plan.variables)):
        column = table.columns[name]
        survey.gaps[name] = Counter(column.gaps)
        categories = (
            column.categories if column.ordered else column.categories and column.categories[:1]
        )
        survey.columns[name] = replace(column, values=np.empty(0), categories=categories)
        if name in factors or (column.categories is not None and name != plan.outcome):
            survey.levels[name] = _levels(name, column, keep)
        elif name in plan.w_variables:
            survey.few_values[name] = _few_values(column.values[keep])
        if name in plan.w_variables and (np.isnan(column.values) & keep).any():
            survey.with_gaps.add(name)
        survey.notes += undeclared_codes(name, column, keep)
    if plan.kind == "binary":
        column = table.columns[plan.outcome]
        survey.outcomes = distinct_outcomes(plan, column, column.values[keep])
    return survey
