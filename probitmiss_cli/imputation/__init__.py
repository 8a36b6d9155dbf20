"""Chained imputation: from a Table with gaps to completed ones: docs/reference/imputation.md."""

from .imputer import Imputer
from .purpose import Condition, Purpose, Settings, Shift, parse_condition
from .records import Completed, Trace, Variable

__all__ = [
    "Completed",
    "Condition",
    "Imputer",
    "Purpose",
    "Settings",
    "Shift",
    "Trace",
    "Variable",
    "parse_condition",
]
