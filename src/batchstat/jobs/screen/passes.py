"""Passes over the observations, which find each cell's count, sum and sum of squares."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations
from math import comb

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.screen.candidates import Candidate
from batchstat.numerics import wholes
from batchstat.numerics.crossings import (
    Combination,
    Crossings,
    Parts,
    Totals,
    parts_of,
    parts_of_squares,
)
from batchstat.numerics.exact import power_of_ten
from batchstat.numerics.wholes import Array
from batchstat.tape.blocks import Block

# Gives the columns to be summed, from a block and its rows' levels.
_Columns = Callable[[Block, Mapping[int, Array]], Sequence[Parts]]

_EFFECT_BITS = 32  # which leaves a double room to add up a block of rows
_WAY_WORDS = {1: "one", 2: "two", 3: "three"}


class CellSums(Struct, frozen=True, eq=False):
    """One response in one combination's cells. Each array has an axis for each factor."""

    counts: Array
    sums: Array  # in whole numbers of the unit
    squares: Array
    unit: Fraction

    def __getitem__(self, cells: tuple[slice, ...]) -> CellSums:
        return CellSums(self.counts[cells], self.sums[cells], self.squares[cells], self.unit)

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
        self.found: dict[Combination, Mapping[str, CellSums]] = {}

    def every(self, ways: int, factors: Iterable[int] | None = None) -> list[Combination]:
        """The combinations of so many factors, if the limits allow them."""
        factors = sorted(range(len(self.candidates)) if factors is None else factors)
        cells = [1, 0, 0, 0]  # in all the combinations of 0, 1, 2 and 3 of the factors so far
        for factor in factors:
            for size in range(ways, 0, -1):
                cells[size] += cells[size - 1] * self.candidates[factor].width
        mend = "Lower WAYS, or name fewer FACTORS." + " KEEP n takes only the best." * (ways == 3)
        name = f"the {_WAY_WORDS[ways]}-way pass"
        if (count := comb(len(factors), ways)) > limits.SCREEN_COMBINATIONS:
            text = f"{name} has {count} combinations, and the limit is {limits.SCREEN_COMBINATIONS}"
            raise InputError(text, mend)
        if cells[ways] > limits.SCREEN_CELLS:
            widest = max((self.candidates[factor] for factor in factors), key=len)
            text = f"{name} has {cells[ways]} cells, and the limit is {limits.SCREEN_CELLS}"
            raise InputError(text, f"{mend} {widest.name} has the most levels: {len(widest)}.")
        return list(combinations(factors, ways))

    def find(self, wanted: Iterable[Combination]) -> None:
        """Make sure that `found` has these, in one pass at most."""
        missing = [members for members in wanted if members not in self.found]
        if not missing:
            return
        first = next(self.table.blocks())
        parts = sum(3 * first[name].numbers.most_limbs() for name in self.responses)
        plan, totals = self._gather(missing, partial(_moments, tuple(self.responses)), parts)
        moments = {
            name: (totals.sums(2 * index), totals.sums(2 * index + 1))
            for index, name in enumerate(self.responses)
        }
        units = {
            name: power_of_ten(moments[name][0].power) / d for name, d in self.responses.items()
        }
        for members in missing:
            counts = plan.table(members, totals.counts)
            self.found[members] = {
                name: CellSums(
                    counts,
                    plan.table(members, sums.digits),
                    plan.table(members, squares.digits),
                    units[name],
                )
                for name, (sums, squares) in moments.items()
            }

    def sums_of_effects(
        self, wanted: Sequence[Combination], effects: Mapping[int, Array]
    ) -> dict[Combination, Array]:
        """Cell sums of a value that adds up one whole number for each of a row's levels."""
        limbs = {
            factor: [
                (limb.astype(np.int64), size) for limb, size in wholes.limbs(by_level, _EFFECT_BITS)
            ]
            for factor, by_level in effects.items()
        }
        parts = 1 + max(map(len, limbs.values()))
        plan, totals = self._gather(wanted, partial(_effects, limbs), parts, effects)
        sums = totals.sums(0).digits
        return {members: plan.table(members, sums) for members in wanted}

    def _gather(
        self, wanted: Sequence[Combination], columns: _Columns, parts: int, also: Iterable[int] = ()
    ) -> tuple[Crossings, Totals]:
        plan = Crossings([candidate.width for candidate in self.candidates], wanted)
        coded = {factor: self.candidates[factor] for factor in [*plan.factors, *also]}
        return plan, self.table.in_long_blocks(parts).gather(
            partial(_block_totals, plan, coded, columns)
        )


def _block_totals(
    plan: Crossings, candidates: Mapping[int, Candidate], columns: _Columns, block: Block
) -> Totals:
    codes = {factor: candidate.codes(block) for factor, candidate in candidates.items()}
    return plan.totals(codes, columns(block, codes))


def _moments(names: Sequence[str], block: Block, _: Mapping[int, Array]) -> list[Parts]:
    return [split(block[name].numbers) for name in names for split in (parts_of, parts_of_squares)]


def _effects(
    limbs: Mapping[int, Sequence[tuple[Array, int]]], _: Block, codes: Mapping[int, Array]
) -> list[Parts]:
    parts: dict[tuple[int, int], Array] = {}
    for factor, own in limbs.items():
        levels = codes[factor].astype(np.intp)
        for limb, size in own:
            own_part = limb.take(levels)
            parts[size, 0] = parts[size, 0] + own_part if (size, 0) in parts else own_part
    return [parts]
