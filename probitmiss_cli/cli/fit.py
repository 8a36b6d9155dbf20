"""`probitmiss fit`."""

from typing import Annotated

from ..request.records import FitMethod
from .options import Event, Gaps, Imputations, Inference, Margins, Output, Plot, Terms, option
from .run_model import model_of, run_model
from .source import Input


def fit(
    terms: Terms,
    gaps: Gaps,
    inference: Inference,
    source: Input,
    output: Output,
    method: Annotated[
        FitMethod,
        option("--method", help="efficient, ml, rao, complete, dummy or mi.", metavar="METHOD"),
    ] = "efficient",
    first: Annotated[bool, option("--first", help="Add the estimates of the W equations.")] = False,
    margins: Margins = False,
    imputations: Imputations = None,
    scheduler: Annotated[
        str | None,
        option(
            "--scheduler",
            help="Fit a folder or glob of Parquet or CSV parts on Dask: 'local', or an address.",
            metavar="WHERE",
        ),
    ] = None,
    event: Event = None,
    plot: Plot = None,
) -> None:
    """Probit with partially missing covariates. This is the default command.

    \b
    Examples:
      probitmiss sample_data/gss.csv -y vhappy -w tvhours -x educ,i.region
      probitmiss sample_data/gss.dta vhappy tvhours educ black -o table.tex
      probitmiss sample_data/card.csv college IQ KWW black --numw 2 --method ml

    Lists of terms take commas, spaces or a repeated flag, in Stata's notation:
    i.region, ib3.region, c.age#c.age, i.female##c.educ, area2-area5, area*.
    """
    model = model_of(terms, gaps, source, inference, event=event)
    settings = inference.settings(
        "fit", method, first=first, margins=margins, imputations=imputations
    )
    run_model(terms.data, model, source.reading, settings, output, plot, scheduler)
