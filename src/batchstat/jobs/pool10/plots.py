"""The half-normal plot, the Pareto chart, and plots of main effects and interactions."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from statistics import mean

from batchstat.jobs.pool10.analysis import Experiment, ReducedModel
from batchstat.jobs.pool10.effects import Effects, EffectStratum
from batchstat.jobs.pool10.lenth import ALPHA
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.numerics.distributions.f_and_t import margin, t_quantile
from batchstat.report import Picture, Plot, Series, verbatim
from batchstat.reporting.charts.plots import PARALLEL_LINES, half_normal_plot, panels_plot, plotted
from batchstat.reporting.charts.residuals import MOST_CHARTS, Residuals

_NAMED_POINTS, _BARS, _INTERACTIONS = 8, 15, 6


def plots(effects: Effects, of_effects: bool) -> Iterator[Plot]:
    strata = [stratum for stratum in effects.strata if stratum.columns]
    yield from (_half_normal_plot(effects, stratum) for stratum in strata)
    if not of_effects:
        return
    yield from (_pareto_chart(effects, stratum) for stratum in strata)
    pairs, marked = _interactions(effects)
    yield from (_interaction_plot(effects, j) for j in marked[:_INTERACTIONS] or pairs[:1])


def charts(problem: Pool10Problem, experiment: Experiment) -> Iterator[Picture]:
    """The charts of the web page, from each response's first model."""
    for model, *_ in experiment.models:
        yield from islice(_charts(experiment, model), None if problem.plot else MOST_CHARTS)


def _charts(experiment: Experiment, model: ReducedModel) -> Iterator[Picture]:
    effects = model.effects
    strata = [stratum for stratum in effects.strata if stratum.columns]
    yield from (_pareto_chart(effects, stratum) for stratum in strata)
    yield from (
        _half_normal_plot(effects, stratum, 2) for stratum in strata if len(stratum.columns) > 3
    )
    yield from _main_effects_plot(effects)
    yield from (_interaction_plot(effects, column) for column in _interactions(effects)[1][:1])
    residuals = Residuals.of(experiment.observed(), effects.response.name, model.predict)
    if any(residuals.values.residuals):
        plot = residuals.in_row_order()
        plot.notes = [f"They are from the equation of {verbatim(model.label)}.", *plot.notes]
        yield plot


def _interactions(effects: Effects) -> tuple[list[int], list[int]]:
    """The columns of two factors from the greatest down, and those of them that stand out."""
    pairs = [j for j in reversed(effects.squares) if len(effects.plan.terms[j]) == 2]
    return pairs, [j for j in pairs if j in effects.verdicts]


def _main_effects_plot(effects: Effects) -> Iterator[Plot]:
    plan, name = effects.plan, effects.response.name
    singles = [j for j in reversed(effects.squares) if len(plan.terms[j]) == 1]
    centre, panels = mean(effects.values[row] for row in plan.corners), []
    for column in sorted(singles[:_BARS], key=plan.terms.__getitem__):
        setting, half = plan.settings[plan.terms[column][0]], effects.coefficients[column]
        means = [plotted(centre - half), plotted(centre + half)]
        series = Series(setting.factor.name, [0, 1], means, "joined")
        panels.append((series, [setting.label(0), setting.label(1)]))
    if panels:
        plot = panels_plot(f"Main effects: means of {verbatim(name)} at the corners", name, panels)
        plot.notes = [f"The {_BARS} greatest are shown."] if len(singles) > _BARS else []
        yield plot


def _scope(stratum: EffectStratum) -> str:
    return f"for {stratum.name.lower()}" if stratum.name else ""


def _half_normal_plot(effects: Effects, stratum: EffectStratum, scale: int = 1) -> Plot:
    """A half-normal plot of the coefficients, or with a `scale` of 2 of the full effects."""
    sizes = [scale * abs(effects.coefficients[column]) for column in stratum.columns]
    noise = scale * stratum.lenth.pse if stratum.lenth else None
    names = [
        effects.plan.spelled(column) if size > 2 * (noise or 0) else ""
        for column, size in zip(stratum.columns, sizes, strict=True)
    ]
    response = effects.response.name
    return half_normal_plot(response, sizes, names, _NAMED_POINTS, noise, _scope(stratum))


def _pareto_chart(effects: Effects, stratum: EffectStratum) -> Plot:
    columns = sorted(stratum.columns, key=lambda column: -effects.squares[column])[:_BARS]
    sizes = [plotted(2 * abs(effects.coefficients[column])) for column in columns]
    series = [Series("An effect", range(len(sizes)), sizes, "bars", [(0.0, y) for y in sizes])]
    error, bounds = effects.error, {}
    if error.df:
        variance = effects.multiplier * error.ss / error.df
        bounds["Significant at 5%"] = margin(t_quantile(ALPHA, error.df), variance)
    if stratum.lenth and not effects.corner_df:
        bounds["Lenth's margin"] = stratum.lenth.margin
    if bounds:  # an effect stands out if it passes either
        label = min(bounds, key=bounds.__getitem__)
        height = plotted(2 * Fraction(bounds[label]))
        series.append(Series(label, [0, len(sizes) - 1], [height, height], "curve"))
    name = verbatim(effects.response.name)
    return Plot(
        f"Pareto chart of the effects on {name} {_scope(stratum)}".strip(),
        "Term",
        "Size of effect",
        series,
        [effects.plan.spelled(column) for column in columns],
        notes=[f"The {_BARS} greatest are shown."] if len(stratum.columns) > _BARS else [],
    )


def _interaction_plot(effects: Effects, column: int) -> Plot:
    plan, name = effects.plan, verbatim(effects.response.name)
    across, traced = (plan.settings[factor] for factor in plan.terms[column])
    cells: dict[tuple[int, ...], list[Fraction]] = {}
    for row, signs in zip(plan.corners, plan.levels[:, plan.terms[column]].tolist(), strict=True):
        cells.setdefault(tuple(sign > 0 for sign in signs), []).append(effects.values[row])
    series = [
        Series(
            verbatim(f"{traced.factor.name} = {traced.label(level)}"),
            [0, 1],
            [plotted(mean(cells[x, level])) for x in (0, 1)],
            "joined",
        )
        for level in (0, 1)
    ]
    notes = [PARALLEL_LINES]
    if plan.aliases and any(len(word) == 2 for word in plan.aliases.others[column]):
        notes.append("This interaction cannot be told from its aliases.")
    title = f"Means of {name} at the corners for {verbatim(plan.spelled(column))}"
    labels = [across.label(0), across.label(1)]
    return Plot(title, verbatim(across.factor.name), name, series, labels, notes=notes)
