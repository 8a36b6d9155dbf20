"""A count whose mean is exp(t), where t may hold an offset."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from ..errors import ConstantOutcomeError, DataError, UsageError
from ..numerics.arrays import Array
from ..numerics.linalg import block_diagonal
from ..numerics.rising import log_rising
from ..phrases import listed, plain_number, typed_filter
from ..results.records import Estimates, estimates_from
from ..results.terms import TermRecord
from ..sample.blocks import Block, Rows, Sample
from ..sample.columns.design_matrix import Design, Regressor, unscaling
from .base import LogProbability, Mean, Outcome

ALPHA = TermRecord("/alpha", "scale")
# No exposure has a log beyond this, and the square of its exponent would soon overflow.
_LARGEST_OFFSET = 200


def is_binary(sample: Sample) -> bool:
    return all(sample.each(lambda b: ((b.y == 0) | (b.y == 1)).all(), Rows.COMPLETE))


class Count(Outcome):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        # Either "exposure" or "offset", or nothing.
        self.role = next((role for role in ("exposure", "offset") if role in design.lines), "")
        self.needs = design.lines.get(self.role, ())
        self.bounds = (
            (0, np.inf) if self.role == "exposure" else (-_LARGEST_OFFSET, _LARGEST_OFFSET)
        )
        if len(self.needs) > 1:
            raise UsageError(f"--{self.role} takes one column, not {listed(self.needs)}.")

    def offset(self, rows: Block) -> Array:
        if not self.role:
            return np.zeros(len(rows.row))
        values = rows.values[self.needs[0]]
        # A row to predict may have any exposure: none gives 0, and a negative one no prediction.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.role == "exposure" else values

    def index(self, b: Array, x: Array, rows: Block) -> Array:
        return b @ x + self.offset(rows)

    def log_scale(self, sample: Sample, rows: Rows) -> float:
        """log y!, which `log_probability` leaves out."""
        return float(sample.total(lambda block: block.sum(gammaln(block.y + 1)), rows))

    def means(self, t: Array, s2: Array | None, own: Array) -> list[Mean]:
        mean = np.exp(t)
        return [Mean(mean, mean, np.zeros(len(t)), np.zeros((len(own), len(t))))]

    def log_rate(self, sample: Sample, rows: Rows) -> float:
        """The constant of a Poisson regression on nothing else."""
        events, exposure = sample.total(
            lambda block: (block.sum(block.y), block.sum(np.exp(self.offset(block)))), rows
        )
        return float(np.log(events / exposure))

    def start(self, sample: Sample, rows: Rows, columns: slice) -> Array:
        b = np.zeros(columns.stop - columns.start)
        if sample.design.constant:
            b[-1] = self.log_rate(sample, rows)
        return np.pad(b, (0, len(self.own)))

    def _require_offsets(self, sample: Sample, rows: Rows) -> None:
        (name,) = self.needs
        ends = np.array(
            list(sample.each(lambda b: (b.values[name].min(), b.values[name].max()), rows))
        )
        if self.role == "exposure" and ends.min() <= 0:
            raise DataError(
                f"An exposure must be above zero, and {name} is as low as "
                f"{plain_number(ends.min())}. Leave out such rows with --if "
                f"{typed_filter(name, ' > 0')}, or use --offset if it is a log already."
            )
        if self.role == "offset" and np.abs(ends).max() > _LARGEST_OFFSET:
            raise DataError(
                f"An offset is a log, but {name} runs from {plain_number(ends.min())} to "
                f"{plain_number(ends.max())}. Use --exposure, which takes the log itself."
            )

    def require_variation(self, sample: Sample, rows: Rows) -> None:
        ends = np.array(list(sample.each(lambda block: (block.y.min(), block.y.max()), rows)))
        if ends.min() < 0:
            raise DataError(
                f"A count cannot be negative, and {self.y.name} is as low as "
                f"{plain_number(ends.min())}. If that is a missing code, declare it with --na."
            )
        if ends.min() == ends.max() and not (self.role and ends.max()):
            raise ConstantOutcomeError(
                f"The outcome {self.y.name} is {plain_number(ends.max())} in all "
                f"{sample.described(rows)}. Check the outcome and the filters."
            )
        if self.role:
            self._require_offsets(sample, rows)


class Poisson(Count):
    noun = "Poisson regression"

    def log_probability(self, y: Array, t: Array, s2: Array | None, own: Array) -> LogProbability:
        mean = np.exp(t)
        return LogProbability(y * t - mean, [y - mean], [[-mean]])

    def oriented(self, x: Array, y: Array) -> Array:
        """Only a mean that runs to zero, where the count is zero, can gain for ever."""
        return np.hstack([-x, x[:, y > 0]])

    @property
    def predicted(self) -> str:
        return f"{self.y.name} = 0"


class NegativeBinomial(Count):
    """The variance is mean + alpha mean^2. Its own parameter is log alpha."""

    noun = "negative binomial regression"
    own = (ALPHA.name,)

    def log_probability(self, y: Array, t: Array, s2: Array | None, own: Array) -> LogProbability:
        alpha, mean = np.exp(own[0]), np.exp(t)
        rising, log = log_rising(y, alpha), np.log1p(alpha * mean)
        shrunk = 1 / (1 + alpha * mean)
        share, score = alpha * mean * shrunk, (y - mean) * shrunk
        return LogProbability(
            rising[0] + y * (t + own[0]) - (y + 1 / alpha) * log,
            [score, rising[1] + (log - share) / alpha + y * shrunk],
            [
                [-(1 + alpha * y) * mean * shrunk**2],
                [-score * share, rising[2] - (log - share) / alpha - score * share],
            ],
        )

    def own_lines(self, y: Array) -> list[Array]:
        return [np.ones((1, len(y)))]

    def estimates(
        self, regressors: Sequence[Regressor], theta: Array, variance: Array
    ) -> Estimates:
        matrix, alpha = unscaling(regressors, self.y)[0], np.exp(theta[-1:])
        slopes = block_diagonal(matrix, alpha[None])
        return estimates_from(
            (*(regressor.record for regressor in regressors), ALPHA),
            np.r_[matrix @ theta[:-1], alpha],
            slopes @ variance @ slopes.T,
        )
