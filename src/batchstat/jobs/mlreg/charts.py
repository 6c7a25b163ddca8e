"""MLREG's charts for the web page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from math import comb

from batchstat.jobs.mlreg.analysis import Regression
from batchstat.jobs.mlreg.problem import MlregProblem
from batchstat.report import Contours, Picture, Plot
from batchstat.reporting.charts.residuals import MOST_CHARTS, Residuals
from batchstat.stats.models.fit import FormulaFit

_MOST_CONTOURS = 3


def charts(
    problem: MlregProblem, regression: Regression, fits: Sequence[FormulaFit]
) -> Iterator[Picture]:
    for fit in fits:
        residuals = Residuals.of(regression.table, fit.name, fit.predict)
        drawn = [] if problem.plot else _contours(problem, regression, fit)
        drawn = drawn or [residuals.observed_against_fitted()]
        yield from drawn
        yield from residuals.charts(MOST_CHARTS - len(drawn), problem.plot)


def _contours(
    problem: MlregProblem, regression: Regression, fit: FormulaFit
) -> list[Plot | Contours]:
    if not problem.surface:
        return []
    from batchstat.jobs.mlreg.contours import surface_plots
    from batchstat.stats.surfaces.quadratic import Surface, SurfaceDesign

    layout = SurfaceDesign(regression, problem.surface)
    drawn = list(islice(surface_plots(Surface(layout, fit)), _MOST_CONTOURS))
    if (pairs := comb(len(layout.scales), 2)) > len(drawn):
        drawn[-1].notes = [*drawn[-1].notes, f"PLOT draws all {pairs} pairs of factors."]
    return drawn
