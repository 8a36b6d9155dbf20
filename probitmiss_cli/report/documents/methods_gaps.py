"""What a methods section says of the rows, their gaps, and what was done about those."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...phrases import counted, listed
from ...results.records import NO_OBSERVATION, Result
from ..table import percent, probability
from ..wording import words
from .methods_analysis import FROM_FILE, UNTREATED, Analysis, Ending, Sentence

_BY_COVARIATES = (
    "missingness depended only on the fully observed {known}, and not on the outcome or on the "
    "missing values themselves"
)
_NORMAL = _BY_COVARIATES + ", and that {w} given those {known} followed a normal linear model"
_PROJECTION = (
    _BY_COVARIATES + ", so that the regression of {w} on those {known} was the same in complete "
    "and incomplete observations"
)
_AT_RANDOM = "the data were missing at random"
# By method: how it keeps the incomplete rows, and what it assumes.
_METHODS = {
    "efficient": ("the efficient estimator of Conniffe and O'Neill (2009)", _NORMAL),
    "rao": ("Rao's variant of the estimator of Conniffe and O'Neill (2009)", _NORMAL),
    "conniffe": ("the estimator of Conniffe (1983)", _NORMAL),
    "gmm": ("the GMM estimator of Abrevaya and Donald (2017)", _PROJECTION),
    "gls": ("the generalised least squares estimator of Nijman and Palm (1987)", _PROJECTION),
    "dagenais": ("the weighted regression of Dagenais (1973)", _PROJECTION),
    "impute": ("single regression imputation (Nijman and Palm 1987)", _PROJECTION),
    "ml": (
        "maximising the joint likelihood of the outcome and the incomplete covariates (Little and "
        "Rubin 2002)",
        _AT_RANDOM + ", and that the model for {w} was correct: a linear regression with normal "
        "errors for a continuous variable, and a categorical model for a discrete one",
    ),
    "mi": (
        "multiple imputation from regressions on the outcome and the other covariates",
        _AT_RANDOM + ", and that those regressions were correct",
    ),
}
_COMPLETE_CASES = (
    "This complete-case analysis assumed that missingness was unrelated to the outcome, given the "
    "covariates."
)
_AGREEMENT = {"hausman_all": "Hausman", "overid": "overidentification", "hausman": "Hausman"}


def _is_filter(reason: str, result: Result) -> bool:
    """Gaps are counted among the rows that pass these."""
    by = result.details["by"]["name"] if "by" in result.details else None
    if by and reason in (f"missing {by}", f"in other groups of {by}"):
        return True
    return reason == NO_OBSERVATION or bool(re.search(r"(^| )--(if|in|subpop)\b", reason))


def _eligible(result: Result) -> int:
    dropped = result.sample.get("dropped", {})
    return result.sample["rows_read"] - sum(n for r, n in dropped.items() if _is_filter(r, result))


def _selection(analysis: Analysis) -> str:
    first, options = analysis.first, analysis.options
    read, eligible = first.sample["rows_read"], sum(map(_eligible, analysis.samples))
    if eligible == read:
        return f"The data had {counted(read, 'observation')}."
    ways = {"if": "the condition", "subpop": "the subpopulation"}
    rules = [f"rows {typed.replace('/', ' to ')}" for typed in analysis.typed("in")]
    rules += [f"{way} {options[key]}" for key, way in ways.items() if key in options]
    rules += ["leaving out totals and notes"] * (NO_OBSERVATION in analysis.dropped())
    if by := first.details.get("by"):
        rules.append(f"membership of a group of {analysis.name(by['name'])}")
    how = f" ({'; '.join(rules)})" * bool(rules)
    return f"Of {counted(read, 'row')} in the data, {eligible:,} were eligible{how}."


def _knows_its_rows(analysis: Analysis) -> bool:
    return all({"rows_read", "missing"} <= set(result.sample) for result in analysis.samples)


def _missing(analysis: Analysis) -> Counter[str]:
    gaps = Counter[str]()
    for result in analysis.samples:
        gaps += Counter({name: sum(n.values()) for name, n in result.sample["missing"].items()})
    if "select_model" in analysis.first.details:
        del gaps[analysis.first.depvar]
    return gaps


def _gaps(analysis: Analysis) -> Iterator[str]:
    """Analyses of the same rows share one list, unless they count a variable's gaps differently."""
    first, eligible = analysis.first, sum(map(_eligible, analysis.samples))
    peers = filter(_knows_its_rows, analysis.peers)
    lists = [_missing(peer) for peer in peers if _selection(peer) == _selection(analysis)]
    gaps = {name: count for own in lists for name, count in own.items()}
    if any(gaps[name] != count for own in lists for name, count in own.items()):
        gaps = _missing(analysis)
    if {"flow", "stock"} & set(analysis.options):
        return
    # Release 1, which marked no warnings, counted gaps before any filter.
    of_file = first.warnings is None and eligible < first.sample["rows_read"]
    total = first.sample["rows_read"] if of_file else eligible
    counts = [f"{analysis.name(name)} in {n:,} ({percent(n / total)})" for name, n in gaps.items()]
    if counts:
        lead = "In the whole file, values" if of_file else "Values"
        lead += f" were {'originally ' * (analysis.treatment == FROM_FILE)}missing"
        yield f"{lead} for {listed(counts, len(counts))}."


def _used(analysis: Analysis) -> Iterator[Sentence]:
    first, samples = analysis.first, analysis.samples
    later = {r: n for r, n in analysis.dropped().items() if not _is_filter(r, first)}
    lacking = {r.removeprefix("missing "): n for r, n in later.items() if r.startswith("missing ")}
    if lacking:
        lost = counted(sum(lacking.values()), "observation")
        yield f"We left out {lost} that lacked {analysis.names(lacking, 'or')}."
    for reason, count in later.items():
        if not reason.startswith("missing "):
            yield f"We left out {counted(count, 'other observation')} ({reason})."
    sizes = [r.n_complete if words.drops_incomplete_rows(r) else r.n for r in samples]
    n, complete = sum(sizes), sum(result.n_complete for result in samples)
    text = f"We analysed {counted(n, 'observation')}"
    text += ", counting frequency weights" * ("fweight" in first.sample)
    if any("n_range" in (result.imputation or {}) for result in samples):
        text += " on average over the imputations"
    if "by" in first.details:
        groups = (
            f"{size:,} with {analysis.name(by['name'])} = {by['label']}"
            for size, by in zip(sizes, (result.details["by"] for result in samples), strict=True)
        )
        text += f" ({listed(groups, len(samples))})"
    if "select_model" in first.details:
        yield f"{text}, of which {complete:,} were selected."
    elif complete < n:
        yield Ending(f"{text}, of which", f"{complete:,} ({percent(complete / n)}) were complete")
    elif text != f"We analysed {counted(first.sample.get('rows_read', 0), 'observation')}":
        yield f"{text}."


def rows(analysis: Analysis) -> Iterator[Sentence]:
    if _knows_its_rows(analysis):
        yield _selection(analysis)
        yield from _gaps(analysis)
    yield from _used(analysis)


def _auxiliaries(analysis: Analysis) -> list[str]:
    first = analysis.first
    in_model = {record.stem for record in analysis.records} | {first.depvar}
    unused = in_model | set(first.sample.get("omitted", ())) | set(_set_aside(first))
    return [term for term in analysis.terms("aux") if term not in unused]


def _set_aside(result: Result) -> list[str]:
    found = (note.partition(" is set aside in imputing: ") for note in result.notes)
    return [name for name, mark, _ in found if mark]


def _of_series(analysis: Analysis, w: str) -> Iterator[str]:
    flow = analysis.options.get("flow")
    seen = f"as sums over {flow} periods" if flow else "in every second period"
    yield f"The series had {w} only {seen}."
    if analysis.treatment == "complete":
        yield f"We used only {'the sums over those blocks' if flow else 'those periods'}."
        return
    how = {"ml": "maximum likelihood with normal errors", "impute": "regression imputation"}.get(
        analysis.treatment, f"{'generalised' if analysis.treatment == 'gls' else 'weighted'} "
        "least squares"
    )  # fmt: skip
    process = "" if flow else f"a first-order autoregression for {w}, and "
    yield (
        f"All periods were used, by {how} as in Nijman and Palm (1987), which assumed {process}"
        "homoskedastic and serially uncorrelated errors."
    )
    if (aux := _auxiliaries(analysis)) and analysis.first.details.get("proxy") != "m4":
        yield f"The unseen values were predicted with the help of {analysis.names(aux)}."


def _by_estimator(analysis: Analysis) -> Iterator[str]:
    treatment = analysis.treatment
    w = analysis.names(v for r in analysis.results for v in r.sample.get("partially_missing", ()))
    w, aux = w or "the incomplete covariates", _auxiliaries(analysis)
    if {"flow", "stock"} & set(analysis.options):
        yield from _of_series(analysis, w)
    elif treatment == "complete":
        yield _COMPLETE_CASES
    elif treatment == "dummy":
        yield (
            "Incomplete observations were kept by filling the gaps with a constant and adding an "
            "indicator of them, a method that is in general inconsistent (Abrevaya and Donald "
            "2017)."
        )
    elif treatment in _METHODS:
        how, assumed = _METHODS[treatment]
        known = "covariates and auxiliary variables" if aux else "covariates"
        yield f"Incomplete observations were kept by {how}."
        yield f"The method assumed that {assumed.format(w=w, known=known)}."
        if aux:
            yield (
                f"To help predict the missing values we used {analysis.names(aux)}, assumed to "
                "have no direct effect on the outcome."
            )
    else:
        yield f"Incomplete observations were handled by the program's method {treatment}."


def _skip(analysis: Analysis, rule: str) -> str:
    """Of an --impute-if, as in 'cigs: smokes == 1 else 0'."""
    found = re.fullmatch(
        r"""\s*(`[^`]+`|[^:]+?)\s*:\s*(.*?)(?:\s+else\s+(\S+|".*"|'.*'))?\s*""", rule
    )
    if not found:
        return f"Imputation followed the rule {rule}."
    rest = f"set to {found[3]}" if found[3] else "left blank"
    name = analysis.name(found[1].strip("`"))
    return f"Gaps in {name} were imputed only where {found[2]}, and elsewhere {rest}."


def _by_chains(analysis: Analysis) -> Iterator[str]:
    first, aux = analysis.first, _auxiliaries(analysis)
    assert first.imputation is not None
    yield (
        "We used multiple imputation by chained equations (van Buuren 2007), assuming that "
        f"{_AT_RANDOM}. Each missing value was drawn from its variable's observed values, "
        "according to a model given the other variables."
    )
    yield f"We imputed {analysis.names(first.imputation['imputed'])}."
    held = ["the variables described"] if analysis.is_summary else ["the outcome", "the covariates"]
    if "ties" in first.details.get("settings", {}):
        held[0] = "the failure indicator, the Nelson-Aalen cumulative hazard"
    if by := first.details.get("by"):
        held.append(f"{analysis.name(by['name'])} with its interactions")
    held += [f"the auxiliary variable{'s' * (len(aux) > 1)} {analysis.names(aux)}"] * bool(aux)
    aside = _set_aside(first)
    units = [*analysis.terms("group"), *analysis.terms("absorb"), first.sample.get("cluster")]
    design = {
        "the sampling weights": first.sample.get("pweight"),
        "the strata": first.sample.get("strata"),
        f"the clustering by {analysis.name(units[0] or '')}": units[0],
    }
    allowed = listed(text for text, name in design.items() if name and name not in aside)
    yield (
        f"The imputation models included {listed(held)}"
        + f", and allowed for {allowed}" * bool(allowed)
        + f", but could not use {analysis.names(aside, 'or')}" * bool(aside)
        + "."
    )
    if groups := analysis.terms("impute_by"):
        yield f"Imputation was done separately in each group of {analysis.names(groups)}."
    yield from (_skip(analysis, rule) for rule in analysis.typed("impute_if"))
    if "gen" in analysis.options:
        yield "Derived variables were recomputed in each imputed data set."


def treatment(analysis: Analysis) -> Iterator[str]:
    first, how = analysis.first, analysis.treatment
    if first.imputation and first.imputation["source"] != "chained":
        yield (
            f"The data came as {first.imputation['m']} imputed data sets, made beforehand. "
            "[Describe here how they were imputed: the result does not record it.]"
        )
    if how == "chained":
        yield from _by_chains(analysis)
    elif how not in (UNTREATED, FROM_FILE):
        yield from _by_estimator(analysis)
    elif analysis.is_summary and not first.imputation:
        if any(first.sample.get("missing", {}).values()):
            yield "Each variable was described from the observations that showed it."
    elif how == UNTREATED and "select_model" not in first.details:
        reasons = (reason for reason in analysis.dropped() if not _is_filter(reason, first))
        if any(reason.startswith("missing ") for reason in reasons):
            yield _COMPLETE_CASES
    if first.imputation and "seen_outcome" in analysis.options:
        yield "Only observations whose outcome was observed entered the fit."


def pooling(analysis: Analysis) -> Iterator[Sentence]:
    first = analysis.first
    count = words.imputations(first)
    if not count or analysis.treatment == UNTREATED:
        return
    if analysis.treatment in ("chained", "mi"):
        is_auto = first.imputation and analysis.options.get("imputations", "auto") == "auto"
        seed = f" (seed {first.details.get('seed')})" * ("seed" in first.details)
        rule = ", a number chosen from the missing information (von Hippel 2020)" * bool(is_auto)
        counts = listed(
            dict.fromkeys(str(words.imputations(r)) for r in analysis.results), 99, "or"
        )
        yield f"We made {counts} imputations{seed}{rule}."
    if first.imputation:
        yield (
            "Estimates were pooled by Rubin's rules (Rubin 1987), with the degrees of freedom of "
            "Barnard and Rubin (1999)."
        )
    elif first.vce == "bootstrap":
        yield "Estimates were averaged over the imputations."
    else:
        yield "Estimates were pooled by Rubin's rules (Rubin 1987)."
    shares = [
        share for r in analysis.results if r.estimates.fmi is not None for share in r.estimates.fmi
    ]
    if not np.isnan(shares).all():
        lead = "The largest fraction of missing information was"
        yield Ending(lead, percent(np.nanmax(shares), 0))


def checks(analysis: Analysis) -> Iterator[str]:
    tests = analysis.first.tests
    key = next((key for key in _AGREEMENT if key in tests), None)
    if key and len(analysis.results) == 1 and (p := tests[key].p_value) is not None:
        value = probability(p).replace("<", "< ") if p < 0.0005 else f"= {probability(p)}"
        yield (
            f"The {_AGREEMENT[key]} test of agreement between complete and incomplete "
            f"observations gave p {value}."
        )
