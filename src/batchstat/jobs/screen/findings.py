"""The head of each ranking, with the share of the variance that is explained."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.common.findings import findings_table, percent
from batchstat.jobs.screen import leaders, rankings
from batchstat.jobs.screen.analysis import Ranking
from batchstat.numerics.exact import Root
from batchstat.report import Table, verbatim

_FACTORS, _COMBINATIONS = 15, 5
_DETAILS = ("weight_share", "runner_up_variance", "variance")


def summary_tables(ranking: Ranking) -> Iterator[Table]:
    screening = ranking.screening
    problem = replace(screening.problem, explained=True)
    ranking = replace(ranking, screening=replace(screening, problem=problem))
    yield findings_table(ranking.response, _sentences(ranking), are_tests=False)
    yield _trimmed(rankings.factor_table(ranking), _FACTORS)
    if ranking.steps and len(ranking.factors) > 1:
        yield _trimmed(rankings.stepwise_table(ranking))
    # That of a difference between two halves of the rows, which is about the least there can be.
    variance = ranking.overall()[1]
    error = Root(4 * variance / screening.passes.table.rows) if variance else None
    means = _trimmed(leaders.means_table(ranking), also="pair_variance")
    yield replace(means, notes=(), yardstick=error)
    for surfaces in ranking.combinations:
        yield _trimmed(rankings.combination_table(ranking, surfaces), _COMBINATIONS)
    if ranking.pairs and ranking.pairs[0].variance is not None:
        yield replace(_trimmed(leaders.grid_table(ranking, 1, ranking.pairs[0])), yardstick=error)


def _trimmed(table: Table, leading: int | None = None, also: str = "") -> Table:
    columns = [replace(own, detail=own.name in (*_DETAILS, also)) for own in table.columns]
    return replace(table, columns=columns, leading=leading)


def _sentences(ranking: Ranking) -> Iterator[str]:
    screening = ranking.screening

    def part(explained: Fraction | None) -> str:
        return percent(explained) if explained and explained > 0 else "none"

    def named(members: tuple[int, ...]) -> str:
        return verbatim(screening.term(members))

    if not ranking.steps:
        yield "No cell has enough rows for a variance, so nothing is ranked."
        return
    best = ranking.factors[0].alone.members
    explained = {own.alone.members: ranking.explained(own.alone.members) for own in ranking.factors}
    yield f"{named(best)} ranks first, and alone explains {part(explained[best])} of the variance."
    most = max(explained, key=lambda members: (explained[members] or 0, members == best))
    if (explained[most] or 0) > max(explained[best] or 0, 0):
        yield f"{named(most)} explains more, {part(explained[most])}."
    if len(ranking.steps) > 1:
        *_, together = ranking.explained_by_steps()
        names = listed(named(step.best.members) for step in ranking.steps)
        yield f"Taken in turn, {names} explain {part(together)}."
    for first in (surfaces[0] for surfaces in ranking.combinations):
        if first.variance is not None:
            own = part(ranking.explained(first.members))
            yield f"Of the {first.kind}s, {named(first.members)} ranks first, and explains {own}."
    if screening.candidates.optimal:
        yield "Cuts that are fitted to the response flatter their factors."
    yield "This is a ranking: it tests nothing, and does not show cause."
