"""Excel workbooks, through openpyxl, which unlike faster readers shows error cells."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ..errors import DataError, UsageError
from ..phrases import counted, listed, quoted
from ..request.reading import Reading
from .base import Wanted
from .buffers import string_array
from .cells import BadCell, text_column
from .layout import clean_name, filled, header_position
from .table import Table


class ExcelReader:
    def __init__(self, path: Path, reading: Reading) -> None:
        self._path, self._decimal = path, reading.decimal
        self._notes: list[str] = []
        self._sheet = self._choose_sheet(reading.sheet)
        numbered = ((n, self._texts(row)) for n, row in enumerate(self._rows(self._sheet), 1))
        head = list(islice(((n, row) for n, row in numbered if filled(row)), 100))
        if not head:
            raise DataError(f"Sheet {quoted(self._sheet)} is empty. Pick another with --sheet.")
        at = header_position([row for _, row in head])
        if at:
            self._notes.append(f"Skipped {counted(at, 'line')} of text above the header.")
        self._header_line = head[at][0]
        self.header = [clean_name(name) for name in head[at][1]]

    def _workbook(self, file: Any, formulas: bool = False) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not use
            return openpyxl.load_workbook(file, read_only=True, data_only=not formulas)

    def _rows(self, title: str, formulas: bool = False) -> Iterator[tuple[Any, ...]]:
        with self._path.open("rb") as file, closing(self._workbook(file, formulas)) as workbook:
            sheet = workbook[title]
            sheet.reset_dimensions()  # some programs record too small a range
            yield from sheet.iter_rows()

    def _texts(self, row: tuple[Any, ...]) -> list[str]:
        """Cells spelled as in a text file, so that one set of rules reads both."""
        return [
            repr(cell.value).replace(".", self._decimal or ".")
            if isinstance(cell.value, float)
            else ("" if cell.value is None else str(cell.value))
            for cell in row
        ]

    def _holds_a_table(self, title: str) -> bool:
        """False of an empty sheet, and of a cover sheet with a line or two of text."""
        wide = (row for row in self._rows(title) if filled(self._texts(row)) > 1)
        return len(list(islice(wide, 3))) == 3

    def _choose_sheet(self, choice: str | None) -> str:
        with self._path.open("rb") as file, closing(self._workbook(file)) as workbook:
            titles = [sheet.title for sheet in workbook.worksheets]
        if choice is None:
            used = [title for title in titles if self._holds_a_table(title)]
            if len(used) > 1:
                self._notes.append(
                    f"Read sheet {quoted(used[0])}. The workbook also has "
                    f"{listed(map(quoted, used[1:]))}; pick one with --sheet."
                )
            return (used or titles)[0]
        by_number = {str(number): title for number, title in enumerate(titles, 1)}
        by_name = {title.casefold(): title for title in titles}
        if title := by_name.get(choice.casefold(), by_number.get(choice)):
            return title
        raise UsageError(
            f"There is no sheet {quoted(choice)}. The sheets are {listed(map(quoted, titles))}."
        )

    def _refuse_uncomputed_formulas(self, blanks: dict[tuple[int, int], str]) -> None:
        """A formula that was never calculated reads as an empty cell."""
        for line, row in enumerate(self._rows(self._sheet, formulas=True), 1):
            for position, cell in enumerate(row):
                if cell.data_type == "f" and (line, position) in blanks:
                    raise DataError(
                        f"Column {quoted(blanks[line, position])}, line {line}: the formula has "
                        "no stored value. Open the workbook in Excel and save it again."
                    )

    def read(self, wanted: Wanted) -> Table:
        cells: dict[str, list[str]] = {name: [] for name in wanted.positions}
        blanks, lines, last_line = {}, [], self._header_line
        for line, row in islice(enumerate(self._rows(self._sheet), 1), self._header_line, None):
            texts = self._texts(row)
            if not filled(texts):
                continue
            lines.append(last_line := line)
            for name, position in wanted.positions.items():
                cells[name].append(texts[position] if position < len(row) else "")
                if position < len(row) and not texts[position] and row[position].data_type == "n":
                    blanks[line, position] = name
        if blanks:
            self._refuse_uncomputed_formulas(blanks)
        notes = list(self._notes)
        if empty := last_line - self._header_line - len(lines):
            notes.append(f"Skipped {counted(empty, 'empty row')}.")
        try:
            columns = {
                name: text_column(name, string_array(texts), wanted, notes, self._decimal)
                for name, texts in cells.items()
            }
        except BadCell as bad:
            raise BadCell(bad.name, bad.row, bad.text, lines[bad.row]) from None
        return Table(columns, len(lines), tuple(notes))
