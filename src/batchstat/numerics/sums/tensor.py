"""The exact tensor transform of a factorial table, of which Yates' method is the two-level case.

A factor's tensor is a set of orthogonal vectors. They are held as whole numbers, and so not at
unit length: a component's sum of squares is its contrast total squared, over the product of its
vectors' squared lengths. The cost is the number of points times the sum of the level counts.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from math import gcd, prod
from operator import add, mul

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import IntegerMatrix, Integers
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.integers import FLOAT_ROOM, INT64_ROOM, LIMB_BITS

Vector = tuple[int, ...]

_MOST_LIMBS = 8  # beyond this, Python's own integers are quicker
_SHORT_AXIS = 6


class Tensor(Struct, frozen=True, dict=True):
    """Orthogonal vectors, of which the first is constant. There may be fewer than the levels."""

    vectors: tuple[Vector, ...]

    @cached_property
    def norms(self) -> list[int]:
        """The squared length of each vector."""
        return [_dot(vector, vector) for vector in self.vectors]

    @cached_property
    def matrix(self) -> IntegerMatrix:
        flat = integers.array([entry for vector in self.vectors for entry in vector])
        return flat.reshape(len(self.vectors), -1)


def _dot(left: Vector, right: Vector) -> int:
    return sum(map(mul, left, right))


def in_lowest_terms(values: Sequence[int | Fraction]) -> Vector:
    """The smallest whole numbers in the same proportions."""
    entries = Ratios.of(values).numerators.tolist()
    common = gcd(*entries) or 1
    return tuple(entry // common for entry in entries)


def _orthogonal_to(earlier: Iterable[Vector], vector: Vector) -> Vector:
    for other in earlier:
        if projection := Fraction(_dot(vector, other), _dot(other, other)):
            numerator, denominator = projection.as_integer_ratio()
            vector = tuple(
                denominator * a - numerator * b for a, b in zip(vector, other, strict=True)
            )
    return in_lowest_terms(vector)


def orthogonalised(vectors: Iterable[Vector]) -> Tensor:
    """Gram-Schmidt, in the order given. The vectors must be independent."""
    done: list[Vector] = []
    for vector in vectors:
        done.append(_orthogonal_to(done, vector))
    return Tensor(tuple(done))


def spacing_of(values: Sequence[int | Fraction]) -> Vector:
    """Whole numbers from 0 that are spaced as the values are, and so have their polynomials."""
    least = min(values)
    return in_lowest_terms([value - least for value in values])


@lru_cache(maxsize=64)
def polynomials(spacing: Vector, degree: int | None = None) -> Tensor:
    """The orthogonal polynomials on distinct points: all of them, or those up to a degree."""
    count = len(spacing) if degree is None else min(len(spacing), degree + 1)
    vectors: list[Vector] = [(1,) * len(spacing)]
    while len(vectors) < count:
        # x times a polynomial is already orthogonal to all but the last two.
        vectors.append(_orthogonal_to(vectors[-2:], tuple(map(mul, spacing, vectors[-1]))))
    return Tensor(tuple(vectors))


def transform(table: Integers, matrices: Sequence[IntegerMatrix | None]) -> Integers:
    """Apply each whole-number matrix along its own axis. None leaves an axis as it is."""
    growth = prod(integers.largest(m) * m.shape[1] for m in matrices if m is not None)
    size = max(1, integers.largest(table))
    if size * growth <= INT64_ROOM:
        kind = np.float64 if size * growth <= FLOAT_ROOM else np.int64
        return _transform_as(kind, table, matrices).astype(np.int64)
    if growth << LIMB_BITS > INT64_ROOM or size.bit_length() > _MOST_LIMBS * LIMB_BITS:
        return _transform_as(object, table, matrices)
    parts = (
        integers.times(transform(limb, matrices), unit) for limb, unit in integers.limbs(table)
    )
    return reduce(integers.add, parts)


def _transform_as(
    kind: type, table: Integers, matrices: Sequence[IntegerMatrix | None]
) -> Integers:
    shape = [n if m is None else len(m) for n, m in zip(table.shape, matrices, strict=True)]
    work: Integers = table.astype(kind)
    for levels, matrix in zip(table.shape, matrices, strict=True):
        # Each step takes the first axis and leaves it last, as Yates' method does.
        work = work.reshape(levels, -1).T
        if matrix is not None:
            work = work @ matrix.astype(kind).T
    return work.reshape(shape)


def summed(table: Integers, axes: int | tuple[int, ...]) -> Integers:
    """The totals over some axes, which are kept with a length of 1."""
    if table.dtype != object and integers.largest(table) * table.size > INT64_ROOM:
        table = table.astype(object)
    return np.asarray(table.sum(axis=axes, keepdims=True))


def centred(table: Integers, axis: int) -> Integers:
    """Deviations from the mean along an axis, times the length of that axis."""
    return integers.add(integers.times(table, table.shape[axis]), -summed(table, axis))


def norm_products(tensors: Sequence[Tensor]) -> Integers:
    """The divisor of each component's square, in the order of the flattened transform."""
    products = integers.array([1])
    for tensor in tensors:
        products = integers.multiply(products[:, None], integers.array(tensor.norms)).ravel()
    return products


def margins(table: Integers, most: int) -> dict[tuple[int, ...], Integers]:
    """The table of totals for every set of up to `most` axes."""
    by_axes = {}

    def descend(work: Integers, kept: tuple[int, ...], start: int) -> None:
        for axis in range(start, table.ndim) if len(kept) < most else ():
            descend(work, (*kept, axis), axis + 1)
            work = summed(work, axis)
        if len(kept) == most:
            work = summed(work, tuple(range(start, table.ndim)))
        by_axes[kept] = work.reshape([table.shape[axis] for axis in kept])

    descend(table, (), 0)
    return by_axes


def squares_by_order(table: Integers, axes: Sequence[int]) -> list[Fraction]:
    """The sums of squares of the components that involve 0, 1, 2 ... of these axes."""
    longest = max(axes, key=table.shape.__getitem__, default=None)
    if longest is not None and table.shape[longest] > _SHORT_AXIS:
        # A long axis needs no tensor: its contrasts hold whatever its total does not.
        others = [axis for axis in axes if axis != longest]
        totals = squares_by_order(summed(table, longest), others)
        flat = [ss / table.shape[longest] for ss in totals]
        varying = [a - b for a, b in zip(squares_by_order(table, others), flat, strict=True)]
        return [flat[0], *map(add, flat[1:], varying), varying[-1]]
    tensors = {axis: polynomials(tuple(range(table.shape[axis]))) for axis in sorted(axes)}
    matrices = [tensors[axis].matrix if axis in tensors else None for axis in range(table.ndim)]
    contrasts = transform(table, matrices)
    spare = tuple(axis for axis in range(table.ndim) if axis not in tensors)
    squares = summed(integers.multiply(contrasts, contrasts), spare).ravel()
    orders = np.zeros(1, np.int64)
    for tensor in tensors.values():
        orders = np.add.outer(orders, np.arange(len(tensor.vectors)) > 0).ravel()
    divisors, indices = Decimals(norm_products(list(tensors.values()))).distinct()
    count = len(divisors)
    sums = Decimals(squares).sums(orders * count + indices, (len(axes) + 1) * count)
    return [
        sum(map(Fraction, row, divisors.digits.tolist()), Fraction(0))
        for row in sums.digits.reshape(-1, count).tolist()
    ]
