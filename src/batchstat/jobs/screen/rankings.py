"""The tables that rank factors and their combinations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from batchstat import limits
from batchstat.diagnostics import listed
from batchstat.jobs.screen.analysis import Ranking, Screening
from batchstat.jobs.screen.optimal import MOST_GROUPS
from batchstat.jobs.screen.surfaces import SurfaceVariance
from batchstat.report import Column, Kind, Remark, Table, Value, record, verbatim
from batchstat.reporting.tables.shared import FACTOR, MEAN, STEP, VARIANCE

RANK = Column("rank", "Rank", Kind.COUNT)
MEMBERS = tuple(Column(name, name.capitalize(), Kind.TEXT) for name in ("first", "second", "third"))
SURFACE_VARIANCE = Column("surface_variance", "Surface variance")
PAIR_VARIANCE = Column("pair_variance", "Mean over pairs")
_SURFACE = (
    SURFACE_VARIANCE,
    Column("cells", "Cells", Kind.COUNT),
    Column("row_share", "Share of rows", Kind.PROPORTION),
    Column("weight_share", "Share of weight", Kind.PROPORTION),
)


def _figures(surface: SurfaceVariance) -> list[Value]:
    return [surface.variance, surface.cells, surface.row_share, surface.weight_share]


def _with_explained(
    ranking: Ranking, table: Table, explained: Iterable[Fraction | None], scope: str = ""
) -> Table:
    """The table, with an Explained column if asked for. Only then is `explained` worked out."""
    if ranking.screening.problem.explained:
        table.columns = [*table.columns, Column("explained", "Explained", Kind.PROPORTION)]
        table.rows = [[*row, share] for row, share in zip(table.rows, explained, strict=True)]
        table.notes = [
            *table.notes,
            Remark(
                f"Explained is the adjusted R squared{scope}. It counts all rows alike, and is "
                "near or below 0 for noise."
            ),
        ]
    return table


def _optimal_notes(screening: Screening) -> list[str]:
    candidates = screening.candidates
    if not candidates.optimal:
        return []
    notes = [
        f"The cuts of {listed(map(verbatim, candidates.optimal))} are fitted to the response, "
        "which flatters them: even noise seems to explain something. Confirm them on other data."
    ]
    if candidates.coarse:
        names = listed(map(verbatim, candidates.coarse))
        notes.append(f"For {names}, they are the best among {MOST_GROUPS} quantiles.")
    if short := [
        factor.name
        for factor in candidates.kept
        if len(factor) < candidates.optimal.get(factor.name, 0)
    ]:
        names = listed(map(verbatim, short))
        notes.append(f"There are too few rows or values for all the classes of {names}.")
    return notes


def best_table(ranking: Ranking) -> Table:
    screening, response = ranking.screening, ranking.response
    mean, variance = ranking.overall()
    entries: list[tuple[Column, Value]] = [(MEAN, mean), (VARIANCE, variance)]
    leaders = [ranking.factors[0].alone], ranking.pairs, ranking.triples
    for kind, surfaces in zip(("factor", "pair", "triple"), leaders, strict=True):
        least = surfaces[0].variance if surfaces else None
        name = None if least is None else screening.term(surfaces[0].members)
        entries.append((Column(f"best_{kind}", f"Best {kind}", Kind.TEXT), name))
        entries.append((Column(f"best_{kind}_variance", "Its surface variance"), least))
    weight = (
        "its count less one" if screening.problem.pooled else "the product of its level weights"
    )
    notes = [
        "A surface variance is the mean variance within cells. The smaller it is, the more the "
        "factors explain.",
        f"It takes each cell of at least {screening.problem.minimum} rows, weighted by {weight}.",
        *_optimal_notes(screening),
    ]
    return record("summary", f"Screening of {verbatim(response)}", entries, notes, response)


def factor_table(ranking: Ranking) -> Table:
    rows = []
    for rank, standing in enumerate(ranking.factors, 1):
        name, is_ranked = (
            ranking.screening.term(standing.alone.members),
            standing.alone.variance is not None,
        )
        rows.append(
            [rank if is_ranked else None, name, standing.pair_variance, *_figures(standing.alone)]
        )
    notes = ["The shares are what the cells cover. A sparse surface can look good by chance."]
    if ranking.pairs:
        rule = "Factors rank by the mean surface variance of their pairs."
        notes.insert(0, f"{rule} The other figures are for the factor alone.")
    columns = [RANK, FACTOR, PAIR_VARIANCE, *_SURFACE]
    title = f"Factors ranked for {verbatim(ranking.response)}"
    table = Table("factor_ranking", title, columns, rows, notes, ranking.response)
    explained = (ranking.explained(each.alone.members) for each in ranking.factors)
    return _with_explained(ranking, table, explained, " of the factor alone")


def stepwise_table(ranking: Ranking) -> Table:
    screening = ranking.screening
    rows: list[list[Value]] = []
    for number, step in enumerate(ranking.steps, 1):
        second = step.runner_up
        rival = [screening.term(second.members), second.variance] if second else [None, None]
        rows.append([number, screening.term(step.best.members), *_figures(step.best), *rival])
    notes: list[str] = [
        Remark(
            "Each step takes the least one-way surface variance, after the level means of the "
            "factors above are removed in turn."
        )
    ]
    if len(rows) < screening.problem.top and ranking.steps[-1].runner_up:
        notes.append(
            f"A further step would need over {limits.SCREEN_CELLS} sums, and is not taken."
        )
    columns = [
        STEP,
        FACTOR,
        *_SURFACE,
        Column("runner_up", "Runner-up", Kind.TEXT),
        Column("runner_up_variance", "Its variance"),
    ]
    title = f"Factors ranked for {verbatim(ranking.response)}, allowing for correlation"
    table = Table("stepwise", title, columns, rows, notes, ranking.response)
    return _with_explained(ranking, table, ranking.explained_by_steps(), " of the steps so far")


def combination_table(ranking: Ranking, surfaces: Sequence[SurfaceVariance]) -> Table:
    screening, kind, ways = ranking.screening, surfaces[0].kind, len(surfaces[0].members)
    rows = []
    for rank, surface in enumerate(surfaces, 1):
        names = (factor.name for factor in screening.candidates_in(surface.members))
        rows.append([None if surface.variance is None else rank, *names, *_figures(surface)])
    notes = []
    if ways == 3 and (keep := screening.problem.keep) and keep < len(ranking.factors):
        notes.append(f"Only the {keep} best factors enter the triples.")
    if surfaces[-1].variance is None:
        notes.append("Those with no rank have no cell with a variance.")
    title = f"{kind.capitalize()}s ranked for {verbatim(ranking.response)}"
    columns = [RANK, *MEMBERS[:ways], *_SURFACE]
    table = Table(f"{kind}_ranking", title, columns, rows, notes, ranking.response)
    return _with_explained(ranking, table, (ranking.explained(each.members) for each in surfaces))


def matrix_table(ranking: Ranking) -> Table:
    names = [candidate.name for candidate in ranking.screening.candidates.kept]
    rows = [
        (first, second, ranking.surfaces[tuple(sorted({i, j}))].variance)
        for i, first in enumerate(names)
        for j, second in enumerate(names)
    ]
    columns = [FACTOR, Column("other", "", Kind.TEXT), SURFACE_VARIANCE]
    title = f"Surface variances of all pairs for {verbatim(ranking.response)}"
    note = "The diagonal has each factor alone."
    return Table("matrix", title, columns, rows, [note], ranking.response, "grid")
