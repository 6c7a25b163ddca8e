"""LSQRS's listing: the answer first, and then what it rests on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import FittedValues, fitted_table, saved_rows
from batchstat.jobs.common.plots import residual_plots
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.lsqrs import anova, flaws, survey
from batchstat.jobs.lsqrs.analysis import Response, analyse
from batchstat.jobs.lsqrs.contrasts import Hypothesis, contrast_tables
from batchstat.jobs.lsqrs.estimates import parameters_table, summary_table
from batchstat.jobs.lsqrs.means_report import MeansTables
from batchstat.jobs.lsqrs.plots import means_plots, plotted_means
from batchstat.jobs.lsqrs.problem import Problem
from batchstat.report import Section, Table


def solve(problem: Problem, table: DataTable) -> Outcome:
    model = analyse(problem, table)
    responses = model.responses()
    means = [MeansTables(model, own, number) for number, own in enumerate(problem.means, 1)]
    hypotheses = [Hypothesis(model, contrast) for contrast in problem.contrasts]
    subclasses = survey.Subclasses(model)
    confounded, collinear = flaws.confounding(model)
    gaps = [*subclasses.notes, *confounded]

    sections: list[Section] = [shared.rows_table(model.table)]
    for response in responses:
        sections += anova.anova_tables(response, gaps, bool(gaps))
        sections.append(summary_table(response))
        for tables in means:
            sections += _means(tables, response)
        sections += contrast_tables(hypotheses, response)
        sections.append(parameters_table(response))
    if model.design.factors:
        sections.append(shared.levels_table(model.design.factors.values()))
    sections += [*subclasses.tables(), survey.variables_table(model)]
    if problem.from_cards:
        sections.append(survey.first_record_table(model))
    if problem.plot or "FITTED" in problem.prints:
        drawn = plotted_means(model, means) if problem.plot else []
        for response in responses:
            sections += _plots_and_rows(response, drawn)
    saved = saved_rows(model.table, {r.name: r.predict for r in responses})
    return Outcome(sections, [*model.design.warnings(), *flaws.doubts(model), *collinear], saved)


def _means(tables: MeansTables, response: Response) -> Iterator[Table]:
    request, problem = tables.request, response.model.problem
    separate, notes = True, []
    if problem.from_cards and request.comparison:
        chance = anova.probability_of(response, request.term)
        separate = chance is not None and chance < request.alpha
        if not separate:
            notes.append(f"{tables.subject} IS NOT SIGNIFICANT, SO ITS MEANS ARE NOT SEPARATED.")
    return tables.tables(response, separate, notes)


def _plots_and_rows(response: Response, drawn: Sequence[MeansTables]) -> Iterator[Section]:
    problem = response.model.problem
    values = FittedValues.of(response.model.table, response.predict)
    if "FITTED" in problem.prints:
        yield fitted_table(values, response.name)
    for tables in drawn:
        yield from means_plots(tables, response)
    if problem.plot:
        yield from residual_plots(values, response.name)
