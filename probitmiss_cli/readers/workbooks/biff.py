"""The formulas of an .xls workbook, of which xlrd shows only the stored results."""

import re
import struct
from collections.abc import Iterator
from typing import Any

from .grid import Grid

_FORMULA, _END, _SHEET, _START = 0x06, 0x0A, 0x85, 0x809
_ZERO, _EMPTY = bytes(8), b"\3\0\0\0\0\0\xff\xff"
_CALCULATE_ON_OPENING = 2
# The tokens of F(range), with perhaps a whole number before the range. SUM has a short form.
_OVER_A_RANGE = re.compile(
    rb"(?:\x1e..)?[%Ee]....(?P<left>..)(?P<right>..)(?:\x19\x10..|[\"Bb].(?P<function>..))",
    re.DOTALL,
)
# COUNT, SUM, AVERAGE, MIN, MAX, STDEV, VAR, COUNTA, STDEVP, VARP, MEDIAN and SUBTOTAL.
_STATISTICS = (0, 4, 5, 6, 7, 12, 46, 169, 193, 194, 227, 344)


def _number(raw: bytes) -> int:
    return int.from_bytes(raw, "little")


def _records(stream: bytes, at: int, kind: int) -> Iterator[bytes]:
    """Those of one kind, up to the end of the sheet or of the workbook's own part."""
    depth = 0  # a chart inside a sheet has a start and an end of its own
    while at + 4 <= len(stream):
        found, size = struct.unpack_from("<HH", stream, at)
        at += 4 + size
        depth += (found == _START) - (found == _END)
        if not depth:
            return
        if found == kind:
            yield stream[at - size : at]


def _sums_up_its_column(tokens: bytes, column: int) -> bool:
    found = _OVER_A_RANGE.fullmatch(tokens)
    if not found or (found["function"] and _number(found["function"]) not in _STATISTICS):
        return False
    return _number(found["left"]) & 0x3FFF == _number(found["right"]) & 0x3FFF == column


def add_formulas(grid: Grid, stream: bytes, sheet: int) -> None:
    worksheets = [record for record in _records(stream, 0, _SHEET) if record[5] == 0]
    formulas: list[tuple[Any, ...]] = [
        (*struct.unpack_from("<HH2x8sH", record), record[22:])
        for start in worksheets[sheet : sheet + 1]
        for record in _records(stream, _number(start[:4]), _FORMULA)
    ]
    # Writers that cannot calculate store 0 and ask Excel to, or store an empty text for all.
    computed = {column for _, column, result, *_ in formulas if result not in (_ZERO, _EMPTY)}
    all_empty = all(result == _EMPTY for _, _, result, *_ in formulas)
    for row, column, _, flags, tokens in formulas:
        grid.formulas[row, column] = _sums_up_its_column(tokens, column)
        if all_empty or (flags & _CALCULATE_ON_OPENING and column not in computed):
            grid.uncomputed.add((row, column))
