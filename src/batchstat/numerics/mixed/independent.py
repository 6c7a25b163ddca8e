"""The covariance structures of variance components: independent effects, and the residual.

The random term with most levels, a, is absorbed: it counts as part of the errors, whose matrix is
then R = I + g Z[a] Z[a]'. Its levels have the total weights n, so R has the eigenvalues 1 + g n,
and 1. With N = Z[a]'T,

    T'R^-1 T = T'T - N' diag(g / (1 + g n)) N

So nothing of the size of the data, or of the absorbed term, is ever inverted. The notation is that
of `covariances`.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from batchstat.numerics.arrays import Indices, IntegerMatrix, Integers
from batchstat.numerics.mixed.covariances import (
    VARIANCE_RATIO,
    CovarianceModel,
    CovarianceStructure,
    DeterminantFactors,
    EffectShare,
    EffectStructure,
    ErrorShare,
    ErrorStructure,
    MixedColumns,
    half_bits,
)
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import power_of_two, size_bits
from batchstat.numerics.precision.integers import LIMB_BITS
from batchstat.numerics.precision.multiprecision import DOUBLES, Matrix, carried
from batchstat.numerics.precision.scaled_matrix import ScaledMatrix

_GROUPED_ENTRIES = 1_500_000
_FEW_COLUMNS = 40
# The likelihood of few data can have several peaks, so a narrow model starts from each of these.
_STARTS = (Fraction(4), Fraction(0), Fraction(256))


class MixedSums(MixedColumns):
    """The exact sums of one response: T'T, N and n. `widths` are those of X and the other Z."""

    def __init__(
        self,
        products: IntegerMatrix,
        across: IntegerMatrix,
        totals: Integers,
        widths: Sequence[int],
        rows: int,
    ) -> None:
        super().__init__([int(square) for square in products.diagonal().tolist()], widths, rows)
        half = half_bits(integers.largest(totals))
        # A random term is in units of 2 to this power. The absorbed one comes last.
        self.term_halves = [*(self.halves[columns.start] for columns in self.random), half]
        self.products = self.scaled(Matrix.of(products))
        self.across = across
        # If the absorbed term is nested in the next largest, that one's block of S is diagonal too.
        inside = np.count_nonzero(across[:, self.random[-1]], axis=1).max() if self.random else 0
        self.diagonal = self.random[-1] if inside == 1 and self.size > _FEW_COLUMNS else None
        distinct, self.groups, counts = np.unique(totals, return_inverse=True, return_counts=True)
        self.totals, self.counts = distinct.astype(object), counts
        self._grouped = None
        if len(distinct) == 1 or len(distinct) * self.size**2 <= _GROUPED_ENTRIES:
            parts = (across[self.groups == group] for group in range(len(distinct)))
            squares = [self.scaled(Matrix.of(_square(part), exponent=-2 * half)) for part in parts]
            self._grouped = Matrix.joined([s.reshaped(1, self.size**2) for s in squares], 0)

    def levels(self, levels: Indices) -> Matrix:
        """The rows of N = Z[a]'T for some levels of the absorbed term."""
        return self.scales * Matrix.of(self.across[levels], exponent=-self.term_halves[-1])

    def absorbed(self, factors: Matrix) -> ScaledMatrix:
        """N' diag(f) N, from a column of f for each distinct total.

        If all totals are equal, the matrix is short and exact, and so quick to multiply by.
        """
        if self._grouped is not None:
            if len(self.totals) == 1:
                return ScaledMatrix(self._grouped.reshaped(self.size, self.size), factors.total())
            return ScaledMatrix((factors.T @ self._grouped).reshaped(self.size, self.size))
        from scipy.sparse import csr_array

        levels, columns, entries = self._entries
        if factors.length == DOUBLES:
            values = entries.to(DOUBLES).limbs[0, :, 0]
            plain = csr_array((values, (levels, columns)), self.across.shape)
            product = plain.T @ plain.multiply(factors.limbs[0, self.groups])
            return ScaledMatrix(Matrix(product.toarray()[None], 0, DOUBLES))
        weighted, shape = entries * factors[self.groups[levels]], self.across.shape
        left, right = (
            [csr_array((limb[:, 0].astype(np.int64), (levels, columns)), shape) for limb in m.limbs]
            for m in (entries, weighted)
        )
        sums = np.zeros((factors.length + 3, self.size, self.size), np.int64)
        for i, first in enumerate(left[: factors.length]):
            for j, second in enumerate(right[: factors.length - i]):
                sums[3 + i + j] += (first.T @ second).toarray()
        raw = (sums & 2**LIMB_BITS - 1).astype(np.float64)
        raw[:-1] += sums[1:] >> LIMB_BITS
        return ScaledMatrix(carried(raw, entries.top + weighted.top + 3, factors.length))

    @cached_property
    def _entries(self) -> tuple[Indices, Indices, Matrix]:
        """N as a sparse matrix. With weights, nearly every level has a total of its own."""
        levels, columns = self.across.nonzero()
        values = Matrix.of(self.across[levels, columns][:, None], exponent=-self.term_halves[-1])
        return levels, columns, values * self.scales.T[columns]


def _square(rows: IntegerMatrix) -> IntegerMatrix:
    """rows' rows. The response, which comes last, is kept apart because its sums may be long."""
    counts, response = integers.narrowed(rows[:, :-1]), rows[:, -1:]
    edge = integers.matmul(response.T, rows)
    return np.vstack([np.hstack([integers.matmul(counts.T, counts), edge.T[:-1]]), edge])


class _RatioStructure(CovarianceStructure):
    """A structure whose one parameter is the ratio of a term's variance to the residual's."""

    parameters = (VARIANCE_RATIO,)
    has_derived_bound = True

    def starts(self, is_wide: bool) -> list[list[Fraction]]:
        return [[ratio] for ratio in _STARTS[: 1 if is_wide else None]]


class IndependentEffects(_RatioStructure, EffectStructure):
    """G = g I"""

    def __init__(self, levels: int) -> None:
        self._levels = levels

    def at(self, values: Sequence[Fraction], length: int) -> EffectShare:
        (ratio,), levels = values, self._levels
        derivatives = [ScaledMatrix(levels)]
        if not ratio:
            return EffectShare(None, [], derivatives)
        precision = ScaledMatrix(levels, 1 / ratio)
        return EffectShare(precision, [(ratio, levels)], derivatives, lost_bits=_lost_bits(ratio))


class IndependentErrors(_RatioStructure, ErrorStructure):
    """R = I + g Z[a] Z[a]': the residual, with the effects of the absorbed term."""

    def __init__(self, sums: MixedSums) -> None:
        self._sums = sums

    def at(self, values: Sequence[Fraction], length: int) -> AbsorbedShare:
        return AbsorbedShare(self._sums, values[0], length)


class AbsorbedShare(ErrorShare):
    """What `IndependentErrors` gives at the ratio g."""

    def __init__(self, sums: MixedSums, ratio: Fraction, length: int) -> None:
        self.sums, self._length, self.diagonal = sums, length, sums.diagonal
        self.condition_bits, self.lost_bits = size_bits(ratio), _lost_bits(ratio)
        # The absorbed term's n and 1 + g n, as numerators over these two denominators.
        self._unit = 1 << 2 * sums.term_halves[-1]
        self._below = self._unit * ratio.denominator
        self._eigenvalues = sums.totals * ratio.numerator + self._below
        self.shrinkage = self._factors(0, 1) * ratio  # g / (1 + g n), for each distinct n
        self.products = sums.products - sums.absorbed(self.shrinkage).dense(length)

    def determinant(self) -> DeterminantFactors:
        eigenvalues = (Fraction(value, self._below) for value in self._eigenvalues.tolist())
        return zip(eigenvalues, self.sums.counts.tolist(), strict=True)

    def trace(self, i: int) -> Fraction:
        return self._factors(1, 1)[self.sums.groups].total()

    def form(self, i: int) -> ScaledMatrix:
        return self.sums.absorbed(self._factors(0, 2))

    def pair_trace(self, i: int, j: int) -> Fraction:
        return self._factors(2, 2)[self.sums.groups].total()

    def pair_form(self, i: int, j: int) -> ScaledMatrix:
        return self.sums.absorbed(self._factors(1, 3))

    def _factors(self, above: int, below: int) -> Matrix:
        """n**above / (1 + g n)**below, for each distinct n."""
        numerators = self.sums.totals**above * self._below**below
        denominators = self._eigenvalues**below * self._unit**above
        return Matrix.of_ratios(numerators[:, None], denominators[:, None], self._length)


def variance_components(sums: MixedSums) -> CovarianceModel:
    """The model in which every term's effects are independent. Parameter i is term i's ratio."""
    effects = [IndependentEffects(columns.stop - columns.start) for columns in sums.random]
    return CovarianceModel(sums, effects, IndependentErrors(sums))


def in_true_units(sums: MixedSums, ratios: Sequence[Fraction]) -> list[Fraction]:
    """Variance ratios of the scaled columns, as those of the terms themselves."""
    return [g * power_of_two(-2 * half) for g, half in zip(ratios, sums.term_halves, strict=True)]


def _lost_bits(ratio: Fraction) -> int:
    """A small ratio makes the equations large, and its square divides traces."""
    return 3 * max(0, -size_bits(ratio)) if ratio else 0
