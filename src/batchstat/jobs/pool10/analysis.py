"""The values of each response, and the model that each strategy chooses."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from statistics import mean
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, listed
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.pool10.effects import Effects, EffectStratum, LostRun, times
from batchstat.jobs.pool10.levels import find_points
from batchstat.jobs.pool10.plan import ABSENT, TwoLevelPlan, find_plan
from batchstat.jobs.pool10.pooling import Chain, pool
from batchstat.jobs.pool10.problem import Pool10Problem, Response
from batchstat.jobs.pool10.referral import use_lsqrs
from batchstat.jobs.pool10.strategies import LENTH, NAMES, Strategy, name_of, tuned
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.precision.functions import FUNCTION_DIGITS
from batchstat.stats.models.variables import refuse_classes, require_domains
from batchstat.tape.blocks import Block

Readings = dict[int, list[Fraction]]  # by row


class Choice(NamedTuple):
    """What a strategy makes of one stratum."""

    stratum: EffectStratum
    kept: list[int]  # columns, from the smallest mean square up
    chain: Chain


class ReducedModel(Struct, frozen=True):
    effects: Effects
    label: str
    strategy: Strategy | None  # None for LENTH, which makes no chain
    choices: list[Choice]

    @property
    def kept(self) -> list[int]:
        return [column for choice in self.choices for column in choice.kept]

    def predict(self, block: Block) -> tuple[Ratios, Ratios]:
        """The equation's values, with the mean of each block in place of the constant."""
        effects, plan, kept = self.effects, self.effects.plan, set(self.kept)
        chosen = [b * (column in kept) for column, b in enumerate(effects.coefficients)]
        fitted = dict(zip(plan.corners, times(plan.signs, chosen), strict=True))
        mask = plan.points.categorical
        for category in set(plan.points.centres.values()):
            alike = (row for row in plan.corners if plan.points.corners[row] & mask == category)
            signs = plan.signs[plan.corners.index(next(alike))].tolist()
            # At the centre, only the terms that have nothing but categorical factors are not 0.
            nonzero = (j for j in kept if all(mask >> factor & 1 for factor in plan.terms[j]))
            value = sum((chosen[j] * signs[j] for j in nonzero), Fraction(0))
            fitted |= {row: value for row, at in plan.points.centres.items() if at == category}
        left: dict[str, list[Fraction]] = {}
        for row, label in plan.blocks.items():
            left.setdefault(label, []).append(effects.values[row] - fitted[row])
        means = {label: mean(residuals) for label, residuals in left.items()}
        constants = {row: means[label] for row, label in plan.blocks.items()}
        rows = block.rows.tolist()
        return (
            Ratios.of([effects.values[row] for row in rows]),
            Ratios.of([fitted[row] + constants.get(row, effects.coefficients[0]) for row in rows]),
        )


class Experiment(Struct, frozen=True):
    table: DataTable
    plan: TwoLevelPlan
    models: list[list[ReducedModel]]  # for each response, one for each strategy

    def observed(self) -> DataTable:
        """The rows that have a value of every response."""
        lost = [models[0].effects.lost for models in self.models]
        return _without(self.table, [run.row for run in lost if run])


def analyse(problem: Pool10Problem, table: DataTable) -> Experiment:
    if table.rows > limits.TWO_LEVEL_ROWS:
        text = f"the table has {table.rows} rows, and POOL10 takes {limits.TWO_LEVEL_ROWS} at most"
        raise InputError(text, f"Split it with BY, or: {use_lsqrs(problem)}")
    readings = [Variable(name, problem.function) for r in problem.responses for name in r.columns]
    refuse_classes(table, readings)
    table = table.complete([*problem.factors, *([problem.block] if problem.block else [])])
    for reading in readings:
        table.require_numbers(reading.column)
    require_domains(table, readings, "Correct the reading, or leave the readings untransformed.")
    for name in problem.factors:
        table.require_levels(name)
    values = [_readings(table, response, problem.function) for response in problem.responses]
    rows = set(table.whole().rows.tolist())
    if not problem.labels:  # a card keeps its place in Yates order, even with no reading
        table = _without(table, rows.difference(*values))
    if gaps := rows - rows.intersection(*values):
        table = _without(table, gaps & find_points(problem, table).centres.keys())
    plan = find_plan(problem, table)
    models = []
    for response, by_row in zip(problem.responses, values, strict=True):
        effects = _effects(problem, table, plan, response, by_row)
        strategies = _strategies(problem, effects)
        models.append([_model(effects, *each, problem.legacy) for each in strategies.items()])
    return Experiment(table, plan, models)


def _without(table: DataTable, rows: Collection[int]) -> DataTable:
    return table.where(lambda block: ~np.isin(block.rows, list(rows)), "a missing value")


def _readings(table: DataTable, response: Response, function: str) -> Readings:
    block = table.whole()
    readings: Readings = {}
    for name in response.columns:
        read = block.take(block[name].present)
        numbers = read[name].numbers.apply(function) if function else read[name].numbers
        for row, value in zip(read.rows.tolist(), numbers.fractions(), strict=True):
            readings.setdefault(row, []).append(value)
    return readings


def _effects(
    problem: Pool10Problem,
    table: DataTable,
    plan: TwoLevelPlan,
    response: Response,
    readings: Readings,
) -> Effects:
    values = {row: mean(readings[row]) for row in plan.corners + plan.centres if row in readings}
    lost = None
    if lacking := [row for row in plan.corners if row not in readings]:
        lost = _lost_run(problem, table, plan, response, lacking)
        signs = dict(zip(plan.corners, plan.signs[:, lost.column].tolist(), strict=True))
        values[lost.row] = -signs.pop(lost.row) * sum(s * values[row] for row, s in signs.items())
    largest = max(abs(reading) for row in values for reading in readings.get(row, ()))
    noise = largest / 10 ** (FUNCTION_DIGITS - 1) if problem.function else Fraction(0)
    return Effects(response, plan, values, 2 * noise if lost else noise, lost)


def _lost_run(
    problem: Pool10Problem,
    table: DataTable,
    plan: TwoLevelPlan,
    response: Response,
    rows: list[int],
) -> LostRun:
    """Gives up the contrast least likely to be real: that whose shortest alias is longest."""
    hidden = plan.confounded | plan.whole_plot
    free = [column for column in range(1, len(plan.terms)) if column not in hidden]
    column = max(free, key=lambda column: (len(plan.terms[column]), column))
    if len(rows) > 1:
        why = "POOL10 allows for only one lost run"
    elif plan.aliases is None or plan.replicates > 1:
        why = "The runs are then not balanced"
    elif len(plan.terms[column]) == 1:
        why = f"To estimate it, the main effect {plan.spelled(column)} would have to be taken as 0"
    else:
        return LostRun(rows[0], column)
    runs = [
        f"the run in row {row}"
        if row
        else f"the run {plan.points.described(plan.points.corners[row])}"
        for row in rows
    ]
    raise InputError(
        f"{listed(runs, 3)} {'has' if len(rows) == 1 else 'have'} no value of {response.name}",
        f"{why}. {plan.referral(problem, saturated=plan.replicates > 1)}",
        None if max(rows) == ABSENT else table.place(max(rows), response.columns[0]),
    )


def _strategies(problem: Pool10Problem, effects: Effects) -> dict[str, Strategy | None]:
    """The problem's strategies by label, with None for Lenth's method."""
    runs, centres = len(effects.plan.corners), effects.equivalent_centres
    count = min(len(stratum.columns) for stratum in effects.strata)
    strategies: list[Strategy | None] = []
    for given in problem.strategies:
        if isinstance(given, str):
            strategies.append(None if given == LENTH else tuned(given, centres))
            continue
        if given.pooled > count:
            source = "one stratum gives" if effects.plan.whole_plot else f"{runs} runs give"
            text = f"MP is {given.pooled}, but {source} only {count} mean squares"
            raise InputError(text, f"Give an MP from 0 to {count}.", given.place)
        strategies.append(given)
    names = [name_of(strategy, runs, centres) if strategy else LENTH for strategy in strategies]
    return {
        name if names.count(name) == 1 else f"{name} {index}": strategy
        for index, (name, strategy) in enumerate(zip(names, strategies, strict=True), 1)
    }


def _model(effects: Effects, label: str, strategy: Strategy | None, legacy: bool) -> ReducedModel:
    if strategy is None:
        return ReducedModel(effects, label, None, _by_verdicts(effects))
    choices = []
    for stratum in effects.strata:
        squares, applied = [effects.squares[column] for column in stratum.columns], strategy
        if strategy.name in NAMES and strategy.pooled >= len(squares):
            applied = replace(strategy, pooled=len(squares) // 3)  # its share of Holms's 15 at most
        chain = pool(squares, effects.start, effects.equivalent_centres, applied, legacy)
        choices.append(Choice(stratum, stratum.columns[chain.deleted :], chain))
    return ReducedModel(effects, label, strategy, choices)


def _by_verdicts(effects: Effects) -> list[Choice]:
    """The terms that stand out, with the terms that they contain."""
    wanted = {j for column in effects.verdicts for j in effects.plan.contained(column)}
    choices = []
    for stratum in effects.strata:
        deleted = [column for column in stratum.columns if column not in wanted]
        chain = Chain([], effects.residual(deleted), len(deleted), len(deleted))
        choices.append(Choice(stratum, [j for j in stratum.columns if j in wanted], chain))
    return choices
