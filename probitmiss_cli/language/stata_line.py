"""A line as Stata takes it, turned into our options:
`y w x if age > 40 [pw=p], numw(1) vce(cluster id)`."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..errors import UsageError
from ..phrases import quoted
from ..request.options import Option, Terms
from ..request.records import OF_LEAST_SQUARES

Options = dict[str, Any]
_OPTION = re.compile(r"\s*([A-Za-z_]\w*)\s*")
_WEIGHT = re.compile(r"\[\s*(\w+)\s*=\s*(.+?)\s*\]")


def _masked(text: str) -> str:
    """The text with all that is inside quotes or brackets blanked, so that it cannot match."""
    depth, quote, masked = 0, "", []
    for character in text:
        closes = not quote and character in ")]"
        depth -= closes
        masked.append("_" if depth > 0 or quote else character)
        depth += not quote and character in "(["
        if character in '"`' and quote in ("", character):
            quote = "" if quote else character
    if depth or quote:
        raise UsageError(f"A bracket or quote is not closed in {quoted(text)}.")
    return "".join(masked)


def split(text: str, separator: str) -> tuple[str, str]:
    at = _masked(text).find(separator)
    return (text, "") if at < 0 else (text[:at], text[at + 1 :])


def _options_in(text: str) -> Iterator[tuple[str, str | None]]:
    """Each option's name, and what it has in parentheses."""
    masked, at = _masked(text), 0
    while text[at:].strip():
        if not (match := _OPTION.match(text, at)):
            raise UsageError(f"Cannot read the Stata options at {quoted(text[at:].strip())}.")
        at, inside = match.end(), None
        if masked[at : at + 1] == "(":
            end = masked.index(")", at)
            at, inside = end + 1, text[at + 1 : end].strip()
        yield match[1], inside


def abbreviates(word: str, name: str, shortest: int) -> bool:
    return len(word) >= shortest and name.startswith(word)


def _number(name: str, kind: Callable[[str], Any]) -> Callable[[str], Options]:
    def read(text: str) -> Options:
        try:
            return {name: kind(text)}
        except ValueError:
            raise UsageError(f"{name}({text}) needs a {'whole ' * (kind is int)}number.") from None

    return read


def _vce(text: str) -> Options:
    head, rest = split(text, ",")
    kind, _, column = head.strip().partition(" ")
    if abbreviates(kind, "bootstrap", 4) and not column:
        return {"vce": "bootstrap"} | translated(rest, _OF_THE_BOOTSTRAP)
    if abbreviates(kind, "cluster", 2) and column and not rest:
        return {"cluster": column.strip()}
    if not (column or rest) and (kind in ("oim", "ols") or abbreviates(kind, "robust", 1)):
        return {"vce": "robust" if kind[0] == "r" else "oim"}
    if not (column or rest) and kind in OF_LEAST_SQUARES:
        return {"vce": kind}
    raise UsageError(
        f"Stata's vce({text}) is not supported. There are oim, robust, cluster COLUMN and "
        "bootstrap, and for regress hc1 and hc3."
    )


def _select(text: str) -> Options:
    terms, rest = split(text, ",")
    translated(rest, {})
    left, right = split(terms, "=")
    return {"select": left.strip(), "select_x": [right]} if right else {"select_x": [left]}


# By name: its shortest abbreviation, and the options that it stands for or how to read them.
Known = dict[str, tuple[int, Options | Callable[[str], Options]]]
_CLUSTER = (2, lambda column: {"cluster": column})
_OF_THE_BOOTSTRAP: Known = {
    "reps": (1, _number("reps", int)),
    "seed": (4, _number("seed", int)),
    "cluster": _CLUSTER,
}
_KNOWN: Known = {
    "numw": (4, _number("numw", int)),
    "vce": (3, _vce),
    "robust": (1, {"vce": "robust"}),
    "cluster": _CLUSTER,
    "level": (1, _number("level", float)),
    "noconstant": (5, {"noconstant": True}),
    "iterate": (4, _number("iterate", int)),
    "or": (2, {"odds_ratios": True}),
    **{name: (2, {"eform": True}) for name in ("eform", "irr", "rrr", "hr")},
    "ll": (2, lambda limit: {"ll": limit}),
    "ul": (2, lambda limit: {"ul": limit}),
    "select": (3, _select),
    "twostep": (3, {"method": "twostep"}),
    "mle": (3, {"method": "ml"}),
    # No log of iterations is ever printed.
    "nolog": (4, {}),
}
# For options without which the line would fit another model.
_WAYS_OUT = {
    "fe": "For a linear model, write the line as: areg y x, absorb(id)",
    "re": "For a linear model, write the line for 'probitmiss mixed', as: y x || id:",
    "shared": "For robust errors in place of a frailty, give that column as cluster().",
    "tvc": "Give each spell a row of its own, with enter(time COLUMN).",
    "dispersion": "Without it, nbreg fits Stata's default, dispersion(mean).",
}
_WITHOUT_A_VALUE = {"ll": "min", "ul": "max"}


def translated(
    text: str,
    known: Known,
    others: list[str] | None = None,
    ways_out: Mapping[str, str] = _WAYS_OUT,
) -> Options:
    """Options that are not `known` are refused, unless there is a list for the `others`."""
    options: Options = {}
    for word, inside in _options_in(text):
        name = next(
            (n for n, (shortest, _) in known.items() if abbreviates(word, n, shortest)), None
        )
        if name is None and others is not None:
            others.append(word if inside is None else f"{word}({inside})")
            continue
        if name is None:
            raise UsageError(
                f"Stata's option {word}{'()' * (inside is not None)} is not supported. "
                + ways_out.get(word, "Leave it out.")
            )
        meaning, inside = known[name][1], _WITHOUT_A_VALUE.get(name) if inside is None else inside
        if callable(meaning) != bool(inside):
            raise UsageError(
                f"Write {name}{'(...) with its value' if callable(meaning) else ' alone'}."
            )
        found = meaning(inside or "") if callable(meaning) else meaning
        if set(found) & set(options):
            raise UsageError(f"Stata's option {word} repeats or contradicts another. Keep one.")
        options |= found
    # Stata lets robust stand beside a cluster, which implies it.
    return (
        options | {"vce": None}
        if options.get("vce") == "robust" and "cluster" in options
        else options
    )


def _weight(text: str) -> Options:
    match = _WEIGHT.fullmatch(text)
    for name in ("fweight", "pweight"):
        if match and abbreviates(match[1].removesuffix("s"), name, 2):
            return {name: match[2]}
    raise UsageError(
        f"The weight {text} is not supported. There are [pweight=COLUMN] and [fweight=COLUMN]."
    )


def _as_option(name: str, option: Option) -> tuple[int, Options | Callable[[str], Options]]:
    if option.kind is bool:
        return option.shortest, {name: True}
    return option.shortest, lambda text: {name: [text] if option.kind == Terms else text}


def parse_line(line: str, command: str, own: Mapping[str, Option]) -> Options:
    """The line may start with the name of the `command`, and hold its `own` options."""
    head, rest = split(line.strip(), ",")
    if re.match(r"svy\b.*:", line.strip()):
        raise UsageError(
            "Leave out svy:, and give the design with --strata, --cluster and --pweight."
        )
    further = {
        name: _as_option(name, option) for name, option in own.items() if option.kind is not int
    }
    options = translated(
        rest, _KNOWN | {name: further[name] for name in further if name not in _KNOWN}
    )
    # A bracket without = belongs to a column's name.
    for found in re.finditer(r"\[_*\]", _masked(head)):
        if "=" in (weight := head[found.start() : found.end()]):
            options |= _weight(weight)
            head = head.replace(weight, " " * len(weight))
    marks = list(re.finditer(r"(?<=\s)(if|in)(?=[\s(])", _masked(head)))
    ends = [*(mark.start() for mark in marks), len(head)]
    for mark, end in zip(marks, ends[1:], strict=True):
        if (name := "where" if mark[1] == "if" else "rows") in options:
            raise UsageError(f"The line has {mark[1]} twice. Keep one.")
        options[name] = head[mark.end() : end].strip()
    words = head[: ends[0]].split(None, 1)
    if len(words) > 1 and words[0] in (command, "probitmiss"):
        words = words[1].split(None, 1)
    return options | {"depvar": "".join(words[:1]), "observed": words[1:]}
