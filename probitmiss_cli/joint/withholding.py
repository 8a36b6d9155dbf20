"""The equation for whether one W is unseen, when that may depend on the W itself:
equation 7 of docs/models/likelihood.md."""

import numpy as np

from ..numerics.arrays import Array
from ..sample.blocks import Block
from ..sample.columns.design_matrix import Design


def withholding_width(design: Design) -> int:
    of_y = len(design.categories.levels) - 1 if design.categories else 1
    return len(design.x) + len(design.z) + of_y + (not design.constant)


def withholding_lines(design: Design, rows: Block) -> Array:
    """(regressors, rows): S, a constant in any case, and y, an ordered one as indicators."""
    y = (
        rows.y == np.arange(1, len(design.categories.levels))[:, None]
        if design.categories
        else rows.y
    )
    return np.vstack([rows.data[design.S], np.ones((int(not design.constant), len(rows.y))), y])
