"""Maximum likelihood for any outcome, and any pattern of missing continuous and discrete W."""

from dataclasses import replace

import numpy as np

from ..errors import ConstantOutcomeError, EstimationError, SeparationError
from ..inference.fit import NOTHING_MISSING, Fit, FittedModel
from ..inference.sandwich import sandwich, wald
from ..joint.metric import Metric
from ..joint.model import JointModel
from ..joint.score_tests import with_probes
from ..joint.search import NoConvergence, Search, Summit
from ..joint.starts import Starts
from ..joint.surface import evaluated
from ..numerics.arrays import Array, Mask
from ..numerics.linalg import block
from ..outcomes.base import Outcome
from ..phrases import listed
from ..request.records import Variance
from ..results.records import Test
from ..sample.blocks import Block, Rows, Sample
from .complete import optional_complete_case
from .plain import PlainFit
from .probit.efficient import ordinary


def _check_identified(
    model: JointModel, flat: Mask, baseline: PlainFit | EstimationError, notes: list[str]
) -> None:
    design = model.design
    if flat[: model.sigma.stop].any():
        terms = [column.name for column, on in zip(design.w + design.x, flat, strict=False) if on]
        raise EstimationError(
            "ML has no finite, unique maximum: the likelihood is flat in "
            f"{listed(terms) or 'the W equations'}. "
            + (
                str(baseline)
                if isinstance(baseline, SeparationError | ConstantOutcomeError)
                else "Look for separation or collinearity among the rows in which each W is seen."
            )
        )
    pairs = zip(model.discrete, model.equations, strict=True)
    if sparse := [variable.name for variable, (own, _) in pairs if flat[own].any()]:
        notes.append(
            f"Some value of {listed(sparse)} never occurs with some value of a term, and is given "
            "probability zero there. The outcome's coefficients are still identified."
        )


def _variance_and_tests(summit: Summit, errors: Variance) -> tuple[Array, dict[str, Test]]:
    model, bread, size = summit.model, summit.bread, summit.model.size
    if model.probes is None:
        return bread, {}
    # The probes' scores, less the part that estimating the other parameters takes away.
    efficient = np.hstack([summit.hessian[size:, :size] @ bread, np.eye(model.probed_size - size)])
    variance = bread
    if errors.robust:
        meat = sandwich(summit.cases, evaluated(model, summit.near, lambda rows: rows.scores()))
        variance, of_scores = (
            bread @ block(meat, slice(size)) @ bread,
            efficient @ meat @ efficient.T,
        )
    else:
        influence = evaluated(model, summit.near, lambda rows: efficient @ rows.scores())
        of_scores = sandwich(summit.cases, influence)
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


def _log_scale(sample: Sample, model: JointModel) -> float:
    """Densities of the stored W and y become densities in their own units."""

    def of_block(rows: Block) -> float:
        seen = (rows.sum(1.0 - np.isnan(rows.values[w.name])) for w in model.continuous)
        return float(np.log([w.scale for w in model.continuous]) @ np.array(list(seen)))

    return sample.total(of_block) + model.outcome.log_scale(sample, Rows.ALL)


def maximum_likelihood(
    sample: Sample, errors: Variance, *, outcome: Outcome, iterate: int | None = None
) -> Fit:
    if not sample.count(Rows.INCOMPLETE):
        tests = {"linearity": Test(reason=NOTHING_MISSING)}
        return replace(ordinary(sample, errors, iterate), tests=tests)
    design, notes = sample.design, list[str]()
    model = JointModel.of_variables(sample, outcome).within_limits()
    blocks, baseline = optional_complete_case(sample, errors, outcome, notes)
    trusted = sample.count(Rows.COMPLETE) > 10 * design.R.stop
    metric = Metric(sample, model)
    starts = Starts(
        sample, metric, baseline.b if trusted and isinstance(baseline, PlainFit) else None
    )
    search = Search(
        sample,
        metric,
        lambda theta: model if errors.point_only else with_probes(sample, model, theta),
        iterate,
    )
    try:
        summit = search.summit(search.approach(starts.first))
    except NoConvergence as error:
        if isinstance(baseline, SeparationError):
            raise EstimationError(f"ML did not converge. {baseline}") from error
        raise
    _check_identified(model, summit.flat, baseline, notes)
    variance, tests = _variance_and_tests(summit, errors)
    fitted = FittedModel(sample, model, summit.theta, variance, summit.flat, summit.rule)
    own = model.of_outcome
    return Fit(
        outcome.estimates(design.at(design.R), summit.theta[own], block(variance, own)),
        blocks,
        tests,
        summit.value - _log_scale(sample, model),
        {"converged": True, "algorithm": "newton", "iterations": summit.iterations},
        {} if summit.error is None else {"numerical_error": summit.error},
        notes=notes,
        models=lambda: [fitted],
        w_equations=lambda: fitted,
    )
