"""What a fit of one response must supply, for `jobs.inference` to do the rest.

A question is a set of linear functions L of the coefficients b. A fit of a model formula takes L as
rows of weights on the design's columns. One that owes its speed to balance need only know which
marginal means are meant.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Generic, NamedTuple, Protocol, TypeVar, cast

from batchstat.jobs.models.variances import PairVariances, ScaledVariances
from batchstat.jobs.models.variances import Variance as Variance
from batchstat.numerics.exact import divided
from batchstat.numerics.integers import Array
from batchstat.numerics.linear import LinearFunctions
from batchstat.numerics.settle import Quotients

L = TypeVar("L")
Pairs = Sequence[tuple[int, int]] | Array  # each stands for one row of L less another


class SumOfSquares(NamedTuple):
    df: int = 0
    ss: Fraction = Fraction(0)

    @property
    def ms(self) -> Fraction | None:
        return divided(self.ss, self.df) if self.df else None

    def plus(self, other: SumOfSquares) -> SumOfSquares:
        return SumOfSquares(self.df + other.df, self.ss + other.ss)

    def less(self, other: SumOfSquares) -> SumOfSquares:
        return SumOfSquares(self.df - other.df, self.ss - other.ss)


class Covariance(Protocol):
    """Of the estimates Lb. Only the entries that are asked for need be worked out."""

    def variances(self) -> Iterable[Variance]: ...

    def of_differences(self, pairs: Pairs) -> PairVariances: ...


class Fit(ABC, Generic[L]):
    name: str  # of the response

    @abstractmethod
    def estimate(self, functions: L) -> Quotients:
        """Lb"""

    @abstractmethod
    def covariance(self, functions: L) -> Covariance:
        """Each variance comes with its degrees of freedom, which rest on the same sums."""

    def estimable(self, functions: L) -> Sequence[bool]:
        return [True] * len(self.estimate(functions).numerators)

    def comparable(self, functions: L) -> Sequence[int]:
        """Two rows have the same number if their difference is estimable, even if they are not."""
        return [0] * len(self.estimate(functions).numerators)


class JointTest(NamedTuple):
    hypothesis: SumOfSquares
    error: SumOfSquares
    error_name: str = ""  # empty for the residual
    has_ss: bool = True  # if not, only the ratio of the two mean squares has a meaning

    @classmethod
    def of_ratio(cls, df: int, f: Fraction, error_df: Fraction) -> JointTest:
        """Kenward and Roger's test, whose error has fractional degrees of freedom."""
        error = SumOfSquares(cast(int, error_df), error_df)
        return cls(SumOfSquares(df, df * f), error, has_ss=False)


class FormulaFit(Fit[LinearFunctions]):
    """A fit of a model formula, which can also take contrasts."""

    df_note = ""  # of a fit with random terms: how its degrees of freedom are found

    @abstractmethod
    def observation_variance(self) -> Variance:
        """Of a new row of weight 1, in new levels of any random terms: the sum of components."""

    @abstractmethod
    def joint_test(self, functions: LinearFunctions) -> JointTest | None:
        """Of Lb = 0, for estimable L. None if no one error suits all the rows."""


class Multipliers(Protocol):
    """A covariance matrix in units of one variance. Responses may share it."""

    def diagonal(self) -> Sequence[Fraction]: ...

    def of_differences(self, pairs: Pairs) -> Quotients: ...


class ScaledCovariance(NamedTuple):
    """The covariance of estimates that have a single error."""

    multipliers: Multipliers
    error: SumOfSquares

    def variances(self) -> Iterable[Variance]:
        ms, df, last = self.error.ms, self.error.df, None
        for multiplier in self.multipliers.diagonal():
            if last is None or multiplier is not last.multiplier:  # with balance, one does for all
                last = Variance(ms and ms * multiplier, df, multiplier)
            yield last

    def of_differences(self, pairs: Pairs) -> PairVariances:
        return ScaledVariances(self.multipliers.of_differences(pairs), self.error.ms, self.error.df)
