"""The claims that follow from the tests of a factorial."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.claims.terms import ApproximateTests
from batchstat.jobs.novan.analysis import Factorial
from batchstat.jobs.novan.design import AxisTerm
from batchstat.report import Claim
from batchstat.reporting.findings.terms import TermTest, against_error, term_findings


def factor_tests(factorial: Factorial) -> list[tuple[AxisTerm, TermTest]]:
    """The test of each line of the analysis of variance but the replicates', with its term."""
    axes, factors, error = factorial.design.axes, set(factorial.design.factors), factorial.residual
    return [
        (term, TermTest(source, frozenset(axes[i].name for i in term), against_error(line, error)))
        for term, source, line in factorial.lines
        if factors.issuperset(term)
    ]


def findings(factorial: Factorial, tests: Sequence[TermTest]) -> list[Claim]:
    claims = term_findings(tests)
    if factorial.lost and factorial.residual.df:
        claims.append(ApproximateTests(factorial.lost))
    return claims
