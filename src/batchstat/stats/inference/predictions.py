"""Fitted values at chosen points, with limits for the mean and for a new observation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import InputError, suggest
from batchstat.formats.numbers import number
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.levels import Factor, label_of
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Mask
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.distributions.f_and_t import INFINITE, DegreesOfFreedom, confidence_limits
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision.exact import decimal_text
from batchstat.stats.inference.questions import TypedPoint, Word
from batchstat.stats.models.fit import FormulaFit
from batchstat.stats.models.points import Points, Region
from batchstat.stats.models.variables import usable_rows
from batchstat.stats.models.variances import Variance
from batchstat.tape.blocks import Block, Cells

_ENTRIES_AT_ONCE = 1_000_000  # of L

Limits = tuple[Decimal, Decimal] | tuple[None, None]


class Prediction(Struct, frozen=True):
    beyond: Sequence[str]  # the columns in which the point is outside the data
    is_remote: bool  # whether it is inside every range, yet farther from the centre than any row
    value: Fraction | None = None  # None if it is not estimable
    variance: Fraction | None = None
    df: DegreesOfFreedom | None = None  # None if there are no limits
    limits: Limits = (None, None)  # of the mean, at 95%
    new_limits: Limits = (None, None)  # of a new observation


class Predictions:
    def __init__(self, fit: FormulaFit) -> None:
        design, used = fit.model.design, fit.model.table
        self._fit, self._design = fit, design
        self._new_variance = cache(fit.observation_variance)
        self._quantities = list(dict.fromkeys(v for t in design.terms for v in t.quantities))
        self._names = list(dict.fromkeys(variable.column for variable in self._quantities))
        self._used = used
        self._region = Region(used, self._names)

    def at_points(self, points: Sequence[TypedPoint]) -> list[Prediction]:
        design, columns = self._design, {}
        points = list(map(self._computed, points))
        for name in self._names:
            uses = [variable for variable in self._quantities if variable.column == name]
            columns[name] = cells_of([quantity(point.values[name], uses) for point in points])
        levels = {
            name: np.array([_level(factor, point.values[name]) for point in points])
            for name, factor in design.factors.items()
        }
        weights = [weight_in(point.values, design.weight) for point in points]
        return list(self._at(Points(Block(np.arange(len(points)), columns), levels), weights))

    def _computed(self, point: TypedPoint) -> TypedPoint:
        """The same point, with a value for each expression in the model."""
        values = dict(point.values)
        for variable in self._design.formula.predictors:
            if variable.expression and variable.column not in values:
                from batchstat.formats.preparation.evaluation import Evaluator
                from batchstat.formats.preparation.values import labels

                names = variable.expression.columns
                row = DataTable.of(
                    {name: labels([values[name].text]) for name in names},
                    lambda _, name: values[name].place,
                )
                origins = {name: self._used for name in names if name in self._used.census}
                cells = Evaluator(variable.expression, row, origins).strictly(row.whole())
                text = "".join(label_of(value) for value in cells.values() if value is not None)
                values[variable.column] = Word(text, values[names[0]].place)
        return TypedPoint(values)

    def for_missing(self, read: DataTable) -> Iterator[tuple[int, Prediction]]:
        """The number and the prediction of each row that lacks only the response."""
        design = self._design
        for block in self._lacking(read):
            levels = {name: factor.codes(block) for name, factor in design.factors.items()}
            given = design.weights(block)
            weights = [Fraction(1)] * len(block) if given is None else given.fractions()
            predictions = self._at(Points(block, levels), weights)
            yield from zip(block.rows.tolist(), predictions, strict=True)

    def _lacking(self, read: DataTable) -> Iterator[Block]:
        design = self._design
        response = next(r for r in design.formula.responses if str(r) == self._fit.name)
        needed = [*self._names, *design.factors, *filter(None, [design.weight])]

        def lacks_only_that(block: Block) -> Mask:
            present = [block[name].present for name in needed]
            lacks: Mask = np.logical_and.reduce([~block[response.column].present, *present])
            return lacks

        if not any(lacks_only_that(block).any() for block in read.blocks()):
            return
        # The fit never saw these rows, so nothing has checked their values.
        weights = [Variable(design.weight)] if design.weight else []
        table = usable_rows(read.where(lacks_only_that, ""), [], [*self._quantities, *weights])
        size = 1 + _ENTRIES_AT_ONCE // design.width
        for block in table.blocks():
            yield from (block.take(slice(at, at + size)) for at in range(0, len(block), size))

    def _at(self, points: Points, weights: Sequence[Fraction]) -> Iterator[Prediction]:
        functions, known = points.design_rows(self._design)
        beyond = self._region.beyond_ranges(points.block)
        within = points.block.take(np.array([not names for names in beyond]))
        remote = iter(self._region.are_remote(within))
        outside = [Prediction(names, not names and next(remote)) for names in beyond]
        estimable = known & np.array(self._fit.estimable(functions), bool)
        if not estimable.all():
            functions = LinearFunctions(functions.matrix[estimable], functions.denominator)
        values = iter(self._fit.estimate(functions).fractions() if len(functions) else ())
        variances = iter(self._fit.covariance(functions).variances() if len(functions) else ())
        for is_estimable, weight, where in zip(estimable.tolist(), weights, outside, strict=True):
            yield (
                self._figures(where, next(values), next(variances), weight)
                if is_estimable
                else where
            )

    def _figures(
        self, where: Prediction, value: Fraction, of_mean: Variance, weight: Fraction
    ) -> Prediction:
        new = self._new_variance(weight if weight > 0 else Fraction(1))
        if of_mean.value is None or not (of_mean.value or new.value):
            return Prediction(where.beyond, where.is_remote, value, of_mean.value)
        limits = confidence_limits(value, of_mean.value, of_mean.df)
        new_limits: Limits = None, None
        if new.value and weight > 0:
            # The two variances rest on the same mean squares. With this harmonic mean, the degrees
            # of freedom are exact for one error, and otherwise no more than Satterthwaite's.
            total = of_mean.value + new.value
            parts = (v.value / v.df for v in (of_mean, new) if v.value and v.df != INFINITE)
            df = total / spread if (spread := sum(parts)) else INFINITE
            new_limits = confidence_limits(value, total, df)
        figures = value, of_mean.value, of_mean.df, limits, new_limits
        return Prediction(where.beyond, where.is_remote, *figures)


def quantity(word: Word, uses: Sequence[Variable]) -> Fraction:
    """A typed value of a column, which must suit each function that the model takes of it."""
    value, name = number(word.text), uses[0].column
    if value is None:
        text = f"{name} is a quantity, but '{word.text}' is not a number"
        raise InputError(text, "Write it like 2.5.", word.place)
    for function in filter(None, (variable.function for variable in uses)):
        if value < 0 or (not value and function != "sqrt"):
            text = f"there is no {function}({name}) at {word.text}"
            raise InputError(text, f"Give {name} itself, as a positive number.", word.place)
    return value


def weight_in(values: Mapping[str, Word], name: str | None) -> Fraction:
    """The weight that a PREDICT gives its new observation, which is 1 by default."""
    if name is None or name not in values:
        return Fraction(1)
    weight = quantity(values[name], [Variable(name)])
    if weight <= 0:
        text = f"a new observation cannot have the weight {values[name].text}"
        raise InputError(text, "Give a positive number.", values[name].place)
    return weight


def cells_of(decimals: Sequence[Fraction]) -> Cells:
    return Cells(Decimals.of([decimal_text(value) for value in decimals]))


def _level(factor: Factor, word: Word) -> int:
    index = factor.find(word.text)
    if index is None:
        text = f"{factor.name} has no level {word.text} in the rows used"
        raise InputError(text, suggest(word.text, factor.labels, "levels"), word.place)
    return index
