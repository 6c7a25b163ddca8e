"""The claims that follow from the tests of a linear model, and doubts about their errors."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.claims.terms import MeansUseOtherError, SequentialTests, UnitsMayBeReplicates
from batchstat.formats.statements.formula import term_name
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.jobs.lsqrs.flaws import nests
from batchstat.report import Claim
from batchstat.reporting.findings.fits import fit_findings
from batchstat.reporting.findings.terms import as_f_test, is_significant, lack_of_fit_findings
from batchstat.stats.inference.lack_of_fit import lack_of_fit
from batchstat.stats.models.fit import FormulaFit


def findings(analysis: Analysis, fit: FormulaFit) -> list[Claim]:
    """The claims of a fit. A term that is an error has none, nor has a fit with no other term."""
    problem, terms = analysis.problem, analysis.design.terms
    errors, ss_type = {test.error for test in problem.tests}, problem.types[-1]
    judged, at_zero = {}, []
    for index, term in enumerate(terms):
        if term.term in errors:
            continue
        if ss_type == 3 and any(map(term.is_tested_at_zero, terms)):
            at_zero.append(term_name(term.term))
        else:
            judged[index] = term.term
    if not judged:
        return []
    claims = fit_findings(fit, judged, ss_type, at_zero)
    if ss_type == 1:
        claims.append(SequentialTests())
    claims += _other_errors(analysis)
    claims += _nested_units(analysis, fit)
    if "LACKOFFIT" in problem.prints:
        claims += lack_of_fit_findings(as_f_test(lack_of_fit(fit).test))
    return claims


def _other_errors(analysis: Analysis) -> Iterator[Claim]:
    """The terms that have an ERROR= on MEANS, but no TEST."""
    problem = analysis.problem
    tested = {frozenset(test.term) for test in problem.tests}
    terms = set(map(frozenset, problem.formula.terms)) - tested
    asked = dict.fromkeys((means.term, means.error) for means in problem.means if means.error)
    for term, error in asked:
        if frozenset(term) in terms:
            yield MeansUseOtherError(term_name(term), term_name(error))


def _nested_units(analysis: Analysis, fit: FormulaFit) -> Iterator[Claim]:
    """The significant terms that have no TEST, though another term is nested in them.

    If tanks within feeds are the feeds' replicates, the residual among fish is too small an error.
    """
    problem, terms = analysis.problem, [term.term for term in analysis.design.terms]
    tested = {test.term for test in problem.tests}
    for term, units in nests(analysis):
        test = as_f_test(fit.term_test(terms.index(term), problem.types[-1]))
        if term not in tested and is_significant(test):
            yield UnitsMayBeReplicates(term_name(term), term_name(units))
