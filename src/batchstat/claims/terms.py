"""Claims about the terms of a linear model, and about how they were tested."""

from __future__ import annotations

from batchstat.claims.significance import TestedClaim
from batchstat.report import Claim, Verdict


class TermClaim(TestedClaim, frozen=True):
    """What the test of one term shows."""

    term: str
    members: frozenset[str]  # the columns that the term is made of

    @property
    def subject(self) -> str:
        return self.term


class Interaction(TermClaim, frozen=True):
    """A significant term of several factors, each of which is also a term by itself."""

    verdict = Verdict.EFFECT


class Effect(TermClaim, frozen=True):
    """A significant term that is not an `Interaction`, and is not within one."""

    verdict = Verdict.EFFECT


class AverageEffect(TermClaim, frozen=True):
    """A term within an `Interaction`, which is significant on average over the other factors."""

    verdict = Verdict.EFFECT


class NoEffectShown(TermClaim, frozen=True):
    """A term that is not significant, and is not within an `Interaction`."""

    verdict = Verdict.NONE_SHOWN


class NoAverageEffectShown(TermClaim, frozen=True):
    """A term within an `Interaction`, which is not significant on average."""

    verdict = Verdict.NONE_SHOWN


class Untested(TermClaim, frozen=True):
    """A term that has no degrees of freedom, or no error to be tested against."""

    verdict = Verdict.NOT_JUDGED


class TermRemark(Claim, frozen=True):
    """A claim about one term that does not rest on its test."""

    term: str

    @property
    def subject(self) -> str:
        return self.term


class WithinHigherTerm(TermRemark, frozen=True):
    """A term whose test would hold only at a zero or a first level of a higher term."""

    verdict = Verdict.NOT_JUDGED


class MeansUseOtherError(TermRemark, frozen=True):
    """A term that is tested against the residual, while its means are compared by `error`."""

    error: str


class UnitsMayBeReplicates(TermRemark, frozen=True):
    """A significant term that was tested against the residual, though `units` is nested in it."""

    units: str


class NoTerms(Claim, frozen=True):
    """The model has no term to test."""


class ManyTests(Claim, frozen=True):
    """So many terms were tested that some would be significant by chance."""

    count: int


class SequentialTests(Claim, frozen=True):
    """The tests are of type I."""


class AdjustedTests(Claim, frozen=True):
    """Each term is tested with all the others in the model."""

    is_masked: bool  # the model is significant, but none of its terms is


class ApproximateTests(Claim, frozen=True):
    """The tests rest on estimates of missing values."""

    missing: int


class WithinBlocksOnly(Claim, frozen=True):
    """The test does not use the information that was recovered between blocks."""
