"""The steps that every command fitting one model takes."""

from pathlib import Path

from ..request import Model, Reading, Settings
from .delivery import Delivery
from .options import Output
from .terminal import showing_progress


def run_model(
    data: str,
    model: Model,
    reading: Reading,
    settings: Settings,
    output: Output,
    plot: Path | None,
    scheduler: str | None = None,
) -> None:
    from .. import analysis
    from ..data.readers.files import open_dataset
    from ..report.formats import result_report
    from ..validation import validated

    settings = validated(model, settings)
    if scheduler is None:
        delivery = Delivery(output, plot, [data])
        with showing_progress(output.quiet):
            with open_dataset(data, reading) as dataset:
                loaded = analysis.load(dataset, model, reading, [settings])
            result = analysis.estimate(loaded, settings)
    else:
        from ..data.cluster import find_parts

        parts = find_parts(data)
        delivery = Delivery(output, plot, parts)
        with (
            showing_progress(output.quiet),
            analysis.load_on_cluster(parts, scheduler, model, reading, settings) as loaded,
        ):
            result = analysis.estimate(loaded, settings)
    delivery.send(result_report(result), result.notes)
