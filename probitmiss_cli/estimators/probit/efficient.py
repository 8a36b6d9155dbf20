"""Conniffe and O'Neill's one-step estimator, and Rao's variant of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...errors import EstimationError, UsageError
from ...inference.fit import NOTHING_MISSING, Fit, in_units
from ...inference.margins import average_marginal_effects
from ...inference.sandwich import Influence, sandwich, wald
from ...inference.w_equations import first_equations
from ...joint.w_model import CovariateModel
from ...numerics.arrays import Array
from ...numerics.linalg import block, independent_columns, inverse
from ...phrases import listed
from ...request.records import Settings
from ...results.records import Estimates, Test
from ...sample.blocks import Block, Rows, Sample
from ...sample.design_matrix import Design
from .chesher import ReducedForm, direct_probit, normality_test
from .complete import complete, complete_probit, probit_estimates
from .plain import Probit, probit_residuals, probit_sums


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

    def gain(self, reduced: ReducedForm) -> Array:
        """K: the estimate is `theta` plus K times the signal."""
        return reduced.covariance @ self.slope.T @ inverse(self.variance)


def _difference(reduced: ReducedForm, incomplete: Probit) -> _Signal:
    variance = reduced.va + incomplete.variance
    return _Signal(incomplete.b - reduced.a, variance, np.eye(len(variance)), incomplete.influence)


def _score(sample: Sample, reduced: ReducedForm) -> _Signal:
    """Equation 5 of docs/method.md, on the columns that vary independently on those rows."""
    columns, a = sample.design.S, reduced.a
    _, score, hessian = sample.total(lambda b: probit_sums(b, columns, a), Rows.INCOMPLETE)
    kept = np.array(independent_columns(-hessian, range(len(a)))[0], dtype=int)
    slope = -hessian[kept]
    return _Signal(
        score[kept],
        slope[:, kept] + slope @ reduced.va @ slope.T,
        slope,
        lambda b: b.data[columns][kept] * probit_residuals(b, columns, a),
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
    sample: Sample, signal: _Signal, gain: Array, variance: Array, fallback: bool
) -> dict[str, Test]:
    design = sample.design
    slopes = gain[design.X.start : design.X.stop - design.constant]
    if fallback:
        on_slopes = Test(reason="the incomplete rows have no probit of their own")
    elif not len(slopes):
        on_slopes = Test(reason="X has no slopes")
    else:
        metric = slopes @ signal.variance @ slopes.T
        on_slopes = wald(sample, slopes @ signal.value, slopes @ variance @ slopes.T, metric)
    on_all = wald(sample, signal.value, variance, signal.variance)
    return {"hausman": on_slopes, "hausman_all": on_all}


def _further_blocks(
    sample: Sample, settings: Settings, theta: Array, variance: Array
) -> dict[str, Estimates]:
    blocks = {}
    if settings.first:
        blocks["first"] = first_equations(CovariateModel.of_terms(sample.design), theta, variance)
    if settings.margins:
        model = CovariateModel.of_terms(sample.design)
        blocks["margins"] = average_marginal_effects(sample, model, theta, variance)
    return blocks


def _reduced_form(sample: Sample, settings: Settings, probit: Probit) -> ReducedForm:
    design = sample.design
    df = sample.size(Rows.COMPLETE) - len(design.x) - len(design.z)
    return ReducedForm(sample, probit, df, joint=settings.first or settings.margins)


def _assumption_notes(design: Design) -> list[str]:
    notes = []
    if discrete := design.discrete_w:
        notes.append(
            f"{listed(discrete)} is discrete, but this method treats W as normal, which can bias "
            "the X coefficients when many rows lack it. --method ml models it as discrete."
        )
    if products := [w.name for w in design.w if len(w.parts) > 1]:
        notes.append(
            f"{listed(products)} involves a partially missing variable, and is treated as one more "
            "normal W. That is an approximation: check the Hausman tests."
        )
    return notes


def ordinary(sample: Sample, settings: Settings) -> Fit:
    """With nothing missing, every method is the ordinary probit."""
    fit = complete(sample, settings)
    blocks, notes = dict(fit.blocks), list(fit.notes)
    if settings.first:
        if not sample.design.w:
            raise UsageError("--first shows the equations of the -w terms, and there are none.")
        reduced = _reduced_form(sample, settings, complete_probit(sample, settings))
        variance = reduced.variance
        if settings.robust:
            variance = sandwich(sample, lambda rows: reduced.influence(rows)[0])
        model = CovariateModel.of_terms(sample.design)
        blocks["first"] = first_equations(model, reduced.theta, variance)
    tests = dict.fromkeys(("hausman", "hausman_all", "normality"), Test(reason=NOTHING_MISSING))
    return replace(fit, blocks=blocks, tests=tests, notes=notes)


def efficient(sample: Sample, settings: Settings) -> Fit:
    """Equations 4 to 8 of docs/method.md. Rao's variant puts A* in the place of A~."""
    if not sample.count(Rows.INCOMPLETE):
        return ordinary(sample, settings)
    design, rao = sample.design, settings.method == "rao"
    probit = complete_probit(sample, settings)
    reduced = _reduced_form(sample, settings, probit)
    notes, fallback = _assumption_notes(design), False
    try:
        signal = _difference(reduced, direct_probit(sample, reduced, Rows.INCOMPLETE, None))
    except EstimationError as error:
        why = (
            "The incomplete rows have no probit of their own: they are too few, or separated, "
            "or a term is constant on them."
        )
        if rao:
            raise EstimationError(f"{why} Use --method efficient, which needs none.") from error
        signal, fallback = _score(sample, reduced), True
        notes.append(f"{why} The fit falls back on their score, and has one Hausman test.")
    gain = signal.gain(reduced)
    direct = direct_probit(sample, reduced, Rows.COMPLETE, None) if rao else None
    theta = reduced.theta + gain @ (signal.value + (reduced.a - direct.b if direct else 0))
    variance = reduced.variance - gain @ signal.slope @ reduced.covariance.T
    of_signal, size = signal.variance, len(theta)
    if (settings.robust or rao) and not settings.point_only:
        joint = _joint_variance(
            sample, reduced, signal, gain, lambda b, on_a: direct.influence(b) if direct else on_a
        )
        variance = joint[:size, :size]
        of_signal = joint[size:, size:] if settings.robust else of_signal
    va = reduced.va
    if settings.robust:
        va = sandwich(sample, lambda rows: reduced.influence(rows)[1], Rows.COMPLETE)
    blocks = {
        "complete_case": probit_estimates(sample, settings, probit),
        "chesher": in_units(design.at(design.S), design.y, reduced.a, va),
        **_further_blocks(sample, settings, theta, variance),
    }
    tests = {}
    if not settings.point_only:
        tests = _hausman_tests(sample, signal, gain, of_signal, fallback)
        tests["normality"] = normality_test(sample, reduced, direct)
    estimates = in_units(design.at(design.R), design.y, theta[design.R], block(variance, design.R))
    return Fit(estimates, blocks, tests, None, probit.maximum.report(), notes=notes)
