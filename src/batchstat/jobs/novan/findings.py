"""What a factorial's tests say, and the means that they make worth showing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.findings import TermTest, findings_table, is_significant, term_findings
from batchstat.jobs.common.outliers import Outliers
from batchstat.jobs.inference.summaries import MeansSummary, Shown
from batchstat.jobs.novan.analysis import Factorial
from batchstat.jobs.novan.design import Term
from batchstat.jobs.novan.missing import FILLED
from batchstat.report import Table

_MOST_CELLS = 64  # of three factors or more


def summary_tables(
    factorial: Factorial, anova: Table, pairs: Sequence[Term], table: DataTable
) -> Iterator[Table]:
    """Factors that interact get a table of their cells, and so do a lone two."""
    design = factorial.design
    names = [axis.name for axis in design.axes]
    tests, crossed = [], set(pairs if len(design.factors) == 2 else ())
    for (term, source, _), p in zip(factorial.lines, anova.column("p"), strict=False):
        if set(term) <= set(design.factors):
            tests.append(TermTest(source, frozenset(names[index] for index in term), p))
        is_small = prod(design.shape_of(term)) <= _MOST_CELLS
        if (term in pairs or (len(term) > 2 and is_small)) and is_significant(p):
            crossed.add(term)
    sentences = list(term_findings(tests))
    if factorial.lost and factorial.residual.df:
        sentences.append("Missing values are estimated, so the tests are approximate.")
    yield findings_table(factorial.response, sentences)

    def shown(term: Term) -> Shown:
        return Shown(factorial.means(term), factorial.fit, [FILLED] if factorial.lost else [])

    ordered = {*table.level_orders, *(axis.name for axis in design.axes if axis.is_quantitative)}
    summary = MeansSummary("Means", lambda name: shown((names.index(name),)), ordered)
    terms = [*((index,) for index in design.factors), *sorted(crossed)]
    yield from summary.tables(list(map(shown, terms)))
    if factorial.has_residuals:
        (df, ss), factors = factorial.residual, [axis.factor for axis in design.axes]
        used = table.complete([factorial.response])
        yield from Outliers(used, factorial.predict, factorial.response, ss, df, factors).tables()
