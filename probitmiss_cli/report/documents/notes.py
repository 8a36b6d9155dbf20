"""What a paper's table says of its columns, over them and in its note."""

from collections.abc import Iterator, Sequence

from ...phrases import listed
from ..wording import gaps, words
from .columns import Column, Style, all_terms, label_of, outcome_label, predicted
from .footer import Footer
from .outline import factor_of
from .ratios import Ratios


def column_names(columns: Sequence[Column]) -> list[str]:
    """What the note calls them: groups go by their titles, and all else by numbers."""
    titles = [column.title for column in columns]
    if all(words.group(column.result) for column in columns) and len(set(titles)) == len(titles):
        return titles
    return [f"({number})" for number in range(1, len(columns) + 1)]


def _by_column(columns: Sequence[Column], descriptions: Sequence[str]) -> str:
    return words.by_column(descriptions, column_names(columns))


def _event(column: Column) -> str:
    """What the outcome must be for a positive coefficient to make it likelier."""
    result = column.result
    if categories := result.details.get("categories"):
        return " < ".join(categories.values()) * (words.command(result).kind == "ordered")
    has_event = words.command(result).kind in ("binary", "count")
    return str(result.sample.get("event", "")) if has_event else ""


def what_differs(columns: Sequence[Column], style: Style) -> tuple[list[list[str]], str]:
    """Header rows for the model, outcome and event where they differ, and words for the rest."""
    aspects = {
        "Model": [words.model_name(column.result) for column in columns],
        "Outcome": [outcome_label(column, style) for column in columns],
        "Event": [_event(column) for column in columns],
    }
    rows, sentences = [], []
    for name, values in aspects.items():
        is_order = name == "Event" and any(
            words.command(c.result).kind == "ordered" for c in columns
        )
        differs = len(set(values) - {""}) > 1 or (name == "Event" and len(set(values)) > 1)
        if is_order:
            sentences.append(
                f"{'Order or event' if differs else 'Order'}: {_by_column(columns, values)}."
            )
        elif differs:
            rows += [[name, *values]] if values != [column.title for column in columns] else []
        elif values[0]:
            sentences.append(f"{name}: {values[0]}.")
    return rows, " ".join(sentences)


def _bases(columns: Sequence[Column], style: Style) -> Iterator[str]:
    """Of the factors that the table shows, but not under a heading with their base."""
    bases = [column.result.sample.get("base_levels", {}) for column in columns]
    records = style.terms or all_terms(columns)
    labels = [column.labels(style) for column in columns]
    shown = {
        part.variable
        for record in records
        for part in record.parts
        if part.level is not None and not any(own.is_plain(part) for own in labels)
    } - set(map(factor_of, records))
    for name in dict.fromkeys(name for each in bases for name in each):
        if name in shown:
            levels = [str(each.get(name, "")) for each in bases]
            own = next(own for own, each in zip(labels, bases, strict=True) if name in each)
            label = style.renamed.get(name) or own.of(name)
            one = len(set(levels) - {""}) == 1
            yield f"{label}: {max(levels) if one else _by_column(columns, levels)}"


def _knots(columns: Sequence[Column], style: Style) -> Iterator[str]:
    """Of the splines that the table shows."""
    parts = (part for record in style.terms or all_terms(columns) for part in record.parts)
    for name in dict.fromkeys(part.variable for part in parts if part.spline):
        places = [words.knots(column.result).get(name, "") for column in columns]
        text = max(places) if len(set(places) - {""}) == 1 else _by_column(columns, places)
        label = columns[places.index(max(places))].labels(style).of(name)
        yield f"Restricted cubic spline in {label}, with knots at {text}."


def _of_ratios(columns: Sequence[Column], style: Style) -> Iterator[str]:
    ratios = [f"{c.estimates.noun}s" if isinstance(c.estimates, Ratios) else "" for c in columns]
    if any(ratios):
        yield (
            f"{_by_column(columns, ratios)}, with {style.level:g}% confidence intervals (CI) in "
            f"parentheses{'' if all(ratios) else '; coefficients elsewhere'}."
        )
        records = (record for record in style.terms or all_terms(columns) if record.is_auxiliary)
        if others := listed(label_of(record, columns, style) for record in records):
            yield f"Not ratios: {others}."


def _of_crude(columns: Sequence[Column], style: Style) -> Iterator[str]:
    if results := [c.result for c in columns if c.crude or style.block == "crude"]:
        yield "A crude estimate is from a model of that variable alone."
        if style.block != "crude":
            yield "An adjusted one is from the model with all its terms."
        by_likelihood = (r for r in results if not r.imputation and r.method != "complete")
        if any(words.has_w(result) and result.n_complete < result.n for result in by_likelihood):
            yield "Each crude model uses the rows that have its variable."


def _of_errors(columns: Sequence[Column], style: Style) -> str:
    variances = _by_column(columns, [words.variance_type(c.result, c.baseline) for c in columns])
    ratios = [isinstance(column.estimates, Ratios) for column in columns]
    if all(ratios):
        return f"Standard errors are {variances}."
    if style.intervals:
        return (
            f"{style.level:g}% confidence intervals in brackets. Standard errors are {variances}."
        )
    return f"Standard errors, in parentheses{' for coefficients' * any(ratios)}, are {variances}."


def _warnings(columns: Sequence[Column], footer: Footer) -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for name, column in zip(column_names(columns), columns, strict=True):
        for doubt in () if column.baseline else column.result.warnings or ():
            found.setdefault(doubt.text, []).append(name)
    for text, where in found.items():
        yield f"Warning{f' on {listed(where, 99)}' * (len(where) < len(columns))}: {text}"
    yield from (f"Warning: {doubt.text}" for doubt in footer.doubts())


def sentences(columns: Sequence[Column], style: Style, footer: Footer) -> Iterator[str]:
    yield from _of_ratios(columns, style)
    yield from _of_crude(columns, style)
    settings = {"exposure": "Exposure", "offset": "Offset"}
    if style.block not in ("margins", "predictions"):
        settings["base"] = "Base outcome"
    else:
        what = _by_column(columns, [f"the {predicted(column, style)}" for column in columns])
        yield f"{'Effects are on' if style.block == 'margins' else 'Predictions are of'} {what}."
    for key, name in settings.items():
        if any(values := [c.result.details.get("settings", {}).get(key, "") for c in columns]):
            yield f"{name}: {_by_column(columns, values)}."
    if bases := list(_bases(columns, style)):
        yield f"Base {'levels' if len(bases) > 1 else 'level'}, {'; '.join(bases)}."
    yield from _knots(columns, style)
    if any(omitted := [listed(c.result.sample.get("omitted", ())) for c in columns]):
        yield f"Omitted from the model: {_by_column(columns, omitted)}."
    baselines = [column.baseline and not words.method(column.result).baseline for column in columns]
    yield from gaps.handling([c.result for c in columns], baselines, column_names(columns))
    yield _of_errors(columns, style)
    weights = [c.result.sample.get("pweight") or c.result.sample.get("fweight") for c in columns]
    if any(weights):
        yield f"Weighted {_by_column(columns, [f'by {name}' if name else '' for name in weights])}."
    yield from words.removed_rows([column.result for column in columns])
    if style.ratios:
        where = ", in brackets," * style.beside
        yield f"The s.e. ratio{where} divides by the complete-case standard error."
    if kinds := {"chi-squared" if test.f_statistic is None else "F" for test in footer.tests}:
        yield f"Tests show the {' or '.join(sorted(kinds))} statistic and its degrees of freedom."
    if style.stars:
        yield ", ".join(f"{'*' * n} p < {cut:g}" for n, cut in enumerate(style.stars, 1)) + "."
    if style.warns:
        yield from _warnings(columns, footer)
