"""Plots of means with their limits, and of interactions."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from fractions import Fraction

from batchstat.jobs.common.plots import plotted
from batchstat.jobs.common.tables import confidence
from batchstat.jobs.inference.means import EstimatedMeans
from batchstat.numerics.distributions import confidence_limits
from batchstat.report import Plot, Series, verbatim

_MOST_NAMED = 32


def means_plot(
    found: EstimatedMeans,
    title: str,
    quantities: Collection[str] = (),
    joined: bool = False,
    most_lines: int | None = None,
) -> Plot:
    """One class runs across, and the others give a line for each cell.

    A quantity reads best along the bottom, and few lines read better than many.
    """
    margin = found.means.margin
    across = max(
        reversed(list(margin.factors.values())), key=lambda f: (f.name in quantities, len(f))
    )
    is_quantity, others = across.name in quantities, [n for n in margin.factors if n != across.name]
    spacing = across.levels if is_quantity else range(len(across))
    x = [plotted(Fraction(spacing[level])) for level in margin.levels[across.name].tolist()]
    lines: dict[str, list[int]] = {}
    for row, label in enumerate(margin.labels(others)):
        if found.estimates[row]:
            lines.setdefault(label, []).append(row)
    notes = ["Means that are not estimable are left out."] if None in found.estimates else []
    if most_lines and len(lines) > most_lines:
        notes.append(f"Only the first {most_lines} of {len(lines)} lines are drawn.")
    series = []
    for label, rows in list(lines.items())[:most_lines]:
        rows.sort(key=x.__getitem__)
        own = _series(found, rows, [x[row] for row in rows], None if others else notes)
        own.label = verbatim(f"{':'.join(others)} = {label}") if others else ""
        own.style = "joined" if others or joined else "points"
        series.append(own)
    response, levels = verbatim(found.response), () if is_quantity else across.labels
    title = f"{title} of {response} for {verbatim(margin.name)}"
    return Plot(title, verbatim(across.name), response, series, levels, notes=notes)


def ranking_plot(found: EstimatedMeans, title: str) -> Plot:
    order, notes = found.ranked(range(len(found.estimates))), list[str]()
    are_few, response = len(order) <= _MOST_NAMED, verbatim(found.response)
    x = [float(rank + (not are_few)) for rank in range(len(order))]
    series = _series(found, order, x, notes if are_few else None)
    levels = [found.means.labels[row] for row in order] if are_few else ()
    title = f"{title} of {response}, from the greatest down"
    return Plot(title, "Treatment" if are_few else "Rank", response, [series], levels, notes=notes)


def main_effects_plot(effects: Sequence[EstimatedMeans], title: str) -> Plot:
    """The means of several classes, side by side on one scale."""
    series, labels = [], list[str]()
    for found in effects:
        rows = range(len(found.estimates))
        series.append(_series(found, rows, [float(len(labels) + row) for row in rows], None))
        series[-1].label, series[-1].style = verbatim(found.means.term), "joined"
        labels += [f"{found.means.term}={label}" for label in found.means.labels]
    response = verbatim(effects[0].response)
    return Plot(f"Main effects: {title} of {response}", "Level", response, series, labels)


def _series(
    found: EstimatedMeans, rows: Sequence[int], x: Sequence[float], notes: list[str] | None
) -> Series:
    """With confidence limits if all the means have them, and there are `notes` to say so."""
    estimates, alpha = [e for row in rows if (e := found.estimates[row])], found.means.request.alpha
    series = Series("", x, [plotted(estimate.value) for estimate in estimates])
    if notes is not None and all(estimate.variance for estimate in estimates):
        ends = (
            confidence_limits(e.value, e.variance, e.df, alpha) for e in estimates if e.variance
        )
        series.limits = [(plotted(Fraction(low)), plotted(Fraction(high))) for low, high in ends]
        notes.append(f"Bars are {confidence(alpha)} confidence limits.")
    return series
