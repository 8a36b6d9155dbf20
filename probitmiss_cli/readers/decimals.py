"""Deciding between a decimal point and a decimal comma, from every cell that is read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import DataError
from ..phrases import quoted

_OTHER = {".": ",", ",": "."}


def _thousands(mark: str) -> str:
    """A number such as 1,234, in which the mark could as well group thousands."""
    return rf"^\s*[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}\s*$"


def _holds(cells: pa.Array, mark: str) -> bool:
    """A quick look at the raw bytes. It may say yes wrongly, but never no."""
    data = cells.buffers()[2]
    return data is not None and bool((np.frombuffer(data, np.uint8) == ord(mark)).any())


def with_decimal_point(cells: pa.Array, decimal: str | None) -> pa.Array:
    """Respell numbers for Arrow's parser, which still rejects all that is no number.

    `decimal` is the user's mark, with which the other mark or a space may group thousands;
    None takes either as a decimal mark, for `choose_decimal` to judge; "none" changes nothing.
    """
    if decimal in _OTHER:
        group = f"[{_OTHER[decimal]}'’ \u00a0\u202f]"
        pattern = rf"^[-+]?[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+([{decimal}][0-9]*)?$"
        cells = pc.if_else(
            pc.match_substring_regex(cells, pattern),
            pc.replace_substring_regex(cells, group, ""),
            pc.replace_substring(cells, _OTHER[decimal], "?"),
        )
    if decimal in (None, ",") and _holds(cells, ","):
        cells = pc.replace_substring(cells, ",", ".")
    return cells


@dataclass
class Marks:
    """An example of each mark seen in numbers, and which marks can only be decimal."""

    examples: dict[str, str] = field(default_factory=dict)
    certain: set[str] = field(default_factory=set)

    def observe(self, name: str, numbers: pa.Array) -> None:
        for mark in ".,":
            if mark in self.certain or not _holds(numbers, mark):
                continue
            marked = numbers.filter(pc.match_substring(numbers, mark))
            if len(marked):
                self.examples.setdefault(mark, f"{quoted(marked[0].as_py())} in {name}")
                if not pc.all(pc.match_substring_regex(marked, _thousands(mark))).as_py():
                    self.certain.add(mark)


def certain_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some of these cells prove."""
    matches = (re.fullmatch(r"\s*[-+]?\d*([.,])\d+\s*", cell) for cell in cells)
    return {m[1] for m in matches if m and not re.match(_thousands(m[1]), m[0])}


def choose_decimal(columns: Iterable[Marks], sep: str, elsewhere: set[str]) -> list[str]:
    """Refuse if the marks seen are ambiguous, and otherwise give the note on the choice.

    `elsewhere` holds the marks proved by the first lines of the columns that were not read.
    """
    examples: dict[str, str] = {}
    certain: set[str] = set()
    for marks in columns:
        examples = marks.examples | examples
        certain |= marks.certain
    way_out = "Name the decimal mark with --decimal . or --decimal ,"
    if len(examples) == 2:
        raise DataError(
            f"Numbers are written with both a point ({examples['.']}) and a comma "
            f"({examples[',']}). {way_out}"
        )
    for mark, example in examples.items():
        customary = mark == "." and sep != ";" and "," not in elsewhere
        if mark not in certain and elsewhere != {mark} and not customary:
            raise DataError(
                f"{example} is ambiguous: the mark could be decimal or separate thousands. "
                + way_out
            )
    return ["Numbers were read with a decimal comma."] if "," in examples else []
