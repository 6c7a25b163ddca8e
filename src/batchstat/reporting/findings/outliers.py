"""The table of the rows whose residuals are too large to pass without a word."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.claims.models import MoreOutliers, Outlier
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.precision.exact import Root
from batchstat.report import Claim, Column, Kind, Rounding, Table, Value, verbatim
from batchstat.reporting.findings.terms import as_f_test
from batchstat.reporting.tables import shared
from batchstat.stats.inference.outliers import Leverages, OutlyingRow, outlying_rows
from batchstat.stats.models.f_tests import SumOfSquares
from batchstat.stats.models.residuals import BlockPredictor, LargeResidual

_MOST_ROWS, _MOST_CLASSES = 5, 4


def outlier_tables(
    table: DataTable,
    predict: BlockPredictor,
    response: str,
    residual: SumOfSquares,
    factors: Sequence[Factor] = (),
    weight: str | None = None,
    leverages: Leverages | None = None,
) -> Iterator[Table]:
    """One table with a claim for each row that it names, or none if no row is outlying."""
    factors = factors[:_MOST_CLASSES]
    names = [factor.name for factor in factors]
    if not (outlying := outlying_rows(table, predict, residual, names, weight, leverages)):
        return
    named = outlying[:_MOST_ROWS]
    rows: list[list[Value]] = [
        [figures.row, *(f.labels[f.codes(block)[0]] for f in factors), *figures[1:]]
        for figures, block, *_ in named
    ]
    columns = [
        shared.OBSERVATION,
        *(Column(f"class_{at}", verbatim(name), Kind.TEXT) for at, name in enumerate(names)),
        *(
            Column(name, name.capitalize(), rounding=Rounding.ESTIMATE)
            for name in LargeResidual._fields[1:]
        ),
    ]
    claims: list[Claim] = [_claim(row, residual) for row in named]
    if len(outlying) > len(named):
        claims.append(MoreOutliers(len(outlying) - len(named)))
    title = f"Rows with large residuals of {verbatim(response)}"
    sd = Root(residual.ss / residual.df)
    yield Table("large_residuals", title, columns, rows, (), response, yardstick=sd, claims=claims)


def _claim(outlying: OutlyingRow, residual: SumOfSquares) -> Outlier:
    row, observed, fitted, _ = outlying.figures
    return Outlier(as_f_test(outlying.test(residual)), row, observed, fitted, outlying.rows_tested)
