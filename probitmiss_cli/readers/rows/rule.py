"""The rule for rows.

A row is removed if it cannot be an observation. It is also removed if it is labelled as a summary
or stands alone at the table's edge, and all the file's numeric columns bear that out beyond
coincidence. Any other row that looks odd is kept, with a warning. The readers themselves pass over
blank rows, repeated headers and prose.
"""

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import DataError, Doubt
from ...numerics.arrays import Array
from ...phrases import listed, quoted
from ..base import Reader, Wanted
from ..table import TRUTH_LABELS, Label, Signs, Table
from ..values.categories import BadCell
from . import evidence
from .labels import TOTAL, says, statistic_named

# How seldom observations may match as well as a summary must: with a label, and without one.
_LABELLED, _UNLABELLED = 1e-3, 1e-6
# A row at the edge with which every column agrees needs less to be warned of.
_ODD = 0.02
# Further columns are read in these steps, until one of them refutes every suspicion.
_STEPS = (slice(8), slice(8, 64), slice(64, None))
_MOST_LISTED = 20
Columns = Mapping[int, Array]


@dataclass(frozen=True)
class _Suspects:
    rows: Sequence[int]
    why: str
    is_odd: bool = True
    # Whether no column so far speaks against removing them, and whether those columns prove it.
    may_go: bool = False
    is_proven: bool = False


def _marked(rows: Sequence[int], labels: Mapping[int, Label]) -> str:
    return "marked " + listed(map(quoted, dict.fromkeys(labels[row].text for row in rows)), 4)


def _labelled(labels: Mapping[int, Label], columns: Columns, n_rows: int) -> Iterator[_Suspects]:
    """Words such as Max and Average are names and answers too, so they look odd only among
    numbers or at the table's end. Rows go together, as each is left out of the others' sums."""
    times, end = Counter(label.text for label in labels.values()), n_rows
    while end - 1 in labels and times[labels[end - 1].text] == 1:
        end -= 1
    kinds = {text: statistic_named(text) for text in times}
    plain = {text for text in times if says(TOTAL, text) or text.startswith("=")}
    odd = {r for r, mark in labels.items() if r >= end or mark.among_numbers or mark.text in plain}
    for rows in filter(None, dict.fromkeys((tuple(sorted(labels)), tuple(sorted(odd))))):
        found = evidence.of_labelled(
            columns.values(), np.array(rows), [kinds[labels[row].text] for row in rows]
        )
        is_odd = len(rows) == len(odd) or bool(found.suggests(_LABELLED).mean() > 0.5)
        why = f"{_marked(rows, labels)}, like a summary"
        yield _Suspects(rows, why, is_odd, not found.is_refuted, found.proves(_LABELLED))


def _at_the_edge(rows: np.ndarray, columns: Sequence[Array], side: str) -> Iterator[_Suspects]:
    """`rows` and `columns` run towards the edge."""
    why = f"with sums or means of the rows {side}"
    found, cuts = evidence.of_closing(columns, len(rows))
    alone = found[-1:]
    is_odd = alone.suggests(_UNLABELLED)[0] or any(map(evidence.ends_in_a_sum, columns))
    is_odd = is_odd or alone.proves(_ODD) or evidence.ends_in_rounded_means(columns)
    # Rounded means may fit several cuts. The last of them names no observation.
    fitting = np.flatnonzero(found.suggests(_UNLABELLED))[::-1]
    if len(fitting) and (cut := cuts[fitting[found.by_row[fitting].argmin()]]) < len(rows) - 1:
        yield _Suspects(sorted(rows[cut:].tolist()), why)
    yield _Suspects([int(rows[-1])], why, is_odd, not alone.is_refuted, alone.proves(_UNLABELLED))


def _suspects(seen: Table, columns: Columns) -> list[_Suspects]:
    signs, n_rows = seen.signs or Signs(), seen.n_rows
    comments = [row for row, label in signs.labels.items() if label.text.startswith("#")]
    labels = {row: label for row, label in signs.labels.items() if not label.text.startswith("#")}
    found = [_Suspects(comments, "with a # before a number, like a comment")]
    found += _labelled(labels, columns, n_rows)
    rest, numbers = np.arange(n_rows), list(columns.values())
    if gone := [row for suspects in found if suspects.is_proven for row in suspects.rows]:
        rest, numbers = np.delete(rest, gone), [np.delete(values, gone) for values in numbers]
    if evidence.has_edges(len(rest)):
        found += _at_the_edge(rest, numbers, "above")
        found += _at_the_edge(rest[::-1], [values[::-1] for values in numbers], "below")
        sums = rest[evidence.subtotals(numbers, len(rest))].tolist()
        found.append(_Suspects(sums, "with the sums of the group above each"))
    if signs.n_apart:
        found.append(_Suspects(range(n_rows - signs.n_apart, n_rows), "below an empty row"))
    if signs.numbers_columns:
        found.append(_Suspects([0], "which runs 1, 2, 3 as if to number the columns"))
    return found


def _numbers(table: Table, positions: Mapping[str, int]) -> dict[int, Array]:
    """Only the columns that are numbers however they are read: no dates or truth values."""
    return {
        positions[name]: column.values
        for name, column in table.columns.items()
        if column.categories is None and not column.dated and column.value_labels != TRUTH_LABELS
        if (column.from_text or table.signs is None) and column.has_values
    }


def numeric_columns(reader: Reader, positions: range, decimal: str | None) -> dict[int, Array]:
    wanted = Wanted({str(at): at for at in positions}, decimal=decimal, numbers_only=True)
    with suppress(DataError):
        return _numbers(reader.read(wanted), wanted.positions)
    # Some column holds lists or the like, which must not keep the others from being heard.
    singles = (range(at, at + 1) for at in positions if len(positions) > 1)
    return {at: v for one in singles for at, v in numeric_columns(reader, one, decimal).items()}


def _named(rows: Sequence[int]) -> str:
    if len(rows) > 2 and rows[-1] - rows[0] == len(rows) - 1:
        return f"rows {rows[0] + 1:,} to {rows[-1] + 1:,}"
    return f"row{'s' * (len(rows) > 1)} {listed((f'{row + 1:,}' for row in rows), most=4)}"


def _way_out(rows: list[int], n_rows: int, labels: Sequence[Label | None]) -> str:
    if len(rows) < n_rows and rows[0] == n_rows - len(rows):
        return f"--in 1/{rows[0]}"
    if len(rows) < n_rows and rows[-1] == len(rows) - 1:
        return f"--in {len(rows) + 1}/{n_rows}"
    names = {label.column if label and '"' not in label.text else "" for label in labels}
    if len(rows) > _MOST_LISTED and len(names) == 1 and (name := names.pop()):
        texts = ", ".join(dict.fromkeys(f'"{label.text}"' for label in labels if label))
        typed = name if name.isidentifier() else f"`{name}`"
        if len(texts) < 500:
            return "--if " + shlex.quote(f"missing({typed}) | !inlist({typed}, {texts})")
    numbers = ", ".join(str(row + 1) for row in rows[: evidence.MOST_GROUPS])
    so_on = " and any more such rows" * (len(rows) >= evidence.MOST_GROUPS)
    return f"--if '!inlist(_n, {numbers})'{so_on}"


def _reported(table: Table, found: list[_Suspects], gone: list[int], seen: Table) -> Table:
    """Each row is spoken of once. Those that stay are numbered as --in counts them."""
    told, labels, doubts = set[int](), seen.signs.labels if seen.signs else {}, {}
    for suspects in sorted(found, key=lambda suspects: not suspects.is_proven):
        rows = [row for row in suspects.rows if row not in told]
        if not rows or not (suspects.is_proven or suspects.is_odd):
            continue
        told.update(rows)
        if suspects.is_proven:
            table = table.noting(
                f"Left out {_named(rows)}, {suspects.why}, as every column of numbers bears "
                "out. To take every row, give --keep-rows."
            )
            continue
        left = (rows - np.searchsorted(gone, rows)).tolist()
        way_out = _way_out(left, table.n_rows, [labels.get(row) for row in rows])
        text = f"Used as data: {_named(left)}, {suspects.why}. If no observation stands there, add"
        doubts[Doubt("odd_rows", f"{text} {way_out}")] = left
    return replace(table, warnings=tuple(doubts), doubted_rows=tuple(doubts.values()))


def read_observations(reader: Reader, wanted: Wanted) -> Table:
    """One column can clear a row, but it takes all to remove it. So the columns that a command
    names decide only how soon the search ends, and never which rows are read."""
    table: Table | None = None
    try:
        table = seen = reader.read(wanted)
    except BadCell:  # perhaps in a row that is about to go
        seen = reader.read(replace(wanted, numbers_only=True))
    columns = _numbers(seen, wanted.positions)
    with np.errstate(all="ignore"):
        found = _suspects(seen, columns)
        for positions in filter(None, (range(len(reader.header))[step] for step in _STEPS)):
            if any(suspects.may_go for suspects in found) and set(positions) - set(columns):
                columns |= numeric_columns(reader, positions, wanted.decimal)
                found = _suspects(seen, columns)
    gone = sorted({row for suspects in found if suspects.is_proven for row in suspects.rows})
    if table is None or (gone and table.signs):
        # Without its labels, a column of text may turn out to be one of numbers.
        table = reader.read(replace(wanted, skipped=gone))
    elif gone:
        table = table.without(gone)
    return _reported(replace(table, removed=len(gone)), found, gone, seen)
