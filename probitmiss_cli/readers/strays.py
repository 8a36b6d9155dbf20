"""Rows that a file marks as something other than observations: imputed copies, and previews."""

import shlex

import numpy as np

from ..errors import DataError
from ..language.names import Names
from ..phrases import counted, plain_number
from .table import Column

# The column that numbers the imputations, in the long files of each program.
_IMPUTATION_INDEX = {
    "_mi_m": "Stata's mi",
    "_mj": "Stata's ice",
    "imputation_": "SPSS",
    "_imputation_": "SAS",
    ".imp": "R's mice",
}
_CHANNEL = "distributionchannel"


def marker_columns(names: Names) -> dict[str, int]:
    """The columns that mark such rows, unless the user's filter already looks at them."""
    filtered = {names.used.get(name) for name in names.filtered}
    return {
        name: position
        for position, name in enumerate(names.header)
        if name.casefold() in (*_IMPUTATION_INDEX, _CHANNEL) and position not in filtered
    }


def check_marker(name: str, column: Column) -> list[str]:
    """Refuse stacked imputations, and give a note on previews or a single imputation."""
    if name.casefold() == _CHANNEL:
        trials = [
            i for i, text in enumerate(column.categories or ()) if text in ("preview", "test")
        ]
        count = int(np.isin(column.values, trials).sum())
        condition = shlex.quote(f'!inlist({name}, "preview", "test")')
        note = (
            f"Qualtrics marks {counted(count, 'row')} as a preview or test, used here as data. "
            f"To leave those out, add --if {condition}."
        )
        return [note] if count else []
    numbers = [column.text_of(v) for v in np.unique(column.values[~np.isnan(column.values)])]
    if len(numbers) < 2:
        imputed = numbers and numbers != [plain_number(0)]
        return [f"{name} marks these rows as imputed; they are used as if observed."] * bool(
            imputed
        )
    typed = name if name.isidentifier() else f"`{name}`"
    way_out = (
        f"Keep the original rows with --if {shlex.quote(f'{typed}==0')}."
        if "0" in numbers
        else "Use the file from before the imputation, whose gaps are what this program needs."
    )
    raise DataError(
        f"The data hold {counted(len(set(numbers) - {'0'}), 'imputation')} stacked as rows, which "
        f"{_IMPUTATION_INDEX[name.casefold()]} numbers in {name}, so people would count several "
        f"times. {way_out}"
    )
