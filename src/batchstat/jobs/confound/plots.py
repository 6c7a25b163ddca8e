"""The plots of the listing, and the charts of the web page."""

from __future__ import annotations

from collections.abc import Iterator

from batchstat.formats.statements.formula import Variable
from batchstat.jobs.common.charts import MOST_CHARTS, Residuals
from batchstat.jobs.common.fitted import FittedValues
from batchstat.jobs.common.plots import half_normal_plot, residual_plots
from batchstat.jobs.confound.analysis import BlockExperiment, ResponseAnalysis
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.jobs.confound.problem import Problem
from batchstat.jobs.confound.results import BlockFit
from batchstat.jobs.inference.plots import leaders_plot, main_effects_plot, ranking_plot
from batchstat.jobs.inference.requests import MeansRequest
from batchstat.report import Picture, Plot

_NAMED_EFFECTS = 5


def plots(experiment: BlockExperiment, response: ResponseAnalysis) -> Iterator[Plot]:
    plan, fit, title = experiment.plan, response.best_fit(), f"{response.best_kind} means"
    yield ranking_plot(plan.means(MeansRequest(())).of(fit), title.capitalize())
    if len(plan.factors) > 1:
        yield _main_effects(plan, fit, title)
    if response.strata.intra_block_error.ss:
        yield from residual_plots(
            FittedValues.of(experiment.table, experiment.predictor(response)), response.name
        )
    elif response.factorial and response.factorial.geometry.levels == 2:
        yield from _half_normal(response)


def charts(problem: Problem, experiment: BlockExperiment) -> Iterator[Picture]:
    """For the web page."""
    plan = experiment.plan
    for response in experiment.responses:
        drawn = []
        if not problem.plot:
            fit, title = response.best_fit(), f"{response.best_kind} means"
            drawn.append(leaders_plot(plan.means(MeansRequest(())).of(fit), title.capitalize()))
            if len(plan.factors) > 1:
                drawn.append(_main_effects(plan, fit, title))
        yield from drawn
        if response.strata.intra_block_error.ss:
            residuals = Residuals.of(
                experiment.table, response.name, experiment.predictor(response)
            )
            yield from residuals.charts(MOST_CHARTS - len(drawn), problem.plot)
        elif response.factorial and response.factorial.geometry.levels == 2:
            yield from _half_normal(response)


def _main_effects(plan: BlockPlan, fit: BlockFit, title: str) -> Plot:
    requests = [MeansRequest((Variable(factor.name),)) for factor in plan.factors]
    return main_effects_plot([plan.means(request).of(fit) for request in requests], title)


def _half_normal(response: ResponseAnalysis) -> Iterator[Plot]:
    """With no error to test against, effects that stand off the line are the real ones."""
    factorial = response.factorial
    assert factorial is not None
    geometry, parts = factorial.geometry, factorial.within
    ranked = sorted(parts, key=lambda part: part.line.ss)
    sizes = [abs(factorial.intra_block.levels(part.effect)[0]) for part in ranked]
    names = [geometry.name(geometry.effects[part.effect]) for part in ranked]
    names[:-_NAMED_EFFECTS] = [""] * len(names[:-_NAMED_EFFECTS])
    if len(ranked) > 2:
        yield half_normal_plot(response.name, sizes, names, scope="within blocks")
