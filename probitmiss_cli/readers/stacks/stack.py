"""The imputations of a file, as tables of the same people in the same order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...numerics.arrays import Integers
from ..table import Column, Table


@dataclass(frozen=True)
class Stack:
    # Where the file lacks the original, its gaps are taken to be the cells that vary.
    original: Table
    has_original: bool
    numbers: Sequence[int]
    # One copy is made at a time.
    columns_of: Callable[[int], Mapping[str, Column]]
    # Each person's first row in the file, counted from 0.
    rows: Integers

    def table(self, number: int) -> Table:
        return self.original.completed(self.columns_of(number))

    def tables(self) -> Iterator[tuple[int, Table]]:
        return ((number, self.table(number)) for number in self.numbers)
