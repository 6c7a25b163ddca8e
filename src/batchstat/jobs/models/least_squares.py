"""The fixed-effects model y = Xb + e, fitted by least squares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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
from batchstat.numerics.integers import Array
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
        self._blocks: dict[int, Quotients] = {}  # squares along the diagonal, by their first rows
        self._diagonal: list[Fraction] = []
        self._differences: dict[bytes, Quotients] = {}

    def diagonal(self) -> list[Fraction]:
        if not self._diagonal:
            parts = [
                own.with_numerators(own.numerators.diagonal()) for own in self._blocks.values()
            ]
            for part in parts or [self._forms(self._functions, True)]:
                distinct, codes = part.distinct
                self._diagonal += map(distinct.fractions().__getitem__, codes.tolist())
        return self._diagonal

    def of_differences(self, pairs: Pairs) -> Quotients:
        ends = np.asarray(pairs, np.intp).reshape(-1, 2)
        if (key := ends.tobytes()) not in self._differences:
            self._differences[key] = self._of_differences(ends)
        return self._differences[key]

    def _of_differences(self, pairs: Array) -> Quotients:
        if not len(pairs):
            return Quotients(np.zeros(0, np.int64), 1)
        if len(pairs) < len(self._functions):  # as with a control
            return self._forms(self._functions.differences(pairs), True)
        self._work_out_blocks(pairs)
        parts, places = [], []
        for start, block in self._blocks.items():
            own = block.numerators
            (within,) = ((pairs[:, 0] >= start) & (pairs[:, 0] < start + len(own))).nonzero()
            i, j = (pairs[within] - start).T
            parts.append(block.with_numerators(own[i, i] + own[j, j] - 2 * own[i, j]))
            places.append(within)
        found = Quotients.joined(parts)
        return found.with_numerators(found.numerators[np.concatenate(places).argsort()])

    def _work_out_blocks(self, pairs: Array) -> None:
        """They are cut where no pair reaches across."""
        count, start, known = len(self._functions), 0, self._blocks
        reach, self._blocks = np.arange(count), {}
        np.maximum.at(reach, pairs.min(axis=1), pairs.max(axis=1))
        for stop in (np.flatnonzero(np.maximum.accumulate(reach) == np.arange(count)) + 1).tolist():
            if stop - start >= _ROWS_AT_ONCE or stop == count:
                block = known.get(start)
                if block is None or len(block.numerators) != stop - start:
                    block = self._forms(self._functions[start:stop], False)
                self._blocks[start], start = block, stop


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
        self.known_leverages: dict[int, Fraction] = {}  # by row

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
