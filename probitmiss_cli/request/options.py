"""The options that several models share, described once. Each model says which it takes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from ..errors import UsageError
from ..phrases import quoted
from .records import (
    DEFAULT_BOOTSTRAP_REPS,
    DEFAULT_IMPUTATIONS,
    DEFAULT_SEED,
    LineKind,
    ReplicateType,
    Vce,
    check_minimum,
)

Algorithm = Literal["newton", "em", "one-step"]
Proxy = Literal["m1", "m2", "m3", "m4"]
Sign = Literal["positive", "negative"]
SelectModel = Literal["probit", "tobit"]
SingleUnit = Literal["centered", "scaled", "certainty"]
Terms = list[str]
# Options by name, without those that were left out.
Given = Mapping[str, Any]


@dataclass(frozen=True)
class Option:
    kind: Any
    metavar: str
    help: str
    panel: str = "Options"
    # Other spellings, such as -y.
    alias: str = ""
    least: int | None = None
    # From the text as typed to the value, where its type alone cannot say.
    read: Callable[[str], Any] | None = None
    default: Any = None
    # Set if it names columns that the estimator needs beside the terms.
    line: LineKind | None = None
    # The letters that Stata's line needs of its name.
    shortest: int = 4


def flag_of(name: str) -> str:
    irregular = {"odds_ratios": "or", "where": "if", "rows": "in"}
    return "--" + irregular.get(name, name).replace("_", "-")


def option(
    metavar: str, help: str, panel: str = "Options", default: Any = None, **more: Any
) -> Any:
    """Declares a record's field, or a command's parameter, as an option of the same name and
    type. A switch has no `metavar`."""
    described = Option(None, metavar, help, panel, default=default if metavar else False, **more)
    return field(default=described.default, metadata={"option": described})


def options_in(record: Any) -> dict[str, Option]:
    return {each.name: replace(each.metadata["option"], kind=each.type) for each in fields(record)}


def without_unset(values: Given) -> dict[str, Any]:
    """And with lists frozen."""
    frozen = {k: tuple(v) if isinstance(v, list) else v for k, v in values.items()}
    return {k: v for k, v in frozen.items() if v not in (None, ()) and v is not False}


def refuse(condition: object, message: str) -> None:
    if condition:
        raise UsageError(message)


def _switch(help: str, panel: str = "Options") -> Option:
    return Option(bool, "", help, panel)


def _imputations(typed: str) -> int | str:
    if typed == "auto":
        return typed
    whole = re.fullmatch(r"\s*([-+]?[0-9]{1,18})(\.0*)?\s*", typed)
    if not whole:
        raise UsageError(f"--imputations takes a whole number or auto, not {quoted(typed)}.")
    check_minimum("imputations", int(whole[1]), 2)
    return int(whole[1])


IMPUTING = "Imputing"
DATA, _MODEL, _INFERENCE, _AFTER = "Data", "Model", "Inference", "After the fit"
EFORM = Option(
    bool, "", "Show ratios. The JSON keeps coefficients.", _AFTER, alias="--irr --rrr --hr"
)

OPTIONS = {
    "depvar": Option(str, "COL", "The outcome.", _MODEL, "-y"),
    "observed": Option(Terms, "TERMS", "Always observed terms.", _MODEL, "-x"),
    "missing": Option(Terms, "TERMS", "Partially missing terms.", _MODEL, "-w"),
    "numw": Option(
        int,
        "N",
        "In Stata's order, how many of the first covariates are partially missing.",
        _MODEL,
    ),
    "auto": _switch(
        "Make each covariate with gaps a partially missing one. The default method is then ml.",
        _MODEL,
    ),
    "aux": Option(
        Terms,
        "TERMS",
        "Terms that help to predict the gaps, but stay out of the outcome equation.",
        _MODEL,
    ),
    "noconstant": _switch("Leave out the constant.", _MODEL),
    "event": Option(
        str,
        "VALUE",
        "The outcome value that counts as 1. Not needed for 0/1, true/false or yes/no.",
        _MODEL,
    ),
    "levels": Option(
        Terms,
        "VALUES",
        "The outcome's values from lowest to highest. Needed for text with no declared order.",
        _MODEL,
    ),
    "gen": Option(Terms, "NAME=EXPR", "A new column, as in 'lw = ln(wage)'. Repeatable.", _MODEL),
    "where": Option(str, "EXPR", "Keep rows where this holds, as in Stata.", DATA),
    "rows": Option(str, "RANGE", "Keep a range of rows, such as 1/500.", DATA),
    "odds_ratios": _switch("Show odds ratios. The JSON keeps coefficients.", _AFTER),
    "eform": EFORM,
    "test": Option(Terms, "TERMS", "A Wald test, as of i.region or 'a = b'. Repeatable.", _AFTER),
    "lincom": Option(
        Terms, "EXPR", "A combination of coefficients, as in 'a + 2*b'. Repeatable.", _AFTER
    ),
    "crude": _switch("Add the estimates of each variable fitted alone.", _AFTER),
    "by": Option(str, "COL", "Fit each group of this column, and show them side by side.", _MODEL),
    "first": _switch("Add the estimates of the W equations.", _AFTER),
    "margins": _switch("Add average marginal effects.", _AFTER),
    "predictions": _switch("Add average predicted outcomes.", _AFTER),
    "at": Option(
        Terms,
        "NAME=VALUES",
        "Take margins or predictions at these values, as in 'age=20(10)80'. Repeatable.",
        _AFTER,
    ),
    "over": Option(
        Terms, "COLS", "Take margins or predictions within each group of these columns.", _AFTER
    ),
    "given_outcome": _switch(
        "Correct margins and predictions for gaps that depend on the outcome.",
        _AFTER,
    ),
    "predict": Option(str, "FILE", "Write each row's prediction to this CSV file.", _AFTER),
    "newdata": Option(str, "DATA", "Predict the rows of this file instead.", _AFTER),
    "seen_outcome": _switch("Of imputed data, fit only the rows whose outcome was seen.", DATA),
    "imputations": Option(
        str,
        "N",
        f"How many: {DEFAULT_IMPUTATIONS} by default, but for chained 'auto', as many as needed.",
        IMPUTING,
        read=_imputations,
    ),
    "impute_by": Option(Terms, "COLS", "Impute each group of these columns apart.", IMPUTING),
    "impute_if": Option(
        Terms,
        "RULE",
        "A question that only some were asked, as in 'cigs: smokes == 1 else 0'. Repeatable.",
        IMPUTING,
    ),
    "sweeps": Option(
        int, "N", "The chains' length, which by default they find themselves.", IMPUTING, least=1
    ),
    "scheduler": Option(
        str,
        "WHERE",
        "Dask, as 'local' or an address: it fits a folder or glob of parts, or runs the chains.",
    ),
    "algorithm": Option(Algorithm, "NAME", "newton (default), em, or Tsur's one-step."),
    "vce": Option(
        Vce,
        "TYPE",
        "Standard errors: oim (default), robust, cluster or bootstrap; for regress, hc1 or hc3.",
        _INFERENCE,
    ),
    "cluster": Option(str, "COL", "Cluster by this column.", _INFERENCE),
    "strata": Option(
        str, "COL", "A survey's strata. --cluster is then its sampling unit.", _INFERENCE
    ),
    "fpc": Option(
        str, "COL", "Each stratum's sampling fraction, or its units in the population.", _INFERENCE
    ),
    "subpop": Option(
        str, "EXPR", "Like --if, but the other rows stay in the survey's design.", _INFERENCE
    ),
    "singleunit": Option(
        SingleUnit,
        "RULE",
        "For a stratum with one unit: centered, scaled or certainty.",
        _INFERENCE,
    ),
    "replicates": Option(Terms, "COLS", "Replicate weights, as in 'repwt*'.", _INFERENCE),
    "replicate_type": Option(
        ReplicateType,
        "TYPE",
        "The kind of replicates: brr, fay, jackknife, bootstrap or sdr.",
        _INFERENCE,
    ),
    "fay": Option(float, "RHO", "Fay's coefficient, such as 0.5.", _INFERENCE),
    "replicate_times": Option(
        Terms, "COLS", "The replicates' multiplier: one column, or one for each.", _INFERENCE
    ),
    "replicate_scale": Option(
        float,
        "N",
        "The multiple of the replicates' sum of squares, if not the type's own.",
        _INFERENCE,
    ),
    "mse": _switch("Centre the replicates on the estimate, not on their mean.", _INFERENCE),
    "fweight": Option(str, "COL", "Frequency weights.", _INFERENCE),
    "pweight": Option(str, "COL", "Sampling weights; implies robust.", _INFERENCE),
    "reps": Option(
        int, "N", f"Bootstrap draws (default {DEFAULT_BOOTSTRAP_REPS}).", _INFERENCE, least=2
    ),
    "seed": Option(
        int,
        "N",
        f"Seed of the bootstrap and of imputation (default {DEFAULT_SEED}).",
        _INFERENCE,
        least=0,
    ),
    "level": Option(float, "N", "Confidence level in percent (default 95).", _INFERENCE),
    "iterate": Option(int, "N", "Give up after this many iterations.", _INFERENCE, least=1),
}
