"""Pictures of a response surface: contours for each pair of factors, or the curve of one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from batchstat.numerics.columns.decimals import once_each
from batchstat.numerics.precision.figures import figure
from batchstat.report import Contours, Plot, Series, verbatim
from batchstat.reporting.charts.plots import even_steps, plotted
from batchstat.stats.surfaces.quadratic import Surface

_STEPS = 40


def _settings(wholes: Sequence[int], unit: Fraction) -> list[float]:
    return once_each(lambda whole: plotted(whole * unit), wholes)


def surface_plots(surface: Surface) -> Iterator[Plot | Contours]:
    layout, name = surface.layout, verbatim(surface.fit.name)
    scales, point = layout.scales, surface.stationary_point if surface.is_inside else None
    held = point or [Fraction(0)] * len(scales)
    (height,) = surface.fit.estimate(layout.values_at([held])).fractions()
    slopes = [
        plotted(slope + 2 * sum(entry * x for entry, x in zip(row, held, strict=True)))
        for slope, row in zip(surface.slopes, surface.matrix, strict=True)
    ]
    matrix = [list(map(plotted, row)) for row in surface.matrix]
    ticks = [even_steps(scale.least, scale.greatest, _STEPS) for scale in scales]
    # Each factor's coded distance from the point held, and what that alone adds to the height.
    moves = [
        [plotted(scale.coded(tick) - x) for tick in of_factor]
        for scale, of_factor, x in zip(scales, ticks, held, strict=True)
    ]
    rises = [[u * (slopes[i] + u * matrix[i][i]) for u in steps] for i, steps in enumerate(moves)]
    base, axes = plotted(height), [list(map(plotted, of_factor)) for of_factor in ticks]
    if len(scales) == 1:
        curve = Series("", axes[0], [base + rise for rise in rises[0]], "curve")
        label = verbatim(scales[0].name)
        yield Plot(f"Fitted {name} against {label}", label, name, [curve])
    settings = list(map(_settings, zip(*layout.runs, strict=True), layout.units))
    for i, j in combinations(range(len(scales)), 2):
        values = [
            [
                base + across + up + 2 * matrix[i][j] * u * v
                for u, across in zip(moves[i], rises[i], strict=True)
            ]
            for v, up in zip(moves[j], rises[j], strict=True)
        ]
        runs = sorted(set(zip(settings[i], settings[j], strict=True)))
        marks = [Series("A run", [x for x, _ in runs], [y for _, y in runs])]
        if point:
            x, y = ([plotted(scales[k].natural(point[k]))] for k in (i, j))
            marks.append(Series("The stationary point", x, y))
        others = [
            f"{verbatim(scale.name)} = {figure(scale.natural(held[k]), 5)}"
            for k, scale in enumerate(scales)
            if k not in (i, j)
        ]
        where = "the stationary point" if point else "the centre"
        notes = [f"The other factors are held at {where}: {', '.join(others)}."] if others else []
        across, up = verbatim(scales[i].name), verbatim(scales[j].name)
        title = f"Contours of {name} over {across} and {up}"
        yield Contours(title, across, up, axes[i], axes[j], values, marks, notes)
