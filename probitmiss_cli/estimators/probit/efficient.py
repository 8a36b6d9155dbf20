"""Conniffe and O'Neill's one-step estimator, and Rao's variant of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ...diagnostics.complete_rows import of_two_groups
from ...diagnostics.shape_of_w import of_one_step
from ...errors import Doubt, EstimationError
from ...inference.fit import Fit
from ...inference.fit_statistics import two_group_r2
from ...inference.of_joint.fitted import FittedModel
from ...inference.of_joint.w_equations import first_equations
from ...inference.sandwich import Influence, sandwich, wald
from ...joint.model import JointModel
from ...numerics.arrays import Array
from ...numerics.linalg import block, independent_columns, inverse
from ...outcomes.base import in_units
from ...phrases import listed
from ...request.records import Variance
from ...results.records import Test
from ...sample.blocks import Block, Rows, Sample
from ...sample.columns.design_matrix import Design
from ..complete import plain_estimates
from ..plain import PlainFit, fit_probit, plain_scores, plain_sums
from .chesher import ReducedForm, direct_probit, normality_test
from .ordinary import ordinary


@dataclass(frozen=True)
class _Signal:
    """What the incomplete rows say against A~. Its mean is zero if the model is right.

    It is A- minus A~, or where A- does not exist, those rows' score at A~.
    """

    value: Array
    variance: Array
    # Minus its derivative in A~.
    slope: Array
    on_incomplete: Influence
    is_score: bool = False

    def gain(self, reduced: ReducedForm) -> Array:
        """K: the estimate is `theta` plus K times the signal."""
        return reduced.covariance @ self.slope.T @ inverse(self.variance)


def _difference(reduced: ReducedForm, incomplete: PlainFit) -> _Signal:
    variance = reduced.va + incomplete.variance
    return _Signal(incomplete.b - reduced.a, variance, np.eye(len(variance)), incomplete.influence)


def _score(sample: Sample, reduced: ReducedForm) -> _Signal:
    """Equation 5 of docs/models/probit.md, on the columns that vary independently on those rows."""
    columns, a = sample.design.S, reduced.a
    probit = reduced.probit.outcome
    _, score, hessian = sample.total(lambda b: plain_sums(probit, b, columns, a), Rows.INCOMPLETE)
    kept = np.array(independent_columns(-hessian, range(len(a)))[0], dtype=int)
    slope = -hessian[kept]
    return _Signal(
        score[kept],
        slope[:, kept] + slope @ reduced.va @ slope.T,
        slope,
        lambda b: plain_scores(probit, b, columns, a)[kept],
        is_score=True,
    )


def _joint_variance(
    sample: Sample,
    reduced: ReducedForm,
    signal: _Signal,
    gain: Array,
    on_baseline: Callable[[Block, Array], Array],
) -> Array:
    """The sandwich of the estimate and the signal together (equation 8)."""

    def influence(rows: Block) -> Array:
        if not rows.complete:
            on_signal = signal.on_incomplete(rows)
            return np.vstack([gain @ on_signal, on_signal])
        on_theta, on_a = reduced.influence(rows)
        on_estimate = on_theta - gain @ signal.slope @ on_baseline(rows, on_a)
        return np.vstack([on_estimate, -signal.slope @ on_a])

    return sandwich(sample, influence)


def _hausman_tests(
    sample: Sample, signal: _Signal, gain: Array, variance: Array
) -> dict[str, Test]:
    design = sample.design
    slopes = gain[design.X.start : design.X.stop - design.constant]
    if signal.is_score:
        on_slopes = Test(reason="the incomplete rows have no probit of their own")
    elif not len(slopes):
        on_slopes = Test(reason="X has no slopes")
    else:
        metric = slopes @ signal.variance @ slopes.T
        on_slopes = wald(sample, slopes @ signal.value, slopes @ variance @ slopes.T, metric)
    on_all = wald(sample, signal.value, variance, signal.variance)
    return {"hausman": on_slopes, "hausman_all": on_all}


def _assumption_notes(design: Design) -> list[str]:
    notes = []
    if discrete := design.discrete_w:
        notes.append(
            f"This method takes {listed(discrete)} to be normal, which can bias the X coefficients "
            "when many rows are incomplete. --method ml has a model for discrete W."
        )
    if products := [w.name for w in design.w if len(w.parts) > 1]:
        notes.append(
            f"This method takes {listed(products)} to be normal like any W, which is an "
            "approximation. --method ml is exact for products of W."
        )
    return notes


def _signal(sample: Sample, reduced: ReducedForm, rao: bool, notes: list[str]) -> _Signal:
    try:
        return _difference(reduced, direct_probit(sample, reduced, Rows.INCOMPLETE))
    except EstimationError as error:
        why = (
            "The incomplete rows have no probit of their own: they are too few, or separated, "
            "or a term is constant on them."
        )
        if rao:
            raise EstimationError(f"{why} Use --method efficient, which needs none.") from error
        notes.append(f"{why} The fit falls back on their score, and has one Hausman test.")
        return _score(sample, reduced)


def _one_step(is_rao: bool, sample: Sample, errors: Variance, *, iterate: int | None = None) -> Fit:
    """Equations 4 to 8 of docs/models/probit.md. Rao's variant puts A* in the place of A~."""
    if not sample.count(Rows.INCOMPLETE):
        return ordinary(sample, errors, iterate)
    design, notes = sample.design, _assumption_notes(sample.design)
    probit = fit_probit(sample, Rows.COMPLETE, design.R, iterate=iterate)
    reduced = ReducedForm(sample, probit, joint=False)
    signal = _signal(sample, reduced, is_rao, notes)
    direct = direct_probit(sample, reduced, Rows.COMPLETE) if is_rao else None

    def step(start: ReducedForm) -> tuple[Array, Array, Array]:
        """The parameters of `start` after the step, their variance, and that of the signal."""
        gain = signal.gain(start)
        theta = start.theta + gain @ (signal.value + (start.a - direct.b if direct else 0))
        if errors.point_only or not (errors.robust or is_rao):
            return theta, start.variance - gain @ signal.slope @ start.covariance.T, signal.variance
        joint = _joint_variance(
            sample, start, signal, gain, lambda b, on_a: direct.influence(b) if direct else on_a
        )
        of_signal = block(joint, slice(len(theta), None)) if errors.robust else signal.variance
        return theta, block(joint, slice(len(theta))), of_signal

    @cache
    def with_w_equations() -> FittedModel:
        model = JointModel.of_terms(design, probit.outcome)
        theta, variance, _ = step(ReducedForm(sample, probit, joint=True))
        return FittedModel(sample, theta, variance, model)

    b, variance, of_signal = step(reduced)
    va = reduced.va
    if errors.robust:
        va = sandwich(sample, reduced.on_a, Rows.COMPLETE)
    blocks = {
        "complete_case": plain_estimates(sample, errors, probit),
        "chesher": in_units(design.at(design.S), design.y, reduced.a, va),
    }
    estimates = in_units(design.at(design.R), design.y, b, variance)
    tests, warnings = {}, list[Doubt]()
    if not errors.point_only:
        tests = _hausman_tests(sample, signal, signal.gain(reduced), of_signal)
        tests["normality"] = normality_test(sample, reduced, direct)
        warnings += of_one_step(sample, probit.b)
        refit = partial(efficient, errors=errors)
        warnings += of_two_groups(sample, estimates, refit, tests["hausman_all"])
    return Fit(
        estimates,
        blocks,
        tests,
        convergence=probit.maximum.report(),
        notes=notes,
        warnings=warnings,
        r2=two_group_r2(sample, probit.outcome, b),
        predictors=lambda: [with_w_equations()],
        w_equations=lambda: first_equations(with_w_equations()),
    )


efficient, rao = partial(_one_step, False), partial(_one_step, True)
