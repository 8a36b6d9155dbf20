"""What reports call methods, variances and tests, and what each test's outcome means."""

from dataclasses import dataclass

from ..language.terms import CONSTANT
from ..phrases import counted, listed, plain_number
from ..request.methods import COMMANDS, Method
from ..results.records import Result, Test

_PARAMETERS = {CONSTANT: "Constant", "_missing": "Missing indicator"}


def _method(result: Result) -> Method | None:
    """None for a result that a later release saved."""
    methods = COMMANDS[result.command].methods if result.command in COMMANDS else ()
    return next((method for method in methods if method.name == result.method), None)


def has_w(result: Result) -> bool:
    return result.command in ("fit", "regress") or "partially_missing" in result.sample


def _names(result: Result) -> tuple[str, str]:
    """The heading and the title."""
    method = _method(result)
    if method is None:
        return result.method, result.method
    plain = COMMANDS[result.command].title
    if plain and not method.variant and result.n_complete == result.n:
        return plain, plain
    return method.heading, method.title


def heading(result: Result) -> str:
    if "odds" in result.details:
        return f"Odds {plain_number(result.details['odds'])}"
    return _names(result)[0] + ", one step" * _is_one_step(result)


def title(result: Result) -> str:
    return _names(result)[1] + ", Tsur's one-step estimate" * _is_one_step(result)


def _is_one_step(result: Result) -> bool:
    return (result.convergence or {}).get("algorithm") == "one-step"


def baseline_heading(result: Result) -> str:
    return "Plain probit" if result.method == "chesher" else "Complete case"


def has_baseline(result: Result) -> bool:
    """Whether there are other estimates to show beside the result's own."""
    differs = result.method == "chesher" or result.n_complete < result.n
    return result.complete_case is not None and result.method != "complete" and differs


def variance_type(result: Result, baseline: bool = False) -> str:
    """Completes 'standard errors are ...'."""
    cluster = result.sample.get("cluster")
    parts = {
        "strata": "strata in",
        "fpc": "population sizes or rates in",
        "subpop": "the subpopulation",
    }
    design = [f"{text} {result.sample[key]}" for key, text in parts.items() if key in result.sample]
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
    own = not baseline and result.n_complete < result.n
    kind = (
        "robust"
        if result.vce == "robust" or (own and result.method in ("gmm", "rao"))
        else "conventional"
    )
    if own and result.method == "mi":
        return f"{kind}, pooled over {result.details.get('imputations', 'the')} imputations"
    return kind


def term_label(result: Result, term: str, long: bool = False, paper: bool = False) -> str:
    """A term with its value labels; with the file's variable labels too if `long`."""
    labels = {**(_PARAMETERS if paper else {}), **result.labels}
    labels |= result.variable_labels if long else {}
    equation, colon, rest = term.partition(":")
    if term not in labels and colon and not term.startswith("/"):
        category = result.details.get("categories", {}).get(equation, equation)
        return f"{category}:{labels.get(rest, rest)}"
    return labels.get(term, term)


@dataclass(frozen=True)
class _Reading:
    name: str
    passed: str
    rejected: str


_CAUSES = (
    "The gaps may depend on {y}, under which --method ml is valid, or on {w} itself, under which "
    "--method complete is; no test can tell which. Or the model of {w} is wrong."
)
_NO_PROOF = "That is no proof that the gaps are at random."
_TESTS = {
    "hausman": _Reading(
        "Hausman test, slopes",
        "No sign that the incomplete rows disagree with the complete ones on the slopes.",
        "The incomplete rows disagree with the complete ones on the slopes.",
    ),
    "hausman_all": _Reading(
        "Hausman test, all terms",
        f"No sign that they disagree on any term. {_NO_PROOF}",
        f"The two groups of rows disagree. {_CAUSES}",
    ),
    "normality": _Reading(
        "Chesher normality test",
        "No sign that treating {w} as linear in X with normal errors distorts the fit.",
        "{w} does not act as linear in X with normal errors of one variance. Transform it, use "
        "--method ml if it is discrete, or use --method complete, which needs no model of it.",
    ),
    "linearity": _Reading(
        "Linearity test",
        "No sign that {w} depends on X in a nonlinear way. No test can show that the gaps do not "
        "depend on the unseen values; see 'probitmiss sensitivity'.",
        "{w} seems to depend on X in a nonlinear way. Add squares or interactions of X with "
        "--aux, and see whether the estimates move.",
    ),
    "exclusion": _Reading(
        "Exclusion test of --aux",
        "No sign that an auxiliary variable has an effect of its own on {y}.",
        "An auxiliary variable seems to have an effect of its own on {y}. Make it a term.",
    ),
    "overid": _Reading(
        "Overidentification test",
        f"No sign that the incomplete rows disagree with the complete ones. {_NO_PROOF}",
        f"The incomplete rows disagree with the complete ones. {_CAUSES}",
    ),
    "independence": _Reading(
        "Wald test of rho = 0",
        "No sign of selection bias, which is no proof that there is none.",
        "Selection is related to the outcome's error, so OLS on the selected rows is biased.",
    ),
    "white_noise": _Reading(
        "White noise test of Z",
        "The auxiliary variables show no autocorrelation, as m4 requires.",
        "The auxiliary variables are autocorrelated, so m4 is inconsistent. Use --proxy m1.",
    ),
}
_BY_METHOD = {
    ("conniffe", "hausman"): _Reading(
        "Hausman test",
        _TESTS["overid"].passed,
        _TESTS["overid"].rejected,
    ),
    ("chesher", "normality"): _Reading(
        _TESTS["normality"].name,
        "No sign that the variates depart from a linear model with normal errors.",
        "The variates do not act as linear in X with normal errors. Transform them, or report "
        "the plain probit.",
    ),
}


def _reading(method: str, key: str) -> _Reading:
    return _BY_METHOD.get((method, key)) or _TESTS.get(key) or _Reading(key, "", "")


def test_name(method: str, key: str) -> str:
    return _reading(method, key).name


def test_meaning(result: Result, key: str, test: Test) -> str:
    if test.p_value is None:
        return f"Not computed: {test.reason}."
    reading, size = _reading(result.method, key), 100 - result.level
    w = listed(result.sample.get("partially_missing", ["W"]), conjunction="or")
    if test.p_value < size / 100:
        return f"Rejects at {size:g}%. " + reading.rejected.format(w=w, y=result.depvar)
    return reading.passed.format(w=w, y=result.depvar)
