"""Latin squares and their kin: plans in which every two factors are orthogonal."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, combinations, pairwise

import numpy as np

from batchstat import limits
from batchstat.diagnostics import InputError, counted
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.design import FactorialDesign, Term
from batchstat.jobs.novan.totals import Cell, CellTotals, too_many_missing
from batchstat.numerics.exact import power_of_ten
from batchstat.numerics.integers import Array
from batchstat.numerics.products import ColumnGroup, CrossProducts, cross_products
from batchstat.numerics.tensor import summed
from batchstat.tape.blocks import Block


def fraction_totals(design: FactorialDesign, table: DataTable, response: str) -> CellTotals:
    factors = [axis.factor for axis in design.axes]
    if sum(design.shape) > limits.PARAMETERS:
        text = f"the factors of a fraction have over {limits.PARAMETERS} levels in all"
        raise InputError(text, "A column that measures something is not a factor.")
    sums = table.gather(partial(_sums, factors, response))
    spans = [slice(*ends) for ends in pairwise(accumulate(design.shape, initial=0))]
    for i, j in combinations(range(len(factors)), 2):
        _check_orthogonal(factors[i], factors[j], sums.matrix[spans[i], spans[j]])
    margins: dict[Term, Array] = {(i,): sums.matrix[span, -1] for i, span in enumerate(spans)}
    margins[()] = summed(margins[0,], 0).reshape(())
    missing: Counter[Cell] = Counter()
    for block in table.blocks() if table.census[response].missing else ():
        lacking = block.take(~block[response].present)
        missing.update(zip(*(factor.codes(lacking).tolist() for factor in factors), strict=True))
    if len(missing) > limits.MISSING_CELLS:
        raise too_many_missing(len(missing))
    unit = power_of_ten(sums.powers[-1])
    return CellTotals(table.rows, unit, sums[-1, -1], margins, None, dict(sorted(missing.items())))


def _sums(factors: Sequence[Factor], response: str, block: Block) -> CrossProducts:
    column_groups = [ColumnGroup(None, factor.codes(block), len(factor)) for factor in factors]
    return cross_products([*column_groups, ColumnGroup(block[response].numbers)], len(block))


def _check_orthogonal(first: Factor, second: Factor, counts: Array) -> None:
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
