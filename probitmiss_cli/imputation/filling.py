"""One copy of the data while its gaps are being filled."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..language.expressions import Node, columns_in
from ..numerics.arrays import Array, Integers, Mask
from ..readers.table import Column, Table
from ..sample.rows.filters import evaluate_filter
from .formulas import Formulas
from .sources import Source


class Filling:
    """`values` holds the imputed columns, to be changed in place. They span all the table's rows,
    as a generated column may depend on all, and on what was missing in the original."""

    def __init__(self, table: Table, sources: Mapping[str, Source], formulas: Formulas) -> None:
        self._sources, self._formulas = sources, formulas
        self.values = {
            name: table.columns[name].values.copy() for name, s in sources.items() if s.imputed
        }
        own = {name: replace(table.columns[name], values=x) for name, x in self.values.items()}
        self.table = replace(table, columns={**table.columns, **own})
        self._derived: dict[str, Column] = {}
        self._undefined: dict[str, Mask] = {}

    def changed(self, names: Iterable[str]) -> None:
        """Forget what was generated from these."""
        moved = set(names)
        self._derived = {
            name: column
            for name, column in self._derived.items()
            if not self._formulas.sources(name) & moved
        }

    def column(self, name: str) -> Column:
        if name in self.table.columns:
            return self.table.columns[name]
        if name not in self._derived:
            columns, undefined = self._formulas.evaluate(self.table, [name])
            self._derived |= columns
            self._undefined |= undefined
        return self._derived[name]

    def numbers(self, name: str, rows: Integers) -> Array:
        values = self.column(name).values[rows]
        return self._sources[name].numbers(values) if name in self._sources else values

    def undefined(self, name: str, rows: Integers) -> Mask:
        """Where a generated column has no value, though its inputs have."""
        self.column(name)
        return self._undefined[name][rows]

    def holds(self, node: Node, rows: Integers, flag: str = "--if") -> Mask:
        """Where an expression is known to be true."""
        columns = {**self.table.columns, **{name: self.column(name) for name in columns_in(node)}}
        return np.abs(evaluate_filter(node, replace(self.table, columns=columns), flag)[rows]) > 0
