"""The listing of a plan. Its tables `plan` and `deck` are also what `--sheet` writes."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat import limits
from batchstat.diagnostics import Diagnostic
from batchstat.formats.statements.script import Script
from batchstat.jobs.common.program import (
    DECK_TABLE,
    SHEET_NAME,
    SHEET_TABLE,
    ColumnReader,
    Outcome,
)
from batchstat.jobs.plan.charts import charts, field_lines
from batchstat.jobs.plan.deck import deck_lines
from batchstat.jobs.plan.problem import PlanProblem, RandomisedPlan
from batchstat.jobs.plan.statements import DESIGNS, read
from batchstat.report import Charts, Column, Kind, Table, Value, detail, record, verbatim
from batchstat.reporting.tables.shared import DF, SOURCE, TOTAL


def solve(script: Script, read_column: ColumnReader) -> Outcome:
    cautions: list[Diagnostic] = []
    problem = read(script, read_column, cautions)
    plan = DESIGNS[problem.design_name].make(problem)
    field_map = list(_map(problem, plan))
    sections = [
        _design(problem, plan),
        _skeleton(plan),
        *plan.tables,
        detail(_sheet(problem, plan), bool(field_map)),
        *field_map,
        _deck(problem, plan),
    ]
    return Outcome([*sections, Charts(lambda: charts(problem, plan))], [*plan.messages, *cautions])


def _design(problem: PlanProblem, plan: RandomisedPlan) -> Table:
    distinct = len({unit.treatment for unit in plan.units})
    entries: list[tuple[Column, Value]] = [
        (Column("design", "Design", Kind.TEXT), plan.description),
        (Column("seed", "Seed", Kind.COUNT), problem.seed),
        (Column("treatments", "Treatments", Kind.COUNT), distinct),
        (Column("replicates", "Replicates", Kind.COUNT), plan.replicates),
        (Column("units", f"{plan.noun.capitalize()}s", Kind.COUNT), len(plan.units)),
        *plan.figures,
    ]
    notes = [*plan.notes, *(factor.source for factor in problem.factors if factor.source)]
    if plan.noun == "plot" and len(plan.units) > limits.GRID_CELLS:
        notes.append(f"The map is left out, as it has over {limits.GRID_CELLS} plots.")
    return record("design", "Design", entries, notes)


def _skeleton(plan: RandomisedPlan) -> Table:
    *others, error = plan.skeleton
    sources = [*(source for source in others if source.df), error]
    rows = [(source.name, source.df, source.stratum) for source in sources]
    columns = [SOURCE, DF, Column("stratum", "Stratum", Kind.TEXT)]
    notes = []
    if plan.no_error:
        notes.append(f"This plan has no degrees of freedom for pure error. {plan.no_error}")
    rows.append((TOTAL, len(plan.units) - 1, None))
    return Table("skeleton", "Skeleton analysis of variance", columns, rows, notes)


def _sheet(problem: PlanProblem, plan: RandomisedPlan) -> Table:
    reserved = (plan.noun, *plan.layout)
    words = {factor.name: factor.word for factor in problem.factors} | dict(problem.responses)
    for name, word in words.items():
        if name.casefold() in reserved:
            text = f"the sheet of this design has its own column {name.casefold()}"
            raise word.error(text, "Use another name.")
    columns = [
        *(Column(name, name.capitalize(), Kind.COUNT) for name in reserved),
        *(Column(name, verbatim(name), Kind.TEXT) for name in problem.names),
        *(Column(name, verbatim(name), listed=False) for name in problem.responses),
    ]
    empty = [None] * len(problem.responses)
    rows: list[list[Value]] = [
        [place, *unit.position, *unit.treatment, *empty] for place, unit in enumerate(plan.units, 1)
    ]
    return Table(SHEET_TABLE, f"{plan.noun.capitalize()}s in order", columns, rows)


def _map(problem: PlanProblem, plan: RandomisedPlan) -> Iterator[Table]:
    """A line for each block, whole plot or row. Runs follow one another in time, and have none."""
    if plan.noun != "plot" or len(plan.units) > limits.GRID_CELLS:
        return
    heading, lines = field_lines(plan)
    rows = [
        (line, place, ":".join(unit.treatment))
        for line, units in lines.items()
        for place, unit in enumerate(units, 1)
    ]
    columns = [
        Column("line", heading, Kind.TEXT),
        Column("place", "Column" if "column" in plan.layout else "Place", Kind.COUNT),
        Column("treatment", "Treatment", Kind.TEXT),
    ]
    note = f"Each plot shows {verbatim(':'.join(problem.names))}. Plots are numbered line by line."
    yield Table("map", "Map of the field", columns, rows, [note], layout="grid")


def _deck(problem: PlanProblem, plan: RandomisedPlan) -> Table:
    note = (
        f"{verbatim(f'batchstat run --sheet {SHEET_NAME}')} writes the sheet, with this deck "
        "beside it."
    )
    rows = [(line,) for line in deck_lines(problem, plan.analysis)]
    column = Column("line", "Line", Kind.TEXT)
    return Table(DECK_TABLE, "The deck that will analyse the sheet", [column], rows, [note])
