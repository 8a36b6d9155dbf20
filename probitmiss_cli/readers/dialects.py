"""Other ways of quoting, tried only on text that cannot be parsed in the usual one."""

import re
from collections.abc import Iterator
from pathlib import Path

from .encodings import CHUNK


def requoted(path: Path, sample: bytes, sep: str, scratch: Path) -> Iterator[tuple[Path, str]]:
    """For each way that `sample` shows, a copy with the usual quotes and the same lines; and a
    note."""
    ways = {
        # As Spark, MySQL and R's write.table have it.
        "A backslash before a quote was taken to escape it.": (
            rb'(?<!\\)((?:\\\\)*)\\"',
            rb'\1""',
        ),
        "Spaces between a separator and a quote were ignored.": (
            b"(" + re.escape(sep.encode()) + b') +"',
            rb'\1"',
        ),
    }
    for note, (pattern, usual) in ways.items():
        if re.search(pattern, sample):
            copy = scratch / "requoted"
            with path.open("rb") as source, copy.open("wb") as target:
                while lines := source.read(CHUNK) + source.readline():
                    target.write(re.sub(pattern, usual, lines))
            yield copy, note
