"""Claims about the effects of a two-level plan."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from batchstat.claims.significance import ALPHA, TestedClaim
from batchstat.numerics.distributions.f_and_t import f_probability
from batchstat.numerics.precision.figures import settled
from batchstat.report import Claim, Verdict


class ContrastClaim(Claim, frozen=True):
    """A claim about one term. Its effect, from minus to plus, is twice its coefficient."""

    term: str
    coefficient: Fraction

    @property
    def subject(self) -> str:
        return self.term


class JudgedContrast(ContrastClaim, frozen=True):
    """A term that is judged by t, by Lenth's margins, or by both."""

    variance: Fraction | None  # of the coefficient, if the plan gives an error
    error_df: int
    margins: tuple[Decimal, Decimal] | None  # Lenth's ME and SME for a coefficient, if they count

    @property
    def p(self) -> float | None:
        if not self.variance:
            return None
        return f_probability(self.coefficient**2 / self.variance, 1, self.error_df)


class StandsOut(JudgedContrast, frozen=True):
    """A term that is significant by t, or is beyond Lenth's margin for one effect."""

    @property
    def verdict(self) -> Verdict:
        is_significant = self.variance == 0 or ((p := self.p) is not None and settled(p) <= ALPHA)
        if is_significant or not self.margins or abs(self.coefficient) > Fraction(self.margins[1]):
            return Verdict.EFFECT
        return Verdict.POSSIBLE


class InteractionStandsOut(StandsOut, frozen=True):
    """A term of two or more factors that stands out."""


class MainEffectStandsOut(StandsOut, frozen=True):
    """A term of one factor that stands out."""


class DoesNotStandOut(JudgedContrast, frozen=True):
    """A term that is neither significant nor beyond Lenth's margin."""

    verdict = Verdict.NONE_SHOWN


class NoErrorToJudgeBy(ContrastClaim, frozen=True):
    """A term whose stratum has neither an error nor Lenth's margins."""

    verdict = Verdict.NOT_JUDGED


class ConfoundedWithBlocks(ContrastClaim, frozen=True):
    """A term whose contrast is one between blocks."""

    verdict = Verdict.NOT_JUDGED


class Aliased(ContrastClaim, frozen=True):
    """A term that stands out, and shares its contrast with other terms of one or two factors."""

    aliases: tuple[str, ...]


class PartlyAliased(Claim, frozen=True):
    """The plan is not a regular fraction, so main effects carry parts of interactions."""


class Curved(TestedClaim, frozen=True):
    """The centre points differ significantly from the mean of the corners."""


class NoCurvatureShown(TestedClaim, frozen=True):
    """The centre points do not differ significantly from the mean of the corners."""
