"""The fixed-effects model y = Xb + e, fitted by least squares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.linear.normal_equations import LinearFunctions, Solution
from batchstat.numerics.precision.settle import Quotients
from batchstat.stats.models.covariance import Covariance, ScaledCovariance
from batchstat.stats.models.fit import FormulaFit, JointTest, SumOfSquares
from batchstat.stats.models.linear_model import LinearModel, QuadraticForms
from batchstat.stats.models.points import leverages
from batchstat.stats.models.sums_of_squares import Squares
from batchstat.stats.models.variables import values_of
from batchstat.stats.models.variances import Variance
from batchstat.tape.blocks import Block


def least_squares_fits(model: LinearModel) -> list[LeastSquaresFit]:
    """A least-squares fit for each response."""
    squares, responses = Squares(model), model.design.formula.responses
    return [LeastSquaresFit(model, index, squares) for index in range(len(responses))]


class LeastSquaresFit(FormulaFit):
    has_squares = True
    uses_residual_df = True

    @cached_property
    def solution(self) -> Solution:
        return Solution(self.model.equations, self.index)

    @cached_property
    def residual(self) -> SumOfSquares:
        df = self.model.table.rows - len(self.model.equations.kept)
        return SumOfSquares(df, self.solution.residual_ss)

    @property
    def coefficients(self) -> dict[int, Fraction]:
        return self.solution.coefficients

    @property
    def sequential_squares(self) -> Mapping[int, Fraction]:
        return self.solution.sequential_ss

    def estimate_of_parameters(self, functions: LinearFunctions) -> Quotients:
        return self.solution.estimates(functions)

    def covariance(self, functions: LinearFunctions) -> Covariance:
        """The covariance of Lb, from multipliers that the responses share."""
        return ScaledCovariance(self.model.asked(functions).multipliers, self.residual)

    def covariance_of_parameters(self, functions: LinearFunctions) -> Covariance:
        multipliers = QuadraticForms(self.model.equations.covariances, functions)
        return ScaledCovariance(multipliers, self.residual)

    def coefficient_variance(self, column: int) -> Variance:
        ms, multiplier = self.residual.ms, self.model.equations.inverse(column, column)
        return Variance(ms and ms * multiplier, self.residual.df, multiplier)

    def joint_test(self, functions: LinearFunctions) -> JointTest | None:
        """The F test of Lb = 0. Least squares has no need to drop dependent rows first."""
        return self.test_of_parameters(self.model.asked(functions).on_parameters)

    def test_of_parameters(self, functions: LinearFunctions) -> JointTest | None:
        return JointTest.of_squares(self._explained_by(functions), self.residual)

    def _explained_by(self, functions: LinearFunctions) -> SumOfSquares:
        """What the residual gains if these functions of the parameters are held at 0."""
        model, index = self.model, self.index
        restricted = model.equations.restricted(functions)
        return model.residuals(restricted)[index].less(model.residuals(model.equations)[index])

    def _term_test(self, term: int, ss_type: int) -> JointTest | None:
        return JointTest.of_squares(self.squares.of_term(term, ss_type)[self.index], self.residual)

    def observation_variance(self, weight: Fraction = Fraction(1)) -> Variance:
        ms = self.residual.ms
        return Variance(ms and ms / weight, self.residual.df, 1 / weight)

    def leverages(self, block: Block, places: Indices) -> Sequence[Fraction]:
        return leverages(self.model, block, places)

    def predict(self, block: Block) -> tuple[Decimals, Ratios]:
        design = self.model.design
        observed = values_of(design.formula.responses[self.index], block)
        return observed, self.solution.trusted(design.predict(block, self._effects))

    @cached_property
    def _effects(self) -> dict[int, Fraction]:
        """The coefficient of each column of the design."""
        coding = self.model.coding
        if coding.selection is not None:
            return {coding.selection[c]: value for c, value in self.solution.coefficients.items()}
        return dict(enumerate(self.solution.estimates(LinearFunctions(coding.matrix)).fractions()))
