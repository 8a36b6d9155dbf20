"""Fearnhead and Clifford's resampling, for many rows at once."""

import numpy as np

from .arrays import Array, Integers, Mask


def thinned(shares: Array, counts: Integers, most: int, uniforms: Array) -> tuple[Mask, Array]:
    """Keep at most `most` of each row's cases: which are kept, and the chance that each had.

    A case's chance is min(1, k share), with k such that a row's chances add up to `most`. The
    draw is systematic, from one of the `uniforms` for each row.
    """
    starts, shares = np.cumsum(counts) - counts, shares + 1e-200
    certain = np.repeat(counts <= most, counts)
    while True:
        rest = np.where(certain, 0.0, shares)
        places = most - np.add.reduceat(certain, starts, dtype=np.intp)
        chances = rest * np.repeat(places / (np.add.reduceat(rest, starts) + 1e-300), counts)
        if not (more := chances >= 1).any():
            break
        certain |= more
    reached = np.cumsum(chances)
    reached += np.repeat(uniforms - (reached - chances)[starts], counts)
    drawn = np.floor(reached) > np.floor(reached - chances)
    return certain | drawn, np.where(certain, 1.0, chances)
