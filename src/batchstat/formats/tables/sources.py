"""The places a table can come from: files, the deck, or a tape."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import partial
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError, Place, cause, listed
from batchstat.files import shown
from batchstat.formats.cards.card import Card
from batchstat.formats.tables.delimited import DelimitedFile, head_of
from batchstat.formats.tables.dialect import Dialect, find_dialect
from batchstat.formats.tables.file_sets import files_named
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.packed import GZIP, check_gzip, unpacking
from batchstat.formats.tables.part import Part
from batchstat.formats.tables.ranges import TextFile
from batchstat.formats.tables.reader import FileTable
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.formats.tables.threads import Mapper, faults_last
from batchstat.tape.blocks import Block
from batchstat.tape.reel import ReelReader
from batchstat.tape.spill import Spool
from batchstat.tape.tables import TableReader

if TYPE_CHECKING:
    from batchstat.formats.tables.workbook.markup import Markup

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OF_TWO_LANDS = [{";", other} for other in ",\t| "]
_PARQUET = b"PAR1"
_PATH_HINT = "Its path is relative to the deck. Put quotes round one that has blanks."


class TableSource(Protocol):
    names: list[str]  # as the header has them, each once
    by_place: list[str]  # such as column3, for those that have no name or share one
    columns: list[str]  # a name of its own for each column that has any

    def load(self, needs: Needs, spool: Spool) -> DataTable: ...


def open_files(
    path: Path,
    name: str,
    options: TableOptions,
    likely_names: Collection[str] = (),
    suits: Callable[[TableSource], bool] = lambda _: True,
    mapper: Mapper | None = None,
) -> TableSource:
    """One file, or all that a path with * matches. `name` is the path as the user typed it.

    `suits` says whether a sheet has the columns that are wanted. `mapper` spreads the parsing.
    """
    paths, opener = files_named(path), _Opener(options, likely_names, suits)
    if paths == [path]:
        return FileTable([opener.part(path, name)], options, mapper)
    if not paths:
        raise InputError(f"no file matches {name}", _PATH_HINT)
    if len(paths) > limits.TABLE_FILES:
        raise InputError(f"over {limits.TABLE_FILES} files match {name}", "Join some of them.")
    paths = [own for own in paths if not own.is_file() or own.stat().st_size] or paths
    # A listing names each file from the first folder that has a *, so that it never moves.
    fixed = next(index for index, piece in enumerate(path.parts) if "*" in piece)
    names = ["/".join(own.parts[fixed:]) for own in paths]
    parts = list(opener.parts(paths, names, mapper))
    for part, short in zip(parts[1:], names[1:], strict=True):
        _require_same_columns(parts[0], names[0], part, short)
        if not options.decimal and {parts[0].separator, part.separator} in _OF_TWO_LANDS:
            text = (
                f"{names[0]} and {short} have different separators, so their decimal marks may too"
            )
            hint = "Save them in one way. If they have the same mark, add DECIMAL= on $EXEC."
            raise InputError(text, hint, part.heading(0))
    return FileTable(parts, options, mapper)


def _require_same_columns(first: Part, first_name: str, other: Part, name: str) -> None:
    ours, theirs = ({own.casefold(): own for own in part.names if own} for part in (first, other))
    lacks, adds = (
        [a[key] for key in a if key not in b] for a, b in ((ours, theirs), (theirs, ours))
    )
    if lacks or adds or len(first.names) != len(other.names):
        how = (
            f"it lacks {listed(lacks)}"
            if lacks
            else f"it also has {listed(adds) or 'unnamed ones'}"
        )
        text = f"{name} does not have the same columns as {first_name}: {how}"
        raise InputError(text, "Make the headers alike, or narrow the pattern.", other.heading(0))


class _Text(Struct, frozen=True):
    file: TextFile
    head: list[Card]


def _try_dialect(
    options: TableOptions, likely_names: Collection[str], head: list[Card] | None
) -> Dialect | None:
    with suppress(InputError):
        return find_dialect(head, options, likely_names) if head else None
    return None


class _Opener(Struct):
    options: TableOptions
    likely_names: Collection[str]
    suits: Callable[[TableSource], bool]
    cells: int = 0  # on the sheets that are held

    def part(self, path: Path, name: str) -> Part:
        return self._finished(self._opened(path, name, ""), None)

    def parts(self, paths: list[Path], names: list[str], mapper: Mapper | None) -> Iterator[Part]:
        """Finding a short file's dialect takes longer than parsing it, so workers do that too."""
        opened = (self._opened(path, name, name) for path, name in zip(paths, names, strict=True))
        if mapper is None:
            return (self._finished(own, None) for own in opened)
        ahead, behind = tee(opened)
        heads = (own.head if isinstance(own, _Text) else None for own in ahead)
        find = partial(_try_dialect, self.options, self.likely_names)
        pairs = zip(faults_last(mapper, find, heads), behind, strict=True)
        return (self._finished(own, dialect) for dialect, own in pairs)

    def _finished(self, own: Part | _Text, dialect: Dialect | None) -> Part:
        if not isinstance(own, _Text):
            return own
        dialect = dialect or find_dialect(own.head, self.options, self.likely_names)
        return DelimitedFile(own.file, own.head, dialect)

    def _opened(self, path: Path, name: str, among_others: str) -> Part | _Text:
        """Text, a workbook or Parquet, told apart by content."""
        try:
            if path.exists() and not path.is_file() and not path.is_dir():
                raise InputError(
                    f"{name} is not an ordinary file", "Save the table in a file first."
                )
            with path.open("rb") as file:
                stored = file.read(5)
            if stored.startswith(GZIP):
                check_gzip(path, name)
            with unpacking(path) as file:
                signature = file.read(4)
        except OSError as error:
            raise InputError(f"cannot read the table {name}: {cause(error)}", _PATH_HINT) from None
        label = among_others and f" OF {among_others}"
        if signature in _WORKBOOK_SIGNATURES:
            return self._sheet(path, name, label)
        if self.options.sheet is not None:
            raise InputError(f"{name} is not a workbook, so it has no sheets", "Remove SHEET=.")
        if stored.startswith(_PARQUET) and not stored.decode("latin-1").strip().isprintable():
            from batchstat.formats.tables.parquet import Parquet

            return Parquet(path, name, label)
        text = TextFile(path, shown(path), self.options.encoding, f"{among_others or 'TABLE'} LINE")
        return _Text(text, head_of(text, self.options))

    def _sheet(self, path: Path, name: str, label: str) -> Part:
        from batchstat.formats.tables.workbook.book import Book
        from batchstat.formats.tables.workbook.sheet import Sheet

        def opened(title: str) -> Sheet:
            again = partial(_sheet_content, path, name, title)
            return Sheet(
                book.sheet(title), again, shown(path), title, label, self.options, self.likely_names
            )

        with unpacking(path) as file:
            book = Book(file, name)
        titles = book.titles(self.options.sheet)
        suitable = []
        for title in titles if len(titles) > 1 else ():
            with suppress(InputError):
                if self.suits(FileTable([opened(title)], self.options)):
                    suitable.append(title)
        if len(titles) > 1 and len(suitable) != 1:
            text = f"{name} has data on the sheets {listed(titles)}"
            raise InputError(text, f'Choose one on $EXEC, as in SHEET="{(suitable or titles)[0]}".')
        sheet = opened((suitable or titles)[0])
        self.cells += sheet.cells
        if self.cells > limits.WORKBOOK_CELLS:
            text = f"with {name}, the workbooks have over {limits.WORKBOOK_CELLS} cells"
            raise InputError(text, "Save the sheets as CSV.")
        return sheet


def _sheet_content(path: Path, name: str, title: str) -> tuple[list[list[object]], Markup]:
    from batchstat.formats.tables.workbook.book import Book

    with unpacking(path) as file:
        return Book(file, name).sheet(title)


class TapeTable:
    def __init__(self, reel: ReelReader, unit: int) -> None:
        self._reader = TableReader.first_on(reel)
        self._place = partial(_place_on_tape, unit)
        self.names = self.columns = self._reader.names
        self.by_place: list[str] = []

    def load(self, needs: Needs, spool: Spool) -> DataTable:
        names = needs.columns
        loader = Loader(names, spool, self._place)
        for block in self._reader.blocks():
            loader.add(Block(block.rows, {name: block[name] for name in names}))
        return loader.table()


def _place_on_tape(unit: int, row: int, name: str) -> Place:
    return Place(f"TAPE{unit}", row, label=f"ROW {row} OF TAPE{unit}")
