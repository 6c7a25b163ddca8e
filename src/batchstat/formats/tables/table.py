"""A table that has been read, and can be passed over any number of times in bounded memory."""

from __future__ import annotations

import operator
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import TypeVar

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, Place, caution, listed
from batchstat.formats.tables.cells.census import (
    Census,
    is_limit,
    negatives,
    stray_word,
    strays,
    without_signs,
)
from batchstat.formats.tables.cells.dates import DATES_HINT
from batchstat.formats.tables.cells.error_values import ERROR_HINT, ERROR_VALUES
from batchstat.formats.tables.levels import Factor, Level, count_levels, label_of
from batchstat.formats.tables.threads import Mapper, keep_freed_memory, threaded_sums
from batchstat.numerics.arrays import Bytes, Indices, Integers, Mask
from batchstat.tape.blocks import Block, Cells
from batchstat.tape.spill import Spool, StoredBlock

T = TypeVar("T")
_LONG_ROWS, _LONG_BYTES = 2**18, 12 * 2**20
Locator = Callable[[int, str], Place | None]


class DataTable(Struct, frozen=True):
    pieces: Sequence[StoredBlock]
    rows: int
    census: Mapping[str, Census]  # of the whole table, so that every BY group agrees on kinds
    place: Locator  # where the cell with this row number and column name is
    classes: frozenset[str] = frozenset()
    categoricals: frozenset[str] = frozenset()  # columns of numbers that their file calls classes
    # By column, a caution that is due only if the step takes it as a covariate, or as a class.
    if_covariate: Mapping[str, Diagnostic] = field(default_factory=dict)
    if_class: Mapping[str, Diagnostic] = field(default_factory=dict)
    level_orders: Mapping[str, Sequence[Level]] = field(default_factory=dict)
    dropped: Mapping[str, int] = field(default_factory=dict)  # rows, by the reason
    mapper: Mapper = threaded_sums
    warnings: Sequence[Diagnostic] = ()  # about the table as a whole
    # Whatever finds cause for a caution adds it here. Tables made from this one share the list.
    cautions: list[Diagnostic] = field(default_factory=list)
    passed_over: Mapping[str, int] = field(default_factory=dict)  # rows that are no data, by kind
    date_order: str = ""  # as DATES= gives it
    doubts: Mapping[str, InputError] = field(default_factory=dict)  # if a column must be numbers
    # By column, the rows of formulas that have no value. Their cells are missing for now.
    uncalculated: Mapping[str, Indices] = field(default_factory=dict)
    error_values: frozenset[str] = frozenset()  # what a workbook's error cells show, as #REF!
    # A caution, if a column of numbers spells one of them in two ways.
    clash: Callable[[str], Diagnostic | None] | None = None
    file_starts: Sequence[int] = ()  # in a set of files, the first row of each after the first
    # Reads the columns that may say where each row lies in a field, which the step need not name.
    positions: Callable[[], Block | None] | None = None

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

    def error(self, row: int, name: str, text: str, hint: str) -> InputError:
        return InputError(text, hint, self.place(row, name))

    def is_class(self, name: str) -> bool:
        """Whether a column is declared a class or holds words."""
        return name in self.classes or name in self.categoricals or self.census[name].is_words

    def has_accounting_values(self, name: str) -> bool:
        """Whether a column's only words are like (1.30), and hardly labels as (1) and (2) are."""
        census = self.census[name]
        if not (census.negatives and census.is_figures):
            return False
        words = (word for block in self.blocks() for word in block[name].words)
        return bool(census.numbers) or any("." in word or "," in word for word in words)

    def require_numbers(self, name: str, could_be_class: bool = False) -> None:
        """Raise at the first stray word among these rows. Values may all have % or a currency."""
        if could_be_class and name in self.if_covariate:
            self.cautions.append(self.if_covariate[name])
        if not self.census[name].words:
            return
        recount = Census()
        for block in self.blocks() if self.census[name].signs and not could_be_class else ():
            recount.add(block[name])
        self.raise_doubt(name, recount.sign)
        has_minus = self.census[name].has_minus
        if stray := self._first(name, lambda cells: strays(cells, recount.sign, has_minus)):
            row, word = stray
            text, hint = stray_word(name, word, could_be_class, recount.sign, has_minus)
            if row == 1 and not is_limit(word):
                hint += " If this row only gives units, remove it."
            raise self.error(row, name, text, hint)
        self.caution_of_brackets(name)
        if could_be_class and self.census[name].negatives:
            self._caution_of_grades(name)

    def _caution_of_grades(self, name: str) -> None:
        """In a column of scores, 2- is as likely to mean just under 2 as minus 2."""
        words = {word for block in self.blocks() for word in block[name].words}
        are_grades = all(re.fullmatch(r"\d-", word) for word in words)
        if are_grades and (first := self._first(name, negatives)):
            row, word = first
            text = f"in column {name}, {word} is read as -{word[0]}, though it may be a grade"
            hint = "For a number, write a leading minus. For levels, name the column in CLASS."
            self.cautions.append(caution(text, hint, self.place(row, name), f"grades in {name}"))

    def raise_doubt(self, name: str, sign: str) -> None:
        """Words like 1,234% and (1,234) need a sure decimal mark only once they are numbers."""
        if (sign or self.census[name].negatives) and name in self.doubts:
            raise self.doubts[name]

    def caution_of_brackets(self, name: str) -> None:
        """Add a caution if a value in brackets is being read as a negative number."""
        census, topic = self.census[name], f"brackets in {name}"
        if not census.brackets or census.has_minus or any(c.topic == topic for c in self.cautions):
            return
        if first := self._first(name, partial(negatives, only_brackets=True)):
            row, word = first
            text = f"in column {name}, a value in brackets such as {word} is read as negative"
            hint = (
                "If brackets mark an estimate, remove them. If not, a minus sign says it plainly."
            )
            self.cautions.append(caution(text, hint, self.place(row, name), topic))

    def _first(self, name: str, flags_of: Callable[[Cells], Mask]) -> tuple[int, str] | None:
        """The row and text of the first cell of a column that is flagged."""
        for block in self.blocks():
            if (flags := flags_of(block[name])).any():
                at = int(flags.argmax())
                (value,) = block[name][at : at + 1].values()
                assert value is not None
                return int(block.rows[at]), label_of(value)
        return None

    def require_levels(self, name: str) -> None:
        """A factor that is not declared a class may hold numbers or words, but not both."""
        if self.is_class(name):
            return
        if self.census[name].negatives and (first := self._first(name, negatives)):
            row, word = first
            text = f"'{word}' in column {name} could be a label or a negative number"
            hint = "For a number, write a leading minus. For a label, name the column in CLASS."
            raise self.error(row, name, text, hint)
        # A factor's numbers are its levels, so it is no covariate.
        replace(self, if_covariate={}).require_numbers(name, could_be_class=True)

    def as_numbers(self, names: Iterable[str]) -> DataTable:
        """The table with 41% as 41 and (2) as -2 in these columns, so their levels are numbers."""
        names = list(names)
        if not names:
            return self
        census = dict(self.census)
        for name in names:
            self.require_numbers(name)
            census[name] = Census(
                census[name].numbers + census[name].words, missing=census[name].missing
            )
        pieces = [_Changed(piece, partial(_without_signs, names)) for piece in self.pieces]
        return replace(self.as_quantities(names), pieces=pieces, census=census)

    def as_quantities(self, names: Iterable[str]) -> DataTable:
        """The table with these categoricals of numbers taken as quantities, not as classes."""
        names = set(names)
        if_covariate = {name: said for name, said in self.if_covariate.items() if name not in names}
        return replace(self, categoricals=self.categoricals - names, if_covariate=if_covariate)

    def require(self, name: str, holds: Callable[[Integers], Mask], text: str, hint: str) -> None:
        """Raise at the first number whose sign fails a test, such as `lambda x: x > 0`."""
        for block in self.blocks():
            fails = ~holds(block[name].numbers.digits) & block[name].present
            if fails.any():
                raise self.error(int(block.rows[fails.argmax()]), name, text, hint)

    def with_column(self, name: str, cells_of: Callable[[Block], Cells], spool: Spool) -> DataTable:
        """The table with a column added or replaced, block by block. Only that column is stored."""
        pieces: list[StoredBlock] = []
        census = Census()
        for piece in self.pieces:
            block = piece.load()
            cells = cells_of(block)
            census.add(cells)
            compact = Cells(cells.numbers.compact(), cells.codes, cells.words)
            parts = piece.parts if isinstance(piece, _Beside) else (piece,)
            pieces.append(_Beside((*parts, spool.keep(Block(block.rows, {name: compact})))))
        return replace(self, pieces=pieces, census={**self.census, name: census})

    def filtered(self, keep: Callable[[Block], Mask]) -> DataTable:
        """Only the rows for which `keep` is true, which may be none."""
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
        return replace(self, pieces=pieces, rows=rows)

    def where(self, keep: Callable[[Block], Mask], reason: str) -> DataTable:
        """Only the rows for which `keep` is true. The others are counted under the reason."""
        left = self.filtered(keep)
        if left.rows == self.rows:
            return self
        dropped = {**self.dropped, reason: self.dropped.get(reason, 0) + self.rows - left.rows}
        if not left.rows:
            reasons = listed(f"{count} dropped for {why}" for why, count in dropped.items())
            raise InputError(
                f"no rows are left: {reasons}",
                "Check those columns, or leave them out of the problem.",
            )
        return replace(left, dropped=dropped)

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
        counts: dict[str, Counter[Level]] = {}
        for block in self.blocks() if names else ():
            for name in dict.fromkeys(names):
                in_block = count_levels(block[name])
                if (seen := counts.setdefault(name, in_block)) is not in_block:
                    seen.update(in_block)
                if len(seen) > limits.LEVELS:
                    raise InputError(
                        f"{name} has over {limits.LEVELS} levels",
                        "A column that measures something, or that names each row, is not a class.",
                    )
        return [self.factor_of(name, counts.get(name) or Counter()) for name in names]

    def date_orders(self, name: str) -> Collection[str]:
        """The orders of day, month and year in which a column's dates may be written."""
        return [self.date_order] if self.date_order else self.census[name].date_orders

    def factor_of(self, name: str, counts: Counter[Level]) -> Factor:
        """A column as a class, from the counts of its levels."""
        self.check_error_levels(name, counts)
        factor = Factor.of(name, counts, self.level_orders.get(name, ()), self.date_orders(name))
        if factor.doubt:
            text = f"the levels of {name} are not put in time order, since {factor.doubt}"
            row = int(next(self.blocks()).rows[0])
            self.cautions.append(caution(text, DATES_HINT, self.place(row, name)))
        if name in self.if_class:
            self.cautions.append(self.if_class[name])
        if self.clash and (clash := self.clash(name)):
            self.cautions.append(clash)
        return factor

    def error_cell(self, row: int, name: str, shown: str) -> InputError:
        text = f"this cell of column {name} holds the error {shown}"
        return self.error(row, name, text, ERROR_HINT)

    def check_error_levels(self, name: str, levels: Collection[Level]) -> None:
        """A workbook's error cell is no level. The same word in text may be one, with a caution."""
        certain = [word for word in self.error_values if word in levels]
        words = certain or [word for word in ERROR_VALUES if word in levels]
        if words and (first := self._first(name, partial(holding, words))):
            row, word = first
            if certain:
                raise self.error_cell(row, name, word)
            text = f"{word} is taken as a level of {name}, but looks like a spreadsheet's error"
            self.cautions.append(caution(text, ERROR_HINT, self.place(row, name), f"errors {name}"))


def holding(words: Collection[object], cells: Cells) -> Mask:
    """The cells that are one of these words."""
    if cells.codes is None:
        return np.zeros(len(cells), bool)
    return np.array([False, *(word in words for word in cells.words), False])[cells.codes]


def _without_signs(names: Sequence[str], block: Block) -> Block:
    return Block(block.rows, {**block.columns, **{n: without_signs(block[n]) for n in names}})


def _of_loaded(sums: Callable[[Block], T], piece: StoredBlock) -> T:
    return sums(piece.load())


class _Thinned(Struct, frozen=True):
    piece: StoredBlock
    kept: Bytes  # a bit for each row
    rows: int

    def __len__(self) -> int:
        return self.rows

    @property
    def size(self) -> int:
        return self.piece.size

    def load(self) -> Block:
        block = self.piece.load()
        return block.take(np.flatnonzero(np.unpackbits(self.kept, count=len(block)).view(bool)))


class _Changed(Struct, frozen=True):
    piece: StoredBlock
    change: Callable[[Block], Block]  # which keeps the rows

    def __len__(self) -> int:
        return len(self.piece)

    @property
    def size(self) -> int:
        return self.piece.size

    def load(self) -> Block:
        return self.change(self.piece.load())


class _Beside(Struct, frozen=True):
    parts: tuple[StoredBlock, ...]  # of the same rows; a later column hides an earlier

    def __len__(self) -> int:
        return len(self.parts[0])

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    def load(self) -> Block:
        blocks = [part.load() for part in self.parts]
        return Block(blocks[0].rows, {n: c for block in blocks for n, c in block.columns.items()})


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
        keep_freed_memory()
        self._census = {name: Census() for name in names}
        self._spool = spool
        self._place = place
        self._pieces: list[StoredBlock] = []
        self.rows = 0

    def add(self, block: Block) -> None:
        if not len(block):
            return
        for name, census in self._census.items():
            census.add(block[name])
        self._pieces.append(self._spool.keep(block) if self._spool else block)
        self.rows += len(block)

    def add_counted(self, piece: StoredBlock, census: Mapping[str, Census]) -> None:
        """Add a block that is stored already, with its census."""
        for name, total in self._census.items():
            total.merge(census[name])
        self._pieces.append(piece)
        self.rows += len(piece)

    def table(self) -> DataTable:
        if not self.rows:
            raise InputError("there are no rows of data", "The data follow the row of names.")
        return DataTable(self._pieces, self.rows, self._census, self._place)
