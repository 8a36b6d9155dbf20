"""`probitmiss patterns`."""

from ..request.records import Model
from .delivery import Delivery
from .options import Data, Depvar, Event, Missing, Observed, Output, Plot
from .source import Input
from .terminal import showing_progress


def patterns(
    data: Data,
    source: Input,
    output: Output,
    depvar: Depvar = None,
    missing: Missing = None,
    observed: Observed = None,
    event: Event = None,
    plot: Plot = None,
) -> None:
    """Which cells are missing, how complete rows differ, and which method suits.

    \b
    Examples:
      probitmiss patterns sample_data/card.csv --plot gaps.png
      probitmiss patterns sample_data/gss.csv -y vhappy -w tvhours -x educ,black

    Without -w and -x, every column is described.
    """
    from ..analysis.patterns import diagnose
    from ..readers.files import open_dataset
    from ..report.formats import patterns_report

    delivery = Delivery(output, plot, [data])
    terms = (tuple(missing or ()), tuple(observed or ()))
    model = Model(depvar or "", *terms, event=event, where=source.where, rows=source.rows)
    with showing_progress(output.quiet), open_dataset(data, source.reading) as dataset:
        findings = diagnose(dataset, model, source.reading)
    delivery.send(patterns_report(findings), findings.notes)
