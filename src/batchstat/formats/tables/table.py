"""A table that has been read, and can be passed over any number of times in bounded memory."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any, Protocol, TypeVar

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, Place, listed
from batchstat.formats.tables.census import Census, stray_word
from batchstat.formats.tables.levels import Factor, Level, count_levels
from batchstat.formats.tables.threads import threaded_map
from batchstat.numerics.wholes import Array
from batchstat.tape.blocks import Block, Cells
from batchstat.tape.spill import Spool, StoredBlock

T = TypeVar("T")
_ALLOCATOR_HINT = 30 * 2**20
_LONG_ROWS, _LONG_BYTES = 2**18, 12 * 2**20
Locator = Callable[[int, str], Place | None]


class Mapper(Protocol):
    def __call__(self, function: Callable[[Any], T], items: Sequence[Any], /) -> Iterator[T]: ...


class DataTable(Struct, frozen=True):
    pieces: Sequence[StoredBlock]
    rows: int
    census: Mapping[str, Census]  # of the whole table, so that every BY group agrees on kinds
    place: Locator  # where the cell with this row number and column name is
    classes: frozenset[str] = frozenset()
    level_orders: Mapping[str, Sequence[Level]] = field(default_factory=dict)
    dropped: Mapping[str, int] = field(default_factory=dict)  # rows, by the reason
    mapper: Mapper = threaded_map
    warnings: Sequence[Diagnostic] = ()  # about the table as a whole

    @classmethod
    def of(
        cls, columns: Mapping[str, Cells], place: Locator, classes: Iterable[str] = ()
    ) -> DataTable:
        """A table of columns that are already in memory, as those read from cards are."""
        loader = Loader(list(columns), None, place)
        loader.add(Block.numbered(columns))
        return replace(loader.table(), classes=frozenset(classes))

    @property
    def names(self) -> list[str]:
        return list(self.census)

    @property
    def rows_read(self) -> int:
        return self.rows + sum(self.dropped.values())

    def blocks(self) -> Iterator[Block]:
        return (piece.load() for piece in self.pieces)

    def whole(self) -> Block:
        """All the rows at once, for an analysis that has a value for each of them anyway."""
        return Block.joined(list(self.blocks()))

    def gather(self, sums: Callable[[Block], T]) -> T:
        """Add up `sums` of every block. It may run in other processes, so it must pickle."""
        if len(self.pieces) == 1:
            return sums(self.pieces[0].load())
        total: T = reduce(operator.add, self.mapper(partial(_of_loaded, sums), self.pieces))
        return total

    def in_long_blocks(self) -> DataTable:
        """The same rows in fewer blocks, for sums that cost much to set up."""
        runs: list[list[StoredBlock]] = []
        rows = size = 0
        for piece in self.pieces:
            rows, size = rows + len(piece), size + piece.size
            if not runs or rows > _LONG_ROWS or size > _LONG_BYTES:
                runs.append([])
                rows, size = len(piece), piece.size
            runs[-1].append(piece)
        return replace(self, pieces=[run[0] if len(run) == 1 else _Joined(run) for run in runs])

    def error(self, row: int, name: str, text: str, mend: str) -> InputError:
        return InputError(text, mend, self.place(row, name))

    def is_class(self, name: str) -> bool:
        """Whether a column is declared a class or holds words. A stray word is an error."""
        if name in self.classes or self.census[name].is_words:
            return True
        self.require_numbers(name, could_be_class=True)
        return False

    def require_numbers(self, name: str, could_be_class: bool = False) -> None:
        if first_word := self.census[name].first_word:
            row, word = first_word
            text, mend = stray_word(name, word, could_be_class)
            units = " If this row only gives units, remove it." * (row == 1)
            raise self.error(row, name, text, mend + units)

    def require(self, name: str, holds: Callable[[Array], Array], text: str, mend: str) -> None:
        """Raise at the first number whose sign fails a test, such as `lambda x: x > 0`."""
        for block in self.blocks():
            fails = ~holds(block[name].numbers.digits) & block[name].present
            if fails.any():
                raise self.error(int(block.rows[fails.argmax()]), name, text, mend)

    def where(self, keep: Callable[[Block], Array], reason: str) -> DataTable:
        """Only the rows for which `keep` is true. The others are counted under the reason."""
        pieces: list[StoredBlock] = []
        rows = 0
        for piece in self.pieces:
            block = piece.load()
            kept = keep(block)
            count = int(np.count_nonzero(kept))
            rows += count
            if count == len(block):
                pieces.append(piece)
            elif count and piece is block:
                pieces.append(block.take(kept))
            elif count:
                pieces.append(_Thinned(piece, np.packbits(kept), count))
        if rows == self.rows:
            return self
        dropped = {**self.dropped, reason: self.dropped.get(reason, 0) + self.rows - rows}
        if not rows:
            reasons = listed(f"{count} dropped for {why}" for why, count in dropped.items())
            raise InputError(
                f"no rows are left: {reasons}",
                "Check those columns, or leave them out of the problem.",
            )
        return replace(self, pieces=pieces, rows=rows, dropped=dropped)

    def complete(self, names: Iterable[str]) -> DataTable:
        """Only the rows that have a value in each of these columns."""
        gappy = [name for name in dict.fromkeys(names) if self.census[name].missing]
        for name in gappy:
            if not self.census[name].numbers + self.census[name].words:
                raise self.error(
                    1, name, f"no rows are left: column {name} is empty", "Fill it or leave it out."
                )
        if not gappy:
            return self
        return self.where(
            lambda block: np.logical_and.reduce([block[name].present for name in gappy]),
            "a missing value",
        )

    def factors(self, names: Sequence[str]) -> list[Factor]:
        """These columns as classes, found in one pass."""
        counts: dict[str, Counter[Level]] = {name: Counter() for name in names}
        for block in self.blocks() if names else ():
            for name, seen in counts.items():
                seen.update(count_levels(block[name]))
                if len(seen) > limits.LEVELS:
                    raise InputError(
                        f"{name} has over {limits.LEVELS} levels",
                        "A column that measures something, or that names each row, is not a class.",
                    )
        return [Factor.of(name, counts[name], self.level_orders.get(name, ())) for name in names]


def _of_loaded(sums: Callable[[Block], T], piece: StoredBlock) -> T:
    return sums(piece.load())


class _Thinned(Struct, frozen=True):
    piece: StoredBlock
    kept: Array  # a bit for each row
    rows: int

    def __len__(self) -> int:
        return self.rows

    @property
    def size(self) -> int:
        return self.piece.size

    def load(self) -> Block:
        block = self.piece.load()
        return block.take(np.unpackbits(self.kept, count=len(block)).view(bool))


class _Joined(Struct, frozen=True):
    pieces: Sequence[StoredBlock]

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    @property
    def size(self) -> int:
        return sum(piece.size for piece in self.pieces)

    def load(self) -> Block:
        return Block.joined([piece.load() for piece in self.pieces])


class Loader:
    """Builds a table block by block. With a spool, what does not fit in memory is spilled."""

    def __init__(self, names: Sequence[str], spool: Spool | None, place: Locator) -> None:
        # Freeing one large buffer makes glibc keep memory between blocks. Without that, a third
        # of the time goes to fetching the same pages from the system again and again.
        np.empty(_ALLOCATOR_HINT, np.uint8)
        self._census = {name: Census() for name in names}
        self._spool = spool
        self._place = place
        self._pieces: list[StoredBlock] = []
        self.rows = 0

    def add(self, block: Block) -> None:
        if not len(block):
            return
        for name, census in self._census.items():
            census.add(block[name], block.rows)
        self._pieces.append(self._spool.keep(block) if self._spool else block)
        self.rows += len(block)

    def table(self) -> DataTable:
        if not self.rows:
            raise InputError("there are no rows of data", "The data follow the row of names.")
        return DataTable(self._pieces, self.rows, self._census, self._place)
