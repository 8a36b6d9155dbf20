"""The rows of a mixed model: their groups, their weights and the terms with random slopes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import DataError, EstimationError, UsageError
from ...language.names import Names
from ...language.terms import Term, parse_terms
from ...numerics.absorption import codes_of, is_nested
from ...numerics.arrays import Array
from ...numerics.linalg import independent_columns, whitener
from ...outcomes.base import Outcome
from ...results.terms import CONSTANT
from ...sample.blocks import Block, Sample
from ...sample.columns.design_matrix import Design, Part
from ...sample.columns.factor_expansion import regressor
from ..checks import for_complete_rows

# The key of a row's frequency weight among a block's values. Whatever else is in its weight, as
# from sampling or a bootstrap draw, belongs to its whole group.
_REPEATS = " repeats"


def _slopes(term: Term, design: Design, rows: Block) -> Iterator[tuple[str, Array]]:
    """Each column's name, and its values in their own units."""
    texts = {name for name, factor in design.factors.items() if factor.is_text}
    if all(atom.kind in (None, "c") and atom.variable not in texts for atom in term):
        product = regressor(tuple(Part(atom.variable) for atom in term), {}, {})
        yield product.name, product.raw(rows.values)
        return
    levels = {atom.variable: atom.level for atom in term}
    columns = [
        column
        for column in design.at(design.R)
        if Counter(column.record.variables) == Counter(atom.variable for atom in term)
        and all(levels[part.variable] in (None, part.level) for part in column.named)
        and any(part.level is not None for part in column.parts)
    ]
    if not columns:
        raise UsageError(
            f"--random takes {'#'.join(map(str, term))} only as a factor that is among the fixed "
            "terms too. Add it there, or make its columns with --gen."
        )
    yield from ((column.name, column.raw(rows.values)) for column in columns)


def _random_terms(design: Design, random: Sequence[str]) -> list[Term]:
    names = Names(design.lines.get("random", ()))
    # The sample has each column under the spelling that was typed first.
    return [
        tuple(replace(atom, variable=names.header[names.position(atom.variable)]) for atom in term)
        for term in parse_terms(random, names)
    ]


class GroupedRows:
    def __init__(self, sample: Sample, random: Sequence[str]) -> None:
        self.design, self.rows = sample.design, sample.gathered()
        rows, (self.group,) = self.rows, self.design.lines["group"]
        self.codes = codes_of(rows.values[self.group])
        self.repeats = rows.values.get(_REPEATS, np.ones(len(rows.row)))
        # Any one row of each group.
        self.one = np.empty(self.codes.max() + 1, dtype=int)
        self.one[self.codes] = np.arange(len(self.codes))
        self.weight = rows.weighted(1 / self.repeats)[self.one]
        terms = _random_terms(self.design, random)
        self.effects: dict[str, Array] = {CONSTANT: np.ones(len(rows.row))}
        self.effects |= (pair for term in terms for pair in _slopes(term, self.design, rows))

    def orthonormal(self) -> tuple[Array, Array]:
        """T Z and T. In this basis the sums lose no digits to the origin or the units of a
        slope's variable."""
        z, rows = np.array(list(self.effects.values())), self.rows
        centring = np.eye(len(z))
        centring[1:, 0] = -rows.sum(z[1:]) / rows.size
        centred = centring @ z
        # What is left of a constant is rounding error.
        centred[rows.sum(centred**2) < 1e-26 * rows.sum(z**2)] = 0
        cross = rows.cross(centred) / rows.size
        for position in independent_columns(cross, range(len(z)))[1]:
            raise EstimationError(
                f"{list(self.effects)[position]} is constant, or collinear with the other terms "
                "of --random. Leave it out there."
            )
        root = whitener(cross)
        return root @ centred, root @ centring


def _require_whole_groups(sample: Sample, grouped: GroupedRows) -> None:
    rows, codes, group = grouped.rows, grouped.codes, grouped.group
    if rows.cluster is not None and not is_nested(codes, rows.cluster):
        raise DataError(
            f"Some groups of {group} lie in more than one cluster or stratum, and the rows of a "
            f"group are not independent. Cluster by {group}, or by a column that holds whole "
            "groups. If its numbers start again in each cluster, give each group its own."
        )
    weights = [rows.weighted(np.ones(len(codes)))] if sample.sampling_weights else []
    if sample.replicates:
        weights += [line[rows.row] for line in sample.replicates.weights]
    if not all(np.allclose(line, line[grouped.one][codes], 1e-6, 0) for line in weights):
        raise DataError(
            f"--pweight and --replicates must be the same in all rows of a group of {group}: "
            "with weights on rows, a mixed model's estimates depend on how they are scaled. Give "
            f"each group's weight, or use 'probitmiss regress' with --cluster {group}."
        )


def check(
    sample: Sample,
    notes: list[str],
    *,
    outcome: Outcome,
    random: Sequence[str] = (),
) -> Sample:
    if sample.design.y.name in sample.design.lines.get("random", ()):
        raise UsageError(f"{sample.design.y.name} is the outcome, so it cannot be in --random.")
    sample = for_complete_rows(sample, notes, outcome=outcome)
    has_repeats = not sample.sampling_weights

    def marked(rows: Block) -> list[Block]:
        repeats = {_REPEATS: rows.weight} if has_repeats and rows.weight is not None else {}
        return [replace(rows, values={**rows.values, **repeats})]

    sample = sample.map(marked)
    grouped = GroupedRows(
        sample.map(lambda rows: [replace(rows, data=rows.data[:0])] * rows.complete), random
    )
    if len(grouped.one) < 2:
        raise EstimationError(
            f"{grouped.group} has one value in the rows used, so nothing varies between groups. "
            "Check --group and the filters, or use 'probitmiss regress'."
        )
    for column in sample.design.at(sample.design.R):
        if [(p.variable, p.level is None) for p in column.parts] == [(grouped.group, False)]:
            raise UsageError(
                f"{grouped.group} cannot have both fixed and random effects. Leave it out of the "
                f"terms, or use 'probitmiss regress' with --absorb {grouped.group}."
            )
    _require_whole_groups(sample, grouped)
    return sample
