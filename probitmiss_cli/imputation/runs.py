"""The pilot chain, and the chains of the imputations, which all branch from its end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..numerics.arrays import Array
from .bins import bins_to_suit
from .chain import Chain
from .equations import Equation, make_equation, predictor_classes
from .filling import Filling
from .fitting import FIRM, Estimate, fit, with_drawn_prior, with_learnt_prior
from .focus import find_focus
from .guidance import find_guidance
from .mixing import CHECKS, PATIENCE, Watch
from .plan import Group, Plan, stream
from .predictors import Predictors
from .records import Trace
from .shifts import Move

# The sweeps after which the pilot learns its priors and renews its metrics.
_LEARNING = (2, 8, 24)
_WORTH_REBINNING = 1.25
_MOST_CELLS_KEPT = 4_000_000


@dataclass(frozen=True)
class Fitted:
    """The pilot's end in one group."""

    equations: list[Equation]
    estimates: list[Estimate]
    scaling: Array
    # The matrix that every chain starts from, unless it is too large to keep.
    lines: Array | None = None


@dataclass
class Pilot:
    groups: list[Fitted] = field(default_factory=list)
    values: Mapping[str, Array] = field(default_factory=dict)
    # How long it took to mix, or ran without mixing.
    sweeps: int = CHECKS[0]
    unmixed: set[str] = field(default_factory=set)
    unconverged: set[str] = field(default_factory=set)
    # For each variable, the units with gaps that lean further than any in which it is seen.
    beyond: dict[str, int] = field(default_factory=dict)


def _beyond(equation: Equation, estimate: Estimate, z: Array) -> int:
    if equation.step.source.kind == "nominal" or equation.step.skip is not None:
        return 0
    lean = equation.tilt.slopes(estimate.theta, len(z))[0] @ z
    seen, unseen = lean[equation.seen], lean[equation.unseen]
    slack = 0.1 * seen.std() + 0.05
    return int(((unseen < seen.min() - slack) | (unseen > seen.max() + slack)).sum())


def _learn(chain: Chain, number: int, group: Group) -> None:
    """Finer bins if the fit is tight, and the focus, guides and prior that the data suggest."""
    equation, estimate = chain.equations[number], chain.estimates[number]
    z, weight = chain.data(number)
    step, count = equation.step, equation.bins.asked_for
    if not equation.bins.pure:
        lean = (equation.tilt.slopes(estimate.theta, len(z)) @ z)[:, equation.seen]
        finer = bins_to_suit(equation.bins, equation.tilt.chances(estimate.theta, lean))
        count = finer if finer >= _WORTH_REBINNING * count else count
    used, classes, _ = predictor_classes(step, group)
    firm = used[classes == FIRM]
    focus = find_focus(z, firm, equation.seen, equation.unseen)
    guidance = find_guidance(step, chain.predictors, firm)
    if guidance is not None or count != equation.bins.asked_for:
        lines = chain.predictors.lines
        equation, estimate = make_equation(step, group, chain.filling, lines, count, guidance)
    # The prior is learnt with no focus, as all seen rows show which extras matter.
    if equation is not chain.equations[number] or equation.focus is not None:
        chain.equations[number] = replace(equation, focus=None)
        z, weight = chain.data(number)
        estimate = fit(equation.tilt, estimate, z, weight)[0]
    chain.estimates[number] = with_learnt_prior(equation.tilt, estimate, z, weight)
    chain.equations[number] = replace(equation, focus=focus)


def _pilot_group(
    pilot: Pilot,
    group: Group,
    filling: Filling,
    random: np.random.Generator,
    most: int,
    tick: Callable[[], None],
) -> None:
    predictors = Predictors(group.layout, filling)
    pairs = [make_equation(step, group, filling, predictors.lines) for step in group.steps]
    equations, estimates = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    weight = np.ones(len(group.layout.rows))
    chain = Chain(equations, estimates, filling, predictors, weight, random, tick)
    watch, unmixed = Watch(chain), set[str]()
    for sweep in range(1, most + 1):
        chain.sweep()
        watch.note(sweep)
        if sweep in CHECKS and not (unmixed := watch.unmixed(sweep)):
            break
        for number in range(len(equations)) if sweep in _LEARNING else ():
            _learn(chain, number, group)
    pilot.groups.append(Fitted(chain.equations, chain.estimates, predictors.scaling))
    pilot.sweeps = max(pilot.sweeps, sweep)
    pilot.unmixed |= unmixed
    pilot.unconverged |= chain.unconverged
    for number, equation in enumerate(chain.equations):
        count = _beyond(equation, chain.estimates[number], chain.data(number)[0])
        pilot.beyond[equation.step.name] = pilot.beyond.get(equation.step.name, 0) + count


def run_pilot(plan: Plan, seed: int, sweeps: int | None, tick: Callable[[], None]) -> Pilot:
    """From random values and with no bootstrap, until it has mixed."""
    pilot, filling, random = Pilot(), plan.filling(plan.start), stream(seed, 1)
    most = max(check for check in CHECKS if check <= max(PATIENCE, sweeps or 0))
    for group in plan.groups:
        _pilot_group(pilot, group, filling, random, most, tick)
    if sum(g.layout.width * len(g.layout.rows) for g in plan.groups) <= _MOST_CELLS_KEPT:
        pilot.groups = [
            replace(fitted, lines=Predictors(group.layout, filling, fitted.scaling).lines)
            for group, fitted in zip(plan.groups, pilot.groups, strict=True)
        ]
    pilot.values = plan.drawn_values(filling)
    return pilot


@dataclass(frozen=True)
class Job:
    """All that an imputation depends on, but its number."""

    plan: Plan
    pilot: Pilot
    seed: int
    sweeps: int
    move: Move | None

    def _bootstrap(self, random: np.random.Generator) -> Array:
        """A Bayesian bootstrap weight for each row of the table, shared within a cluster."""
        scope, weight = self.plan.scope, np.zeros(self.plan.known.n_rows)
        units = np.arange(len(scope.rows)) if scope.clusters is None else scope.clusters[scope.rows]
        weight[scope.rows] = np.maximum(random.exponential(size=units.max() + 1), 1e-9)[units]
        return weight

    def _shift(self, move: Move, chains: list[Chain], filling: Filling) -> tuple[float, int]:
        rows = np.ones(self.plan.known.n_rows, dtype=bool)
        if move.where is not None:
            rows = filling.holds(move.where, np.arange(len(rows)), "--shift-if")
        for chain in chains:
            chain.shift(move, rows, self.plan.rules.defined)
        drawn = self.plan.drawn[move.variable]
        values = filling.values[move.variable][drawn[rows[drawn]]]
        return float(np.nansum(values)), int(np.count_nonzero(~np.isnan(values)))

    def run(
        self, number: int, tick: Callable[[], None] = lambda: None
    ) -> tuple[dict[str, Array], Trace]:
        """The values of the plan's drawn cells."""
        plan, random = self.plan, stream(self.seed, 2, number)
        filling, weight = plan.filling(self.pilot.values), self._bootstrap(random)
        sums = {name: np.zeros((3, self.sweeps)) for name in plan.drawn}
        centres = {name: np.nan_to_num(values).mean() for name, values in plan.start.items()}
        chains = []
        for place, (group, fitted) in enumerate(zip(plan.groups, self.pilot.groups, strict=True)):
            # A stream for each group, so that a shift in one leaves the next one's draws alone.
            random, rows = stream(self.seed, 2, number, place), group.layout.rows
            estimates = [with_drawn_prior(estimate, random) for estimate in fitted.estimates]
            predictors = Predictors(group.layout, filling, fitted.scaling, fitted.lines)
            chain = Chain(
                fitted.equations, estimates, filling, predictors, weight[rows], random, tick
            )
            own = {name: at[np.isin(at, rows, kind="table")] for name, at in plan.drawn.items()}
            for sweep in range(self.sweeps):
                # Fits are most of the cost, and the second sweep's is the least missed.
                refit = sweep != 1 or self.sweeps < CHECKS[0]
                chain.sweep(self.move.variable if self.move else None, refit)
                for name, at in own.items():
                    values = filling.values[name][at] - centres[name]
                    values = values[~np.isnan(values)]
                    sums[name][:, sweep] += len(values), values.sum(), values @ values
            chains += [chain] if self.move else []
        moved = self._shift(self.move, chains, filling) if self.move else (0.0, 0)
        means, sds = {}, {}
        for name, (count, total, squares) in sums.items():
            mean, square = np.array([total, squares]) / np.where(count > 0, count, np.nan)
            means[name], sds[name] = centres[name] + mean, np.sqrt(np.maximum(square - mean**2, 0))
        return plan.drawn_values(filling), Trace(means, sds, moved)
