"""What reports call terms, and the points at which margins and predictions are taken."""

from collections import Counter
from collections.abc import Mapping

from ...results.records import Estimates, Result, renamed, subset
from ...results.terms import CONSTANT, Point, TermPart, TermRecord

_PARAMETERS = {CONSTANT: "Constant", "_missing": "Missing indicator"}
_POWERS = {1: "", 2: " squared", 3: " cubed"}
# A base level, and the level that the variable's name alone then stands for.
_YES_AFTER = {"0": "1", "no": "yes", "false": "true"}


def raised(name: str, power: int) -> str:
    return name + _POWERS.get(power, f" to the power {power}")


class Labels:
    """With value labels; with the file's variable labels too if `long`."""

    def __init__(self, result: Result, long: bool = False, paper: bool = False) -> None:
        self.known = {**(_PARAMETERS if paper else {}), **result.labels}
        self.known |= result.variable_labels if long else {}
        self.result, self.paper = result, paper
        self.has_categories = "categories" in result.details
        self.values = {
            (axis["name"], value): label
            for axis in result.details.get("grid", ())
            for value, label in zip(axis["values"], axis["labels"], strict=True)
        }

    def of(self, name: str) -> str:
        """Of a variable, or of a term without its equation and its point."""
        return self.known.get(name, name)

    def of_point(self, point: Point, renamed: Mapping[str, str] | None = None) -> list[str]:
        return [
            f"{(renamed or {}).get(name) or self.of(name)} = {self.values.get((name, at), at)}"
            for name, at in point
        ]

    def _count_of_levels(self, variable: str) -> int:
        """A result labels every level of a factor, whether or not it has a term. 0 if unknown."""
        labels = self.result.variable_labels
        start = f"{labels.get(variable, variable)}: "
        return sum(
            name.endswith(f".{variable}") and label.startswith(start) and " × " not in label
            for name, label in labels.items()
        )

    def is_plain(self, part: TermPart) -> bool:
        """Whether the level is the 'yes' of two, so that its variable's name says it all."""
        base = self.result.sample.get("base_levels", {}).get(part.variable)
        if base is None or "summary" in self.result.details:
            return False
        text = (part.label or part.level or "").casefold()
        is_yes = text in (_YES_AFTER.get(base.casefold()), part.variable.casefold())
        return is_yes and text != base.casefold() and self._count_of_levels(part.variable) <= 2

    def reference(self, variable: str) -> str | None:
        """What the levels of a factor are compared with, if anything."""
        base = self.result.sample.get("base_levels", {}).get(variable)
        records = self.result.estimates.records
        levels = {r.parts[0].level for r in records if r.variables == (variable,)} - {None}
        omitted = sum(n.endswith(f".{variable}") for n in self.result.sample.get("omitted", ()))
        # Terms such as 2.region leave more levels than the base without a coefficient.
        is_partial = 0 < len(levels) < self._count_of_levels(variable) - 1 - omitted
        return "All other levels" if is_partial else base

    def _of_part(self, part: TermPart, renamed: Mapping[str, str]) -> str:
        name = renamed.get(part.variable) or self.of(part.variable)
        if part.spline:
            return f"{name} (spline {part.spline})"
        if part.level is None or self.is_plain(part):
            return name
        return f"{name}: {part.label or part.level}"

    def _of_stem(self, record: TermRecord, renamed: Mapping[str, str]) -> str:
        if not (self.paper and record.parts):
            return self.of(record.stem)
        return " × ".join(
            raised(self._of_part(part, renamed), power)
            for part, power in Counter(record.parts).items()
        )

    def of_term(self, record: TermRecord, renamed: Mapping[str, str] | None = None) -> str:
        """`renamed` holds the user's own words for any variables."""
        parts = (self._of_stem(record, renamed or {}), ", ".join(self.of_point(record.at, renamed)))
        prefix = f"{record.equation}:" if record.equation else ""
        return prefix + " at ".join(filter(None, parts))


def category_name(outcome: str, code: str, label: str) -> str:
    """A bare code would not say what it is of."""
    return f"{outcome} = {code}" if label == code else label


def by_category(result: Result, averages: Estimates) -> dict[str, Estimates]:
    """Margins or predictions for each category of an outcome, without their equations. Any
    other outcome has the one category ''."""
    found = {}
    for name, label in result.details.get("categories", {}).items():
        if own := [record for record in averages.records if record.equation == name]:
            found[category_name(result.depvar, name, label)] = renamed(
                subset(averages, (record.name for record in own)),
                (record.within("") for record in own),
            )
    return found or {"": averages}
