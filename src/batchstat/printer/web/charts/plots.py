"""Charts of points, lines and bars. Levels that cannot be named along the bottom run down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.numerics.arrays import Doubles
from batchstat.printer.web.charts.lettering import LEADING, SMALL, fits, shortened, width, wrapped
from batchstat.printer.web.charts.sheet import EDGE, FAINT, GAP, GREY, LINE, WIDTH, AxisScale, Sheet
from batchstat.report import Plot, Series

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers differ too, for print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1d2329")
_MARKERS = "osD^vP"
_HEIGHT, _RIGHT = 185.0, WIDTH - 2 * EDGE
_NAMES_ROOM = 140.0
_MOST_KEYED, _MOST_NAMED, _MOST_VECTOR_POINTS = 12, 40, 600


class _SeriesStyle(Struct, frozen=True):
    colour: str
    marker: str = ""
    line: str = "none"
    opacity: float = 1.0


class _PlotArea(Struct, frozen=True):
    x: AxisScale
    y: AxisScale
    turned: bool = False  # x runs down, and y across

    def places(self, x: Any, y: Any) -> tuple[Any, Any]:
        return (self.y(y), self.x(x)) if self.turned else (self.x(x), self.y(y))


def draw_plot(plot: Plot, sheet: Sheet) -> None:
    looks = _looks(plot)
    if not plot.panels:
        _key(plot, looks, sheet)
    heights = _joined(
        [plot.y_span, [0.0] * plot.zero_line]
        + [values for series in plot.series for values in (series.y, series.limits)]
    )
    bare = _with_bare_levels(plot)
    if not (frame := _upright(bare, heights, sheet)):
        # Where only some levels can be named, each must say whose it is.
        has_room = len(plot.x_levels) + len(plot.series) <= _MOST_NAMED
        plot = _with_headings(bare) if has_room else plot
        frame = _turned(plot, heights, sheet)
    if plot.zero_line:
        (x0, x1), (y0, y1) = frame.places([frame.x.low, frame.x.high], [0, 0])
        sheet.rules([(x0, y0, x1, y1)], GREY)
    marked = sum(len(drawn.x) for drawn in plot.series if drawn.style == "joined" or drawn.limits)
    for series, look in zip(plot.series, looks, strict=False):
        _draw(series, look, frame, sheet, marked > _MOST_VECTOR_POINTS)
    if any(any(series.names) for series in plot.series):
        _name_points(plot, frame, sheet)


def _joined(parts: Sequence[Any]) -> Doubles:
    return np.concatenate([np.empty(0), *(np.asarray(part, float).ravel() for part in parts)])


def _looks(plot: Plot) -> list[_SeriesStyle]:
    colours, markers, opacities = cycle(_COLOURS), cycle(_MARKERS), cycle((0.3, 0.12))
    looks = []
    for series in plot.series:
        line = "-" if series.style == "joined" else "none"
        if plot.panels:
            looks.append(_SeriesStyle(_COLOURS[0], "o", line))
        elif series.style == "band":
            looks.append(_SeriesStyle(_COLOURS[1], opacity=next(opacities)))
        elif series.style == "guide":
            looks.append(_SeriesStyle(GREY, line="--"))
        elif series.style == "curve":
            looks.append(_SeriesStyle(next(colours), line="-"))
        elif len(plot.series) > _MOST_KEYED:
            looks.append(_SeriesStyle(_COLOURS[0], ".", line, 0.5))
        else:
            looks.append(_SeriesStyle(next(colours), next(markers), line))
    return looks


def _key(plot: Plot, looks: Sequence[_SeriesStyle], sheet: Sheet) -> None:
    def sample(series: Series, look: _SeriesStyle, x: float, y: float) -> None:
        if series.style in ("band", "bars"):
            style = {"color": look.colour, "alpha": look.opacity, "linewidth": 0}
            sheet.axes.fill_between([x - 8, x + 8], y - 4, y + 4, **style)
        else:
            _trace([x - 8, x, x + 8], [y] * 3, look, sheet, markevery=[1])

    pairs = [
        (series, look) for series, look in zip(plot.series, looks, strict=True) if series.label
    ]
    if len(pairs) > _MOST_KEYED:
        sheet.caption(f"{len(pairs)} lines, from {pairs[0][0].label} to {pairs[-1][0].label}")
    elif len(plot.series) > 1:
        sheet.key([(series.label, partial(sample, series, look)) for series, look in pairs])


def _panels(plot: Plot) -> list[Series]:
    return [series for series in plot.series if plot.panels and len(series.x)]


def _with_bare_levels(plot: Plot) -> Plot:
    labels = [f"{panel.label}=" for panel in _panels(plot)]
    levels = [
        level.removeprefix(max(filter(level.startswith, labels), key=len, default=""))
        for level in plot.x_levels
    ]
    return replace(plot, x_levels=levels)


def _upright(plot: Plot, heights: Doubles, sheet: Sheet) -> _PlotArea | None:
    """The frame with x along the bottom, or None if the levels had better run down."""
    up, levels, panels = AxisScale.of(heights, 7), plot.x_levels, _panels(plot)
    left = EDGE + up.widest + GAP
    pitch = (_RIGHT - left) / max(1, len(levels))
    if not all(fits(level, pitch - GAP / 2, 2) for level in levels) or not all(
        fits(panel.label, pitch * len(panel.x) - GAP, 2) for panel in panels
    ):
        return None
    sheet.caption(plot.y_label)
    top = sheet.top + GAP
    sheet.top = bottom = top + _HEIGHT
    up = up.between(bottom, top)
    sheet.ticks_beside(up, left)
    sheet.rules([(left, up(value), _RIGHT, up(value)) for value, _ in up.ticks], FAINT)
    if levels:
        across = AxisScale(-0.5, len(levels) - 0.5, [], left, _RIGHT)
        _names_below([(across(at), text, pitch - GAP / 2) for at, text in enumerate(levels)], sheet)
    else:
        across = AxisScale.across(_joined([series.x for series in plot.series]), left, _RIGHT)
        sheet.ticks_below(across)
    ticks = [(across(value), bottom, across(value), bottom + 3) for value, _ in across.ticks]
    walls = [
        (across(panel.x[0] - 0.5), top, across(panel.x[0] - 0.5), bottom) for panel in panels[1:]
    ]
    sheet.rules([(left, bottom, _RIGHT, bottom), *ticks, *walls], GREY)
    if panels:
        names = [
            (across(np.mean(panel.x)), panel.label, pitch * len(panel.x) - GAP) for panel in panels
        ]
        _names_below(names, sheet)
    else:
        sheet.caption(plot.x_label, (left + _RIGHT) / 2)
    return _PlotArea(across, up)


def _names_below(names: Sequence[tuple[float, str, float]], sheet: Sheet) -> None:
    """Write names under the frame. Each is given as its x, its text and the width it may take."""
    blocks = [(x, wrapped(text, room, 2)) for x, text, room in names]
    for x, lines in blocks:
        sheet.write(x, sheet.top + GAP / 2 + LINE * len(lines) / 2, lines)
    sheet.top += GAP + LINE * max(len(lines) for _, lines in blocks)


def _with_headings(plot: Plot) -> Plot:
    """With an empty level before each panel, where its label will stand."""
    levels, series = list[str](), []
    for panel in _panels(plot):
        first, last = int(panel.x[0]), int(panel.x[-1])
        series.append(replace(panel, x=[x - first + len(levels) + 1 for x in panel.x]))
        levels += ["", *plot.x_levels[first : last + 1]]
    return replace(plot, series=series, x_levels=levels, x_label="") if series else plot


def _turned(plot: Plot, heights: Doubles, sheet: Sheet) -> _PlotArea:
    count = len(plot.x_levels)
    step = math.ceil(count / _MOST_NAMED)
    names = [wrapped(level, _NAMES_ROOM, 2 + (count <= 16)) for level in plot.x_levels[::step]]
    left = EDGE + max(width(line) for lines in names for line in lines) + GAP
    sheet.caption(plot.x_label + f" (one in {step} is named)" * (step > 1))
    top, named = sheet.top, (LINE * max(map(len, names)) + 3) * len(names)
    sheet.top = bottom = top + max(min(22 * count, _HEIGHT), named)
    down = AxisScale(-step / 2, step * (len(names) - 0.5) + (step - 1) / 2, [], top, bottom)
    across, stretches = AxisScale.across(heights, left, _RIGHT), [(top, bottom)]
    headings = {int(panel.x[0]) - 1: panel.label for panel in _panels(plot)}
    for index, lines in enumerate(names):
        sheet.write(left - GAP, down(index * step), lines, "right")
    if headings and step == 1:
        for at, label in headings.items():
            sheet.write(EDGE, down(at), [shortened(label, _RIGHT - EDGE)], "left", colour=GREY)
        stretches = [(down(panel.x[0] - 0.5), down(panel.x[-1] + 0.5)) for panel in _panels(plot)]
    for start, end in stretches:
        sheet.rules([(across(y), start, across(y), end) for y, _ in across.ticks], FAINT)
        sheet.rules([(left, end, _RIGHT, end)], GREY)
    sheet.ticks_below(across)
    sheet.caption(plot.y_label, (left + _RIGHT) / 2)
    return _PlotArea(down, across, turned=True)


def _draw(
    series: Series, look: _SeriesStyle, frame: _PlotArea, sheet: Sheet, crowded: bool
) -> None:
    x, limits = np.asarray(series.x, float), np.asarray(series.limits, float).reshape(-1, 2)
    if series.style == "band":
        outline = frame.places(np.r_[x, x[::-1]], np.r_[limits[:, 0], limits[::-1, 1]])
        sheet.axes.fill(*outline, color=look.colour, alpha=look.opacity, linewidth=0)
        return
    if len(limits):
        ends = frame.places(x.repeat(3), np.c_[limits, np.full(len(x), np.nan)].ravel())
        pitch = abs(frame.x(1) - frame.x(0))
        thickness = min(0.7 * pitch, 28) if series.style == "bars" else 1.2
        style = {"linewidth": thickness, "solid_capstyle": "butt", "rasterized": crowded}
        sheet.axes.plot(*ends, color=look.colour, **style)
    if series.style == "points":
        scatter(*frame.places(x, series.y), look.colour, look.marker, sheet)
    elif series.style != "bars":
        _trace(*frame.places(x, series.y), look, sheet, rasterized=crowded)


def _trace(x: Any, y: Any, look: _SeriesStyle, sheet: Sheet, **more: object) -> None:
    style = {"linestyle": look.line, "marker": look.marker, "markersize": 5, "linewidth": 1.4}
    sheet.axes.plot(x, y, color=look.colour, alpha=look.opacity, markeredgewidth=0, **style, **more)


def scatter(x: Doubles, y: Doubles, colour: str, marker: str, sheet: Sheet) -> None:
    """Of many points, those that others would hide are left out, and the rest are one image."""
    size, crowded = 5.0 if len(x) <= 150 else 3.5, len(x) > _MOST_VECTOR_POINTS
    if crowded:
        _, kept = np.unique(np.round(2 * x) * 2**20 + np.round(2 * y), return_index=True)
        x, y, size = x[kept], y[kept], 2.0
    style = {"markersize": size, "markeredgewidth": 0, "rasterized": crowded, "zorder": 3}
    sheet.axes.plot(x, y, marker, color=colour, **style)


def _name_points(plot: Plot, frame: _PlotArea, sheet: Sheet) -> None:
    """Each name takes the nearest place that is clear of points and names, the highest first."""
    places = [frame.places(series.x, series.y) for series in plot.series]
    x, y = (_joined([pair[axis] for pair in places]) for axis in (0, 1))
    taken = np.c_[x - 3, y - 3, x + 3, y + 3]
    named = [
        (float(down), float(across), name)
        for series, coordinates in zip(plot.series, places, strict=True)
        for across, down, name in zip(*coordinates, series.names, strict=False)
        if name
    ]
    half = SMALL * LEADING / 2 + 0.5
    moves = [(out, up * half) for out in (6, 18, 36, 60, 90) for up in range(-12, 13)]
    moves.sort(key=lambda move: math.hypot(move[0], 1.5 * move[1]))
    for down, across, name in sorted(named):
        text = shortened(name, _NAMES_ROOM, SMALL)
        length = width(text, SMALL)
        for side, out, up in ((side, *move) for move in moves for side in (-1, 1)):
            near, middle = across + side * out, down + up
            x0, x1 = sorted((near, near + side * length))
            box = x0 - 1, middle - half, x1 + 1, middle + half
            is_inside = frame.x.start < x0 and x1 < WIDTH - EDGE
            is_inside = is_inside and frame.y.end - half < box[1] and box[3] < frame.y.start
            meets = (taken[:, :2] < box[2:]).all(axis=1) & (taken[:, 2:] > box[:2]).all(axis=1)
            if is_inside and not meets.any():
                sheet.write(near, middle, [text], "left" if side > 0 else "right", SMALL)
                if math.hypot(out, up) > 7:
                    sheet.rules([(across, down, near - side, middle)], GREY)
                taken = np.vstack([taken, box])
                break
