"""SCREEN's charts for the web page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchstat import limits
from batchstat.jobs.common.plots import panels_plot, plotted
from batchstat.jobs.screen.analysis import Findings
from batchstat.jobs.screen.leaders import means_map, means_series
from batchstat.report import Picture, Plot, Series, verbatim

_BARS, _PANELS, _LEVELS = 15, 3, 30


def charts(found: Sequence[Findings]) -> Iterator[Picture]:
    for findings in found:
        yield from _ranking(findings)
        if findings.pairs or not findings.screening.problem.plot:
            yield from _main_effects(findings)
        for kind, surfaces in (("pair", findings.pairs), ("triple", findings.triples)):
            for best in surfaces[:1]:
                size = findings.cells(best.members).counts.size
                if best.variance is not None and size <= limits.GRID_CELLS:
                    yield means_map(findings, kind, 1, best)


def _percent(share: Fraction | None) -> float:
    return plotted(100 * max(share or Fraction(0), Fraction(0)))


def _ranking(findings: Findings) -> Iterator[Plot]:
    ranked = [own for own in findings.factors if own.alone.variance is not None]
    best, variance = ranked[:_BARS], findings.overall()[1]
    if not (best and variance):
        return
    shares = [_percent(findings.explained(own.alone.members)) for own in best]
    series = [Series("Explained alone", range(len(best)), shares, "bars", [(0, y) for y in shares])]
    notes = ["A bar is the adjusted R squared of the factor alone, or 0 if that is less."]
    criteria = [own.pair_variance if findings.pairs else own.alone.variance for own in best]
    cuts = {x: _percent(1 - own / variance) for x, own in enumerate(criteria) if own is not None}
    label = "Removed by its pairs, on average" if findings.pairs else "Removed, by the weights"
    series.append(Series(label, list(cuts), list(cuts.values())))
    notes.append("The order is that of the points, which come from the surface variances.")
    if findings.pairs:
        notes.append("Even noise has a point above 0, from its pairs with factors that matter.")
    if len(ranked) > len(best):
        notes.append(f"These are the best {len(best)} of {len(ranked)}.")
    names = [findings.screening.names(own.alone.members)[0] for own in best]
    response = verbatim(findings.response)
    title, height = (
        f"Ranking of the factors for {response}",
        f"Share of the variance of {response}, %",
    )
    yield Plot(title, "Factor, from the best down", height, series, names, notes=notes)


def _main_effects(findings: Findings) -> Iterator[Plot]:
    panels: list[tuple[Series, Sequence[str]]] = []
    room = _LEVELS
    for standing in findings.factors[:_PANELS]:
        own = findings.screening.candidates.kept[standing.factor]
        if panels and len(own) > room:
            break
        room -= len(own)
        series = means_series(findings, standing.factor)
        series.label = own.name
        panels.append((series, own.labels))
    title = f"Means of {verbatim(findings.response)} for the best factor{'s' * (len(panels) > 1)}"
    yield panels_plot(title, findings.response, panels)
