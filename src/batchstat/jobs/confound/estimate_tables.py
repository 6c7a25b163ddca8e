"""Effects, means and their precision, from within blocks and with recovery."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from batchstat.diagnostics import listed
from batchstat.jobs.common.tables import COUNT, SE
from batchstat.jobs.confound.analysis import Response
from batchstat.jobs.confound.plan import Plan
from batchstat.jobs.confound.results import Line, PairClass, Recovery
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Mark, Table, Value, record

_TREATMENT = Column("level", "TREATMENT", Kind.TEXT)


def standard_error(multiple: Fraction, error: Line) -> Root | None:
    return Root(multiple * error.ss / error.df) if error.df else None


def lost_notes(response: Response, factors: Sequence[int] | None = None) -> list[str]:
    factorial = response.factorial
    if factorial is None:
        return []
    lost = factorial.confounding.effects_where(factorial.intra_block.lost(factors))
    names = listed(map(factorial.geometry.name, lost)).replace(" and ", " AND ")
    verb, them = ("IS", "IT") if len(lost) == 1 else ("ARE", "THEM")
    note = f"{names} {verb} CONFOUNDED IN EVERY REPLICATE, SO THE ADJUSTED MEANS LEAVE {them} OUT."
    return [note.replace(" more ARE ", " MORE ARE ")] if lost else []


def effects(response: Response, kind: Literal["intra-block", "inter-block", "combined"]) -> Table:
    factorial, recovery = response.factorial, response.recovery
    assert factorial is not None
    if kind == "intra-block" or recovery is None:
        name, estimates, error = "effects", factorial.intra_block, response.strata.intra_block_error
    else:
        name, error = f"{kind.replace('-', '_')}_effects", recovery.weighting.error
        estimates = factorial.combined if kind == "combined" else factorial.inter_block
    geometry = factorial.geometry
    rows: list[list[Value]] = []
    for place, (effect, share) in enumerate(
        zip(geometry.effects, estimates.information, strict=True)
    ):
        if share:
            se = standard_error(estimates.level_variance(place), error)
            rows.append([geometry.name(effect), share, se, *estimates.levels(place)])
        elif kind == "intra-block":
            rows.append([geometry.name(effect), 0, None, *[Mark.NON_ESTIMABLE] * geometry.levels])
    columns = [
        Column("effect", "EFFECT", Kind.TEXT),
        Column("information", "INFORMATION", Kind.SHARE),
        SE,
        *(Column(f"level_{level}", f"LEVEL {level}") for level in range(geometry.levels)),
    ]
    note = (
        "EACH ESTIMATE IS A LEVEL'S MEAN LESS THE MEAN OF ALL LEVELS. INFORMATION IS RELATIVE TO "
        "THAT ON AN EFFECT WHICH NO REPLICATE CONFOUNDS."
    )
    title = f"{kind.upper()} ESTIMATES OF THE EFFECTS ON {response.name}"
    return Table(name, title, columns, rows, [note] * (kind == "intra-block"), response.name)


def means_tables(plan: Plan, response: Response) -> Iterator[Table]:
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
        Column("unadjusted", "UNADJUSTED MEAN"),
        Column("deviation", "DEVIATION"),
        Column("mean", "ADJUSTED MEAN"),
        SE,
    ]
    note = "A DEVIATION IS AN ADJUSTED MEAN LESS THE AVERAGE OF THEM ALL."
    if len(plan.factors) > 1:
        note += f" A TREATMENT GIVES THE LEVELS OF {' '.join(f.name for f in plan.factors)}."
    title = f"MEANS OF {name} ADJUSTED FOR BLOCKS"
    yield Table("means", title, columns, rows, [note, *lost_notes(response)], name)
    if error.df:
        yield _variances("variances", "ADJUSTED", name, means.classes(), error)


def _variances(
    name: str, kind: str, response: str, classes: Sequence[PairClass], error: Line
) -> Table:
    ms = error.ss / error.df
    rows: list[list[Value]] = []
    for own in classes:
        row: list[Value] = ["ANY" if own.shared_blocks is None else own.shared_blocks, own.pairs]
        if own.average is None:
            rows.append([*row, Mark.NON_ESTIMABLE, None, None, None])
            continue
        ends = [
            x * ms if x and own.least != own.greatest else None for x in (own.least, own.greatest)
        ]
        rows.append([*row, own.average * ms, Root(own.average * ms), *ends])
    columns = [
        Column("shared_blocks", "BLOCKS SHARED", Kind.TEXT),
        Column("pairs", "PAIRS", Kind.COUNT),
        Column("variance", "AVERAGE VARIANCE"),
        SE,
        Column("least", "LEAST VARIANCE"),
        Column("greatest", "GREATEST VARIANCE"),
    ]
    title = f"VARIANCE OF THE DIFFERENCE BETWEEN TWO {kind} MEANS OF {response}"
    notes = ["NON-EST: THESE PAIRS DIFFER IN AN EFFECT THAT EVERY REPLICATE CONFOUNDS."]
    lost = any(own.average is None for own in classes)
    return Table(name, title, columns, rows, notes * lost, response)


def recovery_tables(plan: Plan, response: Response) -> Iterator[Table]:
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
        Column("inter_block", "INTER-BLOCK MEAN"),
        Column("mean", "COMBINED MEAN"),
    ]
    notes = ["THE STANDARD ERROR OF A MEAN INCLUDES THE VARIANCE OF BLOCKS."]
    if recovery.inter_block_means is None:
        notes.append("BLOCK TOTALS ALONE DO NOT GIVE A MEAN FOR EACH TREATMENT.")
    yield Table("combined_means", f"COMBINED MEANS OF {name}", [*columns, SE], rows, notes, name)
    yield _variances("combined_variances", "COMBINED", name, recovery.classes, error)


def _weights(response: Response, recovery: Recovery) -> Table:
    strata, weighting = response.strata, recovery.weighting
    entries = [
        ("blocks_ms", "MEAN SQUARE OF BLOCKS ADJUSTED, EB", strata.blocks_adjusted.ms),
        ("error_ms", "INTRA-BLOCK ERROR, EE", strata.intra_block_error.ms),
        ("coefficient", "COEFFICIENT OF THE BLOCK VARIANCE IN EB, C", weighting.coefficient),
        ("block_variance", "BLOCK VARIANCE, (EB - EE) / C", weighting.block_variance),
        ("effective_error", "EFFECTIVE ERROR", recovery.effective_error),
        ("complete_block_error", "ERROR AS COMPLETE BLOCKS", weighting.complete_block_error.ms),
        ("efficiency", "EFFICIENCY RELATIVE TO COMPLETE BLOCKS, %", recovery.efficiency),
    ]
    note = (
        "ESTIMATES AMONG AND WITHIN BLOCKS ARE WEIGHTED BY INVERSE VARIANCES THAT ARE "
        "TAKEN AS KNOWN, SO ERRORS AND TESTS ARE APPROXIMATE."
    )
    if not weighting.block_variance:
        note = (
            "EB IS NOT ABOVE EE, SO NO ADJUSTMENT IS MADE FOR BLOCKS: THE BLOCK VARIANCE IS TAKEN "
            "AS 0, AND THE TWO ARE POOLED AS THE ERROR OF COMPLETE BLOCKS."
        )
    title = f"RECOVERY OF INTER-BLOCK INFORMATION ON {response.name}"
    figures = [(Column(name, heading), value) for name, heading, value in entries]
    return record("recovery", title, figures, [note], response.name)
