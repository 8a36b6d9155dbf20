"""One result as a screen: the rows, the estimates, the gain, and the tests in plain words."""

from collections.abc import Iterator

from ..phrases import counted, listed, plain_number
from ..results.records import Estimates, Result, Test, se_ratio, subset
from . import words
from .table import Document, Number, Paragraph, Row, Table, fixed, percent, probability, readable


def fact(name: str, text: str) -> Paragraph:
    return Paragraph(text, lead=f"{name:<10}", attached=True)


def dropped_fact(dropped: dict[str, int]) -> list[Paragraph]:
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items())
    return [fact("Dropped", reasons)] if dropped else []


def gap_reasons(reasons: dict[str, int]) -> str:
    several = len(reasons) > 1
    return ", ".join(f"{n:,} {reason}" if several else reason for reason, n in reasons.items())


def test_line(name: str, test: Test) -> str:
    if test.statistic is None:
        return name
    p = probability(test.p_value)
    p = f"p < {p[1:]}" if p.startswith("<") else f"p = {p}"
    if test.f_statistic is not None:
        return f"{name}: F({test.df}, {test.df_denominator}) = {test.f_statistic:.2f}, {p}"
    return f"{name}: chi2({test.df}) = {test.statistic:.2f}, {p}"


def _used(result: Result) -> str:
    n, complete = result.n, result.n_complete
    if result.command == "heckman":
        return f"{n:,}: {complete:,} selected, {n - complete:,} not selected"
    if not words.has_w(result):
        return f"{n:,}"
    unused = ", not used by this method" if result.method == "complete" and complete < n else ""
    share = percent(1 - complete / n) + unused
    return f"{n:,}: {complete:,} complete, {n - complete:,} incomplete ({share})"


def sample_facts(result: Result) -> Iterator[Paragraph]:
    sample = result.sample
    outcome = result.depvar
    if "event" in sample and result.command == "heckman":
        outcome += f", seen when {sample['outcome']} is {sample['event']}"
    elif "event" in sample:
        outcome += f", with {sample['event']} as the event"
    elif categories := result.details.get("categories"):
        outcome += f", in the order {' < '.join(map(str, categories.values()))}"
    sides = [
        f"{result.details[f'n_{side}_censored']:,} {side}-censored at {plain_number(limit)}"
        for side, limit in (("left", result.details.get("ll")), ("right", result.details.get("ul")))
        if limit is not None
    ]
    yield fact("Outcome", ", ".join([outcome, *sides]))
    yield fact("Rows", f"{sample['rows_read']:,} read, {result.n_dropped:,} dropped")
    yield from dropped_fact(sample["dropped"])
    yield fact("Sample", _used(result))
    gaps = [
        f"{name} {sum(reasons.values()):,} ({gap_reasons(reasons)})"
        for name, reasons in sample["missing"].items()
        if reasons
    ]
    if gaps:
        yield fact("Missing", ", ".join(gaps))
    for key, kind in (("fweight", "frequency"), ("pweight", "sampling")):
        if key in sample:
            yield fact("Weights", f"{sample[key]} ({kind} weights)")
    if sample["base_levels"]:
        yield fact("Base", ", ".join(f"{k}: {v}" for k, v in sample["base_levels"].items()))
    if "omitted" in sample:
        yield fact("Omitted", listed(sample["omitted"]))


def _fit_facts(result: Result) -> Iterator[Paragraph]:
    variance = words.variance_type(result)
    counts = (
        [counted(result.sample["n_clusters"], "cluster")] if "n_clusters" in result.sample else []
    )
    counts += [f"{result.sample['n_strata']:,} strata"] if "n_strata" in result.sample else []
    if result.estimates.df is not None and (counts or "strata" in result.sample):
        counts.append(f"t with {result.estimates.df[0]:,.0f} degrees of freedom")
    variance += f" ({', '.join(counts)})" * bool(counts)
    if result.vce == "bootstrap":
        variance += f"; {result.details.get('failed_reps', 0)} failed"
    yield fact("Errors", variance)
    if "gamma" in result.details:
        yield fact("W", f"autoregressive coefficient {result.details['gamma']:.4f}")
    if result.log_likelihood is not None:
        text = f"log likelihood {result.log_likelihood:.4f}"
        if result.convergence and result.convergence["algorithm"] != "one-step":
            by = " of EM" * (result.convergence["algorithm"] == "em")
            text += f", converged in {counted(result.convergence['iterations'], 'iteration')}{by}"
        yield fact("Fit", text)
    if "sigma" in result.details:
        yield fact("Sigma", readable(result.details["sigma"]))
    if "rows_sampled" in result.details:
        details = result.details
        yield fact(
            "Cases",
            f"{details['cases_per_row']:,} sampled for each of "
            f"{counted(details['rows_sampled'], 'row')}, with an error of "
            f"{details['numerical_error']:.3f} standard errors",
        )


def _labelled(result: Result, rows: list[Row]) -> list[Row]:
    """Rows that start with a term, relabelled. A factor's name heads its labelled levels."""
    labelled: list[Row] = []
    group = None
    for term, *cells in rows:
        label = words.term_label(result, str(term))
        factor, colon, level = label.partition(": ")
        is_level = colon and label != term and "#" not in str(term)
        if is_level and factor != group:
            labelled.append([factor])
        group = factor if is_level else None
        labelled.append([f"  {level}" if is_level else label, *cells])
    return labelled


def _estimates_table(result: Result, estimates: Estimates, caption: str, what: str) -> Table:
    low, high = estimates.interval(result.level)
    statistic, p_value = estimates.statistic, estimates.p_value
    rows: list[Row] = [
        [
            term,
            Number(readable(estimates.coef[i])),
            Number(readable(estimates.se[i])),
            # That a standard deviation or a cut point is not zero needs no test.
            "" if is_untested(term) else Number(fixed(statistic[i], 2)),
            "" if is_untested(term) else Number(probability(p_value[i])),
            Number(readable(low[i])),
            Number(readable(high[i])),
        ]
        for i, term in enumerate(estimates.terms)
    ]
    letter = "z" if estimates.df is None else "t"
    header = [
        "",
        what,
        "Std. err.",
        letter,
        f"P>|{letter}|",
        f"[{result.level:g}% conf.",
        "interval]",
    ]
    return Table([header], [_labelled(result, rows)], caption)


def is_untested(term: str) -> bool:
    return term.startswith("/") and (term.endswith("sigma") or term.startswith("/cut"))


def _gain_table(result: Result, baseline: Estimates) -> Table:
    own = subset(result.estimates, baseline.terms)
    baseline = subset(baseline, own.terms)
    rows: list[Row] = [
        [
            term,
            *(Number(readable(v[i])) for v in (baseline.coef, baseline.se, own.coef, own.se)),
            Number(percent(1 - (se_ratio(result, term) or 1))),
        ]
        for i, term in enumerate(own.terms)
    ]
    header = [
        ["", words.baseline_heading(result), "", words.heading(result), "", "Std. err."],
        ["", "Coef.", "Std. err.", "Coef.", "Std. err.", "fell by"],
    ]
    note = ""
    if result.vce == "oim" and words.variance_type(result) == "robust":
        note = "Only this method's errors are robust. Add --vce robust to compare like with like."
    return Table(header, [_labelled(result, rows)], note=note)


def result_screen(result: Result) -> Document:
    items: list[Table | Paragraph] = [Paragraph(words.title(result), strong=True)]
    items += [*sample_facts(result), *_fit_facts(result)]
    items.append(_estimates_table(result, result.estimates, "", "Coef."))
    if result.complete_case and words.has_baseline(result):
        items.append(_gain_table(result, result.complete_case))
    if result.first:
        items.append(_estimates_table(result, result.first, "Equations for W", "Coef."))
    if result.margins:
        items.append(_estimates_table(result, result.margins, "Average marginal effects", "dy/dx"))
    for number, (key, test) in enumerate(result.tests.items()):
        line = test_line(words.test_name(result.method, key), test)
        items.append(Paragraph(line, strong=True, attached=number > 0))
        items.append(Paragraph(words.test_meaning(result, key, test), lead="  ", attached=True))
    items += (Paragraph(doubt.text, "Warning: ", strong=True) for doubt in result.warnings or ())
    return items
