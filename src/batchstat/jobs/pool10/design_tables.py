"""What the plan was found to be, and the readings of its runs."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.pool10.effects import Effects
from batchstat.jobs.pool10.plan import TwoLevelPlan
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.numerics.precision import integers
from batchstat.report import Column, Kind, Table, Value, Wording, record, verbatim
from batchstat.reporting.tables.shared import COUNT, TERM

_LISTED_ALIASES = 45  # all that a plan of 12 runs can have


def design_table(plan: TwoLevelPlan) -> Table:
    aliases, factors = plan.aliases, len(plan.settings)
    kind, relation, notes = "ORTHOGONAL, FOR MAIN EFFECTS", None, []
    if aliases and aliases.generators:
        kind = f"2^({factors}-{len(aliases.generators)}) FRACTION"
        relation = " = ".join(["I", *map(aliases.signed, aliases.defining_words)])
        if not aliases.is_listed_in_full:
            notes.append("The products of these words belong to the relation too.")
    elif aliases:
        kind = f"2^{factors} FACTORIAL"
    entries: list[tuple[Column, Value]] = [
        (Column("plan", "Plan", Kind.TEXT), Wording(kind.capitalize())),
        (Column("factors", "Factors", Kind.COUNT), factors),
        (Column("runs", "Corner runs", Kind.COUNT), len(plan.corners)),
        (Column("centre_points", "Centre points", Kind.COUNT), len(plan.centres)),
        (Column("resolution", "Resolution", Kind.COUNT), aliases.resolution if aliases else None),
        (Column("defining_relation", "Defining relation", Kind.TEXT), relation),
    ]
    return record("design", "Design", entries, notes)


def layout_tables(problem: Pool10Problem, plan: TwoLevelPlan) -> Iterator[Table]:
    """What sets a plan apart from a single replicate in one block, if anything does."""
    categorical = [s.factor.name for s in plan.settings if plan.centres and s.centre is None]
    confounded = ", ".join(map(plan.spelled, sorted(plan.confounded)))
    entries: list[tuple[Column, Value]] = [
        (Column(name, heading, kind), value or None)
        for name, heading, kind, value in (
            ("replicates", "Replicates", Kind.COUNT, plan.replicates > 1 and plan.replicates),
            ("blocks", "Blocks", Kind.COUNT, len(set(plan.blocks.values()))),
            ("confounded", "Confounded with blocks", Kind.TEXT, confounded),
            ("whole_plot", "Whole-plot factors", Kind.TEXT, ", ".join(problem.whole_plot)),
            ("categorical", "Factors with no centre", Kind.TEXT, ", ".join(categorical)),
        )
    ]
    notes = []
    if plan.replicates > 1:
        notes.append(
            "Replicates must be runs set up afresh. Repeated readings of one run go on one row, "
            "for READINGS."
        )
    if categorical:
        notes.append("Effects come from the corners alone, even those of factors with no centre.")
    if any(value for _, value in entries):
        yield record("layout", "Layout of the runs", entries, notes)


def partial_aliases_table(plan: TwoLevelPlan) -> Table:
    """The alias matrix (X1'X1)^-1 X1'X2 of main effects on two-factor interactions."""
    names, levels = [setting.factor.name for setting in plan.settings], plan.levels
    first, second = np.triu_indices(len(names), 1)
    rows: list[list[Value]] = []
    for name, signs in zip(names, levels.T, strict=True):
        sums = integers.matmul(levels.T * signs, levels)[first, second]
        for total in sorted(set(sums.tolist()) - {0}, key=lambda total: (-abs(total), -total)):
            pairs = np.flatnonzero(sums == total)
            shown = [f"{names[first[at]]}:{names[second[at]]}" for at in pairs[:_LISTED_ALIASES]]
            if len(pairs) > len(shown):
                shown.append(f"AND {len(pairs) - len(shown)} MORE")
            rows.append([name, Fraction(total, len(levels)), len(pairs), ", ".join(shown)])
    columns = [
        TERM,
        Column("weight", "Weight", Kind.PROPORTION),
        COUNT,
        Column("aliases", "Interactions", Kind.TEXT),
    ]
    note = (
        "Each main effect also holds these interactions, times their weight. Interactions swell "
        "any error from spare columns too."
        if rows
        else "No main effect is aliased with a two-factor interaction."
    )
    return Table("partial_aliases", "Partial aliases of the main effects", columns, rows, [note])


def factors_table(plan: TwoLevelPlan) -> Table:
    names = ("factor", "minus", "centre", "plus", "generator")
    rows = []
    for index, setting in enumerate(plan.settings):
        centre = None if setting.centre is None else setting.factor.labels[setting.centre]
        generator = None
        if plan.aliases and (word := plan.aliases.generators.get(index)):
            generator = plan.aliases.signed(word, (index,))
        rows.append((setting.factor.name, setting.label(0), centre, setting.label(1), generator))
    columns = [Column(name, name.capitalize(), Kind.TEXT) for name in names]
    return Table("factors", "Levels of the factors", columns, rows)


def runs_table(problem: Pool10Problem, table: DataTable, effects: Effects) -> Table:
    block, plan, response = table.whole(), effects.plan, effects.response
    # A lone reading that is not transformed is the value itself.
    shown = response.columns if problem.function or len(response.columns) > 1 else ()
    cells = (block[name].values() for name in shown)
    readings = {row: values for row, *values in zip(block.rows.tolist(), *cells, strict=True)}
    columns = [Column("run", "Run", Kind.TEXT), Column("label", "Label", Kind.TEXT)]
    columns += [Column(f"reading_{index}", verbatim(name)) for index, name in enumerate(shown, 1)]
    columns.append(Column("value", "Value analysed"))
    if plan.blocks:
        columns.append(Column("block", "Block", Kind.TEXT))
    points = plan.points.corners | plan.points.centres
    firsts = {points[row]: at for at, row in reversed(list(enumerate(plan.corners)))}

    def order(row: int) -> tuple[int, str, Fraction, str]:
        """Like runs go by value, so that the order of a table's rows leaves no trace."""
        run = len(points) + points[row] if row in plan.points.centres else firsts[points[row]]
        return run, plan.blocks.get(row, ""), effects.values[row], str(readings.get(row))

    every = plan.corners + plan.centres
    rows: list[list[Value]] = []
    for row in every if problem.labels else sorted(every, key=order):
        is_centre = row in plan.points.centres
        run = "".join(
            "0" if is_centre and setting.centre is not None else "-+"[points[row] >> bit & 1]
            for bit, setting in enumerate(plan.settings)
        )
        label = problem.labels[row - 1] or None if problem.labels else None
        if effects.lost and row == effects.lost.row:
            label = "ESTIMATED"
        rows.append([run, label, *readings.get(row, [None] * len(shown)), effects.values[row]])
        if plan.blocks:
            rows[-1].append(plan.blocks[row])
    note = "Runs are in Yates order, with a sign for each factor."
    title = f"Readings for {verbatim(response.name)}"
    return Table("runs", title, columns, rows, [note], response.name)
