"""What a brief listing shows of a factorial: findings, the means that matter, large residuals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.analysis import Factorial
from batchstat.jobs.novan.design import AxisTerm
from batchstat.jobs.novan.findings import factor_tests, findings
from batchstat.jobs.novan.missing import FILLED
from batchstat.report import Table
from batchstat.reporting.findings.outliers import outlier_tables
from batchstat.reporting.findings.terms import findings_table, is_significant
from batchstat.reporting.tables.summaries import MeansSummary, Shown

_MOST_CELLS = 64  # of three factors or more


def summary_tables(
    factorial: Factorial, pairs: Sequence[AxisTerm], table: DataTable
) -> Iterator[Table]:
    """Factors that interact get a table of their cells, and so do a lone two."""
    design, tests = factorial.design, factor_tests(factorial)
    yield findings_table(factorial.response, findings(factorial, [line for _, line in tests]))
    names = [axis.name for axis in design.axes]
    crossed = set(pairs if len(design.factors) == 2 else ())
    for term, line in tests:
        is_shown = term in pairs or (len(term) > 2 and prod(design.shape_of(term)) <= _MOST_CELLS)
        if is_shown and is_significant(line.test):
            crossed.add(term)

    def shown(term: AxisTerm) -> Shown:
        return Shown(factorial.means(term), factorial.fit, [FILLED] if factorial.lost else [])

    ordered = {*table.level_orders, *(axis.name for axis in design.axes if axis.is_quantitative)}
    summary = MeansSummary("Means", lambda name: shown((names.index(name),)), ordered)
    terms = [*((index,) for index in design.factors), *sorted(crossed)]
    yield from summary.tables(list(map(shown, terms)))
    if factorial.has_residuals:
        name, factors = factorial.response, [axis.factor for axis in design.axes]
        used = table.complete([name])
        yield from outlier_tables(used, factorial.predict, name, factorial.residual, factors)
