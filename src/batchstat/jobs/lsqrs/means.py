"""Least-squares means: which are given, and the notes that say how they were found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from math import prod

from batchstat.formats.statements.formula import Variable, term_name
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.report import Plot, Remark, Section, Summary, Table, detail, verbatim
from batchstat.reporting.charts.means import means_plot
from batchstat.reporting.tables.means import (
    NOT_ESTIMABLE,
    letter_notes,
    link_notes,
    lists_pairs,
    means_table,
    pairs_table,
    subject_of,
)
from batchstat.reporting.tables.original_scale import original_means
from batchstat.stats.inference.means import EstimatedMeans, MarginalMeans
from batchstat.stats.inference.requests import MeansRequest
from batchstat.stats.models.design import cells_with_data
from batchstat.stats.models.fit import FormulaFit

_TITLE = "Least-squares means"
_MOST_LINES = 26
_MOST_CELLS_UNASKED = 200

LeastSquaresMeans = MarginalMeans[LinearFunctions]


def means_for(analysis: Analysis, request: MeansRequest, number: int = 0) -> LeastSquaresMeans:
    grid = analysis.grid
    within = grid.classes_of(request.within)
    classes = grid.with_outer(list(dict.fromkeys([*within, *grid.classes_of(request.term)])))
    margin = grid.margin(list(dict.fromkeys([*within, *classes])))
    means = MarginalMeans(margin, grid.functions, request, number)
    means.refuse_many_pairs()
    return means


def means_sections(
    analysis: Analysis, asked: Sequence[LeastSquaresMeans], fit: FormulaFit
) -> list[Section]:
    shown: list[tuple[EstimatedMeans, FormulaFit, list[str]]] = []
    tables = [table for means in asked for table in _means_tables(analysis, means, fit, shown)]
    return [Summary(partial(_summary, analysis, fit, shown)), *tables] if asked else []


def _summary(
    analysis: Analysis,
    fit: FormulaFit,
    shown: Sequence[tuple[EstimatedMeans, FormulaFit, list[str]]],
) -> Iterator[Table]:
    from batchstat.reporting.tables.summaries import MeansSummary, Shown

    def margin_of(name: str) -> Shown:
        means = means_for(analysis, MeansRequest((Variable(name),)))
        with_errors = analysis.with_errors(fit, means.margin.factors, ())
        return Shown(means.of(with_errors), with_errors)

    design = analysis.design
    ((_, counts),) = cells_with_data([list(design.factors.values())], analysis.table)
    is_even = len(counts) == prod(map(len, design.factors.values())) and len(set(counts)) == 1
    are_plain = is_even and fit.has_squares
    title = "Means" if are_plain and not (analysis.covariates or design.weight) else _TITLE
    response = next(y for y in design.formula.responses if str(y) == fit.name)
    is_transformed = not response.is_plain or response.expression is not None
    is_transformed |= fit.link is not None
    summary = MeansSummary(title, margin_of, analysis.table.level_orders, is_transformed)
    return summary.tables([Shown(*parts) for parts in shown])


def _means_tables(
    analysis: Analysis,
    means: LeastSquaresMeans,
    fit: FormulaFit,
    shown: list[tuple[EstimatedMeans, FormulaFit, list[str]]],
) -> Iterator[Table]:
    """The tables of one term's means and pairs. What a brief listing needs is added to `shown`."""
    problem, request, grid = analysis.problem, means.request, analysis.grid
    remarks, compare = [], True
    if problem.from_cards and request.comparison:
        test = fit.term_test(problem.formula.terms.index(request.term))
        if not (compare := test is not None and test.p is not None and test.p < request.alpha):
            remarks.append(
                f"{subject_of(means)} is not significant, so its means are not separated."
            )
    fit = analysis.with_errors(fit, means.margin.factors, request.error)
    estimated, asked = means.of(fit, compare), "PAIRS" in problem.prints
    errors = _errors_used(estimated, fit)
    error_notes = [*link_notes(fit), *_error_notes(analysis, request, fit, errors)]
    notes = [*assumptions(analysis, means.margin.factors), *error_notes]
    notes += [NOT_ESTIMABLE] if None in estimated.estimates else []
    if fit.strata and any(mean and mean.variance is None for mean in estimated.estimates):
        notes.append("A standard error is left out where the strata imply no positive variance.")
    notes += remarks
    shown.append((estimated, fit, notes))
    table = means_table(estimated, "means", _TITLE, notes + letter_notes(estimated, asked))
    yield from map(detail, [table, *original_means(table, estimated.inverses, subject_of(means))])
    if lists_pairs(estimated, asked):
        # The original gave the multiplier of a nested design, to be used with the proper error.
        is_nested = any(len(grid.closure([name])) > 1 for name in analysis.design.factors)
        multipliers = errors != [""] or (problem.from_cards and is_nested)
        if multipliers and len(errors) == 1:
            note = "The multiplier times an error mean square is the variance of the difference."
            error_notes.insert(0, note)
        yield pairs_table(estimated, error_notes, multipliers)


def assumptions(analysis: Analysis, classes: Iterable[str]) -> Iterator[str]:
    nested, fixed = analysis.grid.nested_in_data, set(classes)
    fixed |= {outer for inner, outer in nested if inner in fixed}
    if over := [name for name in analysis.design.factors if name not in fixed]:
        yield Remark(f"Averaged with equal weights over the levels of {verbatim(', '.join(over))}.")
    for inner, outer in (map(verbatim, pair) for pair in nested):
        yield f"Each level of {inner} occurs with only one of {outer}, and is taken as nested."
    if analysis.covariates:
        yield f"Covariates are held at their means: {verbatim(', '.join(analysis.covariates))}."


def _errors_used(estimated: EstimatedMeans, fit: FormulaFit) -> list[str]:
    """The names of the errors used, with the means' own last. An empty name is the residual."""
    if not fit.errors.terms:
        return [""]
    used = {name for estimate in estimated.estimates if estimate for name in estimate.errors}
    used.update(*(family.differences.errors for family in estimated.families))
    used.add(term_name(estimated.means.request.error))
    names, errors = fit.model.design.formula.term_names, fit.errors
    base = "" if errors.base is None else names[errors.base]
    return [*(names[index] for index in errors.others if names[index] in used), base]


def _error_notes(
    analysis: Analysis, request: MeansRequest, fit: FormulaFit, errors: Sequence[str]
) -> Iterator[str]:
    *others, base = (verbatim(name) if name else "the residual" for name in errors)
    if fit.method.errors:
        yield Remark(fit.method.errors)
    elif others:
        opening = "The errors"
        if not fit.errors.in_rows:
            opening = f"The error of a mean is {base} alone. Those of differences"
        count = "several" if others[1:] else "both"
        yield Remark(
            f"{opening} are {', '.join(others)} and {base}. Where {count} count, they are "
            "combined, with Satterthwaite's degrees of freedom."
        )
    elif errors[0]:
        yield f"The error is the mean square of {base}."
    else:
        classes = {*request.term, *request.within}
        if named := [test.error for test in analysis.problem.tests if set(test.term) <= classes]:
            error = verbatim(term_name(named[-1]))
            yield Remark(
                f"The error here is the residual. To use that of the TEST, add ERROR={error}."
            )


def plotted_means(
    analysis: Analysis, asked: Sequence[LeastSquaresMeans]
) -> list[LeastSquaresMeans]:
    """The means that were asked for, or else main effects; and each two-way interaction."""
    by_classes = {frozenset(means.margin.factors): means for means in asked}
    errors = {*(test.error for test in analysis.problem.tests), *(m.request.error for m in asked)}
    for term in analysis.design.terms:
        names = frozenset(factor.name for factor in term.factors)
        is_nested = any(len(analysis.grid.closure([name])) > 1 for name in names)
        wanted = len(names) == 2 or (len(names) == 1 and not asked)
        fits = not term.quantities and len(term.cells) <= _MOST_CELLS_UNASKED
        if (
            wanted
            and fits
            and term.term not in errors
            and not is_nested
            and names not in by_classes
        ):
            by_classes[names] = means_for(analysis, MeansRequest(term.term))
    return list(by_classes.values())


def means_plots(analysis: Analysis, means: LeastSquaresMeans, fit: FormulaFit) -> Iterator[Plot]:
    estimated = means.of(
        analysis.with_errors(fit, means.margin.factors, means.request.error), False
    )
    if any(estimated.estimates):
        yield means_plot(estimated, _TITLE, most_lines=_MOST_LINES)
