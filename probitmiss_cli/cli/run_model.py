"""The steps that every command fitting one model takes."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..request import Model, Reading, Settings
from .delivery import Delivery
from .options import Output
from .terminal import showing_progress

if TYPE_CHECKING:
    from ..results import Result


def _fit_file(data: str, model: Model, reading: Reading, settings: Settings) -> "Result":
    from ..readers.files import open_dataset

    with open_dataset(data, reading) as dataset:
        # Imported only now, while the file is hashed and scanned in the background.
        from ..analysis import estimate, load
        from ..validation import validated

        settings = validated(model, settings)
        loaded = load(dataset, model, reading, [settings])
    return estimate(loaded, settings)


def _fit_parts(
    parts: list[str], scheduler: str, model: Model, reading: Reading, settings: Settings
) -> "Result":
    from ..analysis import estimate, load_on_cluster
    from ..validation import validated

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
