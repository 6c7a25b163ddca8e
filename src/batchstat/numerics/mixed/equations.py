"""Henderson's mixed-model equations, and the traces that REML and Kenward and Roger's tests need.

The notation is that of `covariances`, whose interface is all that this module knows of G and R. P
is the REML projection H^-1 - H^-1 X (X'H^-1 X)^-1 X'H^-1. Then

    S = T'R^-1 T
    K = the inverse of S + G^-1, over X and the Z whose G is not 0; elsewhere 0
    P = R^-1 - R^-1 T K T'R^-1

For a singular G = B C B', the columns Z B stand in for Z while K is worked out.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

import numpy as np

from batchstat.numerics.arrays import FractionMatrix
from batchstat.numerics.mixed.covariances import CovarianceModel, EffectShare, ParameterPair
from batchstat.numerics.precision.exact import precision, size_bits
from batchstat.numerics.precision.integers import LIMB_BITS
from batchstat.numerics.precision.multiprecision import Matrix, NotPositiveError
from batchstat.numerics.precision.scaled_matrix import ScaledMatrix


class _TermShare(NamedTuple):
    """A random term at the current values."""

    columns: slice
    share: EffectShare
    first: int  # the number of its first parameter

    @property
    def inverse(self) -> ScaledMatrix | None:
        """G^-1, if there is one. With it, P Z = R^-1 T K G^-1, which saves products."""
        return self.share.precision if self.share.basis is None else None

    @property
    def derivatives(self) -> Iterable[tuple[int, ScaledMatrix]]:
        return enumerate(self.share.derivatives, self.first)


class MixedEquations:
    """The equations at given values of the parameters, solved with `length` limbs."""

    def __init__(self, model: CovarianceModel, values: Sequence[Fraction], length: int) -> None:
        self.model, self.columns, self.values, self.length = model, model.columns, values, length
        self._terms, first, size = list[_TermShare](), 0, model.columns.size
        for columns, structure in zip(model.columns.random, model.effects, strict=True):
            stop = first + len(structure.parameters)
            self._terms.append(_TermShare(columns, structure.at(values[first:stop], length), first))
            first = stop
        self._first_of_errors, self.errors = first, model.errors.at(values[first:], length)
        self.s = self.errors.products
        self.k, self._pivots = self._inverted()
        self.solution = self.k @ self.s[:, -1:]
        # Py = R^-1 T e
        self.e = self._identity(slice(size - 1, size)) - self.solution
        self.residual_ss = (self.s[-1:] @ self.e).total()
        if self.residual_ss <= 0:
            raise NotPositiveError

    def _inverted(self) -> tuple[Matrix, list[Fraction]]:
        """K, and the pivots of the matrix whose inverse it is."""
        fixed, size, length = self.columns.fixed, self.columns.size, self.length
        terms = [(term, p) for term in self._terms if (p := term.share.precision) is not None]
        ridge = _ridge(fixed.stop, [p for _, p in terms], length)
        if any(term.share.basis for term, _ in terms):
            parts = [(self._identity(term.columns), term.share.basis) for term, _ in terms]
            bases = [ones if basis is None else ones @ basis for ones, basis in parts]
            b = Matrix.joined([self._identity(fixed), *bases], 1)
            inverse, pivots = (b.T @ self.s @ b + ridge).inverse()
            return b @ inverse @ b.T, pivots
        kept = np.r_[(fixed, *(term.columns for term, _ in terms))]
        # Slices are much quicker, and will do unless a G is 0.
        square = np.s_[:-1, :-1] if len(kept) == size - 1 else np.ix_(kept, kept)
        diagonal = sum(
            p.matrix
            for term, p in terms
            if term.columns == self.errors.diagonal and isinstance(p.matrix, int)
        )
        inverse, pivots = (self.s[square] + ridge).inverse(diagonal)
        return inverse.placed(square, size, size), pivots

    @cached_property
    def variance(self) -> Fraction:
        """The scale s that maximises the likelihood at these values."""
        return self.residual_ss / self.columns.df

    @cached_property
    def condition_bits(self) -> int:
        return max(0, self.k.size_bits(), self.errors.condition_bits)

    @cached_property
    def lost_bits(self) -> int:
        """A first-order bound on what rounding costs any result.

        K loses the condition number twice, and its product with S once more. y'Py is what is left
        of a sum of 1. The structures say what they lose themselves.
        """
        structures = max([self.errors.lost_bits, *(term.share.lost_bits for term in self._terms)])
        others = self.columns.size.bit_length() + max(0, -size_bits(self.residual_ss))
        return 3 * self.condition_bits + structures + others

    @cached_property
    def deviance(self) -> Fraction:
        """log|H| + log|X'H^-1 X| + df log(y'Py), which REML makes least."""
        factors = [
            *((pivot, 1) for pivot in self._pivots),
            *(factor for term in self._terms for factor in term.share.determinant),
            *self.errors.determinant(),
            (self.residual_ss, self.columns.df),
        ]
        return log_product(factors, LIMB_BITS * self.length // 3)

    @cached_property
    def traces(self) -> list[Fraction]:
        """tr(P H_i)"""
        k = ScaledMatrix(self.k)
        return [
            *(self._trace(term, g) for term in self._terms for g in term.share.derivatives),
            *(self.errors.trace(i) - k.inner(form) for i, form in enumerate(self._forms)),
        ]

    def _trace(self, term: _TermShare, derivative: ScaledMatrix) -> Fraction:
        """tr(P Z D Z'), for a derivative D of the term's G."""
        z = term.columns
        if inverse := term.inverse:
            sandwich = inverse @ derivative @ inverse
            return derivative.inner(inverse) - sandwich.inner(ScaledMatrix(self.k[z, z]))
        rows = self.s[z]
        explained = (derivative @ ScaledMatrix(rows)).inner(ScaledMatrix(rows @ self.k))
        return derivative.inner(ScaledMatrix(rows[:, z])) - explained

    @cached_property
    def squares(self) -> list[Fraction]:
        """y'P H_i Py"""
        return [form.total() for form in self.first_forms(self.e)]

    def second_derivatives(self) -> dict[ParameterPair, Fraction]:
        """tr(P H_ij) - y'P H_ij Py / s, for each H_ij that is not 0: its part in the Hessian."""
        parts, first = {}, self._first_of_errors
        for term in self._terms:
            for (i, j), g in term.share.second_derivatives.items():
                sums = self.s[term.columns] @ self.e
                square = sums.inner(g.times(sums)) / self.variance
                parts[term.first + i, term.first + j] = self._trace(term, g) - square
        for (i, j), (trace, form) in self.errors.second_derivatives().items():
            square = self.e.inner(form.times(self.e)) / self.variance
            parts[first + i, first + j] = trace - form.inner(ScaledMatrix(self.k)) - square
        return parts

    def information(self, length: int) -> FractionMatrix:
        """tr(P H_i P H_j), which is twice the expected information, worked with `length` limbs."""
        k, first, count = self.k.to(length), self._first_of_errors, len(self.values)
        forms_k = [self._form_times(form, k) for form in self._forms]
        entries: dict[ParameterPair, Fraction] = {}
        for index, term in enumerate(self._terms):
            # P Z = R^-1 T e, and each form times e
            z = term.columns
            if inverse := term.inverse:
                e = ScaledMatrix(k[:, z]) @ inverse
                forms_e = [form_k[:, z] @ inverse for form_k in forms_k]
            else:
                e = ScaledMatrix(self._identity(z) - k @ self.s[:, z])
                forms_e = [form @ e for form in self._forms]
            for i, g in term.derivatives:
                for j, form_e in enumerate(forms_e, first):
                    entries[i, j] = (e @ g).inner(form_e)
            for earlier in islice(self._terms, index + 1):
                entries |= self._between(earlier, term, e)
        for (i, j), form in self._pair_forms.items():
            plain = self.errors.pair_trace(i, j) - 2 * ScaledMatrix(k).inner(form)
            entries[first + i, first + j] = plain + forms_k[i].inner(forms_k[j].T)
        return [[entries[min(i, j), max(i, j)] for j in range(count)] for i in range(count)]

    def _between(
        self, a: _TermShare, b: _TermShare, e: ScaledMatrix
    ) -> dict[ParameterPair, Fraction]:
        """tr(G_i M G_j M') for the parameters i of a and j of b, where M = Z[a]'P Z[b].

        If a's G has an inverse, M is -G^-1 e[a], plus G^-1 if b is a. Otherwise it is S[a] e.
        """
        inverse, entries = a.inverse, {}
        m = inverse @ e[a.columns] if inverse else ScaledMatrix(self.s[a.columns]) @ e
        right = [(j, g_j, m @ g_j) for j, g_j in b.derivatives]
        for i, g_i in a.derivatives:
            left = g_i @ m
            for j, g_j, m_g in right:
                if i <= j:
                    entries[i, j] = left.inner(m_g)
                    if inverse and a is b:
                        plain = g_i @ inverse
                        entries[i, j] += plain.inner(inverse @ g_j) - 2 * plain.inner(m_g)
        return entries

    def _form_times(self, form: ScaledMatrix, k: Matrix) -> ScaledMatrix:
        """form @ K, which skips the zeros of a diagonal block."""
        f, block = form.matrix, self.errors.diagonal
        if block is None or isinstance(f, int):
            return form @ ScaledMatrix(k)
        others = np.r_[: block.start, block.stop]
        inside = f[block][:, others] @ k[others] + f[block, block].diagonal() * k[block]
        product = Matrix.joined([f[: block.start] @ k, inside, f[block.stop :] @ k], 0)
        return ScaledMatrix(product, form.multiple)

    def observed_forms(self) -> FractionMatrix:
        """y'P H_i P H_j Py, on which the average information rests."""
        totals = {pair: form.total() for pair, form in self.second_forms(self.e).items()}
        indices = range(len(self.values))
        return [[totals[min(i, j), max(i, j)] for j in indices] for i in indices]

    def first_forms(self, c: Matrix) -> list[Matrix]:
        """v'H_i v, for v = R^-1 T c."""
        sums = self.s @ c
        return [
            *(sums[z].T @ g.times(sums[z]) for z, g in self._derivatives),
            *(c.T @ form.times(c) for form in self._forms),
        ]

    def second_forms(self, c: Matrix) -> dict[ParameterPair, Matrix]:
        """v'H_i P H_j v for i <= j, and v = R^-1 T c."""
        sums, first, width = self.s @ c, self._first_of_errors, c.shape[1]
        effects = [(z, g.times(sums[z])) for z, g in self._derivatives]
        # T'R^-1 H_i v
        loads = [*(self.s[:, z] @ u for z, u in effects), *(f.times(c) for f in self._forms)]
        if not loads:
            return {}
        every, forms = self.k @ Matrix.joined(loads, 1), {}
        solved = [every[:, start : start + width] for start in range(0, every.shape[1], width)]
        for i, j in combinations_with_replacement(range(len(loads)), 2):
            if i < first:
                z, u = effects[i]
                plain = u.T @ loads[j][z]
            else:
                plain = c.T @ self._pair_forms[i - first, j - first].times(c)
            forms[i, j] = plain - loads[i].T @ solved[j]
        return forms

    @cached_property
    def _derivatives(self) -> list[tuple[slice, ScaledMatrix]]:
        """For each parameter of the effects, its term's columns and G_i."""
        return [(term.columns, g) for term in self._terms for g in term.share.derivatives]

    @cached_property
    def _forms(self) -> list[ScaledMatrix]:
        return [self.errors.form(i) for i in range(len(self.model.errors.parameters))]

    @cached_property
    def _pair_forms(self) -> dict[ParameterPair, ScaledMatrix]:
        pairs = combinations_with_replacement(range(len(self.model.errors.parameters)), 2)
        return {(i, j): self.errors.pair_form(i, j) for i, j in pairs}

    def _identity(self, columns: slice) -> Matrix:
        """Some columns of the identity matrix."""
        ones = np.eye(self.columns.size, columns.stop - columns.start, -columns.start)
        return Matrix(ones[None], 0, self.length)


def _ridge(fixed: int, precisions: Sequence[ScaledMatrix], length: int) -> Matrix:
    """The precisions down the diagonal, after zeros for the fixed effects."""
    sizes = [p.matrix for p in precisions if isinstance(p.matrix, int)]
    if len(sizes) < len(precisions):
        return Matrix.block_diagonal(fixed, [p.dense(length) for p in precisions])
    columns = [
        Matrix.number(p.multiple, length)[[0] * size]
        for p, size in zip(precisions, sizes, strict=True)
    ]
    return Matrix.joined([Matrix.of(np.zeros((fixed, 1), np.int64)), *columns], 0).as_diagonal()


def log_product(powers: Iterable[tuple[Fraction, int]], digits: int) -> Fraction:
    """The sum of n log(x) over the pairs (x, n), within about 10**-digits."""
    with localcontext(precision(digits + 20)):
        product = Decimal(1)
        for value, power in powers:
            product *= (Decimal(value.numerator) / value.denominator) ** power
        return Fraction(product.ln())
