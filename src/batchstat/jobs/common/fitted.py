"""Fitted values and residuals: for the listing, and for SAVE."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from msgspec import Struct

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.tables import OBSERVATION
from batchstat.numerics.decimals import Decimals, Ratios
from batchstat.report import Column, Rounding, Table, verbatim
from batchstat.tape.blocks import Block, Cells

SAVED_DIGITS = 15

# Gives a block's observed and fitted values of one response.
Predictor = Callable[[Block], tuple[Decimals | Ratios, Ratios]]


class FittedValues(Struct, frozen=True):
    rows: list[int]
    observed: list[Fraction]
    fitted: list[Fraction]
    residuals: list[Fraction]

    @classmethod
    def of(cls, table: DataTable, predict: Predictor) -> FittedValues:
        values = cls([], [], [], [])
        for block in table.blocks():
            observed, fitted = predict(block)
            values.rows.extend(block.rows.tolist())
            values.observed.extend(observed.fractions())
            values.fitted.extend(fitted.fractions())
            values.residuals.extend(fitted.subtracted_from(observed).fractions())
        return values


def fitted_table(values: FittedValues, response: str, notes: tuple[str, ...] = ()) -> Table:
    names = ("observed", "fitted", "residual")
    rows = zip(values.rows, values.observed, values.fitted, values.residuals, strict=True)
    columns = [
        OBSERVATION,
        *(Column(name, name.capitalize(), rounding=Rounding.ESTIMATE) for name in names),
    ]
    return Table(
        "fitted", f"Fitted values of {verbatim(response)}", columns, list(rows), notes, response
    )


def saved_rows(table: DataTable, predictors: Mapping[str, Predictor]) -> Iterator[Block]:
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
