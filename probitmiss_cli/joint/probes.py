"""The probes of ML's score tests.

A score test rests on the likelihood of what is seen, so it keeps its size when missingness
depends on the outcome, where a Hausman test against the complete rows does not.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linalg import regression
from ..sample.blocks import Block, Sample
from .model import JointModel, Probes


def with_probes(sample: Sample, model: JointModel, theta: Array) -> JointModel:
    """Each index of the W equations gets the square of its fitted part in S."""
    columns, width = model.design.S, model.n_s
    slopes = np.vstack([theta[positions[:, :width]] for positions in model.index_positions])
    if model.design.constant:
        slopes[:, len(model.design.x) - 1] = 0  # it adds nothing new, and would drown small slopes

    def products(rows: Block) -> Array:
        s = rows.data[columns]
        return rows.cross(np.vstack([s, (slopes @ s) ** 2]))

    # Only what S does not already span is new, and a square with nothing new is left at zero.
    cross = sample.total(products)
    spanned, _, new = regression(cross, slice(width), slice(width, None))
    tested = np.diag(new) > 1e-9 * np.diag(cross)[width:]
    scale = np.where(tested, np.sqrt(sample.size() / np.where(tested, np.diag(new), 1)), 0)[:, None]
    return replace(model, probes=Probes(slopes * np.sqrt(scale), spanned.T * scale))
