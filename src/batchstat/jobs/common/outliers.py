"""Rows whose residuals are too large to pass without a word."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import Predictor, large_residuals
from batchstat.numerics.distributions import f_quantile
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Rounding, Table, Value, verbatim

_CHANCE = Fraction(1, 10)  # that sound data have any such row, at most
_LEAST_DF, _MOST_ROWS, _MOST_CLASSES = 4, 5, 4


def outlier_tables(
    table: DataTable,
    predict: Predictor,
    response: str,
    ss: Fraction,
    df: int,
    factors: Sequence[Factor] = (),
    weight: str | None = None,
) -> Iterator[Table]:
    """Bonferroni's test of the externally studentised residuals, each at the mean leverage."""
    if not ss or df < _LEAST_DF:
        return
    f = Fraction(f_quantile(_CHANCE / table.rows, 1, df - 1))
    square = ss / table.rows * df * f / (df - 1 + f)
    if weight:
        # A residual counts by the root of its weight, so the greatest weight sets the first bound.
        whole = table.whole()
        weights = dict(zip(whole.rows.tolist(), whole[weight].numbers.fractions(), strict=True))
        _, found = large_residuals(table, predict, Root(square / max(weights.values())), table.rows)
        sizes = {own: weights[own.row] * own.residual**2 for own in found}
        found = sorted((own for own in found if sizes[own] > square), key=lambda own: -sizes[own])
        count, found = len(found), found[:_MOST_ROWS]
    else:
        count, found = large_residuals(table, predict, Root(square), _MOST_ROWS)
    if not found:
        return
    factors = factors[:_MOST_CLASSES]
    labels = _labels(table, factors, [own.row for own in found])
    rows: list[list[Value]] = [[own.row, *labels[own.row], *own[1:]] for own in found]
    columns = [
        shared.OBSERVATION,
        *(Column(f"class_{at}", verbatim(f.name), Kind.TEXT) for at, f in enumerate(factors)),
        *(
            Column(n, n.capitalize(), rounding=Rounding.ESTIMATE)
            for n in ("observed", "fitted", "residual")
        ),
    ]
    notes = ["Check the data: so large a residual comes by chance in about one analysis in ten."]
    if count > len(rows):
        notes.append(f"These are the largest of {count}.")
    title = f"Rows with large residuals of {verbatim(response)}"
    yield Table("large_residuals", title, columns, rows, notes, response, yardstick=Root(ss / df))


def _labels(table: DataTable, factors: Sequence[Factor], rows: list[int]) -> dict[int, list[str]]:
    found = {}
    for block in table.blocks():
        own = block.take(np.isin(block.rows, rows))
        for at, row in enumerate(own.rows.tolist()):
            found[row] = [factor.labels[factor.codes(own)[at]] for factor in factors]
    return found
