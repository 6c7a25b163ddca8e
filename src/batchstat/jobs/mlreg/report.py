"""MLREG's tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, listed, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.mlreg.analysis import Regression
from batchstat.jobs.mlreg.charts import charts
from batchstat.jobs.mlreg.influence import influence
from batchstat.jobs.mlreg.problem import MlregProblem
from batchstat.numerics.columns.lazy import LazyRows
from batchstat.numerics.precision.exact import Root
from batchstat.report import (
    Charts,
    Column,
    Kind,
    Remark,
    Rounding,
    Section,
    Summary,
    Table,
    Value,
    detail,
    record,
    verbatim,
)
from batchstat.reporting.charts.plots import residual_plots
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.answers import answer_tables, check_tables
from batchstat.reporting.tables.fitted import fitted_table, saved_rows
from batchstat.stats.inference.lack_of_fit import lack_of_fit_cautions
from batchstat.stats.inference.origin import origin_cautions
from batchstat.stats.models.f_tests import f_test
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.fitting import DeclaredErrors, fit_models
from batchstat.stats.models.residuals import FittedValues

if TYPE_CHECKING:
    from batchstat.stats.surfaces.quadratic import Surface

_MOST_EMPTY_CELLS = 20


def solve(problem: MlregProblem, table: DataTable) -> Outcome:
    regression = Regression(problem, table)
    fits = fit_models([regression], DeclaredErrors(), regression.design.factors)
    sections: list[Section] = [shared.rows_table(regression.table)]
    if problem.subsets:
        from batchstat.jobs.mlreg.subset_table import subsets_table
        from batchstat.stats.inference.subsets import refuse_long_search

        refuse_long_search(regression, regression.has_constant, problem.subsets)
    pictures: list[Section] = []
    if problem.surface:
        from batchstat.jobs.mlreg import contours, surface_tables
        from batchstat.stats.surfaces import quadratic

        layout = quadratic.SurfaceDesign(regression, problem.surface)
        sections.append(surface_tables.coding_table(layout))
    for fit in fits:
        coefficients, fitted_surface = _coefficients(regression, fit), None
        overall = _fit_table(regression, fit, problem)
        if problem.surface:
            fitted_surface = quadratic.Surface(layout, fit)
            sections += [surface_tables.coded_table(regression, layout, fit, coefficients.notes)]
            sections += [_in_natural_units(coefficients), overall]
            sections.append(surface_tables.anova_by_order(regression, layout, fit))
            sections += surface_tables.shape_tables(fitted_surface)
            pictures += contours.surface_plots(fitted_surface) if problem.plot else ()
        else:
            sections += [coefficients, overall]
            sections += [_anova(regression, fit)] if fit.has_squares else []
        sections += _answers(problem, regression, fit, table)
        sections.append(Summary(partial(_summary, problem, regression, fit, fitted_surface)))
        if problem.subsets:
            sections.append(subsets_table(regression, fit, problem.subsets))
    if not problem.punched_constant:
        table.cautions.extend(_cautions(problem, regression, fits))
    if regression.design.factors:
        sections.append(shared.levels_table(regression.design.factors.values()))
    if len(regression.columns) > regression.has_constant:
        sections.append(_means(regression))
    if "INVERSE" in problem.prints:
        sections.append(_inverse(regression))
    sections += pictures
    for fit in fits:
        sections += _by_row(regression, fit, problem)
    sections.append(Charts(lambda: charts(problem, regression, fits)))
    saved = saved_rows(regression.table, {fit.name: fit.predict for fit in fits})
    return Outcome(sections, [*regression.design.warnings(), *_warnings(regression)], saved)


def _summary(
    problem: MlregProblem, regression: Regression, fit: FormulaFit, surface: Surface | None
) -> Iterator[Table]:
    from batchstat.jobs.mlreg.findings import findings
    from batchstat.reporting.findings.outliers import outlier_tables
    from batchstat.reporting.findings.terms import findings_table

    tests_lack_of_fit = surface is not None or "LACKOFFIT" in problem.prints
    yield findings_table(fit.name, findings(regression, fit, surface, tests_lack_of_fit))
    factors, weight = list(regression.design.factors.values()), regression.design.weight
    yield from outlier_tables(
        regression.table, fit.predict, fit.name, fit.residual, factors, weight, fit.leverages
    )


def _answers(
    problem: MlregProblem, regression: Regression, fit: FormulaFit, read: DataTable
) -> Iterator[Table]:
    yield from check_tables(problem.questions, problem.prints, fit)
    for table in answer_tables(problem.questions, fit, read):
        if problem.surface and table.name == "hypothesis_tests":
            table.notes = [*table.notes, "The coefficients are those in natural units."]
        yield table


def _cautions(
    problem: MlregProblem, regression: Regression, fits: Sequence[FormulaFit]
) -> Iterator[Diagnostic]:
    """Cautions on origins and lack of fit. A surface is coded, and lists its lack of fit itself."""
    terms = problem.formula.terms[: problem.surface.first_term if problem.surface else None]
    yield from origin_cautions(regression.design, regression.table, terms=terms)
    if not problem.surface and "LACKOFFIT" not in problem.prints:
        yield from lack_of_fit_cautions(fits)


def _in_natural_units(coefficients: Table) -> Table:
    """A surface's coefficients in natural units.

    They have no tests, since a lower term's would be taken where the other factors are zero.
    """
    rows = [[*row[:2], *[None] * (len(row) - 2)] for row in coefficients.rows]
    note = "These are for the equation only. Rounding them can move it far, so prefer PREDICT."
    title = f"{coefficients.title} in natural units"
    columns = [replace(column, rounding=Rounding.FULL) for column in coefficients.columns]
    return replace(coefficients, title=title, columns=columns, rows=rows, notes=[note], detail=True)


def _warnings(regression: Regression) -> Iterator[Diagnostic]:
    names = regression.names
    for column, parts in regression.equations.dependencies.items():
        why = f"depends exactly on {listed(names[i] for i in parts)}" if parts else "is all zeros"
        hint = "Its effect cannot be told apart. Remove it, or add rows in which it varies freely."
        yield warning(f"{names[column]} {why}, and is left out", hint)
    if empty := list(islice(regression.empty_cells(), _MOST_EMPTY_CELLS + 1)):
        cells = listed(empty)
        if len(empty) > _MOST_EMPTY_CELLS:
            cells = f"{', '.join(empty[:_MOST_EMPTY_CELLS])} and others"
        yield warning(f"there are no rows for {cells}", "The interaction has fewer columns for it.")


def _untested(fit: FormulaFit) -> list[str]:
    if fit.residual.ms is None:
        return ["There are as many coefficients as rows, so nothing is left to estimate error."]
    return [] if fit.residual.ms else [shared.EXACT_FIT]


def _coefficients(regression: Regression, fit: FormulaFit) -> Table:
    rows: list[list[Value]] = []
    for column, value in fit.coefficients.items():
        variance = fit.coefficient_variance(column)
        cells = shared.estimate_cells(value, variance.value, variance.df)
        rows.append([regression.names[column], *cells, regression.inflation(column)])
    notes = _untested(fit)
    if baselines := dict.fromkeys(
        n for e in regression.coding.effects.values() for n in e.baselines
    ):
        firsts = ", ".join(f"{n}[{regression.design.factors[n].labels[0]}]" for n in baselines)
        notes.append(f"Levels are measured from the first of their class: {verbatim(firsts)}.")
    if regression.design.weight:
        notes.append(
            f"Rows are weighted by {verbatim(regression.design.weight)}, here and in the means."
        )
    columns = [shared.TERM, *shared.ESTIMATE_COLUMNS, Column("vif", "Inflation", Kind.STATISTIC)]
    title = f"Coefficients for {verbatim(fit.name)}"
    return Table("coefficients", title, columns, rows, notes, fit.name)


def _fit_table(regression: Regression, fit: FormulaFit, problem: MlregProblem) -> Table:
    total, residual, variance = fit.total(regression.has_constant), fit.residual, fit.residual.ms
    f, p = f_test(total.ss - residual.ss, len(regression.predictors), residual.ss, residual.df)
    adjusted = 1 - variance / total.ms if variance is not None and total.ms else None
    entries: list[tuple[Column, Value]] = [
        (shared.MEAN, fit.mean),
        (shared.RESIDUAL_SD, variance and Root(variance)),
        (shared.R_SQUARED, 1 - residual.ss / total.ss if total.ss and fit.has_squares else None),
        (Column("adjusted_r_squared", "Adjusted R squared"), adjusted),
        (Column("f", "F for regression", Kind.STATISTIC), f),
        (Column("p", "Probability", Kind.PROBABILITY), p),
        (
            Column("bits_lost", "Collinearity in bits", Kind.COUNT, detail=True),
            regression.bits_lost,
        ),
    ]
    notes = []
    if not regression.has_constant:
        why = "The first column is not" if problem.punched_constant else "The model has no"
        notes.append(f"{why} constant, so sums of squares are uncorrected: taken about zero.")
    if regression.bits_lost is not None:
        notes.append(
            Remark("Floating-point Gram-Schmidt would lose that many bits. None are lost here.")
        )
    return record("summary", f"Fit of {verbatim(fit.name)}", entries, notes, fit.name)


def _anova(regression: Regression, fit: FormulaFit) -> Table:
    sequential, error = fit.sequential_squares, (fit.residual.ss, fit.residual.df)
    rows = [
        shared.anova_row(regression.names[column], 1, sequential[column], *error)
        for column in regression.predictors
    ]
    rows.append(shared.anova_row(shared.RESIDUAL, *fit.residual))
    rows.append(shared.total_row(*fit.total(regression.has_constant)))
    note = "Sequential sums of squares: each column is adjusted for those above it."
    return detail(shared.anova_table(fit.name, rows, [note]))


def _means(regression: Regression) -> Table:
    means = list(zip(regression.names, map(regression.sums.mean, regression.columns), strict=True))
    columns, rows = [shared.TERM, shared.MEAN], means[regression.has_constant :]
    return Table("column_means", "Means of the columns", columns, rows, detail=True)


def _inverse(regression: Regression) -> Table:
    names, equations = regression.names, regression.equations
    rows = [
        (names[i], names[j], equations.inverse(i, j))
        for i in equations.kept
        for j in equations.kept
    ]
    columns = [shared.TERM, Column("other", "", Kind.TEXT), shared.VALUE]
    note = "Times the residual mean square, these are the covariances of the coefficients."
    return Table("inverse", "Inverse cross-product matrix", columns, rows, [note], layout="grid")


def _by_row(regression: Regression, fit: FormulaFit, problem: MlregProblem) -> Iterator[Section]:
    if not (problem.plot or problem.prints & {"FITTED", "INFLUENCE"}):
        return
    values = FittedValues.of(regression.table, fit.predict)
    if "FITTED" in problem.prints:
        yield fitted_table(values, fit.name)
    if "INFLUENCE" in problem.prints:
        columns = [
            shared.OBSERVATION,
            Column("leverage", "Leverage"),
            Column("studentised", "Studentised residual", Kind.STATISTIC),
            Column("cook", "Cook's distance"),
        ]
        rows = LazyRows[Value](values.rows, *influence(regression, fit))
        note = "Each residual is studentised by the error of the fit without its row."
        title = f"Influence of each row on {verbatim(fit.name)}"
        yield Table("influence", title, columns, rows, [note], fit.name)
    if problem.plot:
        yield from residual_plots(values, fit.name)
