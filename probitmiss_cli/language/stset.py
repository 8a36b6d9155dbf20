"""Stata declares survival times in one command and fits them in another:
`stset time [pw=w], failure(status==2) enter(time t0); stcox age sex, strata(centre) efron`."""

import re
from collections.abc import Callable

from ..errors import UsageError
from ..request.grids import numbers_in
from .stata_line import Known, Options, split, translated


def _failure(text: str) -> Options:
    """After == stset takes a list of numbers."""
    name, _, values = text.partition("==")
    numbers = numbers_in(values.strip(), "failure()") or ()
    if len(numbers) > 1 and name.strip().isidentifier():
        text = f"inlist({name.strip()}, {', '.join(f'{number:.15g}' for number in numbers)})"
    return {"failure": text}


def _enter(text: str) -> Options:
    if not (match := re.fullmatch(r"t(?:ime?|i)?\s+(\S+)", text)):
        raise UsageError("Of stset's enter(), only enter(time COLUMN) is supported.")
    return {"entry": match[1]}


def _as(name: str) -> Callable[[str], Options]:
    return lambda text: {name: text}


_OF_STSET: Known = {"failure": (1, _failure), "enter": (2, _enter), "time0": (5, _as("entry"))}
_WAYS_OUT = {
    "id": "Give each row's start as enter(time COLUMN), and the person as stcox's cluster().",
    "origin": "Subtract it from the times with --gen.",
    "scale": "Divide the times with --gen.",
}
_OF_STCOX: Known = {
    "strata": (2, _as("baseline_by")),
    "breslow": (3, {"ties": "breslow"}),
    "efron": (3, {"ties": "efron"}),
    # Coefficients are shown unless hr is given, and the settings always are.
    "nohr": (4, {}),
    "noshow": (4, {}),
}


def with_stset(line: str) -> tuple[str, Options]:
    """The line with its time first, as other models have it, and stcox's own options."""
    time, weight, options = "", "", Options()
    if re.match(r"\s*stset\s", line):
        stset, line = split(line.strip().replace("\n", ";"), ";")
        head, rest = split(stset, ",")
        declared = re.fullmatch(r"stset\s+([^\s\[]+)\s*(\[.*\])?\s*", head)
        fitted = re.fullmatch(r"[\s;]*stcox\s([^;]*)[\s;]*", line)
        if not declared or not fitted:
            raise UsageError(
                "Write the two commands as: stset TIME [weight], failure(...); stcox TERMS. "
                "Any if or in goes with stcox."
            )
        time, weight, line = declared[1], declared[2] or "", fitted[1]
        # Without failure(), stset has every row fail.
        options = {"failure": "1"} | translated(rest, _OF_STSET, ways_out=_WAYS_OUT)
    head, rest = split(line, ",")
    others: list[str] = []
    own = translated(rest, _OF_STCOX | ({} if time else _OF_STSET), others)
    return f"{time} {head} {weight}, {' '.join(others)}", options | own
