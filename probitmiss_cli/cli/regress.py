"""`probitmiss regress`."""

from typing import Annotated

from ..request.records import LinearMethod, Proxy, Sign
from .options import Gaps, Inference, Output, Plot, Terms, option
from .run_model import model_of, run_model
from .source import Input

_SERIES = "Time series"


def regress(
    terms: Terms,
    gaps: Gaps,
    inference: Inference,
    source: Input,
    output: Output,
    method: Annotated[
        LinearMethod | None,
        option(
            "--method",
            help="gmm (default), gls (default for time series), dagenais, impute, conniffe, ml, "
            "complete or dummy.",
            metavar="METHOD",
        ),
    ] = None,
    flow: Annotated[
        int | None,
        option(
            "--flow",
            help="W holds the sum over each block of H periods, in the block's last row.",
            panel=_SERIES,
            metavar="H",
        ),
    ] = None,
    stock: Annotated[
        bool, option("--stock", help="W is seen every second period.", panel=_SERIES)
    ] = False,
    proxy: Annotated[
        Proxy | None,
        option(
            "--proxy",
            help="How --stock estimates W's equation: m1 (default), m2, m3 or m4.",
            panel=_SERIES,
            metavar="NAME",
        ),
    ] = None,
    sign: Annotated[
        Sign | None,
        option(
            "--sign",
            help="The sign of W's autocorrelation for m4: positive (default) or negative.",
            panel=_SERIES,
            metavar="SIGN",
        ),
    ] = None,
    time: Annotated[
        str | None,
        option("--time", help="Order the rows by this column.", panel=_SERIES, metavar="COL"),
    ] = None,
    plot: Plot = None,
) -> None:
    """Linear regression with partially missing covariates.

    \b
    Examples:
      probitmiss regress sample_data/card.csv -y lwage -w IQ -x educ,exper,black
      probitmiss regress sample_data/card.csv lwage IQ educ --aux nearc4 --method ml
      probitmiss regress sample_data/series.csv y w_sum --aux z --flow 4 --time t
    """
    settings = inference.settings(
        "regress",
        method or ("gls" if flow is not None or stock else "gmm"),
        flow=flow,
        stock=stock,
        proxy=proxy,
        sign=sign,
    )
    model = model_of(terms, gaps, source, inference, time=time)
    run_model(terms.data, model, source.reading, settings, output, plot)
