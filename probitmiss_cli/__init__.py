"""Efficient probit estimation when covariates are partially missing.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import DataError, EstimationError, ProbitmissError, UsageError
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .api import Result, fit, heckman, logit, ologit, oprobit, probit, regress, tobit
    from .results.records import Estimates, Test

__all__ = [
    "DataError",
    "Estimates",
    "EstimationError",
    "ProbitmissError",
    "Result",
    "Test",
    "UsageError",
    "fit",
    "heckman",
    "logit",
    "ologit",
    "oprobit",
    "probit",
    "regress",
    "tobit",
]


def __getattr__(name: str) -> object:
    """The API is loaded on first use, so that --help and --version do not wait for numpy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = ".results.records" if name in ("Estimates", "Test") else ".api"
    return getattr(import_module(module, __name__), name)
