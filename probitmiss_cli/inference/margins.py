"""Average marginal effects, with delta-method variances over all parameters."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..errors import UsageError
from ..joint.cases import Cases
from ..joint.model import Change, spread_of
from ..numerics.arrays import Array
from ..numerics.normal import density
from ..results.records import Estimates, estimates_from
from ..sample.blocks import Block, Sample
from ..sample.design_matrix import Part, variables_in
from ..sample.factor_expansion import regressor
from .fit import FittedModel

# In standard deviations. A central difference this wide is a derivative to eight digits.
_STEP = 1e-4


@dataclass(frozen=True)
class _Effect:
    """The change in probability from `before` to `after`, divided by `distance`."""

    name: str
    before: Change
    after: Change
    distance: float = 1.0


def _effects(sample: Sample) -> list[_Effect]:
    design = sample.design
    parts = {part for column in design.w + design.x for part in column.parts}
    names = variables_in(design.w + design.x)
    spread = spread_of(sample, [name for name in names if name not in design.factors])
    effects = []
    for name in names:
        if name in spread:
            step = _STEP * (spread[name][1] or 1.0)
            effects.append(
                _Effect(name, Change(name, None, -step), Change(name, None, step), 2 * step)
            )
            continue
        factor = design.factors[name]
        levels = [v for v in factor.levels if Part(name, v) in parts or Part(name) in parts]
        base = factor.levels[0] if factor.base is None else factor.base
        if levels == [base]:
            base = next((level for level in factor.levels if level != base), base)
        for level in levels:
            if level != base:
                term = regressor((Part(name, level),), design.factors, {}).name
                effects.append(_Effect(term, Change(name, base), Change(name, level)))
    return effects


def average_marginal_effects(fitted: FittedModel) -> Estimates:
    """An incomplete row gives its expected effect, given what is seen of its covariates."""
    sample, model, theta, variance = fitted.sample, fitted.model, fitted.theta, fitted.variance
    effects = _effects(sample)
    if not effects:
        raise UsageError("--margins needs a covariate, and the model has only the constant.")

    def sums(block: Block) -> tuple[Array, Array]:
        cases = Cases(model, block, theta)
        shares = cases.mixture(cases.log_density)[1]
        weight = shares * cases.repeated(block.weighted(np.ones(cases.n)))
        changes, slopes = (
            np.zeros((len(effects), len(weight))),
            np.zeros((len(effects), model.size)),
        )
        for row, effect in enumerate(effects):
            for change, sign in ((effect.after, 1.0), (effect.before, -1.0)):
                index, factor = cases.index(change), sign / effect.distance
                changes[row] += factor * ndtr(index.z)
                slopes[row, : len(index.dz)] += index.dz @ (weight * density(index.z)) * factor
        if cases.count > 1:
            # The parameters also move each case's share of its row.
            scores = cases.covariate_scores()
            slopes += (changes * weight) @ (
                scores - cases.repeated(cases.by_row(scores * shares))
            ).T
        return changes @ weight, slopes

    total, slopes = model.by_pattern(sample).total(sums)
    slopes /= sample.size()
    names = (effect.name for effect in effects)
    return estimates_from(names, total / sample.size(), slopes @ variance @ slopes.T)
