"""Entries in resolvable incomplete blocks: lattices and alpha designs. CONFOUND analyses them."""

from __future__ import annotations

from math import isqrt

from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import caution, listed
from batchstat.jobs.plan.deck import joined, listing_statements, means_statement
from batchstat.jobs.plan.problem import (
    MOST_PLOTS,
    AnalysisStep,
    PlannedFactor,
    PlanProblem,
    RandomisedPlan,
    Source,
    Treatment,
    impossible,
    in_blocks,
)
from batchstat.numerics.arrays import IndexMatrix
from batchstat.report import Column, Kind, Table, Wording
from batchstat.stats.designs import resolvable
from batchstat.stats.designs.generator import Generator

LAYOUT = ("replicate", "block")
BLOCK_SIZE = Column("block_size", "Size of a block", Kind.COUNT)
MOST_BLOCKS = 1_500  # that CONFOUND takes
_MOST_ALPHA_REPLICATES = 30


def lattice(problem: PlanProblem) -> RandomisedPlan:
    factor, replicates = _entries(problem), problem.replicate_count(2)
    entries = len(factor.levels)
    side = isqrt(entries)
    most = resolvable.most_lattice_replicates
    if side * side != entries:
        squares = (
            root * root for root in range(2, side + 20) if most(root) >= min(replicates, root)
        )
        text = f"a square lattice cannot have {entries} entries; DESIGN ALPHA can"
        raise impossible(factor.word, text, "{} entries", entries, squares)
    if replicates > most(side):
        assert problem.replicates
        raise problem.replicates.error(
            f"a {side} by {side} lattice cannot be made with {replicates} replicates",
            f"The nearest possible are REPLICATES {most(side)} and DESIGN ALPHA SIZE={side}.",
        )
    _require_room(problem, entries, side, replicates)
    description = Wording(
        f"{'Balanced ' * (replicates == side + 1)}{side} by {side} square lattice"
    )
    return _plan(problem, description, resolvable.square_lattice(side, replicates), [])


def alpha(problem: PlanProblem) -> RandomisedPlan:
    factor, replicates = _entries(problem), problem.replicate_count(2)
    entries, word = len(factor.levels), problem.option("SIZE")
    size = word.integer("SIZE", 2)
    if entries < 4:
        text = f"{entries} entries are too few for incomplete blocks"
        raise factor.word.error(text, "The nearest possible is DESIGN BLOCKS.")
    if size >= entries:
        hint = f"The nearest possible are SIZE={-(-entries // 2)} and DESIGN BLOCKS."
        raise word.error(f"{entries} entries do not make two or more blocks of {size}", hint)
    # The fewest blocks that are within the size, unless that leaves one with a single plot.
    blocks = min(-(-entries // size), entries // 2)
    largest = -(-entries // blocks)
    problem.require_at_most(replicates, _MOST_ALPHA_REPLICATES, "replicates")
    _require_room(problem, entries, blocks, replicates)
    notes, messages = [], []
    if largest != size:
        sizes = listed(sorted({entries // blocks, largest}, reverse=True))
        text = f"{entries} entries do not fit blocks of {size}, so these have {sizes} plots"
        notes.append(f"{text}.")
        hint = f"To confirm that, write SIZE={largest}."
        messages.append(caution(text, hint, word.place))
    if entries != blocks * blocks or replicates > resolvable.most_lattice_replicates(blocks):
        notes.append("The design is the best that the search found, and is not proved optimal.")
    if short := blocks * largest - entries:
        notes.append(f"In each replicate, {short} of the {blocks} blocks will be a plot short.")
    design = resolvable.alpha_design(entries, blocks, replicates)
    return replace(_plan(problem, Wording("Alpha design"), design, notes), messages=messages)


def _entries(problem: PlanProblem) -> PlannedFactor:
    first, *others = problem.factors
    if others:
        raise others[0].word.error(
            f"{problem.design_name} takes one factor, and here are {listed(problem.names)}",
            "List the combinations as the levels of one factor, or use DESIGN CONFOUNDED.",
        )
    return first


def _require_room(problem: PlanProblem, entries: int, blocks: int, replicates: int) -> None:
    problem.require_at_most(entries, limits.PARAMETERS, "entries")
    problem.require_at_most(blocks * replicates, MOST_BLOCKS, "blocks")
    problem.require_at_most(entries * replicates, MOST_PLOTS, "plots")


def _plan(
    problem: PlanProblem, description: str, design: IndexMatrix, notes: list[str]
) -> RandomisedPlan:
    (factor,), generator = problem.factors, Generator(problem.seed)
    entries, units = generator.shuffled(factor.levels), []
    count = int(design.max()) + 1
    for replicate, row in enumerate(design.tolist(), 1):
        blocks: list[list[Treatment]] = [[] for _ in range(count)]
        for entry, block in zip(entries, row, strict=True):
            blocks[block].append((entry,))
        units += in_blocks(generator, blocks, (replicate,))
    statements = [
        *block_statements(problem),
        f"TREATMENT {joined(problem.names)}",
        "RECOVER",
        means_statement("", len(entries)),
    ]
    efficiency = Column("efficiency_factor", "Efficiency factor")
    meaning = (
        "The efficiency factor is the variance of a difference in complete blocks over its average "
        "within these blocks, if the error variance were the same."
    )
    return RandomisedPlan(
        description,
        LAYOUT,
        units,
        len(design),
        block_skeleton(len(units), len(design), count, len(entries) - 1),
        AnalysisStep("CONFOUND", statements, problem.factors),
        figures=[
            (BLOCK_SIZE, -(-len(entries) // count)),
            (efficiency, resolvable.efficiency_factor(design)),
        ],
        notes=[*notes, meaning],
        tables=[_concurrences(design)],
    )


def block_statements(problem: PlanProblem) -> list[str]:
    return [
        *listing_statements("RESPONSE", problem.responses),
        "REPLICATE replicate",
        "BLOCK block",
    ]


def block_skeleton(plots: int, replicates: int, blocks: int, treatment_df: int) -> list[Source]:
    """The skeleton analysis, in CONFOUND's words, with `blocks` blocks in each replicate."""
    among, within = Wording("Among blocks"), Wording("Within blocks")
    return [
        Source(Wording("Replications"), replicates - 1, among),
        Source(Wording("Blocks in replicates"), replicates * (blocks - 1), among),
        Source(Wording("Treatments within blocks"), treatment_df, within),
        Source(Wording("Intra-block error"), plots - replicates * blocks - treatment_df, within),
    ]


def _concurrences(design: IndexMatrix) -> Table:
    columns = [
        Column("shared_blocks", "Blocks shared", Kind.COUNT),
        Column("pairs", "Pairs of entries", Kind.COUNT),
    ]
    rows = [row for row in enumerate(resolvable.concurrence_counts(design)) if row[1]]
    return Table("concurrences", "Concurrences", columns, rows, detail=True)
