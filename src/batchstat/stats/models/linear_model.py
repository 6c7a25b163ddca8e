"""The fixed part Xb of a model: its sums, its rank, and which functions of b are estimable."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import IndexMatrix
from batchstat.numerics.linear.normal_equations import LinearFunctions, NormalEquations
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.settle import Quotients
from batchstat.numerics.sums.products import CrossProducts
from batchstat.stats.models.coding import Coding
from batchstat.stats.models.covariance import RowPairs
from batchstat.stats.models.design import Design
from batchstat.stats.models.f_tests import SumOfSquares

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
                block.with_numerators(block.numerators.diagonal())
                for block in self._blocks.values()
            ]
            for part in parts or [self._forms(self._functions, True)]:
                distinct, codes = part.distinct
                self._diagonal += map(distinct.fractions().__getitem__, codes.tolist())
        return self._diagonal

    def of_differences(self, pairs: RowPairs) -> Quotients:
        ends = np.asarray(pairs, np.intp).reshape(-1, 2)
        if (key := ends.tobytes()) not in self._differences:
            self._differences[key] = self._of_differences(ends)
        return self._differences[key]

    def _of_differences(self, pairs: IndexMatrix) -> Quotients:
        if not len(pairs):
            return Quotients(np.zeros(0, np.int64), 1)
        if len(pairs) < len(self._functions):  # as with a control
            return self._forms(self._functions.differences(pairs), True)
        self._work_out_blocks(pairs)
        parts, places = [], []
        for start, block in self._blocks.items():
            square = block.numerators
            (within,) = ((pairs[:, 0] >= start) & (pairs[:, 0] < start + len(square))).nonzero()
            i, j = (pairs[within] - start).T
            parts.append(block.with_numerators(square[i, i] + square[j, j] - 2 * square[i, j]))
            places.append(within)
        joined = Quotients.joined(parts)
        return joined.with_numerators(joined.numerators[np.concatenate(places).argsort()])

    def _work_out_blocks(self, pairs: IndexMatrix) -> None:
        """Makes squares along the diagonal of L A L', cut where no pair reaches across."""
        count, start, known = len(self._functions), 0, self._blocks
        reach, self._blocks = np.arange(count), {}
        np.maximum.at(reach, pairs.min(axis=1), pairs.max(axis=1))
        for stop in (np.flatnonzero(np.maximum.accumulate(reach) == np.arange(count)) + 1).tolist():
            if stop - start >= _ROWS_AT_ONCE or stop == count:
                block = known.get(start)
                if block is None or len(block.numerators) != stop - start:
                    block = self._forms(self._functions[start:stop], False)
                self._blocks[start], start = block, stop


class CodedFunctions(NamedTuple):
    """Rows of L on the design's columns, restated on the parameters."""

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
        self._asked: dict[LinearFunctions, CodedFunctions] = {}
        self.known_leverages: dict[int, Fraction] = {}  # by row
        self.known_pure_errors: dict[int, SumOfSquares] = {}  # by response

    @cached_property
    def equations(self) -> NormalEquations:
        """The normal equations, solved on first use so that too large a request fails at once."""
        return NormalEquations(self.coding.applied_to(self.sums), self.coding.width)

    def residuals(self, equations: NormalEquations) -> list[SumOfSquares]:
        """Each response's residual, from the equations of this model or of a smaller one."""
        df = self.table.rows - len(equations.kept)
        return [SumOfSquares(df, ss) for ss in equations.residual_ss]

    def asked(self, functions: LinearFunctions) -> CodedFunctions:
        if functions not in self._asked:
            on_columns, on_empty_cells = np.hsplit(functions.matrix, [self.design.width])
            coded = LinearFunctions(
                integers.matmul(on_columns, self.coding.matrix), functions.denominator
            )
            parts = np.hstack([on_empty_cells, self.equations.on_null_space(coded)])
            seen: dict[tuple[int, ...], int] = {(0,) * parts.shape[1]: 0}
            kinds = [seen.setdefault(tuple(row.tolist()), len(seen)) for row in parts]
            self._asked[functions] = CodedFunctions(
                coded, QuadraticForms(self.equations.covariances, coded), kinds
            )
        return self._asked[functions]

    def independent(self, functions: LinearFunctions) -> LinearFunctions:
        """The same hypothesis, without the rows that follow from earlier ones."""
        rows = functions.matrix
        products = CrossProducts(integers.matmul(rows, rows.T), (0,) * len(rows))
        return LinearFunctions(
            rows[NormalEquations(products, len(rows)).kept], functions.denominator
        )
