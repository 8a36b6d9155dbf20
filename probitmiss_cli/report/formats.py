"""A command's report, and its text in each format."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..results.overviews import Findings, Replication, Study
from ..results.records import Result, se_ratio, subset
from ..results.saved import FORMAT_VERSION, dumps
from . import overviews, words
from .html import write_html
from .latex import Extent, write_latex
from .markdown import write_markdown
from .publication import Column, Style, columns_of, publication_table
from .screen import result_screen, sample_facts
from .sensitivity import odds_remark, tipping_sentences
from .table import Document, Paragraph, Table
from .text import write_text
from .tidy import CsvRow, model_rows, result_rows, sensitivity_rows, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Report:
    screen: Document
    # For LaTeX, Markdown and HTML.
    paper: Document
    json: object
    csv: Callable[[], Iterable[CsvRow]]
    figure: "Callable[[], Figure] | None" = None
    extent: Extent = None

    def text(self, kind: str, styled: bool = False) -> str:
        writers = {
            "table": lambda: write_text(self.screen, styled),
            "json": lambda: dumps(self.json),
            "csv": lambda: write_csv(self.csv()),
            "latex": lambda: write_latex(self.paper, self.extent),
            "markdown": lambda: write_markdown(self.paper),
            "html": lambda: write_html(self.paper, self.extent),
        }
        return writers[kind]()


def _coefficient_plot(columns: list[Column], style: Style) -> "Callable[[], Figure]":
    def draw() -> "Figure":
        from .plots import coefficient_figure

        return coefficient_figure(columns, style)

    return draw


def result_report(result: Result) -> Report:
    columns, style = columns_of(result), Style(level=result.level)
    return Report(
        result_screen(result),
        [publication_table(columns, style)],
        result,
        lambda: result_rows(result),
        _coefficient_plot([column for column in columns if column.footer], style),
    )


def comparison_report(results: Sequence[Result]) -> Report:
    columns = [Column(words.heading(result), result, result.estimates) for result in results]
    style = Style(stars=(), level=results[0].level, ratios=True)
    tables = [publication_table(columns, style)]
    if margins := [replace(c, estimates=c.result.margins) for c in columns if c.result.margins]:
        effects = replace(style, ratios=False, caption="Average marginal effects")
        tables.append(publication_table([replace(c, footer=False) for c in margins], effects))
    widest = max(results, key=lambda result: result.method != "complete")
    return Report(
        [Paragraph("One model under several methods", strong=True), *sample_facts(widest), *tables],
        tables,
        [
            replace(
                r, details={**r.details, "se_ratio": {t: se_ratio(r, t) for t in r.estimates.terms}}
            )
            for r in results
        ],
        lambda: model_rows([(result.method, result) for result in results]),
        _coefficient_plot(columns, style),
    )


def sensitivity_report(results: Sequence[Result]) -> Report:
    def draw() -> "Figure":
        from .plots import sensitivity_figure

        return sensitivity_figure(results)

    # The tests say the same at any odds, and nothing of which odds are right.
    columns = [Column(words.heading(r), replace(r, tests={}), r.estimates) for r in results]
    table = publication_table(
        columns, Style(level=results[0].level, remark=odds_remark(results[0]))
    )
    tipping = list(tipping_sentences(results))
    title = f"Sensitivity to who withholds {results[0].details['on']}"
    screen: list[Table | Paragraph] = [
        Paragraph(title, strong=True),
        *sample_facts(results[0]),
        table,
    ]
    screen += (Paragraph(text, strong=True, attached=n > 0) for n, text in enumerate(tipping))
    return Report(
        screen,
        [replace(table, note=" ".join([table.note, *tipping]))],
        results,
        lambda: sensitivity_rows(results),
        draw,
    )


def table_report(
    columns: list[Column], style: Style, block: str, selects: bool, titled: bool
) -> Report:
    """`selects` and `titled` say whether the user chose the terms and the titles."""
    if selects:
        columns = [replace(c, estimates=subset(c.estimates, style.terms or ())) for c in columns]
    results = [
        replace(c.result, level=style.level, **{block: c.estimates})  # type: ignore[arg-type]
        for c in columns
    ]
    names = [column.title if titled else f"({n})" for n, column in enumerate(columns, 1)]
    shown = [
        replace(r, estimates=c.estimates, margins=None, tests={} if c.baseline else r.tests)
        for r, c in zip(results, columns, strict=True)
    ]
    table = [publication_table(columns, style)]
    titles = [column.title for column in columns]
    if len(set(titles)) < len(titles):
        columns = [replace(c, title=f"({n}) {c.title}") for n, c in enumerate(columns, 1)]
    return Report(
        table,
        table,
        results,
        lambda: model_rows(list(zip(names, shown, strict=True))),
        _coefficient_plot(columns, style),
    )


def _document(command: str, record: object) -> dict[str, object]:
    return {"format_version": FORMAT_VERSION, "command": command, **vars(record)}


def patterns_report(findings: Findings) -> Report:
    def draw() -> "Figure":
        from .plots import pattern_figure

        return pattern_figure(findings)

    screen, document = overviews.patterns_screen(findings), _document("patterns", findings)
    return Report(screen, screen, document, lambda: overviews.patterns_rows(findings), draw)


def study_report(study: Study) -> Report:
    screen = overviews.study_screen(study)
    return Report(screen, screen, _document("simulate", study), lambda: overviews.study_rows(study))


def replication_report(replications: Sequence[Replication]) -> Report:
    screen = [item for table in replications for item in overviews.replication_screen(table)]
    if len(replications) > 1:
        screen += [
            Paragraph(f"{r.name}: {overviews.tally(r)}", attached=n > 0)
            for n, r in enumerate(replications)
        ]
    documents = [_document("replicate", table) for table in replications]
    return Report(
        screen,
        screen,
        documents if len(documents) > 1 else documents[0],
        lambda: overviews.replication_rows(replications),
    )


def listing_report(titles: Mapping[str, str]) -> Report:
    table = Table([["Name", "Table"]], [list(titles.items())])
    tables = [{"name": name, "title": title} for name, title in titles.items()]
    document = {"format_version": FORMAT_VERSION, "command": "replicate", "tables": tables}
    return Report([table], [table], document, lambda: [("name", "title"), *titles.items()])
