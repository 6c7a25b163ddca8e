"""Plots as SVG. Importing this module needs matplotlib."""

from __future__ import annotations

import io
import math
import re
import warnings
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from batchstat.printer.contours import contour_levels
from batchstat.report import Contours, Picture, Plot, ShadedMap

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "batchstat",
    "text.parse_math": False,  # a $ in a name is not mathematics
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MARKERS = "osD^vP*X"
_MOST_DRAWN_POINTS = 5000
_MOST_LABELS = 40


def chart_svg(picture: Picture) -> str:
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        # The browser draws the text, so a glyph that matplotlib's font lacks does no harm.
        warnings.simplefilter("ignore")
        figure = Figure(figsize=(7.5, 4.2), layout="constrained")
        if isinstance(picture, Plot):
            _draw_plot(picture, figure.subplots())
        elif isinstance(picture, Contours):
            _draw_contours(picture, figure.subplots())
        else:
            _draw_map(picture, figure.subplots())
        text = io.StringIO()
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", dpi=150, metadata=blank)
    svg = text.getvalue()
    # Every chart numbers its groups from 1, and the ids on one page must differ.
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])


def _draw_plot(plot: Plot, axes: Any) -> None:
    if plot.zero_line:
        axes.axhline(0, color="0.6", linewidth=0.8)
    lines = []
    for index, series in enumerate(plot.series):
        crowded = len(series.x) > _MOST_DRAWN_POINTS
        (line,) = axes.plot(
            series.x,
            series.y,
            linestyle="none" if series.style == "points" else "-",
            marker="" if series.style == "curve" else _MARKERS[index % len(_MARKERS)],
            markersize=1.5 if crowded else 5,
            rasterized=crowded,
        )
        lines.append(line)
        if series.limits:
            axes.vlines(series.x, *zip(*series.limits, strict=True), color=line.get_color())
        for x, y, name in zip(series.x, series.y, series.names, strict=False):
            axes.annotate(name, (x, y), xytext=(-6, 3), textcoords="offset points", ha="right")
    if 1 < len(lines) <= _MOST_LABELS // 2:
        labels = [series.label for series in plot.series]
        axes.figure.legend(lines, labels, loc="outside right upper", frameon=False)
    if plot.x_levels:
        _label_levels(axes, list(plot.x_levels))
        axes.set_xlim(-0.5, len(plot.x_levels) - 0.5)
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)


def _draw_contours(contours: Contours, axes: Any) -> None:
    grid = contours.x, contours.y, contours.values
    # Levels that differ only beyond a double's digits are one.
    levels = sorted(set(map(float, contour_levels(contours))))
    if len(levels) > 1:
        axes.contourf(*grid, levels=levels, cmap="viridis", alpha=0.45)
        axes.clabel(axes.contour(*grid, levels=levels, colors="0.2", linewidths=0.7), fontsize=8)
    for series, marker in zip(contours.marks, "o*", strict=False):
        style = {"markersize": 5 if marker == "o" else 12, "color": "black", "clip_on": False}
        crowded = len(series.x) > _MOST_DRAWN_POINTS
        axes.plot(series.x, series.y, marker, label=series.label, rasterized=crowded, **style)
    axes.figure.legend(loc="outside right upper", frameon=False)
    axes.set(xlabel=contours.x_label, ylabel=contours.y_label)


def _draw_map(shaded: ShadedMap, axes: Any) -> None:
    values = [[math.nan if value is None else value for value in row] for row in shaded.values]
    axes.figure.colorbar(axes.imshow(values, aspect="auto", interpolation="nearest"))
    _label_levels(axes, list(shaded.columns))
    step = 1 + len(shaded.rows) // _MOST_LABELS
    axes.set_yticks(range(0, len(shaded.rows), step), shaded.rows[::step])
    axes.set(xlabel=shaded.column_label, ylabel=shaded.row_label)


def _label_levels(axes: Any, levels: list[str]) -> None:
    step = 1 + len(levels) // _MOST_LABELS
    upright = sum(len(level) + 2 for level in levels[::step]) > 80
    axes.set_xticks(range(0, len(levels), step), levels[::step], rotation=90 * upright)
