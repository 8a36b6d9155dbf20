"""A block of rows with their cases: the values that a row's unseen discrete W could take, and
quadrature nodes for any continuous W in which the index is not linear."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..numerics.arrays import Array, Integers, Mask
from ..sample.blocks import Block


@dataclass(frozen=True)
class Patterns:
    """Runs of cases in which the same continuous W are known."""

    # (patterns, continuous W), and the (patterns + 1,) edges of their runs.
    known: Mask
    edges: list[int]

    @classmethod
    def of(cls, known: Mask, counts: Integers) -> "Patterns":
        """From each row's known W, (continuous W, rows), and its number of cases."""
        firsts = np.flatnonzero(np.r_[True, (known[:, 1:] != known[:, :-1]).any(axis=0)])
        edges = np.r_[0, np.cumsum(counts)][np.r_[firsts, len(counts)]]
        return cls(known[:, firsts].T, edges.tolist())

    def apply(self, matrices: Array, lines: Array) -> Array:
        """Each pattern's matrix times its run of `lines`."""
        if len(matrices) == 1:
            return np.dot(matrices[0], lines)
        result = np.empty((matrices.shape[1], lines.shape[1]))
        for matrix, (start, stop) in zip(matrices, pairwise(self.edges), strict=True):
            result[:, start:stop] = np.dot(matrix, lines[:, start:stop])
        return result

    def moments(self, left: Array, right: Array) -> Array:
        """(patterns, left, right): the sum of the products over each run."""
        return np.array([np.inner(left[:, a:b], right[:, a:b]) for a, b in pairwise(self.edges)])

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.edges[:-1])

    def spread(self, values: Array) -> Array:
        """From (patterns, ...) to (cases, ...), or to what broadcasts so."""
        return values if len(values) == 1 else np.repeat(values, np.diff(self.edges), axis=0)


@dataclass(frozen=True)
class Runs:
    """Consecutive cases that share something. Without `counts`, each case stands alone."""

    counts: Integers | None = None

    @cached_property
    def starts(self) -> Integers:
        assert self.counts is not None
        return np.cumsum(self.counts) - self.counts

    def firsts(self, lines: Array) -> Array:
        return lines if self.counts is None else lines.take(self.starts, axis=-1)

    def repeated(self, lines: Array) -> Array:
        return lines if self.counts is None else np.repeat(lines, self.counts, axis=-1)

    def sums(self, lines: Array) -> Array:
        return lines if self.counts is None else np.add.reduceat(lines, self.starts, axis=-1)

    def mixture(self, log_terms: Array) -> tuple[Array, Array]:
        """Each run's log of the sum of its terms, and each term's share of that sum."""
        if self.counts is None:
            return log_terms, np.ones(len(log_terms))
        top = np.maximum.reduceat(log_terms, self.starts)
        terms = np.exp(log_terms - self.repeated(top))
        total = self.sums(terms)
        return top + np.log(total), terms / self.repeated(total)


@dataclass(frozen=True, kw_only=True)
class Cases(Block):
    """A row's cases stand together, in the order of their codes."""

    rows: Runs
    # (continuous W, rows), standardised, and zero where unseen.
    continuous: Array
    patterns: Patterns
    # (discrete W, cases): the position of each value among its levels.
    codes: Integers
    # (cases,) for each continuous W on nodes, by position: its standardised value.
    nodes: dict[int, Array] = field(default_factory=dict)
    # (cases,): the log of a node's width, less that of the chance that a sampled case was kept.
    log_weight: Array | float = 0.0

    @property
    def count(self) -> int:
        return self.codes.shape[1]

    @property
    def nbytes(self) -> int:
        """What the cases take once they are expanded, which is the measure of their work."""
        return 8 * self.count * (len(self.data) + 4 * len(self.codes))

    @cached_property
    def branches(self) -> list[Runs]:
        """For each discrete W, the cases that agree up to it, and so share its equation."""
        if self.rows.counts is None:
            return [self.rows] * len(self.codes)
        new, found = np.zeros(self.count, dtype=bool), []
        new[self.rows.starts] = True
        for codes in self.codes:
            new[1:] |= codes[1:] != codes[:-1]
            starts = np.flatnonzero(new)
            few = len(starts) < 0.8 * self.count
            found.append(Runs(np.diff(starts, append=self.count) if few else None))
        return found

    @cached_property
    def first_varying(self) -> int:
        """The first discrete W in which some row's cases differ."""
        firsts = self.rows.repeated(self.rows.firsts(self.codes))  # type: ignore[arg-type]
        return int(np.r_[(self.codes != firsts).any(axis=1), True].argmax())
