"""Henderson's mixed-model equations, and the traces that REML and Kenward and Roger's tests need.

The model is y = Xb + sum(Z[i] u[i]) + e, with the variance s H, where H = I + sum(g[i] G[i]) and
G[i] = Z[i] Z[i]'. Rows are taken as multiplied by the roots of their weights. The g are the
variance ratios. P is the REML projection H^-1 - H^-1 X (X'H^-1 X)^-1 X'H^-1.

The last random term, a, is absorbed. Its levels have the total weights n, so A = I + g[a] G[a] has
the eigenvalues 1 + g[a] n, and 1. With T = [X, the other Z, y] and N = Z[a]'T,

    S = T'A^-1 T = T'T - N' diag(g[a] / (1 + g[a] n)) N
    K = the inverse of S + diag(1 / g), over X and the Z whose g is not 0; elsewhere 0
    P = A^-1 - A^-1 T K T'A^-1

So nothing of the size of the data, or of the absorbed term, is ever inverted. Columns are scaled by
powers of two to lengths of about 1, and all that is here is in those units.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, combinations_with_replacement, pairwise

import numpy as np

from batchstat.numerics import integers
from batchstat.numerics.exact import precision
from batchstat.numerics.integers import LIMB_BITS, Array
from batchstat.numerics.multiprecision import (
    DOUBLES,
    Matrix,
    NotPositiveError,
    carried,
    power_of_two,
    size_bits,
)

Square = list[list[Fraction]]

_GROUPED_ENTRIES = 1_500_000
_FEW_COLUMNS = 40
_LEVELS_AT_ONCE = 512


class MixedSums:
    """The exact sums of one response: T'T, N and n. `widths` are those of X and the other Z."""

    def __init__(
        self, products: Array, across: Array, totals: Array, widths: Sequence[int], rows: int
    ) -> None:
        self.size, self.df = len(products), rows - widths[0]
        self.fixed, *self.random = (slice(*ends) for ends in pairwise([0, *accumulate(widths)]))
        halves = [_half_bits(int(square)) for square in products.diagonal().tolist()]
        for columns in self.random:
            halves[columns] = [max(halves[columns])] * len(halves[columns])
        own = _half_bits(integers.largest(totals))
        # A column, or a random term, is in units of 2 to this power.
        self.halves, self.term_halves = halves, [*(halves[c.start] for c in self.random), own]
        top = max(halves)
        self.scales = Matrix.of(integers.array([1 << top - h for h in halves])[None], exponent=-top)
        self.products = self._scaled(Matrix.of(products))
        self.across = across
        # If the absorbed term is nested in the next largest, that one's block of S is diagonal too.
        inside = np.count_nonzero(across[:, self.random[-1]], axis=1).max() if self.random else 0
        self.diagonal = self.random[-1] if inside == 1 and self.size > _FEW_COLUMNS else None
        distinct, self.groups, counts = np.unique(totals, return_inverse=True, return_counts=True)
        self.totals, self.counts = distinct.astype(object), counts
        self._grouped = None
        if len(distinct) == 1 or len(distinct) * self.size**2 <= _GROUPED_ENTRIES:
            parts = (across[self.groups == group] for group in range(len(distinct)))
            squares = [self._scaled(Matrix.of(_square(part), exponent=-2 * own)) for part in parts]
            self._grouped = Matrix.joined([s.reshaped(1, self.size**2) for s in squares], 0)

    def _scaled(self, square: Matrix) -> Matrix:
        return self.scales.T * (self.scales * square)

    def levels(self, levels: Array) -> Matrix:
        """Some rows of N."""
        return self.scales * Matrix.of(self.across[levels], exponent=-self.term_halves[-1])

    def absorbed(self, factors: Matrix) -> tuple[Matrix, Fraction]:
        """N' diag(f) N, from a column of f for each distinct total, as a matrix and its multiple.

        If all totals are equal, the matrix is short and exact, and so quick to multiply by.
        """
        if self._grouped is not None:
            if len(self.totals) == 1:
                return self._grouped.reshaped(self.size, self.size), factors.total()
            return (factors.T @ self._grouped).reshaped(self.size, self.size), Fraction(1)
        from scipy.sparse import csr_array

        levels, columns, entries = self._entries
        if factors.length == DOUBLES:
            values = entries.to(DOUBLES).limbs[0, :, 0]
            plain = csr_array((values, (levels, columns)), self.across.shape)
            product = plain.T @ plain.multiply(factors.limbs[0, self.groups])
            return Matrix(product.toarray()[None], 0, DOUBLES), Fraction(1)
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
        return carried(raw, entries.top + weighted.top + 3, factors.length), Fraction(1)

    @cached_property
    def _entries(self) -> tuple[Array, Array, Matrix]:
        """N as a sparse matrix. With weights, nearly every level has a total of its own."""
        levels, columns = self.across.nonzero()
        values = Matrix.of(self.across[levels, columns][:, None], exponent=-self.term_halves[-1])
        return levels, columns, values * self.scales.T[columns]


def _half_bits(square: int) -> int:
    return (square.bit_length() + 1) // 2


def _square(rows: Array) -> Array:
    """The response, which comes last, is kept apart because its sums may be long."""
    counts, response = integers.narrowed(rows[:, :-1]), rows[:, -1:]
    edge = integers.matmul(response.T, rows)
    return np.vstack([np.hstack([integers.matmul(counts.T, counts), edge.T[:-1]]), edge])


class MixedEquations:
    """The equations at given variance ratios, solved with `length` limbs."""

    def __init__(self, sums: MixedSums, ratios: Sequence[Fraction], length: int) -> None:
        self.sums, self.ratios, self.length, size = sums, ratios, length, sums.size
        # The absorbed term's n and 1 + g n, as numerators over these two denominators.
        self._unit = 1 << 2 * sums.term_halves[-1]
        self._below = self._unit * ratios[-1].denominator
        self._eigenvalues = sums.totals * ratios[-1].numerator + self._below
        self.shrinkage = self._factors(0, 1) * ratios[-1]
        absorbed, multiple = sums.absorbed(self.shrinkage)
        self.s = sums.products - absorbed.to(length) * multiple
        terms = [(c, ratio) for c, ratio in zip(sums.random, ratios, strict=False) if ratio]
        kept = np.r_[(sums.fixed, *(columns for columns, _ in terms))]
        # Slices are much quicker, and will do unless a ratio is 0.
        square = np.s_[:-1, :-1] if len(kept) == size - 1 else np.ix_(kept, kept)
        ridge = [Matrix.of(np.zeros((sums.fixed.stop, 1), np.int64))]
        ridge += [Matrix.number(1 / ratio, length)[[0] * _width(c)] for c, ratio in terms]
        coefficients = self.s[square] + Matrix.joined(ridge, 0).as_diagonal()
        block = _width(sums.diagonal) if sums.diagonal and ratios[-2] else 0
        inverse, self._pivots = coefficients.inverse(block)
        self.k = inverse.placed(square, size, size)
        self.solution = self.k @ self.s[:, -1:]
        # Py = A^-1 T e
        self._e = self._identity(slice(size - 1, size)) - self.solution
        self.residual_ss = (self.s[-1:] @ self._e).total()
        if self.residual_ss <= 0:
            raise NotPositiveError

    @property
    def variance(self) -> Fraction:
        return self.residual_ss / self.sums.df

    @cached_property
    def condition_bits(self) -> int:
        return max(0, self.k.size_bits(), size_bits(self.ratios[-1]))

    @cached_property
    def lost_bits(self) -> int:
        """A first-order bound on what rounding costs any result.

        K loses the condition number twice, and its product with S once more. y'Py is what is left
        of a sum of 1. A small ratio makes the equations large, and its square divides traces.
        """
        small = max((-size_bits(ratio) for ratio in self.ratios if ratio), default=0)
        others = self.sums.size.bit_length() + max(0, -size_bits(self.residual_ss))
        return 3 * self.condition_bits + 3 * max(0, small) + others

    @cached_property
    def deviance(self) -> Fraction:
        """log|H| + log|X'H^-1 X| + df log(y'Py), which REML makes least."""
        sums = self.sums
        eigenvalues = (Fraction(value, self._below) for value in self._eigenvalues.tolist())
        powers = [
            *((pivot, 1) for pivot in self._pivots),
            *((g, _width(c)) for c, g in zip(sums.random, self.ratios, strict=False) if g),
            *zip(eigenvalues, sums.counts.tolist(), strict=True),
            (self.residual_ss, sums.df),
        ]
        return log_product(powers, LIMB_BITS * self.length // 3)

    @cached_property
    def traces(self) -> list[Fraction]:
        """tr(P G[i])"""
        found = []
        for columns, ratio in zip(self.sums.random, self.ratios, strict=False):
            if ratio:
                found.append((_width(columns) - self.k[columns, columns].trace() / ratio) / ratio)
            else:
                own = self.s[columns]
                found.append(own[:, columns].trace() - own.inner(own @ self.k))
        s_a, multiple = self._s_a
        return [*found, self._over_levels(1, 1) - self.k.inner(s_a) * multiple]

    @cached_property
    def squares(self) -> list[Fraction]:
        """y'P G[i] Py"""
        return [form.total() for form in self.first_forms(self._e)]

    def information(self, length: int) -> Square:
        """tr(P G[i] P G[j]), which is twice the expected information."""
        random, last = self.sums.random, len(self.sums.random)
        k, (s_a, multiple), (s_aa, second) = self.k.to(length), self._s_a, self._s_aa
        if block := self.sums.diagonal:
            others = np.r_[: block.start, block.stop]
            inside = s_a[block][:, others] @ k[others] + s_a[block, block].diagonal() * k[block]
            s_a_k = Matrix.joined([s_a[: block.start] @ k, inside, s_a[block.stop :] @ k], 0)
        else:
            s_a_k = s_a @ k
        found = [[Fraction(0)] * (last + 1) for _ in range(last + 1)]
        for j, (columns, ratio) in enumerate(zip(random, self.ratios, strict=False)):
            # P Z[j] = A^-1 T e * factor
            if ratio:
                e, s_a_e, factor = k[:, columns], s_a_k[:, columns], 1 / ratio
            else:
                e, factor = self._identity(columns) - k @ self.s[:, columns], Fraction(1)
                s_a_e = s_a @ e
            found[j][last] = found[last][j] = e.inner(s_a_e) * factor**2 * multiple
            for i, (rows, own) in enumerate(zip(random[: j + 1], self.ratios, strict=False)):
                part = e[rows] if own else self.s[rows] @ e
                total = part.inner(part) * factor**2
                if own and i == j:
                    total += _width(rows) - 2 * part.trace() * factor
                found[i][j] = found[j][i] = total / (own or 1) ** 2
        twice = 2 * k.inner(s_aa) * second
        found[last][last] = self._over_levels(2, 2) - twice + s_a_k.inner(s_a_k.T) * multiple**2
        return found

    def observed_forms(self) -> Square:
        """y'P G[i] P G[j] Py, on which the average information rests."""
        forms, terms = self.second_forms(self._e), range(len(self.ratios))
        return [[forms[min(i, j), max(i, j)].total() for j in terms] for i in terms]

    def first_forms(self, c: Matrix) -> list[Matrix]:
        """v'G[i] v, for v = A^-1 T c."""
        sums = self.s @ c
        return [*(sums[z].T @ sums[z] for z in self.sums.random), c.T @ _times(self._s_a, c)]

    def second_forms(self, c: Matrix) -> dict[tuple[int, int], Matrix]:
        """v'G[i] P G[j] v for i <= j."""
        sums, random = self.s @ c, self.sums.random
        loads = [*(self.s[:, z] @ sums[z] for z in random), _times(self._s_a, c)]  # T'A^-1 G[i] v
        every, found, width = self.k @ Matrix.joined(loads, 1), {}, c.shape[1]
        solved = [every[:, start : start + width] for start in range(0, every.shape[1], width)]
        for i, j in combinations_with_replacement(range(len(loads)), 2):
            if i < len(random):
                plain = sums[random[i]].T @ loads[j][random[i]]
            else:
                plain = c.T @ _times(self._s_aa, c)
            found[i, j] = plain - loads[i].T @ solved[j]
        return found

    def predictions(self, rows: Matrix, levels: Array | None = None) -> tuple[Matrix, Matrix]:
        """Functions of b and the other u, each plus a level's effect in the absorbed term.

        Gives the best linear unbiased predictions, and their error variances over s.
        """
        if levels is None:
            return rows @ self.solution, (rows @ self.k).row_products(rows)
        shrinkage = self.shrinkage[self.sums.groups[levels]]
        own = self.sums.levels(levels) * shrinkage
        values, errors = self.predictions(rows - own)
        return values + own[:, -1:], errors + shrinkage

    def error_of_total(self, term: int) -> Fraction:
        """The prediction error variance, over s, of the sum of a term's effects."""
        sums = self.sums
        if term < len(sums.random):
            return self.k[sums.random[term], sums.random[term]].total()
        row = Matrix.of(np.zeros((1, sums.size), np.int64))
        for start in range(0, len(sums.groups), _LEVELS_AT_ONCE):
            levels = np.arange(len(sums.groups))[start : start + _LEVELS_AT_ONCE]
            row += self.shrinkage[sums.groups[levels]].T @ sums.levels(levels)
        return (row @ self.k).inner(row) + self.shrinkage[sums.groups].total()

    def absorbed_effects(self) -> Matrix:
        sums, parts = self.sums, []
        for start in range(0, len(sums.groups), _LEVELS_AT_ONCE):
            levels = np.arange(len(sums.groups))[start : start + _LEVELS_AT_ONCE]
            parts.append((sums.levels(levels) @ self._e) * self.shrinkage[sums.groups[levels]])
        return Matrix.joined(parts, 0)

    @cached_property
    def _s_a(self) -> tuple[Matrix, Fraction]:
        """T'A^-1 G[a] A^-1 T"""
        return self.sums.absorbed(self._factors(0, 2))

    @cached_property
    def _s_aa(self) -> tuple[Matrix, Fraction]:
        """T'A^-1 G[a] A^-1 G[a] A^-1 T"""
        return self.sums.absorbed(self._factors(1, 3))

    def _factors(self, above: int, below: int) -> Matrix:
        """n**above / (1 + g n)**below, for each distinct n."""
        numerators = self.sums.totals**above * self._below**below
        denominators = self._eigenvalues**below * self._unit**above
        return Matrix.of_ratios(numerators[:, None], denominators[:, None], self.length)

    def _over_levels(self, above: int, below: int) -> Fraction:
        return self._factors(above, below)[self.sums.groups].total()

    def _identity(self, columns: slice) -> Matrix:
        ones = np.eye(self.sums.size, _width(columns), -columns.start)
        return Matrix(ones[None], 0, self.length)


def _times(scaled: tuple[Matrix, Fraction], other: Matrix) -> Matrix:
    return (scaled[0] @ other) * scaled[1]


def _width(columns: slice) -> int:
    width: int = columns.stop - columns.start
    return width


def log_product(powers: Iterable[tuple[Fraction, int]], digits: int) -> Fraction:
    """The sum of n log(x) over the pairs (x, n), within about 10**-digits."""
    with localcontext(precision(digits + 20)):
        product = Decimal(1)
        for value, power in powers:
            product *= (Decimal(value.numerator) / value.denominator) ** power
        return Fraction(product.ln())


def in_true_units(sums: MixedSums, ratios: Sequence[Fraction]) -> list[Fraction]:
    return [g * power_of_two(-2 * half) for g, half in zip(ratios, sums.term_halves, strict=True)]
