"""Totals, averages and footnotes, which stand among a table's rows but are no observations."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..numerics.arrays import Array
from ..phrases import counted, listed, quoted
from .headings import Record, filled, holds_numbers
from .table import Table

_TOTAL = (
    r"(.* )?(sub-?)?total(s|e|t|es)?( .*)?|sum|summe|summa|somme|suma|soma|totaal|razem|toplam|"
    r"(ins)?gesamt(ergebnis|summe)?|zwischensumme|итого|всего|合计|总计|合計|총계|합계"
)
_STATISTIC = (
    r"all|overall|means?|averages?|avg|median|min(imum)?|max(imum)?|count|n|sd|"
    r"st(d|andard)?\.? ?dev(iation)?|mittelwert|durchschnitt|moyenne|promedio|media"
)
# Written so that both Arrow and Python can match it.
SUMMARY_LABEL = rf"(?i)^\s*({_TOTAL}|{_STATISTIC})[\s:.]*$"
_TOTAL_LABEL = re.compile(rf"\s*({_TOTAL})[\s:.]*", re.IGNORECASE)
_FOOTNOTE = re.compile(r"\s*((sources?|notes?|quelle|fuente)\s*:|[#*©]+ |\(\d+ rows?\b)", re.I)
_FEWEST_TERMS = 5


def label_columns(rows: Sequence[Record]) -> dict[int, bool]:
    """Where 'Total' would be written: the first column, and the first that holds text.

    With each goes whether it holds numbers, among which such a word leaves no doubt.
    """
    found: dict[int, bool] = {}
    for position in range(min(max(map(len, rows), default=0), 20)):
        if any(position < len(row) and row[position].strip() for row in rows):
            numeric = holds_numbers(rows, position)
            if not (found and numeric):
                found[position] = numeric
            if not numeric:
                break
    return found


def is_footnote(record: Record, width: int, labels: Mapping[int, bool]) -> bool:
    """Whether a row at the end of a table is a remark below it."""
    position, text = next((at, cell) for at, cell in enumerate([*record, "?"]) if cell.strip())
    if _FOOTNOTE.match(text):
        return filled(record) < width
    is_prose = bool(re.search(r"[^\W\d]{2}.* \S", text.strip()))
    return filled(record) == 1 < width and labels.get(position, False) and is_prose


def footnote_notes(texts: Sequence[str]) -> list[str]:
    if not texts:
        return []
    return [f"Skipped {counted(len(texts), 'line')} of text below the data: {quoted(texts[0])}."]


def summary_notes(labels: Sequence[str]) -> list[str]:
    shown = listed(map(quoted, dict.fromkeys(label.strip() for label in labels)), most=4)
    note = f"Left out {counted(len(labels), 'row')} of totals or other summaries, marked {shown}."
    return [note] if labels else []


def _rounds_to(value: float, exact: float) -> bool:
    decimals = next((d for d in range(6) if round(value, d) == value), 6)
    return abs(value - exact) <= 0.5001 * 10.0**-decimals + 1e-7 * abs(exact)


def _summarises(value: float, values: Array, is_total: bool) -> bool:
    seen = values[np.isfinite(values)]
    if not len(seen):
        return False
    statistics = [seen.sum(), seen.mean()]
    if not is_total:
        statistics += [np.median(seen), seen.min(), seen.max(), len(seen)]
        statistics += [seen.std(ddof=1)] if len(seen) > 1 else []
    return any(_rounds_to(value, float(statistic)) for statistic in statistics)


def _quantities(table: Table) -> list[Array]:
    return [column.values for column in table.columns.values() if column.categories is None]


def without_labelled_summaries(table: Table, labels: Mapping[int, str]) -> Table:
    """Leave out rows whose name is 'Total' or the like, if their numbers bear that out.

    Among names the word alone proves nothing: a firm may be called Total, and a rating Average.
    """
    if not labels:
        return table
    last = table.n_rows
    while last - 1 in labels and list(labels.values()).count(labels[last - 1]) == 1:
        last -= 1
    totals = sorted(row for row, label in labels.items() if _TOTAL_LABEL.fullmatch(label))
    rows = sorted({*totals, *range(last, table.n_rows)})
    whole = [np.delete(values, rows) for values in _quantities(table)]
    edges = [-1, *rows, table.n_rows]

    def adds_up(place: int) -> bool:
        before, row, after = edges[place : place + 3]
        verdicts = [
            any(
                _summarises(values[row], group, bool(_TOTAL_LABEL.fullmatch(labels[row])))
                for group in (values[before + 1 : row], values[row + 1 : after], others)
            )
            for values, others in zip(_quantities(table), whole, strict=True)
            if np.isfinite(values[row])
        ]
        return 3 * sum(verdicts) >= 2 * len(verdicts)

    inner = [place for place, row in enumerate(rows) if row < last]
    sure = [rows[place] for place in inner] if all(map(adds_up, inner[:200])) else []
    sure += [rows[place] for place in range(len(inner), len(rows)) if adds_up(place)]
    if doubtful := sorted(set(rows) - set(sure)):
        table = table.noting(
            f"Row {doubtful[0] + 1} is marked {quoted(labels[doubtful[0]].strip())}, and is used "
            "as data. If such rows are no observations, leave them out with --if."
        )
    return table.without(sure).noting(*summary_notes([labels[r] for r in sure])) if sure else table


def _is_closing_sum(values: Array) -> bool:
    last, others = values[-1], values[:-1]
    for some in (others[:1000], others):  # the first look settles nearly every column
        seen = some[np.isfinite(some)]
        if len(seen) and seen.min() <= last <= seen.max():
            return False
    return int(np.count_nonzero(seen)) >= _FEWEST_TERMS and _rounds_to(last, float(seen.sum()))


def without_closing_total(table: Table) -> Table:
    """Leave out a last row that holds the sums of the rows above, whatever it is called."""
    if table.n_rows <= 2 * _FEWEST_TERMS:
        return table
    seen = [values for values in _quantities(table) if np.isfinite(values[-1])]
    with np.errstate(all="ignore"):
        sums = sum(map(_is_closing_sum, seen))
        if not sums or (sums == 1 and not all(_summarises(v[-1], v[:-1], True) for v in seen)):
            return table
    return table.without([table.n_rows - 1]).noting(
        f"Left out the last row ({table.n_rows:,}), which holds the totals of the rows above."
    )
