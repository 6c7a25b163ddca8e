"""Faults that wait to see whether their rows are used."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from functools import partial

import numpy as np

from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices, Mask

# The rows of one block that have a fault, and what makes the error for one of them.
Deferred = tuple[Indices, Callable[[int], InputError]]


class Pending:
    """Faults not yet raised, since a later WHERE or a BY group may leave their rows out."""

    def __init__(self) -> None:
        self._deferred: list[Deferred] = []
        self.rows: Indices = np.zeros(0, np.int64)  # in order
        self.columns: set[str] = set()  # in which a cell may be missing only because of a fault
        self.has_undecided = False  # whether WHERE has kept a row only because of one

    def add(self, deferred: Collection[Deferred], reads: Iterable[str], name: str = "") -> None:
        if name and (deferred or self.columns.intersection(reads)):
            self.columns.add(name)
        if deferred:
            self._deferred += deferred
            self.rows = np.unique(np.concatenate([self.rows, *(rows for rows, _ in deferred)]))

    def among(self, rows: Indices) -> Mask:
        """Which of these rows have a fault."""
        if not len(self.rows):
            return np.zeros(len(rows), bool)
        faulty: Mask = self.rows.take(self.rows.searchsorted(rows), mode="clip") == rows
        return faulty

    def check(self, table: DataTable, required: Iterable[str] = ()) -> None:
        """Raise for the first of these rows that has a fault, unless it lacks a required value."""
        sound = [name for name in required if name not in self.columns]
        for block in table.blocks() if self._deferred else ():
            faulty = self.among(block.rows)
            for name in sound:
                faulty &= block[name].present
            if faulty.any():
                raise _error(self._deferred, int(block.rows[faulty.argmax()]))

    def settle(self, table: DataTable) -> None:
        """Raise any pending fault now, before a statement that would lose track of its row."""
        self.check(table)
        self._deferred, self.rows = [], self.rows[:0]
        self.columns, self.has_undecided = set(), False

    def renumber(self, old: Indices, new: Indices) -> None:
        """Each fault of a row in `old` passes to the row beside it in `new`. The rest are gone."""
        error = partial(_inherited, self._deferred, old, new)
        self._deferred, self.rows = [(new, error)] if len(new) else [], np.unique(new)


def _error(deferred: Iterable[Deferred], row: int) -> InputError:
    return next(error(row) for rows, error in deferred if row in rows)


def _inherited(deferred: Iterable[Deferred], old: Indices, new: Indices, row: int) -> InputError:
    return _error(deferred, int(old[new == row][0]))
