"""CONFOUND's listing: the plan, the tests and rankings, and then what they rest on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from math import isqrt

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.confound.analysis import BlockExperiment, ResponseAnalysis, analyse
from batchstat.jobs.confound.anova_tables import anova, blocks_adjusted, components, fit_table
from batchstat.jobs.confound.combined import combined_test
from batchstat.jobs.confound.design_tables import design_tables, factor_levels
from batchstat.jobs.confound.estimate_tables import (
    effects,
    lost_notes,
    means_tables,
    recovery_tables,
)
from batchstat.jobs.confound.plots import charts, plots
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.report import Charts, Section, Summary, Table, detail
from batchstat.reporting.tables.means import letter_notes, lists_pairs, means_table, pairs_table
from batchstat.reporting.tables.shared import rows_table
from batchstat.stats.inference.means import EstimatedMeans, MarginalMeans


def solve(problem: ConfoundProblem, table: DataTable) -> Outcome:
    experiment = analyse(problem, table)
    sections: list[Section] = [rows_table(experiment.table), *design_tables(problem, experiment)]
    for response in experiment.responses:
        sections += _of_response(problem, experiment, response)
    if experiment.confounding and not problem.repcon_cards:
        sections.append(factor_levels(experiment.plan))
    if problem.plot:
        sections += [
            plot for response in experiment.responses for plot in plots(experiment, response)
        ]
    sections.append(Charts(lambda: charts(problem, experiment)))
    return Outcome(sections, experiment.warnings)


def _refuse_many_pairs(means: MarginalMeans[tuple[int, ...]]) -> None:
    comparison, count = means.request.comparison, len(means.labels)
    if (
        comparison
        and not comparison.control
        and count * len(means.families[0]) > limits.INVERSE_ENTRIES
    ):
        raise InputError(
            f"{count} means have too many pairs to compare",
            f"The most is {isqrt(limits.INVERSE_ENTRIES)} means. Use CONTROL, or fewer factors.",
            means.request.term[0].place,
        )


def _of_response(
    problem: ConfoundProblem, experiment: BlockExperiment, response: ResponseAnalysis
) -> Iterator[Section]:
    plan, factorial = experiment.plan, response.factorial
    requests = [plan.means(request, number) for number, request in enumerate(problem.means, 1)]
    for means in requests:
        _refuse_many_pairs(means)
    fit, pairs_asked = response.best_fit(), "PAIRS" in problem.prints
    compared = [means.of(fit) for means in requests]
    yield anova(response)
    if "COMBINED" in problem.prints:
        yield combined_test(response, "POOL" in problem.prints)
    yield fit_table(response)
    if factorial and "COMPONENTS" in problem.prints:
        yield detail(components(plan, factorial, response.name))
    yield Summary(partial(_summary, experiment, response, compared))
    for estimated in compared:
        notes = letter_notes(estimated, pairs_asked)
        notes += [] if response.recovery else lost_notes(response, estimated.means.functions)
        title = f"Ranking of the {response.best_kind} means"
        yield detail(means_table(estimated, "ranking", title, notes, True))
    if (problem.recover or not factorial) and response.strata.blocks_adjusted.df:
        yield detail(blocks_adjusted(response))
    if factorial and "EFFECTS" in problem.prints:
        yield detail(effects(response, "intra-block"))
    if "MEANS" in problem.prints:
        yield from map(detail, means_tables(plan, response))
    yield from (
        detail(table, table.name != "recovery") for table in recovery_tables(plan, response)
    )
    yield from (
        pairs_table(estimated) for estimated in compared if lists_pairs(estimated, pairs_asked)
    )


def _summary(
    experiment: BlockExperiment, response: ResponseAnalysis, compared: Sequence[EstimatedMeans]
) -> Iterator[Table]:
    from batchstat.jobs.confound.summary import summary_tables

    return summary_tables(experiment, response, compared)
