"""What a brief listing says of a fit: its findings, and its strata as a textbook sets them out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import groupby

from msgspec.structs import replace

from batchstat.formats.statements.formula import term_name
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.findings import (
    TermTest,
    findings_table,
    is_significant,
    lack_of_fit_findings,
    term_findings,
)
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.jobs.lsqrs.flaws import nests
from batchstat.report import Table, Value, Wording, verbatim

_PLOTS, _INDENT = Wording("Plots"), "  "


def findings(analysis: Analysis, anova: Table, lack_of_fit: Value) -> Iterator[Table]:
    """A term that serves as an error has no finding, nor has one that is tested at a zero."""
    p_values = dict(zip(anova.column("source"), anova.column("p"), strict=True))
    terms = analysis.design.terms
    errors = {test.error for test in analysis.problem.tests}
    kind, tests, at_zero = analysis.problem.types[-1], [], []
    for own in (own for own in terms if own.term not in errors):
        name = term_name(own.term)
        if kind == 3 and any(own.is_tested_at_zero(other) for other in terms):
            at_zero.append(name)
        else:
            tests.append(TermTest(name, frozenset(map(str, own.term)), p_values.get(name)))
    assert anova.response
    if tests:
        sentences = [*term_findings(tests, at_zero)]
        sentences += ["Each test allows only for the terms before it."] if kind == 1 else []
        sentences += _other_errors(analysis)
        sentences += _nested_units(analysis, p_values)
        sentences += lack_of_fit_findings("model", lack_of_fit)
        yield findings_table(anova.response, sentences)


def _other_errors(analysis: Analysis) -> Iterator[str]:
    problem = analysis.problem
    tested = {frozenset(test.term) for test in problem.tests}
    terms = set(map(frozenset, problem.formula.terms)) - tested
    for term, error in dict.fromkeys((own.term, own.error) for own in problem.means if own.error):
        if frozenset(term) in terms:
            name, other = verbatim(term_name(term)), verbatim(term_name(error))
            yield f"{name} is tested against the residual, but its means are compared by {other}."


def _nested_units(analysis: Analysis, p_values: Mapping[Value, Value]) -> Iterator[str]:
    """Tanks within feeds are the feeds' replicates, and the residual of fish is then too small."""
    tested = {test.term for test in analysis.problem.tests}
    for term, units in nests(analysis):
        if term not in tested and is_significant(p_values.get(term_name(term))):
            name, cells = verbatim(term_name(term)), verbatim(term_name(units))
            yield (
                f"If the cells of {cells} are the replicates of {name}, its test overstates the "
                "evidence: move them to BLOCK."
            )


def nested(anova: Table) -> Iterator[Table]:
    """Each stratum is a heading, over its terms and its error."""
    rows: list[list[Value]] = []
    for stratum, lines in groupby(anova.rows, lambda row: row[0]):
        own = [list(line[1:]) for line in lines]
        if stratum is None:
            rows += own
        elif [line[0] for line in own] == [shared.RESIDUAL] and isinstance(stratum, Wording):
            rows.append([_PLOTS, *own[0][1:]])
        elif [line[0] for line in own] == [shared.RESIDUAL]:
            rows.append([stratum, *own[0][1:-1], None])
        else:
            rows.append(
                [_PLOTS if isinstance(stratum, Wording) else stratum, *[None] * (len(own[0]) - 1)]
            )
            rows += [[_indented(line[0]), *line[1:]] for line in own]
    has_own_errors = all(
        error_df is None
        or [stratum, shared.RESIDUAL, error_df] in (list(r[:3]) for r in anova.rows)
        for stratum, error_df in zip(anova.column("stratum"), anova.column("error_df"), strict=True)
    )
    columns = [
        replace(c, detail=has_own_errors and c.name == "error_df") for c in anova.columns[1:]
    ]
    columns[-1] = replace(columns[-1], heading="C.V., %")
    yield replace(anova, columns=columns, rows=rows, detail=False)


def _indented(source: Value) -> Wording:
    return Wording(_INDENT + ("Error" if source is shared.RESIDUAL else verbatim(source)))
