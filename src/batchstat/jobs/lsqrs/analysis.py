"""The fitted model, which all of LSQRS's tables draw on."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, partial

from msgspec import Struct

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Term, Variable, term_name
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.design import Design, design_for
from batchstat.jobs.common.variables import values_of
from batchstat.jobs.lsqrs.coding import CONSTANT, Coding, coding_for
from batchstat.jobs.lsqrs.grid import Grid
from batchstat.jobs.lsqrs.problem import Problem
from batchstat.jobs.lsqrs.squares import Line, Squares, refuse_long_work
from batchstat.numerics.decimals import Decimals, Ratios
from batchstat.numerics.exact import scaled, significant
from batchstat.numerics.linear import Functions, Solution
from batchstat.numerics.products import CrossProducts, Stripe, cross_products
from batchstat.tape.blocks import Block

_MEAN_DIGITS = 60


class Model(Struct, frozen=True, dict=True):
    problem: Problem
    design: Design
    table: DataTable
    sums: CrossProducts
    coding: Coding

    @cached_property
    def squares(self) -> Squares:
        """Solved when first needed, so that a request that is too large is refused at once."""
        return Squares(self.coding, self.sums, self.table.rows)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.design, self.table)

    @cached_property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(v.column for t in self.design.terms for v in t.quantities))

    @cached_property
    def moments(self) -> dict[Variable, tuple[Fraction, Fraction]]:
        """The plain mean of each response and covariate, and its sum of squares about that."""
        design = self.design
        variables = list(
            dict.fromkeys([*design.formula.responses, *map(Variable, self.covariates)])
        )
        sums, first = self.sums, design.width
        if self.covariates or design.weight:
            sums, first = self.table.gather(partial(_plain_sums, variables)), 1
        return {v: _moments(sums, column) for column, v in enumerate(variables, first)}

    def held_at(self, variable: Variable) -> Fraction:
        """The value that a covariate, or its function or power, has in least-squares means."""
        value = self.moments[Variable(variable.column)][0]
        if variable.function:
            mean = Decimals.of([significant(value, _MEAN_DIGITS)])
            (value,) = mean.apply(variable.function).fractions()
        return value**variable.power

    def place_of(self, term: Term) -> int | None:
        wanted = set(term)
        return next((i for i, t in enumerate(self.design.terms) if set(t.term) == wanted), None)

    def name_of(self, place: int) -> str:
        return "the constant" if place == CONSTANT else term_name(self.design.terms[place].term)

    def classes_of(self, term: Term) -> list[str]:
        for variable in term:
            if variable.column not in self.design.factors:
                raise InputError(
                    f"{variable} is a covariate, but a class is due here",
                    f"If its values are levels, add CLASS {variable.column}.",
                    variable.place,
                )
        return [variable.column for variable in term]

    def responses(self) -> list[Response]:
        return [Response(self, index) for index in range(len(self.design.formula.responses))]


class Response(Struct, frozen=True, dict=True):
    model: Model
    index: int

    @cached_property
    def name(self) -> str:
        return str(self.model.design.formula.responses[self.index])

    @cached_property
    def solution(self) -> Solution:
        return Solution(self.model.squares.fit, self.index)

    @cached_property
    def mean_and_total(self) -> tuple[Fraction, Fraction]:
        """The weighted mean, and the sum of squares about it, or about 0 with no constant."""
        sums, column = self.model.sums, self.model.design.width + self.index
        mean, about_mean = _moments(sums, column)
        return mean, about_mean if self.model.design.formula.constant else sums[column, column]

    def mean_square(self, line: Line) -> Fraction | None:
        return line.ss[self.index] / line.df if line.df else None

    @cached_property
    def _effects(self) -> dict[int, Fraction]:
        cells = Functions(self.model.coding.matrix)
        return dict(enumerate(self.solution.estimates(cells).fractions()))

    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        design = self.model.design
        observed = values_of(design.formula.responses[self.index], block)
        return observed, self.solution.trusted(design.predict(block, self._effects))


def analyse(problem: Problem, table: DataTable) -> Model:
    design, table = design_for(problem.formula, problem.weight, table)
    coding = coding_for(design)
    refuse_long_work(coding, problem.types)
    return Model(problem, design, table, table.gather(design.sums), coding)


def _plain_sums(variables: list[Variable], block: Block) -> CrossProducts:
    return cross_products([Stripe(), *(Stripe(values_of(v, block)) for v in variables)], len(block))


def _moments(sums: CrossProducts, column: int) -> tuple[Fraction, Fraction]:
    """The mean of a column, and its sum of squares about that."""
    entry, power = sums.matrix.item, sums.powers[column]
    count, total = entry(0, 0), entry(0, column)
    spread = entry(column, column) * count - total * total
    return scaled(total, power, count), scaled(spread, 2 * power + sums.weight_power, count)
