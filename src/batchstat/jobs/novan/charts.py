"""NOVAN's charts for the web page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial, reduce

import numpy as np

from batchstat import limits
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.charts import MOST_CHARTS, Residuals
from batchstat.jobs.inference.plots import means_charts
from batchstat.jobs.novan.analysis import Factorial
from batchstat.jobs.novan.problem import Problem
from batchstat.numerics.decimals import Decimals, Ratios
from batchstat.numerics.tensor import centred
from batchstat.report import Picture, Plot
from batchstat.tape.blocks import Block


def charts(
    problem: Problem, table: DataTable, factorials: Sequence[Factorial]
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
        # Trends above the cubic are in the residual, which whole margins would not show.
        if not any(axis.is_cut_short for axis in design.axes):
            residuals = Residuals.of(table.complete([name]), name, partial(_predict, factorial))
            yield from residuals.charts(MOST_CHARTS - len(drawn))


def _predict(factorial: Factorial, block: Block) -> tuple[Decimals, Ratios]:
    """The terms are orthogonal, so a fitted value is the mean plus the effect of each."""
    design, totals = factorial.design, factorial.totals
    codes = [axis.factor.codes(block) for axis in design.axes]
    fitted = np.full(len(block), totals.margins[()].item(), object)
    for term in design.terms:
        effects = reduce(centred, range(len(term)), totals.margins[term])
        fitted += effects[tuple(codes[axis] for axis in term)].astype(object)
    unit = totals.unit / totals.points
    return block[factorial.response].numbers, Ratios(fitted * unit.numerator, unit.denominator)
