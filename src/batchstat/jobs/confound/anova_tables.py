"""The analyses of variance."""

from __future__ import annotations

from fractions import Fraction

from batchstat.jobs.common.tables import (
    ANOVA_COLUMNS,
    EXACT_FIT,
    anova_row,
    anova_table,
    total_row,
)
from batchstat.jobs.confound.analysis import Response
from batchstat.jobs.confound.factorial import Factorial
from batchstat.jobs.confound.plan import Plan
from batchstat.jobs.confound.results import Line
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Table, Value, record

_UNTESTED = Line(0, Fraction(0))
_SUBTOTALS = "AMONG ALL BLOCKS", "BLOCKS IN REPLICATES", "WITHIN ALL BLOCKS"
_AMONG, _IN_REPLICATES, _WITHIN = _SUBTOTALS
_REPLICATIONS, _INTRA_BLOCK_ERROR = "REPLICATIONS", "INTRA-BLOCK ERROR"


def _row(source: str, line: Line, error: Line = _UNTESTED) -> list[Value]:
    return anova_row(source, line.df, line.ss, error.ss, error.df)


def anova(response: Response) -> Table:
    strata, totals = response.strata, response.strata.totals
    inter, intra = strata.inter_block_error, strata.intra_block_error
    rows = [
        _row(_AMONG, totals.among_blocks),
        _row(_REPLICATIONS, totals.replications),
        _row(_IN_REPLICATES, totals.blocks_in_replicates),
        _row("TREATMENTS AMONG BLOCKS", strata.treatments_among, inter),
        _row("INTER-BLOCK ERROR", inter),
        _row(_WITHIN, totals.within_blocks),
        _row("TREATMENTS WITHIN BLOCKS", strata.treatments_within, intra),
        _row(_INTRA_BLOCK_ERROR, intra),
    ]
    if not totals.replications.df:
        del rows[2]
    notes = ["TREATMENTS WITHIN BLOCKS ARE ADJUSTED FOR BLOCKS."]
    if inter.df or intra.df:
        notes[0] += " TREATMENTS ARE TESTED AGAINST THE ERROR OF THEIR OWN STRATUM."
    if strata.treatments_among.df and not inter.df:
        notes.append("NO DEGREES OF FREEDOM ARE LEFT FOR AN INTER-BLOCK ERROR.")
    if not intra.df:
        notes.append(
            "NO DEGREES OF FREEDOM ARE LEFT FOR AN INTRA-BLOCK ERROR, SO THERE IS NO TEST."
        )
        if response.factorial and response.factorial.geometry.levels == 2:
            notes.append("POOL10 CAN JUDGE THE EFFECTS OF A SINGLE REPLICATE.")
    elif not intra.ss:
        notes.append(EXACT_FIT)
    shown = [row for row in rows if row[1]]
    if subtotals := [str(row[0]) for row in shown if row[0] in _SUBTOTALS]:
        notes.insert(0, f"SUBTOTALS OF THE LINES BELOW THEM: {', '.join(subtotals)}.")
    return anova_table(response.name, [*shown, total_row(*totals.total)], notes)


def summary(response: Response) -> Table:
    variance = response.strata.intra_block_error.ms
    entries: list[tuple[Column, Value]] = [
        (Column("mean", "OVERALL MEAN"), response.strata.totals.mean),
        (Column("residual_sd", "INTRA-BLOCK STANDARD DEVIATION"), variance and Root(variance)),
    ]
    return record("summary", f"FIT OF {response.name}", entries, (), response.name)


def blocks_adjusted(response: Response) -> Table:
    strata = response.strata
    rows = [
        _row(_REPLICATIONS, strata.totals.replications),
        _row("TREATMENTS UNADJUSTED", strata.treatments_unadjusted),
        _row("BLOCKS ADJUSTED", strata.blocks_adjusted),
        _row(_INTRA_BLOCK_ERROR, strata.intra_block_error),
    ]
    rows = [*(row for row in rows if row[1]), total_row(*strata.totals.total)]
    title = f"ANALYSIS OF VARIANCE FOR {response.name} WITH BLOCKS ADJUSTED FOR TREATMENTS"
    return Table("blocks_adjusted", title, ANOVA_COLUMNS, rows, (), response.name)


def components(plan: Plan, factorial: Factorial, response: str) -> Table:
    geometry, strata = factorial.geometry, factorial.strata
    rows: list[list[Value]] = []
    for stratum, parts, error in [
        ("AMONG", factorial.among, strata.inter_block_error),
        ("WITHIN", factorial.within, strata.intra_block_error),
    ]:
        for part in parts:
            name = geometry.name(geometry.effects[part.effect])
            used = " ".join(plan.replicate_labels[replicate] for replicate in part.replicates)
            used = "ALL" if len(part.replicates) == plan.replicates else used
            rows.append([stratum, *_row(name, part.line, error), used])
            if part.interaction.df:
                rows.append([stratum, *_row(f"{name} BY REPLICATES", part.interaction), used])
    columns = [
        Column("stratum", "BLOCKS", Kind.TEXT),
        *ANOVA_COLUMNS,
        Column("replicates", "REPLICATES", Kind.TEXT),
    ]
    note = (
        "AN EFFECT IS AMONG BLOCKS IN THE REPLICATES THAT CONFOUND IT, AND WITHIN BLOCKS IN THE "
        "OTHERS. ITS INTERACTIONS WITH THOSE REPLICATES ARE PARTS OF THE TWO ERRORS."
    )
    title = f"COMPONENTS OF THE ANALYSIS OF VARIANCE FOR {response}"
    return Table("components", title, columns, rows, [note], response)
