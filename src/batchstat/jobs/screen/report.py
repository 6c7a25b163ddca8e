"""SCREEN's listing, in order: the answer, the leaders in full, and then the long tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.diagnostics import Diagnostic, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.common.tables import COUNT, FACTOR, LEVEL, rows_table
from batchstat.jobs.screen import leaders, rankings
from batchstat.jobs.screen.analysis import Findings, Screening, analyse, prepare
from batchstat.jobs.screen.candidates import weightless_warning
from batchstat.jobs.screen.cell_list import cell_table
from batchstat.jobs.screen.problem import Problem
from batchstat.report import Column, Kind, Section, Table, Value


def solve(problem: Problem, table: DataTable) -> Outcome:
    return outcome(prepare(problem, table))


def outcome(screening: Screening, opening: Sequence[Section] = ()) -> Outcome:
    found = analyse(screening)
    sections: list[Section] = [rows_table(screening.passes.table), *opening]
    if left_out := screening.candidates.left_out:
        columns = [Column(name, name.capitalize(), Kind.TEXT) for name in ("column", "reason")]
        sections.append(Table("left_out", "Columns that are not screened", columns, left_out))
    sections += _gaps(screening)
    for findings in found:
        sections += _sections(findings)
    sections.append(_levels(screening))
    if screening.problem.list_cells:
        sections += map(cell_table, found)
    return Outcome(sections, [*screening.candidates.warnings, *_warnings(screening, found[0])])


def _sections(findings: Findings) -> Iterator[Section]:
    yield rankings.summary_table(findings)
    yield rankings.factor_table(findings)
    if findings.steps and len(findings.factors) > 1:
        yield rankings.stepwise_table(findings)
    yield from leaders.factor_sections(findings)
    for kind, surfaces in (("pair", findings.pairs), ("triple", findings.triples)):
        if surfaces:
            yield rankings.combination_table(findings, kind, surfaces)
            yield from leaders.grid_sections(findings, kind, surfaces)
    if findings.pairs:
        yield rankings.matrix_table(findings)


def _gaps(screening: Screening) -> Iterator[Table]:
    rows = [
        (own.name, screening.level_counts(factor)[-1])
        for factor, own in enumerate(screening.candidates.kept)
        if own.has_gaps
    ]
    if rows:
        note = "Such a row is left out of that factor's cells, and still counts for the others."
        yield Table("lacking_levels", "Rows that lack a level", [FACTOR, COUNT], rows, [note])


def _levels(screening: Screening) -> Table:
    candidates, pooled = screening.candidates.kept, screening.problem.pooled
    rows: list[list[Value]] = []
    for factor, own in enumerate(candidates):
        counts = screening.level_counts(factor)
        total = sum(own.weights)
        for level, label in enumerate(own.labels):
            proportion = own.weights[level] / total if total and not pooled else None
            bounds = own.bounds[level] if own.bounds else (None, None)
            rows.append([own.name, label, counts[level], proportion, *bounds])
    columns = [
        Column("class", "Factor", Kind.TEXT),
        LEVEL,
        COUNT,
        Column("weight", "Weight", Kind.PROPORTION),
        Column("from", "From"),
        Column("to", "To"),
    ]
    notes = (
        ["A value on a cut goes to the upper class."]
        if any(own.bounds for own in candidates)
        else []
    )
    return Table("levels", "Levels of the factors", columns, rows, notes)


def _warnings(screening: Screening, findings: Findings) -> Iterator[Diagnostic]:
    problem = screening.problem
    for factor, own in enumerate(screening.candidates.kept):
        if problem.pooled or own.name in problem.weights:
            continue
        if found := weightless_warning(own, screening.level_counts(factor)):
            yield found
    if not findings.steps:
        yield warning(
            f"no cell has the {problem.minimum} rows that a variance needs, so nothing is ranked",
            "Use more rows, fewer levels or a lower minimum.",
        )
