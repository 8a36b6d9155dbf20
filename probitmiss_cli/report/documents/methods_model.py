"""What a methods section says of the model, its standard errors, and what followed the fit."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...phrases import counted, listed, plain_number
from ...results.facts import departure
from ...results.terms import TermRecord
from ..wording import words
from ..wording.labels import raised
from .methods_analysis import Analysis, Ending, Sentence

_MODELS = {
    "fit": "a probit model",
    "probit": "a probit model",
    "logit": "a logistic regression",
    "regress": "a linear regression",
    "oprobit": "an ordered probit model",
    "ologit": "an ordered logistic (proportional odds) regression",
    "mlogit": "a multinomial logistic regression",
    "tobit": "a Tobit model",
    "heckman": "a sample selection model (Heckman 1979)",
    "poisson": "a Poisson regression",
    "nbreg": "a negative binomial regression",
    "stcox": "a proportional hazards model (Cox 1972)",
    "mixed": "a linear mixed model",
}
_POWERS = {2: "square", 3: "cube"}


def _covariates(analysis: Analysis, records: Sequence[TermRecord]) -> str:
    terms = [record.variables for record in records if record.kind == "slope" and record.parts]
    phrases = [analysis.name(term[0]) for term in terms if len(term) == 1]
    products = {}
    for term in (term for term in terms if len(term) > 1):
        if len(set(term)) == 1 and len(term) in _POWERS:
            phrases.append(f"the {_POWERS[len(term)]} of {analysis.name(term[0])}")
        else:
            powers = Counter(term).items()
            products[term] = " × ".join(raised(analysis.name(name), n) for name, n in powers)
    if products:
        plural = "s" * (len(products) > 1)
        phrases.append(f"the product{plural} {listed(products.values(), len(products))}")
    return listed(dict.fromkeys(phrases), len(phrases)) or "a constant alone"


def _outcome(analysis: Analysis) -> str:
    first = analysis.first
    name, details = analysis.name(first.depvar), first.details
    settings = details.get("settings", {})
    if "select_model" in details:
        return name
    if "event" in first.sample:
        return f"{name}, with {first.sample['event']} as the event,"
    if "base" in settings:
        return f"{name}, with {settings['base']} as the base outcome,"
    if categories := details.get("categories"):
        return f"{name} (ordered as {', '.join(categories.values())})"
    limits = (("below", details.get("ll")), ("above", details.get("ul")))
    sides = [f"{side} at {plain_number(limit)}" for side, limit in limits if limit is not None]
    return f"{name}, censored {listed(sides)}," if sides else name


def _of_selection(analysis: Analysis) -> Iterator[str]:
    first = analysis.first
    terms = _covariates(analysis, [r for r in analysis.records if r.equation == "select"])
    kind = "Tobit" if first.details["select_model"] == "tobit" else "probit"
    yield (
        f"Selection followed a {kind} equation in {terms}, and the errors of the two equations "
        "were assumed to be jointly normal."
    )
    if analysis.options.get("method") == "twostep":
        yield "The model was estimated in two steps."
    elif not _is_one_step(analysis):
        yield "The model was estimated by maximum likelihood."


def _is_one_step(analysis: Analysis) -> bool:
    return analysis.options.get("algorithm") == "one-step"


def _of_survival(analysis: Analysis) -> Iterator[str]:
    settings = analysis.first.details["settings"]
    failures = sum(each.details.get("counts", {}).get("failures", 0) for each in analysis.samples)
    rule = f" ({settings['failure']})" if "failure" in analysis.options else ""
    yield (
        f"We counted {counted(failures, 'failure')}{rule}, and ties were handled by "
        f"{settings['ties'].title()}'s method."
    )
    if "entry" in settings:
        yield f"Observations entered the risk set after {analysis.name(settings['entry'])}."
    if "baseline_by" in settings:
        yield f"The baseline hazard was stratified by {analysis.name(settings['baseline_by'])}."


def _particulars(analysis: Analysis) -> Iterator[str]:
    details, options = analysis.first.details, analysis.options
    settings = details.get("settings", {})
    if "select_model" in details:
        yield from _of_selection(analysis)
    if "ties" in settings:
        yield from _of_survival(analysis)
    if "criterion" in settings:
        slopes = analysis.names(analysis.terms("random"))
        kind = "independent" if options.get("covariance") == "independent" else "correlated"
        effects = f" and {kind} random slopes of {slopes}" if slopes else ""
        yield (
            f"The model had a random intercept{effects} for each {analysis.name(settings['group'])}"
            f", and was fitted by {'restricted ' * ('reml' in options)}maximum likelihood."
        )
    if settings.get("means") == "risks":
        yield "The outcome was binary, so the exponentiated coefficients were risk ratios."
    for option in ("exposure", "offset"):
        if option in options:
            yield f"The {option} was {analysis.name(str(options[option]))}."
    if "absorb" in options:
        yield f"The model included fixed effects for {analysis.names(analysis.terms('absorb'))}."
    if "ancillary" in options:
        yield (
            f"To gain precision it was estimated jointly with "
            f"{analysis.names(analysis.terms('ancillary'))} as ancillary variates (Chesher 1984), "
            "which were assumed to be linear in the covariates with normal errors."
        )
    if _is_one_step(analysis):
        yield "The estimates were one Newton step from a consistent start, after Tsur (1983)."
    if options.get("constant") is False:
        yield "The model had no constant."


def model(analysis: Analysis) -> Iterator[Sentence]:
    first, records = analysis.first, analysis.records
    if analysis.is_summary:
        yield from _described(analysis)
    else:
        kind = _MODELS.get(first.command, f"a {first.command} model")
        terms = _covariates(analysis, [r for r in records if r.equation != "select"])
        apart = ""
        if by := first.details.get("by"):
            groups = counted(len(analysis.results), "group")
            apart = f", separately in {groups} of {analysis.name(by['name'])}"
        yield Ending(f"We fitted {kind} of {_outcome(analysis)}", f"on {terms}{apart}")
        yield from _particulars(analysis)
    knots = [words.knots(result) for result in analysis.samples]
    for name, places in knots[0].items():
        where = f" with knots at {places}" * all(each.get(name) == places for each in knots)
        yield f"We entered {analysis.name(name)} as a restricted cubic spline{where}."
    if omitted := [name for each in analysis.samples for name in each.sample.get("omitted", ())]:
        some = " in at least one group" * (len(analysis.samples) > 1)
        yield f"The fit had to omit {analysis.names(omitted)}{some}."
    if made := analysis.typed("gen"):
        yield f"We derived {listed(made, len(made))}."


def _described(analysis: Analysis) -> Iterator[str]:
    first, records = analysis.first, analysis.records
    shares = analysis.names(v for r in records if r.kind == "probability" for v in r.variables)
    means = analysis.names(v for r in records if r.kind != "probability" for v in r.variables)
    parts = [f"{means} by means, standard deviations and quartiles"] * bool(means)
    parts += [f"{shares} by counts and percentages"] * bool(shares)
    over = analysis.names(name for record in records for name, _ in record.at)
    yield f"We described {', and '.join(parts)}{f', overall and by {over}' * bool(over)}."
    if first.imputation:
        tests = "pooled Wald tests", "pooled Wald tests"
    elif first.vce == "oim":
        tests = "Welch's test", "Pearson's chi-squared test"
    elif first.vce != "bootstrap" and {"pweight", "cluster", "strata"} & set(first.sample):
        tests = "Wald tests", "the Rao-Scott F test"
    else:
        return
    if over:
        kinds = zip(("means", "percentages"), (means, shares), tests, strict=True)
        compared = [f"{kind} by {test}" for kind, names, test in kinds if names]
        how = f"them by {tests[0]}" if tests[0] == tests[1] else listed(compared)
        yield f"Between groups we compared {how}."


def errors(analysis: Analysis) -> Iterator[Sentence]:
    first = analysis.first
    for key, kind in (("pweight", "sampling"), ("fweight", "frequency")):
        if name := first.sample.get(key):
            yield f"Estimates were weighted by the {kind} weights in {analysis.name(str(name))}."
    if np.isnan(first.estimates.se).all():
        yield "The fit gave no standard errors."
        return
    pooling = f", pooled over {words.imputations(first)} imputations"
    kinds = dict.fromkeys(words.variance_type(r).removesuffix(pooling) for r in analysis.results)
    kind = listed(kinds, 99, "or").replace("conventional", "conventional (model-based)", 1)
    counts = []
    if len(analysis.samples) == 1:
        key = "n_clusters_complete" if words.drops_incomplete_rows(first) else "n_clusters"
        if clusters := first.sample.get(key):
            counts.append(f"{clusters:,} clusters")
        if strata := first.sample.get("n_strata"):
            counts.append(f"{strata:,} strata")
    if first.vce == "bootstrap" and "seed" in first.details:
        counts.append(f"seed {first.details['seed']}")
    verb = "came" if kind.startswith("from ") else "were"
    yield Ending(f"Standard errors {verb}", kind + f" ({', '.join(counts)})" * bool(counts))


def afterwards(analysis: Analysis) -> Iterator[str]:
    first = analysis.first
    if first.crude and first.imputation:
        yield "Crude estimates came from fitting each variable alone to the same imputations."
    elif first.crude:
        rows = ", using the observations that showed it" * (analysis.treatment != "complete")
        yield f"Crude estimates came from fitting each variable alone{rows * words.has_w(first)}."
    blocks = (("marginal effects", first.margins), ("predictions", first.predictions))
    if averages := listed(name for name, block in blocks if block):
        axes = analysis.names(axis["name"] for axis in first.details.get("grid", ()))
        given = ", with the missing values weighted given the outcome too"
        yield (
            f"We computed average {averages}{f' across values of {axes}' * bool(axes)}"
            f"{given * ('given_outcome' in analysis.options)}."
        )
    if steps := [step for result in analysis.results if (step := departure(result.details))]:
        values = listed(map(plain_number, sorted(value for _, value in steps)), len(steps))
        name = analysis.name(first.details["on"])
        belief = (
            f"the imputed values of {name} were shifted by {values}"
            if steps[0][0] == "shift"
            else f"an increase of {first.details['per']:.4g} in {name} was taken to multiply the "
            f"odds of its being missing by {values}"
        )
        yield f"In a sensitivity analysis for departures from missing at random, {belief}."
