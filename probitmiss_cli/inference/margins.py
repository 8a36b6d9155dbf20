"""Average marginal effects of any fitted model, with delta-method variances over all parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .. import progress
from ..errors import UsageError
from ..joint.covariates import Covariates
from ..joint.enumeration import cases_of, in_pieces
from ..joint.index import Change, Index
from ..joint.likelihood import covariate_gradient
from ..joint.model import spread_of
from ..numerics.arrays import Array
from ..results.records import Estimates, estimates_from
from ..sample.blocks import Block, Sample
from ..sample.design_matrix import Part, variables_in
from ..sample.factor_expansion import regressor
from .fit import FittedModel

# In standard deviations. A central difference this wide is a derivative to eight digits.
_STEP = 1e-4


@dataclass(frozen=True)
class Contrast:
    """A weighted sum of the outcome's means under some counterfactuals."""

    name: str
    parts: tuple[tuple[Mapping[str, Change], float], ...]


def _effects(sample: Sample) -> list[Contrast]:
    design = sample.design
    parts = {part for column in design.w + design.x for part in column.parts}
    names = variables_in(design.w + design.x)
    spread = spread_of(sample, [name for name in names if name not in design.factors])
    effects = []
    for name in names:
        if name in spread:
            step = _STEP * (spread[name][1] or 1.0)
            sides = (({name: Change(shift=sign * step)}, sign / (2 * step)) for sign in (1, -1))
            effects.append(Contrast(name, tuple(sides)))
            continue
        factor = design.factors[name]
        levels = [v for v in factor.levels if Part(name, v) in parts or Part(name) in parts]
        base = factor.levels[0] if factor.base is None else factor.base
        if levels == [base]:
            base = next((level for level in factor.levels if level != base), base)
        for level in levels:
            if level != base:
                term = regressor((Part(name, level),), design.factors, {}).name
                effects.append(
                    Contrast(term, (({name: Change(level)}, 1), ({name: Change(base)}, -1)))
                )
    return effects


def _contrast_sums(fitted: FittedModel, piece: Block, contrasts: Sequence[Contrast]) -> Array:
    """(means, contrasts, 1 + parameters): each sum over the rows, and then its derivatives.

    An incomplete row gives its expectation given its covariates, never given its outcome.
    """
    model, theta = fitted.model, fitted.theta
    cases = cases_of(model, piece, theta, fitted.rule, given_outcome=False)
    covariates, rows = Covariates(model, cases, theta), cases.rows
    shares = rows.mixture(covariates.log_density)[1]
    weight = shares * rows.repeated(cases.weighted(np.ones(len(cases.row))))
    sums = np.zeros((len(model.outcome.prefixes), len(contrasts), 1 + model.size))
    for position, contrast in enumerate(contrasts):
        indices = [(Index(covariates, changes), factor) for changes, factor in contrast.parts]
        means = [model.outcome.means(index.t, index.s2, theta[model.own]) for index, _ in indices]
        for out, of_level in zip(sums[:, position], zip(*means, strict=True), strict=True):
            values, in_means, in_sigma = np.zeros(cases.count), np.zeros(()), np.zeros(())
            for (index, factor), mean in zip(indices, of_level, strict=True):
                part = factor * weight
                in_b, in_mean, in_sig = index.pulled_back(part * mean.in_t, part * mean.in_s2)
                out[1:][model.of_outcome] += np.r_[in_b, np.dot(mean.in_own, part)]
                values += factor * mean.value
                in_means, in_sigma = in_means + in_mean, in_sigma + in_sig
            # The parameters of the model of W also move each case's share of its row.
            excess = weight * (values - rows.repeated(rows.sums(values * shares)))
            out[0] = values @ weight
            out[1:] += covariate_gradient(covariates, excess, in_means, in_sigma)
    return sums


def averaged(fitted: FittedModel, contrasts: Sequence[Contrast]) -> Estimates:
    """The contrasts, averaged over the rows, for each of the outcome's means."""
    sample, model = fitted.sample, fitted.model
    with progress.task("Averaging over the rows"):
        pieces = in_pieces(sample, model, fitted.rule)
        sums = pieces.total(lambda piece: _contrast_sums(fitted, piece, contrasts)) / sample.size()
    values, slopes = sums[..., 0].ravel(), sums[..., 1:].reshape(-1, model.size)
    names = [prefix + c.name for prefix in model.outcome.prefixes for c in contrasts]
    return estimates_from(names, values, slopes @ fitted.variance @ slopes.T)


def average_marginal_effects(fitted: FittedModel) -> Estimates:
    if not (effects := _effects(fitted.sample)):
        raise UsageError("--margins needs a covariate, and the model has only the constant.")
    return averaged(fitted, effects)
