"""The test that a claim rests on, and the level at which findings judge it."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from batchstat.numerics.distributions.f_and_t import DegreesOfFreedom
from batchstat.numerics.precision.figures import settled
from batchstat.report import Claim

ALPHA = Decimal("0.05")


class FTest(Struct, frozen=True):
    """An F ratio and its p-value. A t test is an F test with one degree of freedom."""

    f: Fraction
    df: int
    error_df: DegreesOfFreedom  # if it is infinite, f times df is chi-square
    p: float

    @property
    def is_significant(self) -> bool:
        return settled(self.p) <= ALPHA


class TestedClaim(Claim, frozen=True):
    """A claim that rests on one F test. `test` is None where no test can be made."""

    test: FTest | None

    @property
    def p(self) -> float | None:
        return self.test.p if self.test else None
