"""Time series: putting rows in order, and turning flow and stock data into estimable samples."""

from dataclasses import replace

import numpy as np

from ...errors import DataError, UsageError
from ...numerics.arrays import Integers
from ...phrases import counted, listed, plain_number
from ...sample.blocks import Block, Sample
from ..checks import for_two_groups


def _in_time_order(sample: Sample) -> Block:
    rows, name = sample.gathered(), sample.design.time
    if name is None:
        if len(gaps := np.flatnonzero(np.diff(rows.row) > 1)):
            raise DataError(
                f"The series has a gap: row {rows.row[gaps[0]] + 2} was dropped by a filter or for "
                "a missing value. Use an unbroken stretch, chosen with --in or --if."
            )
        return rows
    rows = rows.take(np.argsort(rows.values[name], kind="stable"))
    time = rows.values[name]
    steps = np.diff(time)
    if len(repeats := np.flatnonzero(steps == 0)):
        raise DataError(
            f"{name} repeats the value {plain_number(time[repeats[0]])}. "
            "--time needs one row for each period; pick one series with --if."
        )
    if len(gaps := np.flatnonzero(steps > 1.02 * steps.min(initial=np.inf))):
        before, after = map(plain_number, time[gaps[0] : gaps[0] + 2])
        raise DataError(
            f"{name} has a gap between {before} and {after}. --time needs evenly spaced periods, "
            "numbered 1, 2, 3 rather than by date, with y and X seen in each."
        )
    return rows


def _observed_periods(sample: Sample, rows: Block, spacing: int, rule: str) -> Integers:
    design = sample.design
    if not design.w or any(len(w.parts) > 1 or w.parts[0].level is not None for w in design.w):
        raise UsageError("--flow and --stock need -w to list plain numeric variables.")
    gaps = np.isnan(rows.data[design.W])
    seen = np.flatnonzero(~gaps.all(axis=0))
    wrong = np.flatnonzero(np.diff(seen, prepend=seen[:1] - spacing) != spacing)
    wrong = np.union1d(wrong, np.flatnonzero(gaps[:, seen].any(axis=0))).astype(int)
    if len(wrong) or not len(seen):
        where = f"in row {rows.row[seen[wrong[0]]] + 1}" if len(wrong) else "as it is never seen"
        raise DataError(
            f"{listed(design.w_variables)} must be {rule}, but the pattern breaks {where}."
        )
    return seen


def _trimmed(rows: Block, start: int, stop: int, why: str, notes: list[str]) -> Block:
    if stop <= start:
        raise DataError("The series is shorter than one block. Check --flow.")
    if lost := len(rows.row) - (stop - start):
        notes.append(f"Left out {counted(lost, 'row')} at the ends of the series, {why}.")
    return replace(rows.take(slice(start, stop)), row=np.arange(stop - start))


def _two_groups(rows: Block, spacing: int) -> list[Block]:
    complete = rows.row % spacing == 0
    return [replace(rows.take(complete == kind), complete=kind) for kind in (True, False)]


def for_flow(sample: Sample, notes: list[str], *, flow: int) -> Sample:
    """Helmert's rotation within blocks: the first row of each is then complete."""
    design, h = sample.design, flow
    rows = _in_time_order(sample)
    rule = f"seen in the last row of each block of {h}, and only there"
    seen = _observed_periods(sample, rows, h, rule)
    start = seen[0] + 1 - (h if seen[0] + 1 >= h else 0)
    rows = _trimmed(rows, start, seen[-1] + 1, "which fill no whole block with a sum", notes)
    blocks = rows.data.reshape(len(rows.data), -1, h)
    running, earlier = np.cumsum(blocks, axis=2), np.arange(1, h)
    rotated = np.empty_like(blocks)
    rotated[..., 0] = running[..., -1] / np.sqrt(h)
    rotated[..., 1:] = (running[..., :-1] - earlier * blocks[..., 1:]) / np.sqrt(
        earlier * (earlier + 1)
    )
    rotated[design.W, :, 0] = blocks[design.W, :, -1] / np.sqrt(h)
    # What was centred is a sum of h periods.
    per_period = replace(design, w=tuple(replace(w, centre=w.centre / h) for w in design.w))
    rows = replace(rows, data=rotated.reshape(rows.data.shape))
    return for_two_groups(sample.with_blocks(_two_groups(rows, h), per_period), notes)


def for_stock(sample: Sample, notes: list[str]) -> Sample:
    """The series from the first observed W to the last, with periods as row numbers."""
    if len(sample.design.w) != 1:
        raise UsageError("--stock takes exactly one variable in -w.")
    rows = _in_time_order(sample)
    seen = _observed_periods(sample, rows, 2, "seen in every second period, and only there")
    rows = _trimmed(rows, seen[0], seen[-1] + 1, "so that W is seen first and last", notes)
    return for_two_groups(sample.with_blocks(_two_groups(rows, 2)), notes)
