"""The analysis of variance, and the other sums of squares, from the totals."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product
from math import prod

import numpy as np
from msgspec import Struct

from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.centres import refuse_centre_points
from batchstat.jobs.novan.complete import complete_totals
from batchstat.jobs.novan.design import (
    TRENDS,
    AxisTerm,
    FactorialDesign,
    counts_by_order,
    design_of,
)
from batchstat.jobs.novan.fraction import fraction_totals
from batchstat.jobs.novan.interactions import with_interactions
from batchstat.jobs.novan.missing import estimates, filled
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.jobs.novan.totals import Cell, CellTotals
from batchstat.numerics.arrays import Integers
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import Root
from batchstat.numerics.precision.settle import Quotients
from batchstat.numerics.sums.tensor import (
    centred,
    norm_products,
    squares_by_order,
    summed,
    transform,
)
from batchstat.stats.inference.means import EstimatedMeans, MarginalMeans
from batchstat.stats.inference.reference_grid import Margin
from batchstat.stats.models.covariance import Covariance, RowPairs, ScaledCovariance
from batchstat.stats.models.fit import Fit, SumOfSquares
from batchstat.stats.models.variables import refuse_classes
from batchstat.tape.blocks import Block


class Factorial(Struct, frozen=True, dict=True):
    """One response, with its missing values filled in."""

    response: str
    design: FactorialDesign
    totals: CellTotals
    estimates: dict[Cell, Fraction]

    @property
    def lost(self) -> int:
        return sum(self.totals.missing.values())

    def means(self, term: AxisTerm) -> EstimatedMeans:
        """In level order, with the last axis fastest."""
        margin = Margin.crossing([self.design.axes[index].factor for index in term])
        return MarginalMeans(margin, lambda _: term).of(self.fit)

    @property
    def fit(self) -> Fit[AxisTerm]:
        return _BalancedFit(self)

    @cached_property
    def mean(self) -> Fraction:
        return _BalancedFit(self).estimate(()).fractions()[0]

    @cached_property
    def total_ss(self) -> Fraction:
        return self.totals.squares - self.totals.points * self.mean**2

    @property
    def total_df(self) -> int:
        return self.totals.points - 1 - self.lost

    @cached_property
    def lines(self) -> list[tuple[AxisTerm, str, SumOfSquares]]:
        return [(term, *line) for term in self.design.terms for line in self._lines(term)]

    @cached_property
    def residual(self) -> SumOfSquares:
        total = SumOfSquares(self.total_df, self.total_ss)
        return reduce(SumOfSquares.less, (line for *_, line in self.lines), total)

    @property
    def has_residuals(self) -> bool:
        """Trends above the cubic are in the residual, which whole margins would not show."""
        return not any(axis.is_cut_short for axis in self.design.axes)

    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        """The terms are orthogonal, so a fitted value is the mean plus the effect of each."""
        design, totals = self.design, self.totals
        codes = [axis.factor.codes(block) for axis in design.axes]
        fitted = np.full(len(block), totals.margins[()].item(), object)
        for term in design.terms:
            effects = reduce(centred, range(len(term)), totals.margins[term])
            fitted += effects[tuple(codes[axis] for axis in term)].astype(object)
        unit = totals.unit / totals.points
        return block[self.response].numbers, Ratios(fitted * unit.numerator, unit.denominator)

    def _weight(self, table: Integers) -> Fraction:
        """Turns the squares of a table's totals into a sum of squares of the response."""
        return self.totals.unit**2 * table.size / self.totals.points

    def _lines(self, term: AxisTerm) -> Iterator[tuple[str, SumOfSquares]]:
        """One line for each choice of trends. A qualitative axis is only centred, not split."""
        axes, table = [self.design.axes[index] for index in term], self.totals.margins[term]
        classes = tuple(i for i, axis in enumerate(axes) if not axis.is_quantitative)
        weight = self._weight(table) / prod(len(axes[i]) ** 2 for i in classes)
        if len(classes) < len(axes):
            trends = [axis.trends.matrix[1:] if axis.is_quantitative else None for axis in axes]
            table = transform(table, trends)
        for i in classes:
            table = centred(table, i)
        squares = summed(integers.multiply(table, table), classes).ravel().tolist()
        df = prod(len(axes[i]) - 1 for i in classes)
        parts = [
            [(f"{axis.name}[{t}]", n) for t, n in zip(TRENDS, axis.trends.norms[1:], strict=False)]
            if axis.is_quantitative
            else [(axis.name, 1)]
            for axis in axes
        ]
        for choice, square in zip(product(*parts), squares, strict=True):
            names, norms = zip(*choice, strict=True)
            yield ":".join(names), SumOfSquares(df, weight * square / prod(norms))

    def by_order(self, cells: Integers) -> list[tuple[int, Fraction]]:
        """The degrees of freedom and sum of squares of the components of 1, 2 ... axes."""
        counts = counts_by_order([levels - 1 for levels in cells.shape])
        squares = squares_by_order(cells, range(cells.ndim))
        return [(n, ss * self._weight(cells)) for n, ss in zip(counts, squares, strict=True)][1:]

    def components(self, term: AxisTerm, table: Integers) -> Iterator[tuple[Cell, Root]]:
        """Each index vector but the constant's, with its coefficient on the orthonormal vector."""
        tensors = [self.design.axes[position].tensor for position in term]
        contrasts = transform(table, [tensor.matrix for tensor in tensors]).ravel().tolist()
        numerator, denominator = self._weight(table).as_integer_ratio()
        ranges = [range(len(axis) if i in term else 1) for i, axis in enumerate(self.design.axes)]
        norms = norm_products(tensors).tolist()
        for index, contrast, norm in zip(product(*ranges), contrasts, norms, strict=True):
            if any(index):
                square = Fraction(contrast**2 * numerator, norm * denominator)
                yield index, Root(square, contrast < 0)


class _BalancedFit(Fit[AxisTerm]):
    """The means of a term's cells are plain ones, independent and equally precise."""

    def __init__(self, factorial: Factorial) -> None:
        self.name, self._factorial, self._totals = factorial.response, factorial, factorial.totals

    def estimate(self, functions: AxisTerm) -> Quotients:
        margin = self._totals.margins[functions]
        return Quotients(margin.ravel(), self._totals.points, unit=self._totals.unit * margin.size)

    def covariance(self, functions: AxisTerm) -> Covariance:
        # Missing values make the levels unequal, and leave standard errors to LSQRS.
        error = SumOfSquares() if self._factorial.lost else self._factorial.residual
        count = self._totals.margins[functions].size
        return ScaledCovariance(_Independent(count, Fraction(count, self._totals.points)), error)


class _Independent(Struct, frozen=True):
    count: int
    multiplier: Fraction

    def diagonal(self) -> list[Fraction]:
        return [self.multiplier] * self.count

    def of_differences(self, pairs: RowPairs) -> Quotients:
        return Quotients(np.full(len(pairs), 2), 1, unit=self.multiplier)


def analyse(problem: NovanProblem, table: DataTable) -> tuple[DataTable, list[Factorial]]:
    """The rows that are used, and each response's analysis."""
    quantitative = [name for name in problem.factors if name in problem.quantitative]
    refuse_classes(table, map(Variable, problem.responses))
    names = [*problem.factors, *([problem.replicate] if problem.replicate else [])]
    table = table.complete(names)
    for name in problem.responses:
        table.require_numbers(name)
    table = table.as_numbers(quantitative)
    for name in names:
        table.require_levels(name)
    design, factorials = design_of(problem, table), []
    refuse_centre_points(design, table, problem.responses)
    if problem.interactions or problem.order > 1:
        design = with_interactions(problem, design, table)
    for response in problem.responses:
        table.complete([response])  # a response with no values at all is an error
        totals = (fraction_totals if problem.fraction else complete_totals)(design, table, response)
        values = estimates(design, totals) if totals.missing else {}
        factorials.append(
            Factorial(response, design, filled(totals, values) if values else totals, values)
        )
    return table, factorials
