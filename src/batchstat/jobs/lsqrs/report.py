"""LSQRS's listing: the answer first, and then what it rests on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.phases import Phases
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.lsqrs import anova, data_tables, flaws
from batchstat.jobs.lsqrs.analysis import Analysis, analyse
from batchstat.jobs.lsqrs.charts import charts
from batchstat.jobs.lsqrs.estimates import parameters_table, slopes_table, summary_table
from batchstat.jobs.lsqrs.means import (
    means_for,
    means_plots,
    means_sections,
    plotted_means,
)
from batchstat.jobs.lsqrs.problem import LsqrsProblem
from batchstat.report import Charts, Section, Summary, Table
from batchstat.reporting.charts.plots import residual_plots
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.answers import answer_tables, check_tables
from batchstat.reporting.tables.fitted import fitted_table, saved_rows
from batchstat.stats.inference.contrasts import MeansContrast
from batchstat.stats.inference.origin import origin_cautions
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.residuals import FittedValues

if TYPE_CHECKING:
    from batchstat.jobs.lsqrs.blups import PredictedMeans


def solve(problem: LsqrsProblem, table: DataTable) -> Phases[Outcome]:
    """Analyse one problem. Each bare `yield` is a pause: see `jobs.common.phases`."""
    analysis, read = (yield from analyse(problem, table)), table
    yield
    design, table = analysis.design, analysis.table
    means = [
        means_for(analysis, request, number) for number, request in enumerate(problem.means, 1)
    ]
    contrasts = [MeansContrast(analysis.grid, contrast) for contrast in problem.contrasts]
    subclasses = data_tables.Subclasses(analysis)
    yield
    confounded, collinear = flaws.confounding(analysis)
    yield
    table.cautions.extend([*problem.cautions, *flaws.unused_errors(analysis)])
    if not problem.from_cards:
        table.cautions.extend(origin_cautions(design, table, 3 in problem.types))

    fits, gaps = analysis.fits(), [*subclasses.notes, *confounded]
    sections: list[Section] = [shared.rows_table(table)]
    predicted: dict[str, list[PredictedMeans]] = {}
    for fit in fits:
        tests = _test_tables(analysis, fit, gaps)
        predicted[fit.name] = _predicted_means(analysis, fit)
        yield
        checks = list(check_tables(problem.questions, problem.prints, fit))
        sections += [Summary(partial(_opening, analysis, fit, tests)), *tests]
        sections += means_sections(analysis, means, fit)
        sections += [section for blups in predicted.get(fit.name, ()) for section in blups.tables()]
        asked = [
            (
                contrast,
                analysis.with_errors(fit, contrast.margin.factors, contrast.contrast.error, True),
            )
            for contrast in contrasts
        ]
        parameters = parameters_table(fit)
        yield
        if asked:
            from batchstat.reporting.tables.contrasts import contrast_tables

            sections += contrast_tables(asked, fit.name)
        sections.append(parameters)
        sections.append(Summary(partial(slopes_table, parameters, fit)))
        sections.append(Summary(partial(_outliers, analysis, fit)))
        sections += checks
        sections += answer_tables(problem.questions, fit, read)
    yield
    if analysis.factors:
        sections.append(shared.levels_table(analysis.factors.values()))
    sections += [*subclasses.tables(), data_tables.variables_table(analysis)]
    if problem.from_cards:
        sections.append(data_tables.first_record_table(table))
    drawn = plotted_means(analysis, means) if problem.plot else []
    for fit in fits if problem.plot or "FITTED" in problem.prints else ():
        values = FittedValues.of(table, fit.predict)
        if "FITTED" in problem.prints:
            notes = (fit.method.fitted_values,) if fit.method.fitted_values else ()
            sections.append(fitted_table(values, fit.name, notes))
        if problem.plot:
            sections += [plot for margin in drawn for plot in means_plots(analysis, margin, fit)]
            sections += [plot for blups in predicted.get(fit.name, ()) for plot in blups.plots()]
            sections += residual_plots(values, fit.name)
    sections.append(Charts(lambda: charts(analysis, fits, means, predicted)))
    saved = saved_rows(table, {fit.name: fit.predict for fit in fits})
    others = [factor for name, factor in analysis.factors.items() if name not in design.factors]
    twins = [warning for factor in others for warning in factor.twin_warnings()]
    return Outcome(
        sections, [*design.warnings(), *twins, *flaws.doubts(analysis), *collinear], saved
    )


def _test_tables(analysis: Analysis, fit: FormulaFit, gaps: Sequence[str]) -> list[Table]:
    if fit.has_squares and fit.uses_residual_df:
        return [*anova.anova_tables(analysis, fit, gaps), summary_table(fit)]
    from batchstat.jobs.lsqrs.components import component_tables

    return list(component_tables(analysis, fit, gaps))


def _predicted_means(analysis: Analysis, fit: FormulaFit) -> list[PredictedMeans]:
    if not analysis.problem.predicted:
        return []
    from batchstat.jobs.lsqrs.blups import PredictedMeans

    return [PredictedMeans(analysis, fit, request) for request in analysis.problem.predicted]


def _opening(analysis: Analysis, fit: FormulaFit, tests: Sequence[Table]) -> Iterator[Table]:
    from batchstat.jobs.lsqrs.summary import opening_tables

    for anova_table in (table for table in tests if table.name == "anova"):
        yield from opening_tables(analysis, fit, anova_table)


def _outliers(analysis: Analysis, fit: FormulaFit) -> Iterator[Table]:
    from batchstat.jobs.lsqrs.summary import outliers_of

    return outliers_of(analysis, fit)
