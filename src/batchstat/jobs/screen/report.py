"""SCREEN's listing, in order: the answer, the leaders in full, and then the long tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

from batchstat.diagnostics import Diagnostic, caution, counted, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.screen import leaders, rankings
from batchstat.jobs.screen.analysis import Ranking, Screening, analyse, prepare
from batchstat.jobs.screen.cell_list import cell_table
from batchstat.jobs.screen.charts import charts
from batchstat.jobs.screen.problem import ScreenProblem
from batchstat.numerics.sums.crossings import Combination
from batchstat.report import Charts, Column, Kind, Section, Summary, Table, Value, detail
from batchstat.reporting.tables.shared import COUNT, FACTOR, LEVEL, rows_table

# Proportions of the response's variance: one that is little, and a difference that matters.
_LITTLE, _MUCH = Fraction(1, 20), Fraction(1, 10)


def solve(problem: ScreenProblem, table: DataTable) -> Outcome:
    return outcome(prepare(problem, table))


def outcome(screening: Screening, opening: Sequence[Section] = ()) -> Outcome:
    ranked = analyse(screening)
    sections: list[Section] = [rows_table(screening.passes.table), *opening]
    if left_out := screening.candidates.left_out:
        columns = [Column(name, name.capitalize(), Kind.TEXT) for name in ("column", "reason")]
        sections.append(Table("left_out", "Columns that are not screened", columns, left_out))
    sections += _gaps(screening)
    for ranking in ranked:
        sections.append(Summary(partial(_summary, ranking)))
        sections += (detail(s) if isinstance(s, Table) else s for s in _sections(ranking))
        screening.passes.table.cautions.extend(_hollow_best(ranking))
    sections.append(detail(_levels(screening)))
    if screening.problem.list_cells:
        sections += map(cell_table, ranked)
    sections.append(Charts(lambda: charts(ranked)))
    return Outcome(sections, [*screening.candidates.warnings, *_warnings(screening, ranked[0])])


def _summary(ranking: Ranking) -> Iterator[Table]:
    from batchstat.jobs.screen.summary import summary_tables

    return summary_tables(ranking)


def _sections(ranking: Ranking) -> Iterator[Section]:
    yield rankings.best_table(ranking)
    yield rankings.factor_table(ranking)
    if ranking.steps and len(ranking.factors) > 1:
        yield rankings.stepwise_table(ranking)
    yield from leaders.factor_sections(ranking)
    for surfaces in ranking.combinations:
        yield rankings.combination_table(ranking, surfaces)
        yield from leaders.grid_sections(ranking, surfaces)
    if ranking.pairs:
        yield rankings.matrix_table(ranking)


def _gaps(screening: Screening) -> Iterator[Table]:
    rows = [
        (candidate.name, screening.level_counts(factor)[-1])
        for factor, candidate in enumerate(screening.candidates.kept)
        if candidate.has_gaps
    ]
    if rows:
        note = "Such a row is left out of that factor's cells, and still counts for the others."
        yield Table("lacking_levels", "Rows that lack a level", [FACTOR, COUNT], rows, [note])


def _levels(screening: Screening) -> Table:
    candidates, pooled = screening.candidates.kept, screening.problem.pooled
    rows: list[list[Value]] = []
    for factor, candidate in enumerate(candidates):
        counts = screening.level_counts(factor)
        total = sum(candidate.weights)
        for level, label in enumerate(candidate.labels):
            proportion = candidate.weights[level] / total if total and not pooled else None
            bounds = candidate.bounds[level] if candidate.bounds else (None, None)
            rows.append([candidate.name, label, counts[level], proportion, *bounds])
    columns = [
        Column("class", "Factor", Kind.TEXT),
        LEVEL,
        COUNT,
        Column("weight", "Weight", Kind.PROPORTION),
        Column("from", "From"),
        Column("to", "To"),
    ]
    has_cuts = any(candidate.bounds for candidate in candidates)
    notes = ["A value on a cut goes to the upper class."] if has_cuts else []
    return Table("levels", "Levels of the factors", columns, rows, notes)


def _hollow_best(ranking: Ranking) -> Iterator[Diagnostic]:
    """A best factor that owes its place to level weights, as when a rare level happens to agree."""
    screening, best = ranking.screening, ranking.factors[0].alone
    if screening.problem.pooled or screening.problem.explained or best.variance is None:
        return

    def explained(members: Combination) -> Fraction:
        return max(ranking.explained(members) or Fraction(0), Fraction(0))

    alone, variance = explained(best.members), ranking.overall()[1]
    if alone >= _LITTLE or not variance:
        return
    by_factor = {rank.factor: explained(rank.alone.members) for rank in ranking.factors}
    rival = max(by_factor, key=by_factor.__getitem__)
    pair = ranking.pairs[0].members if ranking.pairs else ()
    if best.members[0] in pair and explained(pair) > by_factor[rival] + _MUCH:
        return  # it acts through an interaction
    is_outdone = by_factor[rival] > alone + _MUCH
    if is_outdone or 1 - best.variance / variance > alone + _MUCH:
        name, other = screening.term(best.members), screening.term((rival,))
        percent = round(100 * alone)
        text = (
            f"{name} is the best factor for {ranking.response} by level weights, but explains "
            f"{f'only {percent}%' if percent else 'none'} of its variance"
        )
        text += f", where {other} explains {round(100 * by_factor[rival])}%" if is_outdone else ""
        hint = (
            "Level weights let a cell of a few rows count as much as any. WEIGHTS COUNT goes by "
            "the rows, and PRINT EXPLAINED shows what each factor explains."
        )
        table = screening.passes.table
        place = table.place(int(next(table.blocks()).rows[0]), name)
        yield caution(text, hint, place, "the best factor explains little")


def _warnings(screening: Screening, ranking: Ranking) -> Iterator[Diagnostic]:
    problem = screening.problem
    for factor, candidate in enumerate(screening.candidates.kept):
        if (
            problem.pooled
            or candidate.name in problem.weights
            or not candidate.bounds
            or candidate.weights[-1]
        ):
            continue
        if rows := screening.level_counts(factor)[len(candidate) - 1]:
            yield warning(
                f"the class {candidate.labels[-1]} of {candidate.name} has no width, so the "
                f"variance of its {counted(rows, 'row')} has no weight",
                f"Move the cut, give WEIGHTS for {candidate.name}, or use WEIGHTS COUNT.",
            )
    if not ranking.steps:
        yield warning(
            f"no cell has the {problem.minimum} rows that a variance needs, so nothing is ranked",
            "Use more rows, fewer levels or a lower minimum.",
        )
