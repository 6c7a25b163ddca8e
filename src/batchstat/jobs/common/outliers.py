"""Rows whose residuals are too large to pass without a word."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import FittedValues, Predictor
from batchstat.numerics.distributions import f_quantile
from batchstat.numerics.exact import Root
from batchstat.report import Column, Kind, Rounding, Table, Value, verbatim

_CHANCE = Fraction(1, 10)  # that sound data have any such row, at most
_LEAST_DF, _MOST_ROWS, _MOST_CLASSES = 4, 5, 4


def large_residuals(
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
    values = FittedValues.of(table, predict)
    weights = table.whole()[weight].numbers.fractions() if weight else [Fraction(1)] * table.rows
    squares = [w * r * r for w, r in zip(weights, values.residuals, strict=True)]
    f = Fraction(f_quantile(_CHANCE / table.rows, 1, df - 1))
    bound = ss / table.rows * df * f / (df - 1 + f)
    found = sorted(
        (at for at, own in enumerate(squares) if own > bound), key=lambda at: -squares[at]
    )
    if not found:
        return
    factors, block = factors[:_MOST_CLASSES], table.whole()
    codes = [factor.codes(block).tolist() for factor in factors]
    rows: list[list[Value]] = [
        [
            values.rows[at],
            *(factor.labels[own[at]] for factor, own in zip(factors, codes, strict=True)),
            *(values.observed[at], values.fitted[at], values.residuals[at]),
        ]
        for at in found[:_MOST_ROWS]
    ]
    columns = [
        shared.OBSERVATION,
        *(Column(f"class_{at}", verbatim(f.name), Kind.TEXT) for at, f in enumerate(factors)),
        *(
            Column(n, n.capitalize(), rounding=Rounding.ESTIMATE)
            for n in ("observed", "fitted", "residual")
        ),
    ]
    notes = ["Check the data: so large a residual comes by chance in about one analysis in ten."]
    if len(found) > len(rows):
        notes.append(f"These are the largest of {len(found)}.")
    title = f"Rows with large residuals of {verbatim(response)}"
    yield Table("large_residuals", title, columns, rows, notes, response, yardstick=Root(ss / df))
