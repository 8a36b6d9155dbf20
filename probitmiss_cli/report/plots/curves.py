"""Predictions or margins over a grid: curves with bands, and a line for each group."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import UsageError
from ...numerics.arrays import Array, Integers
from ...results.facts import Axis
from ...results.records import Estimates
from ...results.terms import TermRecord
from ..documents.columns import Column, Style, predicted
from ..wording import words
from ..wording.labels import by_category
from .canvas import COLOURS, MARKERS, REFERENCE, caption, grid, legend, share_scales, wrapped
from .series import category_label, variable_label

_DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 2, 1, 2)))
_MOST_LINES = 4


def _merged(columns: Sequence[Column]) -> list[Axis]:
    """The values of all columns, as groups differ in their levels and their splines' points."""
    grids = [column.result.details["grid"] for column in columns]
    if len({tuple(axis["name"] for axis in axes) for axes in grids}) > 1:
        raise UsageError("--plot needs the same --at and --over in every result. Plot each alone.")
    merged = []
    for axes in zip(*grids, strict=True):
        pairs = (zip(axis["values"], axis["labels"], strict=True) for axis in axes)
        labels = {value: label for each in pairs for value, label in each}
        merged.append(axes[0] | {"values": list(labels), "labels": list(labels.values())})
    return merged


def _arranged(axes: Sequence[Axis], time: str | None) -> tuple[Axis, list[Axis], list[Axis]]:
    """What runs along the bottom, what tells lines apart, and what tells panels apart."""
    along = max(
        axes,
        key=lambda axis: (
            not axis["is_factor"] and len(axis["values"]) > 2,
            axis["name"] == time and len(axis["values"]) > 2,
            len(axis["values"]),
        ),
    )
    lines = [axis for axis in axes if axis is not along]
    panels: list[Axis] = []
    while len(lines) > 1 and np.prod([len(axis["values"]) for axis in lines]) > _MOST_LINES:
        panels.append(lines.pop(0))
    return along, lines, panels


def _settings(
    axes: Sequence[Axis], column: Column, style: Style
) -> Iterator[tuple[dict[str, str], str]]:
    """Each combination of the axes' values, and its label."""
    for chosen in product(*(zip(axis["values"], axis["labels"], strict=True) for axis in axes)):
        pairs = list(zip(axes, chosen, strict=True))
        texts = (
            f"{variable_label(axis['name'], column, style)} = {label}" for axis, (_, label) in pairs
        )
        yield {axis["name"]: value for axis, (value, _) in pairs}, ", ".join(texts)


def _numbers(estimates: Estimates, terms: Sequence[str], level: float) -> tuple[Array, Integers]:
    """(estimate and both ends, terms) of those terms that it has; and their positions."""
    table = np.array([estimates.coef, *estimates.interval(level)])
    at = {term: i for i, term in enumerate(estimates.terms)}
    present = np.flatnonzero([term in at for term in terms])
    return table.take([at[term] for term in terms if term in at], axis=1), present


class _Look(NamedTuple):
    colour: int
    dashes: int
    # From its place on an axis of categories.
    offset: float


def _look(number: int, results: int, groups: int) -> _Look:
    """Where both vary, a group keeps its colour and a result its dashes."""
    result, group = divmod(number, groups) if min(results, groups) > 1 else (number, number)
    count = results * groups
    return _Look(group, result, 0.5 * (number - (count - 1) / 2) / count)


def _line(panel: Axes, along: Axis, found: tuple[Array, Integers], label: str, look: _Look) -> None:
    numbers, present = found
    colour, marker = COLOURS[look.colour % len(COLOURS)], MARKERS[look.dashes % len(MARKERS)]
    if along["is_factor"] or len(along["values"]) < 3:
        x = present + look.offset
        spans = np.abs(numbers[1:] - numbers[0])
        face = "white" if look.dashes % 2 else colour
        panel.errorbar(
            x, numbers[0], spans, fmt=marker, color=colour, mfc=face, ms=4, lw=1, label=label
        )
        texts = [wrapped(text, 16) for text in along["labels"]]
        slanted = sum(map(len, texts)) > 24
        panel.set_xticks(
            np.arange(len(texts)), texts, rotation=40 * slanted, ha="right" if slanted else "center"
        )
        panel.set_xlim(-0.5, len(texts) - 0.5)
        return
    x = np.array(along["values"], dtype=float)[present]
    order = np.argsort(x)
    middle, low, high = numbers[:, order]
    panel.fill_between(x[order], low, high, color=colour, alpha=0.13, linewidth=0)
    dashes = _DASHES[look.dashes % len(_DASHES)]
    panel.plot(x[order], middle, color=colour, linestyle=dashes, linewidth=1.2, label=label)


def _effect_label(record: TermRecord, column: Column, style: Style) -> str:
    plain = replace(record, at=(), equation="")
    return style.renamed.get(plain.name) or column.labels(style).of_term(plain, style.renamed)


def curve_figure(columns: Sequence[Column], style: Style) -> Figure:
    first, axes = columns[0], _merged(columns)
    time = first.result.depvar if words.command(first.result).kind == "time" else None
    along, line_axes, panel_axes = _arranged(axes, time)
    blocks = [by_category(column.result, column.estimates) for column in columns]
    records = (record for each in blocks for block in each.values() for record in block.records)
    effects = {record.stem: record for record in records}
    views = list(product(effects, blocks[0], _settings(panel_axes, first, style)))
    figure, panels = grid(len(views), 3.2 if len(views) == 1 else 2.3 if len(views) < 5 else 1.7)
    lines = list(product(zip(columns, blocks, strict=True), _settings(line_axes, first, style)))
    for panel, (effect, category, (fixed, title)) in zip(panels, views, strict=True):
        for number, ((column, block), (own, label)) in enumerate(lines):
            points = ({**fixed, **own, along["name"]: value} for value in along["values"])
            names = [
                TermRecord(effect, at=tuple((a["name"], point[a["name"]]) for a in axes)).name
                for point in points
            ]
            if category in block:
                numbers = _numbers(block[category], names, style.level)
                text = ", ".join(filter(None, [column.title * (len(columns) > 1), label]))
                look = _look(number, len(columns), len(lines) // len(columns))
                _line(panel, along, numbers, wrapped(text, 40), look)
        parts = [
            effect and _effect_label(effects[effect], first, style),
            category_label(category, first, style),
            title,
        ]
        panel.set_title(
            wrapped(", ".join(filter(None, parts)), 90 // min(len(views), 3)), loc="left"
        )
        if effect:
            panel.axhline(0, **REFERENCE)
    share_scales(panels, (effects[effect].variables for effect, *_ in views))
    if all(record.kind == "probability" for record in effects.values()):
        # Survival starts at 1, and half of its line would be cut off there.
        panels[0].set_ylim(*((0, 1.02) if time else np.clip(panels[0].get_ylim(), 0, 1)))
    what = "Marginal effect on the" if any(effects) else "Predicted"
    outcomes = " or ".join(dict.fromkeys(predicted(column, style) for column in columns))
    shown = wrapped(f"{what} {outcomes}", int(13 * figure.get_figheight()))
    bands = f"with {style.level:g}% confidence intervals"
    figure.supylabel(f"{shown}\n{bands}", fontsize=8, multialignment="center")
    caption(figure, variable_label(along["name"], first, style))
    legend(figure)
    return figure
