"""A table in delimited text, whether from a file, a workbook or the deck itself."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import TypeVar

from msgspec.structs import replace

from batchstat.diagnostics import InputError, Place
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.tables.cells import Convention, read_columns
from batchstat.formats.tables.dialect import HEAD_LINES, find_dialect
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.marks import Marks, decimal_mark, question
from batchstat.formats.tables.options import TableOptions
from batchstat.formats.tables.split import Rows, field_place, split
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.formats.tables.totals import CLOSING_ROWS, total_warnings
from batchstat.tape.blocks import Block, Cells
from batchstat.tape.spill import Spool

T = TypeVar("T")


class DelimitedTable:
    """`segments` must give the same lines each time it is iterated."""

    def __init__(
        self, segments: Iterable[Segment], options: TableOptions, hints: Collection[str] = ()
    ) -> None:
        self._segments = segments
        self._options = options
        head = list(islice(self._cards(), HEAD_LINES + (options.skip or 0)))
        self._dialect = find_dialect(head, options, hints)
        self._head = head[self._dialect.body :]
        self._last_found: tuple[int, Rows] | None = None
        self.names = [name for name in self._dialect.names if name]

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_head": [], "_last_found": None}

    def load(self, names: Sequence[str], spool: Spool) -> DataTable:
        """Read these columns. If the decimal mark was misjudged at first, they are read again."""
        if self._options.decimal:
            return self._load(dict.fromkeys(names, self._options.decimal), spool)[0]
        in_head, semicolons = self._marks_in_head(), self._dialect.separator == ";"
        assumed = {
            name: decimal_mark(in_head[name], in_head.values(), semicolons) or "." for name in names
        }
        table, marks = self._load(assumed, spool)
        settled = {}
        for name in names:
            mark = decimal_mark(marks[name], (in_head | marks).values(), semicolons)
            if mark is None:
                row, text, mend = question(name, marks[name])
                raise table.error(row, name, text, mend)
            settled[name] = mark
        return table if settled == assumed else self._load(settled, spool)[0]

    def place(self, row: int, name: str) -> Place:
        """Where a cell is. Only messages need this, so the text is read again to find it."""
        before, rows = self._last_found or (0, None)
        if rows is None or not before < row <= before + len(rows.grid):
            before = 0
            for rows, _ in self._split(self._body(), len):
                if row <= before + len(rows.grid):
                    break
                before += len(rows.grid)
            assert rows is not None
            self._last_found = before, rows
        column = self._dialect.names.index(name)
        return field_place(rows.card(row - before - 1), self._dialect.separator, column)

    def _cards(self) -> Iterator[Card]:
        for segment in self._segments:
            yield from (segment.card(index, text) for index, text in enumerate(segment.lines()))

    def _split(
        self, segments: Iterable[Segment], read: Callable[[Grid], T]
    ) -> Iterator[tuple[Rows, T]]:
        dialect = self._dialect
        return split(segments, dialect.separator, len(dialect.names), dialect.most_fields, read)

    def _body(self) -> Iterator[Segment]:
        to_pass = self._dialect.body
        for segment in self._segments:
            if to_pass < segment.count:
                yield segment.after(to_pass) if to_pass else segment
            to_pass = max(0, to_pass - segment.count)

    def _read(
        self, decimals: Mapping[str, str], grid: Grid
    ) -> tuple[dict[str, Cells], dict[str, Marks]]:
        columns = [self._dialect.names.index(name) for name in decimals]
        conventions = [Convention(mark, self._options.missing) for mark in decimals.values()]
        cells, marks = zip(*read_columns(grid, columns, conventions), strict=True)
        return dict(zip(decimals, cells, strict=True)), dict(zip(decimals, marks, strict=True))

    def _load(
        self, decimals: Mapping[str, str], spool: Spool
    ) -> tuple[DataTable, dict[str, Marks]]:
        loader = Loader(list(decimals), spool, self.place)
        marks = {name: Marks() for name in decimals}
        closing: deque[Rows] = deque(maxlen=CLOSING_ROWS)
        for rows, (cells, found) in self._split(self._body(), partial(self._read, decimals)):
            for name, more in found.items():
                marks[name].add(more, loader.rows)
            loader.add(Block.numbered(cells, loader.rows + 1))
            if len(rows.grid) >= CLOSING_ROWS:
                closing.clear()  # earlier grids are large, and hold none of the closing rows
            closing.append(rows)
        warnings = total_warnings(closing, self._head, self._dialect, decimals)
        return replace(loader.table(), warnings=warnings), marks

    def _marks_in_head(self) -> dict[str, Marks]:
        """The evidence of every column's first rows, since a used column may have none."""
        marks = {name: Marks() for name in self.names}
        lines, separator = [card.text for card in self._head], self._dialect.separator
        if separator == "," and not any('"' in line for line in lines):
            return marks
        try:
            read = partial(self._read, dict.fromkeys(self.names, "."))
            for _, (_, found) in self._split([Segment.of(lines, "")], read):
                marks = found
        except InputError:
            pass  # the full reading reports it, in its true place
        return marks
