"""What stands below a table, and is no part of it."""

import re
from collections.abc import Mapping, Sequence

from ..phrases import counted, quoted
from .headings import Record, filled

_FOOTNOTE = re.compile(r"\s*((sources?|notes?|quelle|fuente)\s*:|[#*©]+ |\(\d+ rows?\b)", re.I)


def is_footnote(record: Record, width: int, labels: Mapping[int, bool]) -> bool:
    """Whether a row at the end of a table is a remark below it."""
    position, text = next((at, cell) for at, cell in enumerate([*record, "?"]) if cell.strip())
    if _FOOTNOTE.match(text):
        return filled(record) < width
    is_prose = bool(re.search(r"[^\W\d]{2}.* \S", text.strip()))
    return filled(record) == 1 < width and labels.get(position, False) and is_prose


def footnote_notes(texts: Sequence[str]) -> list[str]:
    if not texts:
        return []
    return [f"Skipped {counted(len(texts), 'line')} of text below the data: {quoted(texts[0])}."]
