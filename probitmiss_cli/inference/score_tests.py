"""The variance of the joint likelihood's maximum, and the score tests of its probes."""

import numpy as np

from ..joint.search import Summit
from ..joint.surface import evaluated
from ..numerics.arrays import Array
from ..numerics.linalg import block
from ..request.records import Variance
from ..results.records import Test
from .sandwich import sandwich, wald


def _variances(summit: Summit, errors: Variance) -> tuple[Array, Array]:
    """Of the estimates, and of the probes' scores."""
    model, bread, size = summit.model, summit.bread, summit.model.size
    # The probes' scores, less the part that estimating the other parameters takes away.
    efficient = np.hstack([summit.hessian[size:, :size] @ bread, np.eye(model.probed_size - size)])
    if not errors.robust:
        if not len(efficient):
            return bread, efficient
        influence = evaluated(model, summit.near, lambda rows: efficient @ rows.scores())
        return bread, sandwich(summit.cases, influence)
    scores = evaluated(model, summit.near, lambda rows: rows.scores())
    meat = sandwich(summit.cases, scores, small_sample=model.outcome.small_sample)
    return bread @ block(meat, slice(size)) @ bread, efficient @ meat @ efficient.T


def variance_and_tests(summit: Summit, errors: Variance) -> tuple[Array, dict[str, Test]]:
    model, size = summit.model, summit.model.size
    variance, of_scores = _variances(summit, errors)
    if model.probes is None:
        return variance, {}
    scores = summit.gradient[size:] + summit.hessian[size:, :size] @ (summit.theta - summit.near)
    tested = np.flatnonzero(model.probes.slopes.any(axis=1))
    if not model.n_s:
        test = Test(reason="the W equations have no terms")
    elif not len(tested):
        test = Test(reason="the W equations already fit every combination of their terms")
    else:
        metric = summit.cases.size() * np.eye(len(tested))
        test = wald(summit.cases, scores[tested], block(of_scores, tested), metric, floor=1e-9)
    return variance, {"linearity": test}
