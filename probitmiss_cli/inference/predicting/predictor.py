"""All that margins and predictions need of a model, and its usual form on complete rows."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from ...numerics.arrays import Array
from ...outcomes.base import Outcome
from ...sample.blocks import Block, Sample
from ...sample.columns.design_matrix import Change, Factor

# A weighted sum of the outcome's means under some counterfactuals.
Contrast = Sequence[tuple[Mapping[str, Change], float]]


class Piece(Protocol):
    """Some rows as a model sees them: as `count` cases, of which a row with gaps has several.

    A total is a weighted sum over the `members` of a group; its tilt, which is how far it would
    move if the cases were weighted given their outcomes; and its derivatives in the parameters.
    """

    count: int

    def values(self, name: str) -> Array:
        """A variable, on each case."""

    def sizes(self, members: Array) -> Array:
        """(groups, total), for `members` that are (groups, cases)."""

    def totals(self, contrast: Contrast, members: Array) -> Array:
        """(equations, groups, total)."""


@dataclass(frozen=True)
class Predictor(ABC):
    """A fitted model with all its parameters, and the rows that it describes."""

    sample: Sample
    theta: Array
    variance: Array

    @property
    @abstractmethod
    def equations(self) -> tuple[str, ...]:
        """One for each mean that it predicts, such as each category's probability."""

    @property
    def row_equations(self) -> tuple[str, ...]:
        """Those of `of_rows`, which has no grid to hold times or the like."""
        return self.equations

    @abstractmethod
    def piece(self, rows: Block) -> Piece: ...

    @abstractmethod
    def of_rows(self, rows: Block) -> Iterator[tuple[Array, Array]]:
        """For each equation, the rows' predictions and their derivatives: (parameters, rows)."""

    def split(self, rows: Block) -> Iterable[Block]:
        """Into pieces that fit the memory."""
        return [rows]

    def given_outcome(self) -> Self:
        """With the unseen values weighted given the outcome too."""
        return self

    @property
    def unseen(self) -> Mapping[str, Factor | None]:
        """The variables that it can predict without, and the levels of the discrete ones."""
        return {}

    @property
    def needs(self) -> tuple[str, ...]:
        """The columns that a row must have beside those of the terms, such as an exposure."""
        return ()

    @property
    def is_probability(self) -> bool:
        return False

    @property
    def is_linear(self) -> bool:
        return False


class Prediction(NamedTuple):
    """A mean on each row, and its derivatives: (indices, rows) and (other parameters, rows)."""

    value: Array
    in_indices: Array
    in_own: Array


@dataclass(frozen=True)
class IndexPredictor(Predictor):
    """For complete rows. theta holds the coefficients of each index in turn, then any others."""

    @abstractmethod
    def means(self, x: Array, rows: Block) -> Iterable[Prediction]:
        """For each equation, at the regressors `x`."""

    def piece(self, rows: Block) -> Piece:
        return _CompleteRows(self, rows)

    def of_rows(self, rows: Block) -> Iterator[tuple[Array, Array]]:
        x = rows.data[self.sample.design.R]
        for value, in_indices, in_own in self.means(x, rows):
            yield value, np.vstack([*(x * slope for slope in in_indices), in_own])


class _CompleteRows:
    def __init__(self, predictor: IndexPredictor, rows: Block) -> None:
        self.predictor, self.rows, self.design = predictor, rows, predictor.sample.design
        self.count = len(rows.row)

    def values(self, name: str) -> Array:
        return self.rows.values[name]

    def sizes(self, members: Array) -> Array:
        return np.pad(self.rows.sum(members)[:, None], ((0, 0), (0, 1 + len(self.predictor.theta))))

    def _changed(self, changes: Mapping[str, Change]) -> tuple[Array, Block]:
        x, values = self.rows.data[self.design.R].copy(), self.rows.changed(changes)
        for line, column in zip(x, self.design.at(self.design.R), strict=True):
            if any(part.variable in changes for part in column.parts):
                line[:] = column.standardised(column.raw(values))
        return x, replace(self.rows, values=values)

    def totals(self, contrast: Contrast, members: Array) -> Array:
        weights, factors = self.rows.weighted(members), [factor for _, factor in contrast]
        sides, totals = [self._changed(changes) for changes, _ in contrast], []
        for means in zip(*(self.predictor.means(*side) for side in sides), strict=True):
            slopes = [
                np.c_[
                    *(np.inner(weights * slope, x) for slope in mean.in_indices),
                    np.inner(weights, mean.in_own),
                ]
                for (x, _), mean in zip(sides, means, strict=True)
            ]
            # Differences are taken row by row, as that of two long sums would lose digits.
            value = weights @ np.dot(factors, [mean.value for mean in means])
            totals.append(np.c_[value, np.zeros(len(value)), np.tensordot(factors, slopes, 1)])
        return np.array(totals)


@dataclass(frozen=True)
class OutcomePredictor(IndexPredictor):
    outcome: Outcome

    @property
    def equations(self) -> tuple[str, ...]:
        return self.outcome.equations

    @property
    def needs(self) -> tuple[str, ...]:
        return self.outcome.needs

    @property
    def is_probability(self) -> bool:
        return self.outcome.is_probability

    @property
    def is_linear(self) -> bool:
        return self.outcome.is_linear

    def means(self, x: Array, rows: Block) -> Iterable[Prediction]:
        b, own = np.split(self.theta, [len(x)])
        found = self.outcome.means(self.outcome.index(b, x, rows), None, own)
        return (Prediction(mean.value, mean.in_t[None], mean.in_own) for mean in found)
