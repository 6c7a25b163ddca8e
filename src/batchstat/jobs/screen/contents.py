"""What the candidate columns hold: their ranges, levels and quantiles, and which name the rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from operator import add
from typing import TypeVar

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.formats.tables.levels import Level, count_levels
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.columns.order import Histogram, Selection, Window
from batchstat.numerics.precision.exact import power_of_ten, scaled
from batchstat.tape.blocks import Block, Cells

V = TypeVar("V")


class ByColumn(dict[str, V]):
    """What some rows show in each column. Those of two sets of rows add up column by column."""

    def __add__(self, other: ByColumn[V]) -> ByColumn[V]:
        both = {name: add(self[name], other[name]) for name in self.keys() & other.keys()}
        return ByColumn(self | other | both)


class LevelCounts(Struct, frozen=True):
    """The levels of a class with their counts, or None once they pass the limit."""

    counts: Counter[Level] | None

    def __add__(self, other: LevelCounts) -> LevelCounts:
        if self.counts is None or other.counts is None:
            return LevelCounts(None)
        counts = self.counts.copy()
        counts.update(other.counts)
        return LevelCounts(counts if len(counts) <= limits.LEVELS else None)


class Extent(Struct, frozen=True):
    """A column of numbers: how many it has, how far they reach, and which they are if few."""

    count: int
    low: Fraction
    high: Fraction
    power: int  # every value is a whole number of 10**power
    few: int
    values: frozenset[Fraction] | None  # None if there are more than `few`

    @classmethod
    def of(cls, numbers: Decimals, few: int) -> Extent:
        digits, power = numbers.comparable, numbers.power
        low, high = int(digits.min()), int(digits.max())
        distinct = _distinct(digits, low, high, few)
        values = None if distinct is None else frozenset(scaled(d, power) for d in distinct)
        return cls(len(digits), scaled(low, power), scaled(high, power), power, few, values)

    def __add__(self, other: Extent) -> Extent:
        values = self.values and other.values and self.values | other.values
        return Extent(
            self.count + other.count,
            min(self.low, other.low),
            max(self.high, other.high),
            min(self.power, other.power),
            self.few,
            values if values and len(values) <= self.few else None,
        )


Content = LevelCounts | Extent


def _distinct(digits: Integers, low: int, high: int, few: int) -> list[int] | None:
    first = set(digits[: 4 * few + 64].tolist())
    if len(first) > few:
        return None
    if len(first) > high - low:
        return sorted(first)
    if digits.dtype != object and high - low < 63:
        # Level numbers lie close together, and a bit for each is the quickest way to mark them.
        marks = int(np.bitwise_or.reduce(1 << np.subtract(digits, low, dtype=np.int64)))
        values = [low + bit for bit in range(high - low + 1) if marks >> bit & 1]
    else:
        values = np.unique(digits).tolist()
    return values if len(values) <= few else None


def of_columns(table: DataTable, few: Mapping[str, int | None]) -> Mapping[str, Content]:
    """What each column holds.

    `few` has None for a class, and for a quantity the most values that count as levels.
    A column that has no value at all has no entry.
    """
    return table.in_long_blocks().gather(partial(_block_contents, few))


def _block_contents(few: Mapping[str, int | None], block: Block) -> ByColumn[Content]:
    contents: ByColumn[Content] = ByColumn()
    for name, most in few.items():
        if most is None:
            if counts := count_levels(block[name]):
                contents[name] = LevelCounts(counts if len(counts) <= limits.LEVELS else None)
        elif len(numbers := _numbers(block[name])):
            contents[name] = Extent.of(numbers, most)
    return contents


def _numbers(cells: Cells) -> Decimals:
    return cells.numbers if cells.codes is None else cells.numbers[cells.present]


def quantiles(
    table: DataTable, wanted: Mapping[str, tuple[Extent, int]]
) -> dict[str, list[Fraction]]:
    """The cuts that part each of these columns into its wanted number of near-equal classes."""
    searches = {}
    for name, (extent, classes) in wanted.items():
        unit = power_of_ten(extent.power)
        indices = (cut * extent.count // classes for cut in range(1, classes))
        whole_range = Window(int(extent.low / unit), int(extent.high / unit))
        searches[name] = Selection.start(indices, whole_range, extent.power)
    while going := {name: search for name, search in searches.items() if search.open_windows}:
        histograms = table.in_long_blocks().gather(partial(_histograms, going))
        searches |= {name: search.narrowed(histograms[name]) for name, search in going.items()}
    return {name: search.values for name, search in searches.items()}


def _histograms(searches: Mapping[str, Selection], block: Block) -> ByColumn[Histogram]:
    columns = ((name, _numbers(block[name])) for name in searches)
    return ByColumn(
        {name: searches[name].histogram(numbers) for name, numbers in columns if len(numbers)}
    )


def identifies_rows(table: DataTable, name: str, content: Content) -> bool:
    """Whether a column is a serial number, or a class in which hardly two rows share a level."""
    if isinstance(content, Extent):
        return _is_serial_number(table, name, content)
    return content.counts is None or 10 * len(content.counts) >= 9 * content.counts.total() > 18


def _is_serial_number(table: DataTable, name: str, extent: Extent) -> bool:
    """Whether it has whole numbers that keep in step with the rows.

    Or they are all different and fill at least half their range, as a measurement's hardly ever do.
    """
    span = extent.high - extent.low + 1
    if extent.values is not None or extent.low.denominator != 1 or span < extent.count:
        return False
    is_dense = span <= 2 * extent.count
    seen = np.zeros(int(span) // 8 + 1 if is_dense else 0, np.uint8)  # a bit for each number
    leads: set[int] = set()
    for block in table.blocks():
        cells = block[name]
        offsets = _integer_offsets(_numbers(cells), int(extent.low))
        if offsets is None:
            return False
        leads.update(np.unique(offsets - block.rows[cells.present])[:2].tolist())
        if is_dense:
            at = offsets.astype(np.int64)
            np.bitwise_or.at(seen, at >> 3, (1 << (at & 7)).astype(np.uint8))
        elif len(leads) > 1:
            return False
    return len(leads) == 1 or int.from_bytes(seen.tobytes()).bit_count() == extent.count


def _integer_offsets(numbers: Decimals, origin: int) -> Integers | None:
    """How far each number lies above the origin, or None unless they are all whole."""
    offsets = numbers + Decimals.of([-origin])
    if offsets.power == 0:
        return offsets.digits
    digits, unit = offsets.digits.astype(object), 10**-offsets.power
    return None if (digits % unit).any() else digits // unit
