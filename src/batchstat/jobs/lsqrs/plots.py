"""Plots of means with their limits, and of interactions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat.jobs.common.plots import bar, bars_note, plotted
from batchstat.jobs.lsqrs.analysis import Model, Response
from batchstat.jobs.lsqrs.means_report import MeansTables
from batchstat.jobs.lsqrs.problem import MeansRequest
from batchstat.report import Plot, Series

_MOST_LINES = 26
_MOST_CELLS_UNASKED = 200


def plotted_means(model: Model, asked: Sequence[MeansTables]) -> list[MeansTables]:
    """The means that were asked for, or else main effects; and each two-way interaction."""
    found = {frozenset(tables.means.classes): tables for tables in asked}
    errors = {test.term: test.error for test in model.problem.tests}
    for term in model.design.terms:
        names = frozenset(factor.name for factor in term.factors)
        is_error = term.term in errors.values() or any(t.request.error == term.term for t in asked)
        is_nested = any(len(model.grid.closure([name])) > 1 for name in names)
        wanted = len(names) == 2 or (len(names) == 1 and not asked)
        fits = not term.quantities and len(term.cells) <= _MOST_CELLS_UNASKED
        if wanted and fits and not is_error and not is_nested and names not in found:
            found[names] = MeansTables(model, MeansRequest(term.term))
    return list(found.values())


def means_plots(tables: MeansTables, response: Response) -> Iterator[Plot]:
    """The class with the most levels runs across, and the others give a line for each cell."""
    grid, factors, means = tables.model.grid, tables.model.design.factors, tables.means
    estimates = {row: found for row, found in enumerate(tables.estimates(response)) if found}
    if not estimates:
        return
    across = max(reversed(means.classes), key=lambda name: len(factors[name]))
    others = [name for name in means.classes if name != across]
    lines: dict[str, list[int]] = {}
    labels = grid.labels(means.levels, others) or [""] * len(means.counts)
    for row in estimates:
        lines.setdefault(labels[row], []).append(row)
    notes = ["MEANS THAT ARE NOT ESTIMABLE ARE LEFT OUT."] * (len(estimates) < len(labels))
    if len(lines) > _MOST_LINES:
        notes.append(f"ONLY THE FIRST {_MOST_LINES} OF {len(lines)} LINES ARE DRAWN.")
    series = [
        Series(
            f"{':'.join(others)} = {label}" if others else "",
            [float(means.levels[across][row]) for row in rows],
            [plotted(estimates[row].value) for row in rows],
            "joined" if others else "points",
        )
        for label, rows in list(lines.items())[:_MOST_LINES]
    ]
    alpha = tables.request.alpha
    bounds = [
        bar(e.value, e.variance, e.df, alpha)
        for e in estimates.values()
        if e.variance and not others
    ]
    if len(bounds) == len(estimates):
        series[0].limits = bounds
        notes.append(bars_note(alpha))
    title = f"LEAST-SQUARES MEANS OF {response.name} FOR {':'.join(means.classes)}"
    yield Plot(title, across, response.name, series, factors[across].labels, notes=notes)
