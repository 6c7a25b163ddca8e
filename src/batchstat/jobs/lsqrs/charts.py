"""LSQRS's charts for the web page."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

from batchstat.diagnostics import InputError
from batchstat.jobs.lsqrs.analysis import Analysis
from batchstat.jobs.lsqrs.means import LeastSquaresMeans, means_for
from batchstat.report import Picture, Plot
from batchstat.reporting.charts.means import leaders_plot, means_charts
from batchstat.reporting.charts.residuals import MOST_CHARTS, Residuals
from batchstat.stats.inference.comparisons import Estimate
from batchstat.stats.inference.means import EstimatedMeans
from batchstat.stats.inference.requests import MeansRequest
from batchstat.stats.models.fit import FormulaFit

if TYPE_CHECKING:
    from batchstat.jobs.lsqrs.blups import PredictedMeans

_MOST_TERMS, _MOST_WITH_LIMITS = 24, 200
_LAYOUT_NAME = re.compile(r"(?i)(?:i?block|blk|rep|replicate|replication|row|col|column)s?")


def charts(
    analysis: Analysis,
    fits: Sequence[FormulaFit],
    asked: Sequence[LeastSquaresMeans],
    predicted: Mapping[str, Sequence[PredictedMeans]],
) -> Iterator[Picture]:
    listed = analysis.problem.plot
    margins = [] if listed else _margins(analysis, asked)
    for fit in fits:
        drawn: list[Plot] = []
        if not listed:
            blups = (means.estimated() for means in predicted.get(fit.name, ()))
            drawn += [
                leaders_plot(means, "Predicted means") for means in blups if any(means.estimates)
            ]
            estimated = [_estimated(analysis, means, fit) for means in margins]
            pairs = [means for means in estimated if len(means.means.margin.factors) == 2]
            singles = [means for means in estimated if len(means.means.margin.factors) == 1]
            drawn = [*drawn, *means_charts(singles, pairs, "Least-squares means")][:2]
        residuals = Residuals.of(analysis.table, fit.name, fit.predict)
        if not (drawn or listed):
            drawn.append(residuals.observed_against_fitted())
        yield from drawn
        yield from residuals.charts(MOST_CHARTS - len(drawn), listed)


def _margins(analysis: Analysis, asked: Sequence[LeastSquaresMeans]) -> list[LeastSquaresMeans]:
    """The means that were asked for, and those of the other terms in the same classes.

    With none asked for, the classes are all but those that are named like blocks.
    """
    classes = list(analysis.design.factors)
    wanted = {name for means in asked for name in means.margin.factors}
    wanted = wanted or {name for name in classes if not _LAYOUT_NAME.fullmatch(name)} or {*classes}
    errors = {*(test.error for test in analysis.problem.tests), *(m.request.error for m in asked)}
    by_classes = {frozenset(means.margin.factors): means for means in asked}
    for term in analysis.design.terms:
        names = frozenset(factor.name for factor in term.factors)
        is_plain = 0 < len(names) <= 2 and not term.quantities and term.term not in errors
        is_new = names <= wanted and names not in by_classes and len(by_classes) < _MOST_TERMS
        if is_plain and is_new and all(len(analysis.grid.closure([name])) == 1 for name in names):
            with suppress(InputError):  # too many cells to average over
                by_classes[names] = means_for(analysis, MeansRequest(term.term))
    return list(by_classes.values())


def _estimated(analysis: Analysis, means: LeastSquaresMeans, fit: FormulaFit) -> EstimatedMeans:
    """The means, with variances only where a chart may show them and they are quickly found."""
    if len(means.margin.factors) == 1 and len(means.margin) <= _MOST_WITH_LIMITS:
        with suppress(InputError):  # an error term that has no degrees of freedom
            errors = analysis.with_errors(fit, means.margin.factors, means.request.error)
            return means.of(errors, compare=False)
    values = zip(
        fit.estimate(means.functions).fractions(), fit.estimable(means.functions), strict=True
    )
    estimates = [
        Estimate(value, None, 0, Fraction(0)) if known else None for value, known in values
    ]
    return EstimatedMeans(means, fit.name, estimates, (), fit.link)
