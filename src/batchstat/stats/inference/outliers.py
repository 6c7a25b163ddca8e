"""Bonferroni's test of the externally studentised residuals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices
from batchstat.numerics.distributions.f_and_t import f_quantile
from batchstat.numerics.precision.exact import Root
from batchstat.stats.models.f_tests import JointTest, SumOfSquares
from batchstat.stats.models.residuals import BlockPredictor, LargeResidual, large_residuals
from batchstat.tape.blocks import Block

# Gives the leverages of the rows at some places in a block, were their weights 1.
Leverages: TypeAlias = Callable[[Block, Indices], Sequence[Fraction]]

_ALPHA = Fraction(1, 10)  # the probability that sound data have any outlying row, at most
_LEAST_DF = 4
_CANDIDATES = 15  # the greatest residuals, of which alone the leverage is worked out
_NEGLIGIBLE = Fraction(1, 10**12)  # of the mean square


class OutlyingRow(NamedTuple):
    figures: LargeResidual
    block: Block  # the row alone, with the columns that were asked for
    ss: Fraction  # w r^2 / (1 - h): how much less the residual sum of squares is without the row
    rows_tested: int

    def test(self, residual: SumOfSquares) -> JointTest:
        """The test of this row against the residual of the others, as if it alone were tested."""
        others = SumOfSquares(residual.df - 1, max(residual.ss - self.ss, Fraction(0)))
        return JointTest.of_squares(SumOfSquares(1, self.ss), others)


def outlying_rows(
    table: DataTable,
    predict: BlockPredictor,
    residual: SumOfSquares,
    columns: Sequence[str] = (),
    weight: str | None = None,
    leverages: Leverages | None = None,
) -> list[OutlyingRow]:
    """The rows that fail the test, from the worst down, each with its cells in `columns`.

    Where no leverages are given, all the rows that have a residual are taken to have the same.
    """
    df, ss = residual
    if not ss or df < _LEAST_DF:
        return []
    # A row that the model fits exactly, as an unreplicated entry, cannot stand out.
    least = Root(ss / df * _NEGLIGIBLE / _greatest_weight(table, weight))
    most = min(table.rows, 100 * _CANDIDATES) if weight else _CANDIDATES
    count, candidates = large_residuals(table, predict, least, most)
    if not count:
        return []
    f = Fraction(f_quantile(_ALPHA / count, 1, df - 1))
    bound = ss * f / (df - 1 + f)  # of w r^2 / (1 - h)
    by_row, outlying = {candidate.row: candidate for candidate in candidates}, []
    names = [*columns, *filter(None, [weight])]
    for block in table.blocks():
        if not len(places := np.flatnonzero(np.isin(block.rows, list(by_row)))):
            continue
        chosen = Block(block.rows, {name: block[name] for name in names}).take(places)
        weights = chosen[weight].numbers.fractions() if weight else None
        hats = leverages(block, places) if leverages else None
        for at, row in enumerate(chosen.rows.tolist()):
            w = weights[at] if weights else 1
            rest = 1 - w * hats[at] if hats else Fraction(df, count)
            if rest > 0 and (drop := w * by_row[row].residual ** 2 / rest) > bound:
                alone = chosen.take(slice(at, at + 1))
                outlying.append(OutlyingRow(by_row[row], alone, drop, count))
    return sorted(outlying, key=lambda row: -row.ss)


def _greatest_weight(table: DataTable, weight: str | None) -> Fraction:
    if not weight:
        return Fraction(1)
    return max(block[weight].numbers.extremes()[1] for block in table.blocks())
