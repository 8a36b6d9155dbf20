"""Rows of totals that bear no label, or none that was read: their numbers give them away."""

import numpy as np

from ..numerics.arrays import Array
from .summaries import quantities, rounds_to, summarises
from .table import Table

_FEWEST_TERMS = 5


def _is_closing_sum(values: Array) -> bool:
    last, others = values[-1], values[:-1]
    for some in (others[:1000], others):  # the first look settles nearly every column
        seen = some[np.isfinite(some)]
        if len(seen) and seen.min() <= last <= seen.max():
            return False
    return int(np.count_nonzero(seen)) >= _FEWEST_TERMS and rounds_to(last, float(seen.sum()))


def without_closing_total(table: Table) -> Table:
    """Leave out a last row that holds the sums of the rows above, whatever it is called."""
    if table.n_rows <= 2 * _FEWEST_TERMS:
        return table
    seen = [values for values in quantities(table) if np.isfinite(values[-1])]
    with np.errstate(all="ignore"):
        sums = sum(map(_is_closing_sum, seen))
        if not sums or (sums == 1 and not all(summarises(v[-1], v[:-1]) for v in seen)):
            return table
    return table.without([table.n_rows - 1]).noting(
        f"Left out the last row ({table.n_rows:,}), which holds the totals of the rows above."
    )
