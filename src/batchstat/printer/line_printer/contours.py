"""Contours made of characters: bands of one digit, with a blank band between each and the next."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

from batchstat.printer.line_printer.canvas import Canvas, axes_for, framed, round_ticks, tick_labels
from batchstat.printer.line_printer.pages import Passage
from batchstat.report import Contours, PageSetup

_MOST_BANDS = 14
_MARKS = "*S"
_BAND_STEPS = (1, 2, Fraction(5, 2), 4, 5)


def contour_levels(contours: Contours) -> list[Fraction]:
    return round_ticks(
        [value for row in contours.values for value in row], _MOST_BANDS, _BAND_STEPS
    )


def contour_passage(contours: Contours, setup: PageSetup) -> Passage:
    canvas = Canvas(*axes_for(contours.x, contours.y, setup))
    levels = contour_levels(contours)
    cuts, labels = [float(level) for level in levels[1:-1]], tick_labels(levels)
    # The highest band is always drawn.
    drawn = range((len(levels) - 2) % 2, len(levels) - 1, 2)
    symbols = {band: str(number) for number, band in enumerate(drawn, 1)}
    steps = [_step_of(contours.x, canvas.across.value(x)) for x in range(canvas.across.size + 1)]
    for y, row in enumerate(canvas.rows):
        if up := _step_of(contours.y, canvas.up.value(y)):
            pairs = zip(contours.values[up[0]], contours.values[up[0] + 1], strict=True)
            heights = [low + (high - low) * up[1] for low, high in pairs]
            for x, across in enumerate(steps):
                if across:
                    low, high = heights[across[0] : across[0] + 2]
                    row[x] = symbols.get(bisect_right(cuts, low + (high - low) * across[1]), " ")
    for series, mark in zip(contours.marks, _MARKS, strict=False):
        for x, y in canvas.spots(series):
            canvas.rows[y][x] = mark
    bands = "; ".join(f"{s} IS {labels[band]} TO {labels[band + 1]}" for band, s in symbols.items())
    marks = "; ".join(f"{m} IS {s.label}" for s, m in zip(contours.marks, _MARKS, strict=False))
    lines = framed(canvas, contours.x_label, contours.y_label, setup)
    notes = [f"{bands}. THE BANDS BETWEEN ARE BLANK.", f"{marks}.", *contours.notes]
    return Passage(contours.title, (), lines, notes, unbroken=True)


def _step_of(grid: Sequence[float], value: float) -> tuple[int, float] | None:
    """The step of the grid that holds a value, and how far along it the value is."""
    if not grid[0] <= value <= grid[-1]:
        return None
    step = min(bisect_right(grid, value), len(grid) - 1) - 1
    length = grid[step + 1] - grid[step]
    return step, (value - grid[step]) / length if length else 0.0
