"""Best linear unbiased predictions, in a model of variance components with an absorbed term."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from batchstat.numerics.arrays import Indices
from batchstat.numerics.mixed.equations import MixedEquations
from batchstat.numerics.mixed.independent import AbsorbedShare
from batchstat.numerics.precision.multiprecision import Matrix

_LEVELS_AT_ONCE = 512


class BlupSolver:
    """Gives BLUPs from the equations of `independent.variance_components`, in scaled units."""

    def __init__(self, point: MixedEquations) -> None:
        if not isinstance(point.errors, AbsorbedShare):
            raise TypeError("the errors have no absorbed term")
        self._point, self._sums, self._shrinkage = point, point.errors.sums, point.errors.shrinkage

    def predictions(self, rows: Matrix, levels: Indices | None = None) -> tuple[Matrix, Matrix]:
        """Functions of b and the other u, each plus a level's effect in the absorbed term.

        Gives the predictions, and their error variances over s.
        """
        if levels is None:
            return rows @ self._point.solution, (rows @ self._point.k).row_products(rows)
        shrinkage = self._shrinkage[self._sums.groups[levels]]
        shrunk = self._sums.levels(levels) * shrinkage
        values, errors = self.predictions(rows - shrunk)
        return values + shrunk[:, -1:], errors + shrinkage

    def error_of_total(self, term: int) -> Fraction:
        """The prediction error variance, over s, of the sum of a term's effects."""
        sums, k = self._sums, self._point.k
        if term < len(sums.random):
            return k[sums.random[term], sums.random[term]].total()
        row = Matrix.of(np.zeros((1, sums.size), np.int64))
        for across, shrinkage in self._pieces():
            row += shrinkage.T @ across
        return (row @ k).inner(row) + self._shrinkage[sums.groups].total()

    def absorbed_effects(self) -> Matrix:
        """A column, with the predicted effect of each level of the absorbed term."""
        e = self._point.e
        return Matrix.joined([(across @ e) * shrinkage for across, shrinkage in self._pieces()], 0)

    def _pieces(self) -> Iterator[tuple[Matrix, Matrix]]:
        """The rows of N and their shrinkage, some levels at a time."""
        groups = self._sums.groups
        for start in range(0, len(groups), _LEVELS_AT_ONCE):
            levels = np.arange(len(groups))[start : start + _LEVELS_AT_ONCE]
            yield self._sums.levels(levels), self._shrinkage[groups[levels]]
