"""Edition 1's words for a ranking of factors."""

from __future__ import annotations

from batchstat.claims import rankings
from batchstat.diagnostics import listed
from batchstat.printer.editions.first.phrases import percent
from batchstat.printer.editions.phrasebook import Phrasebook
from batchstat.report import verbatim

WORDS = Phrasebook()


def _names(claim: rankings.ShareClaim) -> str:
    return listed(map(verbatim, claim.terms))


def _share(claim: rankings.ShareClaim) -> str:
    return percent(claim.explained) if claim.explained and claim.explained > 0 else "none"


@WORDS.each(rankings.RanksFirst)
def _ranks_first(claim: rankings.RanksFirst) -> str:
    return f"{_names(claim)} ranks first, and alone explains {_share(claim)} of the variance."


@WORDS.each(rankings.ExplainsMore)
def _explains_more(claim: rankings.ExplainsMore) -> str:
    return f"{_names(claim)} explains more, {_share(claim)}."


@WORDS.each(rankings.ExplainInTurn)
def _in_turn(claim: rankings.ExplainInTurn) -> str:
    return f"Taken in turn, {_names(claim)} explain {_share(claim)}."


@WORDS.each(rankings.CombinationRanksFirst)
def _combination(claim: rankings.CombinationRanksFirst) -> str:
    opening = f"Of the {claim.combination}s"
    return f"{opening}, {_names(claim)} ranks first, and explains {_share(claim)}."


WORDS.fixed(rankings.NothingRanked, "No cell has enough rows for a variance, so nothing is ranked.")
WORDS.fixed(rankings.FittedCuts, "Cuts that are fitted to the response flatter their factors.")
WORDS.fixed(rankings.OnlyARanking, "This is a ranking: it tests nothing, and does not show cause.")
