"""The places a table can come from: a file, the deck, or a tape."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Protocol

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import InputError, Place, cause
from batchstat.files import shown
from batchstat.formats.cards.card import Segment
from batchstat.formats.tables.delimited import DelimitedTable
from batchstat.formats.tables.options import TableOptions
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.formats.text import text_chunks
from batchstat.tape.blocks import Block
from batchstat.tape.reel import ReelReader
from batchstat.tape.spill import Spool
from batchstat.tape.tables import TableReader

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TableSource(Protocol):
    names: list[str]

    def load(self, names: Sequence[str], spool: Spool) -> DataTable: ...


class _TextFile(Struct, frozen=True):
    path: Path
    encoding: str | None

    def __iter__(self) -> Iterator[Segment]:
        name = shown(self.path)
        with self.path.open("rb") as file:
            for data, line, count in text_chunks(file, name, self.encoding):
                yield Segment(data, count, name, line, line, "TABLE LINE")


def open_file(
    path: Path, name: str, options: TableOptions, hints: Collection[str] = ()
) -> TableSource:
    """Text or a workbook, told apart by content. `name` is the path as the user typed it."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            raise InputError(f"{name} is not an ordinary file", "Save the table in a file first.")
        with path.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        mend = "Its path is relative to the deck. Put quotes round one that has blanks."
        raise InputError(f"cannot read the table {name}: {cause(error)}", mend) from None
    if signature in _WORKBOOK_SIGNATURES:
        from batchstat.formats.tables.workbook import sheet_segments

        segments = sheet_segments(path, name, options.sheet)
        return DelimitedTable(segments, replace(options, separator=","), hints)
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets", "Remove SHEET=.")
    return DelimitedTable(_TextFile(path, options.encoding), options, hints)


class TapeTable:
    def __init__(self, reel: ReelReader, unit: int) -> None:
        self._reader = TableReader.first_on(reel)
        self._place = partial(_place_on_tape, unit)
        self.names = self._reader.names

    def load(self, names: Sequence[str], spool: Spool) -> DataTable:
        loader = Loader(names, spool, self._place)
        for block in self._reader.blocks():
            loader.add(Block(block.rows, {name: block[name] for name in names}))
        return loader.table()


def _place_on_tape(unit: int, row: int, name: str) -> Place:
    return Place(f"TAPE{unit}", row, label=f"ROW {row} OF TAPE{unit}")
