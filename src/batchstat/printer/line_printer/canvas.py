"""A grid of characters with its axes, on which plots and contours are drawn.

Only the four IEEE operations place a point, so no bytes can move.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np
from msgspec import Struct

from batchstat.numerics.precision.exact import decimal_text, power_of_ten, significant
from batchstat.printer.text import fitting, left, right, width, wrap
from batchstat.report import PageSetup, Series

_ROWS, _COLUMNS = 20, 80


class _CanvasAxis(Struct, frozen=True):
    low: float
    high: float
    size: int  # the last position
    labels: dict[int, str]

    def position(self, value: float) -> int:
        return self.positions([value])[0]

    def positions(self, values: Sequence[float]) -> list[int]:
        span, offsets = self.high - self.low, np.array(values, float) - self.low
        proportions = offsets / span if span > 0 else np.full(len(values), 0.5)
        positions: list[int] = (
            np.floor(proportions * self.size + 0.5).clip(0, self.size).astype(int).tolist()
        )
        return positions

    def value(self, position: int) -> float:
        return self.low + (self.high - self.low) * position / self.size


def round_ticks(
    values: Sequence[float], most: int, multiples: Sequence[Fraction | int] = (1, 2, 5)
) -> list[Fraction]:
    """Evenly spaced round numbers that span the values in at most so many steps."""
    low, high = (Fraction(repr(pick(values, default=0.0))) for pick in (min, max))
    if low == high:
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    unit = power_of_ten(significant((high - low) / most, 1).adjusted())
    steps = (multiple * unit * tens for tens in (1, 10) for multiple in multiples)
    step = next(s for s in steps if math.ceil(high / s) - math.floor(low / s) <= most)
    return [k * step for k in range(math.floor(low / step), math.ceil(high / step) + 1)]


def tick_labels(ticks: Sequence[Fraction]) -> list[str]:
    if Fraction(1, 10**4) <= max(map(abs, ticks)) < 10**9:
        parts = [decimal_text(tick).partition(".") for tick in ticks]
        places = max(len(decimals) for _, _, decimals in parts)
        return [
            f"{units}.{decimals:0<{places}}" if places else units for units, _, decimals in parts
        ]
    parts = [f"{significant(tick, 20):.19E}".partition("E") for tick in ticks]
    texts = [f"{digits.rstrip('0').rstrip('.')}E{int(power):+03d}" for digits, _, power in parts]
    return [text if tick else "0" for text, tick in zip(texts, ticks, strict=True)]


def _number_axis(values: Sequence[float], room: int, most_steps: int) -> _CanvasAxis:
    ticks = round_ticks(values, most_steps)
    step = room // (len(ticks) - 1)
    labels = {step * index: text for index, text in enumerate(tick_labels(ticks))}
    return _CanvasAxis(float(ticks[0]), float(ticks[-1]), step * (len(ticks) - 1), labels)


def _level_axis(levels: Sequence[str], room: int) -> _CanvasAxis:
    size = min(room, 16 * len(levels))
    axis = _CanvasAxis(-0.5, len(levels) - 0.5, size, {})
    for index, level in reversed(list(enumerate(levels))):
        axis.labels[axis.position(index)] = level
    return axis


class Canvas:
    def __init__(self, across: _CanvasAxis, up: _CanvasAxis) -> None:
        self.across, self.up = across, up
        self.rows = [[" "] * (across.size + 1) for _ in range(up.size + 1)]

    def spots(self, series: Series) -> list[tuple[int, int]]:
        across, up = self.across.positions(series.x), self.up.positions(series.y)
        return list(zip(across, up, strict=True))

    def join(self, spots: Sequence[tuple[int, int]]) -> None:
        for (x0, y0), (x1, y1) in pairwise(spots):
            steps = max(abs(x1 - x0), abs(y1 - y0), 1)
            for step in range(steps + 1):
                x = x0 + (2 * (x1 - x0) * step + steps) // (2 * steps)
                self.rows[y0 + (2 * (y1 - y0) * step + steps) // (2 * steps)][x] = "."

    def bar(self, x: int, limits: tuple[float, float]) -> None:
        for y in range(self.up.position(limits[0]), self.up.position(limits[1]) + 1):
            self.rows[y][x] = "|"

    def name(self, x: int, y: int, text: str) -> None:
        """Write beside a point, on whichever side is clear."""
        row, size = self.rows[y], width(text)
        for start in (x + 2, x - 1 - size):
            around = row[max(0, start - 1) : start + size + 1]
            if 0 <= start <= len(row) - size and set(around) <= set(" .-"):
                row[start : start + size] = [text, *[""] * (size - 1)]
                return


def axes_for(
    x: Sequence[float], y: Sequence[float], setup: PageSetup, levels: Sequence[str] = ()
) -> tuple[_CanvasAxis, _CanvasAxis]:
    up = _number_axis(y, _ROWS, 7)
    room = min(_COLUMNS, setup.width - max(map(len, up.labels.values())) - 12)
    return _level_axis(levels, room) if levels else _number_axis(x, room, 8), up


def framed(canvas: Canvas, x_label: str, y_label: str, setup: PageSetup) -> list[str]:
    across, up = canvas.across, canvas.up
    margin = max(map(len, up.labels.values()))
    lines = list(wrap(y_label, setup.width - 1))
    for y in range(up.size, -1, -1):
        edge = " +" if y in up.labels else " |"
        lines.append(right(up.labels.get(y, ""), margin) + edge + "".join(canvas.rows[y]))
    indent = margin + 2
    rule = "".join("+" if x in across.labels else "-" for x in range(across.size + 1))
    lines += [" " * indent + rule, *_label_rows(across, indent, setup.width - 1)]
    for text in wrap(x_label, across.size + 1):
        lines.append(" " * (indent + (across.size + 1 - width(text)) // 2) + text)
    return lines


def _label_rows(axis: _CanvasAxis, indent: int, room: int) -> list[str]:
    """Each label goes under its tick, on the first of three rows that has room for it."""
    rows = ["", "", ""]
    for position, label in sorted(axis.labels.items()):
        text = fitting(label, 24)
        start = max(0, min(indent + position - width(text) // 2, room - width(text)))
        for index, row in enumerate(rows):
            if not row or width(row) < start:
                rows[index] = left(row, start) + text
                break
    return [row for row in rows if row]
