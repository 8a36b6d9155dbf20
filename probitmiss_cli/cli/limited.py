"""`probitmiss probit`, `tobit` and `heckman`."""

from typing import Annotated, Literal

from ..request.records import Algorithm, SelectModel
from .options import Event, Inference, Output, Plot, Terms, option
from .run_model import model_of, run_model
from .source import Input

AlgorithmOption = Annotated[
    Algorithm | None,
    option("--algorithm", help="newton (default), em, or Tsur's one-step.", metavar="NAME"),
]


def probit(
    terms: Terms,
    inference: Inference,
    source: Input,
    output: Output,
    ancillary: Annotated[
        list[str] | None,
        option(
            "--ancillary",
            help="Continuous variates whose errors are correlated with the outcome's.",
            metavar="TERMS",
        ),
    ] = None,
    algorithm: AlgorithmOption = None,
    event: Event = None,
    plot: Plot = None,
) -> None:
    """Plain probit, or Chesher's probit with ancillary variates.

    \b
    Examples:
      probitmiss probit sample_data/mroz.csv -y inlf -x educ,age,kidslt6
      probitmiss probit sample_data/mroz.csv inlf educ age --ancillary nwifeinc
    """
    model = model_of(terms, None, source, inference, event=event, ancillary=tuple(ancillary or ()))
    settings = inference.settings("probit", "chesher" if ancillary else "ml", algorithm=algorithm)
    run_model(terms.data, model, source.reading, settings, output, plot)


def tobit(
    terms: Terms,
    inference: Inference,
    source: Input,
    output: Output,
    ll: Annotated[
        float | None,
        option("--ll", help="Lower limit. It is 0 if neither limit is given.", metavar="LIMIT"),
    ] = None,
    ul: Annotated[float | None, option("--ul", help="Upper limit.", metavar="LIMIT")] = None,
    algorithm: AlgorithmOption = None,
    plot: Plot = None,
) -> None:
    """Regression for a censored outcome.

    \b
    Examples:
      probitmiss tobit sample_data/mroz.csv -y hours -x educ,age,kidslt6
      probitmiss tobit sample_data/mroz.csv hours educ age --ll 0 --ul 2000
    """
    settings = inference.settings("tobit", "ml", ll=ll, ul=ul, algorithm=algorithm)
    run_model(
        terms.data, model_of(terms, None, source, inference), source.reading, settings, output, plot
    )


def heckman(
    terms: Terms,
    inference: Inference,
    source: Input,
    output: Output,
    select: Annotated[
        str | None,
        option(
            "--select",
            help="The selection variable. By default, rows with an outcome are selected.",
            metavar="COL",
        ),
    ] = None,
    select_x: Annotated[
        list[str] | None,
        option("--select-x", help="The terms of the selection equation.", metavar="TERMS"),
    ] = None,
    select_model: Annotated[
        SelectModel | None,
        option(
            "--select-model",
            help="probit (default) if --select is binary, tobit if it is censored at 0.",
            metavar="MODEL",
        ),
    ] = None,
    method: Annotated[
        Literal["ml", "twostep"], option("--method", help="ml or twostep.", metavar="METHOD")
    ] = "ml",
    algorithm: AlgorithmOption = None,
    event: Event = None,
    plot: Plot = None,
) -> None:
    """Regression for an outcome that is seen only on selected rows.

    \b
    Examples:
      probitmiss heckman sample_data/mroz.csv lwage educ --select-x educ,kidslt6
      probitmiss heckman sample_data/mroz.csv -y lwage -x educ,exper \\
        --select hours --select-x educ,exper,kidslt6 --select-model tobit
    """
    own = {"event": event, "select": select, "select_x": tuple(select_x or ())}
    settings = inference.settings("heckman", method, algorithm=algorithm, select_model=select_model)
    run_model(
        terms.data,
        model_of(terms, None, source, inference, **own),
        source.reading,
        settings,
        output,
        plot,
    )
