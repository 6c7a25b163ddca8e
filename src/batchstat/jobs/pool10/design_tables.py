"""What the plan was found to be, and the readings of its runs."""

from __future__ import annotations

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.pool10.analysis import Effects
from batchstat.jobs.pool10.plan import TwoLevelPlan
from batchstat.jobs.pool10.problem import Problem
from batchstat.report import Column, Kind, Table, Value, record, verbatim


def design_table(plan: TwoLevelPlan) -> Table:
    aliases = plan.aliases
    relation = " = ".join(["I", *map(aliases.signed, aliases.defining_words)])
    factors, generators = len(plan.settings), len(aliases.generators)
    kind = f"2^({factors}-{generators}) FRACTION" if generators else f"2^{factors} FACTORIAL"
    entries: list[tuple[Column, Value]] = [
        (Column("plan", "Plan", Kind.TEXT), kind),
        (Column("factors", "Factors", Kind.COUNT), factors),
        (Column("runs", "Corner runs", Kind.COUNT), len(plan.corners)),
        (Column("centre_points", "Centre points", Kind.COUNT), len(plan.centres)),
        (Column("resolution", "Resolution", Kind.COUNT), aliases.resolution),
        (
            Column("defining_relation", "Defining relation", Kind.TEXT),
            relation if aliases.generators else None,
        ),
    ]
    notes = ["The products of these words belong to the relation too."]
    return record("design", "Design", entries, (notes if not aliases.is_listed_in_full else []))


def factors_table(plan: TwoLevelPlan) -> Table:
    names = ("factor", "minus", "centre", "plus", "generator")
    rows = []
    for index, setting in enumerate(plan.settings):
        centre = None if setting.centre is None else setting.factor.labels[setting.centre]
        word = plan.aliases.generators.get(index)
        generator = plan.aliases.signed(word, (index,)) if word else None
        rows.append((setting.factor.name, setting.label(0), centre, setting.label(1), generator))
    columns = [Column(name, name.capitalize(), Kind.TEXT) for name in names]
    return Table("factors", "Levels of the factors", columns, rows)


def runs_table(problem: Problem, table: DataTable, effects: Effects) -> Table:
    block, plan, response = table.whole(), effects.plan, effects.response
    # A lone reading that is not transformed is the value itself.
    shown = response.columns if problem.function or len(response.columns) > 1 else ()
    cells = (block[name].values() for name in shown)
    readings = {row: own for row, *own in zip(block.rows.tolist(), *cells, strict=True)}
    columns = [Column("run", "Run", Kind.TEXT), Column("label", "Label", Kind.TEXT)]
    columns += [Column(f"reading_{index}", verbatim(name)) for index, name in enumerate(shown, 1)]
    columns.append(Column("value", "Value analysed"))
    signs = ["".join("-+"[level > 0] for level in run) for run in plan.aliases.levels()]
    # Centre points go by value, so that the order of a table's rows leaves no trace.
    centres = sorted(plan.centres, key=lambda row: (effects.values[row], str(readings[row])))
    rows: list[list[Value]] = []
    for index, row in enumerate(plan.corners + (plan.centres if problem.labels else centres)):
        run = signs[index] if index < len(signs) else "0" * len(plan.settings)
        label = problem.labels[row - 1] or None if problem.labels else None
        rows.append([run, label, *readings[row], effects.values[row]])
    note = "Runs are in Yates order, with a sign for each factor."
    return Table(
        "runs", f"Readings for {verbatim(response.name)}", columns, rows, [note], response.name
    )
