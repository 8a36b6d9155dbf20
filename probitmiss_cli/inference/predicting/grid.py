"""Where margins and predictions are taken: the values of --at, and the groups of --over."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product

from ...errors import DataError, UsageError
from ...language.names import Names
from ...outcomes.base import Outcome
from ...phrases import listed, plain_number, quoted, suggestion
from ...request import limits
from ...request.grids import numbers_in, split_at
from ...results.facts import Axis
from ...results.terms import Point
from ...sample.columns.design_matrix import Change, Design, Factor, Spline, variables_in

# Round steps then give a curve from 20 to 50 points.
_MOST_STEPS = 50


@dataclass(frozen=True)
class Grid:
    """The last variable varies fastest, and those of `over` follow those of `at`."""

    # For each variable, its values by the text that names them.
    at: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    over: Mapping[str, Factor] = field(default_factory=dict)

    def changes(self) -> list[dict[str, Change]]:
        combinations = product(*(values.values() for values in self.at.values()))
        return [dict(zip(self.at, map(Change, levels), strict=True)) for levels in combinations]

    @property
    def axes(self) -> dict[str, list[str]]:
        over = {name: list(factor.names) for name, factor in self.over.items()}
        return {name: list(values) for name, values in self.at.items()} | over

    def points(self) -> list[Point]:
        return [tuple(zip(self.axes, texts, strict=True)) for texts in product(*self.axes.values())]

    def described(self, design: Design) -> list[Axis]:
        factors = {**design.factors, **self.over}
        axes: list[Axis] = []
        for name, values in self.axes.items():
            labels = values
            if factor := factors.get(name):
                by_name = dict(zip(factor.names, factor.levels, strict=True))
                labels = [
                    factor.labels.get(by_name.get(value, math.nan), value) for value in values
                ]
            is_factor = name in design.factors or bool(factor and (factor.is_text or factor.labels))
            axes.append({"name": name, "values": values, "labels": labels, "is_factor": is_factor})
        return axes

    def check_size(self, for_each_point: int) -> None:
        count = for_each_point * math.prod(map(len, self.axes.values()))
        if count > limits.GRID and self.axes:
            raise UsageError(
                f"--at and --over ask for {count:,} estimates; the limit is {limits.GRID:,}. Use "
                "fewer values or groups."
            )


def _levels(name: str, factor: Factor, text: str) -> dict[str, float]:
    """Codes, text or labels. One that holds a comma must be the only one."""
    known = factor.levels_by_text()
    items = [text] if text in known else [item.strip().strip("\"'") for item in text.split(",")]
    if not factor.is_text and not all(item in known for item in items):
        items = [plain_number(number) for number in numbers_in(text) or ()] or items
    for item in (item for item in items if item not in known):
        raise DataError(
            f"--at: {name} has no level {quoted(item)} in the rows used. Its levels are "
            f"{listed(factor.names, 12)}."
        )
    return {factor.names[factor.levels.index(known[item])]: known[item] for item in items}


def curve_points(spline: Spline) -> dict[str, float]:
    """Round values, evenly spaced, over the range in which the data are."""
    low, high = Decimal(plain_number(spline.low)), Decimal(plain_number(spline.high))
    least = (high - low) / _MOST_STEPS
    sizes = (Decimal(digit).scaleb(least.adjusted()) for digit in (1, 2, 5, 10))
    step = next(size for size in sizes if size >= least)
    steps = range(math.ceil(low / step), math.floor(high / step) + 1)
    return {plain_number(float(n * step)): float(n * step) for n in steps}


def _require_between(name: str, values: Mapping[str, float], low: float, high: float) -> None:
    for text in (text for text, value in values.items() if not low < value < high):
        upper = f" and below {high:g}" * (high < math.inf)
        raise UsageError(f"--at: {name} must be above {low:g}{upper}, and cannot be {text}.")


def grid_of(design: Design, specs: Sequence[str], outcome: Outcome | None = None) -> Grid:
    """The `outcome` may need further columns, such as an exposure, which can be set too."""
    further = outcome.needs if outcome else ()
    variables = list(dict.fromkeys([*variables_in(design.w + design.x), *further]))
    names, at = Names(variables), dict[str, dict[str, float]]()
    for typed, text in map(split_at, specs):
        if typed not in names:
            if typed in Names(variables_in(omitted.column for omitted in design.omitted)):
                raise UsageError(f"--at cannot set {typed}, which was omitted as collinear.")
            hint = suggestion(typed, variables) or f" They are {listed(variables, 12)}."
            raise UsageError(f"--at sets a covariate of the model, and {typed} is none.{hint}")
        name = variables[names.position(typed)]
        if name in at or name in design.groups:
            raise UsageError(f"{name} is in --at twice, or in --over too. Keep one.")
        if name in design.factors:
            at[name] = _levels(name, design.factors[name], text)
        elif numbers := numbers_in(text):
            at[name] = {plain_number(number): number for number in numbers}
        else:
            raise UsageError(
                f"--at: {name} takes numbers, as in 20,40 or 20(10)80, not {quoted(text)}."
            )
        if outcome and name in further:
            _require_between(name, at[name], *outcome.bounds)
    return Grid(at, design.groups)
