"""What all figures share: their look, their frame, and their bytes."""

import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ...errors import UsageError
from ..table import printable

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<")
REFERENCE: dict[str, Any] = {
    "color": "0.5",
    "linewidth": 0.7,
    "linestyle": (0, (3, 2)),
    "zorder": 1,
}
_PAGE_INCHES = 6.5
_MOST_TERMS = 90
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


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder="...")


def check_count(count: int) -> None:
    if count > _MOST_TERMS:
        raise UsageError(
            f"--plot draws at most {_MOST_TERMS} terms, and there are {count}. Save the "
            "result as JSON, and choose some with: probitmiss table FILE --keep TERMS --plot ..."
        )


def new_figure(inches_down: float) -> Figure:
    layout = ConstrainedLayoutEngine(h_pad=0.06, w_pad=0.06)
    return Figure(figsize=(_PAGE_INCHES, inches_down), layout=layout)


def grid(count: int, inches_down: float) -> tuple[Figure, list[Axes]]:
    """`count` panels, each so high."""
    check_count(count)
    across = min(count, 2 if count == 4 else 3)
    down = -(-count // across)
    figure = new_figure(0.5 + down * inches_down)
    return figure, [figure.add_subplot(down, across, number + 1) for number in range(count)]


def share_scales(panels: Iterable[Axes], keys: Iterable[Hashable]) -> None:
    """Panels with the same key get one vertical scale."""
    leaders: dict[Hashable, Axes] = {}
    for panel, key in zip(panels, keys, strict=False):
        if leaders.setdefault(key, panel) is not panel:
            panel.sharey(leaders[key])
            panel.autoscale(axis="y")


def legend(figure: Figure) -> None:
    """Each label once, above the panels, if there are several."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for each in pairs for handle, label in each}
    if len(handles) > 1:
        across = max(1, min(len(handles), 95 // (8 + max(map(len, handles)))))
        figure.legend(
            handles.values(), handles, loc="outside upper center", ncols=across, frameon=False
        )
