"""The tables that rank factors and their combinations."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat import limits
from batchstat.jobs.common.tables import FACTOR, MEAN, STEP, VARIANCE
from batchstat.jobs.screen.analysis import Findings
from batchstat.jobs.screen.columns import MEMBERS, PAIR_VARIANCE, RANK, SURFACE_VARIANCE
from batchstat.jobs.screen.surfaces import Surface
from batchstat.report import Column, Kind, Table, Value, record

_SURFACE = (
    SURFACE_VARIANCE,
    Column("cells", "CELLS", Kind.COUNT),
    Column("row_share", "SHARE OF ROWS", Kind.SHARE),
    Column("weight_share", "SHARE OF WEIGHT", Kind.SHARE),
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
        entries.append((Column(f"best_{kind}", f"BEST {kind.upper()}", Kind.TEXT), name))
        entries.append((Column(f"best_{kind}_variance", "ITS SURFACE VARIANCE"), least))
    weight = (
        "ITS COUNT LESS ONE" if screening.problem.pooled else "THE PRODUCT OF ITS LEVEL WEIGHTS"
    )
    notes = [
        "A SURFACE VARIANCE IS THE MEAN VARIANCE WITHIN CELLS. THE SMALLER IT IS, THE MORE THE "
        "FACTORS EXPLAIN.",
        f"IT TAKES EACH CELL OF AT LEAST {screening.problem.minimum} ROWS, WEIGHTED BY {weight}.",
    ]
    return record("summary", f"SCREENING OF {response}", entries, notes, response)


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
    notes = ["THE SHARES ARE WHAT THE CELLS COVER. A SPARSE SURFACE CAN LOOK GOOD BY CHANCE."]
    if findings.pairs:
        rule = "FACTORS RANK BY THE MEAN SURFACE VARIANCE OF THEIR PAIRS."
        notes.insert(0, f"{rule} THE OTHER FIGURES ARE FOR THE FACTOR ALONE.")
    columns = [RANK, FACTOR, PAIR_VARIANCE, *_SURFACE]
    title = f"FACTORS RANKED FOR {findings.response}"
    return Table("factor_ranking", title, columns, rows, notes, findings.response)


def stepwise_table(findings: Findings) -> Table:
    screening = findings.screening
    rows: list[list[Value]] = []
    for number, step in enumerate(findings.steps, 1):
        second = step.runner_up
        rival = [*screening.names(second.members), second.variance] if second else [None, None]
        rows.append([number, *screening.names(step.best.members), *_figures(step.best), *rival])
    notes = [
        "EACH STEP TAKES THE LEAST ONE-WAY SURFACE VARIANCE, AFTER THE LEVEL MEANS OF THE FACTORS "
        "ABOVE ARE REMOVED IN TURN."
    ]
    if len(rows) < screening.problem.top and findings.steps[-1].runner_up:
        notes.append(
            f"A FURTHER STEP WOULD NEED OVER {limits.SCREEN_CELLS} SUMS, AND IS NOT TAKEN."
        )
    columns = [
        STEP,
        FACTOR,
        *_SURFACE,
        Column("runner_up", "RUNNER-UP", Kind.TEXT),
        Column("runner_up_variance", "ITS VARIANCE"),
    ]
    title = f"FACTORS RANKED FOR {findings.response}, ALLOWING FOR CORRELATION"
    return Table("stepwise", title, columns, rows, notes, findings.response)


def combination_table(findings: Findings, kind: str, surfaces: Sequence[Surface]) -> Table:
    screening, ways = findings.screening, len(surfaces[0].members)
    rows = [
        [None if own.variance is None else rank, *screening.names(own.members), *_figures(own)]
        for rank, own in enumerate(surfaces, 1)
    ]
    notes = []
    if ways == 3 and (keep := screening.problem.keep) and keep < len(findings.factors):
        notes.append(f"ONLY THE {keep} BEST FACTORS ENTER THE TRIPLES.")
    if surfaces[-1].variance is None:
        notes.append("THOSE WITH NO RANK HAVE NO CELL WITH A VARIANCE.")
    title = f"{kind.upper()}S RANKED FOR {findings.response}"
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
    title = f"SURFACE VARIANCES OF ALL PAIRS FOR {findings.response}"
    note = "THE DIAGONAL HAS EACH FACTOR ALONE."
    return Table("matrix", title, columns, rows, [note], findings.response, "grid")
