"""What the data look like: the variables and the subclasses."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from math import prod

import numpy as np

from batchstat import limits
from batchstat.diagnostics import counted
from batchstat.formats.tables.levels import label_of
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.numerics.precision.exact import Root, divided
from batchstat.report import Column, Kind, Table, Value, verbatim
from batchstat.reporting.tables import shared
from batchstat.stats.inference.reference_grid import GridTooLargeError, Margin
from batchstat.stats.models.design import TermColumns

_MOST_NAMED = 20
_VARIABLE = Column("variable", "Variable", Kind.TEXT)
_VARIABLES = (
    _VARIABLE,
    shared.MEAN,
    shared.VARIANCE,
    Column("sd", "Std. deviation"),
)


def variables_table(analysis: Analysis) -> Table:
    rows: list[list[Value]] = []
    for variable, (mean, ss) in analysis.moments.items():
        variance = divided(ss, analysis.table.rows - 1) if analysis.table.rows > 1 else None
        rows.append([str(variable), mean, variance, None if variance is None else Root(variance)])
    notes = ["These are not weighted."] if analysis.design.weight else []
    return Table("variables", "Variables", _VARIABLES, rows, notes, detail=True)


def first_record_table(table: DataTable) -> Table:
    """The first record's values, which show whether the FORMAT reads the columns meant."""
    block = next(table.blocks()).take(slice(1))
    rows = [(name, _spelled(cells.values()[0])) for name, cells in block.columns.items()]
    columns = [_VARIABLE, Column("value", "Value", Kind.TEXT)]
    return Table("first_record", "First record used", columns, rows)


def _spelled(value: Fraction | str | None) -> str:
    return "NA" if value is None else label_of(value)


class Subclasses:
    """The count of rows in each cell of each interaction, empty cells included."""

    def __init__(self, analysis: Analysis) -> None:
        self._rows: list[tuple[str, str, int]] = []
        self.notes: list[str] = []
        seen = set()
        for term in analysis.design.terms:
            if len(term.factors) < 2:
                continue
            names = [factor.name for factor in term.factors]
            if frozenset(names) not in seen:
                seen.add(frozenset(names))
                self._add(analysis, term, names)

    def _add(self, analysis: Analysis, term: TermColumns, names: list[str]) -> None:
        name, every = ":".join(names), prod(term.sizes)
        labels: Sequence[str]
        if len(term.cells) == every:
            labels = list(map(":".join, product(*[factor.labels for factor in term.factors])))
        else:
            labels = [
                ":".join([f.labels[level] for f, level in zip(term.factors, levels, strict=True)])
                for levels in term.levels()
            ]
        counts = term.counts.tolist()
        if len(labels) < every:
            try:
                margin = analysis.grid.margin(names)
            except GridTooLargeError:
                self.notes.append(
                    f"{verbatim(name)} has rows in only {len(labels)} of its {every} cells."
                )
            else:
                if len(empty := np.flatnonzero(np.equal(margin.counts or (), 0))):
                    first = {factor: margin.levels[factor][empty[:_MOST_NAMED]] for factor in names}
                    named = ", ".join(Margin(margin.factors, first).labels())
                    more = (
                        f" and {len(empty) - _MOST_NAMED} more" if len(empty) > _MOST_NAMED else ""
                    )
                    cells = counted(len(empty), "empty cell")
                    self.notes.append(f"{verbatim(name)} has {cells}: {verbatim(named)}{more}.")
                if len(margin) <= limits.PARAMETERS:
                    labels, counts = margin.labels(), margin.counts
        self._rows += zip([name] * len(labels), labels, counts, strict=True)

    def tables(self) -> list[Table]:
        columns = [shared.TERM, shared.LEVEL, shared.COUNT]
        return (
            [Table("subclasses", "Subclasses", columns, self._rows, detail=True)]
            if self._rows
            else []
        )
