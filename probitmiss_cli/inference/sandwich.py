"""The one sandwich, and the Wald test that uses it."""

from collections.abc import Callable

import numpy as np

from ..errors import EstimationError
from ..numerics.arrays import Array, Integers, cross_product
from ..numerics.linalg import whitener
from ..results.records import Test
from ..sample.blocks import Block, Rows, Sample
from ..sample.rows.survey_design import SurveyDesign
from .reference import referred

# Each row's effect on some parameters: a line for each parameter, without the row's weight.
Influence = Callable[[Block], Array]


def sandwich(
    sample: Sample,
    influence: Influence,
    rows: Rows = Rows.ALL,
    *,
    small_sample: bool = True,
    by_cluster: bool = True,
) -> Array:
    """The sum of the influences' outer products, over clusters if the sample has them.
    Under replicate weights it is how far each would move the estimates, to first order.

    Clusters bring the factor g/(g-1); without them `small_sample` brings n/(n-1).
    """
    if by_cluster and (replicates := sample.replicates):

        def moves(block: Block) -> Array:
            assert block.weight is not None
            return np.inner(replicates.weights[:, block.row] - block.weight, influence(block))

        return replicates.variance(sample.total(moves, rows))
    if by_cluster and sample.survey:
        totals = unit_totals(sample, influence, rows, len(sample.survey.stratum))[0]
        return _stratified(totals, sample.survey)
    if by_cluster and sample.n_clusters is not None:
        return _clustered(sample, influence, rows, sample.n_clusters)
    squared_weights = sample.sampling_weights

    def outer(block: Block) -> Array:
        effects = influence(block)
        return cross_product(block.weighted(effects)) if squared_weights else block.cross(effects)

    n = sample.count(rows)
    return sample.total(outer, rows) * (n / (n - 1) if small_sample else 1.0)


def unit_totals(
    sample: Sample, influence: Influence, rows: Rows, n_clusters: int
) -> tuple[Array, int]:
    """(units, parameters): the weighted influence of each; and how many have some of the rows."""

    def of_rows(block: Block) -> tuple[Integers, Array]:
        assert block.cluster is not None
        return block.cluster, block.weighted(influence(block))

    totals, present = np.empty(0), np.zeros(n_clusters, dtype=bool)
    for ids, lines in sample.each(of_rows, rows):
        if not totals.size:
            totals = np.zeros((len(lines), n_clusters))
        for position, line in enumerate(lines):
            np.add.at(totals[position, :], ids, line)
        present[ids] = True
    return totals.T, int(present.sum())


def _stratified(totals: Array, survey: SurveyDesign) -> Array:
    """Units vary about their stratum's mean; one that is alone, if at all, about that of all."""
    sizes, lonely = survey.sizes, survey.lonely
    means = np.add.reduceat(totals, np.cumsum(sizes) - sizes) / sizes[:, None]
    factors = survey.unsampled * sizes / np.maximum(sizes - 1, 1)
    if survey.single_unit == "centered":
        means[lonely] = totals.mean(axis=0)
    elif survey.single_unit == "scaled":
        factors *= len(sizes) / (len(sizes) - lonely.sum())
    return cross_product((totals - means[survey.stratum]).T, factors[survey.stratum])


def _clustered(sample: Sample, influence: Influence, rows: Rows, n_clusters: int) -> Array:
    totals, count = unit_totals(sample, influence, rows, n_clusters)
    if count < 2:
        raise EstimationError(
            f"The {'' if rows is Rows.ALL else rows.value + ' '}rows lie in one cluster, and a "
            "variance needs at least two. Cluster at a finer level, or use --vce robust."
        )
    return totals.T @ totals * (count / (count - 1))


def wald(
    sample: Sample, value: Array, variance: Array, metric: Array, floor: float = 1e-20
) -> Test:
    """value' pinv(variance) value, with the variance's rank as degrees of freedom.

    The rank is judged against `metric`, a positive definite matrix in the same units, so
    that it does not depend on how the terms are scaled or combined.
    """
    if sample.df is not None and sample.df < len(value):
        return Test(reason=f"it needs more clusters than its {len(value)} degrees of freedom")
    try:
        root = whitener(metric)
    except EstimationError:
        return Test(reason="the variance of the contrast is singular")
    sizes, directions = np.linalg.eigh(root @ variance @ root.T)
    kept = sizes > max(1e-10 * sizes.max(initial=0), floor)
    if not kept.any():
        return Test(reason="the model is too simple to leave anything to test")
    scores = directions[:, kept].T @ root @ value
    return referred(float(scores**2 @ (1 / sizes[kept])), int(kept.sum()), sample.df)
