"""Columns that are already in memory, such as simulated ones."""

from collections.abc import Mapping

from .base import Wanted
from .table import Column, Table


class TableReader:
    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.header, self._columns = list(columns), list(columns.values())

    def read(self, wanted: Wanted) -> Table:
        columns = {name: self._columns[position] for name, position in wanted.positions.items()}
        return Table(columns, len(self._columns[0].values))
