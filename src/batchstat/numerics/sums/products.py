"""Exact sums of squares and cross-products, gathered block by block.

A float64 product of whole numbers is exact while every sum stays within 2**53, whatever order
the BLAS adds in. So numbers are cut into limbs of 20 bits, rows are taken 2**13 at a time, and
the partial sums are added as integers. This is the error-free splitting of Ozaki and others (2012).
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.numerics import blas
from batchstat.numerics.arrays import DoubleMatrix, Indices, IntegerMatrix
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import scaled
from batchstat.numerics.precision.integers import FLOAT_ROOM, LIMB_BITS

_LIMBS_AT_ONCE = 2**24
_EXACT_ROWS = FLOAT_ROOM >> 2 * LIMB_BITS
_TINY_PRODUCT = 100_000  # multiplications
_TINY_ROWS = 300  # with more, long numbers are far quicker in limbs
_ONES = np.ones((1, _TINY_ROWS), np.int64)


class ColumnGroup(Struct, frozen=True, eq=False):
    """Neighbouring columns of a design matrix, of which each row fills only one.

    Row i holds `values[i]` in column `codes[i]`. Without values it holds 1, and without codes
    there is a single column.
    """

    values: Decimals | None = None
    codes: Indices | None = None
    width: int = 1

    @property
    def power(self) -> int:
        return 0 if self.values is None else self.values.power

    def __getitem__(self, rows: Indices | slice) -> ColumnGroup:
        values, codes = self.values, self.codes
        return ColumnGroup(
            None if values is None else values[rows],
            None if codes is None else codes[rows],
            self.width,
        )


class CrossProducts(Struct, frozen=True, eq=False):
    """X'WX, whose entry (i, j) is matrix[i, j] * 10**(powers[i] + powers[j] + weight_power)."""

    matrix: IntegerMatrix
    powers: tuple[int, ...]
    weight_power: int = 0

    def __getitem__(self, index: tuple[int, int]) -> Fraction:
        i, j = index
        return scaled(int(self.matrix[i, j]), self.powers[i] + self.powers[j] + self.weight_power)

    def mean(self, column: int) -> Fraction:
        """The weighted mean of a column. Column 0 must be all ones."""
        return scaled(self.matrix.item(0, column), self.powers[column], self.matrix.item(0, 0))

    def sum_of_squares(self, column: int, about_mean: bool = True) -> Fraction:
        if not about_mean:
            return self[column, column]
        count, total = self.matrix.item(0, 0), self.matrix.item(0, column)
        power = 2 * self.powers[column] + self.weight_power
        return scaled(self.matrix.item(column, column) * count - total * total, power, count)

    def __add__(self, other: CrossProducts) -> CrossProducts:
        powers = tuple(map(min, self.powers, other.powers))
        weight_power = min(self.weight_power, other.weight_power)
        left, right = (part._in_units(powers, weight_power) for part in (self, other))
        return CrossProducts(integers.add(left, right), powers, weight_power)

    def _in_units(self, powers: tuple[int, ...], weight_power: int) -> IntegerMatrix:
        matrix = integers.times(self.matrix, 10 ** (self.weight_power - weight_power))
        if powers == self.powers:
            return matrix
        factors = integers.array([10 ** (a - b) for a, b in zip(self.powers, powers, strict=True)])
        return integers.multiply(integers.multiply(matrix, factors[:, None]), factors)

    def select(self, columns: Sequence[int]) -> CrossProducts:
        indices, powers = np.array(columns, np.intp), tuple([self.powers[c] for c in columns])
        return CrossProducts(
            self.matrix.take(indices, 0).take(indices, 1), powers, self.weight_power
        )

    def combined(self, combinations: IntegerMatrix) -> CrossProducts:
        """The cross-products of new columns, each a column of whole multiples of the old.

        The old count in units of their last decimal place. A new column takes the unit of the
        first that it uses.
        """
        matrix = integers.matmul(combinations.T, integers.matmul(combinations.T, self.matrix).T)
        firsts = (combinations != 0).argmax(axis=0).tolist()
        return CrossProducts(matrix, tuple(self.powers[i] for i in firsts), self.weight_power)


def cross_products(
    column_groups: Sequence[ColumnGroup], rows: int, weights: Decimals | None = None
) -> CrossProducts:
    """The cross-products of one block of rows. Only a tiny design matrix is ever formed."""
    powers: list[int] = []
    for group in column_groups:
        powers += [group.power] * group.width
    if weights is None and rows <= _TINY_ROWS and rows * len(powers) ** 2 <= _TINY_PRODUCT:
        matrix = _tiny_products(column_groups, rows)
    else:
        matrix = _grouped_products(column_groups, rows, weights)
    return CrossProducts(matrix, tuple(powers), 0 if weights is None else weights.power)


@lru_cache(maxsize=16)
def _identity(size: int) -> IntegerMatrix:
    return np.eye(size, dtype=np.int64)


def _tiny_products(column_groups: Sequence[ColumnGroup], rows: int) -> IntegerMatrix:
    parts, greatest = [], 1
    for group in column_groups:
        values = None if group.values is None else group.values.integers
        if values is not None:
            greatest = max(greatest, integers.largest(values))
        if group.codes is None:
            parts.append(_ONES[:, :rows] if values is None else values[None])
        else:
            indicators = _identity(group.width).take(group.codes, 1)
            parts.append(indicators if values is None else indicators * values)
    design = np.concatenate(parts)
    if rows * greatest**2 > FLOAT_ROOM:
        return integers.matmul(design, design.T)
    design = design.astype(np.float64)
    product: IntegerMatrix = design.dot(design.T).astype(np.int64)
    return product


def _grouped_products(
    column_groups: Sequence[ColumnGroup], rows: int, weights: Decimals | None
) -> IntegerMatrix:
    starts = [0, *accumulate(group.width for group in column_groups)]
    spans = [slice(start, stop) for start, stop in pairwise(starts)]
    parts: list[tuple[object, object, IntegerMatrix]] = []

    single = [index for index, group in enumerate(column_groups) if group.codes is None]
    if single:
        ones = Decimals(np.ones(rows, dtype=np.int64))
        columns = [ones if (v := column_groups[index].values) is None else v for index in single]
        weighted = columns if weights is None else [column * weights for column in columns]
        at = np.array([starts[index] for index in single])
        parts.append((at[:, None], at, _dense_products(weighted, columns, rows)))
    for i, left in enumerate(column_groups):
        for j, right in enumerate(column_groups[: i + 1]):
            if left.codes is not None or right.codes is not None:
                sums = coded_products(left, right, weights)
                parts += [(spans[i], spans[j], sums), (spans[j], spans[i], sums.T)]

    wide = any(sums.dtype == object for _, _, sums in parts)
    matrix = np.zeros((starts[-1], starts[-1]), dtype=object if wide else np.int64)
    for down, across, sums in parts:
        matrix[down, across] = sums  # type: ignore[index]
    return matrix


def coded_products(
    left: ColumnGroup, right: ColumnGroup, weights: Decimals | None
) -> IntegerMatrix:
    if left.codes is None or right.codes is None:
        codes = right.codes if left.codes is None else left.codes
    else:
        codes = left.codes * right.width + right.codes
    assert codes is not None
    product = None
    for factor in (left.values, right.values, weights):
        if factor is not None:
            product = factor if product is None else product * factor
    cells = left.width * right.width
    sums = np.bincount(codes, minlength=cells) if product is None else product.sums(codes, cells)
    return (sums.digits if isinstance(sums, Decimals) else sums).reshape(left.width, right.width)


def _limb_rows(columns: Sequence[Decimals]) -> tuple[DoubleMatrix, list[int], list[int]]:
    """Every column's limbs as rows of doubles, their multipliers, and where each column starts."""
    limbs = [column.limbs() for column in columns]
    return (
        np.array([part for parts in limbs for part, _ in parts], dtype=np.float64),
        [size for parts in limbs for _, size in parts],
        [0, *accumulate(len(parts) for parts in limbs[:-1])],
    )


def _dense_products(
    left: Sequence[Decimals], right: Sequence[Decimals], rows: int
) -> IntegerMatrix:
    limbs = sum(column.most_limbs() for column in left)
    if limbs > limits.LIMBS:
        raise InputError(
            f"a row of this model has about {6 * limbs} digits, with its powers and products",
            f"The limit is {6 * limits.LIMBS}. Use fewer columns, lower powers or fewer digits.",
        )
    if limbs * rows > _LIMBS_AT_ONCE:
        halves = []
        for batch in (slice(rows // 2), slice(rows // 2, rows)):
            half = [column[batch] for column in left]
            other = half if right is left else [column[batch] for column in right]
            halves.append(_dense_products(half, other, len(half[0])))
        return integers.add(*halves)
    a, a_sizes, a_starts = across = _limb_rows(left)
    b, b_sizes, b_starts = across if right is left else _limb_rows(right)
    total = None
    for start in range(0, max(rows, 1), _EXACT_ROWS):
        batch = slice(start, start + _EXACT_ROWS)
        sums = blas.inner_products(a[:, batch], b[:, batch]).astype(np.int64)
        total = sums if total is None else integers.add(total, sums)
    assert total is not None
    if set(a_sizes + b_sizes) == {1}:
        return total
    # A column at a time, since all the products of limbs as Python integers might not fit.
    down, across_sizes = np.array(a_sizes, object), np.array(b_sizes, object)
    lines = (down[i:j] @ total[i:j].astype(object) for i, j in pairwise([*a_starts, len(down)]))
    return np.array([np.add.reduceat(line * across_sizes, b_starts) for line in lines], object)
