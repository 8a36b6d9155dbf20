"""One chain over one group's rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Integers, Mask
from .donors import Donors, pick
from .equations import Equation
from .filling import Filling
from .fitting import Estimate, fit
from .predictors import Predictors
from .shifts import Move

# How often a value that is not allowed is drawn again, and how its bin's chance falls each time.
_TRIES, _DISFAVOUR = 40, 0.3


class _Draw(NamedTuple):
    """What a shift needs to make the same draw under other chances."""

    chance: Array
    uniforms: Array
    codes: Integers
    values: Array
    donors: Donors


class Chain:
    """`tick` is called before each step, and may raise to end the chain."""

    def __init__(
        self,
        equations: Sequence[Equation],
        estimates: Sequence[Estimate],
        filling: Filling,
        predictors: Predictors,
        weight: Array,
        random: np.random.Generator,
        tick: Callable[[], None],
    ) -> None:
        self.equations, self.estimates = list(equations), list(estimates)
        self.filling, self.predictors = filling, predictors
        self._weight, self._random, self._tick = weight.astype(np.float32), random, tick
        # The variables whose latest fit stopped short.
        self.unconverged: set[str] = set()
        self._asked: dict[int, Mask] = {}
        self._kept: dict[int, _Draw] = {}

    def data(self, number: int) -> tuple[Array, Array]:
        """An equation's predictors, and its weights, which are zero where it is not fitted."""
        equation = self.equations[number]
        width = self.predictors.layout.width
        if equation.guidance is not None:
            equation.guidance.write(self.predictors)
            width += len(equation.guidance.lines)
        z = equation.of_units(self.predictors.lines[:width])
        weight = np.zeros(z.shape[1], dtype=np.float32)
        weight[equation.seen] = equation.of_units(self._weight[None])[0][equation.seen]
        if equation.focus is not None:
            weight[equation.seen] *= equation.focus.weights(z, equation.seen)
        return z, weight

    def sweep(self, keep: str | None = None, refit: bool = True) -> None:
        """`keep` names a variable that `shift` will move."""
        self.unconverged = set()
        for number, equation in enumerate(self.equations):
            draw = self._step(number, refit)
            self._kept |= {number: draw} if equation.step.name == keep else {}

    def _step(self, number: int, refit: bool = True) -> _Draw:
        self._tick()
        equation, (z, weight) = self.equations[number], self.data(number)
        step, bins = equation.step, equation.bins
        if refit:
            self.estimates[number], lean, converged = fit(
                equation.tilt, self.estimates[number], z, weight
            )
            self.unconverged |= set() if converged else {step.name}
        else:
            lean = equation.tilt.slopes(self.estimates[number].theta, len(z)) @ z
        chance = equation.tilt.chances(self.estimates[number].theta, lean[:, equation.unseen])
        donors = Donors(bins, lean, equation.seen, weight, self._random)
        uniforms = self._random.random((3, len(equation.unseen)))
        codes = pick(chance, uniforms[0])
        values = donors.values(codes, equation.unseen, uniforms[1:])
        self._asked[number] = asked = step.asked(self.filling)
        wrong = self._put(equation, values, asked)
        if wrong.any():
            values = self._mended(equation, values, wrong, asked, chance.copy(), donors)
        self.predictors.refresh(step.moves, step.targets)
        return _Draw(chance, uniforms, codes, values, donors)

    def _put(self, equation: Equation, values: Array, asked: Mask) -> Mask:
        """Returns the units whose value is not allowed."""
        step, wrong = equation.step, np.zeros(len(values), dtype=bool)
        fine = step.put(self.filling, values[equation.spread], asked) & step.allowed(self.filling)
        wrong[equation.spread[asked & ~fine]] = True
        return wrong

    def _mended(
        self,
        equation: Equation,
        first: Array,
        wrong: Mask,
        asked: Mask,
        chance: Array,
        donors: Donors,
    ) -> Array:
        """Draws again. Where no value will do, another variable is at fault: the first stays."""
        values = first.copy()
        for _ in range(_TRIES):
            again = np.flatnonzero(wrong)
            uniforms = self._random.random((3, len(again)))
            codes = pick(chance[:, again], uniforms[0])
            values[again] = donors.values(codes, equation.unseen[again], uniforms[1:])
            if not (wrong := self._put(equation, values, asked)).any():
                return values
            chance[codes, again] *= 1e-30 if equation.bins.pure else _DISFAVOUR
            chance[:, again] /= chance[:, again].sum(axis=0)
        values[wrong] = first[wrong]
        self._put(equation, values, asked)
        return values

    def _moved(self, number: int, move: Move, chosen: Mask) -> Array:
        """A value for each of the step's rows, of which the `chosen` ones count."""
        chance, uniforms, codes, values, donors = self._kept[number]
        equation = self.equations[number]
        if move.added is not None:
            return (values + move.added)[equation.spread]
        # The same uniform numbers, so that results move smoothly with the shift.
        moved, used = codes.copy(), np.unique(equation.spread[chosen])
        moved[used] = pick(move.tilted(chance[:, used], equation.bins.means), uniforms[0, used])
        others = donors.values(moved, equation.unseen, uniforms[1:])
        return np.where(moved == codes, values, others)[equation.spread]

    def shift(self, move: Move, rows: Mask, defined: Sequence[str]) -> None:
        """Ends the chain. Only what must follow from the moved values is changed with them."""
        for number in self._kept:
            equation, asked = self.equations[number], self._asked[number]
            step, seen = equation.step, equation.bins.values
            before, chosen = self.filling.values[step.name][step.rows], rows[step.rows] & asked
            values = np.where(chosen, self._moved(number, move, chosen), before)
            undefined = [self.filling.undefined(name, step.rows) for name in defined]
            for fallback in (np.clip(values, seen.min(), seen.max()), before):
                step.put(self.filling, values, asked)
                fine = step.allowed(self.filling)
                for name, already in zip(defined, undefined, strict=True):
                    fine &= already | ~self.filling.undefined(name, step.rows)
                values = np.where(fine, values, fallback)
            step.put(self.filling, values, asked)
            self.predictors.refresh(step.moves, step.targets)
        for number, step in enumerate(equation.step for equation in self.equations):
            if step.skip is not None and move.variable in step.skip.gates:
                before, was_asked = self.filling.values[step.name][step.rows], self._asked[number]
                self._step(number)
                values = np.where(was_asked, before, self.filling.values[step.name][step.rows])
                step.put(self.filling, values, self._asked[number])
                self.predictors.refresh(step.moves, step.targets)
