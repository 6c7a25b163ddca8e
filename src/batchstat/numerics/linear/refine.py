"""Solving a wide, well-conditioned system of whole numbers to any number of digits.

The method is iterative refinement with exact residuals (Wilkinson, Rounding Errors in Algebraic
Processes, 1963), run as long division (Wan, J. Symbolic Computation 41, 2006). The matrix is scaled
by powers of two to A, whose diagonal lies in [1/4, 1), and factored by Cholesky in float64. The
right-hand side is scaled to r[0], so that the solution x is under 1. With B = 2**20, each step is

    d[k] = round(B * guess at A^-1 r[k])        r[k+1] = B r[k] - A d[k]

The second is exact, as a product of 20-bit limbs. So after n steps, whatever the guesses were,

    x - sum(d[k] / B**(k+1)) = A^-1 r[n] / B**n

The bound. If a guess has the relative error e, then |A^-1 r[k+1]| <= 1/2 + e B, which is at most 1
for e <= 2**-21. The error is then one unit of the last digit, and `plan` takes steps enough to put
that below 2**-places once the scaling is undone. Cholesky gives an e of about cond(A) * 2**-53
(Higham, Accuracy and Stability of Numerical Algorithms, ch. 10), so columns that would make the
inverse grow past 2**24 are left out as weak. This is checked and not assumed: a poor guess makes
the next digit exceed B, which raises. Only the last guess has no such check, and the guard bits of
`settle` cover it. Guesses differ from one BLAS to another, but the bound does not.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from batchstat import limits
from batchstat.numerics.arrays import DoubleMatrix, Doubles, Indices, IntegerMatrix, Integers
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.integers import LIMB_BITS

_BASE = 2**LIMB_BITS
# A column is weak if it lies so near those before it that the inverse would grow past this.
_GROWTH = 2.0**24
_LEAF = 32
_PIECE_BITS = 60
_SAMPLED_ROWS = 9


class OutOfReachError(ArithmeticError):
    """Refinement does not converge, or would need too much time or memory."""


class Refiner:
    """Solves with the `strong` columns of a positive semi-definite matrix, taken in order."""

    def __init__(self, matrix: IntegerMatrix) -> None:
        halves = np.array([(int(d).bit_length() + 1) // 2 for d in matrix.diagonal()], np.int64)
        count = -(-2 * int(halves.max(initial=1)) // LIMB_BITS)
        if count * matrix.size > limits.SOLVER_NUMBERS:
            raise OutOfReachError
        limbs = list(_matrix_limbs(matrix, halves, count))
        strong, self._root = _strong_columns(_value(limbs))
        if len(strong) < len(matrix):
            limbs = [limb[np.ix_(strong, strong)] for limb in limbs]
        self.strong: Indices = strong
        self._limbs = limbs
        self._halves = halves[strong]
        self._top = int(self._halves.max(initial=0))
        # Digits times these are in one unit for all rows.
        self._sizes = integers.array([1 << self._top - half for half in self._halves.tolist()])
        # The trace of the inverse bounds its norm.
        growth = float(np.square(self._root).sum()) * len(strong) ** 0.5
        self._growth_bits = int(growth).bit_length() + 1

    @cached_property
    def _inverse(self) -> DoubleMatrix:
        inverse: DoubleMatrix = self._root.T @ self._root
        return inverse

    @cached_property
    def _sparse_limbs(self) -> list[tuple[Doubles, integers.Sparse] | None]:
        """Each limb as a usual row and the departures from it, or None if those are many.

        They are few for a class of many levels, which sum contrasts all tie to the last in one way.
        """
        sparse_limbs = []
        for limb in self._limbs:
            sample = np.sort(limb[:: len(limb) // _SAMPLED_ROWS + 1], axis=0)
            usual = sample[len(sample) // 2]
            rest = integers.Sparse.of(limb - usual)
            sparse_limbs.append((usual, rest) if rest else None)
        return sparse_limbs

    def plan(self, right: IntegerMatrix, places: int, triangular: bool) -> tuple[int, int, int]:
        """How to solve within 2**-places: a scale, the count of digits, and the point's place."""
        sizes = [int(size).bit_length() for size in np.abs(right).max(axis=1, initial=0).tolist()]
        scale = int((np.array(sizes, np.int64) - self._halves).max(initial=0)) + self._growth_bits
        least = int(self._halves.min(initial=self._top))
        steps = max(1, -(-(scale + places + 1 - least) // LIMB_BITS))
        work = steps * (len(self._limbs) + 1) * len(right) * right.size
        if work // (1 + triangular) > limits.SOLVER_WORK:
            raise OutOfReachError
        return scale, steps, steps * LIMB_BITS - scale + self._top

    def digits(
        self, right: IntegerMatrix, scale: int, steps: int, leading: Indices | None, many: bool
    ) -> Iterator[IntegerMatrix]:
        """The solution's digits, most significant first.

        With `leading`, each right-hand side uses only that many of the first columns.
        """
        size = len(right) if leading is None else int(leading.max())
        mask = None if leading is None else np.arange(size)[:, None] < leading
        root, limbs = self._root[:size, :size], [limb[:size, :size] for limb in self._limbs]
        count = min(-(-(self._top + scale) // LIMB_BITS), steps + 4)
        # One limb more than the matrix has stands before the point, so digits are whole numbers.
        left = list(_limbs(right[:size], -self._halves[:size, None] - scale, count + 1))
        left[:2] = [left[0] * _BASE + left[1]]
        for _ in range(steps):
            if mask is not None:
                left = [part * mask for part in left[:4]] + left[4:]
                guess = root.T @ (root @ _value(left[:4]) * mask)
            elif many:
                guess = self._inverse @ _value(left[:4])
            else:
                guess = root.T @ (root @ _value(left[:4]))
            digit = np.rint(guess)
            if not np.abs(digit).max(initial=0) <= _BASE:
                raise OutOfReachError
            left += [np.zeros_like(left[0]) for _ in range(max(len(limbs), 2) - len(left))]
            whole = np.zeros(right.shape, np.int64)
            whole[:size] = digit
            for index, limb in enumerate(limbs):
                if many and size and mask is None and (parts := self._sparse_limbs[index]):
                    left[index] -= parts[1] @ whole
                    left[index] -= (parts[0] @ digit).astype(np.int64)
                else:
                    left[index] -= (limb @ digit).astype(np.int64)
            left[:2] = [left[0] * _BASE + left[1]]
            yield integers.multiply(whole, self._sizes[:, None])


def _matrix_limbs(matrix: IntegerMatrix, halves: Integers, count: int) -> Iterator[DoubleMatrix]:
    """The limbs, as doubles, of the matrix with each row and column over 2**half."""
    if count * LIMB_BITS > 40:
        for limb in _limbs(matrix, -halves[:, None] - halves, count):
            yield limb.astype(np.float64)
        return
    # Counts fit in doubles, which scale by powers of two without loss.
    scales = np.ldexp(1.0, -halves.astype(np.int32))
    rest = matrix.astype(np.float64) * (scales[:, None] * _BASE)
    rest *= scales
    if count > 1:
        yield (limb := np.trunc(rest))
        rest = (rest - limb) * _BASE
    yield rest


def _limbs(array: IntegerMatrix, exponents: Integers, count: int) -> Iterator[DoubleMatrix]:
    """The first limbs after the point of array * 2**exponents, which is under 1 in size."""
    signs, rest = np.where(array < 0, -1, 1), np.abs(array)
    pieces = []
    while rest.dtype == object and integers.largest(rest) > integers.INT64_ROOM:
        pieces.append((rest & (2**_PIECE_BITS - 1)).astype(np.int64))
        rest = rest >> _PIECE_BITS
    pieces.append(rest.astype(np.int64))
    low, high = int(exponents.min(initial=0)), int(exponents.max(initial=-(2**40)))
    for position in range(1, count + 1):
        limb = np.zeros(array.shape, np.int64)
        for index, piece in enumerate(pieces):
            offset = position * LIMB_BITS + index * _PIECE_BITS
            if low + offset < LIMB_BITS and high + offset > -63:
                shifts = exponents + offset
                limb |= (piece << shifts.clip(0, LIMB_BITS)) >> (-shifts).clip(0, 63)
        yield (limb & (_BASE - 1)) * signs


def _value(limbs: list[DoubleMatrix]) -> DoubleMatrix:
    total: DoubleMatrix = limbs[-1] / _BASE
    for limb in reversed(limbs[:-1]):
        total += limb
        total /= _BASE
    return total


def _strong_columns(matrix: DoubleMatrix) -> tuple[Indices, DoubleMatrix]:
    """The columns that are not weak, and the inverse of their Cholesky factor."""
    attempts = 0
    while True:
        strong, root = _factor(matrix)
        grown = strong[~(np.square(root).sum(axis=1) <= _GROWTH)]
        if not len(grown):
            return strong, root
        # Later columns may have grown only through the first, so at first it alone is struck out.
        attempts += 1
        grown = grown[: 1 if attempts < 4 else None]
        matrix[grown] = matrix[:, grown] = 0


def _factor(matrix: DoubleMatrix) -> tuple[Indices, DoubleMatrix]:
    if len(matrix) <= _LEAF:
        return _factor_leaf(matrix)
    half = len(matrix) // 2
    first, upper = _factor(matrix[:half, :half])
    across = upper @ matrix[first, half:]
    second, lower = _factor(matrix[half:, half:] - across.T @ across)
    size = len(first)
    root = np.zeros((size + len(second),) * 2)
    root[:size, :size], root[size:, size:] = upper, lower
    root[size:, :size] = -lower @ (across[:, second].T @ upper)
    return np.concatenate([first, second + half]), root


def _factor_leaf(matrix: DoubleMatrix) -> tuple[Indices, DoubleMatrix]:
    size = len(matrix)
    rows, strong = np.hstack([matrix, np.eye(size)]), []
    for column in range(size):
        pivot = rows[column, column]
        if pivot * _GROWTH > 4:
            rows[column] /= pivot**0.5
            rows[column + 1 :] -= rows[column, column + 1 : size, None] * rows[column]
            strong.append(column)
    kept = np.array(strong, np.int64)
    return kept, rows[np.ix_(kept, kept + size)]
