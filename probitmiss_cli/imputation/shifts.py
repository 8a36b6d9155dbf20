"""Moving one variable's imputed values, to ask what a departure from randomness would change."""

from dataclasses import dataclass

import numpy as np

from ..errors import DataError, UsageError
from ..language.expressions import Node
from ..numerics.arrays import Array
from ..phrases import listed, plain_number
from .plan import Plan
from .purpose import Purpose, Shift

# In log odds from the lowest value to the highest: beyond this, all the chance is at one end.
_STEEPEST = 60.0


@dataclass(frozen=True)
class Move:
    """Add `added` to the values; or tilt the chances by `slope`, or until the mean has `risen`."""

    variable: str
    added: float | None = None
    slope: float | None = None
    risen: float = 0.0
    # The distance over which the slope gives the odds that were asked for.
    per: float | None = None
    where: Node | None = None

    def tilted(self, chance: Array, means: Array) -> Array:
        slope = self._slope_for_the_mean(chance, means) if self.slope is None else self.slope
        return _tilted(chance, slope * means)

    def _slope_for_the_mean(self, chance: Array, means: Array) -> float:
        if not self.risen or not chance.size:
            return 0.0
        before = float((means @ chance).mean())
        low, high = (sign * _STEEPEST / max(float(np.ptp(means)), 1e-300) for sign in (-1, 1))
        if not means.min() < before + self.risen < means.max():
            raise DataError(
                f"--shift {plain_number(self.risen)} is out of reach: the imputed values of "
                f"{self.variable} average {before:.3g}, and must stay between {means.min():.3g} "
                f"and {means.max():.3g}. Give a smaller shift, or use --odds."
            )
        for _ in range(40):
            middle = (low + high) / 2
            short = (means @ _tilted(chance, middle * means)).mean() < before + self.risen
            low, high = (middle, high) if short else (low, middle)
        return float(low + high) / 2


def _tilted(chance: Array, log_factors: Array) -> Array:
    odds = chance * np.exp(log_factors - log_factors.max())[:, None]
    return odds / odds.sum(axis=0)


def plan_move(shift: Shift, purpose: Purpose, plan: Plan) -> Move:
    name = shift.variable
    if name in purpose.generated:
        raise UsageError(
            f"--on {name} is made by --gen, so it is never imputed. "
            f"Shift {listed(sorted(plan.formulas.sources(name)), conjunction='or')} instead."
        )
    if not any(step.name == name for group in plan.groups for step in group.steps):
        drawn = sorted({step.name for group in plan.groups for step in group.steps})
        way_out = f"Name {listed(drawn, conjunction='or')}." if drawn else "Drop --on."
        raise UsageError(f"No value of {name} is drawn, so --on has nothing to move. {way_out}")
    source, column = plan.sources[name], plan.known.columns[name]
    is_text, is_outcome = column.categories is not None, name == purpose.outcome
    if source.kind == "nominal" and (
        (is_text and not column.ranked) or (is_outcome and purpose.outcome_kind == "nominal")
    ):
        raise UsageError(
            f"The values of {name} have no order, so they cannot be shifted. "
            "Name a binary, ordered or continuous variable with --on."
        )
    if shift.odds is not None:
        seen = source.numbers(column.values[plan.scope.rows])
        seen = seen[~np.isnan(seen)]
        per = shift.per or float(np.ptp(seen) if source.kind == "binary" else seen.std())
        return Move(
            name, slope=float(np.log(shift.odds)) / (per or 1.0), per=per, where=shift.where
        )
    assert shift.shift is not None
    is_count = is_outcome and purpose.outcome_kind == "count"
    if source.kind == "continuous" and not is_text and not is_count:
        return Move(name, added=shift.shift, where=shift.where)
    return Move(name, risen=shift.shift, where=shift.where)
