"""`probitmiss compare`."""

from typing import Annotated

from .delivery import Delivery
from .options import (
    Event,
    Gaps,
    Imputations,
    Inference,
    Margins,
    ModelOption,
    Output,
    Plot,
    Terms,
    option,
    words_in,
)
from .run_model import model_of
from .source import Input
from .terminal import showing_progress


def compare(
    terms: Terms,
    gaps: Gaps,
    inference: Inference,
    source: Input,
    output: Output,
    model: ModelOption = "probit",
    methods: Annotated[
        list[str] | None,
        option("--methods", help="The methods to show, in order (default: all).", metavar="LIST"),
    ] = None,
    margins: Margins = False,
    imputations: Imputations = None,
    event: Event = None,
    plot: Plot = None,
) -> None:
    """One model under every method, side by side.

    \b
    Examples:
      probitmiss compare sample_data/gss.csv -y vhappy -w tvhours -x educ,black
      probitmiss compare sample_data/card.csv lwage IQ educ --model linear \\
        --methods complete,gmm,ml --plot methods.pdf

    An option that only some methods take, such as --aux, goes to those methods.
    """
    from ..analysis import pipeline as analysis
    from ..readers.files import open_dataset
    from ..report.formats import comparison_report
    from ..request.validation import validated_for_each

    wanted = model_of(terms, gaps, source, inference, event=event)
    command = "fit" if model == "probit" else "regress"
    shared = inference.settings(command, "", margins=margins, imputations=imputations)
    requests, notes = validated_for_each(wanted, shared, words_in(methods))
    delivery = Delivery(output, plot, [terms.data])
    with showing_progress(output.quiet), open_dataset(terms.data, source.reading) as dataset:
        results, failures = analysis.compare(
            dataset, wanted, source.reading, requests, bool(methods)
        )
    own_notes = [note for result in results for note in result.notes]
    delivery.send(comparison_report(results), [*own_notes, *notes, *failures])
