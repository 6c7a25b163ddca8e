"""The analysis of variance, and the notes that say how to read it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.formats.statements.formula import term_name
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.report import Remark, Table, Value, verbatim
from batchstat.reporting.tables import shared
from batchstat.stats.models.fit import FormulaFit

_TYPES = {
    1: "Type I sums of squares: each term is adjusted for those above it.",
    2: "Type II sums of squares: each term is adjusted for all that do not contain it.",
    3: Remark("Type III sums of squares: each term is adjusted for all the others."),
}
_SATURATED = (
    "The model has as many parameters as rows, so nothing is left to estimate error. Leave out "
    "the highest interaction, or use POOL10 for an unreplicated two-level factorial."
)
_CONTAINMENT = (
    "Cells are empty or terms confounded, so type III has the containment definition of SAS: its "
    "hypotheses depend on which cells have rows."
)


def anova_tables(analysis: Analysis, fit: FormulaFit, gaps: Sequence[str]) -> Iterator[Table]:
    """A table for each type of sums of squares. The highest is `anova`, and notes the `gaps`."""
    formula, types = analysis.design.formula, analysis.problem.types
    for kind in types:
        rows = [_term_row(fit, term, name, kind) for term, name in enumerate(formula.term_names)]
        rows.append(shared.anova_row(shared.RESIDUAL, *fit.residual))
        rows.append(shared.total_row(*fit.total(formula.constant)))
        notes = [_TYPES[kind], _CONTAINMENT] if kind == 3 and gaps else [_TYPES[kind]]
        notes += [
            f"{verbatim(term_name(test.term))} is tested against {verbatim(term_name(test.error))}."
            for test in analysis.problem.tests
        ]
        if kind == types[-1]:
            notes += [*gaps, *_remarks(analysis, fit)]
        table = shared.anova_table(fit.name, rows, notes)
        if len(types) > 1:
            table.title += f", type {'I' * kind}"
            table.name += "" if kind == types[-1] else f"_type{kind}"
        yield table


def _term_row(fit: FormulaFit, term: int, name: str, ss_type: int) -> list[Value]:
    test = fit.term_test(term, ss_type)
    assert test
    return [name, test.df, test.ss, test.ms, test.f, test.p]


def _remarks(analysis: Analysis, fit: FormulaFit) -> Iterator[str]:
    design = analysis.design
    if not fit.residual.df:
        yield _SATURATED
    elif not fit.residual.ss:
        yield shared.EXACT_FIT
    if not design.formula.constant:
        yield "The model has no constant, so the total is taken about zero."
    if analysis.problem.unit_terms:
        yield Remark("BLOCK picks out only single rows here, so the residual is the only error.")
    yield from model_notes(analysis)


def gap_notes(gaps: Sequence[str]) -> list[str]:
    return [_CONTAINMENT, *gaps] if gaps else []


def model_notes(analysis: Analysis) -> Iterator[str]:
    design = analysis.design
    if design.weight:
        yield f"Rows are weighted by {verbatim(design.weight)}."
    if analysis.covariates and analysis.problem.types[-1] > 1:
        yield from _tested_at_zero(analysis)


def _tested_at_zero(analysis: Analysis) -> Iterator[str]:
    sloped = [term for term in analysis.design.terms if term.factors and term.quantities]
    names: dict[str, None] = {}
    covariates: dict[str, None] = {}
    for term in (term for term in analysis.design.terms if term.factors and not term.quantities):
        for other in (other for other in sloped if set(term.term) < set(other.term)):
            names[term_name(term.term)] = None
            covariates |= {
                f"{v.function}({v.column})" if v.function else v.column: None
                for v in other.quantities
            }
    if names:
        zeros = " and ".join(f"{verbatim(name)} = 0" for name in covariates)
        yield (
            f"Slopes are separate and covariates not centred, so the test of "
            f"{verbatim(', '.join(names))} is at {zeros}."
        )
