"""Expected failures. Each kind carries the exit code of the command."""


class ProbitmissError(Exception):
    """A failure whose message names the cause and the way out."""

    exit_code = 1


class UsageError(ProbitmissError):
    """The request is wrong: a bad option, term, filter or column name."""

    exit_code = 2


class DataError(ProbitmissError):
    """The data cannot be read, or do not suit the model."""

    exit_code = 3


class EstimationError(ProbitmissError):
    """The model cannot be estimated on these data."""

    exit_code = 4


class SeparationError(EstimationError):
    """Some terms predict the outcome perfectly."""

    terms: tuple[str, ...] = ()


class ConstantOutcomeError(EstimationError):
    """The outcome takes one value on the rows fitted."""
