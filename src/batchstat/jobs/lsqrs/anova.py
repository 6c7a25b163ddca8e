"""The analysis of variance, the summary of the fit, and the parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from batchstat.formats.statements.formula import Term, term_name
from batchstat.jobs.common import tables as shared
from batchstat.jobs.lsqrs.analysis import Model, Response
from batchstat.jobs.lsqrs.coding import CONSTANT
from batchstat.jobs.lsqrs.means_report import NOT_ESTIMABLE
from batchstat.numerics.exact import Root
from batchstat.numerics.linear import Functions
from batchstat.report import Column, Mark, Table, Value, record

_TYPES = {
    1: "TYPE I SUMS OF SQUARES: EACH TERM IS ADJUSTED FOR THOSE ABOVE IT.",
    2: "TYPE II SUMS OF SQUARES: EACH TERM IS ADJUSTED FOR ALL THAT DO NOT CONTAIN IT.",
    3: "TYPE III SUMS OF SQUARES: EACH TERM IS ADJUSTED FOR ALL THE OTHERS.",
}
_SATURATED = (
    "THE MODEL HAS AS MANY PARAMETERS AS ROWS, SO NOTHING IS LEFT TO ESTIMATE ERROR. LEAVE OUT "
    "THE HIGHEST INTERACTION, OR USE POOL10 FOR AN UNREPLICATED TWO-LEVEL FACTORIAL."
)
_CONTAINMENT = (
    "CELLS ARE EMPTY OR TERMS CONFOUNDED, SO TYPE III HAS THE CONTAINMENT DEFINITION OF SAS: ITS "
    "HYPOTHESES DEPEND ON WHICH CELLS HAVE ROWS."
)
_SUMMARY = (
    shared.MEAN,
    shared.RESIDUAL_SD,
    Column("cv", "COEFFICIENT OF VARIATION, %"),
    shared.R_SQUARED,
)
_PARAMETER_COLUMNS = (shared.TERM, *shared.ESTIMATE_COLUMNS)


def anova_tables(response: Response, notes: Sequence[str], has_gaps: bool) -> Iterator[Table]:
    """The highest type is the table `anova`, and takes the notes on the design."""
    model, index = response.model, response.index
    residual, types = model.squares.residual, model.problem.types
    for kind in types:
        rows = [_row(response, kind, place) for place in range(len(model.design.terms))]
        rows.append(shared.anova_row(shared.RESIDUAL, residual.df, residual.ss[index]))
        total_df = model.table.rows - model.design.formula.constant
        rows.append(shared.total_row(total_df, response.mean_and_total[1]))
        own = [_TYPES[kind], *[_CONTAINMENT] * (kind == 3 and has_gaps)]
        own += [
            f"{term_name(test.term)} IS TESTED AGAINST {term_name(test.error)}."
            for test in model.problem.tests
        ]
        if kind == types[-1]:
            own += [*notes, *_remarks(response)]
        table = shared.anova_table(response.name, rows, own)
        if len(types) > 1:
            table.title += f", TYPE {'I' * kind}"
            table.name += f"_type{kind}" * (kind != types[-1])
        yield table


def _row(response: Response, kind: int, place: int) -> list[Value]:
    model, index = response.model, response.index
    term, line, error = (
        model.design.terms[place].term,
        model.squares.line(kind, place),
        model.squares.residual,
    )
    for test in model.problem.tests:
        if test.term == term:
            error = model.squares.line(kind, model.design.formula.terms.index(test.error))
    return shared.anova_row(term_name(term), line.df, line.ss[index], error.ss[index], error.df)


def probability_of(response: Response, term: Term) -> float | None:
    chance = _row(response, 3, response.model.design.formula.terms.index(term))[-1]
    return chance if isinstance(chance, float) else None


def _remarks(response: Response) -> Iterator[str]:
    model = response.model
    design, residual = model.design, model.squares.residual
    if not residual.df:
        yield _SATURATED
    elif not residual.ss[response.index]:
        yield shared.EXACT_FIT
    if not design.formula.constant:
        yield "THE MODEL HAS NO CONSTANT, SO THE TOTAL IS TAKEN ABOUT ZERO."
    if design.weight:
        yield f"ROWS ARE WEIGHTED BY {design.weight}."
    if model.covariates and model.problem.types[-1] > 1:
        yield from _tested_at_zero(model)


def _tested_at_zero(model: Model) -> Iterator[str]:
    sloped = [term for term in model.design.terms if term.factors and term.quantities]
    names: dict[str, None] = {}
    covariates: dict[str, None] = {}
    for term in (term for term in model.design.terms if term.factors and not term.quantities):
        for other in (other for other in sloped if set(term.term) < set(other.term)):
            names[term_name(term.term)] = None
            covariates |= {
                f"{v.function}({v.column})" if v.function else v.column: None
                for v in other.quantities
            }
    if names:
        zeros = " AND ".join(f"{name} = 0" for name in covariates)
        yield (
            f"SLOPES ARE SEPARATE AND COVARIATES NOT CENTRED, SO THE TEST OF {', '.join(names)} "
            f"IS AT {zeros}."
        )


def summary_table(response: Response) -> Table:
    mean, total = response.mean_and_total
    model = response.model
    variance = response.mean_square(model.squares.residual)
    has_cv = variance is not None and mean > 0 and not model.design.weight
    values: list[Value] = [
        mean,
        None if variance is None else Root(variance),
        Root(10_000 * variance / mean**2) if has_cv and variance is not None else None,
        1 - response.solution.residual_ss / total if total else None,
    ]
    entries = list(zip(_SUMMARY, values, strict=True))
    return record("summary", f"FIT OF {response.name}", entries, (), response.name)


def parameters_table(response: Response) -> Table:
    """Slopes get a test. The effects of classes are better judged by their means."""
    model = response.model
    fit, residual = model.squares.fit, model.squares.residual
    coefficients, variance = response.solution.coefficients, response.mean_square(residual)
    lost = (
        set(np.flatnonzero(fit.null.any(axis=1)).tolist())
        if len(fit.kept) < fit.predictors
        else set()
    )
    slopes = [
        c
        for e in model.coding.effects.values()
        if e.shape.quantities
        for c in e.columns
        if c not in lost
    ]
    multipliers = {}
    if slopes:
        chosen = Functions(
            (np.array(slopes)[:, None] == np.arange(fit.predictors)).astype(np.int64)
        )
        multipliers = dict(zip(slopes, fit.covariances(chosen, True).fractions(), strict=True))
    rows: list[list[Value]] = []
    for column, (name, size) in enumerate(_parameters(model)):
        if column in lost:
            rows.append([name, Mark.NON_ESTIMABLE, *[None] * 5])
            continue
        value = coefficients[column] * size if size != 1 else coefficients[column]
        own = (
            variance and variance * multipliers[column] * size**2 if column in multipliers else None
        )
        rows.append([name, *shared.estimate_cells(value, own, residual.df)])
    notes = [NOT_ESTIMABLE] * bool(lost)
    if any(e.needs for e in model.coding.effects.values()):
        notes.insert(
            0,
            "EFFECTS SUM TO ZERO: A LAST LEVEL IS MINUS THE SUM OF THE OTHERS.",
        )
    title = f"PARAMETERS FOR {response.name}"
    return Table("parameters", title, _PARAMETER_COLUMNS, rows, notes, response.name)


def _parameters(model: Model) -> Iterator[tuple[str, int]]:
    """Each parameter's name, and the multiple of it that is the effect of that name."""
    for place, effect in model.coding.effects.items():
        if place == CONSTANT:
            yield shared.CONSTANT, 1
            continue
        term = model.design.terms[place]
        levels = term.levels()
        for column, cell in enumerate(effect.free_cells):
            yield term.column_name(levels[cell]), int(effect.basis[cell, column])
