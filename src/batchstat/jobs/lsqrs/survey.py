"""What the data look like: the variables, the subclasses, and flaws in the design."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import prod

import numpy as np

from batchstat import limits
from batchstat.diagnostics import Diagnostic, counted, listed, warning
from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.levels import Level, count_levels, label_of
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.design import TermColumns
from batchstat.jobs.lsqrs.analysis import Model
from batchstat.jobs.lsqrs.coding import CONSTANT
from batchstat.jobs.lsqrs.grid import GridTooLargeError
from batchstat.jobs.lsqrs.means_report import LEVEL
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Table, Value

_MOST_NAMED = 20
_FEW_VALUES = 10
_MOST_NUMBERED_LEVELS = 1000
_VARIABLE = Column("variable", "VARIABLE", Kind.TEXT)
_VARIABLES = (
    _VARIABLE,
    shared.MEAN,
    Column("variance", "VARIANCE"),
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
        columns = [shared.TERM, LEVEL, shared.COUNT]
        return [Table("subclasses", "SUBCLASSES", columns, self._rows)] if self._rows else []


def confounding(model: Model) -> tuple[list[str], list[Diagnostic]]:
    """Notes on classes that cannot be told apart, and warnings of covariates that cannot."""
    coding, fit = model.coding, model.squares.fit
    if len(fit.kept) == fit.predictors:
        return [], []
    owners = np.array([place for place, e in coding.effects.items() for _ in e.columns])
    found: dict[int, list[set[int]]] = {}
    for vector in fit.null.T:
        *earlier, last = owners[np.flatnonzero(vector)].tolist()
        found.setdefault(last, []).append(set(earlier) - {last})
    notes, warnings = [], []
    for place, sets in found.items():
        others = sorted(set().union(*sets))
        name, lost = (
            model.name_of(place),
            counted(len(sets), "degree of freedom", "degrees of freedom"),
        )
        if not any(coding.effects[own].shape.quantities for own in (place, *others)):
            names = ", ".join(model.name_of(other) for other in others if other != CONSTANT)
            notes.append(f"{name} IS CONFOUNDED IN {lost.upper()} WITH {names or 'THE CONSTANT'}.")
            continue
        why = (
            f"depends exactly on {listed(map(model.name_of, others))}" if others else "is all zeros"
        )
        if len(sets) < len(coding.effects[place].columns):
            why = f"{why} in {lost}"
        mend = (
            "Their effects cannot be told apart. Remove one, or add rows in which it varies freely."
        )
        warnings.append(warning(f"{name} {why}", mend, model.design.terms[place].term[0].place))
    for inner, outer in model.grid.nested_in_data if notes else ():
        notes.append(f"{inner} IS NESTED IN {outer}. TO TEST {outer} TOO, WRITE {outer}/{inner}.")
    return notes, warnings


def doubts(model: Model) -> Iterator[Diagnostic]:
    for factor in model.design.factors.values():
        if len(factor) == 1:
            text = f"{factor.name} has only the level {factor.labels[0]} in the rows used"
            yield warning(text, "It has no effect to estimate. Take it out of the model.")
    variables = [variable for term in model.design.terms for variable in term.quantities]
    for name in model.covariates:
        own = [variable for variable in variables if variable.column == name]
        if all(v.is_plain for v in own) and (count := _count_if_levels(model, name)):
            declaration = (
                "on a DISCRETE card"
                if model.problem.from_cards
                else f"with CLASS {quoted_name(name)}"
            )
            yield warning(
                f"{name} is fitted as a covariate, but holds only {count} different whole numbers",
                f"If they are levels, declare it {declaration}.",
                own[0].place,
            )


def _count_if_levels(model: Model, name: str) -> int:
    """The number of values, if they are whole, repeated, and few or numbered from 0 or 1."""
    seen: set[Level] = set()
    for block in model.table.blocks():
        if len(block[name].numbers.distinct()[0]) > _MOST_NUMBERED_LEVELS:
            return 0
        seen |= set(count_levels(block[name]))
        if len(seen) > _MOST_NUMBERED_LEVELS or not all(isinstance(value, int) for value in seen):
            return 0
    numbered = seen in (set(range(len(seen))), set(range(1, len(seen) + 1)))
    is_few = len(seen) <= _FEW_VALUES or numbered
    return len(seen) if is_few and 2 <= len(seen) <= model.table.rows // 2 else 0
