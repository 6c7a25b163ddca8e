"""Plots, and parts of plots, that are alike in every program."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from batchstat.jobs.common.fitted import FittedValues
from batchstat.jobs.common.tables import confidence
from batchstat.numerics.distributions import Rational, confidence_limits, normal_score
from batchstat.report import Plot, Series

_PLOTTABLE = Fraction(10**300)
_ALPHA = Fraction(1, 20)


def residual_plots(values: FittedValues, response: str) -> list[Plot]:
    """Residuals against fitted values, and against normal scores."""
    points = sorted(zip(map(plotted, values.fitted), map(plotted, values.residuals), strict=True))
    fitted, residuals = zip(*points, strict=True)
    count = len(points)
    scores = [normal_score(Fraction(8 * rank + 5, 8 * count + 2)) for rank in range(count)]
    return [
        Plot(
            f"RESIDUALS AGAINST FITTED VALUES OF {response}",
            "FITTED",
            "RESIDUAL",
            [Series("", fitted, residuals)],
            zero_line=True,
        ),
        Plot(
            f"NORMAL PLOT OF THE RESIDUALS OF {response}",
            "NORMAL SCORE",
            "RESIDUAL",
            [Series("", scores, sorted(residuals))],
            zero_line=True,
            notes=["NORMAL ERRORS LIE NEAR A STRAIGHT LINE. THE SCORES ARE BLOM'S."],
        ),
    ]


def plotted(value: Fraction) -> float:
    """The nearest double, held within a range in which a plot's own arithmetic is safe."""
    return float(max(-_PLOTTABLE, min(value, _PLOTTABLE)))


def bar(
    value: Fraction, variance: Fraction, df: Rational, alpha: Fraction = _ALPHA
) -> tuple[float, float]:
    lower, upper = confidence_limits(value, variance, df, alpha)
    return plotted(Fraction(lower)), plotted(Fraction(upper))


def bars_note(alpha: Fraction = _ALPHA) -> str:
    return f"BARS ARE {confidence(alpha)} CONFIDENCE LIMITS."


def half_normal_plot(
    response: str,
    sizes: Sequence[Fraction],
    names: Sequence[str],
    noise: Fraction | None = None,
    scope: str = "",
) -> Plot:
    """The sizes of effects, in rising order. `noise` is their standard error, if it is known."""
    count = len(sizes)
    scores = [normal_score(Fraction(2 * (count + rank) + 1, 4 * count)) for rank in range(count)]
    series = [
        Series(
            "" if noise is None else "AN ESTIMATE", scores, list(map(plotted, sizes)), names=names
        )
    ]
    if noise is not None:
        top = plotted(noise * Fraction(scores[-1]))
        series.append(Series("NOISE ALONE", [0.0, scores[-1]], [0.0, top], "curve"))
    title = f"HALF-NORMAL PLOT OF THE EFFECTS ON {response} {scope}".rstrip()
    note = "EFFECTS THAT ARE ONLY NOISE LIE NEAR A LINE THROUGH ZERO. REAL ONES STAND ABOVE IT."
    return Plot(title, "HALF-NORMAL SCORE", "SIZE OF ESTIMATE", series, notes=[note])
