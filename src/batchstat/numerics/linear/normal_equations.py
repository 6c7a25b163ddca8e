"""Least squares from exact cross-products.

A narrow model is solved in whole numbers and a wide one by refinement. `NormalEquations` hides
which.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from operator import sub
from typing import Protocol, TypeVar

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.numerics.arrays import IndexMatrix, IntegerMatrix
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.linear.refine import OutOfReachError
from batchstat.numerics.linear.sweep import ExactSolver
from batchstat.numerics.linear.wide import WideSolver
from batchstat.numerics.precision import integers, proportions
from batchstat.numerics.precision.exact import power_of_ten, scaled
from batchstat.numerics.precision.settle import DIFFERENCE, Quotients
from batchstat.numerics.sums.products import CrossProducts

T = TypeVar("T")

# Elimination is preferred up to this much work, counted in operations on short integers.
QUICK_ELIMINATION = 200_000
_FITTED_PLACES = 70


class Solver(Protocol):
    """Solves normal equations that have every column in units of its last decimal place."""

    kept: list[int]

    @property
    def null(self) -> IntegerMatrix:
        """For each column left out, whole multiples of it and those before that add up to zero."""

    def coefficients(self) -> Quotients:
        """The coefficients, with a row for each predictor and a column for each response."""

    def residuals(self) -> Quotients:
        """Each response's residual sum of squares."""

    def inverse(self, diagonal: bool) -> Quotients:
        """The inverse G of the kept columns' cross-products, with zeros for the others."""

    def forms(self, rows: IntegerMatrix, diagonal: bool) -> Quotients:
        """L G L' for these rows of L, or only its diagonal."""

    def steps(self) -> tuple[list[Fraction], list[list[Fraction]]]:
        """The kept columns' pivots, and each response's sequential sums of squares."""


class LinearFunctions(Struct, frozen=True, eq=False):
    """Linear functions of the coefficients: a row of `matrix / denominator` for each."""

    matrix: IntegerMatrix
    denominator: int = 1

    @classmethod
    def picking(cls, columns: Sequence[int], width: int) -> LinearFunctions:
        """The functions that pick out these of `width` coefficients."""
        return cls(np.equal.outer(columns, range(width)).astype(np.int64))

    def __len__(self) -> int:
        return len(self.matrix)

    def __getitem__(self, rows: slice) -> LinearFunctions:
        return LinearFunctions(self.matrix[rows], self.denominator)

    def combined(self, rows: Sequence[Sequence[Fraction]]) -> LinearFunctions:
        flat = Ratios.of([value for row in rows for value in row])
        matrix = integers.matmul(flat.numerators.reshape(len(rows), -1), self.matrix)
        return LinearFunctions(matrix, self.denominator * flat.denominator)

    def differences(self, pairs: IndexMatrix) -> LinearFunctions:
        first, second = pairs.T
        return LinearFunctions(
            integers.add(self.matrix[first], -self.matrix[second]), self.denominator
        )


class Solution(Struct, frozen=True, dict=True):
    """One response's fit. Each mapping has an entry for every column that was kept."""

    fit: NormalEquations
    index: int

    @cached_property
    def coefficients(self) -> dict[int, Fraction]:
        fit, solved = self.fit, self.fit._coefficients
        numerators, powers = solved.numerators[:, self.index].tolist(), fit.sums.powers
        power = self._power
        return {c: solved.value(numerators[c], power - powers[c]) for c in fit.kept}

    @cached_property
    def sequential_ss(self) -> dict[int, Fraction]:
        fit = self.fit
        sums = zip(fit.kept, fit._steps[1][self.index], strict=True)
        return {c: _shifted(ss, 2 * self._power + fit.sums.weight_power) for c, ss in sums}

    @property
    def residual_ss(self) -> Fraction:
        return self.fit.residual_ss[self.index]

    def estimates(self, functions: LinearFunctions) -> Quotients:
        rows, unit = self.fit.in_solver_units(functions)
        solved = self.fit._coefficients
        numerators = integers.matmul(rows, solved.numerators[:, [self.index]])[:, 0].astype(object)
        error = solved.error and solved.error * DIFFERENCE * rows.shape[1] * max(
            1, integers.largest(rows)
        )
        return Quotients(numerators, solved.denominator, error, unit * power_of_ten(self._power))

    def trusted(self, fitted: Ratios) -> Ratios:
        """Fitted values made from the coefficients, less any digits that are not sure."""
        if self.fit.is_exact:
            return fitted
        return fitted.on_grid(10 ** max(0, _FITTED_PLACES - self._power))

    @property
    def _power(self) -> int:
        return self.fit.sums.powers[self.fit.predictors + self.index]


class NormalEquations:
    """Each column after the first `predictors` is fitted to those, taken in order."""

    def __init__(self, sums: CrossProducts, predictors: int, exact: bool = False) -> None:
        self.sums = sums
        self.predictors = predictors
        self._square_powers = [2 * power + sums.weight_power for power in sums.powers[predictors:]]
        self._solver: Solver
        if _elimination_work(sums.matrix, predictors) <= QUICK_ELIMINATION:
            self._solver = ExactSolver(sums.matrix, predictors)
        elif exact:
            self._solver = self._last_resort()
        else:
            try:
                self._solver = WideSolver(sums.matrix, predictors)
            except OutOfReachError:
                self._solver = self._last_resort()
        self.kept = self._solver.kept

    def _last_resort(self) -> Solver:
        refuse_long_elimination(self.sums, self.predictors)
        return ExactSolver(self.sums.matrix, self.predictors)

    def _ask(self, question: Callable[[Solver], T]) -> T:
        try:
            return question(self._solver)
        except OutOfReachError:
            self._solver = self._last_resort()
            return question(self._solver)

    @property
    def is_exact(self) -> bool:
        return isinstance(self._solver, ExactSolver)

    @property
    def response_count(self) -> int:
        return len(self.sums.powers) - self.predictors

    @cached_property
    def residual_ss(self) -> list[Fraction]:
        """The residual sum of squares of each response."""
        left = self._ask(lambda solver: solver.residuals())
        return list(map(left.value, left.numerators.tolist(), self._square_powers))

    def extra_ss(self, columns: range) -> list[Fraction]:
        """For each response, what some neighbouring predictors explain beyond all the others."""
        if isinstance(self._solver, ExactSolver) and (extra := self._solver.extra_squares(columns)):
            return list(map(scaled, extra[0], self._square_powers, repeat(extra[1])))
        others = [*range(columns.start), *range(columns.stop, len(self.sums.powers))]
        smaller = NormalEquations(self.sums.select(others), self.predictors - len(columns))
        return list(map(sub, smaller.residual_ss, self.residual_ss))

    @cached_property
    def pivots(self) -> dict[int, Fraction]:
        """Each kept column's sum of squares after orthogonalising it to those before."""
        powers, pairs = self.sums.powers, zip(self.kept, self._steps[0], strict=True)
        return {c: _shifted(pivot, 2 * powers[c] + self.sums.weight_power) for c, pivot in pairs}

    @property
    def null(self) -> IntegerMatrix:
        """A column for each dependency, with predictors in units of their last decimal place."""
        return self._solver.null

    @cached_property
    def dependencies(self) -> dict[int, dict[int, Fraction]]:
        """Each column left out, as an exact combination of kept columns before it."""
        powers, combinations = self.sums.powers, {}
        for vector in self.null.T:
            *earlier, column = np.flatnonzero(vector).tolist()
            combinations[column] = {
                c: _shifted(
                    Fraction(-int(vector[c]), int(vector[column])), powers[column] - powers[c]
                )
                for c in earlier
            }
        return combinations

    def inverse(self, i: int, j: int) -> Fraction:
        """An entry of the inverse cross-product matrix of the kept columns."""
        inverse, index = (self._diagonal, (i,)) if i == j else (self._inverse, (i, j))
        power = -self.sums.powers[i] - self.sums.powers[j] - self.sums.weight_power
        return _shifted(inverse.value(inverse.numerators[index]), power)

    def trusted_proportion(self, proportion: Fraction) -> Fraction:
        """A number from 0 to 1 made from the inverse, less any digits that are not sure."""
        return proportion if self.is_exact else proportions.trusted(proportion)

    def on_null_space(self, functions: LinearFunctions) -> IntegerMatrix:
        """L times the null vectors. A row is all zero exactly when its function is estimable."""
        return integers.matmul(self.in_solver_units(functions)[0], self.null)

    def covariances(self, functions: LinearFunctions, diagonal: bool = False) -> Quotients:
        """The covariances of estimable functions, as multiples of the error variance."""
        rows, unit = self.in_solver_units(functions)
        quadratic_forms = self._ask(lambda solver: solver.forms(rows, diagonal))
        return quadratic_forms.times(unit * unit * power_of_ten(-self.sums.weight_power))

    def restricted(self, functions: LinearFunctions) -> NormalEquations:
        """The fit when these estimable functions are held at zero."""
        free = null_space(self.in_solver_units(functions)[0])
        responses = np.eye(self.response_count, dtype=np.int64)
        return NormalEquations(self.sums.combined(block_diagonal([free, responses])), free.shape[1])

    def in_solver_units(self, functions: LinearFunctions) -> tuple[IntegerMatrix, Fraction]:
        powers = self.sums.powers[: self.predictors]
        top, rows = max(powers, default=0), functions.matrix
        if len(set(powers)) > 1:
            rows = integers.multiply(
                rows, integers.array([10 ** (top - power) for power in powers])
            )
        return rows, power_of_ten(-top) / functions.denominator

    @cached_property
    def _coefficients(self) -> Quotients:
        return self._ask(lambda solver: solver.coefficients())

    @cached_property
    def _steps(self) -> tuple[list[Fraction], list[list[Fraction]]]:
        return self._ask(lambda solver: solver.steps())

    @cached_property
    def _diagonal(self) -> Quotients:
        return self._ask(lambda solver: solver.inverse(True))

    @cached_property
    def _inverse(self) -> Quotients:
        if self.predictors**2 > limits.INVERSE_ENTRIES:
            raise InputError(
                f"this needs the whole inverse of a matrix of {self.predictors} columns, which has "
                f"over {limits.INVERSE_ENTRIES} entries",
                "Ask for fewer tables, or use fewer terms or levels.",
            )
        return self._ask(lambda solver: solver.inverse(False))


def null_space(rows: IntegerMatrix) -> IntegerMatrix:
    """Columns of whole numbers that span all that is orthogonal to the rows.

    Each ends at a place of its own, where all the others are zero.
    """
    size = rows.shape[1]
    return NormalEquations(CrossProducts(integers.matmul(rows.T, rows), (0,) * size), size).null


def block_diagonal(blocks: Sequence[IntegerMatrix]) -> IntegerMatrix:
    shape = sum(len(block) for block in blocks), sum(block.shape[1] for block in blocks)
    matrix = np.zeros(shape, object if any(b.dtype == object for b in blocks) else np.int64)
    row = column = 0
    for block in blocks:
        matrix[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return matrix


def _shifted(value: Fraction, power: int) -> Fraction:
    return scaled(value.numerator, power, value.denominator) if power else value


def refuse_long_elimination(sums: CrossProducts, predictors: int) -> None:
    if _elimination_work(sums.matrix, predictors) > limits.ELIMINATION_WORK:
        raise InputError(
            f"a model of {predictors} columns with numbers like these would take too "
            "long to solve to the last digit",
            "Use fewer terms or levels, lower powers or fewer digits, and measure covariates "
            "from a value near their means.",
        )


def _elimination_work(matrix: IntegerMatrix, predictors: int) -> int:
    """About how many operations on short integers it takes. Entries grow with every pivot."""
    words = sum(map(int.bit_length, matrix.diagonal()[:predictors].tolist())) // 30
    return predictors**2 * (predictors + 3 * (len(matrix) - predictors)) * (200 + words**2) // 400
