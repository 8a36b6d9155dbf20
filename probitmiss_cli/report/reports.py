"""A command's report, and its text in each format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from ..results.records import Estimates, Result, se_ratio, subset
from ..results.saved import FORMAT_VERSION, dumps
from .documents.columns import Column, Style, with_categories
from .documents.footer import Footer
from .documents.publication import publication_table
from .documents.ratios import Ratios, as_asked, as_flagged, as_ratios
from .documents.screen import result_screen, set_off, warning_lines
from .exports import EXPORTS
from .plots import choice
from .table import Document, Extent, Medium, Paragraph, Table
from .wording import words
from .wording.facts import opening_facts, sample_facts
from .writers.tidy import (
    CsvRow,
    group_rows,
    model_names,
    model_rows,
    result_rows,
    sensitivity_rows,
    write_csv,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..results.overviews import Findings


@dataclass(frozen=True)
class Report:
    screen: Callable[[], Document]
    # For LaTeX, Markdown, HTML, Word and Excel.
    paper: Callable[[], Document]
    json: object
    csv: Callable[[], Iterable[CsvRow]]
    figure: "Callable[[], Figure] | None" = None
    extent: Extent = None

    def text(self, kind: str, medium: Medium | None = None) -> str:
        if kind == "table":
            from .writers.text import write_text

            return write_text(self.screen(), medium)
        if writer := EXPORTS[kind].writer:
            return writer(self.paper(), self.extent)
        return dumps(self.json) if kind == "json" else write_csv(self.csv())

    def file(self, kind: str) -> bytes:
        if packer := EXPORTS[kind].packer:
            return packer(self.paper())
        return self.text(kind).encode(errors="backslashreplace")


def _own_column(result: Result) -> Column:
    crude = result.crude and as_asked(result, result.crude)
    return Column(words.heading(result), result, as_asked(result, result.estimates), crude=crude)


def _further_tables(results: Sequence[Result], style: Style, skipped: str = "") -> Iterator[Table]:
    for name in (name for name in ("lincom", "margins", "predictions") if name != skipped):
        columns = [
            Column(
                words.heading(r), r, as_asked(r, block) if name == "lincom" else block, footer=False
            )
            for r in results
            if (block := getattr(r, name))
        ]
        if columns:
            stars = () if name == "predictions" else style.stars
            own = replace(style, block=name, caption=words.BLOCKS[name], ratios=False, stars=stars)
            parts, own = (columns, own) if name == "lincom" else with_categories(columns, own)
            alone = len(parts) == 1 and name != "lincom"
            yield publication_table(parts[0].by_last_axis(own) if alone else parts, own)


def _summary_report(result: Result) -> Report:
    from .documents.summary import summary_table

    style = Style(level=result.level)
    return Report(
        lambda: result_screen(result),
        lambda: [summary_table(result, style), *_further_tables([result], style)],
        result,
        lambda: result_rows(result),
        partial(choice.of_summary, _own_column(result), style),
    )


def result_report(result: Result) -> Report:
    if "summary" in result.details:
        return _summary_report(result)
    columns, style = [_own_column(result)], Style(level=result.level)
    if result.complete_case and words.has_baseline(result) and not result.crude:
        baseline = as_asked(result, result.complete_case)
        columns.append(Column(words.baseline_heading(result), result, baseline, True))
    # Margins stand beside plain coefficients, if they have the same rows.
    is_plain = not result.crude and not isinstance(columns[0].estimates, Ratios)
    beside = is_plain and not {"grid", "categories"} & set(result.details)
    others = (
        ("Marginal effect", result.margins if beside else None),
        ("W equations", result.first),
    )
    shown = [
        *columns,
        *(Column(title, result, block, footer=False) for title, block in others if block),
    ]
    return Report(
        lambda: result_screen(result),
        lambda: [
            publication_table(shown, style),
            *_further_tables([result], style, "margins" * beside),
        ],
        result,
        lambda: result_rows(result),
        partial(choice.of_models, [result], columns, style),
    )


def _side_by_side(
    title: str, described: Result, tables: Document, results: Sequence[Result]
) -> Document:
    opening = [Paragraph(title, style="strong"), *opening_facts(described)]
    return [*opening, *tables, *warning_lines(results), *set_off(sample_facts(described))]


def comparison_report(results: Sequence[Result]) -> Report:
    columns, style = (
        list(map(_own_column, results)),
        Style(stars=(), level=results[0].level, ratios=True),
    )
    widest = max(results, key=lambda result: (result.n, result.method != "complete"))

    def tables(look: Style) -> list[Table]:
        return [publication_table(columns, look), *_further_tables(results, look)]

    def labelled(result: Result) -> Result:
        doubts = (
            replace(d, text=f"{words.heading(result)}: {d.text}") for d in result.warnings or ()
        )
        return replace(result, warnings=tuple(doubts))

    return Report(
        lambda: _side_by_side(
            f"{words.model_name(widest)} under several methods",
            widest,
            tables(replace(style, warns=False)),
            list(map(labelled, results)),
        ),
        lambda: tables(style),
        [
            replace(
                r, details=r.details | {"se_ratio": {t: se_ratio(r, t) for t in r.estimates.terms}}
            )
            for r in results
        ],
        lambda: model_rows([(result.method, result) for result in results], as_flagged),
        partial(choice.of_models, results, columns, style),
    )


def groups_report(results: Sequence[Result]) -> Report:
    """The results of --by."""
    columns, style = list(map(_own_column, results)), Style(level=results[0].level)
    of_w = [Column(words.heading(r), r, r.first, footer=False) for r in results if r.first]

    def tables(look: Style) -> list[Table]:
        found = [publication_table(columns, look), *_further_tables(results, look)]
        if of_w:
            found.append(publication_table(of_w, replace(look, caption=words.BLOCKS["first"])))
        return found

    def screen() -> Document:
        title = f"{words.model_name(results[0])}, by {results[0].details['by']['name']}"
        quiet = replace(style, warns=False)
        return [Paragraph(title, style="strong"), *tables(quiet), *warning_lines(results)]

    return Report(
        screen,
        lambda: tables(style),
        results,
        lambda: group_rows(results),
        partial(choice.of_models, results, columns, style),
    )


def sensitivity_report(results: Sequence[Result]) -> Report:
    from .documents.sensitivity import assumption, tipping_sentences

    columns, tipping = list(map(_own_column, results)), list(tipping_sentences(results))
    # The tests of assumptions say the same at any odds, and nothing of which odds are right.
    footer = ["n", "unseen_mean", *results[0].details.get("hypotheses", ())]
    style = Style(level=results[0].level, remark=assumption(results[0]), footer=footer)

    def screen() -> Document:
        quiet = replace(style, warns=False)
        sentences = set_off(Paragraph(text, style="strong", attached=True) for text in tipping)
        body: Document = [
            publication_table(columns, quiet),
            *sentences,
            *_further_tables(results, replace(quiet, footer=None)),
        ]
        title = f"Sensitivity to who withholds {results[0].details['on']}"
        return _side_by_side(title, results[0], body, results[:1])

    return Report(
        screen,
        lambda: [
            publication_table(columns, replace(style, remark=" ".join([style.remark, *tipping]))),
            *_further_tables(results, replace(style, footer=None)),
        ],
        results,
        lambda: sensitivity_rows(results, as_flagged),
        partial(choice.of_sensitivity, results),
    )


@dataclass(frozen=True)
class Choices:
    """What `table` was told that is no matter of style."""

    block: str
    selects: bool
    titled: bool
    # The positions of the columns that show odds ratios.
    ratios: Sequence[int] = ()


def table_report(columns: list[Column], style: Style, choices: Choices) -> tuple[Report, list[str]]:
    """Also the warnings that belong to the table and to none of its results."""
    saved = columns
    if choices.selects:
        saved = [
            replace(c, estimates=subset(c.estimates, _with_prefixes(c, style))) for c in columns
        ]
    if choices.block == "estimates":
        saved = [replace(c, crude=_crude_of(c)) for c in saved]
    results = [
        replace(c.result, level=style.level, **{choices.block: c.estimates})  # type: ignore[arg-type]
        for c in saved
    ]
    shown = [_of_ratios(c) if n in choices.ratios else c for n, c in enumerate(saved)]
    names = (
        [c.title for c in columns] if choices.titled else model_names([c.result for c in columns])
    )
    alone = [
        replace(
            r,
            estimates=c.estimates,
            margins=None,
            predictions=None,
            lincom=None,
            crude=c.crude,
            tests={} if c.baseline or choices.block == "crude" else r.tests,
        )
        for r, c in zip(results, shown, strict=True)
    ]
    averages = choices.block in ("margins", "predictions")
    split, look = with_categories(shown, style) if averages else (shown, style)
    asks_for_errors = style.intervals or style.beside or style.footer or choices.titled
    if (
        len(shown) == 1
        and "summary" in results[0].details
        and choices.block == "estimates"
        and not asks_for_errors
    ):
        from .documents.summary import summary_table

        table = summary_table(columns[0].result, style)
    elif averages and len(split) == 1 and not (choices.selects or choices.titled or style.renamed):
        table = publication_table(split[0].by_last_axis(style), replace(style, terms=None))
    else:
        table = publication_table(split, look)
    report = Report(
        lambda: [table],
        lambda: [table],
        results,
        lambda: model_rows(list(zip(names, alone, strict=True))),
        partial(choice.of_table, shown, style, choices.titled),
    )
    return report, [doubt.text for doubt in Footer(split, style).doubts()]


def _crude_of(column: Column) -> Estimates | None:
    """Those of the column's terms, if there are any."""
    crude = column.result.crude and subset(column.result.crude, column.estimates.terms)
    return crude if crude and crude.terms else None


def _of_ratios(column: Column) -> Column:
    crude = column.crude and as_ratios(column.result, column.crude)
    return replace(column, estimates=as_ratios(column.result, column.estimates), crude=crude)


def _with_prefixes(column: Column, style: Style) -> list[str]:
    """The chosen terms, for each category of an ordered outcome too."""
    categories = column.result.details.get("categories", ())
    chosen = style.saved_terms or style.terms or ()
    further = (record.within(name).name for name in categories for record in chosen)
    return list(dict.fromkeys([*(record.name for record in chosen), *further]))


def as_json(command: str, record: object) -> dict[str, object]:
    return {"format_version": FORMAT_VERSION, "command": command, **vars(record)}


def patterns_report(findings: "Findings") -> Report:
    from .documents import overviews
    from .documents.descriptives import descriptive_table

    screen = overviews.patterns_screen(findings)
    return Report(
        lambda: screen,
        lambda: [descriptive_table(findings)] if findings.comparison else screen,
        as_json("patterns", findings),
        lambda: overviews.patterns_rows(findings),
        partial(choice.of_patterns, findings),
    )
