"""Plots and shaded maps made of characters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from string import ascii_letters

from msgspec.structs import replace

from batchstat.printer.line_printer.canvas import Canvas, axes_for, framed, round_ticks, tick_labels
from batchstat.printer.line_printer.contours import contour_passage
from batchstat.printer.line_printer.pages import Passage
from batchstat.printer.text import fitting, left, width
from batchstat.report import Contours, PageSetup, Picture, Plot, ShadedMap

_SHADES = ".:+#@"
_BAND_STEPS = (1, Fraction(3, 2), 2, Fraction(5, 2), 3, 4, 5, 6, 8)
_CROWDED = "#"


def plot_passage(plot: Plot, setup: PageSetup) -> Passage:
    plot = replace(plot, series=[s for s in plot.series if s.style not in ("guide", "band")])
    heights = [y for series in plot.series for y in series.y] + [0.0] * plot.zero_line
    heights += [y for series in plot.series for limits in series.limits for y in limits]
    widths = [x for series in plot.series for x in series.x]
    canvas = Canvas(*axes_for(widths, heights, setup, plot.x_levels))
    key = _draw(plot, canvas)
    lines = framed(canvas, plot.x_label, plot.y_label, setup)
    return Passage(plot.title, (), lines, [*key, *plot.notes], unbroken=True)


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
    for (x, y), at_spot in points.items():
        count = at_spot.total()
        many = str(count) if marked == 1 and count < 10 else _CROWDED
        canvas.rows[y][x] = next(iter(at_spot)) if count == 1 else many
    for series in plot.series:
        for (x, y), name in zip(canvas.spots(series), series.names, strict=False):
            if name:
                canvas.name(x, y, name)
    most = max((at_spot.total() for at_spot in points.values()), default=0)
    if most > 1 and marked == 1:
        key.append(
            "A DIGIT COUNTS POINTS THAT FALL TOGETHER" + f", {_CROWDED} IS 10 OR MORE" * (most > 9)
        )
    elif most > 1:
        key.append(f"{_CROWDED} IS POINTS THAT FALL TOGETHER")
    return ["; ".join(key) + "."] if key else []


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
        part = slice(start, start + per_part)
        labels = [names[0], *(fitting(name, cell) for name in shaded.columns[part])]
        lines = [" " * (margin + 2) + fitting(shaded.column_label, setup.width - margin - 3)]
        lines.append(left(labels[0], margin + 2) + " ".join(left(s, cell) for s in labels[1:]))
        for name, row in zip(names[1:], shaded.values, strict=True):
            tones = (" " if v is None else shades[sum(v >= cut for cut in cuts)] for v in row[part])
            band = " ".join(tone * cell for tone in tones)
            lines += [f"{left(text, margin)} |{band}" for text in (name, "")]
        last = start + per_part >= len(shaded.columns)
        yield Passage(shaded.title, (), lines, notes if last else (), start > 0, unbroken=True)


def picture_passages(picture: Picture, setup: PageSetup) -> list[Passage]:
    if isinstance(picture, Plot):
        return [plot_passage(picture, setup)]
    if isinstance(picture, Contours):
        return [contour_passage(picture, setup)]
    return list(map_passages(picture, setup))
