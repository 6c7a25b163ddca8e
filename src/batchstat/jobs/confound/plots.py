"""The plots of one response."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from batchstat.jobs.common.fitted import FittedValues
from batchstat.jobs.common.plots import bar, bars_note, half_normal_plot, plotted, residual_plots
from batchstat.jobs.confound.analysis import Experiment, Response
from batchstat.jobs.confound.plan import Plan
from batchstat.report import Plot, Series

_MOST_NAMED = 32
_NAMED_EFFECTS = 5


def plots(experiment: Experiment, response: Response) -> Iterator[Plot]:
    plan = experiment.plan
    yield _means(plan, response)
    if len(plan.factors) > 1:
        yield _main_effects(plan, response)
    if response.strata.intra_block_error.ss:
        yield from residual_plots(_fitted(experiment, response), response.name)
    elif response.factorial and response.factorial.geometry.levels == 2:
        yield from _half_normal(response)


def _means(plan: Plan, response: Response) -> Plot:
    means, error = response.best_means(), response.best_error
    order = sorted(range(plan.treatments), key=means.values.__getitem__, reverse=True)
    few = plan.treatments <= _MOST_NAMED
    limits = []
    for treatment in order if error.ms and few else ():
        variance = means.variances[treatment] * error.ss / error.df
        limits.append(bar(means.values[treatment], variance, error.df))
    heights = [plotted(means.values[treatment]) for treatment in order]
    places = [float(place + (not few)) for place in range(plan.treatments)]
    return Plot(
        f"{response.best_kind} MEANS OF {response.name}, FROM THE GREATEST DOWN",
        "TREATMENT" if few else "RANK",
        response.name,
        [Series("", places, heights, limits=limits)],
        [plan.treatment_labels[treatment] for treatment in order] if few else (),
        notes=[bars_note()] if limits else (),
    )


def _main_effects(plan: Plan, response: Response) -> Plot:
    series = []
    labels: list[str] = []
    for place, factor in enumerate(plan.factors):
        heights = [plotted(mean) for mean in response.best_means([place]).values]
        across = [float(len(labels) + level) for level in range(len(factor))]
        series.append(Series(factor.name, across, heights, "joined"))
        labels += [f"{factor.name}={label}" for label in factor.labels]
    title = f"MAIN EFFECTS: {response.best_kind} MEANS OF {response.name}"
    return Plot(title, "LEVEL", response.name, series, labels)


def _half_normal(response: Response) -> Iterator[Plot]:
    """With no error to test against, effects that stand off the line are the real ones."""
    factorial = response.factorial
    assert factorial is not None
    geometry, parts = factorial.geometry, factorial.within
    ranked = sorted(parts, key=lambda part: part.line.ss)
    sizes = [abs(factorial.intra_block.levels(part.effect)[0]) for part in ranked]
    names = [geometry.name(geometry.effects[part.effect]) for part in ranked]
    names[:-_NAMED_EFFECTS] = [""] * len(names[:-_NAMED_EFFECTS])
    if len(ranked) > 2:
        yield half_normal_plot(response.name, sizes, names, scope="WITHIN BLOCKS")


def _fitted(experiment: Experiment, response: Response) -> FittedValues:
    """From the analysis within blocks: a treatment's adjusted mean plus its block's effect."""
    plan, observed = experiment.plan, response.values.fractions()
    means = [response.means.values[treatment] for treatment in plan.treatment.tolist()]
    blocks, sizes = plan.block.tolist(), plan.block_sizes.tolist()
    effects = [Fraction(0)] * plan.blocks
    for block, value, mean in zip(blocks, observed, means, strict=True):
        effects[block] += (value - mean) / sizes[block]
    fitted = [mean + effects[block] for block, mean in zip(blocks, means, strict=True)]
    residuals = [value - fit for value, fit in zip(observed, fitted, strict=True)]
    return FittedValues(experiment.rows.tolist(), observed, fitted, residuals)
