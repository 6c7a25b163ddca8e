"""SCREEN's charts for the web page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchstat import limits
from batchstat.jobs.screen.analysis import Ranking
from batchstat.jobs.screen.leaders import means_map, means_series
from batchstat.report import Picture, Plot, Series, verbatim
from batchstat.reporting.charts.plots import panels_plot, plotted

_BARS, _PANELS, _LEVELS = 15, 3, 30


def charts(rankings: Sequence[Ranking]) -> Iterator[Picture]:
    for ranking in rankings:
        yield from _bars(ranking)
        if ranking.pairs or not ranking.screening.problem.plot:
            yield from _main_effects(ranking)
        for best in (surfaces[0] for surfaces in ranking.combinations):
            size = ranking.cells(best.members).counts.size
            if best.variance is not None and size <= limits.GRID_CELLS:
                yield means_map(ranking, 1, best)


def _percent(proportion: Fraction | None) -> float:
    return plotted(100 * max(proportion or Fraction(0), Fraction(0)))


def _bars(ranking: Ranking) -> Iterator[Plot]:
    ranked = [standing for standing in ranking.factors if standing.alone.variance is not None]
    best, variance = ranked[:_BARS], ranking.overall()[1]
    if not (best and variance):
        return
    alone = [_percent(ranking.explained(standing.alone.members)) for standing in best]
    series = [Series("Explained alone", range(len(best)), alone, "bars", [(0, y) for y in alone])]
    notes = ["A bar is the adjusted R squared of the factor alone, or 0 if that is less."]
    criteria = [
        standing.pair_variance if ranking.pairs else standing.alone.variance for standing in best
    ]
    cuts = {x: _percent(1 - left / variance) for x, left in enumerate(criteria) if left is not None}
    label = "Removed by its pairs, on average" if ranking.pairs else "Removed, by the weights"
    series.append(Series(label, list(cuts), list(cuts.values())))
    notes.append("The order is that of the points, which come from the surface variances.")
    if ranking.pairs:
        notes.append("Even noise has a point above 0, from its pairs with factors that matter.")
    if len(ranked) > len(best):
        notes.append(f"These are the best {len(best)} of {len(ranked)}.")
    names = [ranking.screening.term(standing.alone.members) for standing in best]
    response = verbatim(ranking.response)
    title = f"Ranking of the factors for {response}"
    y_label = f"Share of the variance of {response}, %"
    yield Plot(title, "Factor, from the best down", y_label, series, names, notes=notes)


def _main_effects(ranking: Ranking) -> Iterator[Plot]:
    panels: list[tuple[Series, Sequence[str]]] = []
    room = _LEVELS
    for standing in ranking.factors[:_PANELS]:
        candidate = ranking.screening.candidates.kept[standing.factor]
        if panels and len(candidate) > room:
            break
        room -= len(candidate)
        series = means_series(ranking, standing.factor)
        series.label = candidate.name
        panels.append((series, candidate.labels))
    title = f"Means of {verbatim(ranking.response)} for the best factor{'s' * (len(panels) > 1)}"
    yield panels_plot(title, ranking.response, panels)
