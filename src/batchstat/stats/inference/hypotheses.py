"""F tests of linear equations Lb = c in the coefficients."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from batchstat.diagnostics import InputError, suggest
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision import integers
from batchstat.stats.inference.questions import Equation, LinearHypothesis, Word
from batchstat.stats.models.coding import CONSTANT_TERM, Coding
from batchstat.stats.models.covariance import matrix_of, wald_statistics
from batchstat.stats.models.design import Design
from batchstat.stats.models.fit import FormulaFit, JointTest, SumOfSquares
from batchstat.stats.models.points import functions_of


class TestedHypothesis(NamedTuple):
    label: str
    test: JointTest
    is_redundant: bool  # whether some of its equations follow from the rest


def test_hypotheses(
    hypotheses: Sequence[LinearHypothesis], fit: FormulaFit
) -> Iterator[TestedHypothesis]:
    coefficients = _Coefficients(fit.model.design, fit.model.coding)
    for hypothesis in hypotheses:
        equations = coefficients.independent(hypothesis.equations)
        functions = functions_of([coefficients.weights(equation) for equation in equations])
        for equation, is_estimable in zip(equations, fit.estimable(functions), strict=True):
            if not is_estimable:
                raise InputError(
                    f"the equation {equation.text} is not testable",
                    "It depends on an empty cell, or on effects that cannot be told apart. "
                    "Take it out, or take the dependent term out of MODEL.",
                    equation.place,
                )
        is_redundant = len(equations) < len(hypothesis.equations)
        yield TestedHypothesis(hypothesis.label, _test(fit, functions, equations), is_redundant)


class _Coefficients:
    """The coefficients that an equation may name: one for each column of the design."""

    def __init__(self, design: Design, coding: Coding) -> None:
        self._width, self._coding = design.width, coding
        self._columns = {"CONSTANT": 0} if CONSTANT_TERM in coding.effects else {}
        for term in design.terms:
            self._columns |= zip(map(term.column_name, term.levels()), term.columns, strict=True)

    def weights(self, equation: Equation) -> list[Fraction]:
        row = [Fraction(0)] * self._width
        for name, multiple in equation.multiples:
            row[self._column(name)] += multiple
        return row

    def independent(self, equations: Sequence[Equation]) -> list[Equation]:
        """The equations that do not follow from the ones before, by exact elimination."""
        kept, pivots = [], list[tuple[int, list[Fraction]]]()
        for equation in equations:
            function = functions_of([self.weights(equation)])
            (on_parameters,) = integers.matmul(function.matrix, self._coding.matrix).tolist()
            if not any(on_parameters):
                raise InputError(
                    f"the equation {equation.text} says nothing about the fitted coefficients",
                    "Name a coefficient that the listing has, and that does not cancel.",
                    equation.place,
                )
            row = [*map(Fraction, on_parameters), equation.value * function.denominator]
            for at, pivot in pivots:
                if times := row[at] / pivot[at]:
                    row = [entry - times * other for entry, other in zip(row, pivot, strict=True)]
            if any(row[:-1]):
                pivots.append((next(at for at, entry in enumerate(row) if entry), row))
                kept.append(equation)
            elif row[-1]:
                text = f"the equation {equation.text} contradicts those before it"
                raise InputError(text, "Test it in a HYPOTHESIS of its own.", equation.place)
        return kept

    def _column(self, word: Word) -> int:
        if word.text in self._columns:
            return self._columns[word.text]
        alike = [name for name in self._columns if _parts(name) == _parts(word.text)]
        if len(alike) == 1:
            return self._columns[alike[0]]
        levels = [n for n in self._columns if n.casefold().startswith(f"{word.text.casefold()}[")]
        hint = suggest(word.text, self._columns, "coefficients")
        if levels:
            hint = f"A class has one for each level, such as {levels[-1]}."
        raise InputError(f"the model has no coefficient {word.text}", hint, word.place)


def _parts(name: str) -> list[str]:
    return sorted(name.casefold().split(":"))


def _test(fit: FormulaFit, functions: LinearFunctions, equations: Sequence[Equation]) -> JointTest:
    """A fit tests Lb = 0. Its F is a multiple of Wald's statistic that does not depend on b, so
    the test of Lb = c is that F in the ratio of the two statistics."""
    test = fit.joint_test(functions)
    if test is None:
        raise InputError(
            "the errors of these equations are too poorly estimated for a joint F",
            "Give each a HYPOTHESIS of its own.",
            equations[0].place,
        )
    if not any(equation.value for equation in equations):
        return test
    estimates = fit.estimate(functions).fractions()
    departures = [b - equation.value for b, equation in zip(estimates, equations, strict=True)]
    if test.error is None:
        assert test.f is not None
        matrix, size = fit.covariance_matrix(functions), test.f * test.df
    else:
        assert test.ss is not None
        matrix, size = matrix_of(fit.covariance(functions), unscaled=True), test.ss
    at_zero, at_values = wald_statistics(matrix, [estimates, departures])
    size = at_values * size / at_zero if at_zero else at_values
    if test.error is None:
        return JointTest.of_ratio(test.df, size / test.df, test.error_df)
    return JointTest.of_squares(SumOfSquares(test.df, size), test.error, test.error_name)
