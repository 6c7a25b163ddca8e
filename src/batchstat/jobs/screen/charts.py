"""SCREEN's charts for the web page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchstat import limits
from batchstat.jobs.common.plots import panels_plot, plotted
from batchstat.jobs.screen.analysis import Ranking
from batchstat.jobs.screen.leaders import means_map, means_series
from batchstat.report import Picture, Plot, Series, verbatim

_BARS, _PANELS, _LEVELS = 15, 3, 30


def charts(found: Sequence[Ranking]) -> Iterator[Picture]:
    for ranking in found:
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
    ranked = [own for own in ranking.factors if own.alone.variance is not None]
    best, variance = ranked[:_BARS], ranking.overall()[1]
    if not (best and variance):
        return
    alone = [_percent(ranking.explained(own.alone.members)) for own in best]
    series = [Series("Explained alone", range(len(best)), alone, "bars", [(0, y) for y in alone])]
    notes = ["A bar is the adjusted R squared of the factor alone, or 0 if that is less."]
    criteria = [own.pair_variance if ranking.pairs else own.alone.variance for own in best]
    cuts = {x: _percent(1 - own / variance) for x, own in enumerate(criteria) if own is not None}
    label = "Removed by its pairs, on average" if ranking.pairs else "Removed, by the weights"
    series.append(Series(label, list(cuts), list(cuts.values())))
    notes.append("The order is that of the points, which come from the surface variances.")
    if ranking.pairs:
        notes.append("Even noise has a point above 0, from its pairs with factors that matter.")
    if len(ranked) > len(best):
        notes.append(f"These are the best {len(best)} of {len(ranked)}.")
    names = [ranking.screening.term(own.alone.members) for own in best]
    response = verbatim(ranking.response)
    title = f"Ranking of the factors for {response}"
    y_label = f"Share of the variance of {response}, %"
    yield Plot(title, "Factor, from the best down", y_label, series, names, notes=notes)


def _main_effects(ranking: Ranking) -> Iterator[Plot]:
    panels: list[tuple[Series, Sequence[str]]] = []
    room = _LEVELS
    for standing in ranking.factors[:_PANELS]:
        own = ranking.screening.candidates.kept[standing.factor]
        if panels and len(own) > room:
            break
        room -= len(own)
        series = means_series(ranking, standing.factor)
        series.label = own.name
        panels.append((series, own.labels))
    title = f"Means of {verbatim(ranking.response)} for the best factor{'s' * (len(panels) > 1)}"
    yield panels_plot(title, ranking.response, panels)
