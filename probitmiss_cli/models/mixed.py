"""A linear mixed model: the intercept and some slopes vary between the groups of one column."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from ..errors import UsageError
from ..request.options import Given, Option, Terms, refuse
from . import likelihood
from .command import GAPS, Command, Description, Steps, TestWords

if TYPE_CHECKING:
    from ..results.records import Result

_OPTIONS = {
    "group": Option(
        str, "COL", "Each of its values has a random intercept.", "Model", line="clusters"
    ),
    "random": Option(Terms, "TERMS", "Terms with random slopes too.", "Model", line="terms"),
    "covariance": Option(
        Literal["unstructured", "independent"],
        "FORM",
        "Of the effects: unstructured (default), or independent (the default in Stata's line).",
        "Model",
    ),
    "reml": Option(bool, "", "Maximise the restricted likelihood.", "Model"),
}
_METHOD = replace(
    likelihood.complete("mixed model", *GAPS, "auto", "iterate"),
    tests={"random": TestWords("Likelihood ratio test of no random effects")},
)


def _steps() -> dict[str, Steps]:
    from ..estimators.linear.mixed import mixed
    from ..estimators.linear.mixed_rows import check
    from ..outcomes.linear import Linear

    return {"complete": Steps(check, mixed, Linear)}


def _check(given: Given) -> None:
    refuse("group" not in given, "Name the groups, as in: mixed DATA y x --group school")
    refuse(
        re.search(r"[,#]", given["group"]) and "`" not in given["group"],
        "--group takes one column, as mixed has one level of groups. Enter any other as a factor, "
        "or give a higher one to --cluster.",
    )
    refuse("covariance" in given and "random" not in given, "--covariance goes with --random.")
    refuse(
        "scheduler" in given and given.get("method") != "chained",
        "mixed needs all rows in one place, so --scheduler goes only with --method chained.",
    )
    refuse(
        "reml" in given and "pweight" in given,
        "--reml is not valid with --pweight: weighted groups have no restricted likelihood. Leave "
        "out --reml.",
    )


def _covariance(typed: str) -> str:
    from ..language.stata_line import abbreviates

    for name, shortest in (("unstructured", 2), ("independent", 3)):
        if abbreviates(typed, name, shortest):
            return name
    raise UsageError(
        f"Stata's covariance({typed}) is not supported. Use independent or unstructured."
    )


def _of_stata(line: str) -> tuple[str, Given]:
    """From `y x, noconstant || school: ses, reml`, the line without its random part."""
    fixed, *levels = line.split("||")
    if not levels:
        return line, {}
    refuse(len(levels) > 1, "mixed has one level of groups. Keep one || in the line.")
    group, colon, rest = levels[0].partition(":")
    refuse(not (colon and group.strip()), "After || name the groups, as in: y x || school: x")
    terms, _, options = rest.partition(",")
    refuse(
        group.strip() == "_all" or re.search(r"\bR\.", terms),
        "Stata's crossed effects, with _all: or R., are not supported. Enter one set as a factor.",
    )
    refuse(
        re.search(r"\bnocons", options),
        "noconstant after || would leave out the random intercept, which mixed always has.",
    )
    found: dict[str, Any] = {"group": group.strip()}
    if structure := re.search(r"\bcov\w*\(\s*(\w*)\s*\)", options):
        options = options.replace(structure[0], " ")
    if terms.strip():
        typed = structure[1] if structure else "independent"
        found |= {"random": [terms], "covariance": _covariance(typed)}
    if weight := re.search(r"\bpw\w*\(\s*(.+?)\s*\)", options):
        found["pweight"], options = weight[1], options.replace(weight[0], " ")
    refuse(
        re.search(r"\bmle?\b", options) and re.search(r"\breml\b", options),
        "Give mle or reml, not both.",
    )
    # These ask for what is done anyway.
    options = re.sub(r"(?<![^\s])(mle?|stddev\w*)(?![^\s])", " ", options)
    has_options = "," in re.sub(r'\(.*\)|".*"', "", fixed)
    return fixed + ("" if has_options else ",") + " " + options, found


def _describe(result: "Result") -> Description:
    counts, settings = result.details["counts"], result.details["settings"]
    values = dict(zip(result.estimates.terms, result.estimates.coef, strict=True))
    sizes = " to ".join(dict.fromkeys(f"{counts[end]:,}" for end in ("smallest", "largest")))
    weighted = ", each weighted as a whole" * ("pweight" in result.sample)
    kinds = [record.kind for record in result.estimates.records]
    if "group_correlation" in kinds:
        effects = "intercept and slopes with an unstructured covariance"
    elif kinds.count("group_spread") > 1:
        effects = "intercept and slopes, independent of each other"
    else:
        share = values["/sd:_cons"] ** 2 / (values["/sd:_cons"] ** 2 + values["/sigma"] ** 2)
        effects = f"intercept, with an intraclass correlation of {share:.3f}"
    return Description(
        facts={
            "Groups": f"{counts['groups']:,} in {settings['group']}, of {sizes} rows{weighted}",
            "Random": f"{effects}; by {settings['criterion']}",
        },
        counts={"Groups": counts["groups"]},
    )


COMMAND = Command(
    "mixed",
    "Linear mixed model",
    "continuous",
    """\b
    Examples:
      probitmiss mixed sample_data/wagepan.csv lwage exper educ --group nr --random exper
      probitmiss mixed sample_data/wagepan.csv 'lwage exper educ || nr: exper, cov(un) reml'

    Margins and predictions are those of the fixed part.
    """,
    (_METHOD,),
    _steps,
    tuple(_OPTIONS),
    _OPTIONS,
    check=_check,
    of_stata=_of_stata,
    describe=_describe,
    predicted="Mean",
    unit="group",
)
