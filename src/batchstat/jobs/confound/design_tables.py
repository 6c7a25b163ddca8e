"""What the plan was found to be."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.jobs.common.tables import levels_table
from batchstat.jobs.confound.analysis import Experiment
from batchstat.jobs.confound.confounding import Confounding
from batchstat.jobs.confound.plan import Plan
from batchstat.jobs.confound.problem import Problem
from batchstat.jobs.confound.replicates import has_twin_blocks
from batchstat.report import Column, Kind, Table, Value, record


def design_tables(problem: Problem, experiment: Experiment) -> Iterator[Table]:
    plan, confounding = experiment.plan, experiment.confounding
    sizes = plan.block_sizes.tolist()
    even = min(sizes) == max(sizes)
    counts = [
        ("treatments", "TREATMENTS", plan.treatments),
        ("replicates", "REPLICATES", len(plan.replicate_labels) or None),
        ("blocks", "BLOCKS IN ALL", plan.blocks),
        ("block_size", "PLOTS IN A BLOCK", sizes[0] if even else None),
        ("least_block_size", "PLOTS IN THE SMALLEST BLOCK", None if even else min(sizes)),
        ("greatest_block_size", "PLOTS IN THE LARGEST BLOCK", None if even else max(sizes)),
    ]
    entries: list[tuple[Column, Value]] = [
        (Column("identification", "IDENTIFICATION", Kind.TEXT), problem.identification),
        (Column("plan", "PLAN", Kind.TEXT), _kind(experiment)),
        *((Column(name, heading, Kind.COUNT), count) for name, heading, count in counts),
    ]
    notes = []
    if not plan.replicate_labels:
        notes.append("NO GROUPING OF THE BLOCKS INTO WHOLE REPLICATES WAS FOUND.")
    elif not problem.replicate:
        notes.append("THE BLOCKS WERE GROUPED INTO REPLICATES BY THE TREATMENTS THAT THEY HOLD.")
        if has_twin_blocks(plan):
            notes.append(
                "BLOCKS THAT HOLD THE SAME ONES WERE TAKEN IN LABEL ORDER. THE ANALYSIS AMONG "
                "BLOCKS AND ANY RECOVERY DEPEND ON THAT, AND A REPLICATE STATEMENT SETTLES IT."
            )
    yield record("design", "DESIGN", entries, notes)
    if confounding or (not problem.replicate and 1 < plan.replicates < plan.blocks):
        yield _replicates(plan, confounding)


def factor_levels(plan: Plan) -> Table:
    levels = levels_table(plan.factors)
    levels.notes = ["EACH FACTOR'S LEVELS COUNT AS 0, 1, ... IN THIS ORDER."]
    return levels


def _kind(experiment: Experiment) -> str:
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


def _replicates(plan: Plan, confounding: Confounding | None) -> Table:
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
    columns = [Column(n, n.upper(), Kind.TEXT) for n in ("replicate", "blocks", "confounded")]
    if not confounding:
        return Table("replicates", "REPLICATES", columns, rows)
    title = "EFFECTS CONFOUNDED WITH BLOCKS"
    return Table("replicates", title, columns, rows, _arithmetic_notes(plan, confounding))


def _arithmetic_notes(plan: Plan, confounding: Confounding) -> list[str]:
    geometry = confounding.geometry
    field, rule = geometry.field, "AN EFFECT'S LEVEL IS THE SUM OF EXPONENT TIMES FACTOR LEVEL"
    if field.degree > 1:
        return [
            f"{rule}, IN GF({field.order}) WITH THE CONWAY POLYNOMIAL {field.polynomial_text}. "
            f"THE DIGITS OF A LEVEL OR EXPONENT IN BASE {field.prime} ARE ITS COEFFICIENTS."
        ]
    notes = [f"{rule}, MODULO {field.order}."]
    if geometry.parts > 1:
        notes.append(
            f"THE BLOCKS FIT ONLY PSEUDO-FACTORS: {' '.join(geometry.names[: geometry.parts])} "
            f"ARE THE DIGITS IN BASE {field.prime} OF THE LEVEL OF {plan.factors[0].name}, THE "
            "HIGHEST FIRST, AND LIKEWISE FOR ANY OTHER FACTOR."
        )
    return notes
