"""A variable's seen values in bins, and the shapes along which the bins' chances can be tilted."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..numerics.arrays import Array, Integers, Mask

# A tight fit needs the finer ones: on diamond prices they cut the bias from 0.8 to 0.5 errors.
BINS, _MOST_BINS, _FEWEST_IN_A_BIN = 16, 64, 15
# The outermost cuts, as normal quantiles.
_REACH = 2.3
_MOST_STEPS = 32


@dataclass(frozen=True)
class Bins:
    """`codes` and `values` are those of the seen cells."""

    codes: Integers
    values: Array
    shares: Array
    means: Array
    # Whether no bin holds two values.
    pure: bool
    # Ties and thresholds can make the number of bins another.
    asked_for: int
    # Bins by shapes, and which shapes are extras.
    shapes: Array
    is_extra: Mask


def bins_to_suit(bins: Bins, chance: Array) -> int:
    """How many bins make each half as wide as the spread that the predictors leave."""
    middles = np.cumsum(bins.shares) - bins.shares / 2
    scores = np.array([NormalDist().inv_cdf(middle) for middle in middles])
    left = (scores**2 @ chance - (scores @ chance) ** 2).mean()
    spread = np.sqrt(max(left / (bins.shares @ scores**2), 1e-6))
    return int(min(4 * _REACH / spread, _MOST_BINS, len(bins.codes) / _FEWEST_IN_A_BIN))


def _codes(numbers: Array, own: Array, each_its_own: bool, count: int) -> tuple[Integers, bool]:
    _, first, at, counts = np.unique(
        numbers, return_index=True, return_inverse=True, return_counts=True
    )
    if each_its_own or len(counts) <= count:
        return at, True
    cuts = [NormalDist().cdf(z) for z in np.linspace(-_REACH, _REACH, count - 1)]
    middles = (np.cumsum(counts) - counts / 2) / len(numbers)
    starts = np.diff(np.searchsorted(cuts, middles)) > 0
    # No bin straddles a heap's edge, or a threshold that the analysis uses.
    for line in own:
        steps = np.diff(line[first]) != 0
        if steps.sum() <= 2 and (starts | steps).sum() <= count + _MOST_STEPS:
            starts |= steps
    return np.append(0, np.cumsum(starts))[at], bool(starts.all())


def _orthonormal(columns: Array, shares: Array) -> tuple[Array, list[int]]:
    """Gram-Schmidt under the shares, passing over columns that add nothing."""
    basis, kept = [np.ones(len(shares))], []
    for position, column in enumerate(columns):
        left = column - shares @ column
        size = np.sqrt(shares @ left**2)
        for earlier in basis:
            left = left - earlier * (shares @ (earlier * left))
        if (rest := np.sqrt(shares @ left**2)) > max(1e-3 * size, 1e-6):
            basis.append(left / rest)
            kept.append(position)
    return np.array(basis).T[:, 1:], kept


def make_bins(
    values: Array, numbers: Array, own: Array, is_extra: Mask, nominal: bool, count: int
) -> Bins:
    """`own` holds the functions of the variable alone, on its seen cells, with the extras last."""
    codes, pure = _codes(numbers, own, nominal, count)
    sizes = np.bincount(codes)
    shares, means = sizes / len(codes), np.bincount(codes, numbers) / sizes
    if len(sizes) <= 2:
        shapes = np.array([[-1.0], [1.0]])[: len(sizes)]
        is_extra = np.zeros(1, dtype=bool)
    elif nominal:
        # One for every level, so that none is a base towards which the others are shrunk.
        shapes, is_extra = np.sqrt(2) * np.eye(len(sizes)), np.zeros(len(sizes), dtype=bool)
    else:
        columns = [*(np.bincount(codes, line) / sizes for line in own), np.arange(len(sizes))]
        shapes, kept = _orthonormal(np.array(columns[: max(len(own), 1)], dtype=float), shares)
        if not kept:
            shapes, kept = _orthonormal(np.array(columns[-1:], dtype=float), shares)
        is_extra = np.append(is_extra, False)[kept] & (np.arange(len(kept)) > 0)
    return Bins(codes.astype(np.int16), values, shares, means, pure, count, shapes, is_extra)
