"""The best factors and combinations, shown in full."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

from msgspec.structs import replace

from batchstat import limits
from batchstat.jobs.common.plots import plotted
from batchstat.jobs.common.tables import (
    COUNT,
    FACTOR,
    LEVEL,
    MEAN,
    UNLISTED_TERM,
    VARIANCE,
    grid_columns,
)
from batchstat.jobs.screen.analysis import Findings
from batchstat.jobs.screen.candidates import Candidate
from batchstat.jobs.screen.columns import PAIR_VARIANCE, RANK, SURFACE_VARIANCE
from batchstat.jobs.screen.surfaces import Surface, mean_of
from batchstat.report import Column, Kind, Plot, Section, Series, ShadedMap, Table, Value, verbatim


def factor_sections(findings: Findings) -> Iterator[Section]:
    screening, response = findings.screening, findings.response
    best = [standing.factor for standing in findings.factors[: screening.problem.top]]
    rows: list[list[Value]] = []
    plots = []
    for factor in best:
        own = screening.candidates.kept[factor]
        moments = screening.weighing.moments(findings.cells((factor,)))
        within = findings.within(factor).values()
        for level, label in enumerate(own.labels):
            rows.append([own.name, label, *moments[level], mean_of(w[level] for w in within)])
        if screening.problem.plot and not findings.pairs:
            name, y = verbatim(own.name), verbatim(response)
            series = [means_series(findings, factor)]
            plots.append(Plot(f"Means of {y} for {name}", name, y, series, own.labels, scale=y))
    columns = [replace(FACTOR, name="term"), LEVEL, COUNT, MEAN, VARIANCE, PAIR_VARIANCE]
    notes = (
        ["The mean over pairs is of the surface variances within that level."]
        if findings.pairs
        else []
    )
    yield Table(
        "means",
        f"The best factors for {verbatim(response)}, by level",
        columns,
        rows,
        notes,
        response,
    )
    yield from plots
    if findings.pairs and findings.pairs[0].variance is not None:
        yield _within_table(findings, best[0])


def means_series(findings: Findings, factor: int) -> Series:
    moments = findings.screening.weighing.moments(findings.cells((factor,)))
    means = {x: plotted(mean) for x, (_, mean, _) in enumerate(moments) if mean is not None}
    return Series("", list(means), list(means.values()), "joined")


def _within_table(findings: Findings, factor: int) -> Table:
    candidates = findings.screening.candidates.kept
    own, overall = candidates[factor], "OVERALL"
    while overall in own.labels:
        overall += "'"
    rows: list[list[Value]] = []
    for other, variances in findings.within(factor).items():
        whole = findings.surfaces[min(factor, other), max(factor, other)].variance
        cells = zip([*own.labels, overall], [*variances, whole], strict=True)
        rows += [[candidates[other].name, label, variance] for label, variance in cells]
    columns = [FACTOR, Column("level", verbatim(own.name), Kind.TEXT), SURFACE_VARIANCE]
    title = (
        f"Surface variances of {verbatim(findings.response)} "
        f"within each level of {verbatim(own.name)}"
    )
    return Table("within", title, columns, rows, (), findings.response, "grid")


def grid_sections(findings: Findings, kind: str, surfaces: Sequence[Surface]) -> Iterator[Section]:
    """The last factor runs across each grid, and the others down."""
    screening, response = findings.screening, findings.response
    for rank, surface in enumerate(surfaces[: screening.problem.top], 1):
        if surface.variance is None:
            return
        *down, across = (screening.candidates.kept[factor] for factor in surface.members)
        down_name = " / ".join(own.name for own in down)
        columns = [*grid_columns(down_name, across.name), MEAN, VARIANCE, COUNT]
        columns += [UNLISTED_TERM, replace(RANK, listed=False)]
        name, term = f"{kind}_cells", ":".join(screening.names(surface.members))
        title = _title(findings, kind, rank, surface)
        if (size := prod(map(len, [*down, across]))) > limits.GRID_CELLS:
            note = f"Its {size} cells are too many for a grid. PRINT CELLS lists them."
            yield Table(name, title, columns, [], [note], response)
            continue
        moments = screening.weighing.moments(findings.cells(surface.members))
        cells = zip(product(_crossed_labels(down), across.labels), moments, strict=True)
        rows = [(*index, mean, variance, n, term, rank) for index, (n, mean, variance) in cells]
        yield Table(name, title, columns, rows, (), response, "grid")
        if screening.problem.plot:
            yield means_map(findings, kind, rank, surface)


def means_map(findings: Findings, kind: str, rank: int, surface: Surface) -> ShadedMap:
    *down, across = (findings.screening.candidates.kept[factor] for factor in surface.members)
    moments = findings.screening.weighing.moments(findings.cells(surface.members))
    lines = [moments[start : start + len(across)] for start in range(0, len(moments), len(across))]
    return ShadedMap(
        f"{_title(findings, kind, rank, surface)}: map of the means",
        verbatim(" / ".join(own.name for own in down)),
        verbatim(across.name),
        _crossed_labels(down),
        across.labels,
        [[None if mean is None else plotted(mean) for _, mean, _ in line] for line in lines],
        counts=[[count for count, _, _ in line] for line in lines],
    )


def _title(findings: Findings, kind: str, rank: int, surface: Surface) -> str:
    term = ":".join(findings.screening.names(surface.members))
    return f"{kind.capitalize()} {rank} for {verbatim(findings.response)}, {verbatim(term)}"


def _crossed_labels(factors: Sequence[Candidate]) -> list[str]:
    return [" / ".join(levels) for levels in product(*(own.labels for own in factors))]
