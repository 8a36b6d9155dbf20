"""Stata files, through pandas, which reads the old formats that ReadStat gets wrong."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pandas.io.stata import StataReader

from .. import progress
from ..errors import DataError
from ..request.reading import Reading
from .base import Wanted
from .buffers import string_array
from .cells import text_column
from .encodings import OR_WINDOWS_1252, decode_loosely
from .table import Table, numeric_column

_CELLS_AT_ONCE = 2_000_000
# R's missing integer. Stata cannot hold it, but pandas lets it through in the old formats.
_R_MISSING = -(2.0**31)


class StataFileReader:
    def __init__(self, path: Path, reading: Reading) -> None:
        self._path, self._encoding = path, reading.encoding
        with self._open() as reader:
            self._labels: dict[str, str] = reader.variable_labels()
            # pandas has no public way to these three.
            self._label_sets: list[str] = reader._lbllist
            self._formats: list[str] = reader._fmtlist
            self._n_rows: int = reader._nobs
            self._decoded_as_latin1 = reader._format_version < 118
        self.header = [self._text(name).strip() for name in self._labels]

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with warnings.catch_warnings(), self._path.open("rb") as file:
            # pandas falls back to Latin-1 by itself, but warns once for every cell.
            warnings.simplefilter("ignore", UnicodeWarning)
            with StataReader(file, convert_dates=False, convert_categoricals=False) as reader:
                yield reader

    def _text(self, text: str) -> str:
        """Undo pandas' Latin-1 reading of what is really UTF-8, cp1252 or the user's encoding."""
        if text.isascii() or max(text) > "\xff":
            return text
        if not self._decoded_as_latin1 and not self._encoding:
            return text.encode("latin-1").decode("cp1252", OR_WINDOWS_1252)
        return decode_loosely(text.encode("latin-1"), self._encoding)

    def _value_labels(self, notes: list[str]) -> dict[str, dict[float, str]]:
        try:
            with self._open() as reader:
                return {
                    name: {float(value): self._text(label) for value, label in labels.items()}
                    for name, labels in reader.value_labels().items()
                }
        except Exception:
            notes.append("The file's value labels are damaged, so codes are shown instead.")
            return {}

    def read(self, wanted: Wanted) -> Table:
        stored = list(self._labels)
        names = {name: stored[position] for name, position in wanted.positions.items()}
        chunks: dict[str, list[np.ndarray]] = {name: [] for name in names}
        step = max(1, _CELLS_AT_ONCE // len(stored))
        with self._open() as reader, progress.task("Reading", self._n_rows) as task:
            for start in range(0, self._n_rows, step):
                rows = min(step, self._n_rows - start)
                frame = reader.read(rows, columns=list(names.values()))
                if len(frame) < rows:
                    raise DataError("The Stata file is cut short. Copy or save it again.")
                for name, stored_name in names.items():
                    chunks[name].append(frame[stored_name].to_numpy(copy=True))
                task.done += rows
        notes: list[str] = []
        value_labels = self._value_labels(notes)
        columns = {}
        for name, position in wanted.positions.items():
            values = np.concatenate(chunks.pop(name) or [np.empty(0)])
            if values.dtype.kind in "iuf":
                if (r_missing := values == _R_MISSING).any():
                    values = np.where(r_missing, np.nan, values)
                labels = value_labels.get(self._label_sets[position], {})
                column = replace(numeric_column(values, "Stata missing value"), value_labels=labels)
            else:
                cells = string_array(self._text(t) if isinstance(t, str) else "" for t in values)
                column = text_column(name, cells, wanted, notes)
            if self._formats[position].replace("-", "").startswith(("%t", "%d")):
                notes.append(f"{name} is a date; the number that Stata stores for it is used.")
            columns[name] = replace(column, label=self._text(self._labels[names[name]]))
        return Table(columns, self._n_rows, tuple(notes))
