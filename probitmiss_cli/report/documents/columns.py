"""The columns of a table or plot, and the user's choices of how they look."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, product

from ...results.records import Estimates, Result, renamed, subset
from ...results.terms import CONSTANT, SIGMA, TermRecord
from ..wording import words
from ..wording.labels import Labels, by_category, category_name
from .order import as_typed, key_of

_MOST_ACROSS = 5


@dataclass(frozen=True)
class Column:
    title: str
    result: Result
    estimates: Estimates
    # Whether these are the complete-case (or plain probit) estimates kept beside the result's own.
    baseline: bool = False
    # Whether the result's counts and tests belong under this column.
    footer: bool = True
    # The estimates of each variable fitted alone, to stand beside these.
    crude: Estimates | None = None

    @cached_property
    def _labels(self) -> list[Labels]:
        return [Labels(self.result, long, paper=True) for long in (False, True)]

    def labels(self, style: "Style") -> Labels:
        return self._labels[style.variable_labels]

    def by_category(self) -> list["Column"]:
        """Margins or predictions of an ordered outcome take a column for each category."""
        blocks = by_category(self.result, self.estimates).items()
        return [
            replace(self, title=name or self.title, estimates=block, footer=self.footer and not n)
            for n, (name, block) in enumerate(blocks)
        ]

    def by_last_axis(self, style: "Style") -> list["Column"]:
        """Margins or predictions on a grid take a column for each of its last few values."""
        axes, records = self.result.details.get("grid", []), self.estimates.records
        has_rows = axes and (len(axes) > 1 or any(record.stem for record in records))
        if not has_rows or len(axes[-1]["values"]) > _MOST_ACROSS:
            return [self]
        name, columns = axes[-1]["name"], list[Column]()
        for value, label in zip(axes[-1]["values"], axes[-1]["labels"], strict=True):
            found = [record for record in records if record.at[-1:] == ((name, value),)]
            own = subset(self.estimates, (record.name for record in found))
            own = renamed(own, (replace(record, at=record.at[:-1]) for record in found))
            footer = self.footer and not columns
            columns.append(
                replace(
                    self,
                    title=f"{self.labels(style).of(name)} = {label}",
                    estimates=own,
                    footer=footer,
                )
            )
        return columns


@dataclass(frozen=True)
class Style:
    digits: int | None = None
    # By default the usual ones, unless the table holds only ratios with their intervals.
    stars: tuple[float, ...] | None = None
    intervals: bool = False
    # Whether standard errors or intervals stand beside the estimates, and not under them.
    beside: bool = False
    level: float = 95.0
    variable_labels: bool = False
    renamed: Mapping[str, str] = field(default_factory=dict)
    caption: str = ""
    label: str = ""
    # Add a line with each standard error divided by the complete-case one.
    ratios: bool = False
    # The terms to show, in order; by default all, with the constant last.
    terms: Sequence[TermRecord] | None = None
    # The same terms in the order for JSON and CSV, where those of W stay first.
    saved_terms: Sequence[TermRecord] | None = None
    # The keys of the footer's rows, in order.
    footer: Sequence[str] | None = None
    # Which estimates the columns hold, if not coefficients: a key of `words.BLOCKS`.
    block: str = ""
    # Follows the name of the model in the note.
    remark: str = ""
    # Whether the note repeats the results' warnings.
    warns: bool = True
    # Whether a plot gives each variable a scale of its own.
    panels: bool = False

    @property
    def what(self) -> str:
        return words.BLOCKS.get(self.block, "")


def with_categories(columns: Sequence[Column], style: Style) -> tuple[list[Column], Style]:
    """Of margins or predictions. One result takes a column for each category of its outcome, and
    several take a section of rows for each, so that a result stays one column."""
    if len(columns) == 1:
        return columns[0].by_category(), style
    headed = []
    for column in columns:
        outcome, labels = outcome_label(column, style), column.result.details.get("categories", {})
        headings = {code: category_name(outcome, code, label) for code, label in labels.items()}
        records = (
            r.within(r.equation, headings.get(r.equation, "")) for r in column.estimates.records
        )
        headed.append(replace(column, estimates=renamed(column.estimates, records)))
    if style.terms is None or not any("categories" in c.result.details for c in columns):
        return headed, style
    found, chosen = all_terms(headed), [term.name for term in style.terms]
    sections = dict.fromkeys(record.heading for record in found)
    places = {(r.heading, r.within("").name): r for r in found}
    terms = [places[key] for key in product(sections, chosen) if key in places]
    return headed, replace(style, terms=terms)


def section_of(record: TermRecord) -> tuple[bool, str]:
    return record.is_auxiliary, record.heading


def all_terms(columns: Sequence[Column], typed: bool = True) -> list[TermRecord]:
    """Each name once: section by section, as typed or else as saved, with each constant last."""
    records: dict[str, TermRecord] = {}
    # One code may stand for another category in another column's outcome.
    titles: dict[str, dict[str, None]] = {}
    lists = (
        as_typed(c.result, c.estimates.records) if typed else c.estimates.records for c in columns
    )
    for record in chain.from_iterable(lists):
        records.setdefault(record.name, record)
        if record.heading and record.equation:
            titles.setdefault(record.equation, {})[record.heading] = None
    for name, record in records.items():
        if record.heading and record.equation:
            records[name] = replace(record, heading=" / ".join(titles[record.equation]))
    saved = (records[term] for column in columns for term in column.estimates.terms)
    headings = list(dict.fromkeys(["", *(record.heading for record in saved)]))
    # A level that only a later column has joins the others of its factor.
    firsts: dict[object, int] = {}
    places = {
        name: firsts.setdefault((r.equation, key_of(r)) if typed and r.parts else name, len(firsts))
        for name, r in records.items()
    }

    def place(record: TermRecord) -> tuple[int, ...]:
        is_further = bool(record.equation and not record.heading)
        is_last = record.kind == "constant" and not is_further
        section = record.is_auxiliary, headings.index(record.heading)
        return *section, is_further, is_last, places[record.name]

    return sorted(records.values(), key=place)


def label_of(record: TermRecord, columns: Sequence[Column], style: Style) -> str:
    if record.name in style.renamed:
        return style.renamed[record.name]
    if record.kind in ("group_spread", "group_correlation"):
        effects = record.stem.partition(":")[2].replace(CONSTANT, "intercept").replace(":", ", ")
        return f"{'SD' if record.kind == 'group_spread' else 'Correlation'} of random {effects}"
    beside = (other for column in columns for other in column.result.estimates.records)
    if record == SIGMA and any(other.kind == "group_spread" for other in beside):
        return "SD of residual"
    if record.is_auxiliary:
        return record.stem[1:].replace(":", ": ")
    column = next(column for column in columns if record.name in column.estimates.terms)
    inner = record.within("") if record.heading else record
    return style.renamed.get(inner.name) or column.labels(style).of_term(inner, style.renamed)


def outcome_label(column: Column, style: Style) -> str:
    depvar = column.result.depvar
    return style.renamed.get(depvar) or column.labels(style).of(depvar)


def predicted(column: Column, style: Style) -> str:
    """What predictions are of, as in 'probability of vhappy'."""
    command = words.command(column.result)
    if command.kind == "time":
        return "probability of survival"
    if "categories" in column.result.details:
        return f"probability of each category of {outcome_label(column, style)}"
    event = str(column.result.sample.get("event", "1"))
    outcome = outcome_label(column, style) + f" = {event}" * (event.split()[:1] != ["1"])
    return f"{command.predicted.lower()} of {outcome}"
