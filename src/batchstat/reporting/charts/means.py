"""Plots of means with their limits, and of interactions."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import accumulate

from batchstat.numerics.distributions.f_and_t import confidence_limits
from batchstat.report import Plot, Series, verbatim
from batchstat.reporting.charts.plots import PARALLEL_LINES, panels_plot, plotted, plotted_limits
from batchstat.reporting.tables.shared import confidence
from batchstat.stats.inference.means import EstimatedMeans

_MOST_NAMED, _GREATEST, _LEAST = 32, 20, 5
_FEW_LEVELS = 12


def means_plot(
    estimated: EstimatedMeans,
    title: str,
    quantities: Collection[str] = (),
    joined: bool = False,
    most_lines: int | None = None,
) -> Plot:
    """A plot in which one class runs across, and the others give a line for each cell.

    A quantity reads best along the bottom, and few lines read better than many.
    """
    margin = estimated.means.margin
    across = max(
        reversed(list(margin.factors.values())), key=lambda f: (f.name in quantities, len(f))
    )
    is_quantity, others = across.name in quantities, [n for n in margin.factors if n != across.name]
    spacing = across.levels if is_quantity else range(len(across))
    x = [plotted(Fraction(spacing[level])) for level in margin.levels[across.name].tolist()]
    lines: dict[str, list[int]] = {}
    for row, label in enumerate(margin.labels(others)):
        if estimated.estimates[row]:
            lines.setdefault(label, []).append(row)
    notes = ["Means that are not estimable are left out."] if None in estimated.estimates else []
    if most_lines and len(lines) > most_lines:
        notes.append(f"Only the first {most_lines} of {len(lines)} lines are drawn.")
    series = []
    for label, rows in list(lines.items())[:most_lines]:
        rows.sort(key=x.__getitem__)
        line = _series(estimated, rows, [x[row] for row in rows], None if others else notes)
        line.label = verbatim(f"{':'.join(others)} = {label}") if others else ""
        line.style = "joined" if others or joined else "points"
        series.append(line)
    response, levels = verbatim(estimated.scale), () if is_quantity else across.labels
    title = f"{title} of {response} for {verbatim(margin.name)}"
    scale = "" if others else response
    return Plot(title, verbatim(across.name), response, series, levels, notes=notes, scale=scale)


def ranking_plot(estimated: EstimatedMeans, title: str) -> Plot:
    order, notes = estimated.ranked(range(len(estimated.estimates))), list[str]()
    are_few, response = len(order) <= _MOST_NAMED, verbatim(estimated.scale)
    x = [float(rank + (not are_few)) for rank in range(len(order))]
    series = _series(estimated, order, x, notes if are_few else None)
    levels = [estimated.means.labels[row] for row in order] if are_few else ()
    title = f"{title} of {response}, from the greatest down"
    return Plot(title, "Treatment" if are_few else "Rank", response, [series], levels, notes=notes)


def main_effects_plot(effects: Sequence[EstimatedMeans], title: str) -> Plot:
    """The means of several classes, side by side on one scale."""
    panels = []
    for estimated in effects:
        rows = [row for row, estimate in enumerate(estimated.estimates) if estimate]
        series = _series(estimated, rows, rows, None)
        series.label, series.style = estimated.means.term, "joined"
        panels.append((series, estimated.means.labels))
    response = effects[0].scale
    return panels_plot(f"Main effects: {title} of {verbatim(response)}", response, panels)


def means_charts(
    singles: Sequence[EstimatedMeans],
    pairs: Sequence[EstimatedMeans],
    title: str,
    quantities: Collection[str] = (),
) -> list[Plot]:
    """The two most telling charts of the means of single classes and of pairs of them."""
    singles = [means for means in singles if any(means.estimates)]
    few = [means for means in singles if len(means.estimates) <= _FEW_LEVELS]
    many = [means for means in singles if len(means.estimates) > _FEW_LEVELS]
    charts = [leaders_plot(means, title) for means in many]
    if len(few) == 1:
        charts.append(means_plot(few[0], title, quantities))
    elif few:
        charts.append(_greatest_effects(few, title.lower()))
    if drawable := [means for means in pairs if _has_few_lines(means)]:
        plot = means_plot(max(drawable, key=_interaction), title, quantities)
        plot.notes = [PARALLEL_LINES, *plot.notes]
        if len(drawable) > 1:
            plot.notes.append(f"Of {len(drawable)} pairs, these lines are furthest from parallel.")
        charts.insert(1, plot)
    return charts[:2]


def leaders_plot(estimated: EstimatedMeans, title: str) -> Plot:
    """The greatest means by name, with the least too where not all can be named."""
    order, notes = estimated.ranked(range(len(estimated.estimates))), list[str]()
    if len(order) > _MOST_NAMED:
        notes.append(f"These are the {_GREATEST} greatest and {_LEAST} least of {len(order):,}.")
        order = order[:_GREATEST] + order[-_LEAST:]
    series, margin = _series(estimated, order, range(len(order)), notes), estimated.means.margin
    response, name, labels = verbatim(estimated.scale), verbatim(margin.name), margin.labels()
    title = f"{title} of {response} for {name}, from the greatest down"
    return Plot(title, name, response, [series], [labels[row] for row in order], notes=notes)


def _greatest_effects(effects: Sequence[EstimatedMeans], title: str) -> Plot:
    """The classes whose means differ most, as many as can have their levels named."""

    def extent(at: int) -> Fraction:
        values = [estimate.value for estimate in effects[at].estimates if estimate]
        return max(values) - min(values)

    order = sorted(range(len(effects)), key=extent, reverse=True)
    totals = accumulate(len(effects[at].estimates) for at in order)
    kept = sorted(at for at, total in zip(order, totals, strict=True) if total <= _MOST_NAMED)
    plot = main_effects_plot([effects[at] for at in kept], title)
    if len(kept) < len(effects):
        plot.notes = [f"These are the {len(kept)} of {len(effects)} whose means differ most."]
    return plot


def _has_few_lines(estimated: EstimatedMeans) -> bool:
    lines, across = sorted(map(len, estimated.means.margin.factors.values()))
    return lines <= _FEW_LEVELS and across <= _MOST_NAMED and any(estimated.estimates)


def _interaction(estimated: EstimatedMeans) -> Fraction:
    """The mean square of a two-way table of means, once row and column means are taken out."""
    left = {row: estimate.value for row, estimate in enumerate(estimated.estimates) if estimate}
    for levels in estimated.means.margin.levels.values():
        lines: dict[int, list[Fraction]] = {}
        for row, value in left.items():
            lines.setdefault(levels[row], []).append(value)
        centres = {level: sum(line, Fraction(0)) / len(line) for level, line in lines.items()}
        left = {row: value - centres[levels[row]] for row, value in left.items()}
    return sum((value * value for value in left.values()), Fraction(0)) / len(left)


def _series(
    estimated: EstimatedMeans, rows: Sequence[int], x: Sequence[float], notes: list[str] | None
) -> Series:
    """Some means as points, with limits if all have them and there are `notes` to say so."""
    estimates, alpha = (
        [e for row in rows if (e := estimated.estimates[row])],
        estimated.means.request.alpha,
    )
    series = Series("", x, [plotted(estimate.value) for estimate in estimates])
    if notes is not None and all(estimate.variance for estimate in estimates):
        ends = [
            confidence_limits(e.value, e.variance, e.df, alpha) for e in estimates if e.variance
        ]
        if limits := plotted_limits(ends):
            series.limits = limits
            notes.append(f"Bars are {confidence(alpha)} confidence limits.")
    return series
