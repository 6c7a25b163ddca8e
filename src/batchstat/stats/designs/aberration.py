"""Regular fractions and confounding schemes of minimum aberration.

Each factor is given a column: a vector over a finite field, numbered by its digits. A word is a
combination of columns that sums to zero. It is a defining word of a fraction, or an effect that is
confounded with blocks. Minimum aberration is the fewest words of length 1, then of 2, and so on.

Coordinate exchange from many starts finds a good set of columns. Branch and bound then proves it
best or betters it, if it can within a fixed number of nodes. All counts are integers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import IndexMatrix, Indices, IntegerMatrix, Integers, Mask
from batchstat.stats.designs.galois import GaloisField, digit_difference, galois_field
from batchstat.stats.designs.generator import SEARCH_SEED, Generator

LONGEST_WORD = 8  # that exchange compares; the counts of longer ones could overflow
_EXCHANGES = 6_000
_MOST_STARTS = 150
_NODES = 6_000
_MOST_FACTORS_TO_PROVE = 32


class ColumnChoice(Struct, frozen=True):
    columns: tuple[int, ...]
    proved: bool  # that no other columns have less aberration


class Space:
    """All the vectors of `dimension` digits over a finite field.

    A table of sums holds at [j, v] the number of combinations of j columns that sum to v. So its
    first column counts the words, and [j, v] is the words of length j + 1 that column v would add.
    """

    def __init__(self, field: GaloisField, dimension: int) -> None:
        self.field, self.dimension, self.size = field, dimension, field.order**dimension
        self.units: Integers = field.order ** np.arange(dimension)
        self.digits: IndexMatrix = np.arange(self.size)[:, None] // self.units % field.order
        leading = self.digits[np.arange(self.size), (self.digits > 0).argmax(axis=1)]
        self.points: Indices = np.flatnonzero(leading == 1)  # one multiple of each vector
        self._shifts: dict[int, IndexMatrix] = {}

    def sums(self, columns: Sequence[int], longest: int) -> IntegerMatrix:
        table = np.zeros((longest + 1, self.size), np.int64)
        table[0, 0] = 1
        for column in columns:
            table = self.adding(table, column)
        return table

    def adding(self, sums: IntegerMatrix, column: int) -> IntegerMatrix:
        table = sums.copy()
        for shift in self._shifted(column):
            table[1:] += sums[:-1].take(shift, axis=1)
        return table

    def removing(self, sums: IntegerMatrix, column: int) -> IntegerMatrix:
        table, shifts = sums.copy(), self._shifted(column)
        for length in range(1, len(table)):
            for shift in shifts:
                table[length] -= table[length - 1].take(shift)
        return table

    def word_counts(self, columns: Sequence[int], longest: int) -> list[int]:
        """The word-length pattern: how many words have each length from 1 to `longest`."""
        counts: list[int] = (self.sums(columns, longest)[1:, 0] // (self.field.order - 1)).tolist()
        return counts

    def _shifted(self, column: int) -> IndexMatrix:
        """Every vector less each multiple of the column."""
        if column not in self._shifts:
            multiples = self.field.times[1:, self.digits[column]] @ self.units
            self._shifts[column] = digit_difference(
                np.arange(self.size), multiples[:, None], self.field.prime, self.size
            )
        return self._shifts[column]


def binary_space(dimension: int) -> Space:
    return Space(galois_field(2, 1), dimension)


@cache
def minimum_aberration(field: GaloisField, dimension: int, factors: int) -> ColumnChoice:
    """Columns that span the space, if there are enough factors."""
    space = Space(field, dimension)
    if factors <= dimension:
        return ColumnChoice(tuple(space.units.tolist()[:factors]), True)
    half = space.size // 2
    if field.order == 2 and half < factors < space.size:
        # No three columns off a hyperplane make a word, so all of those are taken first.
        rest = minimum_aberration(field, dimension - 1, factors - half).columns
        columns = (*range(half, space.size), *rest)
    else:
        columns = best_exchange(space, factors, list(_pools(space, factors)))
    if factors > _MOST_FACTORS_TO_PROVE:
        return ColumnChoice(columns, factors == len(space.points))
    return _BranchAndBound(space, columns).run()


def _pools(space: Space, factors: int) -> Iterator[Indices]:
    """Sets of columns to search. Large plans of resolution IV lie in a few that chance misses."""
    points = space.points
    if space.field.order > 2 or factors >= space.size or 16 * factors <= 5 * space.size:
        yield points
    if space.field.order == 2:
        if 16 * factors <= 5 * space.size and space.dimension >= 4:
            yield points[np.isin(points % 16, (1, 2, 4, 8, 15))]  # the 2^(5-1), doubled
        elif 2 * factors <= space.size:
            yield points[points % 2 == 1]  # every word has even length


def best_exchange(space: Space, factors: int, pools: Sequence[Indices]) -> tuple[int, ...]:
    """Iterated coordinate exchange within each pool: disturb a few columns, and descend again."""
    generator, longest = Generator(SEARCH_SEED), min(factors, LONGEST_WORD)
    optima = []
    for pool in pools:
        columns = [int(pool[generator.below(len(pool))]) for _ in range(factors)]
        steps = 0
        for _ in range(min(_MOST_STARTS, 2 * len(pool))):
            steps += _descend(space, columns, pool, longest)
            optima.append((space.word_counts(columns, longest), sorted(columns)))
            if steps >= _EXCHANGES:
                break
            for place in generator.shuffled(range(factors))[: 2 + generator.below(factors)]:
                columns[place] = int(pool[generator.below(len(pool))])
    return tuple(min(optima)[1])


def _descend(space: Space, columns: list[int], pool: Indices, longest: int) -> int:
    """Give each factor in turn its best column until none moves, and count the steps."""
    sums, steps, unmoved = space.sums(columns, longest - 1), 0, 0
    while unmoved < len(columns):
        place = steps % len(columns)
        others = space.removing(sums, columns[place])
        best = int(pool[np.lexsort(others[::-1].take(pool, axis=1))[0]])
        steps, unmoved = steps + 1, unmoved + 1
        if others[:, best].tolist() < others[:, columns[place]].tolist():
            columns[place], sums, unmoved = best, space.adding(others, best), 1
    return steps


class _BranchAndBound:
    """A search in which the first factors take unit vectors, and the rest rising columns.

    A further column removes no word, so the counts so far are a lower bound.
    """

    def __init__(self, space: Space, incumbent: tuple[int, ...]) -> None:
        self._space, self._best, self._factors = space, incumbent, len(incumbent)
        self._least: list[int] = space.sums(incumbent, self._factors)[1:, 0].tolist()
        self._nodes = 0
        self._distinct = self._factors <= len(space.points)

    def run(self) -> ColumnChoice:
        space = self._space
        units = tuple(space.units.tolist())
        pool = np.setdiff1d(space.points, units) if self._distinct else space.points
        self._visit(units, space.sums(units, self._factors), pool)
        return ColumnChoice(self._best, self._nodes <= _NODES)

    def _visit(self, columns: tuple[int, ...], sums: IntegerMatrix, pool: Indices) -> None:
        self._nodes += 1
        left, multiples = self._factors - len(columns), self._space.field.order - 1
        added = multiples * sums[:-1].take(pool, axis=1)
        if self._distinct:
            if len(pool) < left:
                return
            if (sums[1:, 0] + np.sort(added)[:, :left].sum(axis=1)).tolist() >= self._least:
                return
        counts = (sums[1:, :1] + added).T.tolist()
        hopeful = [place for place, bound in enumerate(counts) if bound < self._least]
        pool = pool[hopeful]
        for index in np.flatnonzero(self._is_canonical(columns, pool)).tolist():
            pattern, column = counts[hopeful[index]], int(pool[index])
            if pattern >= self._least or self._nodes > _NODES:
                continue
            if left == 1:
                self._least, self._best = pattern, (*columns, column)
            else:
                later = pool[index + self._distinct :]
                self._visit((*columns, column), self._space.adding(sums, column), later)

    def _is_canonical(self, columns: tuple[int, ...], pool: Indices) -> Mask:
        """Which columns to try. Basic factors not yet told apart need only one order."""
        space, keep = self._space, np.ones(len(pool), bool)
        if space.field.order == 2:
            chosen = space.digits[list(columns[space.dimension :])].T.tolist()
            for digit, (low, high) in enumerate(pairwise(chosen)):
                if low == high:
                    keep &= space.digits[pool, digit] >= space.digits[pool, digit + 1]
        return keep
