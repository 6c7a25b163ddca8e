"""The plots of the listing, and the charts of the web page."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from batchstat.formats.statements.formula import Variable
from batchstat.jobs.confound.analysis import BlockExperiment, ResponseAnalysis
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.report import Picture, Plot
from batchstat.reporting.charts.means import leaders_plot, main_effects_plot, ranking_plot
from batchstat.reporting.charts.plots import half_normal_plot, residual_plots
from batchstat.reporting.charts.residuals import MOST_CHARTS, Residuals
from batchstat.stats.inference.means import EstimatedMeans
from batchstat.stats.inference.requests import MeansRequest
from batchstat.stats.models.residuals import FittedValues

_NAMED_EFFECTS = 5


def plots(experiment: BlockExperiment, response: ResponseAnalysis) -> Iterator[Plot]:
    yield from _means_plots(experiment.plan, response, ranking_plot)
    if response.strata.intra_block_error.ss:
        values = FittedValues.of(experiment.table, experiment.predictor(response))
        yield from residual_plots(values, response.name)
    yield from _half_normal(response)


def charts(problem: ConfoundProblem, experiment: BlockExperiment) -> Iterator[Picture]:
    """The charts of the web page: means, residuals and any half-normal plot."""
    for response in experiment.responses:
        drawn = [] if problem.plot else list(_means_plots(experiment.plan, response, leaders_plot))
        yield from drawn
        if response.strata.intra_block_error.ss:
            predict = experiment.predictor(response)
            residuals = Residuals.of(experiment.table, response.name, predict)
            yield from residuals.charts(MOST_CHARTS - len(drawn), problem.plot)
        yield from _half_normal(response)


def _means_plots(
    plan: BlockPlan, response: ResponseAnalysis, in_order: Callable[[EstimatedMeans, str], Plot]
) -> Iterator[Plot]:
    fit, title = response.best_fit(), f"{response.best_kind} means"
    yield in_order(plan.means(MeansRequest(())).of(fit), title.capitalize())
    if len(plan.factors) > 1:
        requests = [MeansRequest((Variable(factor.name),)) for factor in plan.factors]
        yield main_effects_plot([plan.means(request).of(fit) for request in requests], title)


def _half_normal(response: ResponseAnalysis) -> Iterator[Plot]:
    """With no error to test against, effects that stand off the line are the real ones."""
    factorial = response.factorial
    if response.strata.intra_block_error.ss or not factorial or factorial.geometry.levels > 2:
        return
    ranked = sorted(factorial.within, key=lambda part: part.line.ss)
    sizes = [abs(factorial.intra_block.levels(part.effect)[0]) for part in ranked]
    names = [factorial.geometry.name(factorial.geometry.effects[part.effect]) for part in ranked]
    if len(ranked) > 2:
        yield half_normal_plot(response.name, sizes, names, _NAMED_EFFECTS, scope="within blocks")
