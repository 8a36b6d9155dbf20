"""The probes of ML's score tests.

A score test rests on the likelihood of what is seen, so it keeps its size when missingness
depends on the outcome, where a Hausman test against the complete rows does not.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linalg import independent_columns, regression
from ..results.records import chi_squared
from ..sample.blocks import Block, Sample
from .model import JointModel, Probes


def with_probes(sample: Sample, model: JointModel, theta: Array) -> JointModel:
    """Each index of the W equations gets the square of its fitted part in S. The outcome gets
    the auxiliary variables as terms and, if it has a variance of its own, X in that."""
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
    design = model.design
    of_w = (*model.continuous, *model.predictors[width:])
    terms = (*design.z, *(w for w in of_w if w.parts[0].variable in design.auxiliary_w))
    spread = np.arange(len(design.x) - design.constant if model.outcome.has_variance else 0)
    return replace(
        model, probes=Probes(slopes * np.sqrt(scale), 0 * slopes, spanned.T * scale, terms, spread)
    )


def with_curves(sample: Sample, model: JointModel, size: float) -> tuple[JointModel, int] | None:
    """The square of a fitted index misses a W that bends where its slope is flat. So each
    continuous W that least squares finds bent in the squares of S, at that `size`, gets their
    best combination as its probe. Also gives the number of squares chosen from."""
    columns, width = model.design.S, model.n_s
    in_terms = [j for j, w in enumerate(model.continuous) if w.name in model.design.w_in_terms]

    if not in_terms:
        return None

    def crosses(rows: Block) -> tuple[Array, Array]:
        lines = np.vstack([rows.data[columns], rows.data[columns] ** 2, rows.y])
        found, counts = [], []
        for w in (model.continuous[j] for j in in_terms):
            lines[-1] = w.standardised(w.raw(rows.values))
            seen = ~np.isnan(lines[-1])
            found.append(rows.cross(lines) if seen.all() else rows.take(seen).cross(lines[:, seen]))
            counts.append(seen.sum() if sample.sampling_weights else rows.sum(seen * 1.0))
        return np.array(found), np.array(counts)

    curves, spanned = np.zeros((2, sum(map(len, model.index_positions)), width))
    chosen_from = 0
    for j, cross, count in zip(in_terms, *sample.total(crosses), strict=True):
        kept = np.array(independent_columns(cross, range(2 * width))[0], dtype=int)
        squares = kept[kept >= width]
        if not len(squares) or count <= 2 * len(kept):
            continue
        slopes, _, rest = regression(cross, kept, slice(-1, None))
        straight, _, whole = regression(cross, slice(width), slice(-1, None))
        gain = (whole - rest).item() / whole.item()
        if (chi_squared(count * gain, len(squares)).p_value or 0) < size:
            scale = np.sqrt(count / (whole - rest).item())
            curves[j, squares - width] = scale * slopes[kept >= width, 0]
            spanned[j] = scale * (straight[:, 0] - slopes[:width, 0])
            chosen_from += len(squares)
    if not chosen_from:
        return None
    return replace(model, probes=Probes(0 * curves, curves, spanned)), chosen_from
