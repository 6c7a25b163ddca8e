"""Exact sums in every cell of many cross-classifications at once.

Counting each pair of 30 four-level factors by itself takes 435 sweeps of the rows. Packed three
to a bundle, the factors make 10 codes of 64 values, and 55 sweeps fill the tables of every bundle
and pair of bundles. The table of two factors is a margin of one of those, and a product with
matrices of zeros and ones takes all such margins together. The doubles hold whole numbers whose
total stays within 2**53, so no order of addition can change a sum.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import combinations_with_replacement, groupby, pairwise
from math import prod
from typing import TypeAlias

import numpy as np

from batchstat.numerics import wholes
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.wholes import FLOAT_ROOM, LIMB_BITS, Array

Combination: TypeAlias = tuple[int, ...]  # factors, in rising order
# A column of numbers as a sum of parts. Each has the key (m, p), and counts m * 10**p times.
Parts: TypeAlias = Mapping[tuple[int, int], Array]

# A sweep's table should stay in the processor's cache, and be no larger than a block of rows.
_TABLE_CELLS = 2**14
# Parts of this size can be added up 2**15 at a time.
_PART_BITS = 38


def parts_of(values: Decimals) -> Parts:
    if _are_within(values, _PART_BITS):
        return {(1, values.power): values.digits}
    return {(size, values.power): limb for limb, size in values.limbs()}


def parts_of_squares(values: Decimals) -> Parts:
    squares: dict[int, Array] = defaultdict(lambda: np.zeros(len(values), np.int64))
    if _are_within(values, 31):
        high, squares[1] = np.divmod(values.digits.astype(np.int64) ** 2, 2**_PART_BITS)
        if high.any():
            squares[2**_PART_BITS] = high
    else:
        limbs = [(limb.astype(np.int64), size) for limb, size in values.limbs()]
        radix = min([2**LIMB_BITS, *(b // a for (_, a), (_, b) in pairwise(limbs))])
        for (left, a), (right, b) in combinations_with_replacement(limbs, 2):
            squares[a * b] += left * right * (1 if a == b else 2)
        for size in sorted(squares):
            carry, squares[size] = np.divmod(squares[size], radix)
            squares[size * radix] += carry
    return {(size, 2 * values.power): part for size, part in squares.items()}


def _are_within(values: Decimals, bits: int) -> bool:
    return values.shifts is None and wholes.largest(values.digits) < 2**bits


@dataclass(frozen=True, slots=True, eq=False)
class Totals:
    """Counts and sums of some rows, in the order of cells that their `Crossings` keeps."""

    counts: Array
    columns: Sequence[Parts]

    def __add__(self, other: Totals) -> Totals:
        columns = [
            {**left, **right, **{key: wholes.add(left[key], right[key]) for key in both}}
            for left, right in zip(self.columns, other.columns, strict=True)
            for both in [left.keys() & right.keys()]
        ]
        return Totals(self.counts + other.counts, columns)

    def sums(self, column: int) -> Decimals:
        parts = self.columns[column].items()
        terms = (Decimals(wholes.times(sums, size), power) for (size, power), sums in parts)
        return reduce(Decimals.__add__, terms)


@dataclass(slots=True)
class _Sweep:
    """One table of whole bundles, and the margins that are wanted along each of its axes."""

    bundles: tuple[int, ...]
    margins: list[dict[Combination, slice]]
    start: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(next(reversed(spans.values())).stop for spans in self.margins)


class Crossings:
    """A plan for summing the cells of these combinations. Factor f has `widths[f]` codes."""

    def __init__(self, widths: Sequence[int], combinations: Sequence[Combination]) -> None:
        self._widths = widths
        self.factors = sorted({factor for members in combinations for factor in members})
        self._bundles = list(self._bundled(max(map(len, combinations))))
        self._bundle_of = {f: index for index, own in enumerate(self._bundles) for f in own}
        self._sweeps: dict[tuple[int, ...], _Sweep] = {}
        for members in combinations:
            bundles, shares = self._split(members)
            sweep = self._sweeps.setdefault(bundles, _Sweep(bundles, [{} for _ in bundles]))
            for spans, share in zip(sweep.margins, shares, strict=True):
                start = next(reversed(spans.values())).stop if spans else 0
                spans.setdefault(share, slice(start, start + self._size(share)))
        self._cells = 0
        for sweep in self._sweeps.values():
            sweep.start = self._cells
            self._cells += prod(sweep.shape)

    def totals(self, codes: Mapping[int, Array], columns: Sequence[Parts]) -> Totals:
        """Of one block of rows. `codes` has each row's level of every one of `factors`."""
        packed = [self._packed(bundle, codes) for bundle in self._bundles]
        parts = np.array([part for column in columns for part in column.values()], np.float64)
        exact_rows = FLOAT_ROOM // max(1, wholes.largest(parts))
        found = []
        for start in range(0, len(packed[0]), exact_rows):
            some = slice(start, start + exact_rows)
            counts, *sums = self._counts_and_sums([own[some] for own in packed], parts[:, some])
            each = iter(sums)
            found.append(Totals(counts, [{key: next(each) for key in own} for own in columns]))
            found = [reduce(Totals.__add__, found)]
        return found[0]

    def table(self, members: Combination, cells: Array) -> Array:
        """One combination's share of counts or sums, with an axis for each of its factors."""
        bundles, shares = self._split(members)
        sweep = self._sweeps[bundles]
        shape = sweep.shape
        whole = cells[sweep.start : sweep.start + prod(shape)].reshape(shape)
        spans = tuple(spans[share] for spans, share in zip(sweep.margins, shares, strict=True))
        return whole[spans].reshape([self._widths[factor] for factor in members])

    def _bundled(self, ways: int) -> Iterator[Combination]:
        bundle: list[int] = []
        size = 1
        for factor in self.factors:
            width = max(2, self._widths[factor])
            if bundle and (size * width) ** ways > _TABLE_CELLS:
                yield tuple(bundle)
                bundle, size = [], 1
            bundle.append(factor)
            size *= width
        yield tuple(bundle)

    def _size(self, members: Combination) -> int:
        return prod(self._widths[factor] for factor in members)

    def _split(self, members: Combination) -> tuple[tuple[int, ...], list[Combination]]:
        """The bundles that a combination draws on, and the factors that it takes from each."""
        shares = {key: tuple(own) for key, own in groupby(members, self._bundle_of.__getitem__)}
        return tuple(shares), list(shares.values())

    def _packed(self, bundle: Combination, codes: Mapping[int, Array]) -> Array:
        packed = codes[bundle[0]].astype(np.intp)
        for factor in bundle[1:]:
            packed *= self._widths[factor]
            packed += codes[factor]
        return packed

    def _counts_and_sums(self, packed: Sequence[Array], parts: Array) -> list[Array]:
        rows = parts.shape[1]
        sizes = np.abs(parts).max(axis=1)
        least, room = int(sizes.argmin()), rows + 1
        if (int(sizes[least]) * room + 1) * rows > FLOAT_ROOM:
            return list(self._swept(packed, np.vstack([np.ones(rows), parts])))
        # The counts ride in the low digits of the smallest part, which saves a sum in each sweep.
        parts = parts.copy()
        parts[least] = parts[least] * room + 1
        sums = list(self._swept(packed, parts))
        sums[least], counts = np.divmod(sums[least], room)
        return [counts, *sums]

    def _swept(self, packed: Sequence[Array], parts: Array) -> Array:
        found = np.empty((len(parts), self._cells), np.int64)
        sizes = [self._size(bundle) for bundle in self._bundles]
        for sweep in self._sweeps.values():
            cells = packed[sweep.bundles[0]]
            for bundle in sweep.bundles[1:]:
                cells = cells * sizes[bundle]
                cells += packed[bundle]
            later = prod(sizes[bundle] for bundle in sweep.bundles)
            table = np.zeros((len(parts), later))
            for sums, part in zip(table, parts, strict=True):
                np.add.at(sums, cells, part)  # twice as quick as bincount
            for bundle, spans in zip(sweep.bundles, sweep.margins, strict=True):
                members, size = self._bundles[bundle], sizes[bundle]
                later //= size
                if len(members) == 1:
                    continue
                widths = tuple(self._widths[factor] for factor in members)
                margins = _indicators(widths, tuple(tuple(map(members.index, s)) for s in spans))
                if later == 1:
                    table = table.reshape(-1, size) @ margins
                else:
                    table = margins.T @ table.reshape(-1, size, later)
            table = table.reshape(len(parts), -1)
            found[:, sweep.start : sweep.start + table.shape[1]] = table
        return found


@lru_cache(maxsize=64)
def _indicators(widths: tuple[int, ...], margins: tuple[tuple[int, ...], ...]) -> Array:
    """A row for each cell of a table, with a 1 under the cell it falls in on each margin."""
    levels = np.indices(widths).reshape(len(widths), -1)
    columns = []
    for axes in margins:
        shape = [widths[axis] for axis in axes]
        cells = np.ravel_multi_index(tuple(levels[list(axes)]), shape)
        columns.append(cells[:, None] == np.arange(prod(shape)))
    return np.hstack(columns).astype(np.float64)
