"""The polynomials that are orthogonal over the data's x, and the fit of each degree."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate, repeat
from operator import mul

from msgspec import Struct

from batchstat.diagnostics import InputError, counted
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.curvln.problem import CurvlnProblem
from batchstat.numerics.columns.decimals import Decimals, Ratios, once_each
from batchstat.numerics.linear.forms import combine
from batchstat.numerics.linear.normal_equations import refuse_long_elimination
from batchstat.numerics.linear.sweep import Sweep
from batchstat.numerics.precision.exact import Root, power_of_ten
from batchstat.numerics.sums.products import ColumnGroup, CrossProducts, cross_products
from batchstat.stats.models.variables import usable_rows, values_of
from batchstat.tape.blocks import Block


class Polynomial(Struct, frozen=True):
    """Orthogonal to those of lower degree, and scaled so that its highest power has 1."""

    coefficients: list[Fraction]
    ss: Fraction
    # The diagonal of the inverse cross-product matrix of the powers up to this degree.
    variance_factors: list[Fraction]


class DegreeFit(Struct, frozen=True):
    degree: int
    component: Root  # the coefficient on the orthonormal polynomial of this degree
    coefficients: list[Fraction]
    residual_ss: Fraction
    residual_df: int

    @property
    def ss(self) -> Fraction:
        return self.component.square

    @property
    def variance(self) -> Fraction | None:
        return self.residual_ss / self.residual_df if self.residual_df else None


class Curve(Struct, frozen=True):
    x: Variable
    y: Variable
    mean: Fraction
    squares: Fraction  # about zero
    fits: list[DegreeFit]

    @property
    def total_ss(self) -> Fraction:
        return self.fits[0].residual_ss

    def predict(self, block: Block, scale: int = 0) -> tuple[Decimals, Ratios]:
        """The observed and the fitted values, in units of 10**scale."""
        coefficients = [value / power_of_ten(scale) for value in self.fits[-1].coefficients]
        observed = values_of(self.y, block).times_ten_to(-scale)
        return observed, _evaluate(coefficients, self.x, block)

    def at(self, x: Fraction) -> Fraction:
        terms = enumerate(self.fits[-1].coefficients)
        return sum((coefficient * x**power for power, coefficient in terms), Fraction(0))


class Curves(Struct, frozen=True, dict=True):
    table: DataTable
    x: Variable
    polynomials: list[Polynomial]
    curves: list[Curve]

    @cached_property
    def polynomial_values(self) -> list[list[Root]]:
        """Each orthonormal polynomial at every row."""
        rows = self.table.whole()
        return [
            _normalised(_evaluate(p.coefficients, self.x, rows), p.ss) for p in self.polynomials
        ]


def _normalised(values: Ratios, ss: Fraction) -> list[Root]:
    above, below = ss.denominator, ss.numerator * values.denominator**2
    return once_each(
        lambda top: Root(Fraction(top * top * above, below), top < 0), values.numerators.tolist()
    )


def analyse(problem: CurvlnProblem, table: DataTable) -> Curves:
    table = usable_rows(table, problem.responses, [problem.x], weight=problem.weight)
    sums = table.gather(partial(_sums, problem))
    refuse_long_elimination(sums, problem.degree + 1)
    sweep = Sweep(sums)
    responses = range(problem.degree + 1, len(sums.powers))
    polynomials: list[Polynomial] = []
    fits: dict[int, list[DegreeFit]] = {response: [] for response in responses}
    for degree in range(problem.degree + 1):
        if sweep.is_dependent(degree):
            raise InputError(
                f"degree {problem.degree} needs {problem.degree + 1} different values of "
                f"{problem.x}, but the data have {degree} in {counted(table.rows, 'point')}",
                f"Ask for degree {degree - 1} at most, or add points.",
                problem.degree_place,
            )
        ss = sweep.residual(degree, degree)
        lower = [-sweep.coefficient(power, degree) for power in range(degree)]
        components = [Root.ratio(sweep.residual(degree, response), ss) for response in responses]
        sweep.sweep(degree)
        factors = [sweep.inverse(power, power) for power in sweep.swept]
        polynomials.append(Polynomial([*lower, Fraction(1)], ss, factors))
        for response, component in zip(responses, components, strict=True):
            coefficients = [sweep.coefficient(power, response) for power in sweep.swept]
            left = sweep.residual(response, response), table.rows - 1 - degree
            fits[response].append(DegreeFit(degree, component, coefficients, *left))
    curves = [
        Curve(problem.x, y, sums.mean(response), sums[response, response], fits[response])
        for y, response in zip(problem.responses, responses, strict=True)
    ]
    return Curves(table, problem.x, polynomials, curves)


def _powers(x: Variable, degree: int, block: Block) -> list[ColumnGroup]:
    return [ColumnGroup(), *map(ColumnGroup, accumulate(repeat(values_of(x, block), degree), mul))]


def _sums(problem: CurvlnProblem, block: Block) -> CrossProducts:
    responses = [ColumnGroup(values_of(y, block)) for y in problem.responses]
    weights = block[problem.weight].numbers if problem.weight else None
    return cross_products(
        _powers(problem.x, problem.degree, block) + responses, len(block), weights
    )


def _evaluate(coefficients: Sequence[Fraction], x: Variable, block: Block) -> Ratios:
    return combine(_powers(x, len(coefficients) - 1, block), len(block), coefficients)
