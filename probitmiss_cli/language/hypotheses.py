"""Linear combinations of coefficients and equations between them, as in --lincom and --test.
They are parsed, and never run as Python."""

import math
import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from ..errors import UsageError
from ..phrases import listed, quoted, suggestion
from ..request import limits

# Each coefficient's multiplier, and under "" the constant.
Combination = dict[str, float]
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.#])")
_WRAPPED = re.compile(r"_b\[([^\]]+)\]|`([^`]+)`")
_WORD = re.compile(r"/?[^\s+\-*/=(),]+")


def _plus(left: Combination, right: Combination, factor: float) -> Combination:
    total = Counter(left)
    total.update({name: factor * value for name, value in right.items()})
    return dict(total)


class _Parser:
    """`names` are those of the coefficients. The longest that fits wins over any syntax."""

    def __init__(self, text: str, names: Collection[str], flag: str) -> None:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise UsageError(
                f"{flag} is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters."
            )
        self.text, self.flag, self.at = text, flag, 0
        self.names = sorted(names, key=len, reverse=True)

    def error(self, problem: str) -> UsageError:
        return UsageError(
            f"Cannot read {self.flag} {quoted(self.text)} at character {self.at + 1}: {problem}"
        )

    def next_is(self, symbols: str) -> str:
        self.at = len(self.text) - len(self.text[self.at :].lstrip())
        symbol = self.text[self.at : self.at + 1]
        return symbol if symbol in symbols else ""

    def take(self, symbols: str) -> str:
        symbol = self.next_is(symbols)
        self.at += len(symbol)
        return symbol

    def sum(self, depth: int = 0) -> Combination:
        total = self.product(depth)
        while sign := self.take("+-"):
            total = _plus(total, self.product(depth), 1 if sign == "+" else -1)
        return total

    def product(self, depth: int) -> Combination:
        value = self.factor(depth)
        while operator := self.take("*/"):
            other = self.factor(depth)
            if operator == "*" and set(other) != {""}:
                value, other = other, value
            if set(other) != {""}:
                raise self.error("only a number may multiply or divide a coefficient.")
            if operator == "/" and not other[""]:
                raise self.error("it divides by zero.")
            value = _plus({}, value, other[""] if operator == "*" else 1 / other[""])
        return value

    def _name(self) -> str | None:
        for fold in (str, str.casefold):
            for name in self.names:
                end = self.at + len(name)
                if fold(self.text[self.at : end]) == fold(name) and not re.match(
                    r"[\w.#]", self.text[end:]
                ):
                    self.at = end
                    return name
        return None

    def factor(self, depth: int) -> Combination:
        if depth > limits.NESTING:
            raise self.error(f"it nests deeper than the limit of {limits.NESTING}.")
        self.next_is("")
        if name := self._name():
            return {name: 1.0}
        if sign := self.take("+-"):
            return _plus({}, self.factor(depth + 1), 1 if sign == "+" else -1)
        if self.take("("):
            inner = self.sum(depth + 1)
            if not self.take(")"):
                raise self.error("')' is expected.")
            return inner
        if match := _NUMBER.match(self.text, self.at):
            self.at = match.end()
            return {"": float(match[0])}
        match = _WRAPPED.match(self.text, self.at) or _WORD.match(self.text, self.at)
        if not match:
            raise self.error("a coefficient or a number is expected.")
        if (word := match[match.lastindex or 0].strip()) not in self.names:
            hint = suggestion(word, self.names) or f" They are {listed(sorted(self.names), 12)}."
            raise self.error(f"there is no coefficient {quoted(word)}.{hint}")
        self.at = match.end()
        return {word: 1.0}

    def equation(self) -> list[Combination]:
        """a = b = c is two; a sum alone is set to zero."""
        sides = [self.sum()]
        while self.take("="):
            self.take("=")
            sides.append(self.sum())
        return [_plus(left, right, -1) for left, right in pairwise(sides)] or sides

    def finish(self, found: list[Combination]) -> list[Combination]:
        self.next_is("")
        if self.at < len(self.text):
            raise self.error("an operator is expected.")
        if not all(math.isfinite(value) for each in found for value in each.values()):
            raise self.error("a number is too large.")
        return found


def parse_combination(text: str, names: Collection[str]) -> Combination:
    parser = _Parser(text, names, "--lincom")
    return parser.finish([parser.sum()])[0]


def parse_equations(text: str, names: Collection[str]) -> list[Combination]:
    """Combinations that are all zero. Several are set apart by commas, or as in (a = 0) (b = 1)."""
    parser = _Parser(text, names, "--test")
    bracketed, found = bool(re.match(r"\s*\([^()]*=", text)), []
    while True:
        opened = bracketed and parser.take("(")
        found += parser.equation()
        if opened and not parser.take(")"):
            raise parser.error("')' is expected.")
        if not (parser.take(",") or (bracketed and parser.next_is("("))):
            return parser.finish(found)
