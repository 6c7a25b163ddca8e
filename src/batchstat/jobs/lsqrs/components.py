"""The tests and variance components of a model with random terms, by strata or by REML."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.jobs.common import tables as shared
from batchstat.jobs.inference.contrasts import DENOMINATOR_DF, test_cells
from batchstat.jobs.inference.tables import df_column
from batchstat.jobs.lsqrs import anova
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.jobs.models.fit import FormulaFit, JointTest
from batchstat.jobs.models.mixed import MixedFit
from batchstat.jobs.models.strata import StrataFit, Stratum
from batchstat.numerics.distributions import f_probability
from batchstat.numerics.exact import Root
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

_UNITS = Wording("Units")  # the stratum of single rows
_LOG_LIKELIHOOD = Column("log_likelihood", "REML log-likelihood")
_COMPONENTS = (
    shared.SOURCE,
    Column("levels", "Levels", Kind.COUNT),
    shared.VARIANCE,
    Column("sd", "Std. deviation"),
    Column("share", "Share", Kind.PROPORTION),
)
_NO_TEST = "A term with no F has errors that are too poorly estimated for Kenward and Roger's test."
# F on so many degrees of freedom is chi-square to the last digit of a double.
_ENDLESS = 10**22


def strata_tables(analysis: Analysis, fit: StrataFit, gaps: Sequence[str]) -> Iterator[Table]:
    strata, design = fit.strata, analysis.design
    rows: list[list[Value]] = []
    notes: list[str] = [
        Remark("The plan is balanced. Each term is tested against the residual of its own stratum.")
    ]
    for stratum in strata.strata:
        for index in (index for index, home in strata.homes.items() if home is stratum):
            test, name = fit.term_test(index), analysis.name_of(index)
            own = strata.squares.of_term(index)[fit.index]
            cells = test_cells(test)[3:] if test else [None] * 3
            rows.append([_name(stratum), name, *own, own.ms, *cells, None])
            if not stratum.has_error:
                notes.append(f"The error of {verbatim(name)} is a combination of those below it.")
        if stratum.has_error:
            error = fit.error(stratum)
            cv = (
                Root(10_000 * (error.ms or 0) / (stratum.size * fit.mean**2))
                if fit.mean > 0
                else None
            )
            rows.append([_name(stratum), shared.RESIDUAL, *error, error.ms, None, None, None, cv])
            if not error.ss:
                notes.append(
                    f"The residual of {verbatim(_name(stratum))} is 0, so it gives no test."
                )
    for index in (index for index in range(len(design.terms)) if index not in strata.homes):
        rows.append([None, analysis.name_of(index), 0, Fraction(0), *[None] * 5])
    rows.append([None, shared.TOTAL, *fit.total(design.formula.constant), *[None] * 5])
    if fit.mean > 0:
        notes.append(
            Remark("A coefficient of variation is that of the mean of one unit of the stratum.")
        )
    if sum(row[3] for row in rows[:-1] if isinstance(row[3], Fraction)) != rows[-1][3]:
        notes.append("Sums of squares are of type III: each term is adjusted for all the others.")
    yield detail(_anova_table(fit, rows, [*notes, *anova.gap_notes(gaps)]))

    components = [
        (own.name or shared.RESIDUAL, len(own.units), fit.value(combination))
        for own, combination in strata.components.items()
    ]
    notes = []
    if negative := [verbatim(name) for name, _, value in components if value < 0]:
        notes.append(
            f"The estimate is negative for {listed(negative)}: such units differ less than the "
            "plots within them suggest. The tests use the mean squares as they are."
        )
    if "TESTS" in analysis.problem.prints:
        notes.append(
            "Likelihood-ratio tests come only with REML. For them, name the terms in RANDOM."
        )
    yield detail(_components_table(fit, components, notes), not notes)
    yield detail(
        record("summary", f"Fit of {verbatim(fit.name)}", _summary(fit, None), (), fit.name)
    )


def _name(stratum: Stratum) -> str | None:
    return stratum.name or (_UNITS if stratum.size == 1 else None)


def reml_tables(analysis: Analysis, fit: MixedFit, gaps: Sequence[str]) -> Iterator[Table]:
    terms, mixed = fit.mixed.terms, fit.mixed
    tests = {index: fit.term_test(index) for index in range(len(analysis.design.terms))}
    if tests:
        dfs = {index: len(mixed.squares.hypothesis(index)) for index in tests}
        rows = [_test_row(analysis.name_of(i), dfs[i], test) for i, test in tests.items()]
        notes: list[str] = [
            Remark("Type III tests by Kenward and Roger: each term is adjusted for all the others.")
        ]
        notes += [_NO_TEST] if any(dfs[i] and not test for i, test in tests.items()) else []
        yield _anova_table(
            fit, rows, [*notes, *anova.gap_notes(gaps), *anova.model_notes(analysis)]
        )

    sources = [*((t.name, len(t.units)) for t in terms), (shared.RESIDUAL, analysis.table.rows)]
    components = [(*own, value) for own, value in zip(sources, fit.components, strict=True)]
    notes = [f"These are REML estimates. The plan has no exact strata, since {analysis.why_reml}."]
    if zeros := [verbatim(name) for name, _, value in components if not value]:
        notes.append(
            f"The likelihood is greatest with no variance for {listed(zeros)}. A component of 0 "
            "still counts as estimated in standard errors and tests."
        )
    if weight := analysis.design.weight:
        notes.append(f"The residual variance is that of a row whose {verbatim(weight)} is 1.")
    yield _components_table(fit, components, notes)
    if "TESTS" in analysis.problem.prints:
        yield _likelihood_ratios(fit)
    notes = ["Compare log-likelihoods only between fits with the same MODEL and rows."]
    entries = _summary(fit, fit.log_likelihood())
    yield detail(record("summary", f"Fit of {verbatim(fit.name)}", entries, notes, fit.name))


def _test_row(name: str, df: int, test: JointTest | None) -> list[Value]:
    return [None, name, *(test_cells(test) if test else [df, *[None] * 5]), None]


def _anova_table(fit: FormulaFit, rows: Sequence[list[Value]], notes: Sequence[str]) -> Table:
    """Strata and REML share their columns, since one group may be balanced and the next not."""
    columns = [
        Column("stratum", "Stratum", Kind.TEXT, listed=isinstance(fit, StrataFit)),
        *shared.ANOVA_COLUMNS[:-1],
        replace(DENOMINATOR_DF, kind=df_column(rows, 6).kind),
        shared.P,
        Column("cv", "CV, %", Kind.STATISTIC, rounding=Rounding.TENTHS),
    ]
    return replace(shared.anova_table(fit.name, rows, notes), columns=columns)


def _components_table(
    fit: FormulaFit, components: Sequence[tuple[str, int, Fraction]], notes: Sequence[str]
) -> Table:
    values = [value for _, _, value in components]
    total = sum(values) if min(values) >= 0 else 0
    rows = [
        (name, levels, value, Root(value) if value >= 0 else None, value / total if total else None)
        for name, levels, value in components
    ]
    title = f"Variance components of {verbatim(fit.name)}"
    return Table("components", title, _COMPONENTS, rows, notes, fit.name)


def _summary(fit: StrataFit | MixedFit, likelihood: Fraction | None) -> list[tuple[Column, Value]]:
    mean = fit.model.sums.mean(fit.model.design.width + fit.index)
    return [(shared.MEAN, mean), (_LOG_LIKELIHOOD, likelihood)]


def _likelihood_ratios(fit: MixedFit) -> Table:
    rows: list[list[Value]] = []
    for term in fit.mixed.terms:
        reduced = fit.log_likelihood(term)
        ratio = 2 * (fit.log_likelihood() - reduced)
        rows.append([term.name, reduced, ratio, 1, f_probability(ratio, 1, _ENDLESS)])
    columns = [
        shared.SOURCE,
        replace(_LOG_LIKELIHOOD, heading="Log-likelihood without it"),
        Column("chi_square", "Chi-square", Kind.STATISTIC),
        shared.DF,
        shared.P,
    ]
    notes = ["A variance cannot be negative, so these probabilities are about twice the true ones."]
    title = f"Likelihood-ratio tests of the random terms for {verbatim(fit.name)}"
    return Table("random_tests", title, columns, rows, notes, fit.name)


def fitted_notes(fit: FormulaFit) -> tuple[str, ...]:
    if isinstance(fit, MixedFit):
        return ("Fitted values include the predicted effects of the random terms.",)
    if isinstance(fit, StrataFit):
        return ("Fitted values include the blocks, so residuals are those of the lowest stratum.",)
    return ()
