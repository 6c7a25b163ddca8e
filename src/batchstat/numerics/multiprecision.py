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
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from batchstat.numerics import integers
from batchstat.numerics.integers import LIMB_BITS, Array

_BASE = float(2**LIMB_BITS)
_EXACT_TERMS = 2**14  # products of limbs that may be added up
_HEADROOM = 2  # limbs that a sum of 2**52 carries into
_LEAF = 20


class NotPositiveError(ArithmeticError):
    """A matrix is not positive definite, as far as the working precision shows."""


def length_for(bits: int) -> int:
    """The leading limb of each factor of a product may hold a single bit."""
    return -(-bits // LIMB_BITS) + 2


def size_bits(value: Fraction) -> int:
    """The logarithm to base 2, within 1."""
    return value.numerator.bit_length() - value.denominator.bit_length()


def power_of_two(power: int) -> Fraction:
    return Fraction(1 << power) if power >= 0 else Fraction(1, 1 << -power)


class Matrix:
    """The sum of limbs[i] * 2**(20 * (top - i)). A result has the lesser length of its operands."""

    __slots__ = ("length", "limbs", "top")

    def __init__(self, limbs: Array, top: int, length: int) -> None:
        self.limbs, self.top, self.length = limbs[:length], top, length

    @classmethod
    def of(cls, values: Array, length: int = 10**6, exponent: int = 0) -> Matrix:
        """Whole numbers times 2**exponent. Without a length they are kept exactly."""
        bottom, shift = divmod(exponent, LIMB_BITS)
        pieces = integers.limbs(values, 3 * LIMB_BITS) if values.dtype == object else [(values, 1)]
        raw = np.zeros((_HEADROOM + 3 * len(pieces) + 1, *values.shape))
        for index, (piece, _) in enumerate(pieces):
            for place, (limb, _) in enumerate(integers.limbs(piece.astype(np.int64))):
                raw[-1 - 3 * index - place] += limb * float(1 << shift)
        return carried(raw, bottom + len(raw) - 1, length)

    @classmethod
    def of_ratios(cls, numerators: Array, denominators: Array | int, length: int) -> Matrix:
        below = np.asarray(denominators, object)
        spare = integers.largest(below).bit_length() - integers.largest(numerators).bit_length()
        places = max(0, LIMB_BITS * length + spare)
        return cls.of((numerators.astype(object) << places) // below, length, -places)

    @classmethod
    def number(cls, value: Fraction, length: int) -> Matrix:
        return cls.of_ratios(np.array([[value.numerator]], object), value.denominator, length)

    @classmethod
    def joined(cls, parts: Sequence[Matrix], axis: int) -> Matrix:
        top, count, length = _span(parts)
        return cls(
            np.concatenate([p._aligned(top, count) for p in parts], axis=axis + 1), top, length
        )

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
        """Within a larger matrix of zeros."""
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
        """Entry by entry, with broadcasting."""
        if isinstance(other, Fraction):
            other = Matrix.number(other, self.length)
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
        inner = self.shape[1]
        if inner > 1 and inner * min(len(self.limbs), len(other.limbs)) > _EXACT_TERMS:
            half = inner // 2
            return self[:, :half] @ other[:half] + self[:, half:] @ other[half:]
        raw, length = self._room(other, (self.shape[0], other.shape[1]))
        left = np.ascontiguousarray(self.limbs[:length])
        for index, limb in enumerate(other.limbs[:length]):
            part = left[: length - index]
            product = part.reshape(len(part) * self.shape[0], inner) @ limb
            raw[_HEADROOM + index :][: len(part)] += product.reshape(len(part), *raw.shape[1:])
        return carried(raw, self.top + other.top + _HEADROOM, length)

    def row_products(self, other: Matrix) -> Matrix:
        """A column: the diagonal of self @ other.T."""
        inner = self.shape[1]
        if inner > 1 and inner * min(len(self.limbs), len(other.limbs)) > _EXACT_TERMS:
            first, second = np.s_[:, : inner // 2], np.s_[:, inner // 2 :]
            return self[first].row_products(other[first]) + self[second].row_products(other[second])
        raw, length = self._room(other, (self.shape[0], 1))
        left, right = (np.ascontiguousarray(m.limbs[:length]).swapaxes(0, 1) for m in (self, other))
        products = (left @ right.swapaxes(1, 2)).transpose(1, 2, 0)
        for index, parts in enumerate(products):
            part = parts[: length - index]
            raw[_HEADROOM + index :][: len(part), :, 0] += part
        return carried(raw, self.top + other.top + _HEADROOM, length)

    def inner(self, other: Matrix) -> Fraction:
        """The sum of the products of entries."""
        return self.row_products(other).total()

    def total(self) -> Fraction:
        whole = 0
        for limb in self.limbs.reshape(len(self.limbs), -1).sum(axis=1).tolist():
            whole = (whole << LIMB_BITS) + int(limb)
        return whole * self.unit

    def trace(self) -> Fraction:
        return self._like(self.limbs.diagonal(axis1=1, axis2=2)).total()

    @property
    def unit(self) -> Fraction:
        """The value of 1 in the last limb."""
        return power_of_two(LIMB_BITS * (self.top - len(self.limbs) + 1))

    def integers(self) -> Array:
        """The entries, in units of `unit`."""
        whole = np.zeros(self.shape, object)
        for start in range(0, len(self.limbs), 3):
            piece, some = np.zeros(self.shape, np.int64), self.limbs[start : start + 3]
            for limb in some:
                piece = (piece << LIMB_BITS) + limb.astype(np.int64)
            whole = (whole << LIMB_BITS * len(some)) + piece.astype(object)
        return whole

    def size_bits(self) -> int:
        """No entry is over 2 to this power."""
        return LIMB_BITS * self.top + int(np.abs(self.limbs[0]).max(initial=0) + 1).bit_length()

    def inverse(self) -> tuple[Matrix, list[Fraction]]:
        """Of a positive definite matrix, with the pivots whose product is its determinant."""
        if self.shape[0] <= _LEAF:
            return self._swept()
        half = self.shape[0] // 2
        first, pivots = self[:half, :half].inverse()
        slopes = first @ self[:half, half:]
        second, more = (self[half:, half:] - self[half:, :half] @ slopes).inverse()
        across = -(slopes @ second)
        rows = [first - across @ slopes.T, across], [across.T, second]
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

    def _like(self, limbs: Array) -> Matrix:
        return Matrix(limbs, self.top, self.length)

    def _room(self, other: Matrix, shape: tuple[int, ...]) -> tuple[Array, int]:
        length = min(self.length, other.length)
        count = min(length, len(self.limbs) + len(other.limbs) - 1)
        return np.zeros((_HEADROOM + count, *shape)), length

    def _aligned(self, top: int, count: int) -> Array:
        limbs = np.zeros((count, *self.shape))
        part = limbs[max(0, top - self.top) :][: len(self.limbs)]
        part[:] = self.limbs[: len(part)]
        return limbs

    def _sum(self, other: Matrix, operation: np.ufunc) -> Matrix:
        top, count, length = _span([self, other])
        raw = self._aligned(top + 1, count + 1)
        part = raw[max(0, top + 1 - other.top) :][: len(other.limbs)]
        operation(part, other.limbs[: len(part)], out=part)
        return carried(raw, top + 1, length)


def _span(parts: Sequence[Matrix]) -> tuple[int, int, int]:
    """The top, the count of limbs and the length that hold all of these. Zeros have no say."""
    length = min(part.length for part in parts)
    parts = [part for part in parts if len(part.limbs) > 1 or part.limbs.any()] or parts
    top = max(part.top for part in parts)
    return top, min(length, max(top - part.top + len(part.limbs) for part in parts)), length


def carried(raw: Array, top: int, length: int) -> Matrix:
    """From limbs of up to 2**52, with enough zeros before them to take the carries."""
    carry = np.empty(raw.shape[1:])
    for index in range(len(raw) - 1, 0, -1):
        np.rint(np.multiply(raw[index], 1 / _BASE, out=carry), out=carry)
        raw[index - 1] += carry
        carry *= _BASE
        raw[index] -= carry
    start = next((index for index in range(len(raw)) if raw[index].any()), len(raw) - 1)
    stop = min(len(raw), start + length)
    while stop > start + 1 and not raw[stop - 1].any():
        stop -= 1
    return Matrix(raw[start:stop], top - start, length)
