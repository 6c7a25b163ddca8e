"""Claims about a ranking of factors. None rests on a test, so all are remarks."""

from __future__ import annotations

from fractions import Fraction

from batchstat.report import Claim


class ShareClaim(Claim, frozen=True):
    """The share of the response's variance that some terms explain."""

    terms: tuple[str, ...]
    explained: Fraction | None  # it may be negative, and is None if it cannot be estimated

    @property
    def subject(self) -> str:
        return " + ".join(self.terms)


class RanksFirst(ShareClaim, frozen=True):
    """The factor that leaves the least variance within its levels."""


class ExplainsMore(ShareClaim, frozen=True):
    """The factor that explains the most, where that is not the one that ranks first."""


class ExplainInTurn(ShareClaim, frozen=True):
    """The factors of the stepwise search, in the order in which they were taken."""


class CombinationRanksFirst(ShareClaim, frozen=True):
    """The best of the combinations of so many factors."""

    combination: str  # what one of them is called, such as a pair


class NothingRanked(Claim, frozen=True):
    """No cell has enough rows for a variance."""


class FittedCuts(Claim, frozen=True):
    """The cuts between some factor's classes were chosen to suit the response."""


class OnlyARanking(Claim, frozen=True):
    """The ranking is not a test."""
