"""A matrix and a multiple kept apart, so that a multiple of the identity costs no product."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from batchstat.numerics.precision.multiprecision import Matrix

_ONE = Fraction(1)


class ScaledMatrix:
    """`multiple` times a matrix. A whole number stands for the identity of that size."""

    __slots__ = ("matrix", "multiple")

    def __init__(self, matrix: Matrix | int, multiple: Fraction = _ONE) -> None:
        self.matrix, self.multiple = matrix, multiple

    @property
    def T(self) -> ScaledMatrix:
        return self if isinstance(self.matrix, int) else ScaledMatrix(self.matrix.T, self.multiple)

    def __getitem__(self, index: slice | tuple[slice, slice]) -> ScaledMatrix:
        if isinstance(self.matrix, int):
            return ScaledMatrix(Matrix.of(np.eye(self.matrix, dtype=np.int64)), self.multiple)[
                index
            ]
        return ScaledMatrix(self.matrix[index], self.multiple)

    def __matmul__(self, other: ScaledMatrix) -> ScaledMatrix:
        left, right = self.matrix, other.matrix
        product = (
            right if isinstance(left, int) else left if isinstance(right, int) else left @ right
        )
        return ScaledMatrix(product, _product(self.multiple, other.multiple))

    def times(self, other: Matrix) -> Matrix:
        """self @ other, with the multiple multiplied in."""
        product = other if isinstance(self.matrix, int) else self.matrix @ other
        return product if self.multiple is _ONE else product * self.multiple

    def dense(self, length: int) -> Matrix:
        """The whole matrix, with the multiple multiplied in, to `length` limbs."""
        if isinstance(self.matrix, int):
            return Matrix.number(self.multiple, length)[[0] * self.matrix].as_diagonal()
        matrix = self.matrix.to(length)
        return matrix if self.multiple is _ONE else matrix * self.multiple

    def inner(self, other: ScaledMatrix) -> Fraction:
        """The sum of the products of entries, which is tr(self' other)."""
        left, right = self.matrix, other.matrix
        if isinstance(left, int):
            total = Fraction(right) if isinstance(right, int) else right.trace()
        else:
            total = left.trace() if isinstance(right, int) else left.inner(right)
        return _product(total, _product(self.multiple, other.multiple))


def _product(left: Fraction, right: Fraction) -> Fraction:
    return right if left is _ONE else left if right is _ONE else left * right
