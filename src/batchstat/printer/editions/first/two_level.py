"""Edition 1's words for the effects of a two-level plan."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.claims import two_level
from batchstat.diagnostics import listed
from batchstat.printer.editions.first.phrases import MOST_NAMED, subjects, with_p
from batchstat.printer.editions.phrasebook import Phrasebook
from batchstat.report import Claim, verbatim

WORDS = Phrasebook()

_MOST_ALIASES = 3


@WORDS.jointly(two_level.InteractionStandsOut)
def _interactions(claims: Sequence[two_level.InteractionStandsOut], _: Sequence[Claim]) -> str:
    phrase = "interactions {} stand" if claims[1:] else "interaction {} stands"
    return f"The {phrase.format(subjects(claims))} out, so one factor's effect depends on another."


@WORDS.jointly(two_level.MainEffectStandsOut)
def _main_effects(
    claims: Sequence[two_level.MainEffectStandsOut], findings: Sequence[Claim]
) -> str:
    interact = any(isinstance(claim, two_level.InteractionStandsOut) for claim in findings)
    phrase = "effects of {} stand" if claims[1:] else "effect of {} stands"
    return f"The {'average ' * interact}{phrase.format(subjects(claims))} out."


@WORDS.jointly(two_level.DoesNotStandOut)
def _the_rest(claims: Sequence[two_level.DoesNotStandOut], findings: Sequence[Claim]) -> str:
    if not any(isinstance(claim, two_level.StandsOut) for claim in findings):
        return "There is no evidence of an effect for any term."
    others = f"any of the other {len(claims)} terms" if claims[1:] else "the other term"
    return f"There is no evidence of an effect for {others}."


@WORDS.jointly(two_level.NoErrorToJudgeBy)
def _unjudged(claims: Sequence[two_level.NoErrorToJudgeBy], _: Sequence[Claim]) -> str:
    return f"With no error to go by, {subjects(claims)} cannot be judged."


@WORDS.jointly(two_level.ConfoundedWithBlocks)
def _confounded(claims: Sequence[two_level.ConfoundedWithBlocks], _: Sequence[Claim]) -> str:
    return f"{subjects(claims)} cannot be told from blocks."


@WORDS.jointly(two_level.Aliased)
def _aliased(claims: Sequence[two_level.Aliased], _: Sequence[Claim]) -> str:
    pairs = (
        f"{verbatim(claim.term)} from {listed(map(verbatim, claim.aliases), _MOST_ALIASES)}"
        for claim in claims[:MOST_NAMED]
    )
    return f"This plan cannot tell {', or '.join(pairs)}."


@WORDS.each(two_level.Curved)
def _curved(claim: two_level.Curved) -> str:
    return with_p("The response is curved", claim) + ", which no equation here can show."


WORDS.fixed(two_level.NoCurvatureShown, "There is no evidence of curvature.")
WORDS.fixed(two_level.PartlyAliased, "In this plan, interactions can pass for main effects.")
