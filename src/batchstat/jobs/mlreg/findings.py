"""The claims that follow from the tests of a regression."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from batchstat.claims.models import ModelExplains, SurfaceShape
from batchstat.claims.significance import FTest
from batchstat.claims.terms import AdjustedTests, NoTerms
from batchstat.formats.statements.formula import term_name
from batchstat.jobs.mlreg.analysis import Regression
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.report import Claim
from batchstat.reporting.findings.terms import (
    TermTest,
    against_error,
    as_f_test,
    is_significant,
    lack_of_fit_findings,
    term_findings,
)
from batchstat.stats.inference.lack_of_fit import lack_of_fit
from batchstat.stats.models.f_tests import JointTest
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.variances import Variance

if TYPE_CHECKING:
    from batchstat.stats.surfaces.quadratic import Surface


def findings(
    regression: Regression, fit: FormulaFit, surface: Surface | None, tests_lack_of_fit: bool
) -> list[Claim]:
    claims: list[Claim] = []
    total = fit.total(regression.has_constant)
    overall = against_error(total.less(fit.residual), fit.residual)
    if fit.has_squares and total.ss and regression.has_constant and regression.predictors:
        claims.append(ModelExplains(overall, 1 - fit.residual.ss / total.ss))
    tests, passed_over = _term_tests(regression, fit, surface)
    claims += term_findings(tests, passed_over)
    if len(tests) > 1 and any(term.test for term in tests):
        is_masked = is_significant(overall) and not any(is_significant(t.test) for t in tests)
        claims.append(AdjustedTests(is_masked))
    if tests_lack_of_fit:
        claims += lack_of_fit_findings(as_f_test(lack_of_fit(fit).test))
    if surface and surface.layout.request.order == 2:
        claims.append(_shape(surface))
    return claims or [NoTerms()]


def _term_tests(
    regression: Regression, fit: FormulaFit, surface: Surface | None
) -> tuple[list[TermTest], list[str]]:
    """The tests of the terms, and the names of the terms that are passed over.

    A term within another is passed over, since its test holds only at a zero or a first level.
    Coding moves the zero to the centre of the design, so the terms of a surface are all judged.
    """
    coded = _coded_tests(regression, fit, surface) if surface else None

    def column_test(column: int) -> FTest | None:
        if coded is not None:
            return coded[column]
        return _t_test(fit.coefficients[column], fit.coefficient_variance(column))

    terms, tests, passed_over = regression.design.terms, [], []
    variables = [set(term.term) for term in terms]
    for index, term in enumerate(terms):
        name, members = term_name(term.term), frozenset(map(str, term.term))
        is_within = any(map(term.is_tested_at_zero, terms)) or any(
            variables[index] < others for others in variables
        )
        columns = [c for c in regression.coding.effects[index].columns if c in fit.coefficients]
        if is_within and not (surface and not term.factors):
            passed_over.append(name)
        elif len(columns) > 1:
            test = fit.test_of_parameters(LinearFunctions.picking(columns, regression.coding.width))
            tests.append(TermTest(name, members, as_f_test(test)))
        elif not (regression.has_constant and columns == [0]):
            tests.append(TermTest(name, members, column_test(columns[0]) if columns else None))
    return tests, passed_over


def _t_test(value: Fraction, variance: Variance) -> FTest | None:
    if not variance.value:
        return None
    return as_f_test(JointTest.of_ratio(1, value**2 / variance.value, variance.df))


def _coded_tests(regression: Regression, fit: FormulaFit, surface: Surface) -> list[FTest | None]:
    """For each column, the t test of its coefficient in coded units, if that is estimable."""

    def tests(functions: LinearFunctions) -> list[FTest | None]:
        values, covariance = fit.estimate(functions).fractions(), fit.covariance(functions)
        rows = zip(values, covariance.variances(), fit.estimable(functions), strict=True)
        return [_t_test(b, v) if is_estimable else None for b, v, is_estimable in rows]

    coded = tests(surface.layout.coefficients)
    if others := regression.columns_before(surface.layout.request.first_term):
        coded[1:1] = tests(LinearFunctions.picking(others, regression.design.width))
    return coded


def _shape(surface: Surface) -> SurfaceShape:
    coded, scales = surface.stationary_point, surface.layout.scales
    if coded is None:
        return SurfaceShape(surface.kind, None, False)
    point = {scale.name: scale.natural(x) for scale, x in zip(scales, coded, strict=True)}
    return SurfaceShape(surface.kind, point, surface.is_inside)
