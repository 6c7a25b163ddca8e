"""A table in a Parquet file, which needs pyarrow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, Place
from batchstat.files import shown
from batchstat.formats.tables import header
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.packed import check_unpacked
from batchstat.formats.tables.part import Rows
from batchstat.formats.tables.values import text_of

T = TypeVar("T")

_CELLS_AT_ONCE = 400_000


class Parquet:
    separator, is_typed = "", True

    def __init__(self, path: Path, name: str, file_label: str) -> None:
        try:
            import pyarrow.parquet
        except ImportError:
            hint = "Install it with: pip install pyarrow (batchstat's extra 'parquet')"
            raise InputError(f"{name} is a Parquet file, which needs pyarrow", hint) from None
        self._path, self._name, self._label = path, name, file_label
        try:
            about = pyarrow.parquet.read_metadata(path)
            fields = about.schema.to_arrow_schema()
        except (pyarrow.ArrowException, OSError, ValueError):
            raise self._damaged() from None
        # Lists and records are no cells of a table, and pandas keeps its row numbers in a column.
        self._fields = [
            field.name
            for field in fields
            if not pyarrow.types.is_nested(field.type)
            and not field.name.startswith("__index_level_")
        ]
        self.names = tuple(header.column_names(self._fields, [self._fields], self.heading(0)))
        stored = sum(
            about.row_group(group).total_byte_size for group in range(about.num_row_groups)
        )
        check_unpacked(max(stored, 2 * about.num_rows * len(self.names)), path, name)

    def _damaged(self) -> InputError:
        text = f"{self._name} is not a Parquet file that can be read"
        return InputError(text, "Write it again, or save the table as CSV.")

    def heading(self, column: int) -> Place:
        return Place(shown(self._path), 0, label=f"THE NAMES{self._label}")

    def _place(self, line: int, column: int) -> Place:
        return Place(shown(self._path), line, label=f"ROW {line}, COLUMN {column + 1}{self._label}")

    def head(self) -> Rows:
        nothing = Rows(Grid.of([], len(self.names)), [], self._place)
        return next(self._batches(header.HEAD_LINES), nothing)

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        return map(read, self._batches(_CELLS_AT_ONCE // len(self.names) + 1))

    def review(self, needs: Needs) -> list[Diagnostic]:
        return []

    def _batches(self, count: int) -> Iterator[Rows]:
        import pyarrow.parquet

        line, size = 1, 0
        try:
            fields = pyarrow.parquet.read_schema(self._path)
            texts = [f.name for f in fields if "string" in str(f.type) or "binary" in str(f.type)]
            texts = [name for name in texts if name in self._fields]
            with pyarrow.parquet.ParquetFile(self._path, read_dictionary=texts) as file:
                for batch in file.iter_batches(count, columns=list(dict.fromkeys(self._fields))):
                    grid = self._grid(batch.columns)
                    size += len(grid.data)
                    check_unpacked(size, self._path, self._name)
                    yield Rows(grid, range(line, line + len(grid)), self._place)
                    line += len(grid)
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError):
            raise self._damaged() from None

    def _grid(self, columns: list[Any]) -> Grid:
        import pyarrow
        import pyarrow.compute

        texts, typed = zip(*map(self._texts, columns), strict=True)
        lines = pyarrow.compute.binary_join_element_wise(*texts, "", "\0", null_handling="replace")
        ends = np.frombuffer(lines.buffers()[1], np.int32, len(lines) + 1)
        data = lines.buffers()[2].to_pybytes()[: ends[-1]]
        grid = Grid.between(data, np.flatnonzero(np.frombuffer(data, np.uint8) == 0), len(texts))
        return replace(grid, typed=np.broadcast_to(np.array(typed), grid.ends.shape))

    def _texts(self, column: Any) -> tuple[Any, bool]:
        """A column as text, and whether it is of numbers."""
        import pyarrow
        from pyarrow import types

        kind = column.type.value_type if types.is_dictionary(column.type) else column.type
        if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
            return column.cast(kind).cast(pyarrow.string()), True  # the shortest decimal of a float
        coded = column if types.is_dictionary(column.type) else column.dictionary_encode()
        used = coded.indices.dictionary_encode()
        values = coded.dictionary.take(used.dictionary)
        if types.is_timestamp(kind):
            values = values.cast(pyarrow.timestamp("us", kind.tz), safe=False)
        words = [text_of(v.decode() if isinstance(v, bytes) else v) for v in values.to_pylist()]
        counts = np.bincount(used.indices.drop_null().to_numpy(), minlength=len(words))
        size = int(counts @ np.array([len(word) for word in words], np.int64))
        if size > limits.WORKBOOK_BYTES // len(self.names):
            raise InputError(
                f"{self._name} has cells too long to be read", "Leave that column out."
            )
        return pyarrow.array(words, pyarrow.string()).take(used.indices), False
