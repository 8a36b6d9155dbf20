"""Parsing --if, --gen and --in. An expression becomes a tree, and is never run as Python."""

import re
from dataclasses import dataclass

from ..errors import UsageError
from ..phrases import listed, quoted
from ..request import limits
from .names import Names
from .terms import parse_terms

COMPARISONS = ("==", "!=", "<=", ">=", "<", ">")
_PRECEDENCE = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3), "+": 4, "-": 4, "*": 5, "/": 5}
_UNARY, _POWER = 6, 7
_SPELLINGS = {"~=": "!=", "~": "!", "&&": "&", "||": "|"}
ACROSS_COLUMNS = ("rowmean", "rowtotal")
# The functions of a whole column, each with the position at which its groups start.
SUMMARIES = {"mean": 1, "sd": 1, "std": 1, "xtile": 2, "group": 0}
# The fewest and most arguments of each function.
_FUNCTIONS = {
    "missing": (1, 1000),
    "mi": (1, 1000),
    "inlist": (2, 1000),
    "inrange": (3, 3),
    "mod": (2, 2),
    "cond": (3, 4),
    "round": (1, 2),
    "cut": (3, 1000),
    **{name: (max(fewest, 1), 1000) for name, fewest in SUMMARIES.items()},
    **dict.fromkeys(("min", "max"), (2, 1000)),
    **dict.fromkeys(("abs", "ceil", "exp", "float", "floor", "int", "ln", "log", "sqrt"), (1, 1)),
}
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    |(?P<name>\w[\w.]*)|`(?P<quoted_name>[^`]+)`|"(?P<text>[^"]*)"|'(?P<single>[^']*)'
    |(?P<dot>\.[a-z]?(?!\w))|(?P<symbol>[=!~<>]=|&&|\|\||[-+*/^<>&|!~(),])|(?P<end>\Z))""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Node:
    """`kind` is number, text, dot, column, _n, _N, a function's name, or chain.

    A chain applies `operators` from left to right, so a long sum needs no deep recursion.
    """

    kind: str
    text: str = ""
    children: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()


def parse_filter(text: str, names: Names, flag: str = "--if") -> Node:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise UsageError(
            f"{flag} is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters. "
            "Use inlist(), or make an indicator column."
        )
    parser = _Parser(text, names, flag)
    tree = parser.expression(0, 0)
    if parser.kind != "end":
        raise parser.error("an operator such as & or | is expected")
    _record(tree, names, flag)
    return tree


def parse_definition(text: str, names: Names) -> tuple[str, Node]:
    """`name = expression`. From here on, `names` knows the new column."""
    match = re.fullmatch(r"\s*([^\W\d]\w*)\s*=(?!=)(.*)", text, re.DOTALL)
    if not match:
        raise UsageError(f"--gen {quoted(text)} is not of the form 'lw = ln(wage)'.")
    tree = parse_filter(match[2].strip(), names, "--gen")
    names.add(match[1])
    return match[1], tree


def columns_in(node: Node) -> list[str]:
    own = [node.text] * (node.kind == "column")
    return own + [name for child in node.children for name in columns_in(child)]


def asks_for_gaps(node: Node) -> bool:
    """Whether an expression says itself what a missing value is to give."""
    return (
        node.kind in ("missing", "dot")
        or (node.kind, node.text) == ("text", "")
        or (node.kind, len(node.children)) == ("cond", 4)
        or any(map(asks_for_gaps, node.children))
    )


def _record(node: Node, names: Names, flag: str) -> None:
    """Tell `names` which columns the filter reads, and which texts it looks for in them."""
    if node.kind == "column" and node.text in names.used:
        names.filtered.add(node.text)
    if node.kind == "inlist" or node.operators in (("==",), ("!=",)):
        columns = [child.text for child in node.children if child.kind == "column"]
        texts = [child.text for child in node.children if child.kind == "text" and child.text]
        names.sought += [
            (flag, column, text) for column in columns[:1] if column in names.used for text in texts
        ]
    for child in node.children:
        _record(child, names, flag)


def compared_with_text(node: Node) -> set[str]:
    """With the columns that name groups, which need not be numbers either."""
    has_text = node.kind != "cond" and any(child.kind == "text" for child in node.children)
    own = {child.text for child in node.children if has_text and child.kind == "column"}
    groups = node.children[SUMMARIES[node.kind] :] if node.kind in SUMMARIES else ()
    own |= {group.text for group in groups if group.kind == "column"}
    return own.union(*map(compared_with_text, node.children))


def over_all_rows(node: Node) -> list[str]:
    """The parts of an expression that one row alone cannot answer."""
    own = [node.kind] * (node.kind in ("_n", "_N")) + [f"{node.kind}()"] * (node.kind in SUMMARIES)
    return own + [part for child in node.children for part in over_all_rows(child)]


class _Parser:
    def __init__(self, text: str, names: Names, flag: str) -> None:
        self.source, self.names, self.flag, self.end = text, names, flag, 0
        self.advance()

    def advance(self) -> None:
        self.start = len(self.source) - len(self.source[self.end :].lstrip())
        match = _TOKEN.match(self.source, self.end)
        if match is None:
            character = self.source[self.start]
            hints = {"=": "write == to compare", '"': "a quote is not closed"}
            raise self.error(hints.get(character, f"{character!r} is not expected"))
        self.kind, self.end = str(match.lastgroup), match.end()
        self.token = match[self.kind]
        if self.kind == "symbol":
            self.token = _SPELLINGS.get(self.token, self.token)

    def error(self, problem: str) -> UsageError:
        return UsageError(
            f"Cannot read {self.flag} {quoted(self.source)} at character {self.start + 1}: "
            f"{problem}."
        )

    def take(self, symbol: str) -> bool:
        found = self.kind == "symbol" and self.token == symbol
        if found:
            self.advance()
        return found

    def precedence(self) -> int:
        if self.kind != "symbol":
            return 0
        return _POWER if self.token == "^" else _PRECEDENCE.get(self.token, 0)

    def expression(self, above: int, depth: int) -> Node:
        """Operands joined by operators that bind tighter than `above`."""
        if depth > limits.NESTING:
            raise self.error(f"it nests deeper than the limit of {limits.NESTING}")
        tree = self.operand(depth)
        while (level := self.precedence()) > above:
            operands, operators = [tree], []
            while self.precedence() == level:
                operators.append(self.token)
                self.advance()
                operands.append(self.expression(level, depth + 1))
            if len(operators) > 1 and operators[0] in COMPARISONS:
                raise self.error("comparisons do not chain; write a < x & x < b")
            tree = Node("chain", children=tuple(operands), operators=tuple(operators))
        return tree

    def operand(self, depth: int) -> Node:
        for symbol, kind, binding in (("!", "not", _POWER), ("-", "negate", _UNARY)):
            if self.take(symbol):
                return Node(kind, children=(self.expression(binding, depth + 1),))
        if self.take("("):
            tree = self.expression(0, depth + 1)
            self.close()
            return tree
        kind, token = self.kind, self.token
        if kind in ("symbol", "end"):
            raise self.error("a column, number or text is expected")
        if kind == "dot" and token != ".":
            raise self.error("all of .a to .z are read as plain missing; use missing(x)")
        self.advance()
        if (
            kind == "name"
            and token in ACROSS_COLUMNS
            and (self.kind, self.token) == ("symbol", "(")
        ):
            return Node(token, children=self.columns(token))
        if kind == "name" and self.take("("):
            return self.call(token, depth)
        if token in ("_n", "_N") and token not in self.names:
            return Node(token)
        if kind in ("name", "quoted_name"):
            return Node("column", self.names.resolve(token))
        return Node("text" if kind == "single" else kind, token)

    def columns(self, function: str) -> tuple[Node, ...]:
        """A list in brackets, in which - and * make ranges and wildcards, as among terms."""
        match = re.compile(r"((?:`[^`]+`|[^`()])*)\)").match(self.source, self.end)
        found: list[str] = []
        problem = f"{function}() takes a list of columns, as in {function}(q1-q6 r*)"
        for position, piece in enumerate(match[1].split("`") if match else ()):
            if position % 2:
                found.append(self.names.resolve(piece))
                continue
            if re.search(r"(?<!\S)[-+*/^](?=\s)", piece):
                raise self.error(f"{problem}; do arithmetic in an earlier --gen")
            terms = parse_terms([piece], self.names)
            if any(len(term) > 1 or term[0].kind for term in terms):
                raise self.error(problem)
            found += (term[0].variable for term in terms)
        if not match or not found:
            raise self.error(problem)
        self.end = match.end()
        self.advance()
        return tuple(Node("column", name) for name in found)

    def close(self) -> None:
        if not self.take(")"):
            raise self.error("')' is expected")

    def call(self, name: str, depth: int) -> Node:
        if name not in _FUNCTIONS:
            known = listed(sorted([*_FUNCTIONS, *ACROSS_COLUMNS]), most=99)
            raise self.error(f"there is no function {quoted(name)}; there are {known}")
        arguments = [self.expression(0, depth + 1)]
        while self.take(","):
            arguments.append(self.expression(0, depth + 1))
        self.close()
        fewest, most = _FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            raise self.error(f"{name}() has the wrong number of arguments")
        return Node({"mi": "missing", "ln": "log"}.get(name, name), children=tuple(arguments))


def parse_range(text: str, n_rows: int) -> slice:
    """Stata's `in`: 5, 1/500, f/10 or -10/l, counted from 1 with both ends included."""
    ends = text.strip().lower().split("/")
    if len(ends) > 2 or not all(re.fullmatch(r"\s*(f|l|-?[0-9]{1,18})\s*", end) for end in ends):
        raise UsageError(f"--in {quoted(text)} is not a range of rows such as 1/500 or -100/l.")
    numbers = [int({"f": "1", "l": "-1"}.get(end.strip(), end)) for end in ends]
    first, last = (n + n_rows + 1 if n < 0 else n for n in (numbers[0], numbers[-1]))
    if not 1 <= first <= last <= n_rows:
        raise UsageError(
            f"--in {text} is out of range: it must run forwards within rows 1 to {n_rows}."
        )
    return slice(first - 1, last)
