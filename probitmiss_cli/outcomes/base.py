"""What the likelihood, the plain fit and the margins need to know of an outcome model.

Given what a row shows, the outcome's index is normal with mean t and variance s2. A model is
log p(y | t, s2, its own parameters), with derivatives, and the means that it predicts.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import Doubt
from ..numerics.arrays import Array
from ..results.facts import Details
from ..results.records import Estimates, estimates_from
from ..sample.blocks import Block, Rows, Sample
from ..sample.columns.design_matrix import Design, Regressor, unscaling


class LogProbability(NamedTuple):
    """Every array is (cases,). The arguments are t, then one for each of `own_lines`, and last
    s2 where it is given. `second[i][j]` exists for j <= i."""

    value: Array
    first: Sequence[Array]
    second: Sequence[Sequence[Array]]


class Mean(NamedTuple):
    """A predicted mean or probability, and its derivatives. `in_own` is (own, cases)."""

    value: Array
    in_t: Array
    in_s2: Array
    in_own: Array


class Outcome(ABC):
    """All numbers are those of the stored columns, but for what `estimates` returns."""

    noun: str
    # The names of the parameters that follow b, such as /sigma.
    own: tuple[str, ...] = ()
    # The equation that each of the `means` has in margins and predictions.
    equations: tuple[str, ...] = ("",)
    # Whether the robust variance has the factor n/(n - 1).
    small_sample = True
    # Whether the variance of the error is among the own parameters.
    has_variance = False
    is_latent = True
    # Whether the mean is the index itself.
    is_linear = False
    is_probability = False
    # The columns that `index` needs beside the regressors.
    needs: tuple[str, ...] = ()
    # What those columns' values must lie between.
    bounds = (-np.inf, np.inf)

    def __init__(self, design: Design) -> None:
        self.y = design.y

    def index(self, b: Array, x: Array, rows: Block) -> Array:
        """t on complete rows, with any offset."""
        return b @ x

    @abstractmethod
    def log_probability(self, y: Array, t: Array, s2: Array | None, own: Array) -> LogProbability:
        """`s2` is None where the index is known."""

    def own_lines(self, y: Array) -> list[Array]:
        """For each own argument of `log_probability`, its derivative in `own`: (own, cases)."""
        return []

    @abstractmethod
    def means(self, t: Array, s2: Array | None, own: Array) -> list[Mean]: ...

    def noise_variance(self, own: Array) -> float:
        """The variance of the outcome's error."""
        return 1.0

    @abstractmethod
    def start(self, sample: Sample, rows: Rows, columns: slice) -> Array:
        """b and the own parameters, for a fit of y on `columns`."""

    @abstractmethod
    def require_variation(self, sample: Sample, rows: Rows) -> None:
        """Refuse rows whose outcomes could identify no model."""

    def oriented(self, x: Array, y: Array) -> Array:
        """(b and own, any number): the likelihood rises for ever along a direction whose product
        with none of these columns is negative."""
        return np.empty((len(x) + len(self.own), 0))

    @property
    def predicted(self) -> str:
        """What separation predicts perfectly."""
        return self.y.name

    def log_scale(self, sample: Sample, rows: Rows) -> float:
        """What to take from a log likelihood, so that densities are in the units of y."""
        return 0.0

    def details(self, sample: Sample, rows: Rows, notes: list[str]) -> Details:
        """Facts about the outcome on the rows fitted, for the result's `details`."""
        return {}

    def doubts(self, sample: Sample, rows: Rows) -> Iterable[Doubt]:
        """About the outcome's values. It refuses those that are surely not what was meant."""
        return ()

    def hidden(self, own: Array) -> Details:
        """Own parameters that go to `details`, as they are not among the `estimates`."""
        return {}

    def estimates(
        self, regressors: Sequence[Regressor], theta: Array, variance: Array
    ) -> Estimates:
        return in_units(regressors, self.y, theta, variance)


def in_units(
    regressors: Sequence[Regressor],
    outcome: Regressor,
    b: Array,
    variance: Array,
) -> Estimates:
    matrix, shift = unscaling(regressors, outcome)
    records = (regressor.record for regressor in regressors)
    return estimates_from(records, matrix @ b + shift, matrix @ variance @ matrix.T)
