"""Delimited text. Arrow parses it; a slow pass in Python explains whatever is irregular."""

import csv
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ... import progress
from ...errors import DataError
from ...phrases import counted
from ...request import Reading
from ..parts import available_cores
from ..table import Column, Table
from .base import Wanted
from .cells import BadCell, CellParser, RereadAsText
from .decimals import choose_decimal
from .encodings import CHUNK, as_utf8
from .layout import detect_layout, filled, parse_separator

_HEAD_LINES = 100


class DelimitedReader:
    def __init__(self, path: Path, reading: Reading, scratch: Path) -> None:
        self._notes: list[str] = []
        self._decimal = reading.decimal
        self._path = as_utf8(path, reading.encoding, scratch, self._notes)
        with self._path.open(encoding="utf-8", newline="") as file:
            lines = list(islice(file, _HEAD_LINES))
        sep = None if reading.sep is None else parse_separator(reading.sep)
        self._layout = detect_layout(lines, sep)
        self.header = self._layout.header
        self._offset = sum(len(line.encode()) for line in lines[: self._layout.lines_before_data])
        self._longest_line = max(map(len, lines))

    def read(self, wanted: Wanted) -> Table:
        lines, has_quotes = self._scan()
        as_text, from_r = set[str](), self._layout.quoted_header
        while True:
            parsers = [
                CellParser(name, wanted, self._decimal, name in as_text, lines, from_r)
                for name in wanted.positions
            ]
            try:
                n_rows = self._parse(parsers, wanted, has_quotes) if lines else 0
                columns = {parser.name: parser.finish() for parser in parsers}
                break
            except RereadAsText as signal:
                as_text.add(signal.args[0])
            except BadCell as bad:
                self._audit(until_row=bad.row)
                line = next(islice(self._data_lines(), bad.row, None), None)
                raise BadCell(bad.name, bad.row, bad.text, line) from None
            except pa.ArrowInvalid as error:
                self._audit()
                raise DataError(f"The file cannot be parsed ({error}). Check --sep.") from error
        pa.default_memory_pool().release_unused()
        notes = [*self._notes, *self._layout.notes, *(n for p in parsers for n in p.notes)]
        if self._decimal is None:
            marks = (parser.marks for parser in parsers if not parser.as_text)
            notes += choose_decimal(marks, self._layout.sep, self._layout.decimal_marks)
        if n_rows != lines or self._layout.trailing_separator or _has_blank_row(columns):
            empty, more_notes = self._audit()
            notes += more_notes
            columns = {name: _without(column, empty) for name, column in columns.items()}
            n_rows -= len(empty)
        return Table(columns, n_rows, tuple(notes))

    def _scan(self) -> tuple[int, bool]:
        """The number of lines below the header, and whether any holds a quote."""
        feeds = returns = 0
        has_quotes, last = False, b"\n"
        with self._path.open("rb") as file:
            file.seek(self._offset)
            while chunk := file.read(CHUNK):
                feeds += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == 10))
                returns += 0 if feeds else chunk.count(b"\r")
                has_quotes = has_quotes or b'"' in chunk
                last = chunk[-1:]
        return (feeds or returns) + (last not in b"\r\n"), has_quotes

    def _parse(self, parsers: list[CellParser], wanted: Wanted, has_quotes: bool) -> int:
        """Feed every batch to the parsers, and give the number of rows."""
        fields = [str(position) for position in wanted.positions.values()]
        # Arrow reads dozens of blocks ahead, so large ones cost memory; small ones cost time.
        block_size = max(min(len(fields) << 16, CHUNK), 1 << 20, 8 * self._longest_line)
        blank = f' \t"\x1a{self._layout.sep}'
        options = (
            arrow_csv.ReadOptions(
                column_names=list(map(str, range(len(self.header)))),
                block_size=block_size,
                use_threads=False,
            ),
            arrow_csv.ParseOptions(
                delimiter=self._layout.sep,
                newlines_in_values=has_quotes,
                invalid_row_handler=lambda row: "error" if row.text.strip(blank) else "skip",
            ),
            arrow_csv.ConvertOptions(
                include_columns=fields,
                column_types=dict.fromkeys(fields, pa.string()),
                null_values=["NA"],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
                check_utf8=False,
            ),
        )
        n_rows, threads = 0, min(4, available_cores())
        pending: list[Future[None]] = []
        size = self._path.stat().st_size
        with (
            pa.OSFile(bytes(self._path)) as file,
            ThreadPoolExecutor(threads) as pool,
            progress.task("Reading", size) as task,
        ):
            stream = file.get_stream(self._offset, size - self._offset)
            # One batch is converted while the next is split into cells.
            for batch in arrow_csv.open_csv(stream, *options):
                for conversion in pending:
                    conversion.result()
                pairs = list(zip(parsers, batch.columns, strict=True))
                pending = [pool.submit(_convert, pairs[i::threads]) for i in range(threads)]
                n_rows += batch.num_rows
                task.done += block_size
            for conversion in pending:
                conversion.result()
        return n_rows

    def _records(self) -> Iterator[tuple[int, int, list[str]]]:
        """Each record below the header, with its first and last line."""
        skipped = self._layout.lines_before_data
        with self._path.open(encoding="utf-8", newline="") as file:
            reader = csv.reader(islice(file, skipped, None), delimiter=self._layout.sep)
            first = skipped + 1
            for record in reader:
                yield first, skipped + reader.line_num, record
                first = skipped + reader.line_num + 1

    def _data_lines(self) -> Iterator[int]:
        return (line for line, _, record in self._records() if len(record) == len(self.header))

    def _audit(self, until_row: int | None = None) -> tuple[list[int], list[str]]:
        """Refuse a ragged or swallowed row. Gives the rows of bare separators, and notes."""
        width, sep = len(self.header), self._layout.sep
        empty, broken, blank_lines, row = [], [], 0, 0
        for first, last, record in self._records():
            if until_row is not None and row > until_row:
                break
            if not (record and record[0].strip().strip("\x1a")) and not filled(record):
                blank_lines += 1
                empty += [row] if len(record) == width else []
            elif last > first and any(
                cell.count(sep) >= (last - first) * (width - 1) and cell.count(sep) > 0
                for cell in record
                if "\n" in cell or "\r" in cell
            ):
                raise DataError(
                    f'A quote (") that opens on line {first} runs on to line {last} and swallows '
                    "the rows between. Remove the stray quote, or close it."
                )
            elif len(record) != width or (self._layout.trailing_separator and record[-1].strip()):
                expected = width - self._layout.trailing_separator
                raise DataError(
                    f"Line {first} has {counted(len(record), 'field')}, but the header has "
                    f"{expected}. Repair or remove the line, or give --sep if the separator "
                    f"is not {sep!r}."
                )
            elif last > first:
                broken.append(first)
            row += len(record) == width
        notes = [f"Skipped {counted(blank_lines, 'empty row')}."] if blank_lines else []
        if broken:
            notes.append(
                f"A quoted field holds a line break in {counted(len(broken), 'row')}, first on "
                f"line {broken[0]}. If that is a stray quote, rows have been merged."
            )
        return empty, notes


def _convert(pairs: list[tuple[CellParser, pa.Array]]) -> None:
    for parser, cells in pairs:
        parser.add(cells)


def _has_blank_row(columns: dict[str, Column]) -> bool:
    """Whether some row is blank in all the columns read, and so perhaps in the whole file."""
    if not all(column.gaps.get("blank") for column in columns.values()):
        return False
    return bool(np.logical_and.reduce([np.isnan(c.values) for c in columns.values()]).any())


def _without(column: Column, empty_rows: list[int]) -> Column:
    if not empty_rows:
        return column
    gaps = {**column.gaps, "blank": column.gaps.get("blank", 0) - len(empty_rows)}
    gaps = {reason: count for reason, count in gaps.items() if count > 0}
    return replace(column, values=np.delete(column.values, empty_rows), gaps=gaps)
