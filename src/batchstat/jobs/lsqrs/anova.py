"""The analysis of variance, and the notes that say how to read it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.formats.statements.formula import Term, term_name
from batchstat.jobs.common import tables as shared
from batchstat.jobs.lsqrs.analysis import Model, Response
from batchstat.report import Table, Value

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
