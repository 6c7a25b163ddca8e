"""Edition 1's words for the tests of a model's terms."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.claims import terms
from batchstat.diagnostics import either, listed
from batchstat.numerics.precision.places import near
from batchstat.printer.editions.first.phrases import MOST_NAMED, subjects, with_p
from batchstat.printer.editions.phrasebook import Phrasebook
from batchstat.report import Claim, Verdict, verbatim

WORDS = Phrasebook()


def _with_p_values(claims: Sequence[terms.TermClaim]) -> str:
    """If there are too many terms to name, those with the least p-values are named."""
    if len(claims) > MOST_NAMED:
        claims = sorted(claims, key=lambda claim: near(claim.p or 0))
    return listed((with_p(verbatim(claim.term), claim) for claim in claims), MOST_NAMED)


def _have_effects(claims: Sequence[terms.TermClaim]) -> str:
    if len(claims) > 1:
        return f"{_with_p_values(claims)} have effects."
    return with_p(f"{verbatim(claims[0].term)} has an effect", claims[0]) + "."


def _term_claims(findings: Sequence[Claim]) -> list[terms.TermClaim]:
    return [claim for claim in findings if isinstance(claim, terms.TermClaim)]


def _significant(findings: Sequence[Claim]) -> list[terms.TermClaim]:
    return [claim for claim in _term_claims(findings) if claim.verdict is Verdict.EFFECT]


def _any_of(claims: Sequence[terms.TermClaim], findings: Sequence[Claim]) -> str:
    if len(claims) > MOST_NAMED:
        return f"any of the {'other ' * bool(_significant(findings))}{len(claims)} terms"
    return either([verbatim(claim.term) for claim in claims])


@WORDS.jointly(terms.Interaction)
def _interactions(claims: Sequence[terms.Interaction], _: Sequence[Claim]) -> str:
    opening = "There are interactions" if claims[1:] else "There is an interaction"
    return f"{opening} {_with_p_values(claims)}, so one factor's effect depends on another."


@WORDS.jointly(terms.Effect)
def _effects(claims: Sequence[terms.Effect], _: Sequence[Claim]) -> str:
    return _have_effects(claims)


@WORDS.jointly(terms.AverageEffect)
def _average_effects(claims: Sequence[terms.AverageEffect], _: Sequence[Claim]) -> str:
    return f"On average, {_have_effects(claims)}"


@WORDS.jointly(terms.NoEffectShown)
def _no_effects(claims: Sequence[terms.NoEffectShown], findings: Sequence[Claim]) -> str:
    """`one` stands for the effect or interaction just named, if it is alone and has no margins."""
    significant = _significant(findings)
    follows = len(significant) == 1 and not (
        isinstance(significant[0], terms.Interaction)
        and any(claim.members < significant[0].members for claim in _term_claims(findings))
    )
    names = _any_of(claims, findings)
    return f"There is no evidence of {'one' if follows else 'an effect'} for {names}."


@WORDS.jointly(terms.NoAverageEffectShown)
def _no_average_effects(
    claims: Sequence[terms.NoAverageEffectShown], findings: Sequence[Claim]
) -> str:
    return f"For {_any_of(claims, findings)}, there is no evidence of an effect on average."


@WORDS.jointly(terms.Untested)
def _untested(claims: Sequence[terms.Untested], findings: Sequence[Claim]) -> str:
    if len(claims) == len(_term_claims(findings)):
        return "No term can be tested."
    return f"{subjects(claims)} cannot be tested."


@WORDS.jointly(terms.WithinHigherTerm)
def _within_higher_terms(claims: Sequence[terms.WithinHigherTerm], _: Sequence[Claim]) -> str:
    verb = "are" if claims[1:] else "is"
    return f"{subjects(claims)} {verb} not judged apart from the higher terms."


@WORDS.each(terms.MeansUseOtherError)
def _other_error(claim: terms.MeansUseOtherError) -> str:
    term, error = verbatim(claim.term), verbatim(claim.error)
    return f"{term} is tested against the residual, but its means are compared by {error}."


@WORDS.each(terms.UnitsMayBeReplicates, offers_statement=True)
def _nested_units(claim: terms.UnitsMayBeReplicates) -> str:
    return (
        f"If the cells of {verbatim(claim.units)} are the replicates of {verbatim(claim.term)}, "
        "its test overstates the evidence: move them to BLOCK."
    )


@WORDS.each(terms.ManyTests)
def _many_tests(claim: terms.ManyTests) -> str:
    return f"Of {claim.count} tests, about {(claim.count + 10) // 20} would pass by chance alone."


@WORDS.each(terms.AdjustedTests)
def _adjusted_tests(claim: terms.AdjustedTests) -> str:
    hidden = ", so terms that go together can hide each other" if claim.is_masked else ""
    return f"Each test allows for all the other terms{hidden}."


WORDS.fixed(terms.NoTerms, "There is no term to test.")
WORDS.fixed(terms.SequentialTests, "Each test allows only for the terms before it.")
WORDS.fixed(terms.ApproximateTests, "Missing values are estimated, so the tests are approximate.")
WORDS.fixed(terms.WithinBlocksOnly, "This test uses only the comparisons within blocks.")
