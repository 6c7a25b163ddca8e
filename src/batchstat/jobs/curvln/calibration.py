"""CALIBRATE: the x at which a straight line gives a reading."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.levels import label_of
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.curvln.problem import Reading
from batchstat.numerics.distributions.f_and_t import t_quantile
from batchstat.report import Column, Kind, Rounding, Table, Value, verbatim
from batchstat.reporting.tables import shared
from batchstat.stats.inference.predictions import cells_of, quantity, weight_in
from batchstat.stats.inference.questions import Word
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.points import functions_of, range_of
from batchstat.stats.models.variables import values_of
from batchstat.tape.blocks import Block

# Fieller's g is the squared half-width of the slope's limits, over the squared slope. The
# first-order limits are near the exact ones only while it is small.
_SMALL_G = Fraction(1, 20)


def reading_names(response: Variable) -> list[str]:
    """A reading of 1/y is one of y, unless it is given for "1/y" in quotes."""
    sources = response.expression.columns if response.expression else []
    return [*(sources if len(sources) == 1 else ()), response.column]


def _on_the_scale(reading: Reading, y: Variable) -> tuple[Fraction, Fraction]:
    """The reading as it was typed, and as a value of the response."""
    word = reading.value
    if y.expression is None or reading.column == y.column:
        typed = quantity(word, [y])
        cells = cells_of([typed])
    else:
        from batchstat.formats.preparation.evaluation import Evaluator

        typed = quantity(word, [Variable(reading.column)])
        row = DataTable.of({reading.column: cells_of([typed])}, lambda *_: word.place)
        try:
            cells = Evaluator(y.expression, row, {reading.column: row}).strictly(row.whole())
            (value,) = cells.values()
            quantity(Word("" if value is None else label_of(value), word.place), [y])
        except InputError:
            text = f"there is no {y} at {reading.column}={word.text}"
            raise InputError(
                text, f"Give a reading of {reading.column} itself.", word.place
            ) from None
    (height,) = values_of(y, Block(np.arange(1), {y.column: cells})).fractions()
    return typed, height


def calibration_table(readings: Sequence[Reading], fit: FormulaFit) -> Table:
    """The table of CALIBRATE: the x at which the line gives each reading, with limits.

    By the delta method, its variance is that of reading less line, over the squared slope.
    """
    design, (df, _), variance = fit.model.design, fit.residual, fit.residual.ms
    (x,), y = design.formula.terms[0], design.formula.responses[fit.index]
    line = functions_of([[1, 0], [0, 1]])
    intercept, slope = fit.estimate(line).fractions()
    if not slope:
        text = f"the line is level, so no {x} belongs to a reading of {y}"
        raise InputError(text, "Calibrate on a response that changes.", readings[0].value.place)
    least, greatest = range_of(fit.model.table, x)
    rows: list[list[Value]] = []
    for reading in readings:
        typed, height = _on_the_scale(reading, y)
        estimate = (height - intercept) / slope
        (of_line,) = fit.covariance(functions_of([[1, estimate]])).variances()
        weight = reading.count * weight_in(reading.weight, design.weight)
        of_estimate = variance and variance * (1 / weight + of_line.multiplier) / slope**2
        _, se, _, _, lower, upper = shared.estimate_cells(estimate, of_estimate, df)
        outside = None if least <= estimate <= greatest else "*"
        rows.append(
            [typed, reading.count, estimate, se, df if of_estimate else None, lower, upper, outside]
        )
    notes = ["The standard error and limits are of the first order."] if variance else []
    _, of_slope = fit.covariance(line).variances()
    if of_slope.value:
        g = Fraction(t_quantile(Fraction(1, 20), df)) ** 2 * of_slope.value / slope**2
        if g >= 1:
            notes.append(
                f"The slope is not significant at .05, so a reading does not bound {verbatim(x)}."
            )
        elif g > _SMALL_G:
            notes.append("The slope is too uncertain for them to be more than rough.")
    if design.weight and not all(reading.weight for reading in readings):
        notes.append(f"A reading has weight 1, unless {verbatim(design.weight)}= is given.")
    if any(row[-1] for row in rows):
        notes.append("* marks a value outside the data. The line may not hold there.")
    named = dict.fromkeys(reading.column for reading in readings)
    columns = [
        Column("reading", verbatim(" or ".join(named)), rounding=Rounding.FULL),
        Column("readings", "Readings", Kind.COUNT),
        Column("estimate", verbatim(x), rounding=Rounding.ESTIMATE),
        *(shared.SE, shared.DF, shared.LOWER, shared.UPPER),
        Column("outside", "Outside", Kind.TEXT),
    ]
    title = f"Calibration: {verbatim(x)} from readings of {verbatim(y)}"
    return Table("calibration", title, columns, rows, notes, fit.name)
