"""Matrices of any precision, multiplied through the BLAS, and the same to the bit on every machine.

This is block floating point. A matrix is a stack of limbs, whole numbers of at most 2**19 in size
that are held in doubles, with one exponent for all its entries. Limbs are multiplied in runs so
short that every sum stays within 2**52, so the order in which the BLAS adds cannot matter (Ozaki
and others, 2012). The only errors come from dropping the limbs past `length`.

Error bounds, with u = 2**-bits and `length_for(bits)` limbs, and |A| for A's largest entry:

    A + B       u max(|A|, |B|)
    A * B       u |A| |B|, and n times that for A @ B with n terms in each sum
    inverse     about n u k**2 |A^-1| for the condition number k. Block elimination with explicit
                inverses loses k twice (Demmel, Higham and Schreiber, 1995)

The length `DOUBLES` means plain floating point, which has none of these guarantees. It lets the
same formulas find a starting point quickly.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from batchstat.numerics.arrays import IntegerMatrix, LimbStack
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import power_of_two
from batchstat.numerics.precision.integers import LIMB_BITS

DOUBLES = 1

_BASE = float(2**LIMB_BITS)
_EXACT_TERMS = 2**14  # products of limbs that may be added up
_HEADROOM = 2  # limbs that a sum of 2**52 carries into
_LEAF = 20


class NotPositiveError(ArithmeticError):
    """A matrix is not positive definite, as far as the working precision shows."""


def length_for(bits: int) -> int:
    """The limbs needed for so many bits, though a factor's leading limb may hold only one."""
    return -(-bits // LIMB_BITS) + 2


class Matrix:
    """The sum of limbs[i] * 2**(20 * (top - i)). A result has the lesser length of its operands."""

    __slots__ = ("length", "limbs", "top")

    def __init__(self, limbs: LimbStack, top: int, length: int) -> None:
        if length == DOUBLES and (top or len(limbs) > 1):
            sizes = _BASE ** (top - np.arange(min(len(limbs), 4)))
            limbs, top = np.tensordot(sizes, limbs[: len(sizes)], 1)[None], 0
        self.limbs, self.top, self.length = limbs[:length], top, length

    @classmethod
    def of(cls, values: IntegerMatrix, length: int = 10**6, exponent: int = 0) -> Matrix:
        """Whole numbers times 2**exponent. Without a length they are kept exactly."""
        bottom, shift = divmod(exponent, LIMB_BITS)
        pieces = integers.limbs(values, 3 * LIMB_BITS) if values.dtype == object else [(values, 1)]
        raw = np.zeros((_HEADROOM + 3 * len(pieces) + 1, *values.shape))
        for index, (piece, _) in enumerate(pieces):
            for place, (limb, _) in enumerate(integers.limbs(piece.astype(np.int64))):
                raw[-1 - 3 * index - place] += limb * float(1 << shift)
        return carried(raw, bottom + len(raw) - 1, length)

    @classmethod
    def of_ratios(
        cls, numerators: IntegerMatrix, denominators: IntegerMatrix | int, length: int
    ) -> Matrix:
        below = np.asarray(denominators, object)
        spare = integers.largest(below).bit_length() - integers.largest(numerators).bit_length()
        places = max(0, LIMB_BITS * max(length, 4) + spare)
        return cls.of((numerators.astype(object) << places) // below, length, -places)

    @classmethod
    def number(cls, value: Fraction, length: int) -> Matrix:
        return cls.of_ratios(np.array([[value.numerator]], object), value.denominator, length)

    @classmethod
    def joined(cls, parts: Sequence[Matrix], axis: int) -> Matrix:
        parts = _alike(*parts)
        top, count, length = _span(parts)
        shape, ends = list(parts[0].shape), np.cumsum([part.shape[axis] for part in parts])
        shape[axis] = ends[-1]
        limbs = np.zeros((count, *shape))
        for part, room in zip(parts, np.split(limbs, ends[:-1], axis + 1), strict=True):
            part._add_to(room, top)
        return cls(limbs, top, length)

    @classmethod
    def block_diagonal(cls, zeros: int, blocks: Sequence[Matrix]) -> Matrix:
        """Square blocks down the diagonal, after so many rows and columns of zeros."""
        if not blocks:
            return cls.of(np.zeros((zeros, zeros), np.int64))
        blocks = _alike(*blocks)
        top, count, length = _span(blocks)
        ends = list(accumulate([zeros, *(block.shape[0] for block in blocks)]))
        limbs = np.zeros((count, ends[-1], ends[-1]))
        for block, (start, stop) in zip(blocks, pairwise(ends), strict=True):
            block._add_to(limbs[:, start:stop, start:stop], top)
        return cls(limbs, top, length)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.limbs.shape[1:]

    @property
    def T(self) -> Matrix:
        return self._like(self.limbs.swapaxes(1, 2))

    def to(self, length: int) -> Matrix:
        return Matrix(self.limbs, self.top, length)

    def reshaped(self, rows: int, columns: int) -> Matrix:
        return self._like(self.limbs.reshape(len(self.limbs), rows, columns))

    def __getitem__(self, index: Any) -> Matrix:
        return self._like(self.limbs[(slice(None), *np.index_exp[index])])

    def placed(self, index: Any, rows: int, columns: int) -> Matrix:
        """This matrix placed within a larger one of zeros."""
        limbs = np.zeros((len(self.limbs), rows, columns))
        limbs[(slice(None), *np.index_exp[index])] = self.limbs
        return self._like(limbs)

    def __neg__(self) -> Matrix:
        return self._like(-self.limbs)

    def __add__(self, other: Matrix) -> Matrix:
        return self._sum(other, np.add)

    def __sub__(self, other: Matrix) -> Matrix:
        return self._sum(other, np.subtract)

    def __mul__(self, other: Matrix | Fraction) -> Matrix:
        """The product entry by entry, with broadcasting."""
        if isinstance(other, Fraction):
            other = Matrix.number(other, self.length)
        if DOUBLES in (self.length, other.length):
            return _in_doubles(np.multiply, self, other)
        if other.limbs[0].size == 1:
            # The product with one number is a matrix product with its limbs, laid out in bands.
            raw, length = self._room(other, self.shape)
            bands = np.zeros((len(raw), len(self.limbs)))
            for index in range(len(self.limbs)):
                band = bands[_HEADROOM + index :, index][: len(other.limbs)]
                band[:] = other.limbs.ravel()[: len(band)]
            np.matmul(bands, self.limbs.reshape(len(self.limbs), -1), out=raw.reshape(len(raw), -1))
        else:
            raw, length = self._room(other, np.broadcast_shapes(self.shape, other.shape))
            for index, limb in enumerate(self.limbs[:length]):
                part = other.limbs[: length - index]
                raw[_HEADROOM + index :][: len(part)] += limb * part
        return carried(raw, self.top + other.top + _HEADROOM, length)

    def __matmul__(self, other: Matrix) -> Matrix:
        if DOUBLES in (self.length, other.length):
            return _in_doubles(np.matmul, self, other)
        inner = self.shape[1]
        if 4 * other.shape[1] < inner <= 4 * self.shape[0]:  # so that the larger is not copied
            return (other.T @ self.T).T
        if inner > 1 and inner * min(len(self.limbs), len(other.limbs)) > _EXACT_TERMS:
            half = inner // 2
            return self[:, :half] @ other[:half] + self[:, half:] @ other[half:]
        raw, length = self._room(other, (self.shape[0], other.shape[1]))
        left, right = self.limbs[:length], other.limbs[:length]
        if 4 * self.shape[0] < inner:
            stacked = left.reshape(len(left) * self.shape[0], inner)
            for index, limb in enumerate(right):
                count = min(len(left), length - index)
                product = stacked[: count * self.shape[0]] @ limb
                raw[_HEADROOM + index :][:count] += product.reshape(count, *raw.shape[1:])
        else:
            # With the limbs side by side, one call adds up all the products of the same weight.
            across, down = np.concatenate(list(left), axis=1), np.concatenate(list(right[::-1]))
            for weight, limb in enumerate(raw[_HEADROOM:]):
                first, stop = max(0, weight + 1 - len(right)), min(weight + 1, len(left))
                shift = len(right) - 1 - weight
                rows = slice((first + shift) * inner, (stop + shift) * inner)
                np.matmul(across[:, first * inner : stop * inner], down[rows], out=limb)
        return carried(raw, self.top + other.top + _HEADROOM, length)

    def row_products(self, other: Matrix) -> Matrix:
        """A column: the diagonal of self @ other.T."""
        if DOUBLES in (self.length, other.length):
            return Matrix((self * other).limbs.sum(axis=2, keepdims=True), 0, DOUBLES)
        inner = self.shape[1]
        if inner > 1 and inner * min(len(self.limbs), len(other.limbs)) > _EXACT_TERMS:
            first, second = np.s_[:, : inner // 2], np.s_[:, inner // 2 :]
            return self[first].row_products(other[first]) + self[second].row_products(other[second])
        raw, length = self._room(other, (self.shape[0], 1))
        left, right = (_by_rows(m.limbs[:length]).swapaxes(0, 1) for m in (self, other))
        products = (left @ right.swapaxes(1, 2)).transpose(1, 2, 0)
        for index, parts in enumerate(products):
            part = parts[: length - index]
            raw[_HEADROOM + index :][: len(part), :, 0] += part
        return carried(raw, self.top + other.top + _HEADROOM, length)

    def inner(self, other: Matrix) -> Fraction:
        """The sum of the products of entries."""
        if self.limbs.strides[1] < self.limbs.strides[2]:
            return self.T.row_products(other.T).total()
        return self.row_products(other).total()

    def total(self) -> Fraction:
        if self.length == DOUBLES:
            return Fraction(self.limbs.sum())
        whole = 0
        for limb in self.limbs.reshape(len(self.limbs), -1).sum(axis=1).tolist():
            whole = (whole << LIMB_BITS) + int(limb)
        return whole * self.unit

    def diagonal(self) -> Matrix:
        """The diagonal, as a column."""
        return self._like(self.limbs.diagonal(axis1=1, axis2=2)[:, :, None])

    def trace(self) -> Fraction:
        return self.diagonal().total()

    def as_diagonal(self) -> Matrix:
        """The square matrix that has this column on its diagonal."""
        size = self.shape[0]
        return self[:, 0].placed(np.diag_indices(size), size, size)

    @property
    def unit(self) -> Fraction:
        """The value of 1 in the last limb."""
        return power_of_two(LIMB_BITS * (self.top - len(self.limbs) + 1))

    def integers(self) -> IntegerMatrix:
        """The entries, in units of `unit`."""
        whole = np.zeros(self.shape, object)
        for start in range(0, len(self.limbs), 3):
            piece, next_limbs = np.zeros(self.shape, np.int64), self.limbs[start : start + 3]
            for limb in next_limbs:
                piece = (piece << LIMB_BITS) + limb.astype(np.int64)
            whole = (whole << LIMB_BITS * len(next_limbs)) + piece.astype(object)
        return whole

    def size_bits(self) -> int:
        """A power of 2 that no entry exceeds, as its exponent."""
        return LIMB_BITS * self.top + int(np.abs(self.limbs[0]).max(initial=0) + 1).bit_length()

    def equilibrated(self) -> tuple[Matrix, list[int]]:
        """The matrix with each row doubled until about as large as any, and the doublings."""
        largest = np.abs(self.limbs).max(axis=2, initial=0)
        first = (largest > 0).argmax(axis=0)
        sizes = np.frexp(largest[first, range(len(first))])[1] - LIMB_BITS * first
        powers: list[int] = (sizes.max() - sizes).tolist()
        return Matrix.of(integers.array([1 << power for power in powers])[:, None]) * self, powers

    def inverse(self, diagonal: int = 0) -> tuple[Matrix, list[Fraction]]:
        """The inverse of a positive definite matrix, and pivots that multiply to its determinant.

        It is quicker if its last so many rows and columns are known to make a diagonal block.
        """
        if self.length == DOUBLES:
            try:
                roots = np.linalg.cholesky(self.limbs[0]).diagonal()
            except np.linalg.LinAlgError:
                raise NotPositiveError from None
            inverse = np.linalg.inv(self.limbs).astype(np.float64, copy=False)
            return self._like(inverse), [Fraction(root**2) for root in roots]
        if self.shape[0] <= _LEAF:
            return self._swept()
        cut = self.shape[0] - (diagonal or self.shape[0] // 2)
        if diagonal:
            entries = self[cut:, cut:].diagonal().integers()
            if entries.min() <= 0:
                raise NotPositiveError
            unit, ones = self.unit, np.ones_like(entries)
            reciprocals = Matrix.of_ratios(
                ones * unit.denominator, entries * unit.numerator, self.length
            )
            last, pivots = (
                reciprocals.as_diagonal(),
                [entry * unit for entry in entries[:, 0].tolist()],
            )
            slopes = reciprocals * self[cut:, :cut]
        else:
            last, pivots = self[cut:, cut:].inverse()
            slopes = last @ self[cut:, :cut]
        first, more = (self[:cut, :cut] - self[:cut, cut:] @ slopes).inverse()
        across = -(slopes @ first)
        rows = [first, across.T], [across, last - across @ slopes.T]
        return Matrix.joined([Matrix.joined(row, 1) for row in rows], 0), pivots + more

    def _swept(self) -> tuple[Matrix, list[Fraction]]:
        """Gauss-Jordan elimination in fixed point, with the largest entry scaled to about 1."""
        places = LIMB_BITS * (self.length + 1)
        work = self.integers() << LIMB_BITS * (self.length + 1 - len(self.limbs))
        size, pivots = LIMB_BITS * (self.top + 1), []
        for index in range(len(work)):
            if (pivot := work[index, index]) <= 0:
                raise NotPositiveError
            pivots.append(pivot * power_of_two(size - places))
            line = (work[index] << places) // pivot
            work -= np.multiply.outer(work[index], line) >> places
            work[index] = work[:, index] = line
            work[index, index] = -((1 << 2 * places) // pivot)
        return Matrix.of(-work, self.length, -places - size), pivots

    def _like(self, limbs: LimbStack) -> Matrix:
        return Matrix(limbs, self.top, self.length)

    def _room(self, other: Matrix, shape: tuple[int, ...]) -> tuple[LimbStack, int]:
        length = min(self.length, other.length)
        count = min(length, len(self.limbs) + len(other.limbs) - 1)
        return np.zeros((_HEADROOM + count, *shape)), length

    def _add_to(self, limbs: LimbStack, top: int, operation: np.ufunc = np.add) -> None:
        part = limbs[max(0, top - self.top) :][: len(self.limbs)]
        operation(part, self.limbs[: len(part)], out=part)

    def _sum(self, other: Matrix, operation: np.ufunc) -> Matrix:
        if DOUBLES in (self.length, other.length):
            return _in_doubles(operation, self, other)
        top, count, length = _span([self, other])
        raw = np.zeros((count + 1, *self.shape))
        self._add_to(raw, top + 1)
        other._add_to(raw, top + 1, operation)
        return carried(raw, top + 1, length)


def _alike(*parts: Matrix) -> Sequence[Matrix]:
    return [p.to(DOUBLES) for p in parts] if any(p.length == DOUBLES for p in parts) else parts


def _in_doubles(operation: np.ufunc, *parts: Matrix) -> Matrix:
    return Matrix(operation(*(part.limbs for part in _alike(*parts))), 0, DOUBLES)


def _by_rows(limbs: LimbStack) -> LimbStack:
    """The array with each row contiguous in memory, as the BLAS needs."""
    return limbs if limbs.strides[2] == limbs.itemsize else np.ascontiguousarray(limbs)


def _span(parts: Sequence[Matrix]) -> tuple[int, int, int]:
    """The top, the count of limbs and the length that hold all of these. Zeros have no say."""
    length = min(part.length for part in parts)
    parts = [part for part in parts if len(part.limbs) > 1 or part.limbs.any()] or parts
    top = max(part.top for part in parts)
    return top, min(length, max(top - part.top + len(part.limbs) for part in parts)), length


def carried(raw: LimbStack, top: int, length: int) -> Matrix:
    """A matrix from limbs of up to 2**52 that have enough leading zeros to take the carries."""
    carry = np.empty(raw.shape[1:])
    for index in range(len(raw) - 1, 0, -1):
        np.rint(np.multiply(raw[index], 1 / _BASE, out=carry), out=carry)
        raw[index - 1] += carry
        carry *= _BASE
        raw[index] -= carry
    start = next((index for index in range(len(raw)) if raw[index].any()), len(raw) - 1)
    stop = len(raw) if length == DOUBLES else min(len(raw), start + length)
    while stop > start + 1 and not raw[stop - 1].any():
        stop -= 1
    return Matrix(raw[start:stop], top - start, length)
