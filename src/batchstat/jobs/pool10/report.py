"""POOL10's tables: the equations first, then how they were reached, then the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from batchstat.diagnostics import Diagnostic, counted, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import saved_rows
from batchstat.jobs.common.plots import half_normal_plot
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.pool10.analysis import Effects, Experiment, ReducedModel, analyse
from batchstat.jobs.pool10.design_tables import design_table, factors_table, runs_table
from batchstat.jobs.pool10.lenth import Lenth, lenth
from batchstat.jobs.pool10.plan import TwoLevelPlan
from batchstat.jobs.pool10.problem import Problem
from batchstat.jobs.pool10.strategies import TUNED_CENTRES, TUNED_RUNS
from batchstat.numerics.figures import figure
from batchstat.report import Column, Kind, Plot, Section, Table, Value, record, verbatim

_STRATEGY = Column("strategy", "Strategy", Kind.TEXT)
_ERROR_DF = Column("error_df", "Error d.f.", Kind.COUNT)
_POSITION = Column("position", "Yates", Kind.COUNT)
_COEFFICIENT = Column("estimate", "Coefficient")
_LEGACY = (
    "LEGACY=YES: as in 1982, S is SQRT(SS)/DF and not SQRT(SS/DF), and one term fewer is deleted "
    "where RETA times ETA is whole and RETA is not a binary fraction."
)
_NAMED_POINTS = 8


def solve(problem: Problem, table: DataTable) -> Outcome:
    experiment = analyse(problem, table)
    plan = experiment.plan
    sections: list[Section] = [shared.rows_table(experiment.table)]
    for models in experiment.models:
        sections += _sections(problem, models)
    sections += [_strategies(experiment), design_table(plan)]
    if not problem.labels:  # on cards the levels are only -1 and 1
        sections.append(factors_table(plan))
    sections += [runs_table(problem, experiment.table, own[0].effects) for own in experiment.models]
    predictors = {
        first.effects.response.columns[0]: first.predict for first, *_ in experiment.models
    }
    warnings = [*plan.warnings(), *_tuning_warnings(problem, plan)]
    return Outcome(sections, warnings, saved_rows(experiment.table, predictors))


def _tuning_warnings(problem: Problem, plan: TwoLevelPlan) -> Iterator[Diagnostic]:
    runs, centres = len(plan.corners), len(plan.centres)
    is_tuned = runs == TUNED_RUNS and centres <= TUNED_CENTRES
    if not is_tuned and any(isinstance(strategy, str) for strategy in problem.strategies):
        nearest = (
            counted(min(centres, TUNED_CENTRES), "centre point") if centres else "no centre point"
        )
        yield warning(
            f"the named strategies were tuned for {TUNED_RUNS} runs and up to {TUNED_CENTRES} "
            f"centre points, but this plan has {runs} and {centres or 'none'}",
            f"Those for {TUNED_RUNS} runs and {nearest} are used. STRATEGY can give other numbers.",
        )


def _sections(problem: Problem, models: Sequence[ReducedModel]) -> Iterator[Section]:
    effects = models[0].effects
    yardstick = lenth(effects.coefficients[1:])
    yield _equations(models, problem.digits)
    yield _models(models, problem.legacy)
    yield _kept(models)
    yield _coefficients(effects, yardstick)
    yield _summary(effects, yardstick, problem.legacy)
    if effects.plan.centres:
        yield _curvature(effects)
    if any(model.chain.links for model in models):
        yield _chains(models)
    if problem.plot:
        yield _half_normal_plot(effects, yardstick)


def _term(effects: Effects, column: int) -> str:
    aliases = effects.plan.aliases
    return aliases.spelled(aliases.terms[column]) if column else shared.CONSTANT


def _equation(model: ReducedModel, digits: int) -> str:
    effects, aliases = model.effects, model.effects.plan.aliases
    parts = [effects.response.name, "=", figure(effects.coefficients[0], digits)]
    for column in sorted(model.kept, key=lambda c: (len(aliases.terms[c]), aliases.terms[c])):
        if value := effects.coefficients[column]:
            product = aliases.spelled(aliases.terms[column], "*")
            parts += ["-" if value < 0 else "+", f"{figure(abs(value), digits)}*{product}"]
    return " ".join(parts)


def _equations(models: Sequence[ReducedModel], digits: int) -> Table:
    effects = models[0].effects
    levels = "; ".join(
        f"{setting.factor.name} {setting.label(0)}, {setting.label(1)}"
        for setting in effects.plan.settings
        if (setting.label(0), setting.label(1)) != ("-1", "1")
    )
    note = "Each factor is -1 at its minus level and +1 at its plus level"
    return Table(
        "equations",
        f"Equation chosen for {verbatim(effects.response.name)}",
        [_STRATEGY, Column("equation", "Equation", Kind.TEXT)],
        [(model.label, _equation(model, digits)) for model in models],
        [f"{note}: {verbatim(levels)}." if levels else f"{note}."],
        effects.response.name,
    )


def _models(models: Sequence[ReducedModel], legacy: bool) -> Table:
    effects = models[0].effects
    columns = [
        _STRATEGY,
        Column("kept", "Kept (IRHO)", Kind.COUNT),
        Column("deleted", "Deleted (JETA)", Kind.COUNT),
        Column("pooled", "Pooled (ETA)", Kind.COUNT),
        Column("least_ms", "Least m.s. kept"),
        shared.DF,
        Column("residual_sd", "S"),
    ]
    rows: list[list[Value]] = []
    for model in models:
        chain, kept = model.chain, model.kept
        least = effects.squares[kept[0]] if kept else None
        error = chain.error.df, chain.error.deviation(legacy)
        rows.append([model.label, len(kept), chain.deleted, chain.pooled, least, *error])
    notes = [
        "S is the standard deviation of a run, from the centre points and the terms pooled. Of "
        "those terms, the smallest RETA times ETA are deleted."
    ]
    if not all(model.chain.error.df for model in models):
        notes.append("With no degrees of freedom for error, nothing is tested or deleted.")
    name = effects.response.name
    return Table(
        "models",
        f"Models for {verbatim(name)}",
        columns,
        rows,
        notes + ([_LEGACY] if legacy else []),
        name,
    )


def _kept(models: Sequence[ReducedModel]) -> Table:
    effects = models[0].effects
    chosen = {model.label: {0, *model.kept} for model in models}
    rows = [
        (_term(effects, column), label, value)
        for column, value in enumerate(effects.coefficients)
        for label, kept in chosen.items()
        if column in kept
    ]
    columns = [shared.TERM, Column("strategy", "", Kind.TEXT), _COEFFICIENT]
    name = effects.response.name
    return Table("kept", f"Coefficients kept for {verbatim(name)}", columns, rows, (), name, "grid")


def _beyond(value: Fraction, yardstick: Lenth | None) -> str | None:
    if yardstick is None or abs(value) <= Fraction(yardstick.margin):
        return None
    return "SME" if abs(value) > Fraction(yardstick.simultaneous_margin) else "ME"


def _coefficients(effects: Effects, yardstick: Lenth | None) -> Table:
    aliases = effects.plan.aliases
    columns = [
        shared.TERM,
        _POSITION,
        _COEFFICIENT,
        shared.MS,
        Column("beyond", "Beyond", Kind.TEXT),
        Column("aliases", "Aliases", Kind.TEXT),
    ]
    rows: list[list[Value]] = []
    for column, value in enumerate(effects.coefficients):
        others = ", ".join(aliases.signed(w, aliases.terms[column]) for w in aliases.others[column])
        size = effects.squares.get(column), _beyond(value, yardstick) if column else None
        rows.append([_term(effects, column), column + 1, value, *size, others or None])
    notes = ["A coefficient is half the change from minus to plus."]
    if any(row[4] for row in rows):
        notes.append(
            "Beyond marks those that exceed Lenth's margin (ME), or both his margins (SME)."
        )
    if aliases.generators:
        notes.append("Each coefficient estimates the sum of its term and its signed aliases.")
    if not aliases.is_listed_in_full:
        notes.append("Aliases of three or more factors are not listed.")
    name = effects.response.name
    return Table(
        "coefficients", f"All coefficients for {verbatim(name)}", columns, rows, notes, name
    )


def _summary(effects: Effects, yardstick: Lenth | None, legacy: bool) -> Table:
    columns = [
        Column("start_df", "Starting d.f.", Kind.COUNT),
        Column("start_sd", "Starting S"),
        Column("pse", "Lenth's pseudo standard error"),
        Column("pse_df", "Its d.f.", Kind.STATISTIC),
        Column("me", "Margin of error (ME)"),
        Column("sme", "Simultaneous margin (SME)"),
    ]
    values = [effects.start.df, effects.start.deviation(legacy), *(yardstick or [None] * 4)]
    entries = list(zip(columns, values, strict=True))
    notes = ["The starting S comes from the centre points."] if effects.start.df else []
    notes += ["LEGACY=YES: S is SQRT(SS)/DF."] if legacy else []
    if yardstick:
        notes.append("The margins are at 95%, for one coefficient and for all at once.")
    else:
        notes.append("Too many coefficients are zero for Lenth's method.")
    name = effects.response.name
    return record("summary", f"Error of {verbatim(name)} before pooling", entries, notes, name)


def _curvature(effects: Effects) -> Table:
    repeated = len(effects.plan.centres) > 1
    error = effects.start
    f, p = shared.f_test(effects.curvature_ss, 1, error.ss, error.df * repeated)
    columns = [Column("estimate", "Centre - corners"), shared.SS, shared.F]
    columns += [_ERROR_DF, shared.P]
    row: list[Value] = [effects.curvature, effects.curvature_ss, f, error.df * repeated, p]
    note = "A small probability means that the response bends, which no equation here can show."
    if f is None:
        why = "The centre points are identical" if repeated else "There is one centre point"
        note = f"{why}, so there is no error to test against."
    name = effects.response.name
    return Table("curvature", f"Curvature of {verbatim(name)}", columns, [row], [note], name)


def _chains(models: Sequence[ReducedModel]) -> Table:
    effects = models[0].effects
    columns = [
        _STRATEGY,
        shared.STEP,
        shared.TERM,
        shared.MS,
        _ERROR_DF,
        Column("test", "Test", Kind.TEXT),
        Column("statistic", "Statistic", Kind.STATISTIC),
        Column("critical", "Critical", Kind.STATISTIC),
        Column("result", "Result", Kind.TEXT),
    ]
    rows: list[list[Value]] = []
    for model in models:
        links = zip(model.chain.links, effects.squares.items(), strict=False)
        for step, (link, (column, square)) in enumerate(links, 1):
            result = "SIGNIFICANT" if link.stops else "POOLED" if link.test else "POOLED UNTESTED"
            test = link.df, link.test, link.statistic, link.critical
            rows.append([model.label, step, _term(effects, column), square, *test, result])
    notes = ["Mean squares are taken from the smallest up, until one exceeds its critical value."]
    if any(link.test and link.statistic is None for model in models for link in model.chain.links):
        notes.append("Against an error of zero, any mean square above zero is significant.")
    name = effects.response.name
    return Table("chain", f"Chain of tests for {verbatim(name)}", columns, rows, notes, name)


def _strategies(experiment: Experiment) -> Table:
    columns = [_STRATEGY, Column("mp", "MP", Kind.COUNT), Column("rf", "RF", Kind.STATISTIC)]
    columns += [
        Column(name, name.capitalize(), Kind.PROPORTION) for name in ("alphaf", "alphau", "reta")
    ]
    rows = [
        (label, s.pooled, s.turn if s.alpha_f < 1 else None, s.alpha_f, s.alpha_u, s.reta)
        for label, s in experiment.strategies.items()
    ]
    note = (
        "MP terms are pooled untested. U tests take over from F tests after RF steps for each "
        "centre point. A level of 1 turns a test off."
    )
    return Table("strategies", "Strategies", columns, rows, [note])


def _half_normal_plot(effects: Effects, yardstick: Lenth | None) -> Plot:
    sizes = [abs(effects.coefficients[column]) for column in effects.squares]
    noise = yardstick.pse if yardstick else None
    names = [
        _term(effects, column) if size > 2 * (noise or 0) else ""
        for column, size in zip(effects.squares, sizes, strict=True)
    ]
    names[:-_NAMED_POINTS] = [""] * len(names[:-_NAMED_POINTS])
    return half_normal_plot(effects.response.name, sizes, names, noise)
