"""One analysis as a methods section sees it: a result, with all its groups or sensitivity steps."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ...phrases import listed
from ...results.facts import departure
from ...results.records import Result
from ...results.terms import TermRecord
from ..wording import words
from ..wording.labels import Labels
from .columns import Style

# How an analysis treats its gaps, where that is not the name of its method.
UNTREATED, FROM_FILE = "untreated", "pooled"


class Ending(NamedTuple):
    """A sentence that several analyses can share, though each ends it in its own way."""

    lead: str
    own: str


Sentence = str | Ending


@dataclass(frozen=True)
class Analysis:
    results: Sequence[Result]
    style: Style
    # Those that share its paragraph, itself among them.
    peers: Sequence["Analysis"] = ()

    @property
    def first(self) -> Result:
        return self.results[0]

    @property
    def options(self) -> Mapping[str, Any]:
        return self.first.provenance.get("options") or {}

    @property
    def samples(self) -> Sequence[Result]:
        """Groups have rows of their own, and steps share theirs."""
        return self.results if "by" in self.first.details else self.results[:1]

    @property
    def is_summary(self) -> bool:
        return "summary" in self.first.details

    @property
    def records(self) -> list[TermRecord]:
        return list(dict.fromkeys(r for each in self.results for r in each.estimates.records))

    @property
    def treatment(self) -> str:
        first = self.first
        if first.imputation and first.imputation["source"] == "chained":
            return "chained" if first.imputation["imputed"] else UNTREATED
        if first.imputation:
            # Any W that the file left incomplete got the method that was asked for.
            return first.method if first.sample.get("gaps") else FROM_FILE
        has_gaps = any(words.has_w(each) and each.n_complete < each.n for each in self.results)
        return first.method if has_gaps else UNTREATED

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.first, self.style.variable_labels)

    def name(self, variable: str) -> str:
        return self.style.renamed.get(variable) or self._labels.of(variable)

    def names(self, variables: Iterable[str], conjunction: str = "and") -> str:
        """A paper names every one."""
        names = list(dict.fromkeys(map(self.name, variables)))
        return listed(names, len(names), conjunction)

    def typed(self, option: str) -> list[str]:
        """The texts of an option that may be repeated."""
        value = self.options.get(option) or []
        return list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]

    def terms(self, option: str) -> list[str]:
        """As they were typed, since the result keeps no other record of them."""
        terms = " ".join(self.typed(option)).replace(",", " ").split()
        return [term if "#" in term else term.removeprefix("i.") for term in terms]

    def dropped(self) -> Counter[str]:
        return sum((Counter(each.sample.get("dropped", {})) for each in self.samples), Counter())


def _place(result: Result) -> object:
    """In its series of groups or steps; None if it stands alone."""
    return result.details["by"]["value"] if "by" in result.details else departure(result.details)


def analyses_in(results: Sequence[Result], style: Style) -> list[Analysis]:
    series: list[list[Result]] = []
    for result in results:
        last = series[-1] if series else []
        places = list(map(_place, last))
        continues = (
            last
            and None not in (_place(result), *places)
            and _place(result) not in places
            and (result.command, result.provenance) == (last[0].command, last[0].provenance)
            and result.details.get("on") == last[0].details.get("on")
        )
        if continues:
            last.append(result)
        else:
            series.append([result])
    return [Analysis(each, style) for each in series]
