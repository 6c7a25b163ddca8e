"""MLREG's tables."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.diagnostics import Diagnostic, listed, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import FittedValues, fitted_table, saved_rows
from batchstat.jobs.common.plots import residual_plots
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.mlreg.analysis import Regression, Response, analyse
from batchstat.jobs.mlreg.coding import MOST_EMPTY_CELLS
from batchstat.jobs.mlreg.problem import Problem
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Section, Table, Value, record


def solve(problem: Problem, table: DataTable) -> Outcome:
    regression = analyse(problem, table)
    responses = regression.responses()
    sections: list[Section] = [shared.rows_table(regression.table)]
    for response in responses:
        sections += [_coefficients(response), _summary(response, problem), _anova(response)]
    if regression.design.factors:
        sections.append(shared.levels_table(regression.design.factors.values()))
    if len(regression.coding.columns) > regression.has_constant:
        sections.append(_means(regression))
    if "INVERSE" in problem.prints:
        sections.append(_inverse(regression))
    for response in responses:
        sections += _by_row(response, problem)
    saved = saved_rows(regression.table, {r.name: r.predict for r in responses})
    return Outcome(sections, [*regression.design.warnings(), *_warnings(regression)], saved)


def _warnings(regression: Regression) -> Iterator[Diagnostic]:
    names = regression.coding.names
    for column, parts in regression.fit.dependencies.items():
        why = f"depends exactly on {listed(names[i] for i in parts)}" if parts else "is all zeros"
        mend = "Its effect cannot be told apart. Remove it, or add rows in which it varies freely."
        yield warning(f"{names[column]} {why}, and is left out", mend)
    if empty := regression.coding.empty_cells:
        cells = listed(empty)
        if len(empty) > MOST_EMPTY_CELLS:
            cells = f"{', '.join(empty[:MOST_EMPTY_CELLS])} and others"
        yield warning(f"there are no rows for {cells}", "The interaction has fewer columns for it.")


def _untested(response: Response) -> list[str]:
    if response.variance is None:
        return ["THERE ARE AS MANY COEFFICIENTS AS ROWS, SO NOTHING IS LEFT TO ESTIMATE ERROR."]
    return [] if response.variance else [shared.EXACT_FIT]


def _coefficients(response: Response) -> Table:
    regression, variance = response.regression, response.variance
    rows: list[list[Value]] = []
    for column, value in response.solution.coefficients.items():
        own = variance and variance * regression.fit.inverse(column, column)
        cells = shared.estimate_cells(value, own, regression.residual_df)
        rows.append([regression.coding.names[column], *cells, regression.inflation(column)])
    notes = _untested(response)
    if baselines := regression.coding.baselines:
        firsts = ", ".join(f"{name}[{level}]" for name, level in baselines.items())
        notes.append(f"LEVELS ARE MEASURED FROM THE FIRST OF THEIR CLASS: {firsts}.")
    if regression.design.weight:
        notes.append(f"ROWS ARE WEIGHTED BY {regression.design.weight}, HERE AND IN THE MEANS.")
    columns = [shared.TERM, *shared.ESTIMATE_COLUMNS, Column("vif", "INFLATION", Kind.STATISTIC)]
    title = f"COEFFICIENTS FOR {response.name}"
    return Table("coefficients", title, columns, rows, notes, response.name)


def _summary(response: Response, problem: Problem) -> Table:
    regression, residual_ss = response.regression, response.solution.residual_ss
    f, p = shared.f_test(
        response.total_ss - residual_ss,
        len(regression.predictors),
        residual_ss,
        regression.residual_df,
    )
    entries: list[tuple[Column, Value]] = [
        (shared.MEAN, response.mean),
        (shared.RESIDUAL_SD, response.variance and Root(response.variance)),
        (shared.R_SQUARED, response.r_squared),
        (Column("adjusted_r_squared", "ADJUSTED R SQUARED"), response.adjusted_r_squared),
        (Column("f", "F FOR REGRESSION", Kind.STATISTIC), f),
        (Column("p", "PROBABILITY", Kind.PROBABILITY), p),
        (Column("bits_lost", "COLLINEARITY IN BITS", Kind.COUNT), regression.bits_lost),
    ]
    notes = []
    if not regression.has_constant:
        why = "THE FIRST COLUMN IS NOT" if problem.punched_constant else "THE MODEL HAS NO"
        notes.append(f"{why} CONSTANT, SO SUMS OF SQUARES ARE UNCORRECTED: TAKEN ABOUT ZERO.")
    if regression.bits_lost is not None:
        notes.append("FLOATING-POINT GRAM-SCHMIDT WOULD LOSE THAT MANY BITS. NONE ARE LOST HERE.")
    return record("summary", f"FIT OF {response.name}", entries, notes, response.name)


def _anova(response: Response) -> Table:
    regression, solution = response.regression, response.solution
    error = solution.residual_ss, regression.residual_df
    rows = [
        shared.anova_row(regression.coding.names[column], 1, solution.sequential_ss[column], *error)
        for column in regression.predictors
    ]
    rows.append(shared.anova_row(shared.RESIDUAL, regression.residual_df, solution.residual_ss))
    rows.append(shared.total_row(regression.total_df, response.total_ss))
    note = "SEQUENTIAL SUMS OF SQUARES: EACH COLUMN IS ADJUSTED FOR THOSE ABOVE IT."
    return shared.anova_table(response.name, rows, [note])


def _means(regression: Regression) -> Table:
    pairs = zip(regression.coding.names, regression.coding.columns, strict=True)
    rows = [(name, regression.mean(column)) for name, column in pairs][regression.has_constant :]
    return Table("column_means", "MEANS OF THE COLUMNS", [shared.TERM, shared.MEAN], rows)


def _inverse(regression: Regression) -> Table:
    names, fit = regression.coding.names, regression.fit
    rows = [(names[i], names[j], fit.inverse(i, j)) for i in fit.kept for j in fit.kept]
    columns = [shared.TERM, Column("other", "", Kind.TEXT), shared.VALUE]
    note = "TIMES THE RESIDUAL MEAN SQUARE, THESE ARE THE COVARIANCES OF THE COEFFICIENTS."
    return Table("inverse", "INVERSE CROSS-PRODUCT MATRIX", columns, rows, [note], layout="grid")


def _by_row(response: Response, problem: Problem) -> Iterator[Section]:
    if not (problem.plot or problem.prints & {"FITTED", "INFLUENCE"}):
        return
    values = FittedValues.of(response.regression.table, response.predict)
    if "FITTED" in problem.prints:
        yield fitted_table(values, response.name)
    if "INFLUENCE" in problem.prints:
        columns = [
            shared.OBSERVATION,
            Column("leverage", "LEVERAGE"),
            Column("studentised", "STUDENTISED RESIDUAL", Kind.STATISTIC),
            Column("cook", "COOK'S DISTANCE"),
        ]
        measures = zip(values.rows, response.influence(values.residuals), strict=True)
        rows = [(row, *own) for row, own in measures]
        note = "EACH RESIDUAL IS STUDENTISED BY THE ERROR OF THE FIT WITHOUT ITS ROW."
        title = f"INFLUENCE OF EACH ROW ON {response.name}"
        yield Table("influence", title, columns, rows, [note], response.name)
    if problem.plot:
        yield from residual_plots(values, response.name)
