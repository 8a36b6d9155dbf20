"""Several starts where several maxima are possible, and how the maxima that they reach differ."""

from contextlib import suppress
from dataclasses import dataclass

from .. import progress
from ..errors import EstimationError
from ..numerics.arrays import Array
from .enumeration import case_counts
from .search import Search, Summit
from .starts import Starts

_FEWEST_STARTS, _FIRST_ROUND, _MOST_STARTS = 3, 6, 24
# Starts times cases times parameters: about ten seconds.
_WORK = 3e7


@dataclass(frozen=True)
class Peak:
    theta: Array
    # Of the penalised likelihood, in the stored units.
    value: float


def peaks(search: Search, starts: Starts) -> list[Peak]:
    """Where each start leads, highest first. More are tried once two disagree."""
    model = search.model
    cases = case_counts(search.sample, model, search.rule)[1]
    count = int(min(max(_WORK / cases / (model.size + 100), _FEWEST_STARTS), _MOST_STARTS))
    found = [Peak(*search.height(starts.first))]
    # Sampled cases add noise to a height.
    alike = 1.0 if search.rule.most else 0.01
    with progress.task("Trying other starts", count) as task:
        for start in starts.others(count):
            with suppress(EstimationError):
                found.append(Peak(*search.height(start)))
            task.done += 1
            values = [peak.value for peak in found]
            if task.done == _FIRST_ROUND and max(values) - min(values) < alike:
                break
    return sorted(found, key=lambda peak: -peak.value)


def distinct(found: list[Peak], summit: Summit) -> list[Peak]:
    """Those more than a standard error from every higher one, in the outcome's parameters."""
    kept = found[:1]
    noise = 3 * (summit.error or 0) * summit.model.own.stop**0.5
    for peak in found[1:]:
        if all(summit.distance(peak.theta - other.theta) > 1 + noise for other in kept):
            kept.append(peak)
    return kept
