"""Parquet files and pandas DataFrames, whose columns arrive typed."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import progress
from ..errors import DataError
from ..phrases import quoted
from .base import Wanted
from .buffers import mask, string_array, view
from .cells import text_column
from .table import EXACT_INTEGERS, Column, Table, numeric_column

if TYPE_CHECKING:
    import pandas as pd


def _column(name: str, cells: pa.Array, wanted: Wanted, notes: list[str]) -> Column:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _column(name, cells.dictionary_decode(), wanted, notes)
    if pa.types.is_temporal(kind):
        notes.append(f"{name} is a date or time; the number stored for it ({kind}) is used.")
        cells = cells.view(pa.int32() if kind.bit_width == 32 else pa.int64())
    elif pa.types.is_integer(kind) and name in wanted.categorical:
        extremes = pc.min_max(cells).as_py().values()
        if any(abs(value or 0) >= EXACT_INTEGERS for value in extremes):
            cells = cells.cast(pa.string())
    kind = cells.type
    if pa.types.is_nested(kind):
        raise DataError(f"Column {quoted(name)} holds {kind}, which is neither numbers nor text.")
    if not (pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind)):
        return text_column(name, cells.cast(pa.large_string()), wanted, notes)
    if pa.types.is_decimal(kind):
        cells = cells.cast(pa.string())  # the direct cast does not round correctly
    if not pa.types.is_float32(kind):
        cells = cells.cast(pa.float64(), safe=False)
    values = view(cells, np.float32 if pa.types.is_float32(kind) else np.float64).copy()
    values[mask(cells.is_null())] = np.nan
    return numeric_column(values)


class ParquetReader:
    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as file:
            self._stored: list[str] = file.schema_arrow.names
        self.header = [name.strip() for name in self._stored]

    def _open(self) -> Any:
        from pyarrow import parquet

        return parquet.ParquetFile(str(self._path))

    def read(self, wanted: Wanted) -> Table:
        notes: list[str] = []
        columns = {}
        with self._open() as file, progress.task("Reading", len(wanted.positions)) as task:
            for name, position in wanted.positions.items():
                cells = file.read([self._stored[position]]).column(0).combine_chunks()
                columns[name] = _column(name, cells, wanted, notes)
                task.done += 1
            pa.default_memory_pool().release_unused()
            return Table(columns, file.metadata.num_rows, tuple(notes))


class FrameReader:
    def __init__(self, frame: "pd.DataFrame") -> None:
        self._frame = frame
        self.header = [str(name).strip() for name in frame.columns]

    def read(self, wanted: Wanted) -> Table:
        notes: list[str] = []
        columns = {
            name: self._series(name, self._frame.iloc[:, position], wanted, notes)
            for name, position in wanted.positions.items()
        }
        return Table(columns, len(self._frame), tuple(notes))

    def _series(self, name: str, series: "pd.Series", wanted: Wanted, notes: list[str]) -> Column:
        kind = series.dtype
        if isinstance(kind, np.dtype) and kind.kind in "iufb" and name not in wanted.categorical:
            return numeric_column(series.to_numpy(), "missing")
        if kind == "category" and series.cat.categories.dtype.kind not in "iufb":
            codes = series.cat.codes.to_numpy()
            column = numeric_column(np.where(codes < 0, np.nan, codes), "missing")
            categories = tuple(str(category) for category in series.cat.categories)
            ranked = bool(series.cat.ordered)
            return replace(column, categories=categories, ordered=True, ranked=ranked)
        try:
            cells = pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            pairs = zip(series, series.isna(), strict=True)
            cells = string_array("" if missing else str(value) for value, missing in pairs)
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        return _column(name, cells, wanted, notes)
