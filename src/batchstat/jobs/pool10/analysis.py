"""Yates' coefficients for each response, and the model that each strategy chooses."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from statistics import mean

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.variables import refuse_classes, require_domains
from batchstat.jobs.pool10.plan import TwoLevelPlan, find_plan
from batchstat.jobs.pool10.pooling import Chain, Error, pool
from batchstat.jobs.pool10.problem import Problem, Response
from batchstat.jobs.pool10.strategies import Strategy, name_of, tuned
from batchstat.numerics.decimals import Ratios
from batchstat.numerics.functions import FUNCTION_DIGITS
from batchstat.numerics.integers import Array
from batchstat.numerics.tensor import evenly_spaced, polynomials, transform
from batchstat.tape.blocks import Block

_YATES = polynomials(evenly_spaced(2)).matrix


class Effects(Struct, frozen=True, dict=True):
    """One response. Coefficients are numbered by their columns, with the constant at 0."""

    response: Response
    plan: TwoLevelPlan
    values: dict[int, Fraction]  # by row
    # The most that rounding logarithms or roots can add to a contrast. Within it, one is zero.
    noise: Fraction

    def _cleared(self, contrast: Fraction) -> Fraction:
        return contrast if abs(contrast) > self.noise else Fraction(0)

    @cached_property
    def yates(self) -> list[Fraction]:
        parts = [self.values[row] / len(self.plan.corners) for row in self.plan.corners]
        return list(map(self._cleared, _yates(parts, _YATES)))

    @cached_property
    def coefficients(self) -> list[Fraction]:
        """The constant from all the points, and the rest with the signs of their terms."""
        aliases = self.plan.aliases
        signed = [b * aliases.sign(term) for b, term in zip(self.yates, aliases.terms, strict=True)]
        return [self._cleared(mean(self.values.values())), *signed[1:]]

    @cached_property
    def squares(self) -> dict[int, Fraction]:
        """The terms' mean squares in rising order. Ties keep Yates order."""
        runs = len(self.yates)
        columns = sorted(range(1, runs), key=lambda column: abs(self.yates[column]))
        return {column: runs * self.yates[column] ** 2 for column in columns}

    @property
    def centre_values(self) -> list[Fraction]:
        return [self.values[row] for row in self.plan.centres]

    @property
    def curvature(self) -> Fraction:
        """How far the centre lies above the mean of the corners."""
        return self._cleared(mean(self.centre_values) - self.yates[0])

    @property
    def curvature_ss(self) -> Fraction:
        return self.curvature**2 * len(self.yates) * len(self.plan.centres) / len(self.values)

    @cached_property
    def start(self) -> Error:
        centres = self.centre_values
        if len(centres) < 2:
            return Error(self.curvature_ss if centres else Fraction(0), len(centres))
        middle = mean(centres)
        squares = (self._cleared(value - middle) ** 2 for value in centres)
        return Error(sum(squares, Fraction(0)), len(centres) - 1)


class ReducedModel(Struct, frozen=True):
    effects: Effects
    label: str
    chain: Chain

    @property
    def kept(self) -> list[int]:
        """Columns, from the smallest mean square up."""
        return list(self.effects.squares)[self.chain.deleted :]

    def predict(self, block: Block) -> tuple[Ratios, Ratios]:
        effects, kept = self.effects, set(self.kept)
        constant = effects.coefficients[0]
        chosen = [constant, *(b * (j in kept) for j, b in enumerate(effects.yates) if j)]
        fitted = dict(zip(effects.plan.corners, _yates(chosen, _YATES.T), strict=True))
        rows = block.rows.tolist()
        return (
            Ratios.of([effects.values[row] for row in rows]),
            Ratios.of([fitted.get(row, constant) for row in rows]),
        )


class Experiment(Struct, frozen=True):
    table: DataTable
    plan: TwoLevelPlan
    strategies: dict[str, Strategy]  # by label
    models: list[list[ReducedModel]]  # for each response, one for each strategy


def analyse(problem: Problem, table: DataTable) -> Experiment:
    if table.rows > limits.TWO_LEVEL_ROWS:
        text = f"the table has {table.rows} rows, and POOL10 takes {limits.TWO_LEVEL_ROWS} at most"
        raise InputError(text, "Split it with BY. For replicated runs use NOVAN or LSQRS.")
    readings = [Variable(name, problem.function) for r in problem.responses for name in r.columns]
    refuse_classes(table, readings)
    table = table.complete(problem.factors)
    for reading in readings:
        table.require_numbers(reading.column)
    require_domains(table, readings, "Correct the reading, or leave the readings untransformed.")
    for name in problem.factors:
        table.require_levels(name)
    plan = find_plan(table, problem.factors)
    values = [_readings(table, plan, response, problem.function) for response in problem.responses]
    if lost := [row for row in plan.centres if any(row not in own for own in values)]:
        table = table.where(lambda b: (b.rows[:, None] != lost).all(axis=1), "a missing value")
        plan = find_plan(table, problem.factors)
    strategies = _strategies(problem, plan)
    models = []
    for response, own in zip(problem.responses, values, strict=True):
        used = {row: mean(own[row]) for row in plan.corners + plan.centres}
        largest = max(abs(reading) for row in used for reading in own[row])
        noise = largest / 10 ** (FUNCTION_DIGITS - 1) if problem.function else Fraction(0)
        effects = Effects(response, plan, used, noise)
        start = list(effects.squares.values()), effects.start, len(plan.centres)
        chains = {label: pool(*start, s, problem.legacy) for label, s in strategies.items()}
        models.append([ReducedModel(effects, label, chain) for label, chain in chains.items()])
    return Experiment(table, plan, strategies, models)


def _readings(
    table: DataTable, plan: TwoLevelPlan, response: Response, function: str
) -> dict[int, list[Fraction]]:
    block = table.whole()
    readings: dict[int, list[Fraction]] = {}
    for name in response.columns:
        read = block.take(block[name].present)
        numbers = read[name].numbers.apply(function) if function else read[name].numbers
        for row, value in zip(read.rows.tolist(), numbers.fractions(), strict=True):
            readings.setdefault(row, []).append(value)
    for row in plan.corners:
        if row not in readings:
            raise table.error(
                row,
                response.columns[0],
                f"the run in row {row} has no value of {response.name}",
                "Every corner of the plan is needed. NOVAN and LSQRS allow for missing values.",
            )
    return readings


def _strategies(problem: Problem, plan: TwoLevelPlan) -> dict[str, Strategy]:
    runs, centres = len(plan.corners), len(plan.centres)
    found = [tuned(s, centres) if isinstance(s, str) else s for s in problem.strategies]
    for strategy in found:
        if strategy.pooled >= runs:
            text = f"MP is {strategy.pooled}, but {runs} runs give only {runs - 1} mean squares"
            raise InputError(text, f"Give an MP from 0 to {runs - 1}.", strategy.place)
    names = [name_of(strategy, runs, centres) for strategy in found]
    return {
        name if names.count(name) == 1 else f"{name} {index}": strategy
        for index, (name, strategy) in enumerate(zip(names, found, strict=True), 1)
    }


def _yates(values: Sequence[Fraction], matrix: Array) -> list[Fraction]:
    ratios, factors = Ratios.of(values), len(values).bit_length() - 1
    totals = transform(ratios.numerators.reshape([2] * factors), [matrix] * factors)
    return Ratios(totals.ravel(), ratios.denominator).fractions()
