"""Figures for print: black and grey only, and the same bytes for the same input."""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from ..errors import UsageError
from ..language.terms import CONSTANT
from ..phrases import counted
from ..results.overviews import Findings
from ..results.records import Result
from . import words
from .overviews import MOST_PATTERNS
from .publication import Column, Style, all_terms, label_of
from .table import percent, printable

_PAGE_INCHES = 6.5
_MOST_PANELS = 90
_MOST_VARIABLES = 40
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")
_ZERO: dict[str, Any] = {"color": "0.6", "linewidth": 0.7, "linestyle": (0, (3, 2)), "zorder": 1}
_UNDATED: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
    "png": {"Software": None},
}
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    # Journals refuse Type 3 fonts, and a $ in a label is not mathematics.
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "svg.hashsalt": "probitmiss",
}


def rendered(draw: Callable[[], Figure], kind: str) -> bytes:
    buffer = io.BytesIO()
    for noisy in ("matplotlib", "fontTools"):
        logging.getLogger(noisy).setLevel(logging.ERROR)
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        draw().savefig(buffer, format=kind, dpi=300, metadata=_UNDATED[kind])
    return buffer.getvalue()


def _marker(position: int, column: Column) -> dict[str, object]:
    hollow = column.baseline or column.result.method == "complete"
    colour = "0.45" if hollow else "black"
    return {
        "marker": _MARKERS[position % len(_MARKERS)],
        "markersize": 4.5,
        "color": colour,
        "markerfacecolor": "white" if hollow else colour,
        "linewidth": 1.1,
    }


def _panel(axes: Axes, term: str, columns: Sequence[Column], level: float) -> None:
    for position, column in enumerate(columns):
        if term in column.estimates.terms:
            i = column.estimates.terms.index(term)
            low, high = (limits[i] for limits in column.estimates.interval(level))
            points = [low, column.estimates.coef[i], high]
            axes.plot(points, [-position] * 3, markevery=[1], **_marker(position, column))  # type: ignore[arg-type]
    low, high = axes.get_xlim()
    # Zero is drawn unless reaching it would squeeze the intervals beyond comparing.
    if min(abs(low), abs(high)) < 3 * (high - low):
        axes.axvline(0, color="0.6", linewidth=0.7, linestyle=(0, (3, 2)), zorder=0)
        margin = 0.06 * (max(high, 0) - min(low, 0))
        axes.set_xlim(min(low, -margin), max(high, margin))
    axes.set(ylim=(0.3 - len(columns), 0.7), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(3, min_n_ticks=2))


def _grid(count: int, inches_down: float) -> tuple[Figure, list[Axes]]:
    if count > _MOST_PANELS:
        raise UsageError(
            f"--plot draws at most {_MOST_PANELS} terms, and there are {count}. Save the "
            "result as JSON, and choose some with: probitmiss table FILE --keep TERMS --plot ..."
        )
    across = min(count, 2 if count == 4 else 3)
    down = -(-count // across)
    layout = ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.08)
    figure = Figure(figsize=(_PAGE_INCHES, 0.3 + down * inches_down), layout=layout)
    return figure, [figure.add_subplot(down, across, number + 1) for number in range(count)]


def coefficient_figure(columns: Sequence[Column], style: Style) -> Figure:
    """A panel for each term, on its own scale, so that small coefficients stay readable."""
    terms = style.terms or all_terms([column.estimates for column in columns])
    if len(terms) > _MOST_PANELS:
        raise UsageError(
            f"--plot draws at most {_MOST_PANELS} terms, and there are {len(terms)}. Save the "
            "result as JSON, and choose some with: probitmiss table FILE --keep TERMS --plot ..."
        )
    across = min(len(terms), 2 if len(terms) == 4 else 3)
    down = -(-len(terms) // across)
    height = 0.3 + down * (0.65 + 0.15 * len(columns))
    figure = Figure(
        figsize=(_PAGE_INCHES, height), layout=ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.08)
    )
    for position, term in enumerate(terms):
        axes = figure.add_subplot(down, across, position + 1)
        _panel(axes, term, columns, style.level)
        if position % across == 0:
            axes.set_yticks(-np.arange(len(columns)), [printable(c.title) for c in columns])
            axes.tick_params(axis="y", length=0)
        title = ("Selection: " if term.startswith("select:") else "") + label_of(
            term, columns, style
        )
        axes.set_title(textwrap.fill(printable(title), 84 // across), loc="left")
    caption = f"Estimates and {style.level:g}% confidence intervals. Each panel has its own scale."
    figure.supxlabel(caption, fontsize=8)
    return figure


def sensitivity_figure(results: Sequence[Result]) -> Figure:
    """Each slope over the odds, with its band; and last, the mean implied for the unseen W."""
    results = sorted(results, key=lambda result: result.details["odds"])
    first, odds = results[0], [result.details["odds"] for result in results]
    terms = [t for t in first.estimates.terms if t != CONSTANT and not t.startswith("/")]
    figure, panels = _grid(len(terms) + 1, 1.55)
    numbers = np.array([[r.estimates.coef, *r.estimates.interval(r.level)] for r in results])
    for term, axes in zip(terms, panels, strict=False):
        coef, low, high = numbers[:, :, first.estimates.terms.index(term)].T
        axes.fill_between(odds, low, high, color="0.88", linewidth=0)
        axes.plot(odds, coef, "o-", color="black", markersize=3, linewidth=1.1)
        if min(abs(low.min()), abs(high.max())) < 2 * (high.max() - low.min()):
            axes.axhline(0, **_ZERO)
        axes.set_title(textwrap.fill(printable(words.term_label(first, term)), 28), loc="left")
    name, means = printable(first.details["on"]), [r.details["unseen_mean"] for r in results]
    panels[-1].plot(odds, means, "s-", color="black", markersize=3, linewidth=1.1)
    panels[-1].axhline(first.details["seen_mean"], **_ZERO)
    panels[-1].set_title(textwrap.fill(f"Mean of unseen {name} (dashed: seen)", 28), loc="left")
    for axes in panels:
        axes.set_xscale("log")
        ticks = odds[:: -(-len(odds) // 6)]
        axes.set_xticks(ticks, [f"{value:.3g}" for value in ticks])
        axes.minorticks_off()
    per = f"{first.details['per']:.4g} more of {name}"
    figure.supxlabel(
        f"Odds ratio of a gap for {per}. Bands are {first.level:g}% intervals.", fontsize=8
    )
    return figure


def pattern_figure(findings: Findings) -> Figure:
    """Which variables each common pattern lacks, beside the number of rows that have it."""
    patterns = findings.patterns[:MOST_PATTERNS]
    columns = sorted(findings.columns, key=lambda column: -column.missing)
    if len(columns) > 12:
        columns = [column for column in columns if column.missing][:_MOST_VARIABLES] or columns[:12]
    missing = np.array([[c.name in p.missing for c in columns] for p in patterns])
    names = [f"{textwrap.shorten(printable(c.name), 60)} ({percent(c.share)})" for c in columns]
    height = 0.9 + 0.2 * len(patterns) + 0.06 * max(map(len, names))
    figure = Figure(figsize=(_PAGE_INCHES, height), layout="constrained")
    grid, bars = figure.subplots(1, 2, sharey=True, width_ratios=[max(len(columns), 6), 8])
    grid.pcolormesh(0.1 + 0.7 * missing, cmap="Greys", vmin=0, vmax=1, edgecolors="white")
    grid.set_xticks(np.arange(len(columns)) + 0.5, names, rotation=90)
    grid.set(yticks=[], ylim=(len(patterns), 0), title="Missing (dark) and observed (light)")
    grid.tick_params(length=0)
    grid.spines[:].set_visible(False)
    drawn = bars.barh(np.arange(len(patterns)) + 0.5, [p.rows for p in patterns], color="0.55")
    labels = [f"{p.rows:,} ({percent(p.rows / findings.n_listed)})" for p in patterns]
    bars.bar_label(drawn, labels, padding=3)
    rarer = len(findings.patterns) - len(patterns)
    bars.set(xticks=[], xlim=(0, 1.55 * patterns[0].rows), title="Rows")
    bars.set_xlabel(f"Not shown: {counted(rarer, 'rarer pattern')}" if rarer else "")
    bars.spines["bottom"].set_visible(False)
    return figure
