"""Plots made of characters. Only the four IEEE operations place a point, so no bytes can move."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from string import ascii_letters

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.numerics.exact import decimal_text, power_of_ten, significant
from batchstat.printer.pages import Passage
from batchstat.printer.text import fitting, left, right, width, wrap
from batchstat.report import Contours, PageSetup, Picture, Plot, Series, ShadedMap

_ROWS, _COLUMNS = 20, 80
_SHADES = ".:+#@"
_BAND_STEPS = (1, Fraction(3, 2), 2, Fraction(5, 2), 3, 4, 5, 6, 8)
_CROWDED = "#"


class _Axis(Struct, frozen=True):
    low: float
    high: float
    size: int  # the last position
    labels: dict[int, str]

    def position(self, value: float) -> int:
        return self.positions([value])[0]

    def positions(self, values: Sequence[float]) -> list[int]:
        span, offsets = self.high - self.low, np.array(values, float) - self.low
        proportions = offsets / span if span > 0 else np.full(len(values), 0.5)
        found: list[int] = (
            np.floor(proportions * self.size + 0.5).clip(0, self.size).astype(int).tolist()
        )
        return found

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


def _number_axis(values: Sequence[float], room: int, most_steps: int) -> _Axis:
    ticks = round_ticks(values, most_steps)
    step = room // (len(ticks) - 1)
    labels = {step * index: text for index, text in enumerate(tick_labels(ticks))}
    return _Axis(float(ticks[0]), float(ticks[-1]), step * (len(ticks) - 1), labels)


def _level_axis(levels: Sequence[str], room: int) -> _Axis:
    size = min(room, 16 * len(levels))
    axis = _Axis(-0.5, len(levels) - 0.5, size, {})
    for index, level in reversed(list(enumerate(levels))):
        axis.labels[axis.position(index)] = level
    return axis


class Canvas:
    def __init__(self, across: _Axis, up: _Axis) -> None:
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


def plot_passage(plot: Plot, setup: PageSetup) -> Passage:
    plot = replace(plot, series=[own for own in plot.series if own.style not in ("guide", "band")])
    heights = [y for series in plot.series for y in series.y] + [0.0] * plot.zero_line
    heights += [y for series in plot.series for limits in series.limits for y in limits]
    widths = [x for series in plot.series for x in series.x]
    canvas = Canvas(*axes_for(widths, heights, setup, plot.x_levels))
    key = _draw(plot, canvas)
    lines = framed(canvas, plot.x_label, plot.y_label, setup)
    return Passage(plot.title, (), lines, [*key, *plot.notes], unbroken=True)


def axes_for(
    x: Sequence[float], y: Sequence[float], setup: PageSetup, levels: Sequence[str] = ()
) -> tuple[_Axis, _Axis]:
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


def _draw(plot: Plot, canvas: Canvas) -> list[str]:
    """Draw every series, and give the key to the symbols."""
    if plot.zero_line:
        canvas.rows[canvas.up.position(0.0)] = ["-"] * (canvas.across.size + 1)
    marked = sum(series.style != "curve" for series in plot.series)
    symbols = iter("*" if marked == 1 else ascii_letters)
    key = []
    points: dict[tuple[int, int], Counter[str]] = {}
    for series in plot.series:
        spots = canvas.spots(series)
        symbol = "." if series.style == "curve" else next(symbols, "?")
        if series.label and len(plot.series) > 1:
            key.append(f"{symbol} IS {series.label}")
        if series.style in ("joined", "curve"):
            canvas.join(spots)
        for (x, _), limits in zip(spots, series.limits, strict=False):
            canvas.bar(x, limits)
        for spot, count in Counter(spots if series.style != "curve" else ()).items():
            points.setdefault(spot, Counter())[symbol] += count
    for (x, y), found in points.items():
        count = found.total()
        many = str(count) if marked == 1 and count < 10 else _CROWDED
        canvas.rows[y][x] = next(iter(found)) if count == 1 else many
    for series in (own for own in plot.series if own.names):
        for (x, y), name in zip(canvas.spots(series), series.names, strict=False):
            if name:
                canvas.name(x, y, name)
    most = max((found.total() for found in points.values()), default=0)
    if most > 1 and marked == 1:
        key.append(
            "A DIGIT COUNTS POINTS THAT FALL TOGETHER" + f", {_CROWDED} IS 10 OR MORE" * (most > 9)
        )
    elif most > 1:
        key.append(f"{_CROWDED} IS POINTS THAT FALL TOGETHER")
    return ["; ".join(key) + "."] if key else []


def _label_rows(axis: _Axis, indent: int, room: int) -> list[str]:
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


def map_passages(shaded: ShadedMap, setup: PageSetup) -> Iterator[Passage]:
    values = [value for row in shaded.values for value in row if value is not None]
    ticks = round_ticks(values, len(_SHADES), _BAND_STEPS)
    shades = [
        _SHADES[band * (len(_SHADES) - 1) // max(1, len(ticks) - 2)]
        for band in range(len(ticks) - 1)
    ]
    cuts = [float(tick) for tick in ticks[1:-1]]
    bands = zip(shades, pairwise(tick_labels(ticks)), strict=False)
    key = "; ".join(f"{shade * 3} IS {low} TO {high}" for shade, (low, high) in bands)
    gaps = any(value is None for row in shaded.values for value in row)
    notes = [key + "; A BLANK HAS NO VALUE" * gaps + ".", *shaded.notes]

    third = setup.width // 3
    names = [fitting(name, third) for name in [shaded.row_label, *shaded.rows]]
    margin = max(map(width, names))
    cell = min(third, max(6, *map(width, shaded.columns)))
    per_part = (setup.width - 2 - margin) // (cell + 1)
    for start in range(0, len(shaded.columns), per_part):
        some = slice(start, start + per_part)
        labels = [names[0], *(fitting(name, cell) for name in shaded.columns[some])]
        lines = [" " * (margin + 2) + fitting(shaded.column_label, setup.width - margin - 3)]
        lines.append(left(labels[0], margin + 2) + " ".join(left(s, cell) for s in labels[1:]))
        for name, row in zip(names[1:], shaded.values, strict=True):
            tones = (" " if v is None else shades[sum(v >= cut for cut in cuts)] for v in row[some])
            band = " ".join(tone * cell for tone in tones)
            lines += [f"{left(text, margin)} |{band}" for text in (name, "")]
        last = start + per_part >= len(shaded.columns)
        yield Passage(shaded.title, (), lines, notes if last else (), start > 0, unbroken=True)


def picture_passages(picture: Picture, setup: PageSetup) -> list[Passage]:
    if isinstance(picture, Plot):
        return [plot_passage(picture, setup)]
    if isinstance(picture, Contours):
        from batchstat.printer.contours import contour_passage

        return [contour_passage(picture, setup)]
    return list(map_passages(picture, setup))
