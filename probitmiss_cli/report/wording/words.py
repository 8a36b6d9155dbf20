"""What reports call models, methods, variances and tests, and what a test's rejection means."""

from collections.abc import Iterable, Sequence

from ...models.catalogue import COMMANDS, command_of
from ...models.command import DISAGREE, Command, Method, TestWords
from ...phrases import counted, listed, plain_number
from ...request.records import OF_LEAST_SQUARES
from ...results.facts import departure
from ...results.records import NO_OBSERVATION, Result
from ...results.terms import NONLINEAR

BLOCKS = {
    "margins": "Average marginal effects",
    "predictions": "Average predictions",
    "lincom": "Linear combinations",
    "first": "Equations for W",
    "crude": "Crude estimates",
    "summary": "Means and shares",
}
_REPLICATES = {"brr": "balanced", "fay": "Fay", "sdr": "successive-difference"}


def command(result: Result) -> Command:
    """A result that a later release saved may be of a model that this one lacks."""
    if result.command in COMMANDS:
        return command_of(result.command)
    return Command(result.command, result.command, "continuous", "", (), dict, predicted="Mean")


def method(result: Result) -> Method:
    options, methods = result.provenance.get("options", {}), command(result).methods
    named = [method for method in methods if method.name == result.method]
    # A pooled result names no method, but has the tests of the one that was fitted.
    tests = {key: test for method in methods for key, test in method.tests.items()}
    unknown = Method(result.method, result.method, result.method, tests=tests)
    return next((m for m in named if m.variant in options), named[0] if named else unknown)


def model_name(result: Result) -> str:
    return command(result).title


def drops_incomplete_rows(result: Result) -> bool:
    return has_w(result) and result.method == "complete" and not result.imputation


def has_w(result: Result) -> bool:
    if result.imputation and command(result).kind != "seen":
        return True
    return command(result).expects_w or "partially_missing" in result.sample


def is_joint(result: Result) -> bool:
    """Whether the likelihood is that of the outcome and other variables together."""
    with_w = has_w(result) and result.method == "ml" and result.n_complete < result.n
    return with_w or bool(method(result).baseline)


def _names(result: Result) -> tuple[str, str]:
    """The heading and the title. With no row incomplete, every method is the ordinary fit."""
    own, complete = method(result), command(result).family().get("complete")
    if result.n_complete < result.n or own.baseline or not complete:
        return own.heading, own.title
    lost = set(result.sample.get("dropped", ())) - {f"missing {result.depvar}"}
    if any(f"missing {name}" in lost for name in result.sample.get("missing", ())):
        return complete.heading, complete.title
    return model_name(result), model_name(result)


def _pooled_names(result: Result) -> tuple[str, str]:
    if not result.imputation:
        return _names(result)
    own, count = method(result), counted(result.imputation["m"], "imputation")
    if result.imputation["source"] == "chained":
        return own.heading, f"{own.title}, pooled over {result.imputation['m']} chained imputations"
    if result.method == "pooled":
        return "Pooled", f"{model_name(result)}, pooled over {count}"
    return own.heading, f"{own.title}, pooled over {count}"


def _is_one_step(result: Result) -> bool:
    return (result.convergence or {}).get("algorithm") == "one-step"


def group(result: Result) -> str:
    """That of --by, if any. A bare code would not say what it is of."""
    if not (by := result.details.get("by")):
        return ""
    is_code = by["label"].casefold() in ("yes", "no", "true", "false") or not any(
        map(str.isalpha, by["label"])
    )
    return f"{by['name']} = {by['label']}" if is_code else by["label"]


def by_group(results: Sequence[Result], texts: Sequence[Iterable[str]]) -> list[str]:
    """Each result's texts, once each. One that is not said of all groups names its own."""
    found: dict[str, list[str]] = {}
    for result, own in zip(results, texts, strict=True):
        for text in own:
            found.setdefault(text, []).append(group(result))
    return [
        f"{listed(names, 99)}: {text}" if all(names) and len(names) < len(results) else text
        for text, names in found.items()
    ]


def heading(result: Result) -> str:
    if name := group(result):
        return name
    if varied := departure(result.details):
        return f"{varied[0].capitalize()} {plain_number(varied[1])}"
    return _pooled_names(result)[0] + ", one step" * _is_one_step(result)


def title(result: Result) -> str:
    return _pooled_names(result)[1] + ", Tsur's one-step estimate" * _is_one_step(result)


def baseline_heading(result: Result) -> str:
    return ": ".join(filter(None, (group(result), method(result).baseline or "Complete case")))


def has_baseline(result: Result) -> bool:
    """Whether there are other estimates to show beside the result's own."""
    differs = bool(method(result).baseline) or result.n_complete < result.n
    return result.complete_case is not None and result.method != "complete" and differs


def by_column(descriptions: Sequence[str], names: Sequence[str] = ()) -> str:
    """'robust', or 'robust in (1) and (3); conventional in (2)'; or with the columns' `names`."""
    groups: dict[str, list[str]] = {}
    for number, description in enumerate(descriptions, 1):
        groups.setdefault(description, []).append(names[number - 1] if names else f"({number})")
    if len(groups) == 1:
        return descriptions[0]
    return "; ".join(f"{text} in {listed(numbers, 99)}" for text, numbers in groups.items() if text)


def removed_rows(results: Sequence[Result]) -> list[str]:
    removed = [result.sample.get("dropped", {}).get(NO_OBSERVATION) for result in results]
    rows = [f"{counted(count, 'row')} of the file" if count else "" for count in removed]
    return [f"Left out as totals or notes: {by_column(rows)}."] if any(removed) else []


def knots(result: Result) -> dict[str, str]:
    """Those of each spline, with digits enough to tell them apart."""
    found = {}
    for name, places in result.sample.get("knots", {}).items():
        for digits in range(6, 18):
            texts = [plain_number(float(f"{place:.{digits}g}")) for place in places]
            if len(set(texts)) == len(texts):
                break
        found[name] = ", ".join(texts)
    return found


def imputations(result: Result) -> int | None:
    return result.imputation["m"] if result.imputation else result.details.get("imputations")


def variance_type(result: Result, baseline: bool = False) -> str:
    """Completes 'standard errors are ...'."""
    pooled = None if baseline else imputations(result)
    if not pooled or (result.vce == "bootstrap" and not result.imputation):
        return _variance_type(result, baseline)
    return f"{_variance_type(result, baseline)}, pooled over {pooled} imputations"


def _variance_type(result: Result, baseline: bool) -> str:
    cluster = result.sample.get("cluster")
    parts = {"strata": "strata in", "fpc": "sampling fractions from", "subpop": "the subpopulation"}
    design = [
        f"{text} {result.sample.get(key)}" for key, text in parts.items() if key in result.sample
    ]
    if replicates := result.sample.get("n_replicates"):
        kind = str(result.sample.get("replicate_type"))
        return f"from {replicates:,} {_REPLICATES.get(kind, kind)} replicate weights" + "".join(
            f", with {part}" for part in design
        )
    if result.vce == "bootstrap":
        draws = result.details.get("reps", 0) - result.details.get("failed_reps", 0)
        unit = f" of clusters in {cluster}" if cluster else ""
        return f"from {counted(draws, 'bootstrap draw')}{unit}" + f", with {listed(design)}" * bool(
            design
        )
    if design:
        return f"design-based, with {listed([f'units in {cluster}'] * bool(cluster) + design)}"
    if result.vce == "cluster":
        return f"clustered by {cluster}" if cluster else "clustered"
    if result.vce in OF_LEAST_SQUARES:
        kind = result.vce.upper()
        return f"clustered by {cluster}, with {kind}'s factor" if cluster else f"robust ({kind})"
    own = not baseline and result.n_complete < result.n
    is_robust = result.vce == "robust" or (own and method(result).is_robust)
    return "robust" if is_robust else "conventional"


# Each test's name, and what its rejection means if it tests an assumption.
_TESTS = {
    "model": ("Wald test of all slopes", ""),
    "hausman": ("Hausman test, slopes", "The two groups of rows disagree on the slopes."),
    "hausman_all": ("Hausman test, all terms", DISAGREE),
    "overid": ("Overidentification test", DISAGREE),
    "normality": (
        "Chesher normality test",
        "{w} does not act as linear in X with normal errors of one variance. Transform it, use "
        "--method ml if it is discrete, or use --method complete, which needs no model of it.",
    ),
    "linearity": (
        "Linearity test",
        "{w} seems to depend on X in a nonlinear way. Add squares or interactions of X with "
        "--aux, and see whether the estimates move.",
    ),
    "exclusion": (
        "Exclusion test of --aux",
        "An auxiliary variable seems to have an effect of its own on {y}. Make it a term.",
    ),
}


def test_words(method: Method, key: str) -> TestWords:
    whole, _, term = key.partition(":")
    if term and whole in method.tests:
        return TestWords(f"{method.tests[whole].name}, {term}")
    return method.tests.get(key) or TestWords(*_TESTS.get(key, (key, "")))


def test_name(result: Result, key: str) -> str:
    hypothesis = result.details.get("hypotheses", {}).get(key)
    if "summary" in result.details and not hypothesis:
        return f"Test of a difference in {key}"
    if key.startswith(NONLINEAR):
        return f"Test of non-linearity in {key.removeprefix(NONLINEAR)}"
    return f"Wald test of {hypothesis}" if hypothesis else test_words(method(result), key).name


def rejection(result: Result, key: str) -> str:
    w = listed(result.sample.get("partially_missing", ["W"]), 4, "or")
    return test_words(method(result), key).rejection.format(w=w, y=result.depvar)
