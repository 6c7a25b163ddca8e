"""The variance of an estimate, from the residual or from the two errors of a split plot.

An error term stands for random effects of its cells, with a variance v. An estimate with weights
w on those cells has the variance m s + |w|^2 v, where m is its multiplier and s the residual
variance. The term's mean square estimates s + k v. So |w|^2 / k of the multiplier goes with that
mean square and the rest with the residual's, and the degrees of freedom are Satterthwaite's.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Term, term_name
from batchstat.jobs.lsqrs.analysis import Model, Response
from batchstat.jobs.lsqrs.means import Averages
from batchstat.numerics import wholes
from batchstat.numerics.distributions import Rational
from batchstat.numerics.settle import Quotients


class Strata:
    """The errors for the means of some classes."""

    def __init__(self, model: Model, classes: Sequence[str], error: Term) -> None:
        self._model, self.name = model, term_name(error)
        self._place = model.place_of(error) if error else None
        self.line = model.squares.residual
        self.is_split = False
        if self._place is not None:
            # Means of whole plots have the one error, as their F test has.
            self.is_split = not set(classes) <= model.grid.closure(model.classes_of(error))
            self.line = model.squares.line(3, self._place)
            if not self.line.df:
                mend = "Name the term whose cells are the plots, such as block:a."
                text = f"the error term {self.name} has no degrees of freedom"
                raise InputError(text, mend, error[0].place)

    def loads(self, averages: Averages) -> Quotients | None:
        """The cross-products of weights on the error term's cells, if two errors are needed."""
        if not self.is_split or self._place is None:
            return None
        weights = averages.on_term(self._place)
        return Quotients(wholes.matmul(weights, weights.T).astype(object), averages.denominator**2)

    def load(self, averages: Averages, row: int) -> Fraction | None:
        loads = self.loads(averages[[row]]) if self.is_split else None
        return None if loads is None else loads.value(loads.tops[0, 0])

    @cached_property
    def _share(self) -> Fraction:
        assert self._place is not None
        return self._model.squares.share(self._place)

    def of(self, response: Response) -> Errors:
        return Errors(self, response)

    def upper_part(self, multiplier: Fraction, load: Fraction) -> Fraction:
        return min(multiplier, load / self._share)


class Errors:
    def __init__(self, strata: Strata, response: Response) -> None:
        self._strata, self._lower_line = strata, response.model.squares.residual
        self._upper = response.mean_square(strata.line)
        self._lower = response.mean_square(self._lower_line)

    def variance(
        self, multiplier: Fraction, load: Fraction | None = None
    ) -> tuple[Fraction | None, Rational]:
        """The variance and its degrees of freedom."""
        upper, lower = self._upper, self._lower
        upper_df, lower_df = self._strata.line.df, self._lower_line.df
        part = multiplier if load is None else self._strata.upper_part(multiplier, load)
        if load is None or part == multiplier:
            return upper and upper * multiplier, upper_df
        if not part or upper is None or lower is None:
            return lower and lower * multiplier, lower_df
        upper, lower = upper * part, lower * (multiplier - part)
        spread = upper**2 / upper_df + lower**2 / lower_df
        return upper + lower, (upper + lower) ** 2 / spread if spread else lower_df
