"""The tables that rank factors and their combinations."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat import limits
from batchstat.jobs.common.tables import FACTOR, MEAN, STEP, VARIANCE
from batchstat.jobs.screen.analysis import Findings
from batchstat.jobs.screen.columns import MEMBERS, PAIR_VARIANCE, RANK, SURFACE_VARIANCE
from batchstat.jobs.screen.surfaces import Surface
from batchstat.report import Column, Kind, Table, Value, record, verbatim

_SURFACE = (
    SURFACE_VARIANCE,
    Column("cells", "Cells", Kind.COUNT),
    Column("row_share", "Share of rows", Kind.PROPORTION),
    Column("weight_share", "Share of weight", Kind.PROPORTION),
)


def _figures(surface: Surface) -> list[Value]:
    return [surface.variance, surface.cells, surface.row_share, surface.weight_share]


def summary_table(findings: Findings) -> Table:
    screening, response = findings.screening, findings.response
    mean, variance = findings.overall()
    entries: list[tuple[Column, Value]] = [(MEAN, mean), (VARIANCE, variance)]
    leaders = [findings.factors[0].alone], findings.pairs, findings.triples
    for kind, surfaces in zip(("factor", "pair", "triple"), leaders, strict=True):
        least = surfaces[0].variance if surfaces else None
        name = None if least is None else ":".join(screening.names(surfaces[0].members))
        entries.append((Column(f"best_{kind}", f"Best {kind}", Kind.TEXT), name))
        entries.append((Column(f"best_{kind}_variance", "Its surface variance"), least))
    weight = (
        "its count less one" if screening.problem.pooled else "the product of its level weights"
    )
    notes = [
        "A surface variance is the mean variance within cells. The smaller it is, the more the "
        "factors explain.",
        f"It takes each cell of at least {screening.problem.minimum} rows, weighted by {weight}.",
    ]
    return record("summary", f"Screening of {verbatim(response)}", entries, notes, response)


def factor_table(findings: Findings) -> Table:
    rows = [
        [
            None if own.alone.variance is None else rank,
            *findings.screening.names(own.alone.members),
            own.pair_variance,
            *_figures(own.alone),
        ]
        for rank, own in enumerate(findings.factors, 1)
    ]
    notes = ["The shares are what the cells cover. A sparse surface can look good by chance."]
    if findings.pairs:
        rule = "Factors rank by the mean surface variance of their pairs."
        notes.insert(0, f"{rule} the other figures are for the factor alone.")
    columns = [RANK, FACTOR, PAIR_VARIANCE, *_SURFACE]
    title = f"Factors ranked for {verbatim(findings.response)}"
    return Table("factor_ranking", title, columns, rows, notes, findings.response)


def stepwise_table(findings: Findings) -> Table:
    screening = findings.screening
    rows: list[list[Value]] = []
    for number, step in enumerate(findings.steps, 1):
        second = step.runner_up
        rival = [*screening.names(second.members), second.variance] if second else [None, None]
        rows.append([number, *screening.names(step.best.members), *_figures(step.best), *rival])
    notes = [
        "Each step takes the least one-way surface variance, after the level means of the factors "
        "above are removed in turn."
    ]
    if len(rows) < screening.problem.top and findings.steps[-1].runner_up:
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
    title = f"Factors ranked for {verbatim(findings.response)}, allowing for correlation"
    return Table("stepwise", title, columns, rows, notes, findings.response)


def combination_table(findings: Findings, kind: str, surfaces: Sequence[Surface]) -> Table:
    screening, ways = findings.screening, len(surfaces[0].members)
    rows = [
        [None if own.variance is None else rank, *screening.names(own.members), *_figures(own)]
        for rank, own in enumerate(surfaces, 1)
    ]
    notes = []
    if ways == 3 and (keep := screening.problem.keep) and keep < len(findings.factors):
        notes.append(f"Only the {keep} best factors enter the triples.")
    if surfaces[-1].variance is None:
        notes.append("Those with no rank have no cell with a variance.")
    title = f"{kind.capitalize()}s ranked for {verbatim(findings.response)}"
    return Table(
        f"{kind}_ranking", title, [RANK, *MEMBERS[:ways], *_SURFACE], rows, notes, findings.response
    )


def matrix_table(findings: Findings) -> Table:
    names = [candidate.name for candidate in findings.screening.candidates.kept]
    rows = [
        (first, second, findings.surfaces[tuple(sorted({i, j}))].variance)
        for i, first in enumerate(names)
        for j, second in enumerate(names)
    ]
    columns = [FACTOR, Column("other", "", Kind.TEXT), SURFACE_VARIANCE]
    title = f"Surface variances of all pairs for {verbatim(findings.response)}"
    note = "The diagonal has each factor alone."
    return Table("matrix", title, columns, rows, [note], findings.response, "grid")
