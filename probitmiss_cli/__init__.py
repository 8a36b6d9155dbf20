"""Efficient probit estimation when covariates are partially missing.

The names in ``__all__`` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import DataError, EstimationError, ProbitmissError, UsageError

if TYPE_CHECKING:
    from .api import fit
    from .results.records import Estimates, Result, Test

__version__ = "0.1.0"
__all__ = [
    "DataError",
    "Estimates",
    "EstimationError",
    "ProbitmissError",
    "Result",
    "Test",
    "UsageError",
    "fit",
]

# Loaded on first use, so that --help and --version do not wait for numpy.
_LAZY = {"fit": ".api", "Estimates": ".results", "Result": ".results", "Test": ".results"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)
