"""The tests of a fit whose errors are not the residual alone, and its variance components."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.lsqrs import anova
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.numerics.distributions.f_and_t import chi_square_probability
from batchstat.numerics.precision.exact import Root
from batchstat.report import (
    Column,
    Kind,
    Remark,
    Rounding,
    Table,
    Value,
    Wording,
    detail,
    record,
    verbatim,
)
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import error_df_column, test_cells
from batchstat.stats.models.fit import FormulaFit, LikelihoodRatio, SumOfSquares

_UNITS = Wording("Units")  # the stratum of single rows
_LOG_LIKELIHOOD = Column("log_likelihood", "REML log-likelihood")
_COMPONENTS = (
    shared.SOURCE,
    Column("levels", "Levels", Kind.COUNT),
    shared.VARIANCE,
    Column("sd", "Std. deviation"),
    Column("share", "Share", Kind.PROPORTION),
)
_COMPARABLE_LIKELIHOODS = "Compare log-likelihoods only between fits with the same MODEL and rows."


def component_tables(analysis: Analysis, fit: FormulaFit, gaps: Sequence[str]) -> Iterator[Table]:
    """The tests of the terms, whatever the fit has of components and their tests, and a summary."""
    if fit.strata:
        yield detail(_strata_table(analysis, fit, gaps))
    elif analysis.design.terms:
        yield _tests_table(analysis, fit, gaps)
    if fit.components:
        yield _components_table(analysis, fit)
    if "TESTS" in analysis.problem.prints and (ratios := fit.likelihood_ratios()):
        yield _likelihood_ratios_table(fit.name, ratios)
    entries: list[tuple[Column, Value]] = [
        (shared.MEAN, fit.mean),
        (_LOG_LIKELIHOOD, fit.log_likelihood),
    ]
    notes = [] if fit.log_likelihood is None else [_COMPARABLE_LIKELIHOODS]
    yield detail(record("summary", f"Fit of {verbatim(fit.name)}", entries, notes, fit.name))


def _strata_table(analysis: Analysis, fit: FormulaFit, gaps: Sequence[str]) -> Table:
    design = analysis.design
    rows: list[list[Value]] = []
    notes: list[str] = [Remark(fit.method.term_tests)]
    for stratum in fit.strata:
        label = stratum.name or (_UNITS if stratum.size == 1 else None)
        for term in stratum.terms:
            test, name = fit.term_test(term), analysis.name_of(term)
            squares = fit.squares.of_term(term)[fit.index]
            cells = test_cells(test)[3:] if test else [None] * 3
            rows.append([label, name, *squares, squares.ms, *cells, None])
            if not stratum.error:
                notes.append(f"The error of {verbatim(name)} is a combination of those below it.")
        if error := stratum.error:
            cv = _coefficient_of_variation(error, stratum.size, fit.mean)
            rows.append([label, shared.RESIDUAL, *error, error.ms, None, None, None, cv])
            if not error.ss:
                notes.append(f"The residual of {verbatim(label)} is 0, so it gives no test.")
    placed = {term for stratum in fit.strata for term in stratum.terms}
    for term in (term for term in range(len(design.terms)) if term not in placed):
        rows.append([None, analysis.name_of(term), 0, Fraction(0), *[None] * 5])
    rows.append([None, shared.TOTAL, *fit.total(design.formula.constant), *[None] * 5])
    if fit.mean > 0:
        notes.append(
            Remark("A coefficient of variation is that of the mean of one unit of the stratum.")
        )
    if sum(row[3] for row in rows[:-1] if isinstance(row[3], Fraction)) != rows[-1][3]:
        notes.append("Sums of squares are of type III: each term is adjusted for all the others.")
    return _anova_table(fit, rows, [*notes, *anova.gap_notes(gaps)])


def _coefficient_of_variation(error: SumOfSquares, size: int, mean: Fraction) -> Root | None:
    """The standard deviation of the mean of `size` rows, as a percentage of a positive mean."""
    return Root(10_000 * (error.ms or 0) / (size * mean**2)) if mean > 0 else None


def _tests_table(analysis: Analysis, fit: FormulaFit, gaps: Sequence[str]) -> Table:
    rows: list[list[Value]] = []
    lacks_test = False
    for term, name in enumerate(analysis.design.formula.term_names):
        test, df = fit.term_test(term), len(fit.squares.hypothesis(term))
        rows.append([None, name, *(test_cells(test) if test else [df, *[None] * 5]), None])
        lacks_test |= bool(df and not test)
    notes = [Remark(fit.method.term_tests), fit.method.untested_terms if lacks_test else ""]
    return _anova_table(
        fit, rows, [*filter(None, notes), *anova.gap_notes(gaps), *anova.model_notes(analysis)]
    )


def _anova_table(fit: FormulaFit, rows: Sequence[list[Value]], notes: Sequence[str]) -> Table:
    """The analysis of variance of a fit with several errors.

    Its columns are the same without strata, since one group may have them and the next not.
    """
    columns = [
        Column("stratum", "Stratum", Kind.TEXT, listed=bool(fit.strata)),
        *shared.ANOVA_COLUMNS[:-1],
        error_df_column(rows, 6),
        shared.P,
        Column("cv", "CV, %", Kind.STATISTIC, rounding=Rounding.TENTHS),
    ]
    return replace(shared.anova_table(fit.name, rows, notes), columns=columns)


def _components_table(analysis: Analysis, fit: FormulaFit) -> Table:
    variances = [component.variance for component in fit.components]
    total = sum(variances) if min(variances) >= 0 else 0
    rows = [
        (
            component.name or shared.RESIDUAL,
            component.levels,
            variance,
            Root(variance) if variance >= 0 else None,
            variance / total if total else None,
        )
        for component, variance in zip(fit.components, variances, strict=True)
    ]
    title, notes = (
        f"Variance components of {verbatim(fit.name)}",
        list(_component_notes(analysis, fit)),
    )
    return Table("components", title, _COMPONENTS, rows, notes, fit.name, detail=not notes)


def _component_notes(analysis: Analysis, fit: FormulaFit) -> Iterator[str]:
    named = [(verbatim(c.name or shared.RESIDUAL), c.variance) for c in fit.components]
    if fit.method.components:
        yield fit.method.components.format(*map(verbatim, fit.method.names))
    if negative := [name for name, variance in named if variance < 0]:
        yield (
            f"The estimate is negative for {listed(negative)}: such units differ less than the "
            "plots within them suggest. The tests use the mean squares as they are."
        )
    if fit.log_likelihood is None:
        if "TESTS" in analysis.problem.prints:
            yield "Likelihood-ratio tests come only with REML. For them, name the terms in RANDOM."
    elif zeros := [name for name, variance in named if not variance]:
        yield (
            f"The likelihood is greatest with no variance for {listed(zeros)}. A component of 0 "
            "still counts as estimated in standard errors and tests."
        )
    if weight := analysis.design.weight:
        yield f"The residual variance is that of a row whose {verbatim(weight)} is 1."


def _likelihood_ratios_table(response: str, ratios: Sequence[LikelihoodRatio]) -> Table:
    rows: list[list[Value]] = [
        [r.name, r.log_likelihood, r.chi_square, r.df, chi_square_probability(r.chi_square, r.df)]
        for r in ratios
    ]
    columns = [
        shared.SOURCE,
        replace(_LOG_LIKELIHOOD, heading="Log-likelihood without it"),
        Column("chi_square", "Chi-square", Kind.STATISTIC),
        shared.DF,
        shared.P,
    ]
    notes = ["A variance cannot be negative, so these probabilities are about twice the true ones."]
    title = f"Likelihood-ratio tests of the random terms for {verbatim(response)}"
    return Table("random_tests", title, columns, rows, notes, response)
