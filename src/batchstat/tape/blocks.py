"""Blocks of rows: the unit in which tables are stored, spilled and summed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import Indices, Mask
from batchstat.numerics.columns.codes import look_up
from batchstat.numerics.columns.decimals import Decimals

MISSING = -1
NUMBER = 0


class Cells(Struct, frozen=True, eq=False):
    """Part of a column. Each cell is a number, a word or missing, whatever its neighbours are.

    A code is NUMBER, MISSING, or k for `words[k - 1]`. Without codes every cell is a number.
    `numbers` holds 0 for the cells that are not, except for a word that has a value, such as 41%
    or the label 1.10. Codes may be as narrow as one byte.
    """

    numbers: Decimals
    codes: Indices | None = None
    words: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Indices | Mask | slice) -> Cells:
        codes = None if self.codes is None else self.codes[rows]
        return Cells(self.numbers[rows], codes, self.words)

    @property
    def present(self) -> Mask:
        return np.ones(len(self), dtype=bool) if self.codes is None else self.codes != MISSING

    @property
    def size(self) -> int:
        size = 300
        for array in (self.numbers.stored, self.numbers.shifts, self.codes):
            size += 0 if array is None else array.nbytes
        return size

    def times_ten_to(self, power: int) -> Cells:
        return Cells(self.numbers.times_ten_to(power), self.codes, self.words)

    def values(self) -> list[Fraction | str | None]:
        numbers = self.numbers.fractions()
        if self.codes is None:
            return list(numbers)
        others = (None, *self.words, None)
        pairs = zip(numbers, self.codes.tolist(), strict=True)
        return [others[code] if code else number for number, code in pairs]

    @classmethod
    def joined(cls, parts: Sequence[Cells]) -> Cells:
        numbers = Decimals.joined([part.numbers for part in parts])
        if all(part.codes is None for part in parts):
            return cls(numbers)
        words: dict[str, int] = {}
        codes: list[Indices] = []
        for part in parts:
            new_codes = [words.setdefault(word, len(words) + 1) for word in part.words]
            if part.codes is None:
                codes.append(np.zeros(len(part), np.int8))
            elif new_codes == list(range(1, len(new_codes) + 1)):
                codes.append(part.codes)
            else:
                codes.append(look_up([NUMBER, *new_codes, MISSING], part.codes))
        return cls(numbers, np.concatenate(codes), tuple(words))


class Block(Struct, frozen=True, eq=False):
    rows: Indices  # each row's place among the table's data rows, from 1
    columns: Mapping[str, Cells]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Cells:
        return self.columns[name]

    def take(self, rows: Indices | Mask | slice) -> Block:
        return Block(self.rows[rows], {name: cells[rows] for name, cells in self.columns.items()})

    def load(self) -> Block:
        return self

    @property
    def size(self) -> int:
        """About how many bytes of memory it takes."""
        return self.rows.nbytes + 300 + sum([cells.size for cells in self.columns.values()])

    @classmethod
    def numbered(cls, columns: Mapping[str, Cells], first: int = 1) -> Block:
        return cls(np.arange(first, first + len(next(iter(columns.values()), ()))), columns)

    @classmethod
    def joined(cls, blocks: Sequence[Block]) -> Block:
        if len(blocks) == 1:
            return blocks[0]
        columns = {name: Cells.joined([b[name] for b in blocks]) for name in blocks[0].columns}
        return cls(np.concatenate([block.rows for block in blocks]), columns)
