"""From a sample to a result: check it, estimate, and add what any estimator can have."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from typing import Any, TypeVar

import numpy as np

from .. import progress
from ..errors import ConstantOutcomeError, DataError, EstimationError, SeparationError, UsageError
from ..inference.bootstrap import resampled
from ..inference.fit import Fit
from ..inference.predicting.predictor import Predictor
from ..inference.reference import degrees_of_freedom, with_t
from ..models.command import Steps
from ..phrases import counted, listed
from ..request.options import Given
from ..request.records import Variance
from ..results.records import Result
from ..sample.blocks import Rows, Sample
from ..sample.roles import Roles
from .advice import can_chain
from .extras import PARAMETERS, Extras, with_tests
from .loading import Loaded
from .record import result_of
from .resolution import Request
from .splines import require_seen_splines

T = TypeVar("T")


@dataclass(frozen=True)
class Analysis:
    result: Result
    fit: Fit
    # As the estimator had it.
    sample: Sample
    # For --predict.
    predictor: Predictor | None = None


def settled_by(analysis: Analysis, roles: Roles) -> Roles:
    """For further fits, in which knots, or a base such as the commonest level, might differ."""
    design = analysis.sample.design
    factors = [*design.factors.items(), (roles.outcome, design.categories)]
    bases = {n: f.names[f.levels.index(f.base)] for n, f in factors if f and f.base is not None}
    return replace(roles, bases=bases, splines=design.splines)


def bound(step: Callable[..., T], options: Given) -> Callable[..., T]:
    """The step, with those of the options that it has as keyword parameters."""
    wanted = signature(step).parameters
    return partial(step, **{name: value for name, value in options.items() if name in wanted})


def _fit(sample: Sample, request: Request, steps: Steps, options: Given) -> Fit:
    estimator = bound(steps.estimator, options)
    extras = Extras(sample, request, bound(steps.axes, options), options.get("outcome"))

    def run(rows: Sample, variance: Variance, **restart: Any) -> Fit:
        return extras.with_blocks(estimator(rows, variance, **restart), not variance.point_only)

    try:
        fit = run(sample, request.variance)
    except np.linalg.LinAlgError as error:
        raise EstimationError(
            f"The model cannot be estimated on these data ({error}). Look for nearly collinear "
            "terms, or a term that fits a few rows exactly."
        ) from error
    if request.variance.point_only:
        return fit
    # Before any bootstrap too, so that a mistyped test costs no waiting.
    tested = with_tests(_with_references(fit, sample), sample, request.options)
    if request.variance.kind not in ("bootstrap", "replicates") or fit.details.get("boundary"):
        return tested
    fit = resampled(fit, partial(run, **fit.restart), sample, request.variance)
    return with_tests(_with_references(fit, sample), sample, request.options)


def _with_references(fit: Fit, sample: Sample) -> Fit:
    """Margins and predictions use t where the coefficients use one t."""
    own = fit.estimates.df
    if sample.df is None and (own is None or fit.draws):
        return fit
    df = sample.df or int(np.min(own))  # type: ignore[arg-type]
    of_complete_rows = degrees_of_freedom(sample, any_pattern=False) or df
    blocks = {
        name: with_t(block, of_complete_rows if name == "complete_case" else df)
        if sample.df or name in ("margins", "predictions")
        else block
        for name, block in fit.blocks.items()
    }
    return replace(fit, estimates=with_t(fit.estimates, sample.df), blocks=blocks)


@contextmanager
def _offering_chains(sample: Sample, request: Request) -> Iterator[None]:
    """A failure that lies in the outcome would meet every method."""
    try:
        yield
    except (SeparationError, ConstantOutcomeError):
        raise
    except (DataError, EstimationError) as error:
        if request.method.models_aux and can_chain(request) and sample.count(Rows.INCOMPLETE):
            error.args = (f"{error} Or try --method chained, which needs no joint model.",)
        raise


def _require_named_method(sample: Sample, request: Request) -> None:
    """Only the user may choose to leave out the incomplete rows."""
    if request.chosen_by and (count := sample.count(Rows.INCOMPLETE)):
        raise UsageError(
            f"{listed(sample.design.w_variables, conjunction='or')} is missing in "
            f"{counted(count, 'row')}, and the default method for gaps cannot take "
            f"{request.chosen_by}. Add --method complete to leave those rows out, or "
            "--method chained to impute them."
        )


def analyse(loaded: Loaded, request: Request) -> Analysis:
    sample, options, notes = loaded.sample, dict(request.options), list(loaded.account.notes)
    _require_named_method(sample, request)
    if not request.model.aux:
        sample = sample.without_columns(range(sample.design.X.stop, sample.design.S.stop))
    require_seen_splines(sample.design, request)
    with progress.task("Fitting"):
        steps = request.command.steps()[request.method.key]
        if steps.outcome:
            options["outcome"] = bound(steps.outcome, options | {"sample": sample})(sample.design)
        checked = bound(steps.check, options)(sample, notes)
        checked = checked.with_df(degrees_of_freedom(checked, request.method.needs_values))
        errors = request.variance
        if errors.kind == "oim" and not errors.is_chosen and steps.needs_robust(checked):
            request = replace(request, variance=replace(errors, kind="robust"))
        with _offering_chains(checked, request):
            fit = _fit(checked, request, steps, options)
    blocks, fitted = dict(fit.blocks), None
    if parameters := blocks.pop(PARAMETERS, None):
        assert fit.predictors is not None
        fitted = replace(next(iter(fit.predictors())), variance=parameters.vcov)
    result = result_of(
        replace(loaded, sample=sample), request, checked, replace(fit, blocks=blocks), notes
    )
    return Analysis(result, fit, checked, fitted)
