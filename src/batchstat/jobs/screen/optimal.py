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
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.integers import Array
from batchstat.numerics.order import classify
from batchstat.numerics.partition import best_cuts
from batchstat.tape.blocks import Block

# A column of more distinct values is cut only at the quantiles that part it into so many groups.
MOST_GROUPS = 256


class _Groups(Struct, frozen=True, eq=False):
    counts: Array
    totals: Decimals

    def __add__(self, other: _Groups) -> _Groups:
        return _Groups(self.counts + other.counts, self.totals + other.totals)


def optimal_cuts(
    table: DataTable, wanted: Mapping[str, int], response: str, minimum: int
) -> tuple[dict[str, list[Fraction]], list[str]]:
    """Each column's cuts into so many classes, and the columns that had too many values."""
    columns = contents.of_columns(table, dict.fromkeys(wanted, MOST_GROUPS))
    extents = {name: own for name, own in columns.items() if isinstance(own, Extent)}
    many = {name: (own, MOST_GROUPS) for name, own in extents.items() if own.values is None}
    found = contents.quantiles(table, many)
    edges = {
        name: sorted(set(own.values or found[name]) - {own.low}) for name, own in extents.items()
    }
    groups = table.in_long_blocks().gather(partial(_groups, edges, response))
    cuts = {}
    for name, classes in wanted.items():
        counts, totals = groups[name].counts.tolist(), groups[name].totals.integers.tolist()
        cuts[name] = [edges[name][at - 1] for at in best_cuts(counts, totals, classes, minimum)]
    return cuts, [name for name in wanted if name in many]


def _groups(
    edges: Mapping[str, Sequence[Fraction]], response: str, block: Block
) -> ByColumn[_Groups]:
    found, values = {}, block[response].numbers
    for name, own in edges.items():
        cells, size = block[name], len(own) + 1
        codes = classify(cells.numbers, own).astype(np.intp, copy=False)
        if cells.codes is not None:
            codes[~cells.present] = size
        counts = np.bincount(codes, minlength=size + 1)
        found[name] = _Groups(counts[:size], values.sums(codes, size + 1)[:size])
    return ByColumn(found)
