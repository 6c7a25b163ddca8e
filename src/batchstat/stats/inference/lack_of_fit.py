"""The residual, split into pure error and lack of fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from batchstat.diagnostics import Diagnostic, caution
from batchstat.numerics.precision.figures import figure
from batchstat.stats.models.fit import FormulaFit, JointTest, SumOfSquares
from batchstat.stats.models.pure_error import Settings, pure_errors, quick_pure_errors

_ALPHA = Fraction(1, 100)
_MOST_SETTINGS = 20_000  # with more, looking for repeats unasked would slow a long regression


class ResidualSplit(NamedTuple):
    """The residual's two parts: lack of fit, and pure error."""

    lack: SumOfSquares
    pure: SumOfSquares  # among rows that have the same settings

    @property
    def test(self) -> JointTest | None:
        return JointTest.of_squares(self.lack, self.pure) if self.lack.df and self.pure.df else None


def lack_of_fit(fit: FormulaFit) -> ResidualSplit:
    model = fit.model
    if fit.index not in model.known_pure_errors:
        responses, squares = [model.design.formula.responses[fit.index]], [fit.total(False).ss]
        (pure,) = pure_errors(model.table, Settings.of(model.design), responses, squares)
        model.known_pure_errors[fit.index] = pure
    pure = model.known_pure_errors[fit.index]
    return ResidualSplit(fit.residual.less(pure), pure)


def lack_of_fit_cautions(fits: Sequence[FormulaFit]) -> Iterator[Diagnostic]:
    """A caution for each fit whose lack of fit is significant at .01.

    BY groups share that level in proportion to their rows, or enough of them would always fail.
    """
    design, table = fits[0].model.design, fits[0].model.table
    if not design.terms or fits[0].residual.df < 2:
        return
    responses, squares = design.formula.responses, [fit.total(False).ss for fit in fits]
    errors = quick_pure_errors(table, Settings.of(design), responses, squares, _MOST_SETTINGS)
    for fit, response, pure in zip(fits, responses, errors, strict=False):
        census = table.census[response.column]
        share = Fraction(table.rows_read, census.numbers + census.words + census.missing)
        lack = fit.residual.less(pure)
        if f := _significant_f(lack, pure, min(_ALPHA * share, _ALPHA)):
            yield caution(
                f"the model misses {response} by more than its repeats vary: the F for lack of fit "
                f"is {figure(f, 4)} on {lack.df} and {pure.df} d.f.",
                "Add a square or an interaction, or transform the response. "
                "PRINT LACKOFFIT lists the test.",
                response.place,
                f"lack of fit of {response}",
            )


def _significant_f(lack: SumOfSquares, pure: SumOfSquares, alpha: Fraction) -> Fraction | None:
    # No F that is within 2 sqrt(2 / df) of 1 reaches .01, and this spares most of the p-values.
    if not (lack.df and pure.ss) or lack.ss * pure.df / pure.ss <= lack.df + isqrt(8 * lack.df):
        return None
    test = JointTest.of_squares(lack, pure)
    return test.f if test.p is not None and test.p <= alpha else None
