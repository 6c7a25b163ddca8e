"""Latin squares and their kin: plans in which every two factors are orthogonal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, combinations, pairwise
from math import prod

import numpy as np

from batchstat import limits
from batchstat.diagnostics import InputError, counted
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.design import AxisTerm, FactorialDesign
from batchstat.jobs.novan.totals import Cell, CellTotals, too_many_missing
from batchstat.numerics.arrays import IntegerMatrix
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.numerics.sums.products import ColumnGroup, CrossProducts, cross_products
from batchstat.numerics.sums.tensor import summed
from batchstat.tape.blocks import Block


def fraction_totals(design: FactorialDesign, table: DataTable, response: str) -> CellTotals:
    factors, spans = [axis.factor for axis in design.axes], cell_spans(design, design.terms)
    sums = table.gather(partial(term_sums, design, design.terms, response))
    check_factors(design, sums.matrix, spans)
    margins = {
        term: sums.matrix[span, -1].reshape(design.shape_of(term))
        for term, span in zip(design.terms, spans, strict=True)
    }
    margins[()] = summed(margins[0,], 0).reshape(())
    missing: Counter[Cell] = Counter()
    for block in table.blocks() if table.census[response].missing else ():
        lacking = block.take(~block[response].present)
        missing.update(zip(*(factor.codes(lacking).tolist() for factor in factors), strict=True))
    if len(missing) > limits.MISSING_CELLS:
        raise too_many_missing(len(missing))
    unit = power_of_ten(sums.powers[-1])
    return CellTotals(table.rows, unit, sums[-1, -1], margins, None, dict(sorted(missing.items())))


def cell_spans(design: FactorialDesign, terms: Sequence[AxisTerm]) -> list[slice]:
    """Where each term's cells stand in `term_sums`."""
    sizes = [prod(design.shape_of(term)) for term in terms]
    if sum(design.shape) > limits.PARAMETERS:
        text = f"the factors of a fraction have over {limits.PARAMETERS} levels in all"
        raise InputError(text, "A column that measures something is not a factor.")
    if sum(sizes) > limits.PARAMETERS:
        text = f"the terms of a fraction have over {limits.PARAMETERS} cells in all"
        raise InputError(text, "Ask FRACTION for fewer interactions.")
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def term_sums(
    design: FactorialDesign, terms: Sequence[AxisTerm], response: str | None, block: Block
) -> CrossProducts:
    """The cross products of the indicators of the terms' cells, and then of any response."""
    codes = [axis.factor.codes(block) for axis in design.axes]
    column_groups = []
    for term in terms:
        shape, cells = design.shape_of(term), codes[term[0]]
        for index, levels in zip(term[1:], shape[1:], strict=True):
            cells = cells * levels + codes[index]
        column_groups.append(ColumnGroup(None, cells, prod(shape)))
    if response:
        column_groups.append(ColumnGroup(block[response].numbers))
    return cross_products(column_groups, len(block))


def check_factors(design: FactorialDesign, counts: IntegerMatrix, spans: Sequence[slice]) -> None:
    """Raise unless every two factors are orthogonal. The first `spans` are those of the axes."""
    for i, j in combinations(range(len(design.axes)), 2):
        _check_orthogonal(design.axes[i].factor, design.axes[j].factor, counts[spans[i], spans[j]])


def _check_orthogonal(first: Factor, second: Factor, counts: IntegerMatrix) -> None:
    def meeting(index: np.intp) -> str:
        i, j = divmod(int(index), len(second))
        levels = f"{first.name} = {first.labels[i]} meets {second.name} = {second.labels[j]}"
        return f"{levels} in {counted(int(counts[i, j]), 'row')}"

    if counts.min() != counts.max():
        raise InputError(
            f"{first.name} and {second.name} are not orthogonal: {meeting(counts.argmin())}, "
            f"but {meeting(counts.argmax())}",
            "In a fraction, all pairs of levels meet equally often. Give a lost point its row, "
            "with NA for the response. For other plans use LSQRS.",
        )
