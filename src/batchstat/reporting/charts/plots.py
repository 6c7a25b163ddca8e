"""Plots, and parts of plots, that are alike in every program."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from batchstat.numerics.columns.lazy import LazyColumn
from batchstat.numerics.distributions.f_and_t import normal_scores
from batchstat.report import Plot, Series, verbatim
from batchstat.stats.models.residuals import FittedValues

PARALLEL_LINES = "Lines that are parallel show no interaction."
_PLOTTABLE = Fraction(10**300)


def residual_plots(values: FittedValues, response: str) -> list[Plot]:
    """Residuals against fitted values, and against normal scores."""
    fitted, residuals = sorted_points(values.fitted, values.residuals)
    count, rising = len(fitted), sorted(residuals)
    scores = normal_scores((8 * rank + 5) / (8 * count + 2) for rank in range(count))
    return [
        Plot(
            f"Residuals against fitted values of {verbatim(response)}",
            "Fitted",
            "Residual",
            [Series("", fitted, residuals)],
            zero_line=True,
        ),
        Plot(
            f"Normal plot of the residuals of {verbatim(response)}",
            "Normal score",
            "Residual",
            [Series("", scores, rising), *_quartile_line(scores, rising)],
            zero_line=True,
            notes=["Normal errors lie near a straight line. The scores are Blom's."],
        ),
    ]


def _quartile_line(scores: Sequence[float], rising: Sequence[float]) -> list[Series]:
    """The line through a normal plot's points at the quartiles, which outliers do not move."""
    low, high = (len(scores) - 1) // 4, len(scores) - 1 - (len(scores) - 1) // 4
    if low == high:
        return []
    slope = (rising[high] - rising[low]) / (scores[high] - scores[low])
    ends = [scores[0], scores[-1]]
    heights = [rising[low] + slope * (score - scores[low]) for score in ends]
    return [Series("Line through the quartiles", ends, heights, "guide")]


def plotted(value: Fraction) -> float:
    """The nearest double, held within a range in which a plot's own arithmetic is safe."""
    return float(max(-_PLOTTABLE, min(value, _PLOTTABLE)))


def plotted_limits(
    ends: Sequence[tuple[Decimal | None, Decimal | None]],
) -> list[tuple[float, float]]:
    """Each point's confidence limits as doubles, or none at all if any point lacks one."""
    known = [(low, high) for low, high in ends if low is not None and high is not None]
    limits = [(plotted(Fraction(low)), plotted(Fraction(high))) for low, high in known]
    return limits if len(known) == len(ends) else []


def even_steps(low: Fraction, high: Fraction, count: int) -> list[Fraction]:
    """The ends of `count` equal steps from `low` to `high`, both included."""
    return [low + (high - low) * Fraction(step, count) for step in range(count + 1)]


def sorted_points(x: Sequence[Fraction], y: Sequence[Fraction]) -> list[list[float]]:
    """The points' x and y as doubles, in rising order of x and then of y."""
    both = np.array(
        [v.doubles(plotted) if isinstance(v, LazyColumn) else list(map(plotted, v)) for v in (x, y)]
    )
    return [coordinates.tolist() for coordinates in both[:, np.lexsort(both[::-1])]]


def half_normal_plot(
    response: str,
    sizes: Sequence[Fraction],
    names: Sequence[str],
    most_named: int,
    noise: Fraction | None = None,
    scope: str = "",
) -> Plot:
    """A plot of effects by rising size. `noise` is their standard error, if known."""
    count = len(sizes)
    scores = normal_scores((2 * (count + rank) + 1) / (4 * count) for rank in range(count))
    names = [name if rank >= count - most_named else "" for rank, name in enumerate(names)]
    label = "" if noise is None else "An estimate"
    series = [Series(label, scores, list(map(plotted, sizes)), names=names)]
    if noise is not None:
        top = plotted(noise * Fraction(scores[-1]))
        series.append(Series("Noise alone", [0.0, scores[-1]], [0.0, top], "curve"))
    elif count > 1:
        top = plotted(sizes[(count - 1) // 2] * Fraction(scores[-1] / scores[(count - 1) // 2]))
        series.append(Series("Line through the median", [0.0, scores[-1]], [0.0, top], "guide"))
    title = f"Half-normal plot of the effects on {verbatim(response)} {scope}".rstrip()
    note = "Effects that are only noise lie near a line through zero. Real ones stand above it."
    return Plot(title, "Half-normal score", "Size of estimate", series, notes=[note])


def panels_plot(title: str, response: str, panels: Sequence[tuple[Series, Sequence[str]]]) -> Plot:
    """Series side by side on one scale. Each is labelled with its class, and has its levels."""
    series, labels = [], list[str]()
    for panel, levels in panels:
        x = [len(labels) + at for at in panel.x]
        series.append(replace(panel, label=verbatim(panel.label), x=x))
        labels += [f"{panel.label}={level}" for level in levels]
    return Plot(title, "Level", verbatim(response), series, labels, panels=True)
