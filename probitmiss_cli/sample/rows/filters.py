"""Evaluating a parsed expression. NaN is a gap, or a truth that cannot be told. Infinity marks
a value that is undefined though its inputs are seen."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial, reduce
from typing import Any

import numpy as np

from ...errors import DataError, UsageError
from ...language.expressions import ACROSS_COLUMNS, COMPARISONS, SUMMARIES, Node, asks_for_gaps
from ...numerics.arrays import Array
from ...phrases import plain_number, quoted, suggestion
from ...readers.table import Column, Table
from ...readers.values.buffers import number_array, view
from ...readers.values.codes import as_number
from ...readers.values.dates import days_of
from . import egen


def _as_float(values: Array) -> Array:
    """The short decimal that each value prints as in single precision: 0.1, not 0.100000001."""
    single = np.asarray(values, dtype=np.float32)
    printed = view(number_array(single.ravel()).cast("string").cast("float64"), np.float64)
    return np.where(single == np.floor(single), single, printed.reshape(single.shape))


def _ratio(unit: float) -> tuple[float, float]:
    """What was meant: 1 and 10 for 0.1, and 1 and 12 for 1/12."""
    if not 1e-22 < unit < 1e22:
        return unit, 1.0
    simple = Fraction(unit).limit_denominator(1000)
    meant = simple if float(simple) == unit else Fraction(str(unit))
    return float(meant.numerator), float(meant.denominator)


def _rounded(value: Array, unit: Array | float = 1.0) -> Array:
    """Halves go up, as in Stata. Dividing last gives the number that one would type: 3 / 10 is
    0.3, which 3 * 0.1 is not."""
    above, below = np.vectorize(_ratio, otypes="dd")(np.abs(unit))
    steps = np.floor(value * below / above)
    steps = steps + (value >= (steps + 0.5) * above / below)
    return np.where((np.abs(steps) >= 2.0**52) & (above > 0), value, steps * above / below)


_NUMPY: dict[str, Callable[..., Any]] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "<": np.less,
    ">": np.greater,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "int": np.trunc,
    "float": _as_float,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "round": _rounded,
    **{name: getattr(np, name) for name in ("abs", "ceil", "exp", "floor", "log", "mod", "sqrt")},
}
_EQUALITIES = ("==", "!=")
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}


def _evaluated(tree: Node, evaluator: "_Evaluator", flag: str) -> Column:
    try:
        with np.errstate(all="ignore"):
            column = evaluator.text(tree) if evaluator.generates else None
            column = column or Column(evaluator.number(tree))
    except UsageError as error:
        raise UsageError(f"In {flag}, {error}") from None
    return replace(column, values=np.broadcast_to(column.values, evaluator.table.n_rows))


def evaluate_filter(tree: Node, table: Table, flag: str = "--if") -> Array:
    """What is undefined cannot be told."""
    return _evaluated(tree, _Evaluator(table, generates=False), flag).values


def evaluate_column(tree: Node, table: Table, flag: str) -> Column:
    """For --gen, in which a gap in any input is a gap in the result."""
    return _evaluated(tree, _Evaluator(table, generates=True), flag)


def before_imputation(table: Table) -> Table:
    return replace(table, columns={**table.columns, **table.original}, original={})


def _spoilt(result: Array, arguments: Sequence[Array]) -> Array:
    """The result, but a gap or undefined where an argument is."""
    gaps, undefined = (reduce(np.logical_or, map(test, arguments)) for test in (np.isnan, np.isinf))
    return np.where(undefined, np.inf, np.where(gaps, np.nan, result))


def _apply(name: str, *arguments: Array) -> Array:
    result = np.asarray(_NUMPY[name](*arguments), dtype=float)
    return _spoilt(np.where(np.isfinite(result), result, np.inf), arguments)


def _logical(operator: str, left: Array, right: Array) -> Array:
    """One side can decide alone, so `missing(x) | x > 5` keeps the rows where x is missing."""
    unknown = np.isnan(left) | np.isnan(right)
    if operator == "&":
        return np.where((left == 0) | (right == 0), 0.0, np.where(unknown, np.nan, 1.0))
    return np.where((np.abs(left) > 0) | (np.abs(right) > 0), 1.0, np.where(unknown, np.nan, 0.0))


def _is_literal(node: Node) -> bool:
    return node.kind in ("number", "text", "dot") or (
        node.kind == "negate" and _is_literal(node.children[0])
    )


def _numbers(column: Column) -> Array | None:
    """The column as numbers, which text has if it is all digits or all dates."""
    if column.categories is None:
        return _as_float(column.values) if column.single_precision else column.values
    used = np.unique(column.values[~np.isnan(column.values)]).astype(int).tolist()
    texts = [column.categories[position] for position in used]
    numbers = days_of(texts) if column.dated else list(map(as_number, texts))
    if numbers is None or None in numbers:
        return None
    known: dict[int, Any] = dict(zip(used, numbers, strict=True))
    return column.recoded(known.get(i, np.nan) for i in range(len(column.categories)))


def _compare_dates(operator: str, name: str, column: Column, text: str) -> Array | None:
    """None if the dates are text that can only be matched letter for letter."""
    days, day = _numbers(column), days_of([text])
    if days is not None and day is not None:
        return _apply(operator, days, np.array(day[0]))
    if column.categories is not None and operator in _EQUALITIES and text in column.categories:
        return None
    unclear = f"the dates in {name} have" if day else f"{quoted(text)} has"
    raise UsageError(f'{unclear} no certain day, month and year. Write dates as "2020-01-31".')


def _compare_categories(operator: str, name: str, column: Column, text: str) -> Array:
    categories = column.categories or ()
    if text not in categories and (labelled := column.labelled(text)):
        return _compare_codes(operator, column, labelled)
    if column.ranked and operator not in _EQUALITIES:
        if text not in categories:
            raise UsageError(
                f"{quoted(text)} has no place in the order of {name}."
                + (suggestion(text, categories) or " Compare it with one of its categories.")
            )
        return _apply(operator, column.values, np.array(float(categories.index(text))))
    signs = column.recoded((category > text) - (category < text) for category in categories)
    return _apply(operator, signs, np.array(0.0))


def _compare_codes(operator: str, column: Column, codes: list[float]) -> Array:
    values = np.where(np.isin(column.values, codes), codes[0], column.values)
    return _apply(operator, values, np.array(codes[0]))


def _compare_with_text(operator: str, name: str, column: Column, text: str) -> Array:
    if column.dated and (truth := _compare_dates(operator, name, column, text)) is not None:
        return truth
    if column.categories is not None:
        return _compare_categories(operator, name, column, text)
    if codes := column.labelled(text):
        return _compare_codes(operator, column, codes)
    if column.from_text and (number := as_number(text)) is not None:
        if operator in _EQUALITIES or text != plain_number(number):
            return _apply(operator, column.values, np.array(number))
        return _compare_categories(operator, name, column.as_text(), text)
    if np.isnan(column.values).all():
        return column.values
    raise UsageError(
        f"{name} holds numbers and none is labelled {quoted(text)}."
        + (suggestion(text, column.value_labels.values()) or " Compare it with a number.")
    )


class _Evaluator:
    def __init__(self, table: Table, generates: bool) -> None:
        self.table, self.generates = table, generates

    def column(self, node: Node) -> Column | None:
        return self.table.columns[node.text] if node.kind == "column" else None

    def text(self, node: Node) -> Column | None:
        """None for what is not text. A branch of a cond() may be a gap instead."""
        if node.kind == "text":
            return Column(np.array(0.0 if node.text else np.nan), (node.text,))
        if node.kind != "cond":
            column = self.column(node)
            return column if column and column.categories is not None else None
        branches = [self.text(child) for child in node.children[1:]]
        if not all(
            b or c.kind == "dot" for b, c in zip(branches, node.children[1:], strict=True)
        ) or not any(branches):
            return None
        texts = sorted({text for b in branches if b for text in b.categories or () if text})
        position = {text: i for i, text in enumerate(texts)}
        chosen = (
            b.recoded(position.get(text, np.nan) for text in b.categories or ())
            if b
            else np.array(np.nan)
            for b in branches
        )
        return Column(self.choose(node.children[0], *chosen), tuple(texts))

    def choose(
        self, condition: Node, if_true: Array, if_false: Array, if_gap: Array | None = None
    ) -> Array:
        truth = self.number(condition)
        if if_gap is None:
            if_gap = np.array(np.nan)
        elif self.table.original:
            truth = np.where(self.missing(condition) == 1, np.nan, truth)
        return np.select(
            [np.isinf(truth), np.isnan(truth), truth != 0], [np.inf, if_gap, if_true], if_false
        )

    def logical(self, node: Node, operator: str, left: Array, right: Array) -> Array:
        """In a new column, a side that decides alone would make its gaps depend on its value."""
        truth = _logical(operator, left, right)
        if not self.generates:
            return truth
        if asks_for_gaps(node):
            return np.where(np.isinf(left) | np.isinf(right), np.inf, truth)
        return _spoilt(truth, [left, right])

    def number(self, node: Node) -> Array:
        values = self._number(node)
        return values if self.generates else np.where(np.isinf(values), np.nan, values)

    def _number(self, node: Node) -> Array:
        kind, children = node.kind, node.children
        column = self.column(node)
        values = _numbers(column) if column else None
        if values is not None:
            return values
        if kind == "text" or column:
            raise UsageError(
                f"{quoted(node.text)} is text where a number is needed. "
                'Compare a text column with text in quotes, as in region == "south".'
            )
        if kind in ("number", "dot"):
            return np.array(np.nan if kind == "dot" else float(node.text))
        if kind == "cond":
            return self.choose(children[0], *map(self.number, children[1:]))
        if kind == "_n":
            return np.arange(1.0, self.table.n_rows + 1)
        if kind == "_N":
            return np.array(float(self.table.n_rows))
        if kind in ACROSS_COLUMNS:
            return egen.across_columns(kind, list(map(self.number, children)))
        if kind in SUMMARIES:
            return self.summary(node)
        if kind == "cut":
            return egen.cut(self.number(children[0]), list(map(self.number, children[1:])))
        if kind == "chain":
            return self.chain(node)
        if kind == "not":
            return _apply("==", self.number(children[0]), np.array(0.0))
        if kind == "missing":
            return reduce(np.maximum, map(self.missing, children))
        if kind == "inlist":
            matches = (self.compare("==", children[0], other) for other in children[1:])
            return reduce(lambda left, right: self.logical(node, "|", left, right), matches)
        if kind == "inrange":
            value, low, high = children
            # A dot is an open end, and no question about gaps.
            is_open = low.kind == "dot"
            above = (
                _apply("!=", self.empty(value), np.array(1.0))
                if is_open
                else self.compare(">=", value, low)
            )
            return self.logical(node, "&", above, self.compare("<=", value, high))
        return _apply(kind, *map(self.number, children))

    def summary(self, node: Node) -> Array:
        # It is the same in a filter as in a new column.
        inner = _Evaluator(self.table, generates=True)
        groups = (
            inner.text(g) or Column(inner.number(g)) for g in node.children[SUMMARIES[node.kind] :]
        )
        first = np.zeros(()) if node.kind == "group" else inner.number(node.children[0])
        values, *keys = (
            np.broadcast_to(each, self.table.n_rows)
            for each in (first, *(group.values for group in groups))
        )
        if (undefined := np.isinf([values, *keys]).any(axis=0)).any():
            raise DataError(
                f"{node.kind}() takes all rows, whatever the filters, and meets an undefined value "
                f"in row {undefined.argmax() + 1}. Make that a gap, as in cond(x > 0, ln(x), .)."
            )
        if node.kind == "group":
            return egen.combination(keys)
        if node.kind == "xtile":
            return egen.xtile(values, self.number(node.children[1]), keys)
        return egen.summary(node.kind, values, keys)

    def chain(self, node: Node) -> Array:
        if node.operators[0] in COMPARISONS:
            return self.compare(node.operators[0], node.children[0], node.children[1])
        value = self.number(node.children[0])
        for operator, child in zip(node.operators, node.children[1:], strict=True):
            combine = partial(self.logical, node) if operator in "&|" else _apply
            value = combine(operator, value, self.number(child))
        return value

    def missing(self, node: Node) -> Array:
        """Whether a value was missing in the file, even if it has since been imputed."""
        if self.table.original:
            return _Evaluator(before_imputation(self.table), self.generates).empty(node)
        return self.empty(node)

    def empty(self, node: Node) -> Array:
        column = self.column(node)
        values = column.values if column else self.number(node)
        return np.where(np.isinf(values), np.inf, np.isnan(values))

    def compare(self, operator: str, left: Node, right: Node) -> Array:
        if _is_literal(left) and not _is_literal(right):
            operator, left, right = _MIRRORED.get(operator, operator), right, left
        if right.kind == "text" and not right.text:
            # In Stata a missing text is "", which sorts before every other.
            return _apply(operator, 1 - self.missing(left), np.array(0.0))
        if right.kind == "dot":
            # In Stata a missing value is larger than every number, and equal to itself.
            return _apply(operator, self.missing(left), np.array(1.0))
        column, other = self.column(left), self.column(right)
        if column and right.kind == "text":
            return _compare_with_text(operator, left.text, column, right.text)
        if column and other and column.categories and other.categories and not column.dated:
            rank = {t: i for i, t in enumerate(sorted({*column.categories, *other.categories}))}
            ranks = (c.recoded(rank[text] for text in c.categories or ()) for c in (column, other))
            return _apply(operator, *ranks)
        return _apply(operator, self.number(left), self.number(right))
