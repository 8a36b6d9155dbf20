"""From a table with gaps to completed tables."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import progress
from ..errors import Doubt
from ..numerics.arrays import Array, Integers
from ..readers.table import Table
from . import account, workers
from .doubts import chain_doubts, data_doubts
from .mixing import drifting
from .plan import make_plan
from .purpose import Purpose, Settings
from .records import Completed, Trace, Variable
from .runs import Job, run_pilot
from .scope import one_row_each
from .shifts import plan_move
from .skips import with_else_texts


class Imputer:
    """Plans, and refuses, at once. No model is fitted until an imputation is asked for.

    `table` holds the file's columns, and none of --gen. The caller keeps BLAS to one thread, as the
    command and the API do: more would change the last digits, and so now and then a draw.

    Attributes:
        table: the original, as the completed tables have it. It is the one given, unless frequency
            weights were spelt out, or a text column gained the else value of an --impute-if.
        origin: for each of its rows, the row of the given table. Copies come after the originals.
        rows: the positions of the rows that are used and filled.
        gaps: for each imputed column, the positions filled. Under an --impute-if without else, a
            row whose gate is imputed is among them, but stays blank whenever it is not asked.
        move: the shift, in the variable's own units.
        variables: what was done with each column, in the table's order.
    """

    def __init__(self, table: Table, purpose: Purpose, settings: Settings) -> None:
        self._settings = settings
        table, self.origin = one_row_each(table, purpose)
        self.table = with_else_texts(table, purpose)
        self._plan = plan = make_plan(self.table, purpose, settings.seed)
        self.move = plan_move(settings.shift, purpose, plan) if settings.shift else None
        self.rows = plan.scope.rows
        self.gaps: dict[str, Integers] = {}
        for name, column in self.table.columns.items():
            if name in plan.sources and plan.sources[name].imputed:
                filled = np.isnan(column.values) & ~np.isnan(plan.known.columns[name].values)
                filled[plan.drawn.get(name, [])] = True
                self.gaps |= {name: np.flatnonzero(filled)} if filled.any() else {}
        found = account.variables(plan, purpose, self.gaps)
        self.variables: tuple[Variable, ...] = tuple(
            found[name] for name in (*table.columns, *purpose.generated) if name in found
        )
        self.notes: tuple[str, ...] = tuple(account.notes(plan))

    @cached_property
    def _job(self) -> Job:
        with progress.task("Running a trial chain") as task:

            def tick() -> None:
                task.done += 1

            pilot = run_pilot(self._plan, self._settings.seed, self._settings.sweeps, tick)
        sweeps = self._settings.sweeps or pilot.sweeps
        return Job(self._plan, pilot, self._settings.seed, sweeps, self.move)

    @property
    def sweeps(self) -> int:
        """The length of every chain. Asking may run the pilot."""
        return self._job.sweeps

    def completed(self, numbers: range) -> Generator[Completed, None, None]:
        """The imputations with these numbers, in order. Closing it stops the running chains."""
        job, client = self._job, self._settings.scheduler
        run = (
            workers.here(job, numbers) if client is None else workers.on_dask(job, numbers, client)
        )
        with progress.task("Imputing", len(numbers)) as task, closing(run):
            for number, (values, trace) in zip(numbers, run, strict=True):
                task.done += 1
                yield Completed(number, self._with(values), trace)

    def _with(self, drawn: dict[str, Array]) -> Table:
        columns = dict(self.table.columns)
        for name, rows in self.gaps.items():
            values = self._plan.known.columns[name].values.copy()
            if name in drawn:
                values[self._plan.drawn[name]] = drawn[name]
            # A solved or shifted value must survive being written to the column's own type.
            if columns[name].single_precision:
                values[rows] = values[rows].astype(np.float32)
            columns[name] = columns[name].with_values(values)
        return replace(self.table, columns=columns)

    def warnings(self, traces: Sequence[Trace]) -> list[Doubt]:
        """Reasons to doubt the imputations whose traces these are."""
        if not self._plan.drawn:
            return []
        pilot = self._job.pilot
        return [
            *data_doubts(self._plan, pilot),
            *chain_doubts(pilot, self.sweeps, drifting(traces)),
        ]
