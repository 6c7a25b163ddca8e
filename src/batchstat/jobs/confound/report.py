"""The listing's sections, in order."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.common.tables import rows_table
from batchstat.jobs.confound.analysis import Experiment, Response, analyse
from batchstat.jobs.confound.anova_tables import anova, blocks_adjusted, components
from batchstat.jobs.confound.comparisons import comparison_tables
from batchstat.jobs.confound.design_tables import design_tables
from batchstat.jobs.confound.estimate_tables import effects, means_tables, recovery_tables
from batchstat.jobs.confound.plots import plots
from batchstat.jobs.confound.problem import Problem
from batchstat.report import Section


def solve(problem: Problem, table: DataTable) -> Outcome:
    experiment = analyse(problem, table)
    sections: list[Section] = [rows_table(experiment.table), *design_tables(problem, experiment)]
    for response in experiment.responses:
        sections += _of_response(problem, experiment, response)
    return Outcome(sections, experiment.warnings)


def _of_response(problem: Problem, experiment: Experiment, response: Response) -> Iterator[Section]:
    plan, factorial = experiment.plan, response.factorial
    yield anova(response)
    if factorial and "COMPONENTS" in problem.prints:
        yield components(plan, factorial, response.name)
    if (problem.recover or not factorial) and response.strata.blocks_adjusted.df:
        yield blocks_adjusted(response)
    if factorial and "EFFECTS" in problem.prints:
        yield effects(response, "intra-block")
    if "MEANS" in problem.prints:
        yield from means_tables(plan, response)
    yield from recovery_tables(plan, response)
    for request in problem.means:
        yield from comparison_tables(plan, response, request, "PAIRS" in problem.prints)
    if problem.plot:
        yield from plots(experiment, response)
