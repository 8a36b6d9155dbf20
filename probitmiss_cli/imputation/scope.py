"""The rows that are used and filled, and the groups and clusters that they fall into."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import DataError, UsageError
from ..language.expressions import Node, over_all_rows
from ..numerics.arrays import Integers
from ..phrases import counted
from ..readers.table import Table
from ..request import limits
from ..sample.rows.filters import evaluate_filter
from ..sample.rows.generated import with_generated
from .formulas import Formulas
from .purpose import Purpose


@dataclass(frozen=True)
class Scope:
    """`clusters` and `strata` hold a code for each row of the table, if there are any."""

    rows: Integers
    # The parts of the filters that read columns with gaps, and so differ between imputations.
    open_filters: tuple[Node, ...]
    # The rows of each group of --impute-by, under words such as " where arm is 1".
    groups: dict[str, Integers]
    clusters: Integers | None
    strata: Integers | None
    notes: tuple[str, ...]


def one_row_each(table: Table, purpose: Purpose) -> tuple[Table, Integers]:
    """Frequency weights spelt out, since each person needs draws of their own.

    The copies follow the table's own rows, and all have weight 1. Also gives each row's origin.
    """
    origin, name = np.arange(table.n_rows), purpose.fweight
    if name is None:
        return table, origin
    if name not in table.columns:
        raise UsageError(f"To impute, --fweight must be a column of the file, and {name} is not.")
    column = table.columns[name]
    counts = np.nan_to_num(column.values)
    if column.categories or (counts < 0).any() or (counts != np.floor(counts)).any():
        raise DataError(f"--fweight {name} must hold whole numbers that are not negative.")
    if counts.max(initial=0) <= 1:
        return table, origin
    if counts.sum() > limits.EXPANDED_ROWS:
        raise DataError(
            f"--fweight {name} stands for more than {limits.EXPANDED_ROWS:,} rows, which is the "
            "limit for imputing. If these are sampling weights, use --pweight."
        )
    trees = [*purpose.filters, *purpose.generated.values(), *(c.when for c in purpose.conditions)]
    if any(map(over_all_rows, trees)):
        raise UsageError("Imputing spells out --fweight row by row, so _n has no meaning. Drop it.")
    origin = np.concatenate([origin, np.repeat(origin, np.maximum(counts - 1, 0).astype(np.intp))])
    columns = {key: c.take(origin) for key, c in table.columns.items()}
    columns[name] = replace(columns[name], values=np.minimum(columns[name].values, 1))
    return replace(table, columns=columns, n_rows=len(origin)), origin


def _conjuncts(node: Node) -> Iterator[Node]:
    if set(node.operators) == {"&"}:
        yield from (part for child in node.children for part in _conjuncts(child))
    else:
        yield node


def _codes(table: Table, names: Sequence[str], rows: Integers) -> Integers:
    """A number from 0 for each combination of values among `rows`."""
    codes = np.zeros(table.n_rows, dtype=np.intp)
    for name in names:
        own = np.unique(table.columns[name].values[rows], return_inverse=True)[1]
        codes[rows] = np.unique(codes[rows] * (own.max() + 1) + own, return_inverse=True)[1]
    return codes


def _groups(table: Table, by: Sequence[str], rows: Integers) -> dict[str, Integers]:
    if not by:
        return {"": rows}
    codes = _codes(table, by, rows)[rows]
    if codes.max() >= limits.IMPUTATION_GROUPS:
        raise DataError(
            f"--impute-by makes {codes.max() + 1:,} groups, and the limit is "
            f"{limits.IMPUTATION_GROUPS}. For many small groups, use --cluster."
        )
    groups = {}
    for members in (rows[codes == code] for code in range(codes.max() + 1)):
        texts = (table.columns[name].text_of(table.columns[name].values[members[0]]) for name in by)
        words = " and ".join(f"{name} is {text}" for name, text in zip(by, texts, strict=True))
        groups[f" where {words}"] = members
    return groups


def find_scope(original: Table, purpose: Purpose, formulas: Formulas) -> Scope:
    table = with_generated(original, purpose.generated)[0]
    keep, notes = np.ones(table.n_rows, dtype=bool), []
    lacking = {name: np.isnan(table.columns[name].values) for name in purpose.design}
    designed = keep.copy()
    for gaps in lacking.values():
        designed &= ~gaps
    if purpose.pweight is not None:
        weights = table.columns[purpose.pweight]
        if weights.categories or (weights.values < 0).any():
            raise DataError(f"--pweight {purpose.pweight} must hold numbers that are not negative.")
    if purpose.fweight is not None:
        designed &= table.columns[purpose.fweight].values > 0

    def is_decided(node: Node) -> bool:
        cells = (table.columns[name].values[keep & designed] for name in formulas.read_by(node))
        return not any(np.isnan(values).any() for values in cells)

    # One part may leave out all the rows that lack a column of another.
    undecided = [part for tree in purpose.filters for part in _conjuncts(tree)]
    while decided := [part for part in undecided if is_decided(part)]:
        for part in decided:
            truth = evaluate_filter(part, table)
            keep &= (np.abs(truth) > 0) | (np.isnan(truth) & ~designed)
        undecided = [part for part in undecided if part not in decided]
    if outside := int((~keep).sum()):
        notes.append(f"The filter leaves out {counted(outside, 'row')}, neither used nor filled.")
    for name, gaps in lacking.items():
        if count := int((gaps & keep).sum()):
            notes.append(
                f"{name} is part of the design, so it is never imputed. It is missing in "
                f"{counted(count, 'row')}, neither used nor filled."
            )
    rows = np.flatnonzero(keep & designed)
    if not len(rows):
        raise DataError("No rows are left to impute. Check the filters and the design's columns.")
    strata = [] if purpose.strata is None else [purpose.strata]
    return Scope(
        rows,
        tuple(undecided),
        _groups(table, purpose.by, rows),
        # Surveys number their sampling units afresh in each stratum.
        None if purpose.cluster is None else _codes(table, [*strata, purpose.cluster], rows),
        _codes(table, strata, rows) if strata else None,
        tuple(notes),
    )
