"""A table in a Parquet file, which needs pyarrow."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, Place, caution
from batchstat.files import shown
from batchstat.formats.numbers import number
from batchstat.formats.tables import arrow, header
from batchstat.formats.tables.categories import Categories
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.packed import check_unpacked
from batchstat.formats.tables.parquet_schema import Column, columns_of, read_footer
from batchstat.formats.tables.part import Rows, column_of
from batchstat.formats.tables.totals import LABEL_COLUMNS

T = TypeVar("T")

_CELLS_AT_ONCE = 400_000
_UNREAD_CELLS_AT_ONCE = 4_000_000
_LONGEST_LABEL = 200  # characters of a cell that is only looked at
_BULKY = 1000  # bytes to a row, past which a column holds no labels
_UNREAD = "0"  # stands for the cells of a column that is not read


class _UnreadableError(Exception):
    """pyarrow could not read something. The argument is its complaint."""


@contextmanager
def _reading() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise _UnreadableError(error) from error


class Parquet:
    """It holds no open file, since it may be sent to another process."""

    separator, is_typed = "", True

    def __init__(
        self,
        path: Path,
        name: str,
        file_label: str,
        folders: Sequence[str],
        likely: Collection[str],
    ) -> None:
        """`folders` lie between a data set's own and the file. `likely` are the deck's words."""
        try:
            import pyarrow.parquet  # noqa: F401
        except ImportError:
            hint = "Install it with: pip install pyarrow (batchstat's extra 'parquet')"
            raise InputError(f"{name} is a Parquet file, which needs pyarrow", hint) from None
        self._path, self._name, self._label = path, name, file_label
        try:
            with _reading():
                footer = read_footer(path)
                self._columns = columns_of(footer, folders, likely)
        except _UnreadableError:
            text = f"{name} is not a Parquet file that can be read"
            raise InputError(text, "Write it again, or save the table as CSV.") from None
        self._rows: int = footer.num_rows
        fields = [column.name for column in self._columns]
        self.names = tuple(header.column_names(fields, [fields], self.heading(0)))
        self._absent: list[str] = []

    @staticmethod
    def unite(parts: Sequence[Parquet]) -> None:
        """Give each file the columns that only others have, as a data set may gain some in time."""
        every: dict[str, str] = {}
        for name in (name for part in parts for name in part.names if name):
            every.setdefault(name.casefold(), name)
        for part in parts:
            present = {name.casefold() for name in part.names}
            part._absent = [name for key, name in every.items() if key not in present]
            part._columns += map(Column, part._absent)
            part.names += tuple(part._absent)

    def heading(self, column: int) -> Place:
        return Place(shown(self._path), 0, label=f"THE NAMES{self._label}")

    def _place(self, line: int, column: int) -> Place:
        return Place(shown(self._path), line, label=f"ROW {line}, COLUMN {column + 1}{self._label}")

    def review(self, needs: Needs) -> list[Diagnostic]:
        absent = {name.casefold() for name in self._absent} if self._rows else set()
        return [
            caution(
                f"{self._name} has no column {name}, so those cells of its rows are missing",
                "Give it that column, or leave the file out.",
                self.heading(0),
                topic=f"a file has no column {name}",
            )
            for name in needs.named
            if name.casefold() in absent
        ]

    def categories(self, column: int) -> Categories | None:
        stored = self._columns[column]
        declared = stored.categories
        if not declared or not declared.is_ordered or declared.orders:
            return declared
        orders = set[tuple[str, ...]]()
        if stored.is_text and stored.has_order and not stored.is_delta:
            with suppress(_UnreadableError), _reading(), self._opened([column]) as file:
                for group in range(file.num_row_groups):
                    cells = file.reader.read_row_group(group, [stored.leaf]).column(0)
                    lists = (arrow.words_of(c.dictionary, stored.meaning) for c in cells.chunks)
                    orders.update(map(tuple, lists))
        return replace(declared, orders=sorted(orders))

    def head(self) -> Rows:
        """A column that cannot be read is left for `rows` to refuse, if it is needed."""
        light = [at for at in self._stored() if not self._is_bulky(at)]
        nothing = Rows(Grid.of([], len(self.names)), [], self._place)
        try:
            return next(self._batches([], light, header.HEAD_LINES), nothing)
        except _UnreadableError:
            sound = [at for at in light if not self._fault(at, header.HEAD_LINES)]
        with suppress(_UnreadableError):
            return next(self._batches([], sound, header.HEAD_LINES), nothing)
        return nothing

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        return map(read, self._needed({column_of(self, name) for name in needs.columns}))

    def _stored(self) -> list[int]:
        return [at for at, column in enumerate(self._columns) if column.leaf is not None]

    def _is_bulky(self, at: int) -> bool:
        return self._columns[at].size > _BULKY * max(self._rows, header.HEAD_LINES)

    def _needed(self, wanted: Collection[int]) -> Iterator[Rows]:
        """Other columns are looked at only for signs that a row is a total or a remark."""
        used = [at for at in self._stored() if at in wanted]
        # A remark is alone in its row, so none can stand beside a full column of numbers.
        may_have_remarks = not any(c.is_full and not c.is_text for c in self._columns)
        looked_at = [
            at
            for at in self._stored()
            if at not in wanted and not self._is_bulky(at)
            if may_have_remarks or at < LABEL_COLUMNS or self._columns[at].is_text
        ]
        size = sum(self._columns[at].size for at in used)
        check_unpacked(max(size, 2 * self._rows * max(1, len(used))), self._path, self._name)
        width = len(used) + len(looked_at) or 1
        count = min(_CELLS_AT_ONCE // width, _UNREAD_CELLS_AT_ONCE // len(self.names)) + 1
        done = 0
        for others in (looked_at, []):
            with suppress(_UnreadableError):
                for rows in self._batches(used, others, count, done):
                    yield rows
                    done += len(rows.grid)
                return
        raise self._refusal(used)

    def _refusal(self, used: Sequence[int]) -> InputError:
        hint = "Write it again, or save the table as CSV."
        for at in used:
            if fault := self._fault(at, self._rows):
                name, zone = self.names[at] or at + 1, self._columns[at].meaning.zone
                if zone and isinstance(fault.args[0], KeyError):
                    text = f"column {name} has times in {zone}, a zone that is not known here"
                    return InputError(text, "Run: pip install tzdata", self.heading(at))
                text = f"column {name} of {self._name} is damaged, or cannot be read by pyarrow"
                return InputError(text, hint, self.heading(at))
        return InputError(f"{self._name} is not a Parquet file that can be read", hint)

    def _fault(self, at: int, rows: int) -> _UnreadableError | None:
        """Why so many of a column's first rows cannot be read."""
        try:
            for batch in self._batches([], [at], min(rows, _CELLS_AT_ONCE // len(self.names) + 1)):
                if batch.lines[-1] >= rows:
                    break
        except _UnreadableError as fault:
            return fault
        return None

    def _opened(self, read: Sequence[int]) -> Any:
        import pyarrow.parquet

        columns = [self._columns[at] for at in read]
        # Spark's 96-bit times go to the year 9999, and a count of nanoseconds only to 2262.
        is_fine = any(column.meaning.in_nanoseconds for column in self._columns)
        return pyarrow.parquet.ParquetFile(
            self._path,
            metadata=read_footer(self._path),
            read_dictionary=[c.leaf for c in columns if c.is_text and not c.is_delta],
            coerce_int96_timestamp_unit="ns" if is_fine else "us",
        )

    def _batches(
        self, used: Sequence[int], looked_at: Sequence[int], count: int, skip: int = 0
    ) -> Iterator[Rows]:
        """The rows after the first `skip`, in batches of at most `count`."""
        read, start, size = sorted([*used, *looked_at]), 0, 0
        for length, arrays in self._arrays(read, count):
            first, start = max(start, skip), start + length
            if first >= start:
                continue
            rest = (array.slice(length - (start - first)) for array in arrays)
            with _reading():
                grid = self._grid(dict(zip(read, rest, strict=True)), set(used), first, start)
            size += int(grid.sizes[:, used].sum()) + len(grid) * len(used)
            check_unpacked(size, self._path, self._name)
            yield Rows(grid, range(first + 1, start + 1), self._place)
        if start != self._rows:  # pyarrow stops without a word at some damaged pages
            raise _UnreadableError(None)

    def _arrays(self, read: Sequence[int], count: int) -> Iterator[tuple[int, list[Any]]]:
        if not read:
            yield from ((min(count, self._rows - at), []) for at in range(0, self._rows, count))
            return
        leaves = [self._columns[at].leaf for at in read]
        with _reading(), self._opened(read) as file:
            # ParquetFile's own methods find columns by name, and names may repeat.
            for batch in file.reader.iter_batches(count, range(file.num_row_groups), leaves):
                yield batch.num_rows, batch.columns

    def _grid(self, arrays: dict[int, Any], used: Collection[int], start: int, stop: int) -> Grid:
        """Neighbouring columns that are not read share one field of the buffer."""
        import pyarrow
        import pyarrow.compute

        fields: list[Any] = []
        typed, shares, room = [], [], limits.WORKBOOK_BYTES // max(1, len(used))
        for at, column in enumerate(self._columns):
            if at in arrays:
                texts, is_number = self._texts(at, arrays[at], room if at in used else None)
            elif column.leaf is not None:
                texts, is_number = _UNREAD, True
            elif isinstance(column.cells, range):
                texts, is_number = pyarrow.array(map(str, column.cells[start:stop])), True
            else:
                texts, is_number = column.cells, number(column.cells) is not None
            if not (fields and texts is _UNREAD is fields[-1]):
                fields.append(texts)
            typed.append(is_number)
            shares.append(len(fields) - 1)
        closing = pyarrow.repeat("", stop - start)
        lines = pyarrow.compute.binary_join_element_wise(
            *fields, closing, "\0", null_handling="replace"
        )
        ends = np.frombuffer(lines.buffers()[1], np.int32, len(lines) + 1)
        data = lines.buffers()[2].to_pybytes()[: ends[-1]]
        grid = Grid.between(data, np.flatnonzero(np.frombuffer(data, np.uint8) == 0), len(fields))
        if len(fields) < len(shares):
            grid = Grid(data, grid.ends.take(shares, axis=1), grid.sizes.take(shares, axis=1))
        return replace(grid, typed=np.broadcast_to(np.array(typed), grid.ends.shape))

    def _texts(self, at: int, array: Any, room: int | None) -> tuple[Any, bool]:
        """A column as text, and whether it is of numbers. Without `room`, long cells are cut."""
        longest = None if room else _LONGEST_LABEL
        texts, is_number, size = arrow.texts_of(array, self._columns[at].meaning, longest)
        if room and size > room:
            text = (
                f"column {self.names[at] or at + 1} of {self._name} has cells too long to be read"
            )
            raise InputError(text, "Leave that column out.")
        return texts.cast("string"), is_number
