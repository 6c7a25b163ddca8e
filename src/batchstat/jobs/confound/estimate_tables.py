"""Effects, means and their precision, from within blocks and with recovery."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.confound.analysis import ResponseAnalysis
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.jobs.confound.results import PairClass, Recovery
from batchstat.numerics.precision.exact import Root
from batchstat.report import Column, Kind, Mark, Table, Value, record, verbatim
from batchstat.reporting.tables.shared import COUNT, ESTIMATE, MEAN, SE
from batchstat.stats.models.fit import SumOfSquares

_TREATMENT = Column("level", "Treatment", Kind.TEXT)


def standard_error(multiple: Fraction, error: SumOfSquares) -> Root | None:
    return Root(multiple * error.ss / error.df) if error.df else None


def lost_notes(response: ResponseAnalysis, factors: Sequence[int] | None = None) -> list[str]:
    factorial = response.factorial
    if factorial is None:
        return []
    lost = factorial.confounding.effects_where(factorial.intra_block.lost(factors))
    names = listed(verbatim(factorial.geometry.name(effect)) for effect in lost)
    verb, them = ("is", "it") if len(lost) == 1 else ("are", "them")
    note = f"{names} {verb} confounded in every replicate, so the adjusted means leave {them} out."
    return [note] if lost else []


def effects(
    response: ResponseAnalysis, kind: Literal["intra-block", "inter-block", "combined"]
) -> Table:
    factorial, recovery = response.factorial, response.recovery
    assert factorial is not None
    if kind == "intra-block" or recovery is None:
        name, estimates, error = "effects", factorial.intra_block, response.strata.intra_block_error
    else:
        name, error = f"{kind.replace('-', '_')}_effects", recovery.weighting.error
        estimates = factorial.combined if kind == "combined" else factorial.inter_block
    geometry = factorial.geometry
    rows: list[list[Value]] = []
    for index, (effect, information) in enumerate(
        zip(geometry.effects, estimates.information, strict=True)
    ):
        if information:
            se = standard_error(estimates.level_variance(index), error)
            rows.append([geometry.name(effect), information, se, *estimates.levels(index)])
        elif kind == "intra-block":
            rows.append([geometry.name(effect), 0, None, *[Mark.NON_ESTIMABLE] * geometry.levels])
    columns = [
        Column("effect", "Effect", Kind.TEXT),
        Column("information", "Information", Kind.PROPORTION),
        SE,
        *(
            replace(ESTIMATE, name=f"level_{level}", heading=f"Level {level}")
            for level in range(geometry.levels)
        ),
    ]
    note = (
        "Each estimate is a level's mean less the mean of all levels. Information is relative to "
        "that on an effect which no replicate confounds."
    )
    title = f"{kind.capitalize()} estimates of the effects on {verbatim(response.name)}"
    return Table(
        name, title, columns, rows, ([note] if kind == "intra-block" else []), response.name
    )


def means_tables(plan: BlockPlan, response: ResponseAnalysis) -> Iterator[Table]:
    means, error, name = response.means, response.strata.intra_block_error, response.name
    counts = plan.replication.tolist()
    sums = response.values.sums(plan.treatment, plan.treatments).fractions()
    plain = [total / count for total, count in zip(sums, counts, strict=True)]
    errors = [standard_error(variance, error) for variance in means.variances]
    cells = plan.treatment_labels, counts, plain, means.deviations, means.values, errors
    rows = list(zip(*cells, strict=True))
    columns = [
        _TREATMENT,
        COUNT,
        replace(MEAN, name="unadjusted", heading="Unadjusted mean"),
        replace(MEAN, name="deviation", heading="Deviation"),
        replace(MEAN, heading="Adjusted mean"),
        SE,
    ]
    note = "A deviation is an adjusted mean less the average of them all."
    if len(plan.factors) > 1:
        note += (
            f" A treatment gives the levels of {verbatim(' '.join(f.name for f in plan.factors))}."
        )
    title = f"Means of {verbatim(name)} adjusted for blocks"
    yield Table("means", title, columns, rows, [note, *lost_notes(response)], name)
    if error.df:
        yield _variances("variances", "adjusted", name, means.classes(), error)


def _variances(
    name: str, kind: str, response: str, classes: Sequence[PairClass], error: SumOfSquares
) -> Table:
    ms = error.ss / error.df
    rows: list[list[Value]] = []
    for group in classes:
        row: list[Value] = [
            "ANY" if group.shared_blocks is None else group.shared_blocks,
            group.pairs,
        ]
        if group.average is None:
            rows.append([*row, Mark.NON_ESTIMABLE, None, None, None])
            continue
        ends = [
            x * ms if x and group.least != group.greatest else None
            for x in (group.least, group.greatest)
        ]
        rows.append([*row, group.average * ms, Root(group.average * ms), *ends])
    columns = [
        Column("shared_blocks", "Blocks shared", Kind.TEXT),
        Column("pairs", "Pairs", Kind.COUNT),
        Column("variance", "Average variance"),
        SE,
        Column("least", "Least variance"),
        Column("greatest", "Greatest variance"),
    ]
    title = f"Variance of the difference between two {kind} means of {verbatim(response)}"
    notes = ["NON-EST: these pairs differ in an effect that every replicate confounds."]
    lost = any(each.average is None for each in classes)
    return Table(name, title, columns, rows, (notes if lost else []), response)


def recovery_tables(plan: BlockPlan, response: ResponseAnalysis) -> Iterator[Table]:
    recovery, name = response.recovery, response.name
    if recovery is None:
        return
    yield _weights(response, recovery)
    if response.factorial:
        yield effects(response, "inter-block")
        yield effects(response, "combined")
    means, error = recovery.combined, recovery.weighting.error
    among: Sequence[Value] = recovery.inter_block_means or [None] * plan.treatments
    errors = [standard_error(variance, error) for variance in means.variances]
    rows = list(zip(plan.treatment_labels, among, means.values, errors, strict=True))
    columns = [
        _TREATMENT,
        replace(MEAN, name="inter_block", heading="Inter-block mean"),
        replace(MEAN, heading="Combined mean"),
    ]
    notes = ["The standard error of a mean includes the variance of blocks."]
    if recovery.inter_block_means is None:
        notes.append("Block totals alone do not give a mean for each treatment.")
    title = f"Combined means of {verbatim(name)}"
    yield Table("combined_means", title, [*columns, SE], rows, notes, name)
    yield _variances("combined_variances", "combined", name, recovery.classes, error)


def _weights(response: ResponseAnalysis, recovery: Recovery) -> Table:
    strata, weighting = response.strata, recovery.weighting
    entries = [
        ("blocks_ms", "Mean square of blocks adjusted, EB", strata.blocks_adjusted.ms),
        ("error_ms", "Intra-block error, EE", strata.intra_block_error.ms),
        ("coefficient", "Coefficient of the block variance in EB, C", weighting.coefficient),
        ("block_variance", "Block variance, (EB - EE) / C", weighting.block_variance),
        ("effective_error", "Effective error", recovery.effective_error),
        ("complete_block_error", "Error as complete blocks", weighting.complete_block_error.ms),
        ("efficiency", "Efficiency relative to complete blocks, %", recovery.efficiency),
    ]
    note = (
        "Estimates among and within blocks are weighted by inverse variances that are "
        "taken as known, so errors and tests are approximate."
    )
    if not weighting.block_variance:
        note = (
            "EB is not above EE, so no adjustment is made for blocks: the block variance is taken "
            "as 0, and the two are pooled as the error of complete blocks."
        )
    title = f"Recovery of inter-block information on {verbatim(response.name)}"
    figures = [
        (Column(n, heading, detail=n != "efficiency"), value) for n, heading, value in entries
    ]
    return record("recovery", title, figures, [note], response.name)
