"""Forest plots: estimates with their intervals, a row for each term."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ...errors import UsageError
from ...numerics.arrays import Array
from ...results.terms import TermRecord
from ..documents.columns import Column, Style, all_terms, label_of, outcome_label, predicted
from ..documents.ratios import Ratios
from ..table import fixed
from .canvas import COLOURS, MARKERS, REFERENCE, caption, check_count, legend, new_figure, wrapped
from .series import variable_label

# With more variables, those of like size share a panel.
_MOST_PANELS = 6
# So many intervals fit a page, each with a line of text.
_MOST_LINES = 66
_LINE_INCHES, _PAGE_INCHES = 0.125, 8.0


@dataclass(frozen=True)
class _Forest:
    columns: Sequence[Column]
    style: Style
    # For each column and term, the lower end, the estimate and the upper end.
    numbers: Sequence[dict[str, Array]]
    # Whether there is room to print those beside each interval.
    has_text: bool

    @property
    def of_ratios(self) -> bool:
        return isinstance(self.columns[0].estimates, Ratios)

    def of(self, terms: Sequence[TermRecord]) -> Array:
        found = [own[term.name] for own in self.numbers for term in terms if term.name in own]
        return np.reshape(found, (-1, 3))


def _marker(position: int, columns: Sequence[Column]) -> dict[str, object]:
    column = columns[position]
    is_compared = len({each.result.method for each in columns}) > 1
    hollow = column.baseline or (is_compared and column.result.method == "complete")
    grey = "0.45" if hollow or (position and not columns[0].baseline) else "black"
    colour = COLOURS[position % len(COLOURS)] if len(columns) > 2 else grey
    return {
        "marker": MARKERS[position % len(MARKERS)],
        "markersize": 4 if len(columns) < 5 else 3.2,
        "color": colour,
        "markerfacecolor": "white" if hollow else colour,
        "linewidth": 1.0,
        "label": wrapped(column.title, 44),
    }


def _log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 5:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    else:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 500 else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(axis="x", which="minor", length=0)


def _decimals(widths: Array, digits: int) -> int:
    """Enough to show so many digits of a typical interval's width."""
    widths = widths[np.isfinite(widths) & (widths > 0)]
    return max(0, digits - 1 - math.floor(math.log10(np.median(widths)))) if len(widths) else 2


def _as_text(points: Array, decimals: int) -> str:
    decimals = max(decimals, _decimals(points[2:] - points[0], 1))
    low, middle, high = (
        f"{value:.2e}" if abs(value) >= 1e9 or decimals > 8 else fixed(value, decimals)
        for value in points
    )
    text = f"{middle} ({low}, {high})" if np.isfinite(points[1]) else "not estimable"
    return text.replace("-", "−")


def _draw(axes: Axes, terms: Sequence[TermRecord], forest: _Forest) -> None:
    columns, style, shown = forest.columns, forest.style, forest.of(terms)
    decimals = 2 if forest.of_ratios else _decimals(shown[:, 2] - shown[:, 0], 2)
    for position, numbers in enumerate(forest.numbers):
        offset = 0.85 * (position - (len(columns) - 1) / 2) / len(columns)
        look = _marker(position, columns)
        for row, term in enumerate(terms):
            if (points := numbers.get(term.name)) is None:
                continue
            axes.plot(points, [row + offset] * 3, markevery=[1], **look)  # type: ignore[arg-type]
            if forest.has_text:
                axes.annotate(
                    _as_text(points, decimals if style.digits is None else style.digits),
                    (1.02, row + offset),
                    xycoords=("axes fraction", "data"),
                    va="center_baseline",
                    fontsize=7,
                    color="0.35" if look["markerfacecolor"] == "white" else "black",
                )
    if style.block not in ("summary", "predictions"):
        axes.axvline(int(forest.of_ratios), **REFERENCE)
    for row in range(0, len(terms), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.955", zorder=0, linewidth=0)
    paths = (
        (term.heading.removesuffix(" equation"), label_of(term, columns, style)) for term in terms
    )
    labels = [wrapped(": ".join(filter(None, path)), 40, 2) for path in paths]
    axes.set_yticks(np.arange(len(terms)), labels)
    axes.set_ylim(len(terms) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    if forest.of_ratios:
        _log_axis(axes)
    elif all(term.kind == "probability" for term in terms):
        axes.set_xlim(*np.clip(axes.get_xlim(), 0, 1))
    else:
        axes.locator_params(axis="x", nbins=6)


def _magnitude(terms: Sequence[TermRecord], forest: _Forest) -> float | None:
    """In powers of ten. Shares have none, and all go together."""
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.abs(np.log(forest.of(terms)) if forest.of_ratios else forest.of(terms))
    largest = values[np.isfinite(values)].max(initial=1e-300)
    return None if terms[0].kind == "probability" else math.log10(largest)


def _panels(terms: Sequence[TermRecord], forest: _Forest) -> list[list[TermRecord]]:
    if not forest.style.panels:
        return [list(terms)]
    groups = [list(group) for _, group in groupby(terms, lambda term: term.variables or term)]
    if len(groups) <= _MOST_PANELS:
        return groups
    sizes = [_magnitude(group, forest) for group in groups]
    # A panel spans one power of ten from its smallest variable, or more if they would be too many.
    for span in count(1):
        starts: list[float] = []
        for size in sorted(size for size in sizes if size is not None):
            starts += [size] * (not starts or size > starts[-1] + span)
        if len(starts) < _MOST_PANELS:
            break
    merged: dict[int | None, list[TermRecord]] = {}
    for group, own in zip(groups, sizes, strict=True):
        merged.setdefault(None if own is None else bisect(starts, own), []).extend(group)
    return list(merged.values())


def _subject(columns: Sequence[Column], style: Style, noun: str) -> str:
    if style.block in ("margins", "predictions"):
        own, link = {predicted(c, style) for c in columns}, "on" if style.block == "margins" else ""
        if len(own) > 1:
            return style.what
        return f"{style.what} on the {own.pop()}" if link else f"Predicted {own.pop()}"
    what = f"{noun}s" if noun else style.what or "Coefficients"
    what = f"Crude {what.lower()}" if noun and style.block == "crude" else what
    outcomes = {outcome_label(column, style) for column in columns}
    names_one = len(outcomes) == 1 and style.block in ("", "crude")
    return f"{what} for {outcomes.pop()}" if names_one else what


def _references(terms: Sequence[TermRecord], forest: _Forest) -> Iterator[str]:
    """What the levels of each factor are compared with, where all columns agree."""
    style, parts = forest.style, (part for term in terms for part in term.parts if part.level)
    for name, part in {part.variable: part for part in parts}.items():
        holders = [c for c in forest.columns if name in c.result.sample.get("base_levels", ())]
        bases = {column.labels(style).reference(name) for column in holders}
        if len(bases) == 1 and not holders[0].labels(style).is_plain(part):
            yield f"{variable_label(name, holders[0], style)}: {bases.pop()}"


def _by_term(column: Column, level: float) -> dict[str, Array]:
    low, high = column.estimates.interval(level)
    return dict(zip(column.estimates.terms, np.c_[low, column.estimates.coef, high], strict=True))


def coefficient_figure(columns: Sequence[Column], style: Style, remark: str = "") -> Figure:
    """Constants and cut points are left out, unless nothing else is chosen."""
    kinds = {c.estimates.noun if isinstance(c.estimates, Ratios) else "" for c in columns}
    if len(kinds) > 1 and "" in kinds:
        raise UsageError(
            "--plot cannot put ratios and coefficients on one axis. Leave out --or or --eform."
        )
    terms = style.terms or all_terms(columns)
    terms = [term for term in terms if term.kind != "constant" and not term.is_auxiliary] or terms
    check_count(len(terms))
    numbers = [_by_term(column, style.level) for column in columns]
    forest = _Forest(columns, style, numbers, len(terms) * len(columns) <= _MOST_LINES)
    groups = _panels(terms, forest)
    if forest.has_text:
        row_inches = max(_LINE_INCHES * len(columns) / 0.85, min(0.3, _PAGE_INCHES / len(terms)))
    else:
        row_inches = max(0.16, 0.06 * len(columns), min(0.45, _PAGE_INCHES / len(terms)))
    figure = new_figure(0.9 + 0.3 * len(groups) + len(terms) * row_inches)
    panels = figure.subplots(len(groups), squeeze=False, height_ratios=list(map(len, groups)))[:, 0]
    for axes, group in zip(panels, groups, strict=True):
        _draw(axes, group, forest)
    noun = "Ratio" if len(kinds) > 1 else kinds.pop()
    references = "; ".join(_references(terms, forest)) * (style.block != "summary")
    sentences = [
        f"{_subject(columns, style, noun)}, with {style.level:g}% confidence intervals"
        f"{', on a log scale' * forest.of_ratios}.",
        "Each panel has its own scale." * (len(groups) > 1),
        remark,
        f"Compared with {references}." * bool(references),
    ]
    caption(figure, " ".join(filter(None, sentences)))
    legend(figure)
    return figure
