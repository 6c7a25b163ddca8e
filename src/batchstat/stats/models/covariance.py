"""The covariance of some estimates Lb, of which only the entries that are asked for are made."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple, Protocol

from batchstat.numerics.arrays import IndexMatrix
from batchstat.numerics.precision.settle import Quotients
from batchstat.stats.models.f_tests import SumOfSquares
from batchstat.stats.models.variances import PairVariances, ScaledVariances, Variance

RowPairs = Sequence[tuple[int, int]] | IndexMatrix  # each stands for one row of L less another


class Covariance(Protocol):
    """The variances of the estimates and of their differences, each with its degrees of freedom."""

    def variances(self) -> Iterable[Variance]: ...

    def of_differences(self, pairs: RowPairs) -> PairVariances: ...


class Multipliers(Protocol):
    """A covariance matrix in units of one variance. Responses may share it."""

    def diagonal(self) -> Sequence[Fraction]: ...

    def of_differences(self, pairs: RowPairs) -> Quotients: ...


class ScaledCovariance(NamedTuple):
    """The covariance of estimates that have a single error."""

    multipliers: Multipliers
    error: SumOfSquares

    def variances(self) -> Iterable[Variance]:
        ms, df, last = self.error.ms, self.error.df, None
        for multiplier in self.multipliers.diagonal():
            if last is None or multiplier is not last.multiplier:  # with balance, one does for all
                last = Variance(ms and ms * multiplier, df, multiplier)
            yield last

    def of_differences(self, pairs: RowPairs) -> PairVariances:
        return ScaledVariances(self.multipliers.of_differences(pairs), self.error.ms, self.error.df)


def matrix_of(covariance: Covariance, unscaled: bool = False) -> list[list[Fraction]]:
    """Every entry, from var(a - b) = var(a) + var(b) - 2 cov(a, b).

    The `unscaled` matrix is L (X'X)^- L', which exists even if nothing is left to estimate error.
    """
    variances = list(covariance.variances())
    size = len(variances)
    pairs = list(combinations(range(size), 2))
    variances += covariance.of_differences(pairs) if pairs else ()
    values = [v.multiplier if unscaled else v.value or Fraction(0) for v in variances]
    matrix = [[values[i]] * size for i in range(size)]
    for (i, j), of_difference in zip(pairs, values[size:], strict=True):
        matrix[i][j] = matrix[j][i] = (values[i] + values[j] - of_difference) / 2
    return matrix


def wald_statistics(
    matrix: Sequence[Sequence[Fraction]], vectors: Sequence[Sequence[Fraction]]
) -> list[Fraction]:
    """v' M^-1 v for each vector v, by elimination. The covariance matrix M is positive definite."""
    size = len(matrix)
    rows = [[*row, *(vector[i] for vector in vectors)] for i, row in enumerate(matrix)]
    for k in range(size):
        for i in range(k + 1, size):
            times = rows[i][k] / rows[k][k]
            rows[i] = [entry - times * other for entry, other in zip(rows[i], rows[k], strict=True)]
    return [
        sum((row[at] ** 2 / row[k] for k, row in enumerate(rows)), Fraction(0))
        for at in range(size, size + len(vectors))
    ]
