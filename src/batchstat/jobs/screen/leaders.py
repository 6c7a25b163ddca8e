"""The best factors and combinations, shown in full."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

from msgspec.structs import replace

from batchstat import limits
from batchstat.jobs.screen.analysis import Ranking
from batchstat.jobs.screen.candidates import Candidate
from batchstat.jobs.screen.rankings import PAIR_VARIANCE, RANK, SURFACE_VARIANCE
from batchstat.jobs.screen.surfaces import SurfaceVariance, mean_of
from batchstat.report import Column, Kind, Plot, Section, Series, ShadedMap, Table, Value, verbatim
from batchstat.reporting.charts.plots import plotted
from batchstat.reporting.tables import shared


def factor_sections(ranking: Ranking) -> Iterator[Section]:
    screening, y = ranking.screening, verbatim(ranking.response)
    yield means_table(ranking)
    if screening.problem.plot and not ranking.pairs:
        for standing in ranking.factors[: screening.problem.top]:
            candidate = screening.candidates.kept[standing.factor]
            name, series = verbatim(candidate.name), [means_series(ranking, standing.factor)]
            yield Plot(f"Means of {y} for {name}", name, y, series, candidate.labels, scale=y)
    if ranking.pairs and ranking.pairs[0].variance is not None:
        yield _within_table(ranking, ranking.factors[0].factor)


def means_table(ranking: Ranking) -> Table:
    rows: list[list[Value]] = []
    for standing in ranking.factors[: ranking.screening.problem.top]:
        candidate = ranking.screening.candidates.kept[standing.factor]
        moments, within = ranking.moments(standing.alone.members), ranking.within(standing.factor)
        for level, label in enumerate(candidate.labels):
            over_pairs = mean_of(variances[level] for variances in within.values())
            rows.append([candidate.name, label, *moments[level], over_pairs])
    columns = [replace(shared.FACTOR, name="term"), shared.LEVEL, shared.COUNT]
    columns += [shared.MEAN, shared.VARIANCE, PAIR_VARIANCE]
    note = "The mean over pairs is of the surface variances within that level."
    title = f"The best factors for {verbatim(ranking.response)}, by level"
    return Table("means", title, columns, rows, [note] if ranking.pairs else [], ranking.response)


def means_series(ranking: Ranking, factor: int) -> Series:
    moments = ranking.moments((factor,))
    means = {x: plotted(mean) for x, (_, mean, _) in enumerate(moments) if mean is not None}
    return Series("", list(means), list(means.values()), "joined")


def _within_table(ranking: Ranking, factor: int) -> Table:
    candidates = ranking.screening.candidates.kept
    candidate, overall = candidates[factor], "OVERALL"
    while overall in candidate.labels:
        overall += "'"
    rows: list[list[Value]] = []
    for other, variances in ranking.within(factor).items():
        whole = ranking.surfaces[min(factor, other), max(factor, other)].variance
        cells = zip([*candidate.labels, overall], [*variances, whole], strict=True)
        rows += [[candidates[other].name, label, variance] for label, variance in cells]
    columns = [
        shared.FACTOR,
        Column("level", verbatim(candidate.name), Kind.TEXT),
        SURFACE_VARIANCE,
    ]
    title = (
        f"Surface variances of {verbatim(ranking.response)} "
        f"within each level of {verbatim(candidate.name)}"
    )
    return Table("within", title, columns, rows, (), ranking.response, "grid")


def grid_sections(ranking: Ranking, surfaces: Sequence[SurfaceVariance]) -> Iterator[Section]:
    problem = ranking.screening.problem
    for rank, surface in enumerate(surfaces[: problem.top], 1):
        if surface.variance is not None:
            yield (table := grid_table(ranking, rank, surface))
            if problem.plot and table.rows:
                yield means_map(ranking, rank, surface)


def grid_table(ranking: Ranking, rank: int, surface: SurfaceVariance) -> Table:
    """A combination's cells as a grid, with the last factor across and the others down."""
    *down, across = ranking.screening.candidates_in(surface.members)
    columns = shared.grid_columns(" / ".join(factor.name for factor in down), across.name)
    columns += [shared.MEAN, shared.VARIANCE, shared.COUNT]
    columns += [shared.UNLISTED_TERM, replace(RANK, listed=False)]
    name, term = f"{surface.kind}_cells", ranking.screening.term(surface.members)
    title, response = _title(ranking, rank, surface), ranking.response
    if (size := prod(map(len, [*down, across]))) > limits.GRID_CELLS:
        note = f"Its {size} cells are too many for a grid. PRINT CELLS lists them."
        return Table(name, title, columns, [], [note], response)
    moments = ranking.moments(surface.members)
    cells = zip(product(_crossed_labels(down), across.labels), moments, strict=True)
    rows = [(*index, mean, variance, n, term, rank) for index, (n, mean, variance) in cells]
    return Table(name, title, columns, rows, (), response, "grid")


def means_map(ranking: Ranking, rank: int, surface: SurfaceVariance) -> ShadedMap:
    *down, across = ranking.screening.candidates_in(surface.members)
    moments = ranking.moments(surface.members)
    lines = [moments[start : start + len(across)] for start in range(0, len(moments), len(across))]
    return ShadedMap(
        f"{_title(ranking, rank, surface)}: map of the means",
        verbatim(" / ".join(factor.name for factor in down)),
        verbatim(across.name),
        _crossed_labels(down),
        across.labels,
        [[None if mean is None else plotted(mean) for _, mean, _ in line] for line in lines],
        counts=[[count for count, _, _ in line] for line in lines],
    )


def _title(ranking: Ranking, rank: int, surface: SurfaceVariance) -> str:
    term = verbatim(ranking.screening.term(surface.members))
    return f"{surface.kind.capitalize()} {rank} for {verbatim(ranking.response)}, {term}"


def _crossed_labels(factors: Sequence[Candidate]) -> list[str]:
    return [" / ".join(levels) for levels in product(*(factor.labels for factor in factors))]
