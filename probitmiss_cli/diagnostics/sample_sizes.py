"""Warnings that follow from counts alone."""

from collections.abc import Iterator

import numpy as np

from ..inference.reference import informative_clusters
from ..phrases import counted, listed
from ..results.records import Doubt
from ..sample.blocks import Block, Rows, Sample

_FEW_CLUSTERS = 20
_ROWS_FOR_A_MOMENT = 12


def effective_rows(sample: Sample, rows: Rows) -> float:
    """Kish's number of equally weighted rows that would be as precise."""
    if not sample.sampling_weights:
        return sample.size(rows)
    squares = sample.total(lambda b: b.sum(b.weighted(np.ones(len(b.row)))), rows)
    return sample.size(rows) ** 2 / float(squares)


def of_clusters(sample: Sample, any_pattern: bool) -> Iterator[Doubt]:
    if sample.n_clusters is None:
        return
    count = informative_clusters(sample, any_pattern)
    if count < _FEW_CLUSTERS:
        which = " that show W" if any_pattern else " with complete rows"
        which *= count < sample.clusters_among(Rows.ALL)
        yield Doubt(
            "few_clusters",
            f"With only {counted(count, 'cluster')}{which}, the "
            "intervals are likely to be too narrow, though they use Student's t. Cluster at a "
            "finer level if the design allows, or report them as rough.",
        )


def of_moments(sample: Sample, on_complete: int, on_incomplete: int) -> Iterator[Doubt]:
    """GMM's weights are estimated, and its standard errors take them as known."""
    for rows, moments in ((Rows.COMPLETE, on_complete), (Rows.INCOMPLETE, on_incomplete)):
        if (count := effective_rows(sample, rows)) < _ROWS_FOR_A_MOMENT * moments:
            worth = " (after weighting)" * sample.sampling_weights
            yield Doubt(
                "gmm_few_rows",
                f"GMM weights {counted(moments, 'moment')} by only "
                f"{counted(count, f'{rows.value} row')}{worth}, so its intervals are too narrow "
                "and its test rejects too often. Use --method gls --vce robust.",
            )
            return


def of_unused_values(sample: Sample) -> Iterator[Doubt]:
    """For a method that treats a row which lacks any W as lacking all."""
    design = sample.design
    if len(design.w_variables) < 2 or not sample.count(Rows.INCOMPLETE):
        return
    lines = {w.parts[0].variable: i for i, w in enumerate(design.w) if len(w.parts) == 1}

    def seen(rows: Block) -> float:
        return float(rows.sum(1.0 - np.isnan(rows.data[list(lines.values())])).sum())

    unused = sample.total(seen, Rows.INCOMPLETE)
    if unused > (used := len(lines) * sample.size(Rows.COMPLETE)):
        yield Doubt(
            "unused_w",
            f"This method ignores {unused / (unused + used):.0%} of the seen values of "
            f"{listed(design.w_variables, 4)}, as they are in rows that lack another W. "
            "--method ml uses them all.",
        )
