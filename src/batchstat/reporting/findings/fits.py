"""The claims that follow from any fit of a formula, whatever its kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from batchstat.formats.statements.formula import Term, term_name
from batchstat.report import Claim
from batchstat.reporting.findings.terms import TermTest, as_f_test, term_findings
from batchstat.stats.models.fit import FormulaFit


def fit_findings(
    fit: FormulaFit, terms: Mapping[int, Term], ss_type: int = 3, passed_over: Sequence[str] = ()
) -> list[Claim]:
    """A claim for each of `terms`, which are keyed by their places in the model.

    The terms that are `passed_over` are not judged.
    """
    tests = [
        TermTest(
            term_name(term), frozenset(map(str, term)), as_f_test(fit.term_test(index, ss_type))
        )
        for index, term in terms.items()
    ]
    return term_findings(tests, passed_over)
