"""Plots of main effects and of two-factor interactions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchstat.jobs.common.plots import bar, bars_note, plotted
from batchstat.jobs.novan.analysis import Factorial
from batchstat.jobs.novan.design import Axis, Term
from batchstat.report import Plot, Series


def plots(factorial: Factorial, pairs: Sequence[Term]) -> Iterator[Plot]:
    for place in factorial.design.factors:
        yield _main_effect(factorial, place)
    for pair in pairs:
        yield _interaction(factorial, pair)


def _main_effect(factorial: Factorial, place: int) -> Plot:
    axis, means = factorial.design.axes[place], factorial.means((place,))
    variance = factorial.variance_of_mean(axis)
    limits = [bar(mean, variance, factorial.residual[1]) for mean in means] if variance else []
    notes = [bars_note()] * bool(limits)
    return _plot(factorial, axis.name, axis, [_series("", axis, means, limits)], notes)


def _interaction(factorial: Factorial, pair: Term) -> Plot:
    first, second = (factorial.design.axes[place] for place in pair)
    means = factorial.means(pair)
    lines = [means[start : start + len(second)] for start in range(0, len(means), len(second))]
    # A quantity reads best along the bottom, and few lines read better than many.
    if (first.is_quantitative, len(first)) > (second.is_quantitative, len(second)):
        first, second, lines = second, first, [list(line) for line in zip(*lines, strict=True)]
    series = [
        _series(f"{first.name} = {label}", second, line)
        for label, line in zip(first.factor.labels, lines, strict=True)
    ]
    notes = ["LINES THAT ARE PARALLEL SHOW NO INTERACTION."]
    return _plot(factorial, factorial.design.named(pair), second, series, notes)


def _series(
    label: str, axis: Axis, means: Sequence[Fraction], limits: Sequence[tuple[float, float]] = ()
) -> Series:
    places = axis.factor.levels if axis.is_quantitative else range(len(axis))
    x = [plotted(Fraction(place)) for place in places]
    order = sorted(range(len(x)), key=x.__getitem__)
    y = [plotted(means[i]) for i in order]
    return Series(label, sorted(x), y, "joined", [limits[i] for i in order] if limits else ())


def _plot(
    factorial: Factorial, term: str, across: Axis, series: Sequence[Series], notes: Sequence[str]
) -> Plot:
    levels = () if across.is_quantitative else across.factor.labels
    title = f"MEANS OF {factorial.response} FOR {term}"
    return Plot(title, across.name, factorial.response, series, levels, notes=notes)
