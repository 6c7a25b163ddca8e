"""NOVAN's charts for the web page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat import limits
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.analysis import Factorial
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.report import Picture, Plot
from batchstat.reporting.charts.means import means_charts
from batchstat.reporting.charts.residuals import MOST_CHARTS, Residuals


def charts(
    problem: NovanProblem, table: DataTable, factorials: Sequence[Factorial]
) -> Iterator[Picture]:
    for factorial in factorials:
        design, name = factorial.design, factorial.response
        drawn: list[Plot] = []
        if not problem.plot:
            singles = [factorial.means((index,)) for index in design.factors]
            sizes = {term: factorial.totals.margins[term].size for term in design.terms}
            pairs = [t for t, size in sizes.items() if len(t) == 2 and size <= limits.GRID_CELLS]
            drawn = means_charts(
                singles, list(map(factorial.means, pairs)), "Means", problem.quantitative
            )
        yield from drawn
        if factorial.has_residuals:
            residuals = Residuals.of(table.complete([name]), name, factorial.predict)
            yield from residuals.charts(MOST_CHARTS - len(drawn))
