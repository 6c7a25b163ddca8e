"""What the candidate columns hold: their ranges, levels and quantiles, and which name the rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.formats.tables.levels import Level, count_levels
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.exact import power_of_ten, scaled
from batchstat.numerics.integers import Array
from batchstat.numerics.order import Histogram, Selection, Window
from batchstat.tape.blocks import Block, Cells


class _Adds(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


K = TypeVar("K")
V = TypeVar("V", bound=_Adds)


class Keyed(Struct, Generic[K, V], frozen=True):
    """Findings that merge key by key."""

    found: Mapping[K, V]

    def __add__(self, other: Keyed[K, V]) -> Keyed[K, V]:
        both = {
            key: own + other.found[key] for key, own in self.found.items() if key in other.found
        }
        return Keyed({**self.found, **other.found, **both})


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
        whole, power = numbers.comparable, numbers.power
        low, high = int(whole.min()), int(whole.max())
        different = _different(whole, low, high, few)
        values = None if different is None else frozenset(scaled(w, power) for w in different)
        return cls(len(whole), scaled(low, power), scaled(high, power), power, few, values)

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


def _different(whole: Array, low: int, high: int, few: int) -> list[int] | None:
    first = set(whole[: 4 * few + 64].tolist())
    if len(first) > few:
        return None
    if len(first) > high - low:
        return sorted(first)
    if whole.dtype != object and high - low < 63:
        # Level numbers lie close together, and a bit for each is the quickest way to mark them.
        marks = int(np.bitwise_or.reduce(1 << np.subtract(whole, low, dtype=np.int64)))
        values = [low + bit for bit in range(high - low + 1) if marks >> bit & 1]
    else:
        values = np.unique(whole).tolist()
    return values if len(values) <= few else None


class ColumnSurvey(Struct, frozen=True):
    """A column that has no value at all has no entry."""

    tallies: Keyed[str, LevelCounts]
    extents: Keyed[str, Extent]

    def __add__(self, other: ColumnSurvey) -> ColumnSurvey:
        return ColumnSurvey(self.tallies + other.tallies, self.extents + other.extents)


def survey(
    table: DataTable, few: Mapping[str, int | None]
) -> tuple[Mapping[str, LevelCounts], Mapping[str, Extent]]:
    """`few` has None for a class, and for a quantity the most values that count as levels."""
    found = table.in_long_blocks().gather(partial(_survey_block, few))
    return found.tallies.found, found.extents.found


def _survey_block(few: Mapping[str, int | None], block: Block) -> ColumnSurvey:
    tallies, extents = {}, {}
    for name, most in few.items():
        if most is None:
            if counts := count_levels(block[name]):
                tallies[name] = LevelCounts(counts if len(counts) <= limits.LEVELS else None)
        elif len(numbers := _numbers(block[name])):
            extents[name] = Extent.of(numbers, most)
    return ColumnSurvey(Keyed(tallies), Keyed(extents))


def _numbers(cells: Cells) -> Decimals:
    return cells.numbers if cells.codes is None else cells.numbers[cells.present]


def quantiles(
    table: DataTable, wanted: Mapping[str, tuple[Extent, int]]
) -> dict[str, list[Fraction]]:
    """The cuts that part each of these columns into so many classes of about equal count."""
    searches = {}
    for name, (extent, classes) in wanted.items():
        unit = power_of_ten(extent.power)
        indices = (cut * extent.count // classes for cut in range(1, classes))
        whole_range = Window(int(extent.low / unit), int(extent.high / unit))
        searches[name] = Selection.start(indices, whole_range, extent.power)
    while going := {name: search for name, search in searches.items() if search.open_windows}:
        found = table.in_long_blocks().gather(partial(_histograms, going)).found
        searches |= {name: search.narrowed(found[name]) for name, search in going.items()}
    return {name: search.values for name, search in searches.items()}


def _histograms(searches: Mapping[str, Selection], block: Block) -> Keyed[str, Histogram]:
    columns = ((name, _numbers(block[name])) for name in searches)
    return Keyed({name: searches[name].histogram(own) for name, own in columns if len(own)})


def labels_rows(tally: LevelCounts) -> bool:
    """Whether a class has so many levels that hardly two rows share one."""
    return tally.counts is None or 10 * len(tally.counts) >= 9 * tally.counts.total() > 18


def numbers_rows(table: DataTable, name: str, extent: Extent) -> bool:
    """Whether a column is a serial number.

    Its whole numbers keep in step with the rows, or are all different and fill at least half of
    their range, which a measurement's hardly ever do.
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


def _integer_offsets(numbers: Decimals, origin: int) -> Array | None:
    """How far each number lies above the origin, or None unless they are all whole."""
    offsets = numbers + Decimals.of([-origin])
    if offsets.power == 0:
        return offsets.digits
    digits, unit = offsets.digits.astype(object), 10**-offsets.power
    return None if (digits % unit).any() else digits // unit
