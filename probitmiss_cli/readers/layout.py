"""Finding the separator and the header in the first lines of delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..errors import DataError, UsageError
from ..phrases import counted, quoted
from .decimals import certain_marks

SEPARATORS = {",": "comma", "\t": "tab", ";": "semicolon", "|": "bar", " ": "space"}
_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
_IDENTIFIER = re.compile(r"id|case|obs|row|index|^no$|num", re.IGNORECASE)
Record = Sequence[str]

# Free-text answers can be longer than the module's default of 128 kB.
csv.field_size_limit(2**31 - 1)


@dataclass(frozen=True)
class Layout:
    sep: str
    # One name for each field of a data row. Row names and a trailing separator have "".
    header: list[str]
    lines_before_data: int
    trailing_separator: bool
    quoted_header: bool
    decimal_marks: set[str]
    notes: list[str]


def parse_separator(text: str) -> str:
    named = {name: sep for sep, name in SEPARATORS.items()} | {"\\t": "\t", "pipe": "|"}
    sep = named.get(text.lower(), text)
    if len(sep) != 1 or not sep.isascii() or sep in '"\r\n\0':
        raise UsageError(f"--sep {quoted(text)} is not one character, or a name such as tab.")
    return sep


def filled(record: Record) -> int:
    """How many fields hold something. Ctrl-Z ends some files from DOS programs."""
    return sum(bool(cell.strip().strip("\x1a")) for cell in record)


def clean_name(name: str) -> str:
    name = name.replace("\ufeff", "").strip()
    return name[1:-1].strip() if len(name) > 1 and name[0] == name[-1] == '"' else name


def _numeric(record: Record) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in record)


def header_position(records: Sequence[Record]) -> int:
    """The first record that is full enough to be a header: what lies above it is a title."""
    sizes = sorted(filled(record) for record in records)
    typical = sizes[len(sizes) // 2]
    for position, record in enumerate(records):
        following = records[position + 1 : position + 3]
        if filled(record) < min(2, typical) or 2 * filled(record) <= typical:
            continue
        fuller_header_follows = (
            len(following) == 2
            and filled(following[0]) > filled(record)
            and not _numeric(following[0])
            and _numeric(following[1]) > 0
        )
        if not fuller_header_follows:
            return position
    return 0


@dataclass(frozen=True)
class _Candidate:
    sep: str
    header: Record
    header_line: int
    last_header_line: int
    title_lines: int
    rows: list[Record]

    @property
    def width(self) -> int:
        widths = Counter(map(len, self.rows))
        return widths.most_common(1)[0][0] if widths else len(self.header)

    @property
    def merit(self) -> tuple[float, ...]:
        rows = self.rows or [self.header]
        regular = sum(len(row) == self.width for row in rows) / len(rows)
        numeric = sum(map(_numeric, rows)) / sum(map(len, rows))
        return (
            len(self.header) > 1,
            regular >= 0.5 and abs(self.width - len(self.header)) <= 1,
            2 * _numeric(self.header) < len(self.header),
            self.sep != " ",
            -self.title_lines,
            regular,
            numeric,
        )


def _candidate(lines: Sequence[str], sep: str) -> _Candidate | None:
    reader = csv.reader(lines, delimiter=sep)
    records, spans, start = [], [], 0
    for record in reader:
        if filled(record):
            records.append(record)
            spans.append((start, reader.line_num))
        start = reader.line_num
    if not records:
        return None
    at = header_position(records)
    return _Candidate(sep, records[at], *spans[at], at, list(records[at + 1 :]))


def _has_row_names(best: _Candidate, quoted_rows: bool) -> bool:
    """Whether a header that is one field short is that of R's write.table."""
    firsts = [row[0] for row in best.rows]
    if quoted_rows:
        return len(set(firsts)) == len(firsts)
    if _IDENTIFIER.search(best.header[0]) or not all(
        re.fullmatch(r"[0-9]{1,18}", f) for f in firsts
    ):
        return False
    return len(firsts) > 2 and all(int(a) < int(b) for a, b in pairwise(firsts))


def detect_layout(lines: list[str], sep: str | None) -> Layout:
    """`lines` are the file's first lines, with their ends. `sep` is the user's choice, if any."""
    lines = [lines[0].lstrip("\ufeff"), *lines[1:]] if lines else []
    if lines and (declared := re.fullmatch(r'"?sep=([^"\r\n])"?[,;\t]*\s*', lines[0], re.I)):
        lines[0] = "\n"
        sep = sep or (declared[1] if declared[1].isascii() else None)
    candidates = [c for s in ([sep] if sep else SEPARATORS) if (c := _candidate(lines, s))]
    if not candidates:
        raise DataError("The file is empty. It needs a header line and rows of data.")
    best = max(candidates, key=lambda candidate: candidate.merit)
    header = [clean_name(name) for name in best.header]
    notes = []
    if best.sep != "," and not sep and len(header) > 1:
        notes.append(f"The separator was detected as a {SEPARATORS.get(best.sep, best.sep)}.")
    if best.title_lines:
        notes.append(f"Skipped {counted(best.title_lines, 'line')} of text above the header.")
    quoted_header = lines[best.header_line].startswith('"')
    trailing = False
    if best.width == len(header) + 1:
        quoted_rows = quoted_header and lines[-1].startswith('"')
        if not any(row[-1].strip() for row in best.rows if len(row) == best.width):
            header, trailing = [*header, ""], True
        elif _has_row_names(best, quoted_rows):
            header = ["", *header]
            notes.append("The header is one field short: the first field was taken as row names.")
    elif best.width == len(header) - 1 and not header[-1]:
        header.pop()
    marks = certain_marks(cell for row in best.rows[:20] for cell in row)
    return Layout(best.sep, header, best.last_header_line, trailing, quoted_header, marks, notes)
