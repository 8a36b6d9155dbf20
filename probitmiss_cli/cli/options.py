"""The options that commands share, each declared once, in groups."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..request.records import (
    DEFAULT_BOOTSTRAP_REPS,
    DEFAULT_IMPUTATIONS,
    DEFAULT_SEED,
    Settings,
    Vce,
)

Format = Literal["table", "json", "csv", "latex", "markdown", "html"]


def option(*flags: str, help: str, panel: str = "Options", metavar: str = "") -> Any:
    return typer.Option(*flags, help=help, rich_help_panel=panel, metavar=metavar)


Data = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A CSV, Stata, SPSS, SAS, Excel or Parquet file, or - for standard input.",
    ),
]
Varlist = Annotated[
    list[str] | None,
    typer.Argument(metavar="VARLIST", help="Stata's order: the outcome, then the covariates."),
]
Depvar = Annotated[
    str | None, option("-y", "--depvar", help="The outcome.", panel="Model", metavar="COL")
]
Observed = Annotated[
    list[str] | None,
    option("-x", "--observed", help="Always observed terms.", panel="Model", metavar="TERMS"),
]
Missing = Annotated[
    list[str] | None,
    option("-w", "--missing", help="Partially missing terms.", panel="Model", metavar="TERMS"),
]
Event = Annotated[
    str | None,
    option(
        "--event",
        help="The outcome value that counts as 1. Not needed for 0/1, true/false or yes/no.",
        panel="Model",
        metavar="VALUE",
    ),
]
Level = Annotated[
    float, option("--level", help="Confidence level in percent.", panel="Inference", metavar="N")
]
Margins = Annotated[bool, option("--margins", help="Add average marginal effects.")]
Imputations = Annotated[
    int | None,
    option(
        "--imputations",
        help=f"Imputations for method mi (default {DEFAULT_IMPUTATIONS}).",
        metavar="N",
    ),
]
Plot = Annotated[
    Path | None,
    option("--plot", help="Draw a figure: .png, .pdf or .svg.", panel="Output", metavar="FILE"),
]
ModelOption = Annotated[
    Literal["probit", "linear"], option("--model", help="probit or linear.", metavar="MODEL")
]


def words_in(lists: list[str] | None) -> list[str]:
    return list(dict.fromkeys(" ".join(lists or ()).replace(",", " ").split()))


@dataclass(frozen=True)
class Terms:
    data: Data
    varlist: Varlist = None
    depvar: Depvar = None
    observed: Observed = None
    noconstant: Annotated[
        bool, option("--noconstant", help="Leave out the constant.", panel="Model")
    ] = False


@dataclass(frozen=True)
class Gaps:
    missing: Missing = None
    numw: Annotated[
        int | None,
        option(
            "--numw",
            help="In Stata's order, how many covariates are partially missing (default 1).",
            panel="Model",
            metavar="N",
        ),
    ] = None
    aux: Annotated[
        list[str] | None,
        option(
            "--aux",
            help="Always observed terms that predict W but stay out of the outcome equation.",
            panel="Model",
            metavar="TERMS",
        ),
    ] = None


@dataclass(frozen=True)
class Inference:
    vce: Annotated[
        Vce | None,
        option(
            "--vce",
            help="Standard errors: oim (default), robust, cluster or bootstrap.",
            panel="Inference",
            metavar="TYPE",
        ),
    ] = None
    cluster: Annotated[
        str | None,
        option("--cluster", help="Cluster by this column.", panel="Inference", metavar="COL"),
    ] = None
    fweight: Annotated[
        str | None, option("--fweight", help="Frequency weights.", panel="Inference", metavar="COL")
    ] = None
    pweight: Annotated[
        str | None,
        option(
            "--pweight", help="Sampling weights; implies robust.", panel="Inference", metavar="COL"
        ),
    ] = None
    reps: Annotated[
        int | None,
        option(
            "--reps",
            help=f"Bootstrap draws (default {DEFAULT_BOOTSTRAP_REPS}).",
            panel="Inference",
            metavar="N",
        ),
    ] = None
    seed: Annotated[
        int | None,
        option(
            "--seed",
            help=f"Seed of the bootstrap and of imputation (default {DEFAULT_SEED}).",
            panel="Inference",
            metavar="N",
        ),
    ] = None
    level: Level = 95
    iterate: Annotated[
        int | None,
        option(
            "--iterate", help="Give up after this many iterations.", panel="Inference", metavar="N"
        ),
    ] = None

    def settings(self, command: str, method: str, **own: Any) -> Settings:
        return Settings(
            command, method, self.vce, float(self.level), self.reps, self.seed, self.iterate, **own
        )


@dataclass(frozen=True)
class Output:
    format: Annotated[
        Format | None,
        option(
            "--format",
            help="Standard output: table (default), json, csv, latex, markdown or html.",
            panel="Output",
            metavar="FORMAT",
        ),
    ] = None
    output: Annotated[
        list[Path] | None,
        option(
            "-o",
            "--output",
            help="Also write a file: .tex, .csv, .json, .md, .txt or .html. Repeatable.",
            panel="Output",
            metavar="FILE",
        ),
    ] = None
    quiet: Annotated[
        bool,
        option(
            "-q",
            "--quiet",
            help="Print no table and no progress. Notes still go to standard error.",
            panel="Output",
        ),
    ] = False


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options, and gather them again."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def gathered(**values: Any) -> None:
        made = {
            name: group(**{field: values.pop(field) for field in group.__dataclass_fields__})
            for name, group in groups.items()
        }
        command(**made, **values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    gathered.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return gathered
