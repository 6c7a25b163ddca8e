"""The analyses of variance."""

from __future__ import annotations

from msgspec.structs import replace

from batchstat.jobs.confound.analysis import ResponseAnalysis
from batchstat.jobs.confound.factorial import ConfoundedFactorial
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.numerics.precision.exact import Root
from batchstat.report import Column, Kind, Remark, Table, Value, Wording, record, verbatim
from batchstat.reporting.tables.shared import (
    ANOVA_COLUMNS,
    EXACT_FIT,
    MEAN,
    RESIDUAL_SD,
    anova_row,
    anova_table,
    total_row,
)
from batchstat.stats.models.fit import SumOfSquares

_UNTESTED = SumOfSquares()
_SUBTOTALS = tuple(map(Wording, ("Among all blocks", "Blocks in replicates", "Within all blocks")))
_AMONG, _IN_REPLICATES, _WITHIN = _SUBTOTALS
_REPLICATIONS, _INTRA_BLOCK_ERROR = Wording("Replications"), Wording("Intra-block error")


def _row(source: str, line: SumOfSquares, error: SumOfSquares = _UNTESTED) -> list[Value]:
    return anova_row(source, line.df, line.ss, error.ss, error.df)


def anova(response: ResponseAnalysis) -> Table:
    strata, totals = response.strata, response.strata.totals
    inter, intra = strata.inter_block_error, strata.intra_block_error
    rows = [
        _row(_AMONG, totals.among_blocks),
        _row(_REPLICATIONS, totals.replications),
        _row(_IN_REPLICATES, totals.blocks_in_replicates),
        _row(Wording("Treatments among blocks"), strata.treatments_among, inter),
        _row(Wording("Inter-block error"), inter),
        _row(_WITHIN, totals.within_blocks),
        _row(Wording("Treatments within blocks"), strata.treatments_within, intra),
        _row(_INTRA_BLOCK_ERROR, intra),
    ]
    if not totals.replications.df:
        del rows[2]
    tested = " Treatments are tested against the error of their own stratum."
    notes: list[str] = [
        Remark(
            "Treatments within blocks are adjusted for blocks."
            + tested * bool(inter.df or intra.df)
        )
    ]
    if strata.treatments_among.df and not inter.df:
        notes.append("No degrees of freedom are left for an inter-block error.")
    if not intra.df:
        notes.append(
            "No degrees of freedom are left for an intra-block error, so there is no test."
        )
        if response.factorial and response.factorial.geometry.levels == 2:
            notes.append("POOL10 can judge the effects of a single replicate.")
    elif not intra.ss:
        notes.append(EXACT_FIT)
    shown = [row for row in rows if row[1]]
    if subtotals := [str(row[0]).lower() for row in shown if row[0] in _SUBTOTALS]:
        notes.insert(0, f"Subtotals of the lines below them: {', '.join(subtotals)}.")
    return anova_table(response.name, [*shown, total_row(*totals.total)], notes)


def fit_table(response: ResponseAnalysis) -> Table:
    variance = response.strata.intra_block_error.ms
    entries: list[tuple[Column, Value]] = [
        (replace(MEAN, heading="Overall mean"), response.strata.totals.mean),
        (
            replace(RESIDUAL_SD, heading="Intra-block standard deviation"),
            variance and Root(variance),
        ),
    ]
    return record("summary", f"Fit of {verbatim(response.name)}", entries, (), response.name)


def blocks_adjusted(response: ResponseAnalysis) -> Table:
    strata = response.strata
    rows = [
        _row(_REPLICATIONS, strata.totals.replications),
        _row(Wording("Treatments unadjusted"), strata.treatments_unadjusted),
        _row(Wording("Blocks adjusted"), strata.blocks_adjusted),
        _row(_INTRA_BLOCK_ERROR, strata.intra_block_error),
    ]
    rows = [*(row for row in rows if row[1]), total_row(*strata.totals.total)]
    title = (
        f"Analysis of variance for {verbatim(response.name)} with blocks adjusted for treatments"
    )
    return Table("blocks_adjusted", title, ANOVA_COLUMNS, rows, (), response.name)


def components(
    plan: BlockPlan, factorial: ConfoundedFactorial, response: str, with_errors: bool = True
) -> Table:
    """A row for each effect and, `with_errors`, one for its interaction with the replicates."""
    geometry, strata = factorial.geometry, factorial.strata
    rows: list[list[Value]] = []
    for stratum, parts, error in [
        (Wording("Among"), factorial.among, strata.inter_block_error),
        (Wording("Within"), factorial.within, strata.intra_block_error),
    ]:
        for part in parts:
            name = geometry.name(geometry.effects[part.effect])
            used = " ".join(plan.replicate_labels[replicate] for replicate in part.replicates)
            used = Wording("All") if len(part.replicates) == plan.replicates else used
            rows.append([stratum, *_row(name, part.line, error), used])
            if with_errors and part.interaction.df:
                source = Wording(f"{verbatim(name)} by replicates")
                rows.append([stratum, *_row(source, part.interaction), used])
    columns = [
        Column("stratum", "Blocks", Kind.TEXT),
        *ANOVA_COLUMNS,
        Column("replicates", "Replicates", Kind.TEXT),
    ]
    note = Remark(
        "An effect is among blocks in the replicates that confound it, and within blocks in the "
        "others. Its interactions with those replicates are parts of the two errors."
    )
    title = f"Components of the analysis of variance for {verbatim(response)}"
    return Table("components", title, columns, rows, [note], response)
