"""The regression, and each statistic as a short function of it."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import product
from operator import mul

from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.mlreg.problem import MlregProblem
from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.lazy import LazyBlock, LazyColumn
from batchstat.numerics.linear.forms import QuadraticForm
from batchstat.numerics.linear.normal_equations import NormalEquations
from batchstat.numerics.precision import proportions
from batchstat.numerics.precision.balls import Balls
from batchstat.reporting.tables.shared import CONSTANT
from batchstat.stats.models.coding import coding_for
from batchstat.stats.models.design import design_for
from batchstat.stats.models.linear_model import LinearModel
from batchstat.stats.models.variables import refuse_classes
from batchstat.tape.blocks import Block


class Regression(LinearModel):
    """Columns are numbered as parameters. `columns` has their numbers in the design."""

    def __init__(self, problem: MlregProblem, table: DataTable) -> None:
        for factor in problem.surface.factors if problem.surface else ():
            refuse_classes(table, [factor])
            table, census = table.as_quantities([factor.column]), table.census[factor.column]
            if census.sign or census.is_figures:
                table = table.as_numbers([factor.column])
            if table.is_class(factor.column):
                text = f"{factor} holds words, but a factor of SURFACE must be a quantity"
                raise InputError(text, "Put a class in MODEL, and not in SURFACE.", factor.place)
        design, table = design_for(problem.formula, problem.weight, table)
        super().__init__(design, table, coding_for(design, "treatment"))
        self._has_surface = problem.surface is not None
        self.columns, sums = self.coding.selection or [], self.sums
        self.names = [name for name, _ in self.coding.names(design, CONSTANT)]
        self.has_constant = problem.formula.constant or (  # as column 0
            problem.punched_constant and sums[0, 1] != 0 and not sums.sum_of_squares(1)
        )

    @cached_property
    def equations(self) -> NormalEquations:
        """The normal equations. A surface's are exact, to tell a ridge from a near one."""
        sums = self.coding.applied_to(self.sums)
        return NormalEquations(sums, self.coding.width, exact=self._has_surface)

    @property
    def predictors(self) -> list[int]:
        """The kept columns other than the constant."""
        return self.equations.kept[self.has_constant :]

    def columns_before(self, term: int) -> list[int]:
        """The design's columns that have coefficients, after the constant and before this term."""
        return [c for c in self.columns[1:] if c < self.design.terms[term].columns.start]

    def inflation(self, column: int) -> Fraction | None:
        if self.has_constant and column == 0:
            return None
        ss = self.sums.sum_of_squares(self.columns[column], self.has_constant)
        return self.equations.inverse(column, column) * ss

    @cached_property
    def bits_lost(self) -> int | None:
        """Half the binary logarithm of the summed shrinkage in orthogonalising, rounded."""
        equations = self.equations
        shrinkage = sum(equations.sums[c, c] / equations.pivots[c] for c in equations.kept[1:])
        return int(shrinkage).bit_length() // 2 if shrinkage else None

    @cached_property
    def leverages(self) -> LazyColumn[Fraction]:
        equations, kept, columns = self.equations, self.equations.kept, self.columns
        inverse = {columns[i]: {columns[j]: equations.inverse(i, j) for j in kept} for i in kept}
        form = QuadraticForm(inverse, self.design.width)
        return LazyColumn(self._leverages_in(block, form) for block in self.table.blocks())

    def _leverages_in(self, block: Block, form: QuadraticForm) -> LazyBlock[Fraction]:
        equations, weights = self.equations, self.design.weights(block)
        forms = form.of(self.design.column_groups(block), len(block))

        def exact(rows: Indices) -> list[Fraction]:
            leverages = forms[rows].fractions()
            if weights is not None:
                leverages = list(map(mul, weights[rows].fractions(), leverages))
            return list(map(equations.trusted_proportion, leverages))

        def enclose() -> Balls:
            leverages = forms.balls() if weights is None else forms.balls() * weights.balls()
            return leverages if equations.is_exact else proportions.trusted_balls(leverages)

        return LazyBlock(len(block), exact, enclose)

    def empty_cells(self) -> Iterator[str]:
        """The columns that a crossing calls for, but that have no rows."""
        for index, term in enumerate(self.design.terms):
            if len(self.coding.effects[index].baselines) == len(term.factors):
                present = set(term.levels())
                every = product(*(range(len(factor)) for factor in term.factors))
                yield from (term.column_name(levels) for levels in every if levels not in present)
