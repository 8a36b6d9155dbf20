"""The probit on the complete rows, and the dummy variable method built on it."""

from dataclasses import replace

from ...errors import EstimationError
from ...inference.fit import Fit, in_units
from ...inference.margins import average_marginal_effects
from ...inference.sandwich import sandwich
from ...joint.w_model import CovariateModel
from ...numerics.arrays import Array
from ...request.records import Settings
from ...results.records import Estimates
from ...sample.blocks import Rows, Sample
from ..dummy import WARNING, filled_with_means
from .plain import Probit, fit_probit

ORDINARY = "Nothing is missing, so this is an ordinary probit."


def complete_probit(sample: Sample, settings: Settings) -> Probit:
    return fit_probit(sample, Rows.COMPLETE, sample.design.R, iterate=settings.iterate)


def chosen_variance(sample: Sample, settings: Settings, probit: Probit) -> Array:
    return sandwich(sample, probit.influence, Rows.COMPLETE) if settings.robust else probit.variance


def probit_estimates(sample: Sample, settings: Settings, probit: Probit) -> Estimates:
    design, variance = sample.design, chosen_variance(sample, settings, probit)
    return in_units(design.at(probit.columns), design.y, probit.b, variance)


def optional_complete_case(
    sample: Sample, settings: Settings, notes: list[str]
) -> tuple[dict[str, Estimates], Probit | EstimationError]:
    """For methods that do not need it: the block to show beside them, and the fit or why not."""
    try:
        if sample.count(Rows.COMPLETE) <= sample.design.R.stop:
            raise EstimationError(f"Only {sample.count(Rows.COMPLETE)} rows are complete.")
        probit = complete_probit(sample, settings)
        return {"complete_case": probit_estimates(sample, settings, probit)}, probit
    except EstimationError as error:
        notes.append(f"There are no complete-case estimates to compare with. {error}")
        return {}, error


def complete(sample: Sample, settings: Settings) -> Fit:
    probit = complete_probit(sample, settings)
    estimates = probit_estimates(sample, settings, probit)
    blocks = {"complete_case": estimates}
    if settings.margins:
        blocks["margins"] = average_marginal_effects(
            sample.map(lambda block: [block] if block.complete else []),
            CovariateModel(sample.design),
            probit.b,
            chosen_variance(sample, settings, probit),
        )
    notes = [] if sample.count(Rows.INCOMPLETE) else [ORDINARY]
    maximum = probit.maximum
    return Fit(estimates, blocks, {}, maximum.value, maximum.report(), notes=notes)


def dummy(sample: Sample, settings: Settings) -> Fit:
    """Mean imputation with an indicator of the incomplete rows."""
    baseline = complete(sample, settings)
    if not sample.count(Rows.INCOMPLETE):
        return baseline
    filled = complete(filled_with_means(sample)[0], settings)
    return replace(filled, blocks=baseline.blocks, notes=[WARNING])
