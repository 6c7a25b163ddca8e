"""The plot of a curve, and the charts of the web page."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from batchstat.formats.tables.table import DataTable
from batchstat.jobs.curvln.analysis import Curve, Curves
from batchstat.jobs.curvln.problem import CurvlnProblem
from batchstat.numerics.columns.lazy import lazy_fractions
from batchstat.numerics.distributions.f_and_t import confidence_limits
from batchstat.report import Picture, Plot, Series, verbatim
from batchstat.reporting.charts.plots import even_steps, plotted, plotted_limits, sorted_points
from batchstat.reporting.charts.residuals import MOST_CHARTS, Residuals, sample_of
from batchstat.stats.models.variables import values_of

_CURVE_STEPS, _BAND_STEPS = 240, 80


def curve_plot(table: DataTable, curve: Curve) -> Plot:
    x, y = ([values_of(v, block) for block in table.blocks()] for v in (curve.x, curve.y))
    ends = [end for part in x for end in part.extremes()]
    steps = even_steps(min(ends), max(ends), _CURVE_STEPS)
    across, up = sorted_points(lazy_fractions(x), lazy_fractions(y))
    fitted = [plotted(curve.at(x)) for x in steps]
    series = [
        Series("Data", across, up),
        Series(f"Degree {curve.fits[-1].degree}", list(map(plotted, steps)), fitted, "curve"),
    ]
    x_label, y_label = verbatim(curve.x), verbatim(curve.y)
    return Plot(f"{y_label} against {x_label}", x_label, y_label, series)


def charts(problem: CurvlnProblem, curves: Curves) -> Iterator[Picture]:
    sample, notes = sample_of(curves.table)
    for curve in curves.curves:
        plot = curve_plot(sample, curve)
        if variance := curve.fits[-1].variance:
            low, high = values_of(curve.x, sample.whole()).extremes()
            steps = even_steps(low, high, _BAND_STEPS)
            bands = [_band("95% confidence", curves, curve, steps, Fraction(0))]
            note = "There is no prediction band, as that depends on a new row's weight."
            if not problem.weight:
                bands.append(_band("95% prediction", curves, curve, steps, variance))
                note = "The prediction band holds one new reading."
            plot.series = [*plot.series, *bands]
            plot.notes = [f"At each point, the confidence band holds the true mean. {note}"]
        plot.notes = [*plot.notes, *notes]
        yield plot
        yield from Residuals.of(curves.table, str(curve.y), curve.predict).charts(MOST_CHARTS - 1)


def _band(
    label: str, curves: Curves, curve: Curve, steps: list[Fraction], added: Fraction
) -> Series:
    """A band about the curve, for a value that has the variance `added` about the true curve."""
    last, ends = curve.fits[-1], []
    assert last.variance is not None
    for x in steps:
        # The polynomials are orthogonal, so the variances of their parts add up.
        leverage = sum(
            sum(c * x**power for power, c in enumerate(polynomial.coefficients)) ** 2
            / polynomial.ss
            for polynomial in curves.polynomials
        )
        variance = last.variance * leverage + added
        ends.append(confidence_limits(curve.at(x), variance, last.residual_df))
    return Series(label, list(map(plotted, steps)), [], "band", plotted_limits(ends))
