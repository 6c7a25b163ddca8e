"""Claims about a fitted model as a whole: what it explains, its shape, and the rows it misses."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from batchstat.claims.significance import TestedClaim
from batchstat.report import Claim, Verdict


class ModelExplains(TestedClaim, frozen=True):
    """A regression's R squared, with the test of all its terms at once."""

    r_squared: Fraction

    @property
    def verdict(self) -> Verdict:
        if self.test is None:
            return Verdict.NOT_JUDGED
        return Verdict.EFFECT if self.test.is_significant else Verdict.NONE_SHOWN


class LackOfFit(TestedClaim, frozen=True):
    """The lack of fit is significant against pure error."""

    is_curve: bool = False


class NoLackOfFitShown(TestedClaim, frozen=True):
    """The lack of fit is not significant against pure error."""


class DegreeClaim(TestedClaim, frozen=True):
    """What the test of one power of a polynomial shows, given the powers below it."""

    x: str
    degree: int

    @property
    def subject(self) -> str:
        return self.x if self.degree == 1 else f"{self.x}^{self.degree}"


class DegreeImproves(DegreeClaim, frozen=True):
    """A power that is significant."""

    verdict = Verdict.EFFECT


class NoDegreeShown(DegreeClaim, frozen=True):
    """A power that is not significant."""

    verdict = Verdict.NONE_SHOWN


class ExactCurve(Claim, frozen=True):
    """The least degree whose polynomial leaves no residual."""

    degree: int


class CurveExplains(Claim, frozen=True):
    """R squared of the polynomial of the highest degree that was fitted."""

    degree: int
    r_squared: Fraction


class SurfaceShape(Claim, frozen=True):
    """What kind of surface a second-order fit is, and where its stationary point lies."""

    shape: str  # MAXIMUM, MINIMUM, SADDLE, STATIONARY RIDGE, SLOPING RIDGE or PLANE
    point: Mapping[str, Fraction] | None  # in natural units. A plane or a sloping ridge has none
    is_inside: bool  # the design

    subject = "OPTIMUM"

    @property
    def verdict(self) -> Verdict:
        return Verdict.OPTIMUM if self.shape in ("MAXIMUM", "MINIMUM") else Verdict.REMARK


class Outlier(TestedClaim, frozen=True):
    """A row with a large residual. Its F is the square of the externally studentised residual.

    `test` is None if the other rows leave no residual, so that F would be infinite.
    """

    row: int
    observed: Fraction
    fitted: Fraction
    rows_tested: int

    verdict = Verdict.OUTLIER

    @property
    def subject(self) -> str:
        return f"ROW {self.row}"

    @property
    def p(self) -> float:
        """Bonferroni's, which allows for the row's having been picked from all of them."""
        return self.rows_tested * self.test.p if self.test else 0.0


class MoreOutliers(Claim, frozen=True):
    """Besides the rows that are named, others have large residuals."""

    at_least: int
