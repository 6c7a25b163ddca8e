"""Whether a row's values are the sums or the means of other rows."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from msgspec import Struct

from batchstat.formats.tables.levels import levels_in
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Mask
from batchstat.numerics.precision.exact import decimal_text, power_of_ten, scaled
from batchstat.tape.blocks import Block, Cells

_MOST_COLUMNS = 8
_LARGE = Fraction(3, 2)


class Finding(Struct, frozen=True):
    summary: str  # sum, mean or nothing
    is_large: bool  # well above every value of the rows before it, as a sum would be
    is_round: bool  # its values are whole numbers under 1,000


class _Sum(Struct):
    count: int = 0
    total: Fraction = Fraction(0)
    extremes: tuple[Fraction, ...] = ()

    def add(self, cells: Cells, chosen: Mask) -> None:
        numbers = cells.numbers[chosen & cells.present]
        if len(numbers):
            whole = numbers.comparable
            ends = [
                *self.extremes,
                *(scaled(int(x), numbers.power) for x in (whole.min(), whole.max())),
            ]
            self.count, self.total = self.count + len(numbers), self.total + numbers.total()
            self.extremes = min(ends), max(ends)

    def summary(self, value: Fraction) -> str:
        """Whether the value is the "sum" or "mean" of these rows, allowing for rounding, or ""."""
        if self.count < 2 or self.extremes[0] == self.extremes[1] or not self.total:
            return ""
        places = len(decimal_text(value).partition(".")[2])
        ends = [len(decimal_text(x).partition(".")[2]) for x in (*self.extremes, self.total)]
        slack = max(power_of_ten(-max(places, *ends)) / 2, abs(value) / 10**14)
        if abs(value - self.total) <= slack:
            return "sum"
        return "mean" if abs(value - self.total / self.count) <= slack else ""


class SubtotalCheck(Struct, frozen=True, dict=True):
    table: DataTable
    needs: Needs
    marked: Sequence[int]  # the rows, in order, that are labelled as summaries

    @cached_property
    def names(self) -> list[str]:
        """The columns of measurements that are checked: the responses, if they are known."""
        table, needs = self.table, self.needs
        names = [name for name in needs.columns if name in (needs.responses or needs.named)]
        numeric = [name for name in names if table.census[name].numbers or table.census[name].sign]
        return [name for name in numeric if name not in needs.classes][:_MOST_COLUMNS]

    def _blocks_with(self, rows: Sequence[int]) -> Iterator[Block]:
        """Blocks that hold only these rows of the table."""
        before = 0
        for piece in self.table.pieces:
            if offsets := [row - before - 1 for row in rows if 0 < row - before <= len(piece)]:
                yield piece.load().take(np.array(offsets))
            before += len(piece)

    def used(self, rows: Sequence[int]) -> set[int]:
        """Those of the rows that will not be dropped for a missing value."""
        needs, kept = self.needs, set()
        required = [name for name in needs.named if name not in needs.optional]
        gappy = [name for name in required if self.table.census[name].missing]
        for block in self._blocks_with(rows):
            present = [block[name].present for name in gappy]
            present.append(np.any([block[name].present for name in self.names], axis=0))
            kept.update(block.rows[np.all(present, axis=0)].tolist())
        return kept

    def stands_out(self, row: int) -> bool:
        """A quick test that a sum of the rows above must pass."""
        block, name = next(self._blocks_with(range(max(1, row - 4), row + 1))), self.names[0]
        *others, last = block[name].numbers.integers.tolist()
        return row > 5 and len(others) > 1 and min(others) > 0 and last > sum(others)

    def finding(self, row: int, marker: str = "", before: int = 0, whole: bool = False) -> Finding:
        """`marker` is the column that labels the row. Only rows above `before` count, if given."""
        suspect = next(self._blocks_with([row]))
        names = [name for name in self.names if name != marker and suspect[name].present[0]]
        sums: dict[tuple[int, str], _Sum] = {}
        for block in self.table.blocks():
            data = ~np.isin(block.rows, self.marked) & (
                block.rows < (before or self.table.rows + 1)
            )
            sets = [data] if whole else self._sets(block, suspect, marker)
            for index, chosen in enumerate(sets):
                for name in names:
                    sums.setdefault((index, name), _Sum()).add(block[name], chosen & data)
        values = {name: suspect[name].numbers.fractions()[0] for name in names}
        summaries = [(index, total.summary(values[name])) for (index, name), total in sums.items()]
        agreed = (
            pair[1] for pair in summaries if pair[1] and 2 * summaries.count(pair) > len(names)
        )
        nearest = [(sums[0, name].extremes, value) for name, value in values.items()]
        is_large = any(ends and value > _LARGE * ends[1] for ends, value in nearest)
        is_round = all(value.denominator == 1 and abs(value) < 1000 for value in values.values())
        return Finding(next(agreed, ""), is_large, is_round)

    def _sets(self, block: Block, suspect: Block, marker: str) -> list[Mask]:
        """The sets of rows that a summary may be of. The first is the run above it."""
        row, rows, marked = int(suspect.rows[0]), block.rows, self.marked
        at = last = bisect_left(marked, row)
        first = row
        while at and marked[at - 1] == first - 1:  # a mean may follow a total
            at, first = at - 1, first - 1
        start = marked[at - 1] if at else 0
        stop = next(
            (later for later in marked[last : last + 2] if later > row), self.table.rows + 1
        )
        everything = np.ones(len(rows), bool)
        sets = [(rows > start) & (rows < row), (rows > row) & (rows < stop), rows < row, everything]
        labels = [
            name
            for name in self.needs.named
            if name != marker and name not in self.names and suspect[name].present[0]
        ]
        alike = [_same_level(block[name], suspect[name]) for name in labels[:_MOST_COLUMNS]]
        return [*sets, *alike, np.all([everything, *alike], axis=0)]


def _same_level(cells: Cells, one: Cells) -> Mask:
    levels, places = levels_in(cells)
    (value,) = one.values()
    same: Mask = places == (levels.index(value) if value in levels else -2)
    return same
