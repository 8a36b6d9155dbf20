"""From the chances of the bins to values that were seen."""

import numpy as np

from ..numerics.arrays import Array, Integers
from .bins import Bins

# The choice matters little: 2 and 20 gave the same bias and coverage.
DONORS = 6


def pick(odds: Array, uniforms: Array) -> Integers:
    """A line for each column, with chances in proportion to `odds`."""
    totals = odds.copy()
    # Several times as fast as cumsum down the short axis.
    for line in range(1, len(totals)):
        totals[line] += totals[line - 1]
    return (totals[:-1] <= uniforms * totals[-1]).sum(axis=0)


class Donors:
    """Within a bin, a row copies one of the seen rows that lean most nearly as it does."""

    def __init__(
        self, bins: Bins, lean: Array, seen: Integers, weight: Array, random: np.random.Generator
    ) -> None:
        self._bins, self._lean = bins, lean
        if bins.pure:
            self._values: Array = np.empty(len(bins.shares))
            self._values[bins.codes] = bins.values
            return
        self._slopes = np.gradient(bins.shapes, axis=0).T
        keys = self._keys(bins.codes.astype(np.intp), seen, random.random(len(seen)))
        order = np.argsort(keys)
        self._sorted, self._values = keys[order], bins.values[order]
        self._weights = weight[seen[order]]
        self._ends = np.append(0, np.cumsum(np.bincount(bins.codes)))

    def _keys(self, codes: Integers, rows: Integers, uniforms: Array) -> Array:
        """Numbers that sort by bin, then by the slope of the log chance there, then at random."""
        slope = (self._slopes.take(codes, axis=1) * self._lean.take(rows, axis=1)).sum(axis=0)
        return codes + 0.5 * slope / (1 + np.abs(slope)) + 1e-9 * uniforms

    def values(self, codes: Integers, rows: Integers, uniforms: Array) -> Array:
        """A value from each row's bin. It takes two lines of uniform numbers."""
        if self._bins.pure:
            return self._values[codes]
        start, end = self._ends[codes], self._ends[codes + 1]
        first = np.searchsorted(self._sorted, self._keys(codes, rows, uniforms[0])) - DONORS // 2
        near = np.maximum(np.minimum(first, end - DONORS), start) + np.arange(DONORS)[:, None]
        odds = self._weights[np.minimum(near, end - 1)] * (near < end)
        return self._values[np.minimum(near[0] + pick(odds, uniforms[1]), end - 1)]
