"""A table that is given from Python: a pandas or polars frame, or a dict of columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, InputError, Place, RunError
from batchstat.formats.numbers import number
from batchstat.formats.tables import header
from batchstat.formats.tables.columns import columns_of, texts_of
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.levels import Level
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.part import Rows, column_of
from batchstat.formats.tables.reader import FileTable
from batchstat.formats.tables.table import DataTable
from batchstat.tape.spill import Spool

T = TypeVar("T")

_CELLS_AT_ONCE = 200_000


def frames_of(tables: Mapping[str, object]) -> dict[str, Frame]:
    """By their names, folded to one case."""
    if not isinstance(tables, Mapping) or not all(isinstance(name, str) for name in tables):
        raise RunError('tables must be a dict of tables by name, such as {"trial": frame}.')
    frames: dict[str, Frame] = {}
    for name, table in tables.items():
        if twin := frames.get(name.casefold()):
            raise RunError(f"the tables {twin.name} and {name} differ only in case. Rename one.")
        frames[name.casefold()] = Frame(name, table)
    return frames


class Frame:
    separator, is_typed = "", True

    def __init__(self, name: str, table: object) -> None:
        self.name, self.columns = name, columns_of(name, table)
        fields = [column.name for column in self.columns]
        try:
            self.names = tuple(header.column_names(fields, [fields], self.heading(0)))
        except InputError as error:
            fault = error.diagnostic
            raise RunError(f"cannot use the table {name}: {fault.text}. {fault.hint}") from None

    def source(self, options: TableOptions) -> FileTable:
        return _FrameTable(self, options)

    def heading(self, column: int) -> Place:
        return Place(self.name, 0, label=f"THE NAMES OF {self.name}")

    def _place(self, line: int, column: int) -> Place:
        label = f"ROW {line}, COLUMN {self.names[column] or column + 1} OF {self.name}"
        return Place(self.name, line, label=label)

    def head(self) -> Rows:
        nothing = Rows(Grid.of([], len(self.names)), [], self._place)
        return next(self._batches(header.HEAD_LINES, ()), nothing)

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        named = {column_of(self, name) for name in needs.columns}
        return map(read, self._batches(_CELLS_AT_ONCE // len(self.names) + 1, named))

    def review(self, needs: Needs) -> list[Diagnostic]:
        return []

    def _batches(self, count: int, needed: Collection[int]) -> Iterator[Rows]:
        length, width = len(self.columns[0].values), len(self.names)
        for start in range(0, length, count):
            lines = range(start + 1, min(start + count, length) + 1)
            texts, typed = [""] * (len(lines) * width), np.empty((len(lines), width), bool)
            for at, column in enumerate(self.columns):
                values = column.values[start : start + count]
                texts[at::width], typed[:, at], odd = texts_of(values)
                if odd is not None and at in needed:
                    raise InputError(
                        f"column {column.name} holds a value of type {type(values[odd]).__name__}",
                        "A cell is one number, word or date, or None if it is missing.",
                        self._place(lines[odd], at),
                    )
            yield Rows(replace(Grid.of(texts, width), typed=typed), lines, self._place)


class _FrameTable(FileTable):
    """A categorical is a class even if it holds numbers, and keeps any order that it has."""

    def __init__(self, frame: Frame, options: TableOptions) -> None:
        super().__init__([frame], options)
        self._frame = frame

    def load(self, needs: Needs, spool: Spool) -> DataTable:
        columns = {
            name: self._frame.columns[column_of(self._frame, name)] for name in needs.columns
        }
        table = super().load(needs, spool)
        classes = {n for n, own in columns.items() if own.is_categorical and not table.is_class(n)}
        orders: dict[str, list[Level]] = {}
        for name, column in columns.items():
            for text in texts_of(list(column.order))[0]:
                value = number(text)
                orders.setdefault(name, []).extend(
                    [text.strip(), *([] if value is None else [value])]
                )
        return replace(table, classes=frozenset(classes), level_orders=orders)
