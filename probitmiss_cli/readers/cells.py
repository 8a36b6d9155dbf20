"""Cells of text to a Column. A cell that does not parse is refused, and never made missing."""

import re
from collections import Counter
from dataclasses import dataclass, field
from string import ascii_lowercase

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import DataError
from ..numerics.arrays import Array
from ..phrases import quoted
from .base import Wanted
from .buffers import mask, string_array, view
from .codes import as_number
from .decimals import Marks, choose_decimal, with_decimal_point
from .table import EXACT_INTEGERS, Column

# What Stata, SPSS and spreadsheets write for a gap, and nobody means as a category.
GAPS_IN_TEXT = ("", ".", "#NULL!", "#N/A", "<NA>", "\\N", *(f".{c}" for c in ascii_lowercase))
GAPS_AMONG_NUMBERS = (*GAPS_IN_TEXT, "NA", "na", "N/A", "n/a", "NaN", "nan", "NULL", "null")

_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$|^[-+]?(?i:inf|infinity|nan)$"
_DRESSED_NUMBER = re.compile(r"[-+−(<>~≤≥= ]*[$€£¥]?[-+ ]*[.,]?\d[\d.,'’\s]*[%$€£¥)]*")
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|CALC!|#+)")


class BadCell(DataError):
    """A cell that is not a number in a column of numbers."""

    def __init__(self, name: str, row: int, text: str, line: int | None = None) -> None:
        super().__init__(name, row, text, line)
        self.name, self.row, self.text, self.line = name, row, text, line

    def __str__(self) -> str:
        where = f"row {self.row + 1}" + (f" (line {self.line})" if self.line else "")
        if re.fullmatch(r"[-+]?[.,]?[0-9][0-9.,'’\s]*", self.text):
            way_out = "Correct it, or name the decimal mark with --decimal . or --decimal ,"
        else:
            way_out = (
                f"Correct it, declare it missing with --na {quoted(f'{self.name}={self.text}')}, "
                f"or write i.{self.name} if the values are categories."
            )
        return (
            f"Column {quoted(self.name)}, {where}: {quoted(self.text)} is not a number. {way_out}"
        )


class RereadAsText(Exception):
    """Cells already taken as numbers or gaps turn out to belong to a text column."""


def _gap_reason(token: str | None, declared: list[str]) -> str:
    if token in declared:
        return f"--na {token}"
    return "blank" if token == "" else f"written {'NA' if token is None else token}"


@dataclass
class CellParser:
    """Gathers one column, batch by batch. A null stands for an NA that was not in quotes."""

    name: str
    wanted: Wanted
    decimal: str | None = None
    as_text: bool = False
    # Room for this many rows is set aside at once, which saves joining the batches later.
    expected_rows: int = 0
    # R puts all text in quotes, so in its files a bare NA is a gap for certain.
    bare_na_is_gap: bool = False
    marks: Marks = field(default_factory=Marks)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._declared = [c for c in self.wanted.na.of(self.name) if as_number(c) is None]
        self._gap_tokens = string_array([*GAPS_AMONG_NUMBERS, *self._declared])
        self._values = np.empty(self.expected_rows)
        self._gaps: Counter[str] = Counter()
        self._texts: dict[str | None, int] = {}
        self.rows = 0
        self._plain = True
        self._saw_numbers = False

    def plain_numbers(self, cells: pa.Array) -> pa.Array | None:
        """The cells as numbers if all are plain ones. A shortcut that any thread may take."""
        if self._plain and not self.as_text and not cells.null_count and self.decimal != ",":
            try:
                return cells.cast(pa.float64())
            except pa.ArrowInvalid:
                self._plain = False  # a failure is slow, and likely to recur
        return None

    def add(self, cells: pa.Array, plain: pa.Array | None = None) -> None:
        """Take the next batch, with what `plain_numbers` made of it if that was asked."""
        values = None
        if not self.as_text:
            values = self._numbers(cells) if plain is None else self._cast(plain, cells)
        if values is None:
            if self.rows and not self.as_text:
                raise RereadAsText(self.name)
            self.as_text = True
            encoded = pc.dictionary_encode(cells, null_encoding="encode")
            texts = encoded.dictionary.to_pylist()
            codes = [self._texts.setdefault(text, len(self._texts)) for text in texts]
            values = np.array(codes, dtype=float)[view(encoded.indices, np.int32)]
        if self.rows + len(cells) > len(self._values):
            self._values = np.resize(self._values, 2 * self.rows + len(cells))
        self._values[self.rows : self.rows + len(cells)] = values
        self.rows += len(cells)

    def _numbers(self, cells: pa.Array) -> Array | None:
        """The cells as numbers, or None if they belong to a text column."""
        trimmed = pc.utf8_trim_whitespace(cells)
        is_gap = pc.or_(pc.is_null(trimmed), pc.is_in(trimmed, value_set=self._gap_tokens))
        filled = trimmed.filter(pc.invert(is_gap))
        rows = np.flatnonzero(~mask(is_gap))
        spelled = with_decimal_point(filled, self.decimal)
        values = np.full(len(cells), np.nan)
        try:
            values[rows] = self._cast(spelled, filled)
        except pa.ArrowInvalid:
            spelled = pc.replace_substring(spelled, "−", "-")
            is_number = mask(pc.match_substring_regex(spelled, _NUMBER))
            if not is_number.all():
                mixed = self._saw_numbers or is_number.any()
                if mixed and self.name not in self.wanted.categorical:
                    bad = int(is_number.argmin())
                    row = self.rows + int(rows[bad])
                    raise BadCell(self.name, row, filled[bad].as_py()) from None
                return None
            values[rows] = self._cast(pc.utf8_ltrim(spelled, "+"), filled)
        for entry in pc.value_counts(trimmed.filter(is_gap)).to_pylist():
            self._gaps[_gap_reason(entry["values"], self._declared)] += entry["counts"]
        return values

    def _cast(self, spelled: pa.Array, written: pa.Array) -> Array:
        values = view(spelled.cast(pa.float64()), np.float64)
        self._saw_numbers |= len(values) > 0
        self.marks.observe(self.name, written)
        return values

    def finish(self) -> Column:
        values = self._values[: self.rows]
        if self.as_text:
            return self._text_column(values)
        if self.name in self.wanted.categorical:
            sizes = np.abs(values)
            if ((sizes >= EXACT_INTEGERS) & (sizes < np.inf)).any():
                raise RereadAsText(self.name)
        self._gaps["written NaN"] += int(np.isnan(values).sum()) - self._gaps.total()
        return Column(values, gaps=+self._gaps)

    def _text_column(self, raw_codes: Array) -> Column:
        codes = raw_codes.astype(np.intp)
        counts = np.bincount(codes, minlength=len(self._texts))
        kept = self.wanted.not_na.of(self.name)
        meaning: list[str | None] = []
        for raw, code in self._texts.items():
            text = "NA" if raw is None else raw.strip()
            bare_na = raw is None and text not in kept and text not in self._declared
            if bare_na and not self.bare_na_is_gap:
                raise DataError(
                    f"Column {quoted(self.name)}, row {int((codes == code).argmax()) + 1}: NA "
                    "among text could be a gap or a category. Settle it with "
                    f"--na {self.name}=NA or --not-na {self.name}=NA."
                )
            if bare_na:
                self.notes.append(f"In {self.name}, NA without quotes is missing, as R writes it.")
            if bare_na or text in self._declared or (text in GAPS_IN_TEXT and text not in kept):
                self._gaps[_gap_reason(text, self._declared)] += int(counts[code])
                meaning.append(None)
            else:
                meaning.append(text)
        self._refuse_spoilt_numbers(meaning, codes)
        categories = sorted({text for text in meaning if text is not None})
        position: dict[str | None, float] = {text: i for i, text in enumerate(categories)}
        folded = {text.casefold() for text in categories}
        logical = bool(folded) and folded <= {"true", "false"}
        if logical:
            position = {text: float(text.casefold() == "true") for text in categories}
        values = np.array([position.get(text, np.nan) for text in meaning], dtype=float)[codes]
        if logical:
            return Column(values, value_labels={0.0: "false", 1.0: "true"}, gaps=self._gaps)
        return Column(values, tuple(categories), gaps=self._gaps)

    def _refuse_spoilt_numbers(self, meaning: list[str | None], codes: np.ndarray) -> None:
        """'12%', '$5' and '#DIV/0!' are numbers gone wrong, and must not become categories."""
        texts = {code: text for code, text in enumerate(meaning) if text is not None}
        numbers = {code for code, text in texts.items() if re.match(_NUMBER, text)}
        dressed = [c for c, t in texts.items() if c not in numbers and _DRESSED_NUMBER.fullmatch(t)]
        bad = [code for code, text in texts.items() if _SPREADSHEET_ERROR.fullmatch(text)]
        if self.name not in self.wanted.categorical:
            if numbers:
                bad = [code for code in texts if code not in numbers]
            elif 2 * len(dressed) > len(texts):
                bad = dressed
        elif 0 < len(numbers) < len(texts):
            self.notes.append(f"{self.name} mixes numbers and text; each value is a category.")
        if bad:
            row = int(np.isin(codes, bad).argmax())
            raise BadCell(self.name, row, texts[int(codes[row])])


def text_column(
    name: str, cells: pa.Array, wanted: Wanted, notes: list[str], decimal: str | None = "none"
) -> Column:
    """A column that a typed format stores as text. Text that is all digits becomes numbers."""
    cells = cells.fill_null("") if cells.null_count else cells
    for as_text in (False, True):
        parser = CellParser(name, wanted, decimal, as_text)
        try:
            parser.add(cells)
            column = parser.finish()
        except RereadAsText:
            continue
        break
    notes.extend(parser.notes)
    if decimal == "none" and not parser.as_text and name not in wanted.categorical:
        notes += [
            f"{name} is stored as text, but holds only numbers and is used as numbers. "
            f"Write i.{name} if they stand for categories."
        ] * (sum(column.gaps.values()) < len(cells))
    if decimal is None and not parser.as_text:
        notes.extend(choose_decimal([parser.marks], ",", set()))
    return column
