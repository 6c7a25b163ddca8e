"""What the data look like: the variables and the subclasses."""

from __future__ import annotations

from fractions import Fraction
from math import prod

import numpy as np

from batchstat import limits
from batchstat.diagnostics import counted
from batchstat.formats.tables.levels import label_of
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.design import TermColumns
from batchstat.jobs.lsqrs.analysis import Model
from batchstat.jobs.lsqrs.grid import GridTooLargeError
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Table, Value

_MOST_NAMED = 20
_VARIABLE = Column("variable", "VARIABLE", Kind.TEXT)
_VARIABLES = (
    _VARIABLE,
    shared.MEAN,
    shared.VARIANCE,
    Column("sd", "STD. DEVIATION"),
)


def variables_table(model: Model) -> Table:
    rows: list[list[Value]] = []
    for variable, (mean, ss) in model.moments.items():
        variance = ss / (model.table.rows - 1) if model.table.rows > 1 else None
        rows.append([str(variable), mean, variance, None if variance is None else Root(variance)])
    notes = ["THESE ARE NOT WEIGHTED."] * bool(model.design.weight)
    return Table("variables", "VARIABLES", _VARIABLES, rows, notes)


def first_record_table(model: Model) -> Table:
    """It shows at a glance whether the FORMAT reads the columns that were meant."""
    block = next(model.table.blocks()).take(slice(1))
    rows = [(name, _spelled(cells.values()[0])) for name, cells in block.columns.items()]
    columns = [_VARIABLE, Column("value", "VALUE", Kind.TEXT)]
    return Table("first_record", "FIRST RECORD USED", columns, rows)


def _spelled(value: Fraction | str | None) -> str:
    return "NA" if value is None else label_of(value)


class Subclasses:
    """The count of rows in each cell of each interaction, empty cells included."""

    def __init__(self, model: Model) -> None:
        self._rows: list[tuple[str, str, int]] = []
        self.notes: list[str] = []
        seen = set()
        for term in model.design.terms:
            names = [factor.name for factor in term.factors]
            if len(names) > 1 and frozenset(names) not in seen:
                seen.add(frozenset(names))
                self._add(model, term, names)

    def _add(self, model: Model, term: TermColumns, names: list[str]) -> None:
        name, every = ":".join(names), prod(map(len, term.factors))
        labels = [
            ":".join(
                [factor.labels[level] for factor, level in zip(term.factors, levels, strict=True)]
            )
            for levels in term.levels()
        ]
        counts = term.counts
        if len(labels) < every:
            try:
                levels, all_counts = model.grid.cells(names)
            except GridTooLargeError:
                self.notes.append(f"{name} HAS ROWS IN ONLY {len(labels)} OF ITS {every} CELLS.")
            else:
                empty = np.flatnonzero(all_counts == 0)
                first = {own: levels[own][empty[:_MOST_NAMED]] for own in names}
                more = f" AND {len(empty) - _MOST_NAMED} MORE" * (len(empty) > _MOST_NAMED)
                if len(empty):
                    cells = counted(len(empty), "EMPTY CELL", "EMPTY CELLS")
                    named = ", ".join(model.grid.labels(first, names))
                    self.notes.append(f"{name} HAS {cells}: {named}{more}.")
                if len(all_counts) <= limits.PARAMETERS:
                    labels, counts = model.grid.labels(levels, names), all_counts
        self._rows += [(name, *cell) for cell in zip(labels, counts.tolist(), strict=True)]

    def tables(self) -> list[Table]:
        columns = [shared.TERM, shared.LEVEL, shared.COUNT]
        return [Table("subclasses", "SUBCLASSES", columns, self._rows)] if self._rows else []
