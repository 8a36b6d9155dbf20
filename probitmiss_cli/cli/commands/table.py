"""`probitmiss table`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from ...errors import DataError, UsageError
from ...phrases import counted, listed, quoted
from ...request.options import EFORM, flag_of, option, without_unset
from ...request.records import check_level
from ..delivery import Delivery
from ..options import PLOT, Output, words_in

if TYPE_CHECKING:
    from ...report.documents.columns import Column, Style
    from ...report.table import Extent

Block = Literal[
    "estimates", "complete_case", "margins", "predictions", "lincom", "first", "chesher", "crude"
]
_BLOCKS = listed(get_args(Block), 99, "or")
_AVERAGES = ("margins", "predictions")
_TERMS, _LAYOUT = "Terms", "Layout"
_TYPESET = {"table", "latex", "markdown", "html", "docx", "xlsx"}
# The formats on which each option has an effect. The others work on all.
_NEEDS = {
    **dict.fromkeys(("stars", "no-stars", "ci", "beside", "footer", "caption"), _TYPESET),
    **dict.fromkeys(("label", "fragment", "document"), {"latex", "html"}),  # noqa: RUF024
    "or": _TYPESET | {"plot", "csv"},
    "eform": _TYPESET | {"plot", "csv"},
    "panels": {"plot"},
    "digits": _TYPESET | {"plot"},
    "rename": _TYPESET | {"plot"},
    "variable-labels": _TYPESET | {"plot"},
    "title": _TYPESET | {"plot", "csv"},
}
_PROSE = {"table", "latex", "markdown", "html", "docx"}
_OF_PARAGRAPH = ("paragraph", "rename", "variable_labels", "fragment", "document")


@dataclass(frozen=True)
class Layout:
    title: tuple[str, ...] = option(
        "TEXT",
        "Column titles: one for each column, repeated or joined by commas.",
        _LAYOUT,
        (),
        alias="--titles",
    )
    keep: tuple[str, ...] = option("TERMS", "Show only these terms; * and ? match.", _TERMS, ())
    drop: tuple[str, ...] = option("TERMS", "Hide these terms.", _TERMS, ())
    order: tuple[str, ...] = option("TERMS", "Put these terms first.", _TERMS, ())
    rename: tuple[str, ...] = option(
        "OLD=NEW", "Relabel a term or the outcome, as in educ=Schooling. Repeatable.", _TERMS, ()
    )
    variable_labels: bool = option("", "Use the data file's variable labels.", _TERMS)
    digits: int | None = option("N", "Decimals (default: the same down a column).", _LAYOUT)
    stars: str | None = option(
        "LIST", "p-values that earn a star (default 0.1,0.05,0.01; none for ratios).", _LAYOUT
    )
    no_stars: bool = option("", "Show no stars.", _LAYOUT)
    ci: bool = option("", "Show confidence intervals, not standard errors.", _LAYOUT)
    beside: bool = option("", "Put errors or intervals beside the estimates, not under.", _LAYOUT)
    odds_ratios: bool = option("", "Show the odds ratios of logit and ologit.", _LAYOUT)
    eform: bool = option(
        "", "Show the ratios of any model that has them.", _LAYOUT, alias=EFORM.alias
    )
    footer: tuple[str, ...] = option(
        "ROWS", "The rows under the estimates, as in n,r2,ll,aic,bic,tests; or none.", _LAYOUT, ()
    )
    panels: bool = option("", "Plot variables of unlike size on separate scales.", _LAYOUT)
    level: float | None = option("N", "Confidence level (default: as saved).", _LAYOUT)
    caption: str | None = option("TEXT", "The table's caption.", _LAYOUT)
    label: str | None = option("KEY", "The LaTeX label or HTML id.", _LAYOUT)
    paragraph: bool = option("", "Write a paragraph for a paper's methods section.", _LAYOUT)
    fragment: bool = option("", "Only the table and note: no float or page.", _LAYOUT)
    document: bool = option("", "A whole document that compiles alone.", _LAYOUT)


def _check(layout: Layout, formats: set[str]) -> None:
    for flag in map(flag_of, without_unset(vars(layout))):
        if (needs := _NEEDS.get(flag[2:])) and not needs & formats:
            raise UsageError(f"{flag} affects only {listed(sorted(needs))} output. Leave it out.")
    if layout.level is not None:
        check_level(layout.level)
    problems = {
        "Give --stars or --no-stars, not both.": layout.stars and layout.no_stars,
        "Give --fragment or --document, not both.": layout.fragment and layout.document,
        "A LaTeX fragment has no float to hold --caption or --label. Leave out one of them.": (
            layout.fragment and "latex" in formats and (layout.caption or layout.label)
        ),
        "--digits must be from 0 to 15.": not 0 <= (layout.digits or 0) <= 15,
        "--label may hold only letters, digits and : . _ -": (
            layout.label and not re.fullmatch(r"[-:._A-Za-z0-9]+", layout.label)
        ),
        "--level sets the intervals, so it goes with --ci, ratios, --plot, CSV or JSON.": (
            layout.level
            and not (layout.ci or layout.odds_ratios or layout.eform)
            and not formats & {"csv", "json", "plot"}
        ),
    }
    for message in (message for message, found in problems.items() if found):
        raise UsageError(message)


def _stars(layout: Layout) -> tuple[float, ...] | None:
    if layout.no_stars or layout.stars == "none":
        return ()
    if not layout.stars:
        return None
    try:
        cuts = {float(word) for word in words_in([layout.stars])}
    except ValueError:
        cuts = set()
    if not 1 <= len(cuts) <= 4 or not all(0 < cut < 1 for cut in cuts):
        raise UsageError(
            f"--stars {quoted(layout.stars)} is not up to four p-values, as in 0.05,0.01."
        )
    return tuple(sorted(cuts, reverse=True))


def _columns(files: list[Path], block: Block, titles: Sequence[str]) -> "list[Column]":
    from ...report.documents.columns import Column
    from ...report.wording import words
    from ...results.saved import load

    columns, baseline = [], block == "complete_case"
    for path in files:
        for result in load(path):
            if getattr(result, block) is None:
                flag = f" Fit it with --{block}." if block in words.BLOCKS else ""
                raise DataError(f"The {result.method} result in {path} has no {block} block.{flag}")
            title = words.baseline_heading(result) if baseline else words.heading(result)
            columns.append(Column(title, result, getattr(result, block), baseline))
    if not titles:
        return columns
    if len(titles) == 1 < len(columns):
        titles = [title.strip() for title in titles[0].split(",")]
    if len(titles) != len(columns):
        raise UsageError(
            f"--title gives {counted(len(titles), 'title')} for {counted(len(columns), 'column')}."
        )
    return [replace(column, title=title) for column, title in zip(columns, titles, strict=True)]


def _style(layout: Layout, columns: "list[Column]", block: Block, plots: bool) -> "Style":
    from ...report.documents.columns import Style, all_terms
    from ...report.documents.selection import chosen_terms, new_labels
    from ...report.wording import words

    split = [part for c in columns for part in c.by_category()] if block in _AVERAGES else columns
    terms = all_terms(split)
    levels = {column.result.level for column in columns}
    names = [name for term in terms for name in (term.name, *term.variables)]
    names += [column.result.depvar for column in columns]
    if plots or block in _AVERAGES:
        names += [name for term in terms for name, _ in term.at]
    if plots:
        # Only a figure's titles and legend can say these in other words.
        names += [replace(term, at=()).name for term in terms if term.stem]
        names += [c.result.details["by"]["name"] for c in columns if "by" in c.result.details]
    return Style(
        digits=layout.digits,
        stars=() if block == "predictions" and not layout.stars else _stars(layout),
        beside=layout.beside,
        footer=words_in(layout.footer) if layout.footer else None,
        panels=layout.panels,
        intervals=layout.ci,
        level=layout.level or (levels.pop() if len(levels) == 1 else 95.0),
        variable_labels=layout.variable_labels,
        renamed=new_labels(layout.rename, names),
        caption=layout.caption or "",
        label=layout.label or "",
        terms=chosen_terms(terms, layout.keep, layout.drop, layout.order),
        saved_terms=chosen_terms(all_terms(split, False), layout.keep, layout.drop, layout.order),
        block=block if block in words.BLOCKS else "",
    )


def _ratios(layout: Layout, columns: "list[Column]", block: Block) -> list[int]:
    from ...report.wording import words

    if not layout.odds_ratios and not layout.eform:
        return []
    nouns = [words.command(column.result).ratio for column in columns]
    found = [n for n, noun in enumerate(nouns) if noun == "Odds ratio" or (noun and layout.eform)]
    if not found or block not in ("estimates", "complete_case", "crude", "lincom"):
        raise UsageError(
            "--eform goes with coefficients that are log ratios. Leave it out."
            if layout.eform
            else "--or goes with the coefficients of logit and ologit. Leave it out."
        )
    return found


def _write_paragraph(files: list[Path], layout: Layout, block: Block, delivery: Delivery) -> None:
    from ...report.documents.columns import Style
    from ...report.documents.methods import methods_section, variables_named
    from ...report.documents.selection import new_labels
    from ...report.reports import Report
    from ...results.saved import load

    unused = [flag_of(name) for name in without_unset(vars(layout)) if name not in _OF_PARAGRAPH]
    unused += ["--block"] * (block != "estimates") + ["--plot"] * bool(delivery.plot)
    if unused:
        raise UsageError(f"--paragraph writes no table or figure. Leave out {listed(unused, 99)}.")
    if others := delivery.formats - _PROSE:
        raise UsageError(
            f"--paragraph cannot be written as {listed(sorted(others), 9, 'or')}. Use the screen, "
            "or a file that ends in .docx, .tex, .md, .html or .txt."
        )
    _check(layout, delivery.formats)
    results = [result for path in files for result in load(path)]
    renamed = new_labels(layout.rename, variables_named(results))
    section = methods_section(
        results, Style(variable_labels=layout.variable_labels, renamed=renamed)
    )
    notes = []
    if layout.variable_labels and not any(result.variable_labels for result in results):
        notes.append("The data files had no variable labels; see --rename.")
    if unmarked := [note for r in results if r.warnings is None for note in r.notes]:
        notes += ["This result is too old to mark its warnings. Judge its notes:", *unmarked]
    extent: Extent = "fragment" if layout.fragment else "document" if layout.document else None
    report = Report(lambda: section, lambda: section, None, tuple, extent=extent)
    delivery.send(report, notes, (doubt.text for r in results for doubt in r.warnings or ()))


def table(
    files: Annotated[
        list[Path], typer.Argument(metavar="RESULTS", help="JSON files saved with -o FILE.json.")
    ],
    layout: Layout,
    output: Output,
    block: Block = option("NAME", f"Which saved block: {_BLOCKS}.", default="estimates"),
    plot: Path | None = PLOT,
) -> None:
    """Saved results as the numbered columns of one table, or as a methods paragraph.

    \b
    Examples:
      probitmiss sample_data/gss.dta vhappy tvhours educ -q -o a.json
      probitmiss sample_data/gss.dta vhappy tvhours educ i.region -q -o b.json
      probitmiss table a.json b.json --variable-labels --drop _cons -o table.tex
      probitmiss table a.json b.json --paragraph
    """
    from ...report.reports import Choices, table_report

    delivery = Delivery(output, plot, files)
    if layout.paragraph:
        _write_paragraph(files, layout, block, delivery)
        return
    _check(layout, delivery.formats)
    columns = _columns(files, block, layout.title)
    selects = bool(layout.keep or layout.drop or layout.order)
    choices = Choices(block, selects, bool(layout.title), _ratios(layout, columns, block))
    style = _style(layout, columns, block, plot is not None)
    report, warnings = table_report(columns, style, choices)
    if layout.fragment or layout.document:
        report = replace(report, extent="fragment" if layout.fragment else "document")
    unlabelled = layout.variable_labels and not any(c.result.variable_labels for c in columns)
    delivery.send(
        report, ["The data files had no variable labels; see --rename."] * unlabelled, warnings
    )
