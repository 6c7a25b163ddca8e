"""Gram-Schmidt on the columns of X, done as exact elimination on X'X.

Once the columns A have been swept and the columns B have not, the matrix holds

    -(A'A)^-1         (A'A)^-1 A'B
                      B'B - B'A (A'A)^-1 A'B

that is the inverse, the coefficients of each B on A, and the cross-products of B's residuals.
Times det(A'A) every entry is a whole number (Bareiss, 1968), so only integers are stored and
each division is exact. A column depends on those before it exactly when its pivot is zero.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, combinations_with_replacement, islice
from math import gcd
from operator import mul

import numpy as np

from batchstat.numerics.arrays import IntegerMatrix
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import scaled
from batchstat.numerics.precision.settle import Quotients
from batchstat.numerics.sums.products import CrossProducts

_MOST_STAGES = 60  # of the elimination, that are kept for smaller models


class Sweep:
    def __init__(self, sums: CrossProducts) -> None:
        self._lower: list[list[int]] = [row[: i + 1] for i, row in enumerate(sums.matrix.tolist())]
        self._powers = sums.powers
        self._weight_power = sums.weight_power
        self._determinant = 1
        self.swept: list[int] = []

    def entry(self, i: int, j: int) -> int:
        """An entry times the determinant, with columns in units of their last decimal place."""
        return self._lower[i][j] if i >= j else self._lower[j][i]

    def is_dependent(self, column: int) -> bool:
        return self._lower[column][column] == 0

    def sweep(self, column: int) -> None:
        lower, previous = self._lower, self._determinant
        line = [self.entry(i, column) for i in range(len(lower))]
        pivot = line[column]
        for i, multiplier in enumerate(line):
            if i == column:
                lower[i] = [*line[:column], -previous]
                continue
            pairs = zip(lower[i], line, strict=False)
            lower[i] = [(pivot * entry - multiplier * other) // previous for entry, other in pairs]
            if i > column:
                lower[i][column] = multiplier
        self._determinant = pivot
        self.swept.append(column)

    def residual(self, i: int, j: int) -> Fraction:
        """The cross-product of what is left of two columns that have not been swept."""
        power = self._powers[i] + self._powers[j] + self._weight_power
        return scaled(self.entry(i, j), power, self._determinant)

    def coefficient(self, swept: int, target: int) -> Fraction:
        """The coefficient of a swept column in the regression of one that is not."""
        power = self._powers[target] - self._powers[swept]
        return scaled(self.entry(swept, target), power, self._determinant)

    def inverse(self, i: int, j: int) -> Fraction:
        """An entry of the inverse cross-product matrix of the swept columns."""
        power = -self._powers[i] - self._powers[j] - self._weight_power
        return scaled(-self.entry(i, j), power, self._determinant)


class ExactSolver:
    """The normal equations of a narrow model. Each part is worked out when it is first needed.

    A stage of the elimination is one list: each remaining predictor's row from the diagonal on, and
    then each response's own square. Nothing needs the products of one response with another.
    """

    def __init__(self, matrix: IntegerMatrix, predictors: int) -> None:
        self._matrix, self._predictors = matrix, predictors
        self._responses = len(matrix) - predictors
        self.kept: list[int] = []
        # Each kept column's row from its pivot on, as it stood when the column was eliminated.
        self._lines: list[list[int]] = []
        self._stages: list[tuple[list[int], int]] = []  # before each column, with the determinant
        stage: list[int] = []
        for i, row in enumerate(matrix[:predictors].tolist()):
            stage += row[i:]
        stage += matrix.diagonal()[predictors:].tolist()
        determinant = 1
        for column in range(predictors):
            if predictors <= _MOST_STAGES:
                self._stages.append((stage, determinant))
            line, stage = self._eliminated(stage, len(matrix) - column, determinant)
            if line[0]:
                determinant = line[0]
                self.kept.append(column)
                self._lines.append(line)
        self._determinant, self._left = determinant, stage

    def _eliminated(
        self, stage: list[int], size: int, determinant: int
    ) -> tuple[list[int], list[int]]:
        """The first row of a stage of so many columns, and the next stage."""
        line = stage[:size]
        if not (pivot := line[0]):
            return line, stage[size:]
        pairs: Iterable[tuple[int, ...]] = combinations_with_replacement(line[1:], 2)
        if (count := self._responses) > 1:
            responses = line[-count:]
            pairs = chain(
                islice(pairs, len(stage) - size - count), zip(responses, responses, strict=True)
            )
        following, at = [], size
        for a, b in pairs:  # a quarter quicker than a comprehension over a zip
            following.append((pivot * stage[at] - a * b) // determinant)
            at += 1
        return line, following

    def extra_squares(self, columns: range) -> tuple[list[int], int] | None:
        """What these columns explain beyond the others, as numerators and their denominator.

        The elimination goes on without them from the stage before them. None if that was not kept.
        """
        if columns.start >= len(self._stages):
            return None
        (stage, determinant), size = self._stages[columns.start], len(self._matrix)
        stage = stage[len(columns) * size - sum(columns) :]
        for column in range(columns.stop, self._predictors):
            line, stage = self._eliminated(stage, size - column, determinant)
            determinant = line[0] or determinant
        whole = self._determinant
        for index, left in enumerate(self._left):
            stage[index] = stage[index] * whole - left * determinant
        return stage, whole * determinant

    def _substituted(self, targets: Sequence[int]) -> list[list[int]]:
        """Each target's coefficients on the kept columns before it, times the determinant."""
        solutions, determinant = [], self._determinant
        for target in targets:
            solution = [0] * self._predictors
            for column, line in zip(self.kept[::-1], self._lines[::-1], strict=True):
                if column < target:
                    later = sum(map(mul, line, solution[column:]))
                    solution[column] = (determinant * line[target - column] - later) // line[0]
            solutions.append(solution)
        return solutions

    @cached_property
    def null(self) -> IntegerMatrix:
        dependent = sorted(set(range(self._predictors)) - set(self.kept))
        vectors = []
        for column, vector in zip(dependent, self._substituted(dependent), strict=True):
            vector[column] = -self._determinant
            common = -gcd(*vector)
            vectors += [entry // common for entry in vector]
        return integers.array(vectors).reshape(len(dependent), self._predictors).T

    def coefficients(self) -> Quotients:
        solutions = self._substituted(range(self._predictors, len(self._matrix)))
        numerators = np.array(solutions, object).reshape(len(solutions), self._predictors)
        return Quotients(numerators.T, self._determinant)

    def residuals(self) -> Quotients:
        return Quotients(np.array(self._left, object), self._determinant)

    @cached_property
    def _adjugate(self) -> IntegerMatrix:
        """The adjugate, from the last row up, as by Takahashi, Fagan and Chen (1973)."""
        size = self._predictors
        rows = [[0] * size for _ in range(size)]
        pivots = [1, *(line[0] for line in self._lines)]
        for at in reversed(range(len(self.kept))):
            i, (pivot, *line) = self.kept[at], self._lines[at]
            for j in self.kept[at + 1 :]:
                rows[i][j] = rows[j][i] = -sum(map(mul, line, rows[j][i + 1 :])) // pivot
            later = sum(map(mul, line, rows[i][i + 1 :]))
            rows[i][i] = (self._determinant * pivots[at] - later) // pivot
        return np.array(rows, object).reshape(size, size)

    def inverse(self, diagonal: bool) -> Quotients:
        numerators = self._adjugate.diagonal() if diagonal else self._adjugate
        return Quotients(numerators, self._determinant)

    def forms(self, rows: IntegerMatrix, diagonal: bool) -> Quotients:
        half = integers.matmul(rows, self._adjugate).astype(object)
        numerators = (half * rows).sum(axis=1) if diagonal else integers.matmul(half, rows.T)
        return Quotients(numerators.astype(object), self._determinant)

    def steps(self) -> tuple[list[Fraction], list[list[Fraction]]]:
        before = [1, *(line[0] for line in self._lines)]
        stages = list(zip(self.kept, self._lines, before, strict=False))
        return [Fraction(line[0], earlier) for _, line, earlier in stages], [
            [Fraction(line[y - column] ** 2, line[0] * earlier) for column, line, earlier in stages]
            for y in range(self._predictors, len(self._matrix))
        ]
