"""Evaluating a parsed --if. A truth value is 1, 0 or NaN, which stands for 'cannot be told'."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ..errors import UsageError
from ..language.expressions import COMPARISONS, Node
from ..numerics.arrays import Array
from ..phrases import quoted, suggestion
from ..readers.table import Column, Table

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
    **{name: getattr(np, name) for name in ("abs", "ceil", "exp", "floor", "log", "mod", "sqrt")},
}
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}


def evaluate_filter(tree: Node, table: Table) -> Array:
    with np.errstate(all="ignore"):
        return np.broadcast_to(_Evaluator(table).number(tree), table.n_rows)


def _apply(name: str, *arguments: Array) -> Array:
    result = np.asarray(_NUMPY[name](*arguments), dtype=float)
    undefined = reduce(np.logical_or, map(np.isnan, arguments), ~np.isfinite(result))
    return np.where(undefined, np.nan, result)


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


class _Evaluator:
    def __init__(self, table: Table) -> None:
        self.table = table

    def column(self, node: Node) -> Column | None:
        return self.table.columns[node.text] if node.kind == "column" else None

    def number(self, node: Node) -> Array:
        kind, children = node.kind, node.children
        column = self.column(node)
        if kind == "text" or (column and column.categories is not None):
            raise UsageError(
                f"In --if, {quoted(node.text)} is text where a number is needed. "
                'Compare a text column with text in quotes, as in region == "south".'
            )
        if column:
            return column.values
        if kind in ("number", "dot"):
            return np.array(np.nan if kind == "dot" else float(node.text))
        if kind == "row":
            return np.arange(1.0, self.table.n_rows + 1)
        if kind == "chain":
            return self.chain(node)
        if kind == "not":
            return _apply("==", self.number(children[0]), np.array(0.0))
        if kind == "missing":
            return reduce(np.maximum, map(self.missing, children))
        if kind == "inlist":
            matches = (self.compare("==", children[0], other) for other in children[1:])
            return reduce(lambda left, right: _logical("|", left, right), matches)
        if kind == "inrange":
            value, low, high = children
            above = self.compare(*(("!=", value, low) if low.kind == "dot" else (">=", value, low)))
            return _logical("&", above, self.compare("<=", value, high))
        return _apply(kind, *map(self.number, children))

    def chain(self, node: Node) -> Array:
        if node.operators[0] in COMPARISONS:
            return self.compare(node.operators[0], node.children[0], node.children[1])
        value = self.number(node.children[0])
        for operator, child in zip(node.operators, node.children[1:], strict=True):
            combine = _logical if operator in "&|" else _apply
            value = combine(operator, value, self.number(child))
        return value

    def missing(self, node: Node) -> Array:
        column = self.column(node)
        return np.asarray(np.isnan(column.values if column else self.number(node)), dtype=float)

    def compare(self, operator: str, left: Node, right: Node) -> Array:
        if _is_literal(left) and not _is_literal(right):
            operator, left, right = _MIRRORED.get(operator, operator), right, left
        if right.kind == "dot" or (right.kind == "text" and not right.text):
            # In Stata a missing value is larger than every number, and equal to itself.
            return _apply(operator, self.missing(left), np.array(1.0))
        column, other = self.column(left), self.column(right)
        if column and right.kind == "text":
            return self.compare_with_text(operator, left.text, column, right.text)
        if column and other and column.categories is not None and other.categories is not None:
            rank = {t: i for i, t in enumerate(sorted({*column.categories, *other.categories}))}
            ranks = (c.recoded(rank[text] for text in c.categories or ()) for c in (column, other))
            return _apply(operator, *ranks)
        limit = self.number(right)
        if column and _is_literal(right):
            limit = np.array(column.stored(float(limit)))
        return _apply(operator, self.number(left), limit)

    def compare_with_text(self, operator: str, name: str, column: Column, text: str) -> Array:
        if column.categories is not None:
            signs = column.recoded((c > text) - (c < text) for c in column.categories)
            return _apply(operator, signs, np.array(0.0))
        codes = [value for value, label in column.value_labels.items() if label == text]
        if not codes and np.isnan(column.values).all():
            return column.values
        if not codes:
            raise UsageError(
                f"In --if, {name} holds numbers and none is labelled {quoted(text)}."
                + (suggestion(text, column.value_labels.values()) or " Compare it with a number.")
            )
        values = np.where(np.isin(column.values, codes), codes[0], column.values)
        return _apply(operator, values, np.array(codes[0]))
