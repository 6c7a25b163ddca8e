"""The regression, and each statistic as a short function of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from msgspec import Struct

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.design import Design, design_for
from batchstat.jobs.common.variables import values_of
from batchstat.jobs.mlreg.coding import Coding, code
from batchstat.jobs.mlreg.problem import Problem
from batchstat.numerics.decimals import Decimals, Ratios
from batchstat.numerics.exact import Root
from batchstat.numerics.linear import Fit, Solution, least_squares
from batchstat.numerics.products import CrossProducts, quadratic_form
from batchstat.tape.blocks import Block


class Regression(Struct, frozen=True, dict=True):
    """Columns are numbered by their place in the coding, except in `sums`."""

    design: Design
    table: DataTable
    coding: Coding
    sums: CrossProducts
    fit: Fit
    has_constant: bool  # as column 0

    @property
    def residual_df(self) -> int:
        return self.table.rows - len(self.fit.kept)

    @property
    def total_df(self) -> int:
        return self.table.rows - self.has_constant

    @property
    def predictors(self) -> list[int]:
        """The kept columns other than the constant."""
        return self.fit.kept[self.has_constant :]

    def mean(self, design_column: int) -> Fraction:
        return self.sums[0, design_column] / self.sums[0, 0]

    def spread(self, design_column: int) -> Fraction:
        """The sum of squares: about the mean if there is a constant, and about zero if not."""
        correction = self.mean(design_column) * self.sums[0, design_column] * self.has_constant
        return self.sums[design_column, design_column] - correction

    def inflation(self, column: int) -> Fraction | None:
        if self.has_constant and column == 0:
            return None
        return self.fit.inverse(column, column) * self.spread(self.coding.columns[column])

    @cached_property
    def bits_lost(self) -> int | None:
        """Half the binary logarithm of the summed shrinkage in orthogonalising, rounded."""
        places = self.coding.columns
        shrinkage = sum(
            self.sums[places[column], places[column]] / self.fit.pivots[column]
            for column in self.fit.kept[1:]
        )
        return int(shrinkage).bit_length() // 2 if shrinkage else None

    @cached_property
    def leverages(self) -> list[Fraction]:
        kept, places = self.fit.kept, self.coding.columns
        inverse = {places[i]: {places[j]: self.fit.inverse(i, j) for j in kept} for i in kept}
        leverages = []
        for block in self.table.blocks():
            leverages += quadratic_form(self.design.stripes(block), len(block), inverse).fractions()
        return [self.fit.trusted_share(w * h) for w, h in zip(self.weights, leverages, strict=True)]

    @cached_property
    def weights(self) -> list[Fraction]:
        if self.design.weight is None:
            return [Fraction(1)] * self.table.rows
        weight = self.design.weight
        return [w for block in self.table.blocks() for w in block[weight].numbers.fractions()]

    def responses(self) -> list[Response]:
        return [Response(self, index) for index in range(self.fit.response_count)]


class Response(Struct, frozen=True, dict=True):
    regression: Regression
    index: int

    @property
    def name(self) -> str:
        return str(self.regression.design.formula.responses[self.index])

    @cached_property
    def solution(self) -> Solution:
        return Solution(self.regression.fit, self.index)

    @property
    def mean(self) -> Fraction:
        return self.regression.mean(self.regression.design.width + self.index)

    @property
    def total_ss(self) -> Fraction:
        return self.regression.spread(self.regression.design.width + self.index)

    @property
    def variance(self) -> Fraction | None:
        df = self.regression.residual_df
        return self.solution.residual_ss / df if df else None

    @property
    def r_squared(self) -> Fraction | None:
        return 1 - self.solution.residual_ss / self.total_ss if self.total_ss else None

    @property
    def adjusted_r_squared(self) -> Fraction | None:
        if self.variance is None or not self.total_ss:
            return None
        return 1 - self.variance * self.regression.total_df / self.total_ss

    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        design, places = self.regression.design, self.regression.coding.columns
        coefficients = {places[c]: value for c, value in self.solution.coefficients.items()}
        observed = values_of(design.formula.responses[self.index], block)
        return observed, self.solution.trusted(design.predict(block, coefficients))

    def influence(
        self, residuals: Sequence[Fraction]
    ) -> Iterator[tuple[Fraction, Root | None, Fraction | None]]:
        """Each row's leverage, externally studentised residual and Cook's distance."""
        regression, variance = self.regression, self.variance
        rank, df = len(regression.fit.kept), regression.residual_df
        for leverage, weight, residual in zip(
            regression.leverages, regression.weights, residuals, strict=True
        ):
            if leverage == 1 or not variance or not rank:
                yield leverage, None, None
                continue
            own_ss = weight * residual**2 / (1 - leverage)
            others_ss = self.solution.residual_ss - own_ss
            student = Root(own_ss * (df - 1) / others_ss, residual < 0) if others_ss else None
            yield leverage, student, own_ss * leverage / (1 - leverage) / (rank * variance)


def analyse(problem: Problem, table: DataTable) -> Regression:
    design, table = design_for(problem.formula, problem.weight, table)
    sums, coding = table.gather(design.sums), code(design)
    responses = range(design.width, len(sums.powers))
    fit = least_squares(sums.select([*coding.columns, *responses]), len(coding.columns))
    has_constant = problem.formula.constant or (
        problem.punched_constant and sums[0, 1] != 0 and sums[0, 1] ** 2 == sums[0, 0] * sums[1, 1]
    )
    return Regression(design, table, coding, sums, fit, has_constant)
