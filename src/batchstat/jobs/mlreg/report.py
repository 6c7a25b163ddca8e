"""MLREG's tables."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from batchstat.diagnostics import Diagnostic, listed, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import FittedValues, fitted_table, saved_rows
from batchstat.jobs.common.plots import residual_plots
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.mlreg.analysis import Regression
from batchstat.jobs.mlreg.problem import Problem
from batchstat.jobs.models.least_squares import LeastSquaresFit
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Section, Table, Value, record, verbatim

_MOST_EMPTY_CELLS = 20


def solve(problem: Problem, table: DataTable) -> Outcome:
    regression = Regression(problem, table)
    fits = regression.fits()
    sections: list[Section] = [shared.rows_table(regression.table)]
    for fit in fits:
        sections += [_coefficients(regression, fit), _summary(regression, fit, problem)]
        sections.append(_anova(regression, fit))
    if regression.design.factors:
        sections.append(shared.levels_table(regression.design.factors.values()))
    if len(regression.columns) > regression.has_constant:
        sections.append(_means(regression))
    if "INVERSE" in problem.prints:
        sections.append(_inverse(regression))
    for fit in fits:
        sections += _by_row(regression, fit, problem)
    saved = saved_rows(regression.table, {fit.name: fit.predict for fit in fits})
    return Outcome(sections, [*regression.design.warnings(), *_warnings(regression)], saved)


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


def _untested(fit: LeastSquaresFit) -> list[str]:
    if fit.residual.ms is None:
        return ["There are as many coefficients as rows, so nothing is left to estimate error."]
    return [] if fit.residual.ms else [shared.EXACT_FIT]


def _coefficients(regression: Regression, fit: LeastSquaresFit) -> Table:
    variance = fit.residual.ms
    rows: list[list[Value]] = []
    for column, value in fit.solution.coefficients.items():
        own = variance and variance * regression.equations.inverse(column, column)
        cells = shared.estimate_cells(value, own, fit.residual.df)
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


def _summary(regression: Regression, fit: LeastSquaresFit, problem: Problem) -> Table:
    total, residual, variance = fit.total(regression.has_constant), fit.residual, fit.residual.ms
    f, p = shared.f_test(
        total.ss - residual.ss, len(regression.predictors), residual.ss, residual.df
    )
    adjusted = 1 - variance / total.ms if variance is not None and total.ms else None
    entries: list[tuple[Column, Value]] = [
        (shared.MEAN, fit.mean),
        (shared.RESIDUAL_SD, variance and Root(variance)),
        (shared.R_SQUARED, 1 - residual.ss / total.ss if total.ss else None),
        (Column("adjusted_r_squared", "Adjusted R squared"), adjusted),
        (Column("f", "F for regression", Kind.STATISTIC), f),
        (Column("p", "Probability", Kind.PROBABILITY), p),
        (Column("bits_lost", "Collinearity in bits", Kind.COUNT), regression.bits_lost),
    ]
    notes = []
    if not regression.has_constant:
        why = "The first column is not" if problem.punched_constant else "The model has no"
        notes.append(f"{why} constant, so sums of squares are uncorrected: taken about zero.")
    if regression.bits_lost is not None:
        notes.append("Floating-point Gram-Schmidt would lose that many bits. None are lost here.")
    return record("summary", f"Fit of {verbatim(fit.name)}", entries, notes, fit.name)


def _anova(regression: Regression, fit: LeastSquaresFit) -> Table:
    solution, error = fit.solution, (fit.residual.ss, fit.residual.df)
    rows = [
        shared.anova_row(regression.names[column], 1, solution.sequential_ss[column], *error)
        for column in regression.predictors
    ]
    rows.append(shared.anova_row(shared.RESIDUAL, *fit.residual))
    rows.append(shared.total_row(*fit.total(regression.has_constant)))
    note = "Sequential sums of squares: each column is adjusted for those above it."
    return shared.anova_table(fit.name, rows, [note])


def _means(regression: Regression) -> Table:
    pairs = zip(regression.names, regression.columns, strict=True)
    rows = [(name, regression.sums.mean(column)) for name, column in pairs][
        regression.has_constant :
    ]
    return Table("column_means", "Means of the columns", [shared.TERM, shared.MEAN], rows)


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


def _by_row(regression: Regression, fit: LeastSquaresFit, problem: Problem) -> Iterator[Section]:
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
        measures = zip(values.rows, regression.influence(fit, values.residuals), strict=True)
        rows = [(row, *own) for row, own in measures]
        note = "Each residual is studentised by the error of the fit without its row."
        title = f"Influence of each row on {verbatim(fit.name)}"
        yield Table("influence", title, columns, rows, [note], fit.name)
    if problem.plot:
        yield from residual_plots(values, fit.name)
