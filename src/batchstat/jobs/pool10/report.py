"""POOL10's tables: the equations first, then how they were reached, then the data."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, caution, counted, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.fitted import saved_rows
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.pool10 import design_tables, effect_tables
from batchstat.jobs.pool10.analysis import Choice, ReducedModel, analyse
from batchstat.jobs.pool10.effect_tables import ALIASES, STRATUM, aliases_of, error_sources
from batchstat.jobs.pool10.effects import Effects
from batchstat.jobs.pool10.plan import ABSENT
from batchstat.jobs.pool10.plots import charts, plots
from batchstat.jobs.pool10.problem import Problem
from batchstat.jobs.pool10.strategies import NAMES, TUNED_CENTRES, TUNED_RUNS
from batchstat.numerics.exact import Root
from batchstat.numerics.figures import figure
from batchstat.numerics.places import places_for, to_places
from batchstat.report import (
    Charts,
    Column,
    Kind,
    Mark,
    Remark,
    Rounding,
    Section,
    Summary,
    Table,
    Value,
    as_written,
    detail,
    verbatim,
)

_STRATEGY = Column("strategy", "Strategy", Kind.TEXT)
_ERROR_DF = Column("error_df", "Error d.f.", Kind.COUNT)
_POSITION = Column("position", "Yates", Kind.COUNT)
_COEFFICIENT = Column("estimate", "Coefficient")
_LEGACY = (
    "LEGACY=YES: as in 1982, S is SQRT(SS)/DF and not SQRT(SS/DF), and one term fewer is deleted "
    "where RETA times ETA is whole and RETA is not a binary fraction."
)


def solve(problem: Problem, table: DataTable) -> Outcome:
    experiment = analyse(problem, table)
    plan, table, firsts = experiment.plan, experiment.table, [own[0] for own in experiment.models]
    sections: list[Section] = [shared.rows_table(table)]
    for models in experiment.models:
        sections.append(Summary(partial(_in_brief, problem, experiment.observed(), models)))
        sections += _sections(problem, models)
        if all(model.strategy for model in models):  # else LENTH's S stands beside the others
            table.cautions.extend(_cautions(problem, table, models))
    if any(model.strategy for model in experiment.models[0]):
        sections.append(detail(_strategies(experiment.models[0])))
    sections += [design_tables.design_table(plan), *design_tables.layout_tables(problem, plan)]
    if plan.aliases is None:
        sections.append(detail(design_tables.partial_aliases_table(plan)))
    if not problem.labels:  # on cards the levels are only -1 and 1
        sections.append(detail(design_tables.factors_table(plan)))
    sections += [
        detail(design_tables.runs_table(problem, table, first.effects)) for first in firsts
    ]
    sections.append(Charts(lambda: charts(problem, experiment)))
    predictors = {first.effects.response.columns[0]: first.predict for first in firsts}
    warnings = [*plan.warnings(), *_tuning_warnings(problem, firsts[0].effects)]
    if ABSENT in plan.corners and not table.dropped:
        text = f"no row has the run {plan.points.described(plan.points.corners[ABSENT])}"
        warnings.append(warning(text, "It is estimated. If it was made, add its row."))
    return Outcome(sections, warnings, saved_rows(experiment.observed(), predictors))


def _tuning_warnings(problem: Problem, effects: Effects) -> Iterator[Diagnostic]:
    if not any(strategy in NAMES for strategy in problem.strategies):
        return
    runs, centres = len(effects.plan.corners), effects.equivalent_centres
    tuning = (
        f"the named strategies were tuned for {TUNED_RUNS} runs and up to {TUNED_CENTRES} "
        "centre points, but this plan has"
    )
    nearest = counted(min(centres, TUNED_CENTRES), "centre point") if centres else "no centre point"
    used = f"Those for {TUNED_RUNS} runs and {nearest} are used."
    count = len(effects.strata[-1].columns)
    if count != runs - 1 or centres != len(effects.plan.centres):
        chain = f"a chain of {counted(count, 'mean square')}"
        df = counted(effects.start.df, "degree")
        text = f"{tuning} {chain} and a starting error on {df} of freedom"
        yield warning(text, f"{used} STRATEGY LENTH needs no tuning.")
    elif runs != TUNED_RUNS or centres > TUNED_CENTRES:
        text = f"{tuning} {runs} and {centres or 'none'}"
        yield warning(text, f"{used} STRATEGY can give other numbers.")


def _cautions(
    problem: Problem, table: DataTable, models: Sequence[ReducedModel]
) -> Iterator[Diagnostic]:
    hint = "A term that is kept need not be real. For those that are, use STRATEGY LENTH."
    for text in _slender_errors(problem, models):
        place = table.place(int(table.whole().rows[0]), models[0].effects.response.columns[0])
        yield caution(as_written(text), hint, place, "S rests on the smallest mean squares")


def _slender_errors(problem: Problem, models: Sequence[ReducedModel]) -> Iterator[str]:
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
            if stratum.yardstick:
                by_lenth = Root(stratum.yardstick.pse**2 / effects.multiplier)
                text += f"; Lenth's method gives {figure(by_lenth, 3)}"
            yield text


def _in_brief(
    problem: Problem, table: DataTable, models: Sequence[ReducedModel]
) -> Iterator[Table]:
    """The sorted effects lead, whether or not the deck asks for them."""
    from batchstat.jobs.common.findings import either
    from batchstat.jobs.common.outliers import Outliers
    from batchstat.jobs.pool10.findings import effect_error, findings, leading_effects

    effects = models[0].effects
    yield findings(effects)
    yield leading_effects(effects)
    if not effects.corner_df and any(stratum.yardstick for stratum in effects.strata):
        margins = effect_tables.margins_table(effects)
        margins.columns = [
            replace(STRATUM, detail=not effects.plan.whole_plot),
            *margins.columns[1:],
        ]
        yield margins
    spell: Callable[[Fraction], str | None] = partial(figure, digits=problem.digits)
    if (error := effect_error(effects)) and 0 <= (places := places_for(error, 3)) <= problem.digits:
        spell = partial(to_places, places=places)
    equations = _equations(models, spell)
    if tuned := [verbatim(model.label) for model in models if model.strategy]:
        note = f"A term that {either(tuned)} keeps may help to predict, but need not be real."
        doubts = (f"{text}." for text in _slender_errors(problem, models))
        equations.notes = [*equations.notes, note, *doubts]
    yield equations
    if effects.plan.replicates > 1 and not effects.plan.centres:
        # Only replicates give an error that owes nothing to the choice of terms.
        every = Choice(effects.strata[0], list(effects.squares), models[0].choices[0].chain)
        predict = replace(models[0], choices=[every]).predict
        yield from Outliers(
            table, predict, effects.response.name, effects.error.ss, effects.error.df
        ).tables()


def _sections(problem: Problem, models: Sequence[ReducedModel]) -> Iterator[Section]:
    effects = models[0].effects
    if effects.lost:
        yield effect_tables.lost_run_table(effects, effects.lost)
    yield detail(_equations(models, partial(figure, digits=problem.digits)))
    if problem.print_effects or effects.corner_df:
        yield detail(effect_tables.effects_table(effects))
        if not effects.corner_df:
            yield detail(effect_tables.margins_table(effects))
    yield _by_stratum(effects, _models(models, problem.legacy))
    yield detail(_kept(models))
    yield detail(_coefficients(effects))
    yield detail(_by_stratum(effects, _summary(effects, problem.legacy)))
    if effects.plan.centres:
        yield _curvature(effects)
    if any(choice.chain.links for model in models for choice in model.choices):
        yield detail(_by_stratum(effects, _chains(models)))
    if problem.plot:
        yield from plots(effects, problem.print_effects)


def _by_stratum(effects: Effects, table: Table) -> Table:
    """A table's first column names the stratum, and stays only if there are two."""
    if not effects.plan.whole_plot:
        table.columns, table.rows = table.columns[1:], [row[1:] for row in table.rows]
    return table


def _term(effects: Effects, column: int) -> str:
    return effects.plan.spelled(column) if column else shared.CONSTANT


def _equation(model: ReducedModel, spell: Callable[[Fraction], str | None]) -> str:
    effects, plan = model.effects, model.effects.plan
    parts = [effects.response.name, "=", f"{spell(effects.coefficients[0])}"]
    for column in sorted(model.kept, key=lambda c: (len(plan.terms[c]), plan.terms[c])):
        if value := effects.coefficients[column]:
            product = plan.spelled(column, "*")
            parts += ["-" if value < 0 else "+", f"{spell(abs(value))}*{product}"]
    return " ".join(parts)


def _equations(models: Sequence[ReducedModel], spell: Callable[[Fraction], str | None]) -> Table:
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
    return Table(
        "equations",
        f"Equation chosen for {verbatim(effects.response.name)}",
        [_STRATEGY, Column("equation", "Equation", Kind.TEXT)],
        [(model.label, _equation(model, spell)) for model in models],
        notes,
        effects.response.name,
    )


def _models(models: Sequence[ReducedModel], legacy: bool) -> Table:
    effects = models[0].effects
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


def _coefficients(effects: Effects) -> Table:
    plan, aliases = effects.plan, effects.plan.aliases
    columns = [shared.TERM, _POSITION, _COEFFICIENT, shared.MS]
    columns += [Column("beyond", "Beyond", Kind.TEXT), ALIASES]
    beyond = {j: own.beyond(effects.coefficients[j]) for own in effects.strata for j in own.columns}
    rows: list[list[Value]] = []
    for column, value in enumerate(effects.coefficients):
        if effects.lost and column == effects.lost.column:
            continue
        size, position = (effects.squares.get(column), beyond.get(column)), column + 1
        term = _term(effects, column), position if aliases else None
        others = [*(["BLOCKS"] if column in plan.confounded else []), *aliases_of(plan, column)]
        rows.append([*term, value, *size, ", ".join(others) or None])
    notes = ["A coefficient is half the change from minus to plus."]
    if any(row[4] for row in rows):
        notes.append(
            "Beyond marks those that exceed Lenth's margin (ME), or both his margins (SME)."
        )
    if aliases and aliases.generators:
        notes.append("Each coefficient estimates the sum of its term and its signed aliases.")
    if plan.confounded:
        notes.append("Terms that are aliased with blocks are not pooled, judged or kept.")
    if aliases and not aliases.is_listed_in_full:
        notes.append("Aliases of three or more factors are not listed.")
    name = effects.response.name
    return Table(
        "coefficients", f"All coefficients for {verbatim(name)}", columns, rows, notes, name
    )


def _summary(effects: Effects, legacy: bool) -> Table:
    columns = [
        STRATUM,
        Column("start_df", "Starting d.f.", Kind.COUNT),
        Column("start_sd", "Starting S"),
        Column("pse", "Lenth's pseudo standard error"),
        Column("pse_df", "Its d.f.", Kind.STATISTIC),
        Column("me", "Margin of error (ME)"),
        Column("sme", "Simultaneous margin (SME)"),
    ]
    start = effects.start.df, effects.start.deviation(legacy)
    rows: list[list[Value]] = [
        [own.name, *start, *(own.yardstick or [None] * 4)] for own in effects.strata
    ]
    notes = [f"The starting S comes from {error_sources(effects)}."] if effects.start.df else []
    notes += ["LEGACY=YES: S is SQRT(SS)/DF."] if legacy else []
    notes += dict.fromkeys(
        "The margins are at 95%, for one coefficient and for all at once."
        if stratum.yardstick
        else effect_tables.no_margin_note(len(stratum.columns))
        for stratum in effects.strata
    )
    name = effects.response.name
    title = f"Error of {verbatim(name)} before pooling"
    return Table("summary", title, columns, rows, notes, name, "rows" if rows[1:] else "record")


def _curvature(effects: Effects) -> Table:
    plan, error, curvature = effects.plan, effects.error, effects.curvature
    columns = [Column("estimate", "Centre - corners"), shared.SS, shared.F]
    columns += [_ERROR_DF, shared.P]
    row: list[Value] = [Mark.NON_ESTIMABLE, None, None, error.df, None]
    notes = ["The centre points have blocks of their own, so curvature is confounded with blocks."]
    if curvature:
        f, p = shared.f_test(curvature.ss, 1, error.ss, error.df)
        row = [curvature.estimate, curvature.ss, f, error.df, p]
        notes = [
            f"{_why_untested(effects)}, so there is no error to test against."
            if f is None
            else "A small probability means that the response bends, which no equation here can "
            "show."
        ]
        if plan.blocks:
            notes.append("Centre points are compared with the corners of their own block.")
        if plan.points.categorical:
            notes.append("This is the mean over the levels of the factors that have no centre.")
    name = effects.response.name
    return Table("curvature", f"Curvature of {verbatim(name)}", columns, [row], notes, name)


def _why_untested(effects: Effects) -> str:
    if effects.plan.whole_plot:
        return "The rows do not say which centre points share a whole plot"
    if effects.error.df:
        is_plain = not (effects.corner_df or effects.plan.blocks or effects.plan.points.categorical)
        return "The centre points are identical" if is_plain else "The residual is zero"
    return (
        "No centre point is repeated" if effects.plan.centres[1:] else "There is one centre point"
    )


def _chains(models: Sequence[ReducedModel]) -> Table:
    effects = models[0].effects
    columns = [
        STRATUM,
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
    chains = [(model.label, choice) for model in models for choice in model.choices]
    for label, (stratum, _, chain) in chains:
        for step, (link, column) in enumerate(zip(chain.links, stratum.columns, strict=False), 1):
            result = "SIGNIFICANT" if link.stops else "POOLED" if link.test else "POOLED UNTESTED"
            term = _term(effects, column), effects.squares[column]
            test = link.df, link.test, link.statistic, link.critical
            rows.append([stratum.name, label, step, *term, *test, result])
    notes = ["Mean squares are taken from the smallest up, until one exceeds its critical value."]
    if any(link.test and link.statistic is None for _, own in chains for link in own.chain.links):
        notes.append("Against an error of zero, any mean square above zero is significant.")
    name = effects.response.name
    return Table("chain", f"Chain of tests for {verbatim(name)}", columns, rows, notes, name)


def _strategies(models: Sequence[ReducedModel]) -> Table:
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
