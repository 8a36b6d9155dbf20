"""Imputations in which one variable's drawn values are moved, in all rows or in some."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import DataError
from ..language.expressions import Node
from ..numerics.arrays import Mask
from ..readers.table import Table
from ..sample.rows.filters import evaluate_filter
from ..sample.rows.generated import with_generated
from .chained import Chained


class Shifted(Chained):
    """After `only_where`, the other rows are those of the same chains without the shift."""

    _only: tuple[Node, Chained] | None = None
    # Over the imputations: the sum of the values that were moved, and their number.
    _total, _count = 0.0, 0

    def only_where(self, condition: Node, unmoved: Chained) -> None:
        self._only = condition, unmoved

    @property
    def moved_mean(self) -> float:
        return self._total / self._count

    def _with_rows_to_move(self) -> Iterator[tuple[int, Table, Mask]]:
        if self._only is None:
            everywhere = np.ones(self.original.n_rows, dtype=bool)
            yield from ((number, table, everywhere) for number, table in super().tables())
            return
        condition, unmoved = self._only
        unmoved.numbers = self.numbers
        for (number, table), (_, plain) in zip(super().tables(), unmoved.tables(), strict=True):
            complete = with_generated(plain, self.purpose.generated)[0]
            rows = np.abs(evaluate_filter(condition, complete, "--shift-if")) > 0
            columns = dict(plain.columns)
            for name in self.imputer.gaps:
                values = np.where(rows, table.columns[name].values, columns[name].values)
                columns[name] = columns[name].with_values(values)
            yield number, replace(plain, columns=columns), rows

    def tables(self) -> Iterator[tuple[int, Table]]:
        assert self.imputer.move is not None
        name = self.imputer.move.variable
        gaps = self.imputer.gaps[name]
        for number, table, rows in self._with_rows_to_move():
            moved = table.columns[name].values[gaps[rows[gaps]]]
            if np.isnan(moved).all():
                raise DataError(f"--shift-if holds in no row that lacks {name}. Check it.")
            self._total += float(np.nansum(moved))
            self._count += int(np.count_nonzero(~np.isnan(moved)))
            yield number, table
