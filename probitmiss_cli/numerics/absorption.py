"""Least squares on the indicators of one or more groupings, without ever forming them densely."""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import accumulate
from operator import add

import numpy as np
from scipy import sparse

from ..errors import EstimationError
from .arrays import Array, Integers, Mask

# Up to this many levels beside the largest grouping's, the solution is direct and the rank exact.
DIRECT_LEVELS = 2000
_MOST_STEPS = 20_000


def codes_of(values: Array | Integers) -> Integers:
    """From 0, with no number unused."""
    if np.abs(values).max() < 4 * len(values) and ((whole := values.astype(int)) == values).all():
        # Counting takes linear time, unlike a sort.
        whole -= whole.min()
        return (np.cumsum(np.bincount(whole) > 0) - 1)[whole]
    return np.unique(values, return_inverse=True)[1]


def indicators(codes: Integers) -> sparse.csr_array:
    """(rows, levels)."""
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))


def is_nested(inner: Integers, outer: Array | Integers) -> bool:
    """Whether all rows of each `inner` level have the same `outer` value."""
    of_level = np.empty(inner.max() + 1, dtype=outer.dtype)
    of_level[inner] = outer
    return bool((of_level[inner] == outer).all())


def singletons(groupings: Sequence[Integers], counts: Array) -> Mask:
    """The rows that are alone in some level, or come to be once such rows are gone."""
    alone = np.zeros(len(counts), dtype=bool)
    while True:
        left = counts * ~alone
        more = np.any([np.bincount(codes, left)[codes] == 1 for codes in groupings], axis=0)
        if not (more & ~alone).any():
            return alone
        alone |= more


def _connected_sets(first: Integers, second: Integers) -> int:
    from scipy.sparse.csgraph import connected_components

    links = indicators(first).T @ indicators(second)
    graph = sparse.bmat([[None, links], [links.T, None]])
    return int(connected_components(graph, directed=False, return_labels=False))


class Absorber:
    """The largest grouping is taken out by its means. The levels of the others are then found
    from their normal equations, which have no more rows than they have levels."""

    def __init__(self, groupings: Sequence[Integers], weight: Array) -> None:
        self.groupings = sorted(groupings, key=lambda codes: -codes.max())
        self.largest, *others = self.groupings
        self.weight, self.sizes = weight, np.bincount(self.largest, weight)
        *starts, self.n_others = accumulate((int(codes.max()) + 1 for codes in others), initial=0)
        # Their levels, numbered on from one grouping to the next.
        self.others = [codes + start for codes, start in zip(others, starts, strict=True)]
        if others:
            self.cross = reduce(add, (self._tabulated(own, self.n_others) for own in self.others))
            self.overlap = self._tabulated(self.largest, len(self.sizes))
            self.shares = sparse.csr_array(self.overlap * (1 / self.sizes[:, None]))

    def _tabulated(self, codes: Integers, levels: int) -> sparse.csr_array:
        """The weight that each of these levels shares with each of the other groupings'."""
        shape = (levels, self.n_others)
        tables = (sparse.csr_array((self.weight, (codes, own)), shape) for own in self.others)
        return reduce(add, tables)

    @property
    def is_direct(self) -> bool:
        return self.n_others <= DIRECT_LEVELS

    @property
    def has_exact_rank(self) -> bool:
        return self.is_direct or len(self.groupings) < 3

    @cached_property
    def _root(self) -> Array:
        """(levels, rank): R R' is a generalised inverse of the normal equations."""
        from scipy.linalg import lapack, solve_triangular

        scale = np.sqrt(self.cross.diagonal())
        normal = (self.cross - self.overlap.T @ self.shares).toarray() / scale / scale[:, None]
        if normal.diagonal().max() < 1e-10:
            return np.zeros((len(scale), 0))
        upper, pivots, rank, _ = lapack.dpstrf(normal, tol=1e-10)
        root = np.zeros((len(scale), rank))
        root[pivots[:rank] - 1] = solve_triangular(upper[:rank, :rank], np.eye(rank))
        return root / scale[:, None]

    @cached_property
    def rank(self) -> int:
        """The number of effects that can be told apart, or unless `has_exact_rank` a bound."""
        if self.is_direct:
            return len(self.sizes) + (self._root.shape[1] if self.n_others else 0)
        repeated = (
            max(_connected_sets(earlier, codes) for earlier in self.groupings[:position])
            for position, codes in enumerate(self.groupings[1:], 1)
        )
        return len(self.sizes) + self.n_others - sum(repeated)

    def _iterated(self, totals: Array, squares: float) -> Array:
        """By conjugate gradients, until what is left is nothing beside the column's `squares`."""
        diagonal, effects = self.cross.diagonal(), np.zeros(len(totals))
        left, direction, previous = totals, effects, np.inf
        for _ in range(_MOST_STEPS):
            if (size := left @ (left / diagonal)) <= 1e-24 * squares:
                return effects
            direction = left / diagonal + size / previous * direction
            moved = self.cross @ direction - self.overlap.T @ (self.shares @ direction)
            step, previous = size / (direction @ moved), size
            effects, left = effects + step * direction, left - step * moved
        raise EstimationError(
            "The absorbed effects did not converge, as few rows link their levels. Absorb fewer "
            "sets, or coarser ones."
        )

    def _effects(self, line: Array) -> Array:
        """It overwrites `line`."""
        squares = 0.0 if self.is_direct else float(self.weight @ line**2)
        line *= self.weight
        means = np.bincount(self.largest, line) / self.sizes
        if not self.n_others:
            return means
        totals = sum(np.bincount(own, line, self.n_others) for own in self.others)
        totals = totals - self.overlap.T @ means
        effects = (
            self._root @ (totals @ self._root)
            if self.is_direct
            else self._iterated(totals, squares)
        )
        return np.r_[effects, means - self.shares @ effects]

    def effects(self, pieces: Sequence[Array]) -> Array:
        """(levels, columns), from runs of rows that each have a line for each column. The other
        groupings' levels come first, and then the largest's."""
        # One column at a time and in one place, as fresh memory costs more than the sums.
        line = np.empty(len(self.weight))
        columns = (np.concatenate(runs, out=line) for runs in zip(*pieces, strict=True))
        return np.column_stack([self._effects(column) for column in columns])

    def fitted(self, effects: Array, rows: slice = slice(None)) -> Array:
        """The sum of each row's `effects`, which may have several columns."""
        total = effects[self.n_others :].take(self.largest[rows], axis=0)
        for own in self.others:
            total += effects.take(own[rows], axis=0)
        return total

    def leverage(self) -> Array:
        """Of each row, without its weight. It needs `is_direct`."""
        leverage = 1 / self.sizes[self.largest]
        if self.n_others:
            # One column at a time, as all would take rows times levels of memory.
            for column in self._root.T:
                leverage += self.fitted(np.r_[column, -self.shares @ column]) ** 2
        return leverage
