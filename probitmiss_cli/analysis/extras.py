"""What any estimator's fit can be given: the W equations, margins, predictions and tests."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import Doubt, UsageError
from ..inference.fit import Fit
from ..inference.hypotheses import Coefficients, combined, wald_test
from ..phrases import listed
from ..request.options import Given
from ..results.records import Estimates, estimates_from
from ..results.terms import NONLINEAR, TermRecord
from ..sample.blocks import Sample
from ..sample.columns.design_matrix import variables_in
from .resolution import Request

if TYPE_CHECKING:
    from ..inference.predicting.margins import Effect
    from ..inference.predicting.predictor import Predictor
    from ..outcomes.base import Outcome

Axes = Mapping[str, Mapping[str, float]]
# The block of all parameters, which --predict needs the bootstrap to draw.
PARAMETERS = "parameters"
# With more points than this, a model's own axes, such as times, are the curve that --plot draws.
_MOST_CURVES = 4


class Extras:
    """Made before the fit, so that a bad grid costs no waiting."""

    def __init__(
        self,
        sample: Sample,
        request: Request,
        axes: Callable[[Sample], Axes],
        outcome: "Outcome | None",
    ) -> None:
        self.options, self.sample = request.options, sample
        self.can_weight_by_outcome = "given_outcome" in request.method.takes
        self.notes: list[str] = []
        if "first" in self.options and not sample.design.w:
            raise UsageError("--first shows the equations of the -w terms, and there are none.")
        # For each block of averages, its effects; the predictions have none.
        self.averages: dict[str, list[Effect] | None] = {}
        if {"margins", "predictions"} & set(self.options):
            from ..inference.predicting.grid import grid_of
            from ..inference.predicting.margins import effects_of

            self.grid = grid_of(sample.design, self.options.get("at", ()), outcome)
            self.grid = replace(self.grid, at={**axes(sample), **self.grid.at})
            if {"plot", "predictions"} <= set(self.options) and "at" not in self.options:
                self._add_curve()
            means = len(sample.design.categories.levels) if sample.design.categories else 1
            for name in (name for name in ("margins", "predictions") if name in self.options):
                self.averages[name] = effects = effects_of(sample) if name == "margins" else None
                self.grid.check_size(means * len(effects or [None]))

    def _add_curve(self) -> None:
        """Over the variable of the first spline."""
        from ..inference.predicting.grid import curve_points

        design = self.sample.design
        quantities = set(variables_in(design.w + design.x)) - {*design.factors, *design.groups}
        names = [name for name in design.splines if name in quantities]
        if not names or math.prod(map(len, self.grid.at.values())) > _MOST_CURVES:
            return
        curve = {names[0]: curve_points(design.splines[names[0]])}
        self.grid = replace(self.grid, at={**self.grid.at, **curve})
        if names[1:]:
            self.notes.append(
                f"--plot draws the curve over {names[0]}. For that over "
                f"{listed(names[1:], conjunction='or')}, give its values with --at."
            )

    def with_blocks(self, fit: Fit, checked: bool) -> Fit:
        """Those that a bootstrap draws anew. A draw is not `checked` for warnings."""
        blocks, warnings = dict(fit.blocks), list(fit.warnings)
        if "first" in self.options:
            assert fit.w_equations is not None
            blocks["first"] = fit.w_equations()
        if self.averages:
            from ..inference.pooling import pooled
            from ..inference.predicting.margins import on_grid

            assert fit.predictors is not None
            predictors = fit.predictors()
            if "given_outcome" in self.options:
                predictors = (predictor.given_outcome() for predictor in predictors)
            found = [
                [on_grid(predictor, effects, self.grid) for effects in self.averages.values()]
                for predictor in predictors
            ]
            for name, each in zip(self.averages, zip(*found, strict=True), strict=True):
                averages = [estimates for estimates, _ in each]
                blocks[name] = (
                    pooled(averages, fit.draws.complete_df.min()).estimates()
                    if fit.draws
                    else averages[0]
                )
            if checked and self.can_weight_by_outcome:
                warnings += self._of_tilt(max(tilt for _, tilt in found[0]))
            elif checked and not fit.draws:
                warnings += self._of_level(next(iter(fit.predictors())), blocks)
        if "predict" in self.options:
            assert fit.predictors is not None
            (model,) = fit.predictors()
            blocks[PARAMETERS] = estimates_from(
                (TermRecord(str(n)) for n in range(len(model.theta))), model.theta, model.variance
            )
        details = (
            fit.details | {"grid": self.grid.described(self.sample.design)}
            if self.averages and self.grid.axes
            else fit.details
        )
        notes = [*fit.notes, *self.notes]
        return replace(fit, blocks=blocks, warnings=warnings, details=details, notes=notes)

    def _of_tilt(self, tilt: float) -> list[Doubt]:
        from ..diagnostics.joint_model import of_averages

        return list(of_averages(self.sample, tilt, list(self.averages)))

    def _of_level(self, fitted: "Predictor", blocks: Mapping[str, Estimates]) -> list[Doubt]:
        if not fitted.unseen:
            return []
        from ..diagnostics.averages import of_level
        from ..inference.predicting.margins import on_grid

        def averaging(other: "Predictor") -> list[Estimates]:
            return [on_grid(other, effects, self.grid)[0] for effects in self.averages.values()]

        return list(of_level(fitted, {name: blocks[name] for name in self.averages}, averaging))


def with_tests(fit: Fit, sample: Sample, options: Given) -> Fit:
    """These follow from the estimates and their variance, whatever its kind."""
    coefficients = Coefficients(sample.design, fit.estimates)
    tests, blocks, details = dict(fit.tests), dict(fit.blocks), fit.details.copy()
    if slopes := coefficients.slopes():
        tests["model"] = wald_test(sample, slopes, fit)
    for name, bends in coefficients.bends().items():
        tests[NONLINEAR + name] = wald_test(sample, bends, fit)
    hypotheses = {f"wald{n}": text for n, text in enumerate(options.get("test", ()), 1)}
    for key, text in hypotheses.items():
        tests[key] = wald_test(sample, coefficients.hypothesis(text), fit)
    if hypotheses:
        details["hypotheses"] = hypotheses
    if texts := list(dict.fromkeys(options.get("lincom", ()))):
        blocks["lincom"] = combined(coefficients.combinations(texts), texts, fit)
    return replace(fit, tests=tests, blocks=blocks, details=details)
