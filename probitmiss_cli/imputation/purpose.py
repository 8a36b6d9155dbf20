"""What imputations are wanted for, and how they are to be run."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..errors import UsageError
from ..language.expressions import Node, parse_filter
from ..language.names import Names
from ..language.terms import Term
from ..phrases import quoted

# The values tell the rest, so that `impute` needs no model. Only a shift treats a count apart.
OutcomeKind = Literal["continuous", "nominal", "count", "time"]

_CONDITION = re.compile(
    r"""\s*(?:`(?P<quoted>[^`]+)`|(?P<name>[^:`]+?))\s*:(?P<when>.+?)
    (?:\selse\s+(?:(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)
    |"(?P<text>[^"]*)"|'(?P<single>[^']*)'|\.))?\s*""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Condition:
    """`variable` was asked only `when` this holds. Other rows get `otherwise`, or stay blank."""

    variable: str
    when: Node
    otherwise: float | str | None = None


def parse_condition(text: str, names: Names) -> Condition:
    """The text of one --impute-if."""
    match = _CONDITION.fullmatch(text)
    if not match or re.search(r"\selse\b[^\"']*$", match["when"]):
        raise UsageError(
            f"--impute-if {quoted(text)} is not of the form 'cigs: smokes == 1 else 0'. "
            "After else comes a number, or text in quotes."
        )
    variable = names.resolve(match["quoted"] or match["name"])
    when = parse_filter(match["when"].strip(), names, "--impute-if")
    otherwise = float(match["number"]) if match["number"] else match["text"] or match["single"]
    return Condition(variable, when, None if otherwise == "" else otherwise)


@dataclass(frozen=True)
class Purpose:
    """The analysis that the imputations must suit. Any name may be a column's or a --gen's.

    With nothing but `aux`, every usable column among them is imputed.
    """

    outcome: str | None = None
    outcome_kind: OutcomeKind = "continuous"
    # For a survival time. Without `failure`, every time ends in one.
    failure: Node | None = None
    entry: str | None = None
    terms: tuple[Term, ...] = ()
    aux: tuple[Term, ...] = ()
    generated: Mapping[str, Node] = field(default_factory=dict)
    filters: tuple[Node, ...] = ()
    # Further columns that must be filled: --over, an exposure, a selection variable.
    others: tuple[str, ...] = ()
    cluster: str | None = None
    strata: str | None = None
    pweight: str | None = None
    fweight: str | None = None
    by: tuple[str, ...] = ()
    conditions: tuple[Condition, ...] = ()
    # For selection models: the outcome predicts where it is seen, and is never filled.
    unseen_outcome_is_no_gap: bool = False

    @property
    def design(self) -> tuple[str, ...]:
        """The columns that are never imputed."""
        names = (self.cluster, self.strata, self.pweight, self.fweight, *self.by)
        return tuple(dict.fromkeys(name for name in names if name is not None))


@dataclass(frozen=True)
class Shift:
    """A departure from missing at random, in one column's imputed values. Give one of the two.

    `shift` is added to each imputed value of a continuous variable. A binary or ordered one, a
    count outcome or a date in text keeps its possible values, whose chances are tilted until the
    imputed values' expected mean has moved by `shift`: 0.1 is ten points more of a 0/1 variable.

    `odds` multiplies the odds of any value against one that is `per` units lower. By default `per`
    is the distance between a binary variable's values, and otherwise the seen values' sd.

    `where` confines either to the rows in which it holds before the shift.
    """

    variable: str
    shift: float | None = None
    odds: float | None = None
    per: float | None = None
    where: Node | None = None

    def __post_init__(self) -> None:
        if (self.shift is None) == (self.odds is None):
            raise UsageError("Give either --shift or --odds with --on.")
        if self.shift is not None and not math.isfinite(self.shift):
            raise UsageError("--shift must be a finite number.")
        if not all(0 < number < math.inf for number in (self.odds, self.per) if number is not None):
            raise UsageError("--odds and --per must be positive numbers.")


@dataclass(frozen=True)
class Settings:
    """With `sweeps` None, a pilot chain finds how long the chains must run."""

    seed: int
    sweeps: int | None = None
    shift: Shift | None = None
    # A client from `sample.storage.dask_parts.connect`.
    scheduler: Any = None

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise UsageError("--seed must not be negative.")
        if self.sweeps is not None and self.sweeps < 1:
            raise UsageError("--sweeps must be at least 1.")
