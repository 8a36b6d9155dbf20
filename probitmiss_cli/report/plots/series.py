"""The series of a figure, and their names. Nothing here needs matplotlib."""

from collections.abc import Sequence
from dataclasses import replace

from ...results.records import renamed, subset
from ...results.terms import Point
from ..documents.columns import Column, Style, outcome_label


def variable_label(name: str, column: Column, style: Style) -> str:
    return style.renamed.get(name) or column.labels(style).of(name)


def point_label(point: Point, column: Column, style: Style) -> str:
    values = column.labels(style).values
    return ", ".join(
        f"{variable_label(name, column, style)} = {values.get((name, value), value)}"
        for name, value in point
    )


def category_label(category: str, column: Column, style: Style) -> str:
    """A category without a label of its own is named after the outcome, which may have one."""
    value = category.removeprefix(f"{column.result.depvar} = ")
    return category if value == category else f"{outcome_label(column, style)} = {value}"


def of_groups(columns: Sequence[Column], style: Style) -> list[Column]:
    """A legend has room to say what the groups of --by are of."""
    return [
        replace(column, title=f"{variable_label(by['name'], column, style)} = {by['label']}")
        if (by := column.result.details.get("by"))
        else column
        for column in columns
    ]


def _part(column: Column, name: str, is_alone: bool) -> Column:
    title = name if is_alone else ", ".join(filter(None, (column.title, name)))
    return replace(column, title=title or column.title)


def with_crude(columns: Sequence[Column]) -> list[Column]:
    found = []
    for column in columns:
        if column.crude:
            crude = replace(column, estimates=column.crude, baseline=True)
            found.append(_part(crude, "Crude", len(columns) == 1))
        found.append(_part(column, "Adjusted" * bool(column.crude), len(columns) == 1))
    return found


def by_category(columns: Sequence[Column], style: Style) -> list[Column]:
    found = []
    for column in columns:
        for part in column.by_category():
            name = category_label(part.title, column, style) * (part.title != column.title)
            found.append(_part(replace(part, title=column.title), name, len(columns) == 1))
    return found


def by_point(
    columns: Sequence[Column], style: Style, hidden: frozenset[tuple[str, str]] = frozenset()
) -> tuple[list[Column], Style]:
    """A series for each point of --at and --over that has no `hidden` value; and the style with
    the same terms, without their points."""
    found = []
    for column in columns:
        records = column.estimates.records
        for point in dict.fromkeys(r.at for r in records if hidden.isdisjoint(r.at)):
            own = subset(column.estimates, (r.name for r in records if r.at == point))
            own = renamed(own, (replace(record, at=()) for record in own.records))
            name = point_label(point, column, style) or "All" * any(r.at for r in records)
            found.append(_part(replace(column, estimates=own), name, len(columns) == 1))
    terms = style.terms and list(dict.fromkeys(replace(term, at=()) for term in style.terms))
    return found, replace(style, terms=terms)
