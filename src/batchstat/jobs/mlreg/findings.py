"""What the tests of a regression say."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from batchstat.formats.statements.formula import term_name
from batchstat.jobs.common.findings import (
    TermTest,
    findings_table,
    is_significant,
    is_tested,
    lack_of_fit_findings,
    percent,
    term_findings,
    with_p,
)
from batchstat.jobs.common.tables import f_test
from batchstat.jobs.inference.lack_of_fit import lack_of_fit_p
from batchstat.jobs.mlreg.analysis import Regression
from batchstat.jobs.models.least_squares import LeastSquaresFit
from batchstat.numerics.linear import LinearFunctions
from batchstat.report import Table, Value


def findings(regression: Regression, fit: LeastSquaresFit, tables: Mapping[str, Table]) -> Table:
    (r_squared,), (p,) = (tables["summary"].column(name) for name in ("r_squared", "p"))
    sentences = []
    if isinstance(r_squared, Fraction) and regression.has_constant and regression.predictors:
        text = f"The model explains {percent(r_squared)} of the variation"
        if is_significant(p):
            text = with_p(text, p)
        elif is_tested(p):
            text = with_p(f"{text}, which may be chance", p)
        sentences.append(f"{text}.")
    coded = tables.get("coded_coefficients")
    tests, passed_over = _term_tests(regression, fit, coded or tables["coefficients"], bool(coded))
    sentences += term_findings(tests, passed_over)
    if len(tests) > 1 and any(is_tested(test.p) for test in tests):
        is_masked = is_significant(p) and not any(is_significant(test.p) for test in tests)
        hidden = ", so terms that go together can hide each other" if is_masked else ""
        sentences.append(f"Each test allows for all the other terms{hidden}.")
    sentences += lack_of_fit_findings("model", lack_of_fit_p(tables.values()))
    sentences += _shape(tables.get("surface"))
    return findings_table(fit.name, sentences or ["There is no term to test."])


def _term_tests(
    regression: Regression, fit: LeastSquaresFit, coefficients: Table, is_coded: bool
) -> tuple[list[TermTest], list[str]]:
    """A term within another is tested at zero or a first level, unless the factors are coded."""
    p_values = dict(zip(coefficients.column("term"), coefficients.column("p"), strict=True))
    terms, tests, passed_over = regression.design.terms, [], []
    for index, own in enumerate(terms):
        name, members = term_name(own.term), frozenset(map(str, own.term))
        is_within = any(own.is_tested_at_zero(t) or set(own.term) < set(t.term) for t in terms)
        columns = [c for c in regression.coding.effects[index].columns if c in fit.coefficients]
        if is_within and not (is_coded and not own.factors):
            passed_over.append(name)
        elif len(columns) > 1:
            tests.append(TermTest(name, members, _joint_p(regression, fit, columns)))
        elif not (regression.has_constant and columns == [0]):
            p = p_values.get(regression.names[columns[0]]) if columns else None
            tests.append(TermTest(name, members, p))
    return tests, passed_over


def _joint_p(regression: Regression, fit: LeastSquaresFit, columns: list[int]) -> Value:
    chosen = np.equal.outer(columns, range(regression.coding.width)).astype(np.int64)
    left = regression.residuals(regression.equations.restricted(LinearFunctions(chosen)))
    own, error = left[fit.index].less(fit.residual), fit.residual
    return f_test(own.ss, own.df, error.ss, error.df)[1]


def _shape(surface: Table | None) -> Iterator[str]:
    if surface:
        (kind,), (inside,) = surface.column("kind"), surface.column("inside")
        where = f" {'inside' if inside == 'YES' else 'outside'} the design" if inside else ""
        verb = "has" if kind in ("MAXIMUM", "MINIMUM", "SADDLE") else "is"
        yield f"The fitted surface {verb} a {str(kind).lower()}{where}."
