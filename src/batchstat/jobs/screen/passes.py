"""Passes over the observations, which find each cell's count, sum and sum of squares."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from itertools import combinations
from math import comb
from operator import add

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.screen.candidates import Candidate
from batchstat.numerics.arrays import Indices, Integers
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.numerics.sums.crossings import (
    Combination,
    Crossings,
    Parts,
    Totals,
    parts_of,
    parts_of_squares,
)
from batchstat.tape.blocks import Block

_PARTS_AT_ONCE = 2**20
_EFFECT_BITS = 32  # which leaves a double room to add up a block of rows
_WAY_WORDS = {1: "one", 2: "two", 3: "three"}


class CellSums(Struct, frozen=True, eq=False):
    """One response in one combination's cells. Each array has an axis for each factor."""

    counts: Integers
    sums: Integers  # in whole numbers of the unit
    squares: Integers
    unit: Fraction

    def __getitem__(self, cells: tuple[slice, ...]) -> CellSums:
        return CellSums(self.counts[cells], self.sums[cells], self.squares[cells], self.unit)

    def within(self) -> tuple[Fraction, int]:
        """The sum of squares within the cells, and its degrees of freedom."""
        by_count: dict[int, int] = defaultdict(int)
        df = 0
        for n, total, squares in self.flat():
            if n > 1:
                by_count[n] += n * squares - total * total
                df += n - 1
        return sum(Fraction(scaled_ss, n) for n, scaled_ss in by_count.items()) * self.unit**2, df

    def variance(self) -> Fraction | None:
        """The variance of the response over the rows of all the cells."""
        n, total, squares = map(sum, zip(*self.flat(), strict=True))
        return (n * squares - total**2) * self.unit**2 / (n * (n - 1)) if n > 1 else None

    def flat(self) -> list[tuple[int, int, int]]:
        arrays = self.counts, self.sums, self.squares
        return list(zip(*(array.ravel().tolist() for array in arrays), strict=True))


class Passes:
    """Holds the sums found so far, and reads the table again only for those that are not."""

    def __init__(
        self, table: DataTable, candidates: Sequence[Candidate], responses: Mapping[str, int]
    ) -> None:
        self.table = table
        self.candidates = candidates
        self.responses = responses
        self.cell_sums: dict[Combination, Mapping[str, CellSums]] = {}

    def every(self, ways: int, factors: Iterable[int] | None = None) -> list[Combination]:
        """Every combination of `ways` factors, if the limits allow them."""
        factors = sorted(range(len(self.candidates)) if factors is None else factors)
        cells = [1, 0, 0, 0]  # in all the combinations of 0, 1, 2 and 3 of the factors so far
        for factor in factors:
            for size in range(ways, 0, -1):
                cells[size] += cells[size - 1] * self.candidates[factor].width
        hint = "Lower WAYS, or name fewer FACTORS." + " KEEP n takes only the best." * (ways == 3)
        name = f"the {_WAY_WORDS[ways]}-way pass"
        if (count := comb(len(factors), ways)) > limits.SCREEN_COMBINATIONS:
            text = f"{name} has {count} combinations, and the limit is {limits.SCREEN_COMBINATIONS}"
            raise InputError(text, hint)
        if cells[ways] > limits.SCREEN_CELLS:
            widest = max((self.candidates[factor] for factor in factors), key=len)
            text = f"{name} has {cells[ways]} cells, and the limit is {limits.SCREEN_CELLS}"
            raise InputError(text, f"{hint} {widest.name} has the most levels: {len(widest)}.")
        return list(combinations(factors, ways))

    def find(self, wanted: Iterable[Combination]) -> None:
        """Add to `cell_sums` any of these combinations that it lacks, in one pass."""
        missing = [members for members in wanted if members not in self.cell_sums]
        if not missing:
            return
        plan, totals = self._gather(missing, _ResponsePowers(tuple(self.responses)))
        moments = {
            name: (totals.sums(2 * index), totals.sums(2 * index + 1))
            for index, name in enumerate(self.responses)
        }
        units = {
            name: power_of_ten(moments[name][0].power) / d for name, d in self.responses.items()
        }
        for members in missing:
            counts = plan.table(members, totals.counts)
            self.cell_sums[members] = {
                name: CellSums(
                    counts,
                    plan.table(members, sums.digits),
                    plan.table(members, squares.digits),
                    units[name],
                )
                for name, (sums, squares) in moments.items()
            }

    def sums_of_effects(
        self, wanted: Sequence[Combination], effects: Mapping[int, Integers]
    ) -> dict[Combination, Integers]:
        """Cell sums of a value that adds up one whole number for each of a row's levels."""
        limbs = {
            factor: [
                (limb.astype(np.int64), size)
                for limb, size in integers.limbs(by_level, _EFFECT_BITS)
            ]
            for factor, by_level in effects.items()
        }
        plan, totals = self._gather(wanted, _RowEffects(limbs), effects)
        sums = totals.sums(0).digits
        return {members: plan.table(members, sums) for members in wanted}

    def _gather(
        self,
        wanted: Sequence[Combination],
        columns: _ResponsePowers | _RowEffects,
        also: Iterable[int] = (),
    ) -> tuple[Crossings, Totals]:
        plan = Crossings([candidate.width for candidate in self.candidates], wanted)
        coded = {factor: self.candidates[factor] for factor in [*plan.factors, *also]}
        return plan, self.table.in_long_blocks().gather(
            partial(_block_totals, plan, coded, columns)
        )


def _block_totals(
    plan: Crossings,
    candidates: Mapping[int, Candidate],
    columns: _ResponsePowers | _RowEffects,
    block: Block,
) -> Totals:
    def totals(start: int) -> Totals:
        chunk = block.take(slice(start, start + rows))
        codes = {factor: candidate.codes(chunk) for factor, candidate in candidates.items()}
        return plan.totals(codes, columns.parts(chunk, codes))

    rows = max(1, _PARTS_AT_ONCE // columns.parts_in_a_row(block))
    return reduce(add, map(totals, range(0, len(block), rows)))


class _ResponsePowers(Struct, frozen=True):
    """The responses and their squares, as columns to be summed."""

    names: Sequence[str]

    def parts_in_a_row(self, block: Block) -> int:
        return sum(3 * block[name].numbers.most_limbs() for name in self.names)

    def parts(self, block: Block, _: Mapping[int, Indices]) -> list[Parts]:
        splits = parts_of, parts_of_squares
        return [split(block[name].numbers) for name in self.names for split in splits]


class _RowEffects(Struct, frozen=True):
    """The sum of the effects of a row's levels, as a column to be summed."""

    limbs: Mapping[int, Sequence[tuple[Integers, int]]]

    def parts_in_a_row(self, _: Block) -> int:
        return 1 + max(map(len, self.limbs.values()))

    def parts(self, _: Block, codes: Mapping[int, Indices]) -> list[Parts]:
        parts: dict[tuple[int, int], Integers] = {}
        for factor, limbs in self.limbs.items():
            levels = codes[factor].astype(np.intp)
            for limb, size in limbs:
                part = limb.take(levels)
                parts[size, 0] = parts[size, 0] + part if (size, 0) in parts else part
        return [parts]
