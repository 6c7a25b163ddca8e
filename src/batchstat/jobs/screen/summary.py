"""The head of each ranking, with the share of the variance that is explained."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.common.findings import findings_table, percent
from batchstat.jobs.screen import leaders, rankings
from batchstat.jobs.screen.analysis import Findings
from batchstat.numerics.exact import Root
from batchstat.report import Table, verbatim

_FACTORS, _COMBINATIONS = 15, 5
_DETAILS = ("weight_share", "runner_up_variance", "variance")


def summary_tables(findings: Findings) -> Iterator[Table]:
    screening = findings.screening
    problem = replace(screening.problem, explained=True, plot=False)
    findings = replace(findings, screening=replace(screening, problem=problem))
    yield findings_table(findings.response, _sentences(findings), are_tests=False)
    yield _trimmed(rankings.factor_table(findings), _FACTORS)
    if findings.steps and len(findings.factors) > 1:
        yield _trimmed(rankings.stepwise_table(findings))
    # That of a difference between two halves of the rows, which is about the least there can be.
    variance = findings.overall()[1]
    error = Root(4 * variance / screening.passes.table.rows) if variance else None
    means, *_ = leaders.factor_sections(findings)
    assert isinstance(means, Table)
    yield replace(_trimmed(means, also="pair_variance"), notes=(), yardstick=error)
    for kind, surfaces in (("pair", findings.pairs), ("triple", findings.triples)):
        if surfaces:
            yield _trimmed(rankings.combination_table(findings, kind, surfaces), _COMBINATIONS)
    for grid in leaders.grid_sections(findings, "pair", findings.pairs[:1]):
        assert isinstance(grid, Table)
        yield replace(_trimmed(grid), yardstick=error)


def _trimmed(table: Table, leading: int | None = None, also: str = "") -> Table:
    columns = [replace(own, detail=own.name in (*_DETAILS, also)) for own in table.columns]
    return replace(table, columns=columns, leading=leading)


def _sentences(findings: Findings) -> Iterator[str]:
    screening = findings.screening

    def share(explained: Fraction | None) -> str:
        return percent(explained) if explained and explained > 0 else "none"

    def named(members: tuple[int, ...]) -> str:
        return verbatim(":".join(screening.names(members)))

    if not findings.steps:
        yield "No cell has enough rows for a variance, so nothing is ranked."
        return
    best = findings.factors[0].alone.members
    explained = {
        own.alone.members: findings.explained(own.alone.members) for own in findings.factors
    }
    yield f"{named(best)} ranks first, and alone explains {share(explained[best])} of the variance."
    most = max(explained, key=lambda members: (explained[members] or 0, members == best))
    if (explained[most] or 0) > max(explained[best] or 0, 0):
        yield f"{named(most)} explains more, {share(explained[most])}."
    if len(findings.steps) > 1:
        *_, together = findings.explained_by_steps()
        names = listed(named(step.best.members) for step in findings.steps)
        yield f"Taken in turn, {names} explain {share(together)}."
    for kind, surfaces in (("pair", findings.pairs), ("triple", findings.triples)):
        if surfaces and surfaces[0].variance is not None:
            members = surfaces[0].members
            own = share(findings.explained(members))
            yield f"Of the {kind}s, {named(members)} ranks first, and explains {own}."
    if screening.candidates.optimal:
        yield "Cuts that are fitted to the response flatter their factors."
    yield "This is a ranking: it tests nothing, and does not show cause."
