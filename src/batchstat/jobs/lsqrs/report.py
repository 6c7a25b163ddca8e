"""LSQRS's listing: the answer first, and then what it rests on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import FittedValues, fitted_table, residual_ss, saved_rows
from batchstat.jobs.common.phases import Phases
from batchstat.jobs.common.plots import residual_plots
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.inference.answers import answer_tables, check_tables
from batchstat.jobs.inference.contrasts import Hypothesis, contrast_tables
from batchstat.jobs.inference.lack_of_fit import lack_of_fit_p
from batchstat.jobs.inference.origin import origin_cautions
from batchstat.jobs.inference.questions import NewVariance
from batchstat.jobs.lsqrs import anova, flaws, survey
from batchstat.jobs.lsqrs.analysis import Analysis, analyse
from batchstat.jobs.lsqrs.charts import charts
from batchstat.jobs.lsqrs.estimates import parameters_table, slopes_table, summary_table
from batchstat.jobs.lsqrs.means import (
    means_for,
    means_plots,
    means_sections,
    plotted_means,
)
from batchstat.jobs.lsqrs.problem import Problem
from batchstat.jobs.models.least_squares import LeastSquaresFit
from batchstat.report import Charts, Section, Summary, Table

if TYPE_CHECKING:
    from batchstat.jobs.models.mixed import MixedFit


def solve(problem: Problem, table: DataTable) -> Phases[Outcome]:
    analysis, read = (yield from analyse(problem, table)), table
    yield
    design, table = analysis.design, analysis.table
    means = [means_for(analysis, own, number) for number, own in enumerate(problem.means, 1)]
    hypotheses = [Hypothesis(analysis.grid, contrast) for contrast in problem.contrasts]
    subclasses = survey.Subclasses(analysis)
    yield
    confounded, collinear = flaws.confounding(analysis)
    yield
    table.cautions.extend([*problem.cautions, *flaws.unused_errors(analysis)])
    if not problem.from_cards:
        table.cautions.extend(origin_cautions(design, table, 3 in problem.types))

    fits, gaps = analysis.fits(), [*subclasses.notes, *confounded]
    if fits[0].df_note:  # there are random terms
        from batchstat.jobs.lsqrs import components
        from batchstat.jobs.lsqrs.blups import PredictedMeans
        from batchstat.jobs.models.strata import StrataFit
    sections: list[Section] = [shared.rows_table(table)]
    predicted: dict[str, list[PredictedMeans]] = {}
    for fit in fits:
        if not isinstance(fit, LeastSquaresFit):
            tests = list(components.reml_tables(analysis, fit, gaps))
            predicted[fit.name] = [PredictedMeans(analysis, fit, own) for own in problem.predicted]
        elif fit.df_note and isinstance(fit, StrataFit):
            tests = list(components.strata_tables(analysis, fit, gaps))
        else:
            tests = [*anova.anova_tables(analysis, fit, gaps), summary_table(fit)]
        yield
        checks = (
            list(check_tables(problem.questions, problem.prints, fit))
            if isinstance(fit, LeastSquaresFit)
            else []
        )
        sections += [Summary(partial(_opening, analysis, fit, tests + checks)), *tests]
        sections += means_sections(analysis, means, fit)
        sections += [found for own in predicted.get(fit.name, ()) for found in own.tables()]
        asked = [
            (own, analysis.with_errors(fit, own.margin.factors, own.contrast.error, True))
            for own in hypotheses
        ]
        parameters = parameters_table(fit)
        yield
        sections += [*contrast_tables(asked, fit.name), parameters]
        sections.append(Summary(partial(slopes_table, parameters, fit)))
        sections.append(Summary(partial(_outliers, analysis, fit)))
        sections += checks
        if problem.questions.points or problem.questions.missing or problem.questions.hypotheses:
            residual = None if isinstance(fit, LeastSquaresFit) else fit.components[-1]
            new = NewVariance(fit.observation_variance(), residual)
            sections += answer_tables(problem.questions, fit, fit.model, read, new)
    yield
    if analysis.factors:
        sections.append(shared.levels_table(analysis.factors.values()))
    sections += [*subclasses.tables(), survey.variables_table(analysis)]
    if problem.from_cards:
        sections.append(survey.first_record_table(table))
    drawn = plotted_means(analysis, means) if problem.plot else []
    for fit in fits if problem.plot or "FITTED" in problem.prints else ():
        values = FittedValues.of(table, fit.predict)
        if "FITTED" in problem.prints:
            notes = components.fitted_notes(fit) if fit.df_note else ()
            sections.append(fitted_table(values, fit.name, notes))
        if problem.plot:
            sections += [plot for own in drawn for plot in means_plots(analysis, own, fit)]
            sections += [plot for own in predicted.get(fit.name, ()) for plot in own.plots()]
            sections += residual_plots(values, fit.name)
    sections.append(Charts(lambda: charts(analysis, fits, means, predicted)))
    saved = saved_rows(table, {fit.name: fit.predict for fit in fits})
    others = [factor for name, factor in analysis.factors.items() if name not in design.factors]
    twins = [warning for factor in others for warning in factor.twin_warnings()]
    return Outcome(
        sections, [*design.warnings(), *twins, *flaws.doubts(analysis), *collinear], saved
    )


def _opening(
    analysis: Analysis, fit: LeastSquaresFit | MixedFit, tables: Sequence[Table]
) -> Iterator[Table]:
    from batchstat.jobs.lsqrs import findings
    from batchstat.jobs.models.strata import StrataFit

    for table in (table for table in tables if table.name == "anova"):
        yield from findings.findings(analysis, table, lack_of_fit_p(tables))
        if isinstance(fit, StrataFit):
            yield from findings.nested(table)


def _outliers(analysis: Analysis, fit: LeastSquaresFit | MixedFit) -> Iterator[Table]:
    from batchstat.jobs.common.outliers import Outliers
    from batchstat.jobs.models.points import leverages
    from batchstat.jobs.models.strata import StrataFit

    factors, weight = list(analysis.factors.values()), analysis.design.weight
    own = partial(leverages, fit.model) if type(fit) is LeastSquaresFit else None
    if not isinstance(fit, LeastSquaresFit):
        # Each residual's variance is the residual variance times about its share of the d.f.
        ss = residual_ss(analysis.table, fit.predict, weight)
        df = round(ss / fit.components[-1])
    else:
        df, ss = fit.error(fit.strata.strata[-1]) if isinstance(fit, StrataFit) else fit.residual
    return Outliers(analysis.table, fit.predict, fit.name, ss, df, factors, weight, own).tables()
