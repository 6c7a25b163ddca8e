"""A table that is given from Python: a pandas or polars frame, or a dict of columns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, InputError, Place, RunError, caution
from batchstat.formats.tables import header
from batchstat.formats.tables.categories import Categories
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.part import Rows, column_of, nested_cautions
from batchstat.formats.tables.reader import FileTable
from batchstat.formats.tables.sources.frame_columns import (
    CONVERSION_ERRORS,
    FrameColumn,
    Unreadable,
    columns_of,
    first_without_text,
    is_nested,
    texts_of,
)

T = TypeVar("T")

_CELLS_AT_ONCE = 200_000


def frames_of(tables: Mapping[str, object]) -> dict[str, FrameSource]:
    """The caller's tables as frames, keyed by their names folded to one case."""
    if not isinstance(tables, Mapping) or not all(isinstance(name, str) for name in tables):
        raise RunError('tables must be a dict of tables by name, such as {"trial": frame}.')
    frames: dict[str, FrameSource] = {}
    for name, table in tables.items():
        if twin := frames.get(name.casefold()):
            raise RunError(f"the tables {twin.name} and {name} differ only in case. Rename one.")
        frames[name.casefold()] = FrameSource(name, table)
    return frames


class FrameSource:
    separator, is_typed = "", True

    def __init__(self, name: str, table: object) -> None:
        self.name, self.columns, self._nested = name, list[FrameColumn](), list[str]()
        for column in columns_of(name, table):
            if is_nested(column.values):  # left out, as from a Parquet file
                self._nested.append(column.name)
            else:
                self.columns.append(column)
        fields = [column.name for column in self.columns]
        try:
            self.names = tuple(header.column_names(fields, [fields], self.heading(0)))
        except InputError as error:
            fault = error.diagnostic
            raise RunError(f"cannot use the table {name}: {fault.text}. {fault.hint}") from None

    def source(self, options: TableOptions) -> FileTable:
        return FileTable([self], options)

    def heading(self, column: int) -> Place:
        return Place(self.name, 0, label=f"THE NAMES OF {self.name}")

    def _place(self, line: int, column: int) -> Place:
        label = f"ROW {line}, COLUMN {self.names[column] or column + 1} OF {self.name}"
        return Place(self.name, line, label=label)

    def head(self) -> Rows:
        nothing = Rows(Grid.of([], len(self.names)), [], self._place)
        return next(self._batches(header.HEAD_LINES, (), ()), nothing)

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        wanted = {column_of(self, name): name for name in needs.columns}
        named = {at for at, name in wanted.items() if name in needs.named}
        return map(read, self._batches(_CELLS_AT_ONCE // len(self.names) + 1, wanted, named))

    def review(self, needs: Needs) -> list[Diagnostic]:
        """Cautions about columns that only SAVE wants, and that have cells it cannot keep."""
        carried = (name for name in needs.columns if name not in needs.named)
        return nested_cautions(self._nested, needs, self.heading(0)) + [
            caution(
                f"column {name} has cells that are no number, word or date, which are left empty",
                "To keep them, turn them into text first.",
                self._place(odd + 1, column_of(self, name)),
            )
            for name in carried
            if (odd := first_without_text(self.columns[column_of(self, name)].values)) is not None
        ]

    def categories(self, column: int) -> Categories | None:
        return self.columns[column].categories

    def _batches(
        self, count: int, wanted: Collection[int], named: Collection[int]
    ) -> Iterator[Rows]:
        length, width = len(self.columns[0].values), len(self.names)
        for start in range(0, length, count):
            lines = range(start + 1, min(start + count, length) + 1)
            texts, typed = [""] * (len(lines) * width), np.zeros((len(lines), width), bool)
            for at, column in enumerate(self.columns):
                values = column.values[start : start + count]
                try:
                    texts[at::width], typed[:, at], odd = texts_of(values)
                except CONVERSION_ERRORS:  # as for an int of thousands of digits
                    if at not in wanted:
                        continue
                    text = f"column {column.name} has a value that cannot be written as text"
                    raise InputError(text, "Leave that column out.", self.heading(at)) from None
                if odd is not None and at in named:
                    value = values[odd]
                    kind = value.kind if isinstance(value, Unreadable) else type(value).__name__
                    raise InputError(
                        f"column {column.name} holds a value of type {kind}",
                        "A cell is one number, word or date, or None if it is missing.",
                        self._place(lines[odd], at),
                    )
            yield Rows(replace(Grid.of(texts, width), typed=typed), lines, self._place)
