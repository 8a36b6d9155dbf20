"""Reading the columns that a command names."""

from ..language.names import Names
from ..request.reading import Reading
from .base import Reader, Wanted
from .codes import apply_codes, parse_codes
from .table import Table


def read_columns(
    reader: Reader, names: Names, reading: Reading, categorical: frozenset[str]
) -> Table:
    """The columns that `names` was asked for, with the user's missing codes applied."""
    na, na_notes = parse_codes(reading.na, names, "--na")
    not_na, not_na_notes = parse_codes(reading.not_na, names, "--not-na")
    table = reader.read(Wanted(dict(names.used), categorical, na, not_na))
    columns = {name: apply_codes(name, c, na.of(name)) for name, c in table.columns.items()}
    notes = (*table.notes, *names.notes(), *na_notes, *not_na_notes)
    return Table(columns, table.n_rows, notes, table.sha256)
