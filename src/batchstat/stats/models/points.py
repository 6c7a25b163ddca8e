"""Points at which a model is asked for its value: their rows of L, and whether they extrapolate."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from math import lcm
from operator import mul

import numpy as np
from msgspec import Struct

from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices, Mask
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.linear.forms import QuadraticForm
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.linear.sweep import Sweep
from batchstat.numerics.precision import balls, integers
from batchstat.numerics.precision.balls import Balls, quietly
from batchstat.numerics.precision.exact import power_of_ten, scaled
from batchstat.numerics.sums.products import ColumnGroup, CrossProducts, cross_products
from batchstat.stats.models.design import Design
from batchstat.stats.models.linear_model import LinearModel
from batchstat.stats.models.variables import values_of
from batchstat.tape.blocks import Block


class Points(Struct, frozen=True):
    block: Block  # which has the quantities
    levels: Mapping[str, Indices]  # each class's level, or -1 for one that the fit has not seen

    def design_rows(self, design: Design) -> tuple[LinearFunctions, Mask]:
        """The rows of X, and whether each lies wholly in cells that hold data."""
        count = len(self.block)
        every, known = np.arange(count), np.ones(count, bool)
        parts = [(np.zeros(count, np.intp), np.ones(count, object), Fraction(1))]
        for term in design.terms:
            cells = np.zeros(count, np.int64)
            for factor in term.factors:
                known &= self.levels[factor.name] >= 0
                cells = cells * len(factor) + self.levels[factor.name]
            places = np.minimum(np.searchsorted(term.cells, cells), len(term.cells) - 1)
            known &= term.cells[places] == cells
            values, unit = np.ones(count, object), Fraction(1)
            if term.quantities:
                product = reduce(mul, (values_of(v, self.block) for v in term.quantities))
                values, unit = product.integers.astype(object), power_of_ten(product.power)
            parts.append((term.columns.start + places, values, unit))
        denominator = lcm(*(unit.denominator for _, _, unit in parts))
        matrix = np.zeros((count, design.width), object)
        for columns, values, unit in parts:
            matrix[every, columns] = values * int(unit * denominator)
        return LinearFunctions(integers.narrowed(matrix), denominator), known


def leverages(model: LinearModel, block: Block, places: Indices) -> list[Fraction]:
    """x (X'WX)^- x' for some rows of a block of the data."""
    known, design, rows = model.known_leverages, model.design, block.rows[places].tolist()
    if new := [at for at, row in zip(places.tolist(), rows, strict=True) if row not in known]:
        names = {variable.column for variable in design.formula.predictors}
        chosen = Block(block.rows, {name: block[name] for name in names}).take(np.array(new))
        levels = {name: factor.codes(chosen) for name, factor in design.factors.items()}
        diagonal = model.asked(Points(chosen, levels).design_rows(design)[0]).multipliers.diagonal()
        known.update(zip(chosen.rows.tolist(), diagonal, strict=True))
    return [known[row] for row in rows]


def functions_of(rows: Sequence[Sequence[Fraction | int]]) -> LinearFunctions:
    flat = Ratios.of([weight for row in rows for weight in row])
    return LinearFunctions(flat.numerators.reshape(len(rows), -1), flat.denominator)


def range_of(table: DataTable, variable: Variable) -> tuple[Fraction, Fraction]:
    """A variable's least and greatest values."""
    ends = []
    for block in table.blocks():
        values = values_of(variable, block)
        whole = values.comparable
        ends += [scaled(int(whole[at]), values.power) for at in (whole.argmin(), whole.argmax())]
    return min(ends), max(ends)


class Region:
    """Where the data lie, in the quantities of a model.

    A point can be inside every range and still far from all the rows. So its Mahalanobis distance
    from their mean is compared with theirs.
    """

    def __init__(self, table: DataTable, names: Sequence[str]) -> None:
        self._table, self._names = table, names
        self._ranges = {name: range_of(table, Variable(name)) for name in names}
        self._inverse: dict[int, dict[int, Fraction]] = {}
        if len(names) > 1:
            sweep = Sweep(table.gather(partial(_sums, names)))
            for column in range(len(names) + 1):
                if not sweep.is_dependent(column):
                    sweep.sweep(column)
            self._inverse = {i: {j: sweep.inverse(i, j) for j in sweep.swept} for i in sweep.swept}

    def beyond_ranges(self, points: Block) -> list[list[str]]:
        """For each point, the columns in which it is outside the data."""
        by_point: list[list[str]] = [[] for _ in range(len(points))]
        for name, (least, greatest) in self._ranges.items():
            for columns, value in zip(by_point, points[name].numbers.fractions(), strict=True):
                columns += [] if least <= value <= greatest else [name]
        return by_point

    def are_remote(self, points: Block) -> list[bool]:
        """Whether each point is farther from the centre than every row is."""
        if not self._inverse or not len(points):
            return [False] * len(points)
        form = QuadraticForm(self._inverse, len(self._names) + 1)
        distances = form.of(_columns(self._names, points), len(points)).fractions()
        beyond = sorted(distances)
        for block in self._table.blocks():
            beyond = _beyond(beyond, form.of(_columns(self._names, block), len(block)))
            if not beyond:
                return [False] * len(points)
        return [distance >= beyond[0] for distance in distances]


@quietly
def _beyond(rising: list[Fraction], others: Ratios) -> list[Fraction]:
    """The values that exceed all the others, of which only those in doubt are worked out."""

    def exceeding(values: list[Fraction], rows: Indices) -> list[Fraction]:
        return (
            values[bisect_right(values, max(others[rows].fractions())) :] if len(rows) else values
        )

    if len(others) < balls.WORTHWHILE:
        return exceeding(rising, np.arange(len(others)))
    near = others.balls()
    if not (rising := exceeding(rising, near.high.argmax(0, keepdims=True))):
        return rising
    gaps = Balls.of(rising[:1]) - near
    return exceeding(rising, np.flatnonzero(~(gaps.high > gaps.reach)))


def _columns(names: Sequence[str], block: Block) -> list[ColumnGroup]:
    return [ColumnGroup(), *(ColumnGroup(block[name].numbers) for name in names)]


def _sums(names: Sequence[str], block: Block) -> CrossProducts:
    return cross_products(_columns(names, block), len(block))
