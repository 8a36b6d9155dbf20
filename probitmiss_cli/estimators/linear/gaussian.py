"""Gaussian maximum likelihood for the linear model: the joint likelihood, with OLS beside it."""

from dataclasses import replace

from ...inference.fit import Fit
from ...joint.model import JointModel
from ...outcomes.base import Outcome
from ...request.records import Variance
from ...sample.blocks import Block, Rows, Sample
from ..ml import Restart, joint_fit, maximum_likelihood
from .least_squares import complete


def _beside_ols(fit: Fit, sample: Sample, errors: Variance) -> Fit:
    if "complete_case" not in fit.blocks:
        return fit
    return replace(fit, blocks=complete(sample, errors).blocks)


def gaussian(
    sample: Sample,
    errors: Variance,
    *,
    outcome: Outcome,
    iterate: int | None = None,
    restart: Restart | None = None,
) -> Fit:
    fit = maximum_likelihood(sample, errors, outcome=outcome, iterate=iterate, restart=restart)
    if not sample.count(Rows.INCOMPLETE):
        return replace(complete(sample, errors), w_equations=fit.w_equations)
    return _beside_ols(fit, sample, errors)


def of_flow(
    sample: Sample, errors: Variance, *, outcome: Outcome, iterate: int | None = None
) -> Fit:
    """The rotated rows are a cross-section in which every W is normal."""
    design = sample.design

    def with_values(rows: Block) -> list[Block]:
        lines = zip(design.w, rows.data, strict=False)
        return [replace(rows, values={w.name: w.centre + w.scale * line for w, line in lines})]

    model = JointModel.of_terms(design, outcome)
    fit = joint_fit(sample.map(with_values), errors, model, iterate, tested=False)
    return _beside_ols(replace(fit, r2=None), sample, errors)
