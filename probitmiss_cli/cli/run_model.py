"""The steps that every command fitting one model takes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import UsageError
from ..request.reading import Reading
from ..request.records import (
    Model,
    Settings,
)
from .delivery import Delivery
from .options import (
    Gaps,
    Inference,
    Output,
    Terms,
)
from .source import Input
from .terminal import showing_progress

if TYPE_CHECKING:
    from ..results.records import Result


def _fit_file(data: str, model: Model, reading: Reading, settings: Settings) -> "Result":
    from ..readers.files import open_dataset

    with open_dataset(data, reading) as dataset:
        # Imported only now, while the file is hashed and scanned in the background.
        from ..analysis.pipeline import estimate, load
        from ..request.validation import validated

        settings = validated(model, settings)
        loaded = load(dataset, model, reading, [settings])
    return estimate(loaded, settings)


def _fit_parts(
    parts: list[str], scheduler: str, model: Model, reading: Reading, settings: Settings
) -> "Result":
    from ..analysis.pipeline import estimate, load_on_cluster
    from ..request.validation import validated

    settings = validated(model, settings)
    with load_on_cluster(parts, scheduler, model, reading, settings) as loaded:
        return estimate(loaded, settings)


def run_model(
    data: str,
    model: Model,
    reading: Reading,
    settings: Settings,
    output: Output,
    plot: Path | None,
    scheduler: str | None = None,
) -> None:
    inputs = [data]
    if scheduler is not None:
        from ..sample.dask_parts import find_parts

        inputs = find_parts(data)
    delivery = Delivery(output, plot, inputs)
    with showing_progress(output.quiet):
        if scheduler is None:
            result = _fit_file(data, model, reading, settings)
        else:
            result = _fit_parts(inputs, scheduler, model, reading, settings)
    from ..report.formats import result_report

    delivery.send(result_report(result), result.notes)


def model_of(
    terms: Terms, gaps: Gaps | None, source: Input, inference: Inference, **own: Any
) -> Model:
    """The model in either syntax: with -y, -w and -x, or in Stata's order."""
    missing, numw = tuple(gaps.missing or ()) if gaps else (), gaps.numw if gaps else None
    depvar, observed = terms.depvar, tuple(terms.observed or ())
    if terms.varlist and (depvar or observed or missing):
        raise UsageError(
            f"'{terms.varlist[0]}' stands alone beside -y, -w or -x. Join a list with commas or "
            "put it in quotes (-x educ,black), or use Stata's order without those flags."
        )
    if terms.varlist:
        depvar, observed = terms.varlist[0], tuple(terms.varlist[1:])
        numw = 1 if gaps and numw is None else numw
    elif numw is not None:
        raise UsageError("--numw goes with Stata's order. With -w, leave it out.")
    if not depvar:
        raise UsageError("Name the outcome with -y, as in: -y vhappy -w tvhours -x educ,black")
    return Model(
        depvar,
        missing,
        observed,
        tuple(gaps.aux or ()) if gaps else (),
        numw,
        constant=not terms.noconstant,
        where=source.where,
        rows=source.rows,
        fweight=inference.fweight,
        pweight=inference.pweight,
        cluster=inference.cluster,
        **own,
    )
