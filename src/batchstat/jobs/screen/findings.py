"""The claims that follow from a ranking: what leads it, and how much that explains."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.claims import rankings
from batchstat.jobs.screen.analysis import Ranking
from batchstat.report import Claim


def findings(ranking: Ranking) -> Iterator[Claim]:
    if not ranking.steps:
        yield rankings.NothingRanked()
        return
    term = ranking.screening.term
    factors = [ranked.alone.members for ranked in ranking.factors]
    best, explained = factors[0], {factor: ranking.explained(factor) for factor in factors}
    yield rankings.RanksFirst((term(best),), explained[best])
    most = max(factors, key=lambda factor: explained[factor] or 0)
    if (explained[most] or 0) > max(explained[best] or 0, 0):
        yield rankings.ExplainsMore((term(most),), explained[most])
    if len(ranking.steps) > 1:
        *_, together = ranking.explained_by_steps()
        taken = tuple(term(step.best.members) for step in ranking.steps)
        yield rankings.ExplainInTurn(taken, together)
    for first in (surfaces[0] for surfaces in ranking.combinations):
        if first.variance is not None:
            share = ranking.explained(first.members)
            yield rankings.CombinationRanksFirst((term(first.members),), share, first.kind)
    if ranking.screening.candidates.optimal:
        yield rankings.FittedCuts()
    yield rankings.OnlyARanking()
