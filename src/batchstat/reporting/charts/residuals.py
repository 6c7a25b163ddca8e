"""Charts of residuals for the web page, alike in every program."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from msgspec import Struct

from batchstat.formats.tables.positions import MOST_PLOTS
from batchstat.formats.tables.table import DataTable
from batchstat.report import Picture, Plot, Series, verbatim
from batchstat.reporting.charts.field import field_map
from batchstat.reporting.charts.plots import plotted, residual_plots
from batchstat.stats.models.residuals import BlockPredictor, FittedValues

MOST_CHARTS = 4  # for one response, unless the deck has PLOT

_GOLDEN_SECTION = 0.6180339887498949


def sample_of(table: DataTable) -> tuple[DataTable, list[str]]:
    """As many rows as a chart needs, and a note if that is not all.

    They are spread evenly, but not at a fixed step, which could fall in with a pattern.
    """
    if table.rows <= MOST_PLOTS:
        return table, []
    proportion = MOST_PLOTS / 2 / table.rows
    sample = table.filtered(lambda block: block.rows * _GOLDEN_SECTION % 1 < proportion)
    return sample, [f"This shows a sample of {sample.rows:,} of the {table.rows:,} rows."]


class Residuals(Struct, frozen=True, dict=True):
    table: DataTable
    response: str
    values: FittedValues
    notes: list[str]  # on any sampling

    @classmethod
    def of(cls, table: DataTable, response: str, predict: BlockPredictor) -> Residuals:
        sample, notes = sample_of(table)
        return cls(sample, response, FittedValues.of(sample, predict), notes)

    @cached_property
    def _by_row(self) -> dict[int, float]:
        return dict(zip(self.values.rows, map(plotted, self.values.residuals), strict=True))

    def charts(self, room: int, listed: bool = False) -> Iterator[Picture]:
        """The most telling charts of the residuals, up to `room` of them. An exact fit has none.

        If the listing has its two plots of residuals, these are all the others.
        """
        if not any(self._by_row.values()):
            return
        field = None if self.notes else field_map(self.table, self.response, self._by_row)
        if listed:
            yield from filter(None, [field, self.in_row_order()])
            return
        against_fitted, normal = residual_plots(self.values, self.response)
        for plot in (against_fitted, normal):
            plot.notes = [*plot.notes, *self.notes]
        yield from list(filter(None, [against_fitted, field, normal, self.in_row_order()]))[:room]

    def in_row_order(self) -> Plot:
        rows = sorted(self._by_row)
        series = Series("", rows, [self._by_row[row] for row in rows])
        note = "If the rows are in the order of the work, a drift or a step shows a change in time."
        title = f"Residuals of {verbatim(self.response)} in row order"
        return Plot(title, "Row", "Residual", [series], zero_line=True, notes=[note, *self.notes])

    def observed_against_fitted(self) -> Plot:
        name = verbatim(self.response)
        fitted = [plotted(value) for value in self.values.fitted]
        observed = [plotted(value) for value in self.values.observed]
        ends = [min(fitted), max(fitted)]
        return Plot(
            f"Observed against fitted values of {name}",
            "Fitted",
            f"Observed {name}",
            [Series("", fitted, observed), Series("A perfect fit", ends, ends, "guide")],
            notes=self.notes,
        )
