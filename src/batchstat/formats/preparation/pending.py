"""Faults that wait to see whether their rows are used."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable

import numpy as np

from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.integers import Array

# The rows of one block that have a fault, and what makes the error for one of them.
Deferred = tuple[Array, Callable[[int], InputError]]


class Pending:
    """A stray word does no harm if a later WHERE removes its row, and none to other BY groups."""

    def __init__(self) -> None:
        self._deferred: list[Deferred] = []
        self._rows = np.zeros(0, np.int64)
        self.columns: set[str] = set()  # in which a cell may be missing only because of a fault

    def add(self, deferred: Collection[Deferred], reads: Iterable[str], name: str = "") -> None:
        if name and (deferred or self.columns.intersection(reads)):
            self.columns.add(name)
        if deferred:
            self._deferred += deferred
            self._rows = np.unique(np.concatenate([self._rows, *(rows for rows, _ in deferred)]))

    def check(self, table: DataTable, required: Iterable[str] = ()) -> None:
        """Raise for the first of these rows that has a fault, unless it lacks a required value."""
        sound = [name for name in required if name not in self.columns]
        for block in table.blocks() if self._deferred else ():
            faulty = self._rows.take(self._rows.searchsorted(block.rows), mode="clip") == block.rows
            for name in sound:
                faulty &= block[name].present
            if faulty.any():
                row = int(block.rows[faulty.argmax()])
                raise next(error(row) for rows, error in self._deferred if row in rows)

    def settle(self, table: DataTable) -> None:
        """Before a statement that renumbers the rows, or that would build on a faulty cell."""
        self.check(table)
        self._deferred, self._rows, self.columns = [], self._rows[:0], set()
