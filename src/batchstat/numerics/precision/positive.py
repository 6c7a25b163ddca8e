"""Positive definite systems of fractions, such as those of a Newton step."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from batchstat.numerics.arrays import FractionMatrix
from batchstat.numerics.precision.exact import power_of_two, size_bits
from batchstat.numerics.precision.multiprecision import Matrix, NotPositiveError, length_for

_MOST_EXACT = 8  # unknowns; exact fractions lengthen with each one eliminated


def dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
    """The inner product, over the length of the shorter."""
    return sum((a * b for a, b in zip(left, right, strict=False)), Fraction(0))


def shortened(value: Fraction, bits: int) -> Fraction:
    """The value rounded to about so many significant bits."""
    unit = power_of_two(size_bits(value) - bits)
    return round(value / unit) * unit


def solve_positive(
    matrix: FractionMatrix, sides: FractionMatrix, bits: int
) -> FractionMatrix | None:
    """The solution for each right-hand side, or None if the matrix is not positive definite.

    A small system is solved exactly. A larger one is scaled to a diagonal near 1 and solved to
    `bits` bits of its largest unknown, and a condition number over 2**bits counts as singular.
    """
    if len(matrix) <= _MOST_EXACT:
        return _eliminated(matrix, sides)
    if any(row[index] <= 0 for index, row in enumerate(matrix)):
        return None
    powers = [-size_bits(row[index]) // 2 for index, row in enumerate(matrix)]
    # The inverse loses the condition number twice, so a poor one is worked out again.
    for spare in (bits // 2, 2 * bits):
        length = length_for(bits + spare)
        try:
            inverse = _scaled(matrix, powers, powers, length).inverse()[0]
        except NotPositiveError:
            continue
        if 2 * inverse.size_bits() <= spare:
            solved = _scaled(sides, [0] * len(sides), powers, length) @ inverse
            units = [solved.unit * power_of_two(power) for power in powers]
            return [
                [whole * unit for whole, unit in zip(row, units, strict=True)]
                for row in solved.integers().tolist()
            ]
    return None


def first_dependent(gram: FractionMatrix, bits: int, floor: int = 0) -> list[Fraction] | None:
    """The slopes of the first column of a Gram matrix that depends on those before it, on those.

    A column depends on them if they leave under 2**-bits of its square, or of `floor` if greater.
    """
    least, lower = power_of_two(-bits), list[list[Fraction]]()
    pivots: list[Fraction] = []
    for index, row in enumerate(gram):
        # A row of L D, and of L, in the factors L D L'.
        scaled: list[Fraction] = []
        for entry, earlier in zip(row, lower, strict=False):
            scaled.append(shortened(entry - dot(scaled, earlier), 4 * bits + 80))
        slopes = [shortened(a / d, 4 * bits + 80) for a, d in zip(scaled, pivots, strict=True)]
        if (pivot := row[index] - dot(scaled, slopes)) <= least * max(Fraction(floor), row[index]):
            for last in reversed(range(index)):
                for column in range(last):
                    slopes[column] -= slopes[last] * lower[last][column]
            return slopes
        lower.append(slopes)
        pivots.append(pivot)
    return None


def _eliminated(matrix: FractionMatrix, sides: FractionMatrix) -> FractionMatrix | None:
    rows = [[*row, *(side[index] for side in sides)] for index, row in enumerate(matrix)]
    for index in range(len(rows)):
        if (pivot := rows[index][index]) <= 0:
            return None
        line = [entry / pivot for entry in rows[index]]
        rows = [[a - row[index] * b for a, b in zip(row, line, strict=True)] for row in rows]
        rows[index] = line
    return [[row[len(rows) + side] for row in rows] for side in range(len(sides))]


def _scaled(
    entries: FractionMatrix, row_powers: Sequence[int], column_powers: Sequence[int], length: int
) -> Matrix:
    """The matrix with each row and column multiplied by 2 to its power."""
    numerators, denominators = np.empty((2, len(row_powers), len(column_powers)), object)
    for i, row in enumerate(entries):
        for j, entry in enumerate(row):
            power = row_powers[i] + column_powers[j]
            numerators[i, j] = entry.numerator << max(0, power)
            denominators[i, j] = entry.denominator << max(0, -power)
    return Matrix.of_ratios(numerators, denominators, length)
