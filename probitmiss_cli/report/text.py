"""Plain text at 80 columns. What does not fit is wrapped or moved, and never cut."""

import textwrap
from collections.abc import Iterator, Sequence

from .table import Cell, Document, Number, Paragraph, Row, Table, printable

WIDTH = 80
_GAP = 2
_NARROWEST_LABELS = 10


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(text: str, width: int, left: bool) -> str:
    padding = " " * (width - _width(text))
    return text + padding if left else padding + text


def _bold(text: str, styled: bool) -> str:
    return f"\x1b[1m{text}\x1b[0m" if styled else text


def _wrapped(text: str, lead: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


class _Column:
    def __init__(self, table: Table, position: int) -> None:
        cells = table.column(position)
        self.position, self.left = position, table.is_text(position)
        self.tail = max((len(c.tail + c.stars) for c in cells if isinstance(c, Number)), default=0)
        texts = [*map(self._aligned, cells), *(printable(row[position]) for row in table.header)]
        self.width = max(map(_width, texts))

    def _aligned(self, cell: Cell) -> str:
        if isinstance(cell, str):
            return printable(cell)
        text = cell.text + cell.stars
        return text + " " * (self.tail - len(cell.tail + cell.stars)) if cell.tail else text

    def of(self, row: Row) -> str:
        return " " * _GAP + _padded(self._aligned(row[self.position]), self.width, self.left)


def _panels(columns: list[_Column], room: int) -> Iterator[list[_Column]]:
    """Split columns that do not fit side by side into panels of about equal size."""
    for count in range(1, len(columns) + 1):
        size = -(-len(columns) // count)
        panels = [columns[start : start + size] for start in range(0, len(columns), size)]
        if size == 1 or all(sum(c.width + _GAP for c in panel) <= room for panel in panels):
            return iter(panels)
    return iter([[]])


def _panel(table: Table, columns: Sequence[_Column], labels: int, styled: bool) -> Iterator[str]:
    body = sum(column.width + _GAP for column in columns)
    labels = min(labels, max(_NARROWEST_LABELS, WIDTH - body))
    rule = "-" * (labels + body)

    def lines(row: Row) -> Iterator[str]:
        label = printable(str(row[0]))
        if len(row) == 1 or _width(label) > labels:
            yield from _wrapped(label)
            label = ""
        if len(row) > 1:
            yield (_padded(label, labels, True) + "".join(c.of(row) for c in columns)).rstrip()

    for heading in table.header:
        yield from (_bold(line, styled) for line in lines(heading))
    for section in table.sections:
        yield rule
        for row in section:
            if len(row) == 1 or not columns or any(row[column.position] for column in columns):
                yield from lines(row)
    yield rule


def _table(table: Table, styled: bool) -> Iterator[str]:
    yield from (_bold(line, styled) for line in _wrapped(table.caption))
    labels = _Column(table, 0).width
    columns = [_Column(table, position) for position in range(1, table.width)]
    for number, panel in enumerate(_panels(columns, WIDTH - min(labels, _NARROWEST_LABELS))):
        yield from [""] * bool(number)
        yield from _panel(table, panel, labels, styled)
    yield from _wrapped(table.note)


def write_text(document: Document, styled: bool = False) -> str:
    lines: list[str] = []
    for item in document:
        if lines and not (isinstance(item, Paragraph) and item.attached):
            lines.append("")
        if isinstance(item, Table):
            lines += _table(item, styled)
        else:
            lines += (
                _bold(line, styled and item.strong) for line in _wrapped(item.text, item.lead)
            )
    return "\n".join(lines) + "\n"
