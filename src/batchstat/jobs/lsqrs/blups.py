"""Predicted means of a random term (best linear unbiased predictions), and its heritability."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.jobs.lsqrs.means import assumptions
from batchstat.numerics.arrays import Indices
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision.exact import Root
from batchstat.report import (
    Column,
    Mark,
    Plot,
    Remark,
    Rounding,
    Summary,
    Table,
    Value,
    detail,
    record,
    verbatim,
)
from batchstat.reporting.charts.means import ranking_plot
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.means import NOT_ESTIMABLE, link_notes, means_table
from batchstat.reporting.tables.original_scale import original_means
from batchstat.stats.inference.comparisons import Estimate
from batchstat.stats.inference.means import EstimatedMeans, MarginalMeans
from batchstat.stats.inference.original_scale import inverses_of
from batchstat.stats.inference.reference_grid import Margin
from batchstat.stats.inference.requests import MeansRequest
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.random_terms import Partition

_TITLE = "Predicted means"
_COLUMNS = (
    shared.UNLISTED_TERM,
    shared.LEVEL,
    shared.COUNT,
    shared.MEAN,
    replace(shared.SE, heading="Prediction error"),
    Column("effect", "Effect", rounding=Rounding.ESTIMATE, detail=True),
    Column("effect_se", "Error of effect", rounding=Rounding.ESTIMATE, detail=True),
)


class PredictedMeans:
    """The means of a random term. Each holds every term that is the same in all its rows."""

    def __init__(self, analysis: Analysis, fit: FormulaFit, request: MeansRequest) -> None:
        term, self._inverses = request.term, inverses_of(fit.name, fit.link, request.inverses)
        self._analysis, self._fit = analysis, fit
        self._random = next(random for random in fit.random_effects if random.term.term == term)
        self._term, rows = self._random.term, self._random.rows
        units = self._term.units
        codes = {name: factor.codes(rows) for name, factor in analysis.factors.items()}
        levels = {name: by_row[units.firsts] for name, by_row in codes.items()}
        self._classes = [n for n in analysis.design.factors if units.lies_in(Partition(codes[n]))]
        self._margin = Margin({v.column: analysis.factors[v.column] for v in term}, levels)
        fixed, at = self._fixed_part(levels)
        self._estimable = np.array(fit.estimable(fixed))[at].tolist()
        self._means, self._effects = self._random.means(fixed, at), self._random.effects()

    def _fixed_part(self, levels: dict[str, Indices]) -> tuple[LinearFunctions, Indices]:
        """Least-squares means of the fixed classes, and which of them each level has."""
        grid, count = self._analysis.grid, len(self._term.units)
        if not self._classes:
            return grid.overall(), np.zeros(count, np.intp)
        margin = grid.margin(self._classes)
        cells = zip(*(margin.levels[name].tolist() for name in self._classes), strict=True)
        rows = {cell: row for row, cell in enumerate(cells)}
        of_levels = zip(*(levels[name].tolist() for name in self._classes), strict=True)
        return grid.functions(margin), np.array([rows[cell] for cell in of_levels])

    def tables(self) -> Iterator[Table | Summary]:
        term, response = self._term, self._fit.name
        rows: list[list[Value]] = []
        for row, label in enumerate(self._margin.labels()):
            mean: list[Value] = [self._means.values[row], Root(self._means.error_variances[row])]
            rows.append(
                [
                    *(term.name, label, int(term.units.counts[row])),
                    *(mean if self._estimable[row] else [Mark.NON_ESTIMABLE, None]),
                    *(self._effects.values[row], Root(self._effects.error_variances[row])),
                ]
            )
        notes = [
            "These are best linear unbiased predictions (BLUPs), shrunk towards the mean. Their "
            "errors allow for the fixed effects, and take the variance components as known.",
            *link_notes(self._fit),
            *assumptions(self._analysis, self._classes),
        ]
        if held := [*self._classes, *(t.name for t in self._random.enclosing if t is not term)]:
            notes.append(f"Each mean includes the effects of its own {verbatim(', '.join(held))}.")
        notes += [] if all(self._estimable) else [NOT_ESTIMABLE]
        heritability = self._random.heritability()
        if heritability is None:
            notes.append(
                "The term's variance is 0, so its effects are 0 and it has no heritability."
            )
        subject = f"of {verbatim(response)} for {verbatim(term.name)}"
        table = Table("blups", f"{_TITLE} {subject}", _COLUMNS, rows, notes, response)
        backs = original_means(table, self._inverses, verbatim(term.name))
        tables = [table, *map(self._widened, backs)]
        yield Summary(lambda: map(self._ranked, tables))
        yield from map(detail, tables)
        if heritability is not None:
            column = Column("heritability", "Generalised heritability")
            note = Remark(
                "By Cullis's formula, from the mean error variance of a predicted difference."
            )
            entries: list[tuple[Column, Value]] = [
                (shared.UNLISTED_TERM, term.name),
                (column, heritability),
            ]
            yield record("heritability", f"Heritability {subject}", entries, [note], response)

    def _widened(self, back: Table) -> Table:
        """The table with all the columns of a fixed term's, to which JSON and CSV join it."""
        margin = replace(self._margin, counts=self._term.units.counts.tolist())
        means = MarginalMeans(margin, lambda _: None)
        blank = EstimatedMeans(means, self._fit.name, [None] * len(margin), ())
        (full,) = original_means(means_table(blank, "means", _TITLE, []), self._inverses, "")
        by_name = {column.name: column for column in back.columns}
        columns = [by_name.get(c.name) or replace(c, listed=False) for c in full.columns]
        records = (dict(zip(by_name, row, strict=True)) for row in back.rows)
        rows = [[values.get(column.name) for column in columns] for values in records]
        return replace(back, columns=columns, rows=rows)

    def _ranked(self, table: Table) -> Table:
        values = self._means.values
        order = sorted(range(len(values)), key=lambda row: (not self._estimable[row], -values[row]))
        return replace(table, rows=[table.rows[row] for row in order], detail=False)

    def estimated(self) -> EstimatedMeans:
        estimates = [
            Estimate(value, None, 0, Fraction(0)) if is_estimable else None
            for value, is_estimable in zip(self._means.values, self._estimable, strict=True)
        ]
        means = MarginalMeans(self._margin, lambda _: None)
        return EstimatedMeans(means, self._fit.name, estimates, (), self._fit.link)

    def plots(self) -> Iterator[Plot]:
        if any((estimated := self.estimated()).estimates):
            plot = ranking_plot(estimated, _TITLE)
            if plot.x_levels:
                plot.x_label = verbatim(self._term.name)
            yield plot
