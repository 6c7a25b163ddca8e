"""A confounded factorial of punched cards, as statements."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.diagnostics import caution
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.restatement import Figures, Restatement, listing, words
from batchstat.jobs.confound.cards.layouts import COPY_UNIT, INPUT_UNIT
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.tape.blocks import Block

_COMBINATION = "COMBINATION"


def restate(
    problem: ConfoundProblem, table: DataTable, on_tape: bool, is_copied: bool
) -> Restatement:
    """The problem as statements. `is_copied` is whether the listing goes to a reel as well."""
    block, factors = table.whole(), problem.treatments
    levels = zip(*(block[name].numbers.digits.tolist() for name in factors), strict=True)
    combinations = ["".join(map("{}{}".format, factors, plot)) for plot in levels]
    columns = {name: block[name] for name in problem.classes}
    columns[_COMBINATION] = words(combinations)
    columns |= {name: block[name] for name in problem.responses}
    statements = [
        listing("RESPONSE", problem.responses),
        f"REPLICATE {problem.replicate}",
        f"BLOCK {problem.block}",
        listing("FACTORS", factors),
    ]
    comments = [
        "The confounded effects are found from the blocks, so no REPCON card is needed.",
        f"If a plot is lost, {_for_lost_plots(problem, block, combinations)}.",
    ]
    if on_tape:
        comments.insert(0, f"The table is copied from the reel on unit {INPUT_UNIT}.")
    if problem.identification:
        comments.insert(0, f"Identification: {problem.identification}")
    text = f"statements cannot copy the listing to the reel on unit {COPY_UNIT}"
    hint = "To keep a copy with carriage control, run the deck with --asa -o FILE."
    return Restatement(
        [Block(block.rows, columns)],
        statements,
        _expect,
        [caution(text, hint)] if is_copied else [],
        comments,
        unused=[_COMBINATION],
        units=[COPY_UNIT] if is_copied else [],
    )


def _for_lost_plots(problem: ConfoundProblem, block: Block, combinations: Sequence[str]) -> str:
    """TREATMENT needs a chain of blocks between any two treatments."""
    replicate = problem.replicate or ""
    places = zip(
        *(block[name].numbers.digits.tolist() for name in (replicate, problem.block)), strict=True
    )
    plots = list(zip(places, combinations, strict=True))
    linked, count = {combinations[0]}, 0
    while len(linked) > count:
        count, blocks = len(linked), {place for place, treatment in plots if treatment in linked}
        linked = {treatment for place, treatment in plots if place in blocks}
    if linked.issuperset(combinations):
        return f"write TREATMENT {_COMBINATION} in place of FACTORS"
    terms = f"{replicate}/{problem.block} + {'*'.join(problem.treatments)}"
    return (
        f"call LSQRS, and give it only {listing('CLASS', problem.classes)} and "
        f"{listing('MODEL', problem.responses)} = {terms}"
    )


def _expect(figures: Figures) -> Figures:
    figures.drop("identification")
    return figures
