"""POOL10's listing: the equations first, then how they were reached, then the data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from batchstat.diagnostics import Diagnostic, caution, counted, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import Outcome
from batchstat.jobs.pool10 import design_tables, effect_tables, model_tables
from batchstat.jobs.pool10.analysis import ReducedModel, analyse
from batchstat.jobs.pool10.effects import Effects
from batchstat.jobs.pool10.plan import ABSENT
from batchstat.jobs.pool10.plots import charts, plots
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.jobs.pool10.strategies import NAMES, TUNED_CENTRES, TUNED_RUNS
from batchstat.numerics.precision.figures import figure
from batchstat.report import Charts, Section, Summary, Table, as_written, detail
from batchstat.reporting.tables import shared
from batchstat.reporting.tables.fitted import saved_rows


def solve(problem: Pool10Problem, table: DataTable) -> Outcome:
    experiment = analyse(problem, table)
    plan, table = experiment.plan, experiment.table
    firsts = [models[0] for models in experiment.models]
    sections: list[Section] = [shared.rows_table(table)]
    for models in experiment.models:
        sections.append(Summary(partial(_summary, problem, experiment.observed(), models)))
        sections += _sections(problem, models)
        if all(model.strategy for model in models):  # else LENTH's S stands beside the others
            table.cautions.extend(_cautions(problem, table, models))
    if any(model.strategy for model in experiment.models[0]):
        sections.append(detail(model_tables.strategies_table(experiment.models[0])))
    sections += [design_tables.design_table(plan), *design_tables.layout_tables(problem, plan)]
    if plan.aliases is None:
        sections.append(detail(design_tables.partial_aliases_table(plan)))
    if not problem.labels:  # on punched cards the levels are only -1 and 1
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


def _tuning_warnings(problem: Pool10Problem, effects: Effects) -> Iterator[Diagnostic]:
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
    problem: Pool10Problem, table: DataTable, models: Sequence[ReducedModel]
) -> Iterator[Diagnostic]:
    hint = "A term that is kept need not be real. For those that are, use STRATEGY LENTH."
    for text in model_tables.slender_errors(problem, models):
        place = table.place(int(table.whole().rows[0]), models[0].effects.response.columns[0])
        yield caution(as_written(text), hint, place, "S rests on the smallest mean squares")


def _sections(problem: Pool10Problem, models: Sequence[ReducedModel]) -> Iterator[Section]:
    effects = models[0].effects
    if effects.lost:
        yield effect_tables.lost_run_table(effects, effects.lost)
    yield detail(model_tables.equations_table(models, partial(figure, digits=problem.digits)))
    if problem.print_effects or effects.corner_df:
        yield detail(effect_tables.effects_table(effects))
        if not effects.corner_df:
            yield detail(effect_tables.margins_table(effects))
    yield _by_stratum(effects, model_tables.models_table(models, problem))
    yield detail(model_tables.kept_table(models))
    yield detail(effect_tables.coefficients_table(effects))
    yield detail(_by_stratum(effects, effect_tables.starting_error_table(effects, problem.legacy)))
    if effects.plan.centres:
        yield effect_tables.curvature_table(effects)
    if any(choice.chain.links for model in models for choice in model.choices):
        yield detail(_by_stratum(effects, model_tables.chain_table(models)))
    if problem.plot:
        yield from plots(effects, problem.print_effects)


def _by_stratum(effects: Effects, table: Table) -> Table:
    """A table's first column names the stratum, and stays only if there are two."""
    if not effects.plan.whole_plot:
        table.columns, table.rows = table.columns[1:], [row[1:] for row in table.rows]
    return table


def _summary(
    problem: Pool10Problem, table: DataTable, models: Sequence[ReducedModel]
) -> Iterator[Table]:
    from batchstat.jobs.pool10.summary import summary_tables

    return summary_tables(problem, table, models)
