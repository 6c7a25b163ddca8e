"""Charts in which colour is the value: heat maps and contours."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps

from batchstat.numerics.arrays import DoubleMatrix, Doubles, Mask
from batchstat.printer.line_printer.contours import contour_levels
from batchstat.printer.web.charts.lettering import LEADING, SIZE, SMALL, fits, width, wrapped
from batchstat.printer.web.charts.plots import scatter
from batchstat.printer.web.charts.sheet import EDGE, GAP, GREY, INK, LINE, WIDTH, AxisScale, Sheet
from batchstat.report import Contours, ShadedMap

_RIGHT = WIDTH - 2 * EDGE
_FEW_ROWS = 5
_MOST_WRITTEN, _MOST_VECTOR_CELLS = 600, 300
_NAMES_ROOM, _TALLEST = 110.0, 720.0
_TINY = 8.5


def draw_contours(contours: Contours, sheet: Sheet) -> None:
    marks = list(zip(contours.marks, "o*", strict=False))
    sheet.key([(series.label, partial(_mark, marker, sheet)) for series, marker in marks])
    sheet.caption(contours.y_label)
    top = sheet.top + GAP
    sheet.top = bottom = top + 220
    up = AxisScale.of(np.array(contours.y), 7, 0.02).between(bottom, top)
    left = EDGE + up.widest + GAP
    across = AxisScale.across(np.array(contours.x), left, _RIGHT, 0.02)
    sheet.ticks_beside(up, left)
    sheet.ticks_below(across)
    ticks = [(across(x), bottom, across(x), bottom + 3) for x, _ in across.ticks]
    ticks += [(left - 3, up(y), left, up(y)) for y, _ in up.ticks]
    sheet.rules([(left, top, left, bottom), (left, bottom, _RIGHT, bottom), *ticks], GREY)
    sheet.caption(contours.x_label, (left + _RIGHT) / 2)
    # Levels that differ only beyond a double's digits are one.
    levels = np.unique([float(level) for level in contour_levels(contours)])
    if len(levels) > 1:
        colours = colormaps["YlGnBu"](np.linspace(0.03, 0.7, len(levels) - 1))
        grid = across(contours.x), up(contours.y), contours.values
        sheet.axes.contourf(*grid, levels=levels, colors=colours)
        sheet.axes.contour(*grid, levels=levels, colors=GREY, linewidths=0.5, linestyles="-")
        _colour_bar(levels, colours, sheet)
    for series, marker in marks:
        if marker == "o":
            scatter(across(series.x), up(series.y), INK, marker, sheet)
        else:
            _mark(marker, sheet, across(series.x), up(series.y))


def _mark(marker: str, sheet: Sheet, x: Any, y: Any) -> None:
    size, colour = (5, INK) if marker == "o" else (14, "#d55e00")
    sheet.axes.plot(x, y, marker, markersize=size, color=colour, markeredgewidth=0, zorder=4)


def _colour_bar(edges: Doubles, colours: DoubleMatrix, sheet: Sheet) -> None:
    scale, top = AxisScale.across(edges, 40, WIDTH - 40, 0), sheet.top + GAP
    sheet.top = top + 9
    sheet.axes.pcolormesh(
        scale(edges), [top, sheet.top], colours[None], edgecolors="face", linewidth=0.3
    )
    sheet.rules([(scale(x), top, scale(x), sheet.top + 3) for x, _ in scale.ticks], GREY)
    sheet.ticks_below(scale)


def draw_map(shaded: ShadedMap, sheet: Sheet) -> None:
    values = np.array(shaded.values, float)
    sparse = np.zeros(values.shape, bool)
    if shaded.counts:
        sparse = (np.array(shaded.counts) < _FEW_ROWS) & ~np.isnan(values)
    if sparse.any():
        label = f"Fewer than {_FEW_ROWS} rows"
        sheet.key([(label, lambda x, y: _corners([x - 4], [y - 4], 9, sheet))])

    names = [wrapped(name, _NAMES_ROOM, 2) for name in shaded.rows]
    left = EDGE + max(width(line) for lines in names for line in lines) + GAP
    across = (_RIGHT - left) / len(shaded.columns)
    texts, size = _cell_texts(shaded, values, sparse, across - 3)
    written = size * LEADING * max(map(len, texts.values()), default=0) + 4
    named = LINE * max(map(len, names))
    down = min(max(across, named if len(names) <= 30 else 4), 28, 420 / len(names))
    if texts:
        down = max(down, written, min(named, _TALLEST / len(names)))

    sheet.caption(shaded.row_label)
    top = sheet.top + GAP / 2
    x, y = (
        left + across * np.arange(len(shaded.columns) + 1),
        top + down * np.arange(len(names) + 1),
    )
    edges, palette, colours = _colours(shaded, values)
    crowded = values.size > _MOST_VECTOR_CELLS
    gaps = {"edgecolors": "white", "linewidth": 0.6} if min(across, down) > 8 else {}
    sheet.axes.pcolormesh(x, y, colours, rasterized=crowded, **gaps)
    for (row, column), lines in texts.items():
        is_dark = colours[row, column, :3] @ (0.3, 0.59, 0.11) < 0.5
        place = x[column] + across / 2, y[row] + down / 2
        sheet.write(*place, lines, size=size, colour="white" if is_dark else INK)
    if sparse.any():
        rows, columns = sparse.nonzero()
        _corners(x[columns], y[rows], min(8, 0.6 * across, 0.6 * down), sheet)
    for row in range(0, len(names), math.ceil(named / down - 1e-9)):
        sheet.write(left - GAP, y[row] + down / 2, names[row], "right")
    sheet.top = y[-1] + max(0, named - down) / 2
    _name_columns(shaded.columns, x[:-1] + across / 2, across, sheet)
    sheet.caption(shaded.column_label, (left + _RIGHT) / 2)
    if not shaded.texts:
        _colour_bar(edges, palette, sheet)


def _colours(shaded: ShadedMap, values: DoubleMatrix) -> tuple[Doubles, DoubleMatrix, Doubles]:
    """The edges and the colours of the colour bar, and the colour of each cell."""
    known = values[~np.isnan(values)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
    if shaded.shading == "signed":
        low, high = -max(-low, high), max(-low, high)
    if low == high:
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    if shaded.shading == "classes":
        table = colormaps["Set3"]
        colours = 0.35 + 0.65 * table(np.nan_to_num(values).astype(int) % table.N)
    elif shaded.texts:  # pale, since the colour only backs them up
        table = colormaps["Blues"]
        colours = table(0.07 + 0.4 * (values - low) / (high - low))
    else:
        table = colormaps["RdBu" if shaded.shading == "signed" else "YlGnBu"]
        colours = table(0.05 + 0.9 * (values - low) / (high - low))
    colours[np.isnan(values)] = 1.0
    return np.linspace(low, high, 33), table(np.linspace(0.05, 0.95, 32)), colours


def _cell_texts(
    shaded: ShadedMap, values: DoubleMatrix, sparse: Mask, room: float
) -> tuple[dict[tuple[int, int], list[str]], float]:
    """The lines of each cell, and their size. If figures have no room, colour must do."""
    cells = [(row, column) for row, column in np.argwhere(~np.isnan(values)).tolist()]
    if not 0 < len(cells) <= _MOST_WRITTEN or len(values) * _TINY * LEADING > _TALLEST:
        return {}, SIZE
    if shaded.texts:
        words = {cell: shaded.texts[cell[0]][cell[1]] for cell in cells}
        distinct = set(words.values())
        sizes = (s for s in (SIZE, SMALL) if all(fits(word, room, 2, s) for word in distinct))
        size = next(sizes, _TINY)
        return {cell: wrapped(word, room, 3, size) for cell, word in words.items()}, size
    for digits in (3, 2):
        spelling = _spelling(values, digits)
        cell_lines = {cell: [format(values[cell], spelling)] for cell in cells}
        for size in (SIZE, SMALL, _TINY):
            if all(width(lines[0], size) <= room for lines in cell_lines.values()):
                for row, column in np.argwhere(sparse).tolist():
                    if width(count := f"n={shaded.counts[row][column]}", size) <= room:
                        cell_lines[row, column].append(count)
                return cell_lines, size
    return {}, SIZE


def _spelling(values: Doubles, digits: int) -> str:
    """One format for all the values, which shows so many digits of their range."""
    greatest = float(np.nanmax(np.abs(values)))
    spread = float(np.nanmax(values) - np.nanmin(values)) or greatest or 1.0
    last = math.floor(math.log10(spread / 2)) - digits + 1
    if 1e-3 <= greatest < 1e7 or not greatest:
        return f"z.{max(0, -last)}f"
    return f"z.{max(0, math.floor(math.log10(greatest)) - last)}E"


def _corners(x: Sequence[float] | Doubles, y: Any, size: float, sheet: Sheet) -> None:
    """A small triangle below and right of each place."""
    shape = [(0, 0), (1, 0), (0, -1), (0, 0)]
    style = {"color": "#d55e00", "markeredgecolor": "white", "markeredgewidth": 0.5}
    crowded = len(x) > _MOST_VECTOR_CELLS
    sheet.axes.plot(x, y, ls="", marker=shape, markersize=2 * size, rasterized=crowded, **style)


def _name_columns(names: Sequence[str], x: Doubles, pitch: float, sheet: Sheet) -> None:
    """Write the columns' names: side by side if they fit or are numbers, or else on end."""
    top, longest = sheet.top + GAP / 2, max(map(width, names))
    if all(fits(name, pitch - 3, 2) for name in names):
        blocks = [wrapped(name, pitch - 3, 2) for name in names]
        for place, lines in zip(x, blocks, strict=True):
            sheet.write(place, top + LINE * len(lines) / 2, lines)
        sheet.top = top + LINE * max(map(len, blocks))
    elif all(map(str.isdigit, names)) and longest < pitch + 4 * EDGE:
        for column in range(0, len(names), math.ceil((longest + GAP) / pitch)):
            sheet.write(x[column], top + LINE / 2, [names[column]])
        sheet.top = top + LINE
    else:
        step = math.ceil(LINE / pitch)
        style = {"rotation": 90, "rotation_mode": "anchor", "ha": "right", "color": INK}
        for column in range(0, len(names), step):
            lines = wrapped(names[column], _NAMES_ROOM, 1 + (pitch >= 2 * LINE))
            for index, line in enumerate(lines):
                place = x[column] + LINE * (index - (len(lines) - 1) / 2) + 0.35 * SIZE
                sheet.axes.text(place, top, line, size=SIZE, **style)
        sheet.top = top + min(longest, _NAMES_ROOM)
    sheet.top += GAP / 2
