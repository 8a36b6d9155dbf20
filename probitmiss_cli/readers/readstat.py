"""SPSS and SAS files, through pyreadstat."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyreadstat

from ..request.reading import Reading
from .base import Wanted
from .buffers import string_array
from .cells import text_column
from .table import Column, Table, numeric_column

_DATE_FORMAT = re.compile(r"DATE|TIME|YYMM|MMDD|DDMM|MOYR|QYR|WKYR|YMDHMS")
_DECLARED = "declared missing in the file"


class ReadStatReader:
    """`kind` is sav, por, sas7bdat or xport."""

    def __init__(self, path: Path, reading: Reading, kind: str) -> None:
        self._path, self._kind, self._encoding = path, kind, reading.encoding
        self._notes: list[str] = []
        self._stored: list[str] = self._load(metadataonly=True)[1].column_names
        self.header = [name.strip() for name in self._stored]

    def _load(self, **options: Any) -> tuple[dict[str, Any], Any]:
        read = getattr(pyreadstat, f"read_{self._kind}")
        options |= {"output_format": "dict", "disable_datetime_conversion": True}
        if self._kind == "sav":
            options["user_missing"] = True
        if self._kind == "por":
            return read(str(self._path), **options)
        try:
            return read(str(self._path), encoding=self._encoding, **options)
        except (pyreadstat.ReadstatError, UnicodeError):
            if self._encoding:
                raise
            loaded = read(str(self._path), encoding="latin1", **options)
            self._encoding = "latin1"
            self._notes.append(
                "Some text is not in the encoding that the file declares, so all was read as "
                "Latin-1. If names or labels look wrong, give --encoding."
            )
            return loaded

    def _saved_with_weights(self) -> bool:
        """ReadStat does not expose WEIGHT BY, but the header holds the variable's index."""
        with self._path.open("rb") as file:
            return self._kind == "sav" and any(file.read(80)[76:])

    def read(self, wanted: Wanted) -> Table:
        data, meta = self._load(usecols=[self._stored[p] for p in wanted.positions.values()])
        # A change of encoding changes the spelling of names, but not their order.
        by_position = dict(zip(sorted(wanted.positions.values()), meta.column_names, strict=True))
        notes = list(self._notes)
        columns = {}
        for name, position in wanted.positions.items():
            stored = by_position[position]
            ranges = meta.missing_ranges.get(stored, [])
            labels = meta.variable_value_labels.get(stored, {})
            if meta.readstat_variable_types[stored] == "string":
                column = _strings(name, data.pop(stored), ranges, wanted, notes)
            else:
                column = numeric_column(np.array(data.pop(stored), dtype=float), "system missing")
                for span in ranges:
                    inside = ~(column.values < span["lo"]) & ~(column.values > span["hi"])
                    column = column.blanked(inside & ~np.isnan(column.values), _DECLARED)
                numeric = {float(v): text for v, text in labels.items() if not isinstance(v, str)}
                column = replace(column, value_labels=numeric)
            if _DATE_FORMAT.search(meta.original_variable_types.get(stored) or ""):
                notes.append(f"{name} is a date; the number that the file stores for it is used.")
            columns[name] = replace(column, label=meta.column_names_to_labels.get(stored) or "")
        if self._saved_with_weights():
            notes.append(
                "The file was saved with WEIGHT BY, which is not applied: "
                "the fit is unweighted unless you give --fweight or --pweight."
            )
        n_rows = len(next(iter(columns.values())).values)
        return Table(columns, n_rows, tuple(notes))


def _strings(
    name: str, cells: Any, ranges: list[dict[str, str]], wanted: Wanted, notes: list[str]
) -> Column:
    codes = {span["lo"].strip() for span in ranges} - {""}
    texts = [cell.strip() if isinstance(cell, str) else "" for cell in cells]
    declared = sum(text in codes for text in texts)
    column = text_column(name, string_array("" if t in codes else t for t in texts), wanted, notes)
    gaps = {**column.gaps, "blank": column.gaps.get("blank", 0) - declared, _DECLARED: declared}
    return replace(column, gaps={reason: count for reason, count in gaps.items() if count})
