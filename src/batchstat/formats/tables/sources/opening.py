"""The places a table can come from: files, the deck, or a tape."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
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
from batchstat.formats.tables.options import Needs, TableOptions
from batchstat.formats.tables.part import Part
from batchstat.formats.tables.reader import FileTable
from batchstat.formats.tables.sources.delimited import DelimitedFile, head_of
from batchstat.formats.tables.sources.dialect import Dialect, find_dialect
from batchstat.formats.tables.sources.file_sets import (
    LAKE_HINT,
    FileSet,
    file_set,
    is_empty,
    is_parquet,
    of_lake,
)
from batchstat.formats.tables.sources.packed import GZIP, check_gzip, unpacking
from batchstat.formats.tables.sources.ranges import TextSource
from batchstat.formats.tables.table import DataTable, Loader
from batchstat.formats.tables.threads import Mapper, faults_last
from batchstat.tape.blocks import Block
from batchstat.tape.reel import ReelReader
from batchstat.tape.spill import Spool
from batchstat.tape.tables import TableReader

if TYPE_CHECKING:
    from batchstat.formats.tables.sources.workbook.markup import Markup

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OF_TWO_LANDS = [{";", other} for other in ",\t| "]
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
    """One file, all that a pattern matches, or a data set's folder. `name` is the path as typed.

    `suits` says whether a sheet has the columns that are wanted. `mapper` spreads the parsing.
    """
    files, opener = file_set(path), _Opener(options, likely_names, suits)
    if files is None:
        return FileTable([opener.part(path, name)], options, mapper)
    _require_members(files, path, name)
    empty = dict.fromkeys(filter(is_empty, files.members))
    paths = [member for member in files.members if member not in empty]
    if not paths:
        raise InputError(f"every file of {name} is empty", "Make them again, or check the path.")
    # A listing names each file from the first folder that has a *, so that it never moves.
    names = list(map(files.name_of, paths))
    parts = list(opener.parts(paths, names, mapper))
    if not _unite_parquet(parts):
        for part, short in zip(parts[1:], names[1:], strict=True):
            _require_same_columns(parts[0], names[0], part, short)
            _require_like_separators(parts[0], names[0], part, short, options)
    return FileTable(parts, options, mapper, list(files.cautions(list(empty))))


def _require_members(files: FileSet, path: Path, name: str) -> None:
    if files.lake:
        raise InputError(f"{name} {of_lake(files.lake)}", LAKE_HINT)
    if len(files.members) + len(files.strays) > limits.TABLE_FILES:
        raise InputError(f"over {limits.TABLE_FILES} files match {name}", "Join some of them.")
    if files.members:
        return
    if files.root in files.closed:
        raise InputError(f"cannot read the table {name}: {files.closed[files.root]}", _PATH_HINT)
    if files.root == path:
        hint = "For other kinds of file, give a pattern such as logs/*.csv."
        raise InputError(f"{name} is a folder with no Parquet file in it", hint)
    raise InputError(f"no file matches {name}", _PATH_HINT)


def _unite_parquet(parts: Sequence[Part]) -> bool:
    """Whether these are all Parquet files, which need not have the same columns."""
    if not all(part.is_typed for part in parts):
        return False
    from batchstat.formats.tables.sources.parquet import Parquet

    files = [part for part in parts if isinstance(part, Parquet)]
    if len(files) == len(parts):
        Parquet.unite(files)
    return len(files) == len(parts)


def _require_like_separators(
    first: Part, first_name: str, other: Part, name: str, options: TableOptions
) -> None:
    if not options.decimal and {first.separator, other.separator} in _OF_TWO_LANDS:
        text = f"{first_name} and {name} have different separators, so their decimal marks may too"
        hint = "Save them in one way. If they have the same mark, add DECIMAL= on $EXEC."
        raise InputError(text, hint, other.heading(0))


def _require_same_columns(first: Part, first_name: str, other: Part, name: str) -> None:
    first_columns, other_columns = (
        {heading.casefold(): heading for heading in part.names if heading}
        for part in (first, other)
    )
    lacks, adds = (
        [a[key] for key in a if key not in b]
        for a, b in ((first_columns, other_columns), (other_columns, first_columns))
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
    file: TextSource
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
            return (self._finished(file, None) for file in opened)
        ahead, behind = tee(opened)
        heads = (file.head if isinstance(file, _Text) else None for file in ahead)
        find = partial(_try_dialect, self.options, self.likely_names)
        pairs = zip(faults_last(mapper, find, heads), behind, strict=True)
        return (self._finished(file, dialect) for dialect, file in pairs)

    def _finished(self, opened: Part | _Text, dialect: Dialect | None) -> Part:
        if not isinstance(opened, _Text):
            return opened
        dialect = dialect or find_dialect(opened.head, self.options, self.likely_names)
        return DelimitedFile(opened.file, opened.head, dialect)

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
        if is_parquet(stored):
            from batchstat.formats.tables.sources.parquet import Parquet

            return Parquet(path, name, label, among_others.split("/")[:-1], self.likely_names)
        text = TextSource(
            path, shown(path), self.options.encoding, f"{among_others or 'TABLE'} LINE"
        )
        return _Text(text, head_of(text, self.options))

    def _sheet(self, path: Path, name: str, label: str) -> Part:
        from batchstat.formats.tables.sources.workbook.book import Book
        from batchstat.formats.tables.sources.workbook.sheet import Worksheet

        def opened(title: str) -> Worksheet:
            again = partial(_sheet_content, path, name, title)
            return Worksheet(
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
    from batchstat.formats.tables.sources.workbook.book import Book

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
