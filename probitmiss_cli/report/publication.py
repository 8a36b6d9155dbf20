"""Results as the numbered columns of a table for a paper."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..language.terms import CONSTANT
from ..phrases import listed
from ..request.records import DEFAULT_STARS
from ..results.records import Estimates, Result, Test, se_ratio
from . import words
from .screen import is_untested
from .table import Cell, Number, Row, Table, count, fixed, probability

_SELECT = "select:"


@dataclass(frozen=True)
class Column:
    title: str
    result: Result
    estimates: Estimates
    # Whether these are the complete-case (or plain probit) estimates kept beside the result's own.
    baseline: bool = False
    # Whether the result's counts and tests belong under this column.
    footer: bool = True


@dataclass(frozen=True)
class Style:
    digits: int | None = None
    stars: tuple[float, ...] = DEFAULT_STARS
    intervals: bool = False
    level: float = 95.0
    variable_labels: bool = False
    renamed: Mapping[str, str] = field(default_factory=dict)
    caption: str = ""
    label: str = ""
    # Add a line with each standard error divided by the complete-case one.
    ratios: bool = False
    # The terms to show, in order; by default all, with the constant last.
    terms: Sequence[str] | None = None
    # Opens the note.
    remark: str = ""


def columns_of(result: Result) -> list[Column]:
    """What one command's export shows."""
    columns = [Column(words.heading(result), result, result.estimates)]
    if result.complete_case and words.has_baseline(result):
        columns.append(Column(words.baseline_heading(result), result, result.complete_case, True))
    for title, block in (("Marginal effect", result.margins), ("W equations", result.first)):
        if block:
            columns.append(Column(title, result, block, footer=False))
    return columns


def _section(term: str) -> int:
    return 2 if term.startswith("/") else int(term.startswith(_SELECT))


def all_terms(blocks: Sequence[Estimates]) -> list[str]:
    terms = dict.fromkeys(term for block in blocks for term in block.terms)
    return sorted(terms, key=lambda t: (_section(t), ":" in t, t in (CONSTANT, _SELECT + CONSTANT)))


def label_of(term: str, columns: Sequence[Column], style: Style) -> str:
    if term in style.renamed:
        return style.renamed[term]
    result = next(column.result for column in columns if term in column.estimates.terms)
    if term.startswith("/"):
        return term[1:].replace(":", ": ")
    inner = term.removeprefix(_SELECT)
    return style.renamed.get(inner) or words.term_label(result, inner, style.variable_labels, True)


def _formatter(sizes: Sequence[float], style: Style) -> Callable[[float], str]:
    """Three decimals, or enough more to give the row's smallest standard error two digits."""
    smallest = min((size for size in sizes if size > 0), default=1.0)
    decimals = max(3, 1 - math.floor(math.log10(smallest))) if smallest < 100 else 1
    if style.digits is None and (decimals > 8 or smallest > 1e8):
        return lambda value: f"{value:.2e}" if math.isfinite(value) else fixed(None, 0)
    return lambda value: fixed(value, decimals if style.digits is None else style.digits)


class _Cells:
    """One column's numbers, by term."""

    def __init__(self, column: Column, style: Style) -> None:
        self.column, self.style, estimates = column, style, column.estimates
        self.at = {term: i for i, term in enumerate(estimates.terms)}
        self.p_value, (self.low, self.high) = estimates.p_value, estimates.interval(style.level)

    def size(self, term: str) -> float:
        estimates, i = self.column.estimates, self.at[term]
        return float(estimates.se[i] if estimates.se[i] > 0 else abs(estimates.coef[i]))

    def of(self, term: str, shown: Callable[[float], str]) -> list[Cell]:
        if term not in self.at:
            return ["", "", ""]
        estimates, i = self.column.estimates, self.at[term]
        stars = 0 if is_untested(term) else sum(self.p_value[i] < cut for cut in self.style.stars)
        below = f"({shown(estimates.se[i])})"
        if self.style.intervals:
            below = f"[{shown(self.low[i])}, {shown(self.high[i])}]"
        ratio = se_ratio(self.column.result, term) if self.style.ratios else None
        return [
            Number(shown(estimates.coef[i]), "*" * int(stars)),
            Number(below) if math.isfinite(estimates.se[i]) else "",
            "" if ratio is None else Number(fixed(ratio, 2)),
        ]


def _body(columns: Sequence[Column], style: Style) -> list[list[Row]]:
    cells = [_Cells(column, style) for column in columns]
    sections: dict[int, list[Row]] = {}
    for term in style.terms or all_terms([column.estimates for column in columns]):
        shown = _formatter([c.size(term) for c in cells if term in c.at], style)
        lines = zip(*(c.of(term, shown) for c in cells), strict=True)
        labels = [label_of(term, columns, style), "", "  s.e. ratio"]
        heading: list[Row] = [["Selection equation"]] if _section(term) == 1 else []
        rows = sections.setdefault(_section(term), heading)
        rows += [[label, *line] for label, line in zip(labels, lines, strict=True) if any(line)]
    return list(sections.values())


def _facts(column: Column) -> Iterator[tuple[str, Cell]]:
    result, details = column.result, column.result.details
    has_gaps = words.has_w(result)
    complete_only = has_gaps and (column.baseline or result.method == "complete")
    yield "Observations", count(result.n_complete if complete_only else result.n)
    if has_gaps:
        yield "Complete rows", count(result.n_complete)
        yield "Incomplete rows", count(0 if complete_only else result.n - result.n_complete)
    if result.command == "heckman":
        yield "Selected", count(result.n_complete)
    if "n_left_censored" in details and not column.baseline:
        yield "Censored", count(details["n_left_censored"] + details.get("n_right_censored", 0))
    if clusters := result.sample.get("n_clusters_complete" if complete_only else "n_clusters"):
        yield "Clusters", count(clusters)
    if "unseen_mean" in details:
        mean = Number(f"{details['unseen_mean']:#.4g}", aligned=False)
        yield f"Mean of unseen {details.get('on', 'W')}", mean
    elif result.log_likelihood is not None and not column.baseline:
        joint = result.method == "chesher" or (
            has_gaps and result.method == "ml" and result.n_complete < result.n
        )
        yield (
            "Joint log likelihood" if joint else "Log likelihood",
            Number(fixed(result.log_likelihood, 2), aligned=False),
        )


def _statistic(test: Test) -> str:
    if test.f_statistic is None:
        return f"{test.statistic:.2f} ({test.df})"
    return f"{test.f_statistic:.2f} ({test.df}, {test.df_denominator})"


def _footer(columns: Sequence[Column], style: Style) -> list[Row]:
    facts = [dict(_facts(column)) if column.footer else {} for column in columns]
    names = sorted(
        dict.fromkeys(n for found in facts for n in found), key=lambda name: "likelihood" in name
    )
    # Methods side by side have likelihoods of different data, which must not be compared.
    names = [name for name in names if not (style.ratios and "likelihood" in name)]
    rows: list[Row] = [[name, *(found.get(name, "") for found in facts)] for name in names]
    tests = [
        {
            words.test_name(column.result.method, key): test
            for key, test in column.result.tests.items()
            if test.statistic is not None and column.footer and not column.baseline
        }
        for column in columns
    ]
    for name in dict.fromkeys(name for found in tests for name in found):
        each = [found.get(name) for found in tests]
        rows.append([name, *(Number(_statistic(t), "", False) if t else "" for t in each)])
        rows.append(
            ["  p-value", *(Number(probability(t.p_value), "", False) if t else "" for t in each)]
        )
    return rows


def _by_column(descriptions: Sequence[str]) -> str:
    """'robust', or 'robust in (1) and (3); conventional in (2)'."""
    groups: dict[str, list[str]] = {}
    for number, description in enumerate(descriptions, 1):
        groups.setdefault(description, []).append(f"({number})")
    if len(groups) == 1:
        return descriptions[0]
    return "; ".join(f"{text} in {listed(numbers, 99)}" for text, numbers in groups.items() if text)


def _note(columns: Sequence[Column], style: Style, has_tests: bool) -> str:
    variances = _by_column([words.variance_type(c.result, c.baseline) for c in columns])
    if style.intervals:
        parts = [
            f"{style.level:g}% confidence intervals in brackets. Standard errors are {variances}."
        ]
    else:
        parts = [f"Standard errors, in parentheses, are {variances}."]
    weights = [c.result.sample.get("pweight") or c.result.sample.get("fweight") for c in columns]
    if any(weights):
        parts.append(f"Weighted {_by_column([f'by {name}' if name else '' for name in weights])}.")
    if style.ratios:
        parts.append("The s.e. ratio divides by the complete-case standard error.")
    if has_tests:
        kinds = {
            "chi-squared" if t.f_statistic is None else "F"
            for c in columns
            for t in c.result.tests.values()
            if t.df
        }
        parts.append(
            f"Tests show the {' or '.join(sorted(kinds))} statistic and its degrees of freedom."
        )
    if style.stars:
        cuts = (f"{'*' * n} p < {cut:g}" for n, cut in enumerate(style.stars, 1))
        parts.append(", ".join(cuts) + ".")
    numbers: dict[str, list[str]] = {}
    for number, column in enumerate(columns, 1):
        for doubt in () if column.baseline else column.result.warnings or ():
            numbers.setdefault(doubt.text, []).append(f"({number})")
    for text, where in numbers.items():
        parts.append(f"Warning{f' on {listed(where, 99)}' * (len(where) < len(columns))}: {text}")
    return " ".join(parts)


def publication_table(columns: Sequence[Column], style: Style) -> Table:
    header = [
        ["", *(f"({n})" for n in range(1, len(columns) + 1))],
        ["", *(c.title for c in columns)],
    ]
    outcomes = [words.term_label(c.result, c.result.depvar, style.variable_labels) for c in columns]
    outcomes = [
        style.renamed.get(c.result.depvar, o) for c, o in zip(columns, outcomes, strict=True)
    ]
    footer = _footer(columns, style)
    note = _note(columns, style, any(row[0] == "  p-value" for row in footer))
    if len(set(outcomes)) > 1:
        header.append(["Outcome", *outcomes])
    else:
        note = f"Outcome: {outcomes[0]}. {note}"
    return Table(
        header,
        [*_body(columns, style), *filter(None, [footer])],
        style.caption,
        style.label,
        f"{style.remark} {note}".strip(),
    )
