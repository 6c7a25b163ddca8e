"""The table of fitted values and residuals, and the rows that SAVE writes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from batchstat.formats.tables.table import DataTable
from batchstat.numerics.columns.lazy import LazyRows
from batchstat.report import Column, Rounding, Table, Value, verbatim
from batchstat.reporting.tables.shared import OBSERVATION
from batchstat.stats.models.residuals import BlockPredictor, FittedValues
from batchstat.tape.blocks import Block, Cells

SAVED_DIGITS = 15


def fitted_table(values: FittedValues, response: str, notes: tuple[str, ...] = ()) -> Table:
    names = ("observed", "fitted", "residual")
    rows = LazyRows[Value](values.rows, values.observed, values.fitted, values.residuals)
    columns = [
        OBSERVATION,
        *(Column(name, name.capitalize(), rounding=Rounding.ESTIMATE) for name in names),
    ]
    return Table("fitted", f"Fitted values of {verbatim(response)}", columns, rows, notes, response)


def saved_rows(table: DataTable, predictors: Mapping[str, BlockPredictor]) -> Iterator[Block]:
    """The table's rows with fitted and residual added, in place of any columns so named."""
    for block in table.blocks():
        added = {}
        for response, predict in predictors.items():
            suffix = f"_{response}" if len(predictors) > 1 else ""
            observed, fitted = predict(block)
            added[f"fitted{suffix}"] = Cells(fitted.rounded(SAVED_DIGITS))
            added[f"residual{suffix}"] = Cells(
                fitted.subtracted_from(observed).rounded(SAVED_DIGITS)
            )
        replaced = {name.casefold() for name in added}
        kept = {name: c for name, c in block.columns.items() if name.casefold() not in replaced}
        yield Block(block.rows, kept | added)
