"""The model that each strategy chooses, and the chain of tests that led to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from batchstat.claims.notes import SDiffersFrom1982
from batchstat.jobs.pool10.analysis import ReducedModel
from batchstat.jobs.pool10.effect_tables import (
    COEFFICIENT,
    ERROR_DF,
    STRATUM,
    error_sources,
    term_of,
)
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.jobs.pool10.strategies import NAMES
from batchstat.numerics.precision.exact import Root
from batchstat.numerics.precision.figures import figure
from batchstat.report import Column, Kind, Remark, Rounding, Table, Value, verbatim
from batchstat.reporting.tables import shared

_STRATEGY = Column("strategy", "Strategy", Kind.TEXT)
_LEGACY = (
    "LEGACY=YES: as in 1982, S is SQRT(SS)/DF and not SQRT(SS/DF), and one term fewer is deleted "
    "where RETA times ETA is whole and RETA is not a binary fraction."
)


def _equation(model: ReducedModel, spell: Callable[[Fraction], str | None]) -> str:
    effects, plan = model.effects, model.effects.plan
    parts = [effects.response.name, "=", f"{spell(effects.coefficients[0])}"]
    for column in sorted(model.kept, key=lambda c: (len(plan.terms[c]), plan.terms[c])):
        if value := effects.coefficients[column]:
            product = plan.spelled(column, "*")
            parts += ["-" if value < 0 else "+", f"{spell(abs(value))}*{product}"]
    return " ".join(parts)


def equations_table(
    models: Sequence[ReducedModel], spell: Callable[[Fraction], str | None]
) -> Table:
    effects = models[0].effects
    levels = "; ".join(
        f"{setting.factor.name} {setting.label(0)}, {setting.label(1)}"
        for setting in effects.plan.settings
        if (setting.label(0), setting.label(1)) != ("-1", "1")
    )
    note = "Each factor is -1 at its minus level and +1 at its plus level"
    notes = [f"{note}: {verbatim(levels)}." if levels else f"{note}."]
    if effects.plan.blocks:
        notes.append("The equation is for the mean of the blocks.")
    columns, name = [_STRATEGY, Column("equation", "Equation", Kind.TEXT)], effects.response.name
    rows = [(model.label, _equation(model, spell)) for model in models]
    return Table("equations", f"Equation chosen for {verbatim(name)}", columns, rows, notes, name)


def models_table(models: Sequence[ReducedModel], problem: Pool10Problem) -> Table:
    effects, name, legacy = models[0].effects, models[0].effects.response.name, problem.legacy
    columns = [
        STRATUM,
        _STRATEGY,
        Column("kept", "Kept (IRHO)", Kind.COUNT),
        Column("deleted", "Deleted (JETA)", Kind.COUNT, detail=True),
        Column("pooled", "Pooled (ETA)", Kind.COUNT, detail=True),
        Column("least_ms", "Least m.s. kept", detail=True),
        shared.DF,
        Column("residual_sd", "S", rounding=Rounding.ERROR),
    ]
    rows: list[list[Value]] = []
    for model in models:
        for stratum, kept, chain in model.choices:
            least = effects.squares[kept[0]] if kept else None
            counts = len(kept), chain.deleted, chain.pooled
            error = chain.error.df, chain.error.deviation(legacy)
            rows.append([stratum.name, model.label, *counts, least, *error])
    notes: list[str] = []
    sources = error_sources(effects)
    if any(model.strategy for model in models):
        is_plain = not (effects.plan.blocks or effects.plan.whole_plot or effects.lost)
        start = f"{sources} and " if sources else "the centre points and " if is_plain else ""
        notes.append(
            Remark(
                f"S is the standard deviation of a run, from {start}the "
                "terms pooled. Of those terms, the smallest RETA times ETA are deleted."
            )
        )
    if not all(model.strategy for model in models):
        others = f", with {sources}" if effects.error.df else ""
        notes.append(
            Remark(
                "LENTH keeps the effects that stand out at 5% or cannot be judged, and the terms "
                "that they contain. Its S is the residual standard deviation, from the "
                f"rest{others}."
            )
        )
    if effects.plan.whole_plot:
        notes.append(
            "Each stratum has its own error. The square of S for whole plots is the variance of a "
            "subplot, plus that of a whole plot times its number of runs."
        )
    if not all(choice.chain.error.df for model in models for choice in model.choices):
        notes.append("With no degrees of freedom for error, nothing is tested or deleted.")
    if legacy:
        notes.append(_LEGACY)
    claims = []
    errors = (choice.chain.error for model in models if model.strategy for choice in model.choices)
    if not legacy and any(error.df > 1 and error.ss for error in errors):
        claims.append(SDiffersFrom1982(is_punched=bool(problem.labels)))
    title = f"Models for {verbatim(name)}"
    return Table("models", title, columns, rows, notes, name, claims=claims)


def kept_table(models: Sequence[ReducedModel]) -> Table:
    effects = models[0].effects
    chosen = {model.label: {0, *model.kept} for model in models}
    rows = [
        (term_of(effects.plan, column), label, value)
        for column, value in enumerate(effects.coefficients)
        for label, kept in chosen.items()
        if column in kept
    ]
    columns = [shared.TERM, Column("strategy", "", Kind.TEXT), COEFFICIENT]
    name = effects.response.name
    return Table("kept", f"Coefficients kept for {verbatim(name)}", columns, rows, (), name, "grid")


def chain_table(models: Sequence[ReducedModel]) -> Table:
    effects = models[0].effects
    columns = [
        STRATUM,
        _STRATEGY,
        shared.STEP,
        shared.TERM,
        shared.MS,
        ERROR_DF,
        Column("test", "Test", Kind.TEXT),
        Column("statistic", "Statistic", Kind.STATISTIC),
        Column("critical", "Critical", Kind.STATISTIC),
        Column("result", "Result", Kind.TEXT),
    ]
    rows: list[list[Value]] = []
    chains = [(model.label, choice) for model in models for choice in model.choices]
    for label, (stratum, _, chain) in chains:
        for step, (link, column) in enumerate(zip(chain.links, stratum.columns, strict=False), 1):
            result = "SIGNIFICANT" if link.stops else "POOLED" if link.test else "POOLED UNTESTED"
            term = term_of(effects.plan, column), effects.squares[column]
            test = link.df, link.test, link.statistic, link.critical
            rows.append([stratum.name, label, step, *term, *test, result])
    notes = ["Mean squares are taken from the smallest up, until one exceeds its critical value."]
    if any(
        link.test and link.statistic is None for _, choice in chains for link in choice.chain.links
    ):
        notes.append("Against an error of zero, any mean square above zero is significant.")
    name = effects.response.name
    return Table("chain", f"Chain of tests for {verbatim(name)}", columns, rows, notes, name)


def strategies_table(models: Sequence[ReducedModel]) -> Table:
    columns = [_STRATEGY, Column("mp", "MP", Kind.COUNT), Column("rf", "RF", Kind.STATISTIC)]
    columns += [
        Column(name, name.capitalize(), Kind.PROPORTION) for name in ("alphaf", "alphau", "reta")
    ]
    rows = [
        (model.label, s.pooled, s.turn if s.alpha_f < 1 else None, s.alpha_f, s.alpha_u, s.reta)
        for model in models
        if (s := model.strategy)
    ]
    note = (
        "MP terms are pooled untested. U tests take over from F tests after RF steps for each "
        "centre point. A level of 1 turns a test off."
    )
    notes, fewest = [note], min(len(stratum.columns) for stratum in models[0].effects.strata)
    if any((s := model.strategy) and s.name in NAMES and s.pooled >= fewest for model in models):
        notes.append("Where a named strategy's MP would pool every term, a third are pooled.")
    return Table("strategies", "Strategies", columns, rows, notes)


def slender_errors(problem: Pool10Problem, models: Sequence[ReducedModel]) -> Iterator[str]:
    """Where most of S's degrees of freedom are terms picked for being small, and they are few."""
    effects = models[0].effects
    for model in models:
        for stratum, _, chain in model.choices if model.strategy else ():
            count, deviation = len(stratum.columns), chain.error.deviation(problem.legacy)
            if deviation is None or chain.pooled <= effects.start.df or 2 * chain.pooled >= count:
                continue
            smallest = "the smallest" if chain.pooled == 1 else f"the {chain.pooled} smallest"
            text = (
                f"{model.label}'s S of {figure(deviation, 3)} for "
                f"{verbatim(effects.response.name)} rests on {smallest} of {count} mean squares, "
                "so it is likely to be too small"
            )
            if stratum.lenth:
                by_lenth = Root(stratum.lenth.pse**2 / effects.multiplier)
                text += f"; Lenth's method gives {figure(by_lenth, 3)}"
            yield text
