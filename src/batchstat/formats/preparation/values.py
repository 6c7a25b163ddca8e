"""What an expression gives for a block of rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from batchstat.formats.numbers import spell
from batchstat.formats.tables.levels import Level, label_of
from batchstat.numerics.arrays import Indices, Mask
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision.integers import kind_for
from batchstat.tape.blocks import MISSING, NUMBER, Cells

GAP = Cells(Decimals(np.zeros(1, np.int8)), np.array([MISSING], np.int8))


class Evaluated(Struct, frozen=True):
    """An expression's cells; a test gives 1 or 0. One that failed is missing, with a fault.

    Faults travel with their rows, and count only if they reach the result. So the branch of an
    `if` that is not taken does no harm, nor does one side of an AND whose other side is false.
    """

    cells: Cells
    faults: Indices | None = None  # for each row, the number of its fault, or 0

    @property
    def is_true(self) -> Mask:
        true: Mask = self.cells.numbers.stored != 0
        return true

    @property
    def is_false(self) -> Mask:
        false: Mask = self.cells.present & ~self.is_true
        return false


def numbers_where(present: Mask, numbers: Decimals) -> Cells:
    """The numbers as cells, missing wherever `present` is false."""
    if present.all():
        return Cells(numbers)
    stored = np.where(present, numbers.stored, 0)
    codes = np.where(present, NUMBER, MISSING).astype(np.int8)
    return Cells(Decimals(stored, numbers.power, numbers.shifts), codes)


def truths(present: Mask, true: Mask) -> Cells:
    return numbers_where(present, Decimals(true.astype(np.int8)))


def spread(present: Mask, numbers: Decimals) -> Cells:
    """Cells from numbers for only the rows that are present."""
    if present.all():
        return Cells(numbers)
    return Cells.joined([GAP, Cells(numbers)])[present.cumsum() * present]


def chosen(first: Mask, cells: Cells, others: Cells) -> Cells:
    """From `cells` where `first` is true, and else from `others`."""
    return Cells.joined([cells, others])[np.arange(len(first)) + len(first) * ~first]


def level_named(text: str) -> Level:
    """A label that is a number in its plainest spelling is that number, as it is in a file."""
    pair = _value(text)
    (value,) = Decimals.of_pairs([pair]).fractions()
    if label_of(value) != text:
        return text
    return value.numerator if value.denominator == 1 else value


def labels(texts: Sequence[str]) -> Cells:
    """A cell for each of these different texts."""
    words = [text for text in texts if isinstance(level_named(text), str)]
    places = {word: code for code, word in enumerate(words, 1)}
    codes = np.array([places.get(text, NUMBER) for text in texts], kind_for(len(words)))
    numbers = Decimals.of_pairs(list(map(_value, texts)))
    return Cells(numbers, codes if words else None, tuple(words))


def _value(text: str) -> tuple[int, int]:
    try:
        spelled = spell(text)
    except ValueError:
        spelled = None
    return (spelled.digits, spelled.power) if spelled else (0, 0)


def trimmed(cells: Cells) -> Cells:
    """The cells without their unused words, which would pile up from block to block."""
    if cells.codes is None:
        return cells
    held = np.unique(cells.codes[cells.codes > NUMBER])
    codes = np.where(cells.codes > NUMBER, np.searchsorted(held, cells.codes) + 1, cells.codes)
    words = tuple(cells.words[code - 1] for code in held.tolist())
    return Cells(cells.numbers, codes.astype(kind_for(len(words))), words)
