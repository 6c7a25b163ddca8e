"""Sums of squares, and the F tests of hypotheses."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from batchstat.numerics.distributions.f_and_t import DegreesOfFreedom, Rational, f_probability
from batchstat.numerics.precision.exact import divided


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


class JointTest(Struct, frozen=True):
    """An F test. On infinite error degrees of freedom, `f * df` is a chi-square on `df`."""

    df: int
    f: Fraction | None  # None, like `p`, if there is nothing to test or no error to test it by
    error_df: DegreesOfFreedom
    p: float | None
    ss: Fraction | None = None  # of the hypothesis, if F is a ratio of two mean squares
    error: SumOfSquares | None = None  # likewise
    error_name: str = ""  # empty for the residual

    @classmethod
    def of_squares(
        cls, hypothesis: SumOfSquares, error: SumOfSquares, error_name: str = ""
    ) -> JointTest:
        f, p = f_test(hypothesis.ss, hypothesis.df, error.ss, error.df)
        return cls(hypothesis.df, f, error.df, p, hypothesis.ss, error, error_name)

    @classmethod
    def of_ratio(cls, df: int, f: Fraction, error_df: DegreesOfFreedom) -> JointTest:
        """A test that has no sums of squares, such as Kenward and Roger's."""
        if not error_df:
            return cls(df, None, error_df, None)
        return cls(df, f, error_df, f_probability(f, df, error_df))

    @property
    def ms(self) -> Fraction | None:
        return divided(self.ss, self.df) if self.df and self.ss is not None else None


def f_test(
    ss: Fraction, df: int, error_ss: Fraction, error_df: Rational
) -> tuple[Fraction, float] | tuple[None, None]:
    """F and its probability, where there is an error to test against."""
    if not (df and error_df):
        return None, None
    (above, below), (error_above, error_below) = ss.as_integer_ratio(), error_ss.as_integer_ratio()
    if not error_above:
        return None, None
    ratio = Fraction(
        above * error_below * error_df.numerator, below * error_above * error_df.denominator * df
    )
    return ratio, f_probability(ratio, df, error_df)
