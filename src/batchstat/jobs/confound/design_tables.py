"""What the plan was found to be."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.confound.analysis import BlockExperiment
from batchstat.jobs.confound.confounding import Confounding
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.jobs.confound.replicates import has_twin_blocks
from batchstat.report import Column, Kind, Remark, Table, Value, Wording, record, verbatim
from batchstat.reporting.tables.shared import levels_table


def design_tables(problem: ConfoundProblem, experiment: BlockExperiment) -> Iterator[Table]:
    plan, confounding = experiment.plan, experiment.confounding
    sizes = plan.block_sizes.tolist()
    even = min(sizes) == max(sizes)
    counts = [
        ("treatments", "Treatments", plan.treatments),
        ("replicates", "Replicates", len(plan.replicate_labels) or None),
        ("blocks", "Blocks in all", plan.blocks),
        ("block_size", "Plots in a block", sizes[0] if even else None),
        ("least_block_size", "Plots in the smallest block", None if even else min(sizes)),
        ("greatest_block_size", "Plots in the largest block", None if even else max(sizes)),
    ]
    entries: list[tuple[Column, Value]] = [
        (Column("identification", "Identification", Kind.TEXT), problem.identification),
        (Column("plan", "Plan", Kind.TEXT), Wording(_kind(experiment).capitalize())),
        *((Column(name, heading, Kind.COUNT), count) for name, heading, count in counts),
    ]
    notes = []
    if not plan.replicate_labels:
        notes.append("No grouping of the blocks into whole replicates was found.")
    elif not problem.replicate:
        notes.append("The blocks were grouped into replicates by the treatments that they hold.")
        if has_twin_blocks(plan):
            notes.append(
                "Blocks that hold the same ones were taken in label order. The analysis among "
                "blocks and any recovery depend on that, and a REPLICATE statement settles it."
            )
    yield record("design", "Design", entries, notes)
    if confounding or (not problem.replicate and 1 < plan.replicates < plan.blocks):
        yield _replicates(plan, confounding)


def factor_levels(plan: BlockPlan) -> Table:
    levels = levels_table(plan.factors)
    levels.notes = ["Each factor's levels count as 0, 1, ... in this order."]
    return levels


def _kind(experiment: BlockExperiment) -> str:
    plan = experiment.plan
    if confounding := experiment.confounding:
        somewhere = confounding.confounded.any(axis=0)
        always = (confounding.confounded.all(axis=0) == somewhere).all()
        how = "NO" if not somewhere.any() else "COMPLETE" if always else "PARTIAL"
        return f"{len(plan.factors[0])}^{len(plan.factors)} FACTORIAL WITH {how} CONFOUNDING"
    size, count = int(plan.block_sizes[0]), plan.treatments
    even = (plan.block_sizes == size).all() and plan.first_repeat(plan.block) is None
    whole = plan.plots == plan.replicates * count and plan.first_repeat(plan.replicate) is None
    shared = [pairs.shared_blocks for pairs in experiment.responses[0].means.classes()[:-1]]
    if even and size == count:
        return "COMPLETE BLOCKS"
    if even and whole and shared in ([1], [0, 1]) and count in (size**2, size**2 + size):
        shape = "SQUARE" if count == size**2 else "RECTANGULAR"
        return f"{'BALANCED ' * (shared == [1])}{shape} LATTICE"
    if even and len(shared) == 1:
        return "BALANCED INCOMPLETE BLOCKS"
    return "INCOMPLETE BLOCKS IN WHOLE REPLICATES" if whole else "GENERAL BLOCK DESIGN"


def _replicates(plan: BlockPlan, confounding: Confounding | None) -> Table:
    blocks: list[list[str]] = [[] for _ in plan.replicate_labels]
    for label, replicate in zip(plan.block_labels, plan.replicate_of_block.tolist(), strict=True):
        blocks[replicate].append(label)
    rows: list[list[Value]] = []
    for replicate, label in enumerate(plan.replicate_labels):
        effects = None
        if confounding:
            names = map(confounding.geometry.name, confounding.effects_in(replicate))
            effects = " ".join(names) or "NONE"
        rows.append([label, " ".join(blocks[replicate]), effects])
    columns = [Column(n, n.capitalize(), Kind.TEXT) for n in ("replicate", "blocks", "confounded")]
    if not confounding:
        return Table("replicates", "Replicates", columns, rows, detail=True)
    title = "Effects confounded with blocks"
    return Table("replicates", title, columns, rows, _arithmetic_notes(plan, confounding))


def _arithmetic_notes(plan: BlockPlan, confounding: Confounding) -> list[str]:
    geometry = confounding.geometry
    field, rule = geometry.field, "An effect's level is the sum of exponent times factor level"
    if field.degree > 1:
        return [
            f"{rule}, in GF({field.order}) with the Conway polynomial "
            f"{verbatim(field.polynomial_text)}. "
            f"The digits of a level or exponent in base {field.prime} are its coefficients."
        ]
    notes: list[str] = [Remark(f"{rule}, modulo {field.order}.")]
    if geometry.parts > 1:
        names = verbatim(" ".join(geometry.names[: geometry.parts]))
        first = verbatim(plan.factors[0].name)
        notes.append(
            f"The blocks fit only pseudo-factors: {names} are the digits in base {field.prime} of "
            f"the level of {first}, the highest first, and likewise for any other factor."
        )
    return notes
