"""The head of each ranking, with the share of the variance that is explained."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import replace

from batchstat.jobs.screen import leaders, rankings
from batchstat.jobs.screen.analysis import Ranking
from batchstat.jobs.screen.findings import findings
from batchstat.numerics.precision.exact import Root
from batchstat.report import Table
from batchstat.reporting.findings.terms import findings_table

_FACTORS, _COMBINATIONS = 15, 5
_DETAILS = ("weight_share", "runner_up_variance", "variance")


def summary_tables(ranking: Ranking) -> Iterator[Table]:
    screening = ranking.screening
    problem = replace(screening.problem, explained=True)
    ranking = replace(ranking, screening=replace(screening, problem=problem))
    yield findings_table(ranking.response, findings(ranking), are_tests=False)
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
    columns = [replace(column, detail=column.name in (*_DETAILS, also)) for column in table.columns]
    return replace(table, columns=columns, leading=leading)
