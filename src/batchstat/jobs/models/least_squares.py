"""The fixed-effects model y = Xb + e, fitted by least squares."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.variables import values_of
from batchstat.jobs.models.coding import Coding
from batchstat.jobs.models.design import Design
from batchstat.jobs.models.fit import (
    Covariance,
    FormulaFit,
    JointTest,
    Pairs,
    ScaledCovariance,
    SumOfSquares,
    Variance,
)
from batchstat.numerics import integers
from batchstat.numerics.decimals import Decimals, Ratios
from batchstat.numerics.linear import LinearFunctions, NormalEquations, Solution
from batchstat.numerics.products import CrossProducts
from batchstat.numerics.settle import Quotients
from batchstat.tape.blocks import Block

_ROWS_AT_ONCE = 128


class QuadraticForms:
    """Entries of L A L'. `forms` gives that for some rows of L, or only its diagonal."""

    def __init__(
        self, forms: Callable[[LinearFunctions, bool], Quotients], functions: LinearFunctions
    ) -> None:
        self._forms, self._functions = forms, functions
        self._blocks: dict[int, tuple[int, Quotients]] = {}  # for each row: its index in a block
        self._diagonal: list[Fraction] = []

    def diagonal(self) -> list[Fraction]:
        if not self._diagonal and len(self._blocks) == len(self._functions):
            self._diagonal = [
                block.value(block.numerators[i, i]) for i, block in self._blocks.values()
            ]
        self._diagonal = self._diagonal or self._forms(self._functions, True).fractions()
        return self._diagonal

    def of_differences(self, pairs: Pairs) -> Iterator[Fraction]:
        if 0 < len(pairs) < len(self._functions):  # as with a control
            yield from self._forms(self._functions.differences(pairs), True).fractions()
            return
        if pairs and not self._blocks:
            self._work_out_blocks(pairs)
        for first, second in pairs:
            (i, block), (j, _) = self._blocks[first], self._blocks[second]
            yield block.value(
                block.numerators[i, i] + block.numerators[j, j] - 2 * block.numerators[i, j]
            )

    def _work_out_blocks(self, pairs: Pairs) -> None:
        """Squares along the diagonal, cut where no pair reaches across."""
        ends, count = np.array(pairs), len(self._functions)
        reach = np.arange(count)
        np.maximum.at(reach, ends.min(axis=1), ends.max(axis=1))
        start = 0
        for stop in (np.flatnonzero(np.maximum.accumulate(reach) == np.arange(count)) + 1).tolist():
            if stop - start >= _ROWS_AT_ONCE or stop == count:
                block = self._forms(self._functions[start:stop], False)
                self._blocks |= {row: (row - start, block) for row in range(start, stop)}
                start = stop


class _Asked(NamedTuple):
    on_parameters: LinearFunctions
    multipliers: QuadraticForms
    kinds: list[int]  # 0 for a row that is estimable; one number for rows that fail in the same way


class LinearModel:
    """What the responses of one design share.

    A row of L has weights on the design's columns, and then on any cells that have no rows. It is
    estimable if it puts no weight on those, nor on a dependency among the columns.
    """

    def __init__(self, design: Design, table: DataTable, coding: Coding) -> None:
        self.design, self.table, self.coding = design, table, coding
        self.sums = table.gather(design.sums)
        self._asked: dict[LinearFunctions, _Asked] = {}

    @cached_property
    def equations(self) -> NormalEquations:
        """Solved when first needed, so that a request that is too large is refused at once."""
        return NormalEquations(self.coding.applied_to(self.sums), self.coding.width)

    def residuals(self, equations: NormalEquations) -> list[SumOfSquares]:
        """For each response, of this model or of a smaller one."""
        df = self.table.rows - len(equations.kept)
        return [SumOfSquares(df, ss) for ss in equations.residual_ss]

    def fits(self) -> list[LeastSquaresFit]:
        return [LeastSquaresFit(self, index) for index in range(len(self.design.formula.responses))]

    def asked(self, functions: LinearFunctions) -> _Asked:
        if functions not in self._asked:
            on_columns, on_empty_cells = np.hsplit(functions.matrix, [self.design.width])
            own = LinearFunctions(
                integers.matmul(on_columns, self.coding.matrix), functions.denominator
            )
            parts = np.hstack([on_empty_cells, self.equations.on_null_space(own)])
            seen: dict[tuple[int, ...], int] = {(0,) * parts.shape[1]: 0}
            kinds = [seen.setdefault(tuple(row.tolist()), len(seen)) for row in parts]
            self._asked[functions] = _Asked(
                own, QuadraticForms(self.equations.covariances, own), kinds
            )
        return self._asked[functions]

    def independent(self, functions: LinearFunctions) -> LinearFunctions:
        """The same hypothesis, without the rows that follow from earlier ones."""
        rows = functions.matrix
        products = CrossProducts(integers.matmul(rows, rows.T), (0,) * len(rows))
        return LinearFunctions(
            rows[NormalEquations(products, len(rows)).kept], functions.denominator
        )


class LeastSquaresFit(FormulaFit):
    def __init__(self, model: LinearModel, index: int) -> None:
        self.model, self.index = model, index
        self.name = str(model.design.formula.responses[index])

    @cached_property
    def solution(self) -> Solution:
        return Solution(self.model.equations, self.index)

    @cached_property
    def residual(self) -> SumOfSquares:
        df = self.model.table.rows - len(self.model.equations.kept)
        return SumOfSquares(df, self.solution.residual_ss)

    @property
    def mean(self) -> Fraction:
        return self.model.sums.mean(self.model.design.width + self.index)

    def total(self, has_constant: bool) -> SumOfSquares:
        """About the mean, or about zero."""
        ss = self.model.sums.sum_of_squares(self.model.design.width + self.index, has_constant)
        return SumOfSquares(self.model.table.rows - has_constant, ss)

    def estimate(self, functions: LinearFunctions) -> Quotients:
        return self.solution.estimates(self.model.asked(functions).on_parameters)

    def covariance(self, functions: LinearFunctions) -> Covariance:
        return ScaledCovariance(self.model.asked(functions).multipliers, self.residual)

    @property
    def coefficients(self) -> dict[int, Fraction]:
        """Of the parameters that are kept."""
        return self.solution.coefficients

    def covariance_of_parameters(self, functions: LinearFunctions) -> Covariance:
        multipliers = QuadraticForms(self.model.equations.covariances, functions)
        return ScaledCovariance(multipliers, self.residual)

    def observation_variance(self) -> Variance:
        return Variance(self.residual.ms, self.residual.df, Fraction(1))

    def estimable(self, functions: LinearFunctions) -> Sequence[bool]:
        return [not kind for kind in self.model.asked(functions).kinds]

    def comparable(self, functions: LinearFunctions) -> Sequence[int]:
        return self.model.asked(functions).kinds

    def joint_test(self, functions: LinearFunctions) -> JointTest | None:
        restricted = self.model.equations.restricted(self.model.asked(functions).on_parameters)
        left = self.model.residuals(restricted)[self.index]
        return JointTest(left.less(self.residual), self.residual)

    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        """The observed and the fitted values."""
        design = self.model.design
        observed = values_of(design.formula.responses[self.index], block)
        return observed, self.solution.trusted(design.predict(block, self._effects))

    @cached_property
    def _effects(self) -> dict[int, Fraction]:
        """By the design's columns."""
        coding = self.model.coding
        if coding.selection is not None:
            return {coding.selection[c]: value for c, value in self.solution.coefficients.items()}
        return dict(enumerate(self.solution.estimates(LinearFunctions(coding.matrix)).fractions()))
