"""Parsing lists of terms in Stata's factor notation."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Literal

from ..errors import UsageError
from ..phrases import quoted
from ..request import limits
from .names import Names

_DELIMITERS = ",#)"
_WORD = re.compile(r"[^\s,#()]+")
_OPERATOR = re.compile(
    r"(?:(?P<plain>[ci])|i?b(?:(?P<base>n|-?\d+)|\((?P<rule>[^()]+)\))|i?(?P<level>-?\d+))\."
)


@dataclass(frozen=True)
class Atom:
    """One variable in a term. `kind` is None where no prefix says how to treat it."""

    variable: str
    kind: Literal["c", "i"] | None = None
    level: str | None = None
    base: str | None = None

    def __str__(self) -> str:
        prefix = self.level or (f"ib{self.base}" if self.base else self.kind)
        return f"{prefix}.{self.variable}" if prefix else self.variable


Term = tuple[Atom, ...]


def variables_of(terms: Iterable[Term]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(atom.variable for term in terms for atom in term))


def parse_terms(texts: Iterable[str], names: Names) -> list[Term]:
    """The terms in each text, in order, with ranges, wildcards and ## expanded."""
    terms: list[Term] = []
    for text in texts:
        terms += _Parser(text, names).whole()
        _check_count(len(terms))
    return terms


def _check_count(count: int) -> None:
    if count > limits.TERMS:
        raise UsageError(f"The model has more than {limits.TERMS:,} terms, which is the limit.")


def _with_default(terms: list[Term], prefix: Atom) -> list[Term]:
    return [
        tuple(atom if atom.kind else replace(prefix, variable=atom.variable) for atom in term)
        for term in terms
    ]


def _product(left: Term, right: Term) -> Term:
    term = left + tuple(atom for atom in right if atom.kind == "c" or atom not in left)
    if len(term) > limits.INTERACTION_ORDER:
        raise UsageError(
            f"An interaction has more than {limits.INTERACTION_ORDER} parts, which is the limit."
        )
    return term


class _Parser:
    def __init__(self, text: str, names: Names) -> None:
        self.text, self.names, self.at = text, names, 0

    def whole(self) -> list[Term]:
        terms = self._list(0)
        if self.at < len(self.text):
            raise self._error("a ')' has no '('")
        return terms

    def _error(self, problem: str) -> UsageError:
        return UsageError(
            f"Cannot read the terms {quoted(self.text)}: {problem} at character {self.at + 1}. "
            "Terms look like educ, i.region, c.age#c.age, area2-area5 or area*."
        )

    def _take(self, token: str) -> bool:
        found = self.text.startswith(token, self.at)
        self.at += len(token) * found
        return found

    def _list(self, depth: int) -> list[Term]:
        if depth > limits.NESTING:
            raise self._error(f"parentheses nest deeper than the limit of {limits.NESTING}")
        terms: list[Term] = []
        while True:
            while self.at < len(self.text) and (self.text[self.at].isspace() or self._peek(",")):
                self.at += 1
            if self.at == len(self.text) or self._peek(")"):
                return terms
            terms += self._interaction(depth)
            _check_count(len(terms))

    def _peek(self, token: str) -> bool:
        return self.text.startswith(token, self.at)

    def _interaction(self, depth: int) -> list[Term]:
        terms = self._operand(depth)
        while self._take("#"):
            with_parts = self._take("#")
            # As in Stata, a bare name in an interaction is a factor.
            left = _with_default(terms, Atom("", "i"))
            right = _with_default(self._operand(depth), Atom("", "i"))
            _check_count(len(left) * len(right))
            products = [_product(a, b) for a in left for b in right]
            terms = list(dict.fromkeys(left + right + products if with_parts else products))
        return terms

    def _operand(self, depth: int) -> list[Term]:
        prefix = Atom("")
        if not self._exact_name() and (match := _OPERATOR.match(self.text, self.at)):
            self.at = match.end()
            base = match["base"] or (match["rule"] and f"({match['rule']})")
            prefix = Atom("", "c" if match["plain"] == "c" else "i", match["level"], base)
        if not self._exact_name() and self._take("("):
            terms = self._list(depth + 1)
            if not self._take(")") or not terms:
                raise self._error("a '(' is empty or not closed")
            return _with_default(terms, prefix)
        return [(replace(prefix, variable=name),) for name in self._variables()]

    def _exact_name(self) -> str | None:
        return self.names.longest_at(self.text, self.at, _DELIMITERS)

    def _variables(self) -> list[str]:
        match = _WORD.match(self.text, self.at)
        word = self._exact_name() or (match and match[0])
        if not word:
            raise self._error("a name is expected")
        self.at += len(word)
        if self._peek("("):
            raise self._error("functions are not supported; make a column for the result")
        if word not in self.names:
            found = self._wildcard(word) if re.search(r"[*?~]", word) else self._range(word)
            if found is not None:
                _check_count(len(found))
                return [self.names.resolve(name) for name in found]
        return [self.names.resolve(word)]

    def _wildcard(self, word: str) -> list[str]:
        pattern = word.replace("[", "[[]").replace("~", "*")
        header = [name for name in self.names.header if name]
        found = [name for name in header if fnmatchcase(name, pattern)] or [
            name for name in header if fnmatchcase(name.casefold(), pattern.casefold())
        ]
        if not found:
            raise UsageError(f"No column matches {quoted(word)}. Check the pattern.")
        return found

    def _range(self, word: str) -> list[str] | None:
        ends = [(word[: m.start()], word[m.end() :]) for m in re.finditer("-", word[:500])]
        known = [(a, b) for a, b in ends if a in self.names and b in self.names]
        partly = [(a, b) for a, b in ends if a and b and (a in self.names or b in self.names)]
        if not partly:
            return None
        first, last = (known or partly)[0]
        start, stop = self.names.position(first), self.names.position(last)
        if start > stop:
            raise UsageError(
                f"The range {quoted(word)} runs backwards: {last} comes before {first} in the file."
            )
        return [name for name in self.names.header[start : stop + 1] if name]


CONSTANT = "_cons"
