"""CURVLN's tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.curvln.analysis import Curve, Curves, DegreeFit, analyse
from batchstat.jobs.curvln.charts import charts, curve_plot
from batchstat.jobs.curvln.problem import CurvlnProblem
from batchstat.numerics.precision.exact import Root
from batchstat.report import (
    Charts,
    Column,
    Kind,
    Plot,
    Remark,
    Rounding,
    Section,
    Summary,
    Table,
    Value,
    Wording,
    detail,
    record,
    verbatim,
)
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.fitted import fitted_table, saved_rows
from batchstat.stats.models.f_tests import f_test
from batchstat.stats.models.fit import SumOfSquares
from batchstat.stats.models.pure_error import Settings, pure_errors
from batchstat.stats.models.residuals import FittedValues

_ALPHA = 0.05
_DEGREE = Column("degree", "Degree", Kind.COUNT)
_POWER = Column("power", "Power", Kind.COUNT)


def solve(problem: CurvlnProblem, table: DataTable) -> Outcome:
    outcome = describe(problem, analyse(problem, table))
    if not (problem.questions.points or problem.questions.missing or problem.readings):
        return outcome
    from batchstat.jobs.curvln.answers import curve_answers

    sections = list(outcome.sections)
    pictures = (at for at, section in enumerate(sections) if isinstance(section, Plot))
    at = next(pictures, len(sections))
    sections[at:at] = curve_answers(problem, table)
    return replace(outcome, sections=sections)


def describe(problem: CurvlnProblem, curves: Curves, punch_unit: int | None = None) -> Outcome:
    rows = shared.rows_table(curves.table)
    if punch_unit:
        rows.notes = [*rows.notes, f"The polynomials are punched on unit {punch_unit}."]
    if problem.weight:
        rows.notes = [*rows.notes, f"Rows are weighted by {verbatim(problem.weight)}."]
    sections: list[Section] = [rows]
    for curve in curves.curves:
        sections += _sections(problem, curves, curve)
    if "TRANSFORM" in problem.prints:
        sections.append(_transform(curves))
    if "POLYNOMIALS" in problem.prints:
        sections.append(_polynomials(curves))
    sections.append(Charts(lambda: charts(problem, curves)))
    predictors = {str(curve.y): curve.predict for curve in curves.curves}
    return Outcome(sections, saved=saved_rows(curves.table, predictors))


def _sections(problem: CurvlnProblem, curves: Curves, curve: Curve) -> Iterator[Section]:
    if "SUMMARY" in problem.prints:
        yield _fit_table(curve)
    if "DEGREES" in problem.prints:
        yield _degrees(curve)
    if "SUMMARY" in problem.prints:
        yield from _lack_of_fit(curves.table, curve, problem.weight)
    if "COEFFICIENTS" in problem.prints:
        yield detail(_coefficients(curves, curve))
    if problem.prints & {"SUMMARY", "DEGREES", "COEFFICIENTS"}:
        yield Summary(partial(_summary, problem, curves, curve))
    if "ORTHONORMAL" in problem.prints:
        yield detail(_orthonormal(curve))
    if "FITTED" in problem.prints:
        yield _fitted(curves.table, curve, problem.y_scale)
    if problem.plot:
        yield curve_plot(curves.table, curve)


def _summary(problem: CurvlnProblem, curves: Curves, curve: Curve) -> Iterator[Table]:
    """The findings, the coefficients of the degree that was asked for, and its large residuals."""
    from batchstat.jobs.curvln.findings import findings
    from batchstat.reporting.findings.outliers import outlier_tables
    from batchstat.reporting.findings.terms import findings_table

    last, name = curve.fits[-1], str(curve.y)
    yield findings_table(name, findings(curve, _pure_error(curves.table, curve, problem.weight)))
    table = _coefficients(curves, curve)
    # The powers are so correlated that the equation needs more digits than each term's error has.
    columns = [
        replace(c, rounding=Rounding.FULL) if c is shared.ESTIMATE else c for c in table.columns
    ]
    rows = [row[1:] for row in table.rows if row[0] == last.degree]
    columns[-2:] = [replace(limit, detail=True) for limit in columns[-2:]]
    yield replace(table, columns=columns[1:], rows=rows, notes=())
    residual = SumOfSquares(last.residual_df, last.residual_ss)
    yield from outlier_tables(curves.table, curve.predict, name, residual, weight=problem.weight)


def _is_significant(fit: DegreeFit) -> bool:
    _, p = f_test(fit.ss, 1, fit.residual_ss, fit.residual_df)
    # Without a test, a term counts if it makes the fit exact with rows to spare.
    return round(p, 12) <= _ALPHA if p is not None else bool(fit.ss and fit.residual_df)


def _fit_table(curve: Curve) -> Table:
    last = curve.fits[-1]
    highest = max((fit.degree for fit in curve.fits[1:] if _is_significant(fit)), default=0)
    entries: list[tuple[Column, Value]] = [
        (shared.MEAN, curve.mean),
        (Column("degree", "Degree fitted", Kind.COUNT), last.degree),
        (shared.RESIDUAL_SD, last.variance and Root(last.variance)),
        (shared.R_SQUARED, 1 - last.residual_ss / curve.total_ss if curve.total_ss else None),
        (
            Column("highest_significant", "Highest significant degree", Kind.COUNT, detail=True),
            highest,
        ),
    ]
    note = Remark("A degree is significant if its own F ratio has a probability of .05 or less.")
    title = f"Fit of {verbatim(curve.y)} on {verbatim(curve.x)}"
    return record("summary", title, entries, [note], str(curve.y))


def _degrees(curve: Curve) -> Table:
    columns = [
        _DEGREE,
        Column("correlation", "Correlation", detail=True),
        shared.SS,
        shared.F,
        shared.P,
        Column("cumulative_f", "Cumulative F", Kind.STATISTIC, detail=True),
        Column("cumulative_p", "Prob", Kind.PROBABILITY, detail=True),
        Column("residual_df", "d.f.", Kind.COUNT),
        Column("residual_ss", "Residual s.s.", detail=True),
        Column("residual_sd", "Residual s.d.", rounding=Rounding.ERROR),
    ]
    rows = []
    for fit in curve.fits:
        error = fit.residual_ss, fit.residual_df
        tests: list[Value] = [None] * 6
        if fit.degree:
            tests = [
                Root(fit.ss / curve.total_ss, fit.component.negative) if curve.total_ss else None,
                fit.ss,
                *f_test(fit.ss, 1, *error),
                *f_test(curve.total_ss - fit.residual_ss, fit.degree, *error),
            ]
        left = fit.residual_df, fit.residual_ss, fit.variance and Root(fit.variance)
        rows.append([fit.degree, *tests, *left])
    notes: list[str] = [
        Remark(
            "Each degree is tested against the residual it leaves: alone, then with all below it."
        )
    ]
    if exact := [fit.degree for fit in curve.fits if not fit.residual_ss]:
        notes.append(f"From degree {exact[0]} {shared.EXACT_FIT.lower()}")
    return Table(
        "degrees", f"Analysis of {verbatim(curve.y)} by degree", columns, rows, notes, str(curve.y)
    )


def _pure_error(table: DataTable, curve: Curve, weight: str | None) -> SumOfSquares:
    settings = Settings([curve.x.column], {}, weight)
    return pure_errors(table, settings, [curve.y], [curve.squares])[0]


def _lack_of_fit(table: DataTable, curve: Curve, weight: str | None) -> Iterator[Table]:
    error_df, error_ss = _pure_error(table, curve, weight)
    if not error_df:
        return
    rows = []
    for fit in curve.fits[1:] or curve.fits:
        lack = fit.residual_df - error_df, fit.residual_ss - error_ss
        rows.append(shared.anova_row(Wording(f"Degree {fit.degree}"), *lack, error_ss, error_df))
    rows.append(shared.anova_row(Wording("Pure error"), error_df, error_ss))
    note = Remark(
        "A small probability means the curve misses by more than "
        f"repeats of {verbatim(curve.x)} vary."
    )
    title = f"Lack of fit for {verbatim(curve.y)}"
    yield Table("lack_of_fit", title, shared.ANOVA_COLUMNS, rows, [note], str(curve.y))


def _coefficients(curves: Curves, curve: Curve) -> Table:
    rows = []
    for fit, polynomial in zip(curve.fits, curves.polynomials, strict=True):
        for power, value in enumerate(fit.coefficients):
            variance = fit.variance and fit.variance * polynomial.variance_factors[power]
            rows.append(
                [fit.degree, power, *shared.estimate_cells(value, variance, fit.residual_df)]
            )
    title = f"Coefficients for {verbatim(curve.y)} on powers of {verbatim(curve.x)}"
    note = "Each degree is a fit of its own, with its own residual."
    columns = [_DEGREE, _POWER, *shared.ESTIMATE_COLUMNS]
    return Table("coefficients", title, columns, rows, [note], str(curve.y))


def _orthonormal(curve: Curve) -> Table:
    last = curve.fits[-1]
    rows: list[list[Value]] = []
    for fit in curve.fits:
        square, p = f_test(fit.ss, 1, last.residual_ss, last.residual_df)
        t = None if square is None else Root(square, fit.component.negative)
        rows.append([fit.degree, fit.component, last.variance and Root(last.variance), t, p])
    title = f"Coefficients for {verbatim(curve.y)} on the orthonormal polynomials"
    notes = (
        [f"The standard error is that of the fit of degree {last.degree}."] if last.variance else []
    )
    columns = [_DEGREE, shared.ESTIMATE, shared.SE, shared.T, shared.P]
    return Table("orthonormal_coefficients", title, columns, rows, notes, str(curve.y))


def _fitted(table: DataTable, curve: Curve, scale: int) -> Table:
    unscaled = FittedValues.of(table, partial(curve.predict, scale=scale))
    units = ", in the units punched" if scale else ""
    note = f"From the fit of degree {curve.fits[-1].degree}{units}."
    return fitted_table(unscaled, str(curve.y), (note,))


def _transform(curves: Curves) -> Table:
    rows = [
        (power, degree, Root.ratio(coefficient, polynomial.ss))
        for degree, polynomial in enumerate(curves.polynomials)
        for power, coefficient in enumerate(polynomial.coefficients)
    ]
    note = f"Each column gives an orthonormal polynomial in powers of {verbatim(curves.x)}."
    columns = [_POWER, _DEGREE, shared.VALUE]
    return Table("transform", "Transformation matrix", columns, rows, [note], layout="grid")


def _polynomials(curves: Curves) -> Table:
    by_row = zip(curves.table.whole().rows.tolist(), *curves.polynomial_values, strict=True)
    rows = [(row, degree, value) for row, *values in by_row for degree, value in enumerate(values)]
    title = f"Orthonormal polynomials in {verbatim(curves.x)}"
    return Table(
        "polynomials", title, [shared.OBSERVATION, _DEGREE, shared.VALUE], rows, layout="grid"
    )
