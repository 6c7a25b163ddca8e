"""The class intervals that leave the least sum of squares of the response within them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from msgspec import Struct

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.screen import contents
from batchstat.jobs.screen.contents import ByColumn, Extent
from batchstat.numerics.arrays import Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.columns.order import classify
from batchstat.numerics.sums.partition import best_cuts
from batchstat.tape.blocks import Block

# A column of more distinct values is cut only at the quantiles that part it into so many groups.
MOST_GROUPS = 256


class _IntervalTotals(Struct, frozen=True, eq=False):
    counts: Integers
    totals: Decimals

    def __add__(self, other: _IntervalTotals) -> _IntervalTotals:
        return _IntervalTotals(self.counts + other.counts, self.totals + other.totals)


def optimal_cuts(
    table: DataTable, wanted: Mapping[str, int], response: str, minimum: int
) -> tuple[dict[str, list[Fraction]], list[str]]:
    """Each column's cuts into the classes wanted, and the columns that had too many values."""
    columns = contents.of_columns(table, dict.fromkeys(wanted, MOST_GROUPS))
    extents = {name: content for name, content in columns.items() if isinstance(content, Extent)}
    many = {
        name: (extent, MOST_GROUPS) for name, extent in extents.items() if extent.values is None
    }
    quantiles = contents.quantiles(table, many)
    edges = {
        name: sorted(set(extent.values or quantiles[name]) - {extent.low})
        for name, extent in extents.items()
    }
    groups = table.in_long_blocks().gather(partial(_groups, edges, response))
    cuts = {}
    for name, classes in wanted.items():
        counts, totals = groups[name].counts.tolist(), groups[name].totals.integers.tolist()
        cuts[name] = [edges[name][at - 1] for at in best_cuts(counts, totals, classes, minimum)]
    return cuts, [name for name in wanted if name in many]


def _groups(
    edges: Mapping[str, Sequence[Fraction]], response: str, block: Block
) -> ByColumn[_IntervalTotals]:
    groups, values = {}, block[response].numbers
    for name, cuts in edges.items():
        cells, size = block[name], len(cuts) + 1
        codes = classify(cells.numbers, cuts).astype(np.intp, copy=False)
        if cells.codes is not None:
            codes[~cells.present] = size
        counts = np.bincount(codes, minlength=size + 1)
        groups[name] = _IntervalTotals(counts[:size], values.sums(codes, size + 1)[:size])
    return ByColumn(groups)
