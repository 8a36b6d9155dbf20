"""A collection of pieces of the data that can be mapped and summed over, here or on a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, Protocol, TypeVar

from ...numerics.cores import available_cores, memory_cap

T = TypeVar("T", covariant=True)
U = TypeVar("U")
V = TypeVar("V")
_LARGE = 100_000
# In bytes of large pieces. On small ones threads only fight over the interpreter's lock.
_THREADS_PAY = 8_000_000


class Parts(Protocol[T]):
    def flat_map(self, function: Callable[[T], Iterable[U]]) -> "Parts[U]":
        """New pieces from each piece. It may be put off, and repeated, until `persist`."""

    def persist(self) -> "Parts[T]": ...

    def each(self, function: Callable[[T], U]) -> Iterator[U]:
        """The function's value on each piece, in order."""

    def total(self, function: Callable[[T], U | None]) -> U | None:
        """The sum of the values, taken in order so that it never depends on timing."""


def add_up(values: Iterable[Any]) -> Any:
    """Add numbers, arrays or tuples of them, passing over None."""
    total = None
    for value in values:
        if value is None or total is None:
            total = value if total is None else total
        elif isinstance(value, tuple):
            total = tuple(a + b for a, b in zip(total, value, strict=True))
        else:
            total = total + value
    return total


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    # numpy releases the interpreter lock only in stretches, so more threads gain nothing.
    return ThreadPoolExecutor(min(4, available_cores()))


class LocalParts(Parts[T]):
    def __init__(self, pieces: Iterable[T]) -> None:
        self._pieces = list(pieces)
        sizes = [getattr(piece, "nbytes", _THREADS_PAY / 16) for piece in self._pieces]
        large = [size for size in sizes if size >= _LARGE]
        self._threaded = len(large) >= max(2, len(sizes) / 2) and sum(large) >= _THREADS_PAY

    def flat_map(self, function: Callable[[T], Iterable[U]]) -> Parts[U]:
        groups = self.each(lambda piece: list(function(piece)))
        pieces: list[U] = [item for group in groups for item in group]
        return LocalParts(pieces)

    def persist(self) -> Parts[T]:
        return self

    def each(self, function: Callable[[T], U]) -> Iterator[U]:
        # OpenBLAS needs a buffer for each thread, and never returns if a cap denies it one.
        if not self._threaded or memory_cap():
            return map(function, self._pieces)
        return _pool(os.getpid()).map(function, self._pieces)

    def total(self, function: Callable[[T], U | None]) -> U | None:
        return add_up(self.each(function))


class DerivedParts(Parts[T]):
    """Pieces that are made from others anew at each pass, and so take no memory."""

    def __init__(self, source: Parts[V], make: Callable[[V], T]) -> None:
        self._source: Parts[Any] = source
        self._make: Callable[[Any], T] = make

    def flat_map(self, function: Callable[[T], Iterable[U]]) -> Parts[U]:
        return self._source.flat_map(lambda piece: function(self._make(piece)))

    def persist(self) -> Parts[T]:
        return self.flat_map(lambda piece: (piece,)).persist()

    def each(self, function: Callable[[T], U]) -> Iterator[U]:
        return self._source.each(lambda piece: function(self._make(piece)))

    def total(self, function: Callable[[T], U | None]) -> U | None:
        return add_up(self.each(function))
