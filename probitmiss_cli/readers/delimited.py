"""Delimited text. Arrow parses it; a slow pass in Python explains whatever is irregular."""

import csv
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from .. import progress
from ..errors import DataError
from ..numerics.cores import available_cores
from ..phrases import counted
from ..request.reading import Reading
from .base import Wanted
from .cells import BadCell, CellParser, RereadAsText
from .decimals import choose_decimal
from .encodings import CHUNK, as_utf8, chunks_of
from .layout import detect_layout, filled, parse_separator
from .table import Column, Table

_FEWEST_LINES = 20


class DelimitedReader:
    def __init__(self, path: Path, reading: Reading, scratch: Path, background: Executor) -> None:
        self._notes: list[str] = []
        self._decimal = reading.decimal
        self._path = as_utf8(path, reading.encoding, scratch, self._notes)
        with self._path.open(encoding="utf-8", newline="") as file:
            lines = list(islice(file, _FEWEST_LINES))
            # More lines tell more, but are slow to examine in a wide file.
            lines += islice(file, 4 * _FEWEST_LINES if sum(map(len, lines)) < 50_000 else 0)
        sep = None if reading.sep is None else parse_separator(reading.sep)
        self._layout = detect_layout(lines, sep)
        self.header = self._layout.header
        self._offset = sum(len(line.encode()) for line in lines[: self._layout.lines_before_data])
        # Counted on another core while the caller loads its libraries and plans the model.
        self._lines = background.submit(self._count_lines)

    def read(self, wanted: Wanted) -> Table:
        lines = self._lines.result()
        as_text, from_r = set[str](), self._layout.quoted_header
        while True:
            parsers = [
                CellParser(name, wanted, self._decimal, name in as_text, lines, from_r)
                for name in wanted.positions
            ]
            try:
                n_rows = self._parse(parsers, wanted)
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

    def _count_lines(self) -> int:
        """The number of lines below the header."""
        feeds, returns, last = 0, 0, b"\n"
        for chunk in chunks_of(self._path, self._offset):
            feeds += _occurrences(chunk, b"\n")
            returns += 0 if feeds else _occurrences(chunk, b"\r")
            last = chunk[-1:]
        return (feeds or returns) + (last not in b"\r\n")

    def _pieces(self, size: int) -> Iterator[bytes]:
        """Stretches of whole rows. An odd number of quotes means that a field is still open."""
        with self._path.open("rb") as file:
            file.seek(self._offset)
            while piece := file.read(size) + file.readline():
                lines = [piece]
                is_open = b'"' in piece and _occurrences(piece, b'"') % 2
                while is_open and (line := file.readline()):
                    lines.append(line)
                    is_open ^= line.count(b'"') % 2
                yield b"".join(lines)

    def _parse(self, parsers: list[CellParser], wanted: Wanted) -> int:
        """Split and convert pieces on threads, and feed them in order. Gives the row count."""
        names = list(map(str, range(len(self.header))))
        fields = [names[position] for position in wanted.positions.values()]
        blank = f' \t"\x1a{self._layout.sep}'
        parsing = arrow_csv.ParseOptions(
            delimiter=self._layout.sep,
            newlines_in_values=True,
            invalid_row_handler=lambda row: "error" if row.text.strip(blank) else "skip",
        )
        converting = arrow_csv.ConvertOptions(
            include_columns=fields,
            column_types=dict.fromkeys(fields, pa.string()),
            null_values=["NA"],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
            check_utf8=False,
        )

        def split(piece: bytes) -> list[tuple[CellParser, pa.Array, pa.Array | None]]:
            whole = min(len(piece) + 1, 1 << 30)
            reading = arrow_csv.ReadOptions(use_threads=False, block_size=whole, column_names=names)
            table = arrow_csv.read_csv(pa.BufferReader(piece), reading, parsing, converting)
            return [
                (parser, cells, parser.plain_numbers(cells))
                for batch in table.to_batches()
                for parser, cells in zip(parsers, batch.columns, strict=True)
            ]

        # Each piece costs time for every column read, and memory for its size.
        size = min(max(len(fields) << 16, 1 << 20), CHUNK)
        threads, pending = min(4, available_cores()), deque[Future[Any]]()
        with (
            ThreadPoolExecutor(threads) as pool,
            progress.task("Reading", self._path.stat().st_size) as task,
        ):
            for piece in chain(self._pieces(size), [None]):
                if piece:
                    pending.append(pool.submit(split, piece))
                while len(pending) > (threads + 1 if piece else 0):
                    for parser, cells, numbers in pending.popleft().result():
                        parser.add(cells, numbers)
                    task.done += size
        return parsers[0].rows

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


def _occurrences(chunk: bytes, byte: bytes) -> int:
    """Several times faster than `bytes.count`, and other threads can run meanwhile."""
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(byte)))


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
