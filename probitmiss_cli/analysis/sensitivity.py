"""One model under several beliefs about who withholds a W, and where its conclusions tip."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .. import progress
from ..errors import DataError, EstimationError, UsageError
from ..language.expressions import parse_filter
from ..language.names import Names
from ..numerics.arrays import Array
from ..phrases import listed, plain_number, quoted, suggestion
from ..readers.base import Reader
from ..request.reading import Reading
from ..results.facts import Details, Tipping
from ..results.records import Result
from ..sample.blocks import Block, Sample
from ..sample.columns.design_matrix import Withholding
from .copies import before_imputing
from .loading import Imputed, Loaded, client_for, plan_to_impute, read_planned
from .pipeline import estimate
from .resolution import Request

if TYPE_CHECKING:
    from ..imputation import Shift
    from .chained import Chained


def _chosen_w(sample: Sample, typed: str) -> str:
    design = sample.design
    names = design.w_in_terms
    name = next((n for n in names if n == typed), None) or next(
        (n for n in names if n.casefold() == typed.removeprefix("i.").casefold()), None
    )
    if name is None:
        hint = suggestion(typed, names) or (f" Choose {listed(names, 8, 'or')}." if names else "")
        raise UsageError(f"--on {typed} is not a partially missing covariate of the model.{hint}")
    if name in design.factors and (count := len(design.factors[name].levels)) > 2:
        raise UsageError(
            f"--on takes a continuous or two-valued W, and {name} has {count} levels. Enter it "
            "as a number, or group it in two."
        )
    return name


def _seen(sample: Sample, name: str) -> tuple[float, float]:
    """The mean and standard deviation of a W where it is seen."""

    def sums(rows: Block, centre: float) -> Array:
        values = rows.values[name] - centre
        gaps, values = np.isnan(values), np.nan_to_num(values)
        return rows.sum(np.array([~gaps, values, values**2, gaps]))

    size, total, _, unseen = sample.total(lambda rows: sums(rows, 0))
    if not unseen:
        raise DataError(f"{name} has no gaps in the rows used, so no belief about them matters.")
    squares = sample.total(lambda rows: sums(rows, total / size))[2]
    return total / size, math.sqrt(squares / (size - 1)) if size > 1 else 0.0


def _crossings(steps: Array, values: Array) -> Iterator[float]:
    """Where the smooth curve through the values passes zero."""
    for at, (left, right) in enumerate(pairwise(values)):
        if left * right < 0:
            near = slice(max(at - 1, 0), at + 3)
            curve = np.polynomial.Polynomial.fit(steps[near], values[near], len(values[near]) - 1)
            grid = np.linspace(steps[at], steps[at + 1], 1001)
            yield float(grid[np.argmin(np.abs(curve(grid)))])


def _with_tipping(results: Sequence[Result], notes: Sequence[str]) -> list[Result]:
    """Adds where an estimate changes sign, or an end of its interval passes zero."""
    by_odds = "odds" in results[0].details
    steps = np.array(
        [np.log(r.details["odds"]) if by_odds else r.details["shift"] for r in results]
    )
    order = np.argsort(steps)
    # (steps, estimate and both ends, terms)
    numbers = np.array([[r.estimates.coef, *r.estimates.interval(r.level)] for r in results])
    tipping = []
    for position, record in enumerate(results[0].estimates.records):
        for line in (1, 0, 2) if record.kind == "slope" else ():
            change = "significance" if line else "sign"
            tipping += [
                Tipping(term=record.name, odds=math.exp(step), change=change)
                if by_odds
                else Tipping(term=record.name, shift=step, change=change)
                for step in _crossings(steps[order], numbers[order, line, position])
            ]
    return [
        replace(r, details=r.details | {"tipping": tipping}, notes=(*r.notes, *notes))
        for r in results
    ]


def sensitivity(
    loaded: Loaded, request: Request, on: str, odds: Sequence[float], per: float | None
) -> list[Result]:
    """`odds` multiply the odds that W is unseen, for each `per` units more of it."""
    sample = loaded.sample
    name = _chosen_w(sample, on)
    mean, sd = _seen(sample, name)
    if not sd:
        raise DataError(f"{name} is constant wherever it is seen. Leave it out of the model.")
    results = []
    with progress.task("Fitting at each odds", len(odds)) as task:
        for value in odds:
            withholding = Withholding(name, math.log(value) / (per or sd), mean)
            assumed = replace(sample, design=replace(sample.design, withholding=withholding))
            try:
                results.append(estimate(replace(loaded, sample=assumed), request))
            except EstimationError as error:
                raise EstimationError(f"At odds {plain_number(value)}: {error}") from error
            shared = Details(odds=value, on=name, per=per or sd, seen_mean=mean)
            results[-1] = replace(results[-1], details=shared | results[-1].details)
            task.done += 1
    notes = []
    if per is None and name in sample.design.discrete_w:
        notes.append(
            f"The odds are for one standard deviation of {name}. To set one of its two values "
            "against the other, give their distance, as in --per 1."
        )
    return _with_tipping(results, notes)


def _size(shift: "Shift") -> float:
    return abs(math.log(shift.odds) if shift.odds else shift.shift or 0)


def _details(chained: "Chained", shift: "Shift", where: str | None) -> Details:
    seen = chained.original.columns[shift.variable].values[chained.imputer.rows]
    details = Details(on=shift.variable, seen_mean=float(np.nanmean(seen)))
    total, count = np.sum([trace.moved for trace in chained.traces], axis=0)
    if not count:
        raise DataError(f"--shift-if holds in no row that lacks {shift.variable}. Check it.")
    details["unseen_mean"] = float(total / count)
    if where is not None:
        details["shift_if"] = where
    if shift.odds and chained.imputer.move:
        return details | {"odds": shift.odds, "per": chained.imputer.move.per or 1.0}
    return details | {"shift": shift.shift or 0.0}


def of_imputations(
    reader: Reader, reading: Reading, request: Request, shifts: "Sequence[Shift]", where: str | None
) -> list[Result]:
    """All have the same chains, and as many, so only the shift tells them apart."""
    from .chained import Chained

    names = Names(reader.header)
    roles, purpose = plan_to_impute(request, names)
    condition = None if where is None else parse_filter(where, names, "--shift-if")
    data, purpose = read_planned(reader, reading, names, roles, purpose)
    table, options, found = before_imputing(data), dict(request.options), {}
    name = names.resolve(shifts[0].variable.removeprefix("i."))
    shifts = [replace(shift, variable=name, where=condition) for shift in shifts]
    with client_for(options) as client, progress.task("Shifting", len(shifts)) as task:
        # The least shift sets the number of imputations, so that none gives the plain result.
        for shift in sorted(shifts, key=_size):
            chained = Chained(table, purpose, options, client, shift)
            result = estimate(Imputed(chained, reading, roles), request)
            found[shift] = replace(result, details=_details(chained, shift, where) | result.details)
            options["imputations"] = chained.numbers[-1]
            task.done += 1
    texts = table.columns[name].categories or ()
    counts = listed((f"{quoted(text)} as {at}" for at, text in enumerate(texts)), 4)
    notes = [f"{name} is text. The shift counts {counts}."] * bool(texts)
    return _with_tipping([found[shift] for shift in shifts], notes)
