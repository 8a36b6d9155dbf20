"""Which figure a report gets. matplotlib is imported only once one is drawn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...results.records import Result
from ..documents.columns import Column, Style, with_categories
from ..wording import words
from . import series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...results.overviews import Findings

_AVERAGES = ("margins", "predictions")
# With more effects, a panel for each would be too small to read.
_MOST_PANELS = 9


def _forest(columns: Sequence[Column], style: Style, remark: str = "") -> "Figure":
    from .coefficients import coefficient_figure

    return coefficient_figure(columns, style, remark)


def _forest_on_grid(columns: Sequence[Column], style: Style) -> "Figure":
    """A series for each point. Of a long run of values, it takes the ends and the middle."""
    hidden, remarks = set[tuple[str, str]](), []
    for axis in columns[0].result.details["grid"]:
        if not axis["is_factor"] and (count := len(values := axis["values"])) > 3:
            others = set(values) - {values[0], values[count // 2], values[-1]}
            hidden |= {(axis["name"], value) for value in others}
            name = series.variable_label(axis["name"], columns[0], style)
            remarks.append(f"Shown at 3 of the {count} values of {name}.")
    parts, style = series.by_point(series.by_category(columns, style), style, frozenset(hidden))
    return _forest(parts, style, " ".join(remarks))


def _of_averages(columns: Sequence[Column], style: Style) -> "Figure":
    if not all("grid" in column.result.details for column in columns):
        if len(columns) > 1:
            return _forest(*with_categories(columns, style))
        return _forest(series.by_category(columns, style), style)
    records = [record for column in columns for record in column.estimates.records]
    effects = {(record.equation, record.stem) for record in records if record.stem}
    if len(effects) > _MOST_PANELS or (effects and len({record.at for record in records}) == 1):
        return _forest_on_grid(columns, style)
    from .curves import curve_figure

    return curve_figure(columns, style)


def of_models(results: Sequence[Result], columns: Sequence[Column], style: Style) -> "Figure":
    """Predictions on a grid, or else any margins, or else the coefficients."""
    on_grid = results[0].predictions and "grid" in results[0].details
    name = "predictions" if on_grid else "margins"
    averages = [Column(words.heading(r), r, getattr(r, name)) for r in results if getattr(r, name)]
    if averages:
        return _of_averages(series.of_groups(averages, style), replace(style, block=name))
    return _forest(series.with_crude(series.of_groups(columns, style)), style)


def of_summary(column: Column, style: Style) -> "Figure":
    return _forest(*series.by_point([column], replace(style, block="summary", panels=True)))


def of_table(columns: Sequence[Column], style: Style, titled: bool) -> "Figure":
    """`titled` says that the user chose the columns' titles."""
    if len(columns) == 1 and "summary" in columns[0].result.details and not style.block:
        return of_summary(columns[0], style)
    if not titled:
        columns = series.of_groups(columns, style)
    if not titled and len({words.model_name(c.result) for c in columns}) > 1:
        columns = [replace(c, title=f"{words.model_name(c.result)}, {c.title}") for c in columns]
    if len({c.title for c in columns}) < len(columns):
        columns = [replace(c, title=f"({n}) {c.title}") for n, c in enumerate(columns, 1)]
    if style.block in _AVERAGES:
        return _of_averages(columns, style)
    return _forest(series.with_crude(columns), style)


def of_sensitivity(results: Sequence[Result]) -> "Figure":
    from .sensitivity import sensitivity_figure

    return sensitivity_figure(results)


def of_patterns(findings: "Findings") -> "Figure":
    from .patterns import pattern_figure

    return pattern_figure(findings)
