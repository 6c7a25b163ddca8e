"""Exact sums in every cell of many cross-classifications at once.

Counting each pair of 30 four-level factors by itself takes 435 scans of the rows. Packed three
to a bundle, the factors make 10 codes of 64 values, and 45 scans fill the tables of every pair
of bundles. The table of one or two factors is a margin of one of those, and a product with
matrices of zeros and ones takes all such margins together. The doubles hold whole numbers whose
total stays within 2**53, so no order of addition can change a sum.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import combinations_with_replacement, groupby, pairwise
from math import prod
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import DoubleMatrix, Indices, Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.integers import FLOAT_ROOM, LIMB_BITS

Combination: TypeAlias = tuple[int, ...]  # factors, in rising order
# A column of numbers as a sum of parts. Each has the key (m, p), and counts m * 10**p times.
Parts: TypeAlias = Mapping[tuple[int, int], Integers]

# A joint table should stay in the processor's cache, and be no larger than a block of rows.
_TABLE_CELLS = 2**14
# Parts of this size can be added up 2**15 at a time.
_PART_BITS = 38


def parts_of(values: Decimals) -> Parts:
    if _are_within(values, _PART_BITS):
        return {(1, values.power): values.stored}
    return {(size, values.power): limb for limb, size in values.limbs()}


def parts_of_squares(values: Decimals) -> Parts:
    if _are_within(values, 31):
        exact = np.square(values.stored.astype(np.int64))
        return {(size, 2 * values.power): part for part, size in integers.limbs(exact, _PART_BITS)}
    squares: dict[int, Integers] = defaultdict(lambda: np.zeros(len(values), np.int64))
    limbs = [(limb.astype(np.int64), size) for limb, size in values.limbs()]
    radix = min([2**LIMB_BITS, *(b // a for (_, a), (_, b) in pairwise(limbs))])
    for (left, a), (right, b) in combinations_with_replacement(limbs, 2):
        squares[a * b] += left * right * (1 if a == b else 2)
    for size in sorted(squares):
        carry, squares[size] = np.divmod(squares[size], radix)
        squares[size * radix] += carry
    return {(size, 2 * values.power): part for size, part in squares.items()}


def _are_within(values: Decimals, bits: int) -> bool:
    return values.shifts is None and integers.largest(values.stored) < 2**bits


class Totals(Struct, frozen=True, eq=False):
    """Counts and sums of some rows, in the order of cells that their `Crossings` keeps."""

    counts: Integers
    columns: Sequence[Parts]

    def __add__(self, other: Totals) -> Totals:
        columns = [
            {**left, **right, **{key: integers.add(left[key], right[key]) for key in both}}
            for left, right in zip(self.columns, other.columns, strict=True)
            for both in [left.keys() & right.keys()]
        ]
        return Totals(self.counts + other.counts, columns)

    def sums(self, column: int) -> Decimals:
        parts = self.columns[column].items()
        terms = (Decimals(integers.times(sums, size), power) for (size, power), sums in parts)
        return reduce(Decimals.__add__, terms)


class _JointTable(Struct):
    """The joint table of some bundles, and the margins that are wanted along each of its axes."""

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
        self._bundles = list(self._bundled(combinations))
        self._bundle_of = {f: index for index, held in enumerate(self._bundles) for f in held}
        self._joints: dict[tuple[int, ...], _JointTable] = {}
        # What lies within one bundle needs no table of its own, if a wider one has that bundle.
        self._hosts: dict[int, tuple[int, ...]] = {}
        for members in combinations:
            bundles = tuple(dict.fromkeys(self._bundle_of[factor] for factor in members))
            for bundle in bundles if len(bundles) > 1 else ():
                self._hosts.setdefault(bundle, bundles)
        for members in combinations:
            bundles, subsets = self._split(members)
            joint = self._joints.setdefault(bundles, _JointTable(bundles, [{} for _ in bundles]))
            for spans, subset in zip(joint.margins, subsets, strict=True):
                start = next(reversed(spans.values())).stop if spans else 0
                spans.setdefault(subset, slice(start, start + self._size(subset)))
        self._cells = 0
        for joint in self._joints.values():
            joint.start = self._cells
            self._cells += prod(joint.shape)

    def totals(self, codes: Mapping[int, Indices], columns: Sequence[Parts]) -> Totals:
        """The totals of a block of rows. `codes` has each row's level of each of `factors`."""
        packed = [
            _packed([codes[f] for f in bundle], [self._widths[f] for f in bundle])
            for bundle in self._bundles
        ]
        parts = [part for column in columns for part in column.values()]
        sizes = list(map(integers.largest, parts))
        exact_rows = FLOAT_ROOM // max(1, *sizes)
        so_far = []
        for start in range(0, len(packed[0]), exact_rows):
            batch = slice(start, start + exact_rows)
            batch_packed, batch_parts = (
                [array[batch] for array in arrays] for arrays in (packed, parts)
            )
            counts, *sums = self._counts_and_sums(batch_packed, batch_parts, sizes)
            each = iter(sums)
            so_far.append(Totals(counts, [{key: next(each) for key in keys} for keys in columns]))
            so_far = [reduce(Totals.__add__, so_far)]
        return so_far[0]

    def table(self, members: Combination, cells: Integers) -> Integers:
        """One combination's share of counts or sums, with an axis for each of its factors."""
        bundles, subsets = self._split(members)
        joint = self._joints[bundles]
        shape = joint.shape
        whole = cells[joint.start : joint.start + prod(shape)].reshape(shape)
        spans = tuple(spans[subset] for spans, subset in zip(joint.margins, subsets, strict=True))
        return whole[spans].reshape([self._widths[factor] for factor in members])

    def _bundled(self, combinations: Sequence[Combination]) -> Iterator[Combination]:
        # Factors that are in every combination stay single, and leave the others more room.
        hubs = set(combinations[0]).intersection(*combinations)
        ways = max(map(len, combinations)) - len(hubs)
        room = _TABLE_CELLS // self._size(tuple(hubs))
        bundle: list[int] = []
        size = 1
        for factor in self.factors:
            width = max(2, self._widths[factor])
            if bundle and (factor in hubs or bundle[0] in hubs or (size * width) ** ways > room):
                yield tuple(bundle)
                bundle, size = [], 1
            bundle.append(factor)
            size *= width
        yield tuple(bundle)

    def _size(self, members: Combination) -> int:
        return prod(self._widths[factor] for factor in members)

    def _split(self, members: Combination) -> tuple[tuple[int, ...], list[Combination]]:
        """The bundles that a combination draws on, and the factors that it takes from each."""
        subsets = {
            key: tuple(group) for key, group in groupby(members, self._bundle_of.__getitem__)
        }
        bundles = tuple(subsets)
        if len(bundles) == 1:
            bundles = self._hosts.get(bundles[0], bundles)
        return bundles, [subsets.get(bundle, ()) for bundle in bundles]

    def _counts_and_sums(
        self, packed: Sequence[Indices], parts: list[Integers], sizes: list[int]
    ) -> list[Integers]:
        rows = len(packed[0])
        least, room = sizes.index(min(sizes)), rows + 1
        if (sizes[least] * room + 1) * rows > FLOAT_ROOM:
            return list(self._summed(packed, [np.ones(rows), *parts]))
        # The counts ride in the low digits of the smallest part, which saves a sum in each table.
        parts[least] = parts[least].astype(np.float64) * room + 1
        sums = list(self._summed(packed, parts))
        sums[least], counts = np.divmod(sums[least], room)
        return [counts, *sums]

    def _summed(self, packed: Sequence[Indices], parts: Sequence[Integers]) -> Integers:
        totals = np.empty((len(parts), self._cells), np.int64)
        sizes = [self._size(bundle) for bundle in self._bundles]
        # Two parts as one complex number are added up in little more time than one alone.
        paired = np.empty((len(parts) // 2, len(parts[0])), complex)
        for index, pair in enumerate(paired):
            pair.real, pair.imag = parts[2 * index : 2 * index + 2]
        odd = parts[-1].astype(np.float64) if len(parts) % 2 else None
        for joint in self._joints.values():
            shape = [sizes[bundle] for bundle in joint.bundles]
            cells = _packed([packed[bundle] for bundle in joint.bundles], shape).astype(np.intp)
            table = np.zeros((len(parts), prod(shape)))
            for index, pair in enumerate(paired):
                both = np.zeros(prod(shape), complex)
                np.add.at(both, cells, pair)
                table[2 * index], table[2 * index + 1] = both.real, both.imag
            if odd is not None:
                np.add.at(table[-1], cells, odd)
            margins = self._margins(joint, table).reshape(len(parts), -1)
            totals[:, joint.start : joint.start + margins.shape[1]] = margins
        return totals

    def _margins(self, joint: _JointTable, table: DoubleMatrix) -> DoubleMatrix:
        later = table.shape[1]
        for bundle, spans in zip(joint.bundles, joint.margins, strict=True):
            members = self._bundles[bundle]
            size = self._size(members)
            later //= size
            table = table.reshape(-1, size, later)
            if len(members) == 1:  # it may have too many levels for a matrix of indicators
                table = np.hstack(
                    [table if span else table.sum(1, keepdims=True) for span in spans]
                )
                continue
            widths = tuple(self._widths[factor] for factor in members)
            margins = _indicators(widths, tuple(tuple(map(members.index, span)) for span in spans))
            table = table[:, :, 0] @ margins if later == 1 else margins.T @ table
        return table


def _packed(codes: Sequence[Indices], widths: Sequence[int]) -> Indices:
    """One code for several, of which the last varies fastest."""
    kind = integers.kind_for(prod(widths))
    packed = codes[0].astype(kind)
    for factor_codes, width in zip(codes[1:], widths[1:], strict=True):
        packed *= kind(width)
        packed += factor_codes.astype(kind, copy=False)
    return packed


@lru_cache(maxsize=64)
def _indicators(widths: tuple[int, ...], margins: tuple[tuple[int, ...], ...]) -> DoubleMatrix:
    """A row for each cell of a table, with a 1 under the cell it falls in on each margin."""
    levels = np.indices(widths).reshape(len(widths), -1)
    columns = []
    for axes in margins:
        shape = [widths[axis] for axis in axes]
        cells = _packed(list(levels[list(axes)]), shape) if axes else np.zeros_like(levels[0])
        columns.append(cells[:, None] == np.arange(prod(shape)))
    return np.hstack(columns).astype(np.float64)
