"""Gram-Schmidt on the columns of X, done as exact elimination on X'X.

Once the columns A have been swept and the columns B have not, the matrix holds

    -(A'A)^-1         (A'A)^-1 A'B
                      B'B - B'A (A'A)^-1 A'B

that is the inverse, the coefficients of each B on A, and the cross-products of B's residuals.
Times det(A'A) every entry is a whole number (Bareiss, 1968), so only integers are stored and
each division is exact. A column depends on those before it exactly when its pivot is zero.
"""

from __future__ import annotations

from fractions import Fraction

from batchstat.numerics.exact import scaled
from batchstat.numerics.products import CrossProducts


class Sweep:
    def __init__(self, sums: CrossProducts) -> None:
        self._lower: list[list[int]] = [row[: i + 1] for i, row in enumerate(sums.matrix.tolist())]
        self._powers = sums.powers
        self._weight_power = sums.weight_power
        self._determinant = 1
        self.swept: list[int] = []

    def _entry(self, i: int, j: int) -> int:
        return self._lower[i][j] if i >= j else self._lower[j][i]

    def is_dependent(self, column: int) -> bool:
        return self._lower[column][column] == 0

    def sweep(self, column: int) -> None:
        lower, previous = self._lower, self._determinant
        line = [self._entry(i, column) for i in range(len(lower))]
        pivot = line[column]
        for i, own in enumerate(line):
            if i == column:
                lower[i] = [*line[:column], -previous]
                continue
            pairs = zip(lower[i], line, strict=False)
            lower[i] = [(pivot * entry - own * other) // previous for entry, other in pairs]
            if i > column:
                lower[i][column] = own
        self._determinant = pivot
        self.swept.append(column)

    def residual(self, i: int, j: int) -> Fraction:
        """The cross-product of what is left of two columns that have not been swept."""
        power = self._powers[i] + self._powers[j] + self._weight_power
        return scaled(self._entry(i, j), power, self._determinant)

    def coefficient(self, swept: int, target: int) -> Fraction:
        """The coefficient of a swept column in the regression of one that is not."""
        power = self._powers[target] - self._powers[swept]
        return scaled(self._entry(swept, target), power, self._determinant)

    def inverse(self, i: int, j: int) -> Fraction:
        """An entry of the inverse cross-product matrix of the swept columns."""
        power = -self._powers[i] - self._powers[j] - self._weight_power
        return scaled(-self._entry(i, j), power, self._determinant)
