"""The surface of one chart, filled from the top down. Lengths are in points, and y runs down.

matplotlib's own layout cannot know the browser's font, and lets long labels collide.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from msgspec import Struct

from batchstat.numerics.arrays import Doubles
from batchstat.printer.line_printer.canvas import round_ticks, tick_labels
from batchstat.printer.web.charts.lettering import LEADING, SIZE, width, wrapped

WIDTH, EDGE, GAP = 360, 4.0, 6.0
LINE = SIZE * LEADING
INK, GREY, FAINT = "#1d2329", "#6b7580", "#e3e7eb"
_SAMPLE = 22.0  # the room for a symbol in a key
_MARGIN = 0.05  # of an axis, beyond the values at each end


class AxisScale(Struct):
    """From values to places along one side of the frame."""

    low: float
    high: float
    ticks: list[tuple[float, str]]
    start: float = 0.0
    end: float = 1.0

    @classmethod
    def of(cls, values: Doubles, steps: int, margin: float = _MARGIN) -> AxisScale:
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
        marks = round_ticks([low, high], steps)
        if high > low and np.array_equal(values, values.round()):
            marks = [mark for mark in marks if mark.denominator == 1]
        low, high = low - margin * (high - low), high + margin * (high - low)
        inside = [mark for mark in marks if low <= float(mark) <= high]
        if len(inside) < 2:
            inside, low, high = marks, min(low, float(marks[0])), max(high, float(marks[-1]))
        return cls(low, high, list(zip(map(float, inside), tick_labels(inside), strict=True)))

    @classmethod
    def across(
        cls, values: Doubles, start: float, end: float, margin: float = _MARGIN
    ) -> AxisScale:
        """With as many ticks as have room for their labels side by side."""
        for steps in (9, 7, 5, 3, 2):
            scale = cls.of(values, steps, margin).between(start, end)
            pitch = scale(scale.ticks[1][0]) - scale(scale.ticks[0][0])
            if pitch > 1.5 * scale.widest + GAP:
                break
        return scale

    def between(self, start: float, end: float) -> AxisScale:
        return AxisScale(self.low, self.high, self.ticks, start, end)

    @property
    def widest(self) -> float:
        return max(width(label) for _, label in self.ticks)

    def __call__(self, values: Any) -> Any:
        share = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)


class Sheet:
    def __init__(self) -> None:
        self._figure = Figure()
        self.axes: Any = self._figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()
        self.axes.set_autoscale_on(False)
        self.top = EDGE  # the y at which the empty part of the sheet starts

    @property
    def height(self) -> int:
        return math.ceil(self.top + EDGE)

    def finished(self) -> Any:
        self._figure.set_size_inches(WIDTH / 72, self.height / 72)
        self.axes.set(xlim=(0, WIDTH), ylim=(self.height, 0))
        return self._figure

    def write(
        self,
        x: float,
        y: float,
        lines: Sequence[str],
        align: str = "center",
        size: float = SIZE,
        colour: str = INK,
    ) -> None:
        """`y` is the middle of the lines."""
        for index, line in enumerate(lines):
            baseline = y + size * (LEADING * (index - (len(lines) - 1) / 2) + 0.35)
            self.axes.text(x, baseline, line, ha=align, size=size, color=colour, zorder=5)

    def rules(self, ends: Sequence[tuple[float, float, float, float]], colour: str) -> None:
        """Straight lines, each from one x and y to another."""
        x = [x for x0, _, x1, _ in ends for x in (x0, x1, math.nan)]
        y = [y for _, y0, _, y1 in ends for y in (y0, y1, math.nan)]
        self.axes.plot(x, y, color=colour, linewidth=0.8, zorder=0.5)

    def caption(self, text: str, middle: float | None = None) -> None:
        """A line or two of its own: at the left, or as nearly about `middle` as it can be."""
        if not text:
            return
        lines = wrapped(text, WIDTH - 2 * EDGE, 2)
        y = self.top + LINE * len(lines) / 2
        if middle is None:
            self.write(EDGE, y, lines, "left")
        else:
            self.write(_kept_in(middle, max(map(width, lines))), y, lines)
        self.top += LINE * len(lines) + GAP / 2

    def key(self, entries: Sequence[tuple[str, Callable[[float, float], object]]]) -> None:
        """Labels in rows, each after what its function draws about a place."""
        x, rows = EDGE, 0
        for label, draw in entries:
            lines = wrapped(label, WIDTH - 2 * EDGE - _SAMPLE, 2)
            room = _SAMPLE + max(map(width, lines))
            if x > EDGE and (x + room > WIDTH - EDGE or len(lines) > 1):
                x, self.top, rows = EDGE, self.top + LINE * rows, 0
            rows = max(rows, len(lines))
            draw(x + _SAMPLE / 2 - 2, self.top + LINE / 2)
            self.write(x + _SAMPLE, self.top + LINE * len(lines) / 2, lines, "left")
            x += room + 2 * GAP if len(lines) == 1 else WIDTH
        self.top += LINE * rows + GAP * bool(rows)

    def ticks_beside(self, scale: AxisScale, left: float) -> None:
        for value, label in scale.ticks:
            self.write(left - GAP, scale(value), [label], "right")

    def ticks_below(self, scale: AxisScale) -> None:
        taken = -math.inf
        for value, label in scale.ticks:
            x = _kept_in(scale(value), width(label))
            if x - width(label) / 2 > taken:
                self.write(x, self.top + GAP / 2 + LINE / 2, [label])
                taken = x + width(label) / 2 + GAP
        self.top += LINE + GAP


def _kept_in(middle: float, length: float) -> float:
    return min(max(middle, length / 2 + 1), WIDTH - length / 2 - 1)
