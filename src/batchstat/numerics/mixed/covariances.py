"""What a covariance structure must give, for REML and for Kenward and Roger's tests.

The model is y = Xb + sum(Z[k] u[k]) + e. The variance of u[k] is s G[k], and that of e is s R, so
that of y is s H, with H = R + sum(Z[k] G[k] Z[k]'). The scale s is profiled out, so the parameters
of G and R are ratios and correlations. T is [X, Z, y], with rows multiplied by the roots of their
weights. A subscript i, as in R_i, is the derivative by parameter i.

An `EffectStructure` is a G. An `ErrorStructure` is an R, and gives only traces and matrices of the
size of T'T, so it need never form anything of the size of the data.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from batchstat.numerics.precision import integers
from batchstat.numerics.precision.multiprecision import Matrix
from batchstat.numerics.precision.scaled_matrix import ScaledMatrix
from batchstat.numerics.precision.solver import Bounds

ParameterPair = tuple[int, int]  # of a structure's parameters, the lesser first
DeterminantFactors = Iterable[
    tuple[Fraction, int]
]  # of a determinant: numbers, each with its power


class CovarianceParameter(NamedTuple):
    bounds: Bounds
    is_variance: bool = False  # it multiplies a part of H, so that its own size is its scale


VARIANCE_RATIO = CovarianceParameter(Bounds(Fraction(0), runaway=2**120), is_variance=True)


class MixedColumns:
    """The columns of T, each scaled by a power of two to a length of about 1.

    Every matrix of the mixed model is in those units. The columns of a random term share one.
    `widths` are those of X and of each Z.
    """

    def __init__(self, squares: Sequence[int], widths: Sequence[int], rows: int) -> None:
        self.size, self.df = len(squares), rows - widths[0]
        self.fixed, *self.random = (slice(*ends) for ends in pairwise([0, *accumulate(widths)]))
        # A column is in units of 2 to this power.
        self.halves = halves = [half_bits(square) for square in squares]
        for columns in self.random:
            halves[columns] = [max(halves[columns])] * len(halves[columns])
        top = max(halves)
        self.scales = Matrix.of(integers.array([1 << top - h for h in halves])[None], exponent=-top)

    def scaled(self, products: Matrix) -> Matrix:
        """Cross-products of the columns of T, in their scaled units."""
        return self.scales.T * (self.scales * products)


def half_bits(square: int) -> int:
    """The power of two that is about the root of a sum of squares."""
    return (square.bit_length() + 1) // 2


class CovarianceStructure(ABC):
    parameters: Sequence[CovarianceParameter]
    # Whether `MixedEquations.lost_bits` was derived for it. If not, the optimum is confirmed.
    has_derived_bound = False

    @abstractmethod
    def starts(self, is_wide: bool) -> Sequence[Sequence[Fraction]]:
        """Values to search from, the likeliest first. For a wide model each one is costly.

        At the first, no parameter may be without effect.
        """


class EffectShare(NamedTuple):
    """A G at some values of its parameters, as B C B' with C positive definite."""

    precision: ScaledMatrix | None  # the inverse of C, or None if G is 0
    determinant: DeterminantFactors  # of C
    derivatives: Sequence[ScaledMatrix]  # each G_i
    second_derivatives: Mapping[ParameterPair, ScaledMatrix] = {}  # each G_ij that is not 0
    basis: Matrix | None = None  # B, if G is singular but not 0, as at a correlation of 1
    lost_bits: int = 0  # to rounding, since a large precision makes traces into small differences


class EffectStructure(CovarianceStructure):
    @abstractmethod
    def at(self, values: Sequence[Fraction], length: int) -> EffectShare:
        """The structure's share of the likelihood and derivatives, in `length` limbs."""


class ErrorShare(ABC):
    """An R at some values of its parameters."""

    products: Matrix  # T'R^-1 T
    condition_bits = 0  # the logarithm of R's condition number
    lost_bits = 0  # to rounding, apart from the condition number
    diagonal: slice | None = None  # the last Z, if its block is diagonal in all these matrices

    @abstractmethod
    def determinant(self) -> DeterminantFactors:
        """The factors of |R|."""

    @abstractmethod
    def trace(self, i: int) -> Fraction:
        """tr(R^-1 R_i)"""

    @abstractmethod
    def form(self, i: int) -> ScaledMatrix:
        """T'R^-1 R_i R^-1 T, which is minus the derivative of `products`."""

    @abstractmethod
    def pair_trace(self, i: int, j: int) -> Fraction:
        """tr(R^-1 R_i R^-1 R_j), for i <= j."""

    @abstractmethod
    def pair_form(self, i: int, j: int) -> ScaledMatrix:
        """T'R^-1 R_i R^-1 R_j R^-1 T, for i <= j."""

    def second_derivatives(self) -> Mapping[ParameterPair, tuple[Fraction, ScaledMatrix]]:
        """For each R_ij that is not 0, what `trace` and `form` give for R_i."""
        return {}


class ErrorStructure(CovarianceStructure):
    @abstractmethod
    def at(self, values: Sequence[Fraction], length: int) -> ErrorShare:
        """The structure's share of the likelihood and derivatives, in `length` limbs."""


class CovarianceModel(NamedTuple):
    """A structure for each Z and one for the errors, with parameters numbered in that order."""

    columns: MixedColumns
    effects: Sequence[EffectStructure]
    errors: ErrorStructure

    @property
    def structures(self) -> list[CovarianceStructure]:
        return [*self.effects, self.errors]

    @property
    def parameters(self) -> list[CovarianceParameter]:
        return [parameter for each in self.structures for parameter in each.parameters]

    def starts(self, is_wide: bool) -> list[list[Fraction]]:
        """The first start of every structure, then the second, and so on. Short lists repeat."""
        lists = [structure.starts(is_wide) for structure in self.structures]
        return [
            [value for starts in lists for value in starts[index % len(starts)]]
            for index in range(max(map(len, lists)))
        ]
