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
from batchstat.formats.tables import header
from batchstat.formats.tables.categories import Categories
from batchstat.formats.tables.cells.fields import odd_spelling, spell_with
from batchstat.formats.tables.cleaning.totals import LABEL_COLUMNS
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.part import Rows, column_of, nested_cautions
from batchstat.formats.tables.sources import arrow
from batchstat.formats.tables.sources.packed import check_unpacked
from batchstat.formats.tables.sources.parquet_schema import (
    ParquetColumn,
    columns_of,
    nested_names,
    read_footer,
)

T = TypeVar("T")

_CELLS_AT_ONCE = 400_000
_UNREAD_CELLS_AT_ONCE = 4_000_000
_LONGEST_LABEL = 200  # characters of a cell that is only looked at
_MOST_PROBED = 8  # columns that are searched for nulls
_UNREAD = "0"  # stands for the cells of a column that is not read
# Other writers make a dictionary anew, in the order in which the values first come.
_KEEP_DICTIONARIES = ("parquet-cpp", "fastparquet", "Polars")
_WRITE_AGAIN = "Write it again, or save the table as CSV."


class _UnreadableError(Exception):
    """pyarrow could not read something. The argument is its complaint."""


@contextmanager
def _reading() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        raise _UnreadableError(error) from error


def _is_plain_number(text: str) -> bool:
    """A folder's value such as 1.10 is text, so that it stays apart from 1.1."""
    spelled = spell_with(".", text)
    return spelled is not None and odd_spelling(spelled, text) is None


class Parquet:
    """One Parquet file. It is not held open, since this may be sent to another process."""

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
                self._nested = nested_names(footer)
                groups = list(map(footer.row_group, range(footer.num_row_groups)))
        except _UnreadableError:
            raise self._damaged() from None
        self._rows: int = sum(group.num_rows for group in groups)
        fields = [column.name for column in self._columns]
        self.names = tuple(header.column_names(fields, [fields], self.heading(0)))
        self._absent: list[str] = []
        self._size: int = sum(group.total_byte_size for group in groups)

    @staticmethod
    def unite(parts: Sequence[Parquet]) -> None:
        """Give each file the columns that only others have, as a data set may gain some in time."""
        every: dict[str, str] = {}
        for name in (name for part in parts for name in part.names if name):
            every.setdefault(name.casefold(), name)
        for part in parts:
            present = {name.casefold() for name in part.names}
            part._absent = [name for key, name in every.items() if key not in present]
            part._columns += map(ParquetColumn, part._absent)
            part.names += tuple(part._absent)

    def heading(self, column: int) -> Place:
        return Place(shown(self._path), 0, label=f"THE NAMES{self._label}")

    def _place(self, line: int, column: int) -> Place:
        return Place(shown(self._path), line, label=f"ROW {line}, COLUMN {column + 1}{self._label}")

    def review(self, needs: Needs) -> list[Diagnostic]:
        absent = {name.casefold() for name in self._absent} if self._rows else set()
        return nested_cautions(self._nested, needs, self.heading(0)) + [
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
        if stored.categories is None:
            return None
        # Released decks fit such a column of numbers as a covariate.
        declared = replace(stored.categories, is_always_class=False)
        if not declared.is_ordered or declared.orders:
            return declared
        with suppress(_UnreadableError):
            return replace(declared, orders=self._dictionaries(column) if stored.is_text else ())
        return declared

    def _dictionaries(self, at: int) -> list[tuple[str, ...]]:
        """The values of a column's dictionary pages, if those have its categories in order."""
        column, orders = self._columns[at], set[tuple[str, ...]]()
        with _reading(), self._opened([at], as_dictionaries=True) as file:
            if not (file.metadata.created_by or "").startswith(_KEEP_DICTIONARIES):
                return []
            for group in range(file.num_row_groups):
                cells = file.reader.read_row_group(group, [column.leaf]).column(0)
                # Asked of a damaged chunk, this ends the process, so the chunk is read first.
                encodings = file.metadata.row_group(group).column(column.leaf).encodings
                if any(name.endswith("DICTIONARY") for name in encodings):
                    pages = (arrow.words_of(c.dictionary, column.meaning) for c in cells.chunks)
                    orders.update(map(tuple, pages))
        return sorted(orders)

    def head(self) -> Rows:
        """A column that cannot be read is left for `rows` to refuse, if it is needed."""
        count, nothing = header.HEAD_LINES, Rows(Grid.of([], len(self.names)), [], self._place)
        with suppress(_UnreadableError):
            return next(self._batches([], self._stored(), count), nothing)
        sound = [at for at in self._stored() if not self._fault(at, count)]
        with suppress(_UnreadableError):
            return next(self._batches([], sound, count), nothing)
        return nothing

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        return map(read, self._needed({column_of(self, name) for name in needs.columns}))

    def _stored(self) -> list[int]:
        return [at for at, column in enumerate(self._columns) if column.leaf is not None]

    def _needed(self, wanted: Collection[int]) -> Iterator[Rows]:
        used = [at for at in self._stored() if at in wanted]
        # Only the whole file's size is known before it is read.
        size = self._size if len(used) == len(self._stored()) else 0
        check_unpacked(max(size, 2 * self._rows * max(1, len(used))), self._path, self._name)
        looked_at, done = self._telling(wanted), 0
        width = len(used) + len(looked_at) or 1
        count = min(_CELLS_AT_ONCE // width, _UNREAD_CELLS_AT_ONCE // len(self.names)) + 1
        for others in (looked_at, []):
            with suppress(_UnreadableError):
                for rows in self._batches(used, others, count, done):
                    yield rows
                    done += len(rows.grid)
                return
        raise self._refusal(used)

    def _telling(self, wanted: Collection[int]) -> list[int]:
        """The columns that are not wanted, but may show that a row is a total or a remark."""
        stored, columns = self._stored(), self._columns
        near = [at for at in stored if at in wanted or at < LABEL_COLUMNS]
        full = [at for at in near[:_MOST_PROBED] if not columns[at].is_text and self._is_full(at)]
        # A remark is a word that is alone in its row, so it cannot stand beside a full column.
        return [
            at
            for at in stored
            if at not in wanted and at not in full
            if columns[at].is_string or at < LABEL_COLUMNS or not full
        ]

    def _is_full(self, at: int) -> bool:
        with suppress(_UnreadableError):
            batches = self._arrays([at], _CELLS_AT_ONCE, as_dictionaries=False)
            return not any(array.null_count for _, (array,) in batches)
        return False

    def _refusal(self, used: Sequence[int]) -> InputError:
        for at in used:
            if fault := self._fault(at, self._rows):
                name, zone = self.names[at] or at + 1, self._columns[at].meaning.zone
                if zone and isinstance(fault.args[0], KeyError):
                    text = f"column {name} has times in {zone}, a zone that is not known here"
                    return InputError(text, "Run: pip install tzdata", self.heading(at))
                text = f"column {name} of {self._name} is damaged, or cannot be read by pyarrow"
                return InputError(text, _WRITE_AGAIN, self.heading(at))
        return self._damaged()

    def _damaged(self) -> InputError:
        return InputError(f"{self._name} is not a Parquet file that can be read", _WRITE_AGAIN)

    def _fault(self, at: int, rows: int) -> _UnreadableError | None:
        """Why so many of a column's first rows cannot be read."""
        try:
            for batch in self._batches([], [at], min(rows, _CELLS_AT_ONCE // len(self.names)) or 1):
                if batch.lines[-1] >= rows:
                    break
        except _UnreadableError as fault:
            return fault
        return None

    def _opened(self, read: Sequence[int], as_dictionaries: bool) -> Any:
        import pyarrow.parquet

        columns = [self._columns[at] for at in read]
        # Spark's 96-bit times go to the year 9999, and a count of nanoseconds only to 2262.
        is_fine = any(column.meaning.in_nanoseconds for column in self._columns)
        return pyarrow.parquet.ParquetFile(
            self._path,
            metadata=read_footer(self._path),
            read_dictionary=[c.leaf for c in columns if c.is_text and as_dictionaries],
            coerce_int96_timestamp_unit="ns" if is_fine else "us",
        )

    def _batches(
        self, used: Sequence[int], looked_at: Sequence[int], count: int, skip: int = 0
    ) -> Iterator[Rows]:
        """The rows after the first `skip`, in batches of at most `count`."""
        read, size = sorted([*used, *looked_at]), 0
        for lines, arrays in self._arrays_after(skip, read, count):
            with _reading():
                grid = self._grid(dict(zip(read, arrays, strict=True)), set(used), lines)
            size += int(grid.sizes[:, used].sum()) + len(grid) * len(used)
            check_unpacked(size, self._path, self._name)
            yield Rows(grid, range(lines.start + 1, lines.stop + 1), self._place)

    def _arrays_after(
        self, skip: int, read: Sequence[int], count: int
    ) -> Iterator[tuple[range, list[Any]]]:
        """Text takes least room as a dictionary, but pyarrow makes none from a delta encoding."""
        for as_dictionaries in (True, False):
            try:
                for rows, arrays in self._arrays(read, count, as_dictionaries):
                    if (known := max(0, skip - rows.start)) < len(rows):
                        yield rows[known:], [array.slice(known) for array in arrays]
                        skip = rows.stop
                return
            except _UnreadableError:
                if not as_dictionaries:
                    raise

    def _arrays(
        self, read: Sequence[int], count: int, as_dictionaries: bool
    ) -> Iterator[tuple[range, list[Any]]]:
        """Batches of these columns, each with its rows from 0."""
        if not read:
            every = range(self._rows)
            yield from ((every[start : start + count], []) for start in every[::count])
            return
        leaves, start = [self._columns[at].leaf for at in read], 0
        with _reading(), self._opened(read, as_dictionaries) as file:
            # ParquetFile's own methods find columns by name, and names may repeat.
            for batch in file.reader.iter_batches(count, range(file.num_row_groups), leaves):
                yield range(start, start + batch.num_rows), batch.columns
                start += batch.num_rows
        if start != self._rows:  # pyarrow stops without a word at some damaged pages
            raise _UnreadableError(None)

    def _grid(self, arrays: dict[int, Any], used: Collection[int], rows: range) -> Grid:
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
                texts, is_number = (
                    pyarrow.array(map(str, column.cells[rows.start : rows.stop])),
                    True,
                )
            else:
                texts, is_number = column.cells, _is_plain_number(column.cells)
            if not (fields and texts is _UNREAD is fields[-1]):
                fields.append(texts)
            typed.append(is_number)
            shares.append(len(fields) - 1)
        closing = pyarrow.repeat("", len(rows))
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
