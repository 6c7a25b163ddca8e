"""Pure error: the variation of y among rows that share an x."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.variables import values_of
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.integers import Array

ROWS_PER_PASS = 1_000_000
_PRIME = 2**31 - 1


def pure_error(table: DataTable, x: Variable, y: Variable) -> tuple[Fraction, int]:
    """The sum of squares and its degrees of freedom.

    Every x may be different, so a long table is taken in passes, each for its own share of the
    x values. That bounds the memory.
    """
    passes = 1 + table.rows // ROWS_PER_PASS
    ss, df = Fraction(0), table.rows
    for residue in range(passes):
        keys, sums, counts = [], [], []
        for block in table.blocks():
            if passes > 1:
                block = block.take(_residues(block[x.column].numbers) % passes == residue)
            values = values_of(y, block)
            distinct, indices = block[x.column].numbers.distinct()
            ss += (values * values).total()
            keys.append(distinct)
            sums.append(values.sums(indices, len(distinct)))
            counts.append(np.bincount(indices, minlength=len(distinct)))
        distinct, indices = Decimals.joined(keys).distinct()
        totals = Decimals.joined(sums).sums(indices, len(distinct))
        sizes, size_places = (
            Decimals(np.concatenate(counts)).sums(indices, len(distinct)).distinct()
        )
        squares = (totals * totals).sums(size_places, len(sizes)).fractions()
        ss -= sum(square / size for square, size in zip(squares, sizes.fractions(), strict=True))
        df -= len(distinct)
    return ss, df


def _residues(values: Decimals) -> Array:
    """Equal numbers get equal residues, whatever power of ten their blocks use."""
    residues: Array = (values.integers % _PRIME).astype(np.int64) * pow(10, values.power, _PRIME)
    return residues % _PRIME
