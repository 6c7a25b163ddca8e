"""Missing values, estimated together so that the residual sum of squares is least.

At the least, each estimate equals its own fitted value. Let H project on the terms that are
tested, and let y have zeros where values are missing. If a cell lacks k values that total z,

    z/k - (H z) = (H y)    at each such cell,

which is one equation for each. In a balanced plan, H is a sum over the terms of a product over
their axes, so neither it nor the design matrix is ever formed.
"""

from __future__ import annotations

from fractions import Fraction
from functools import reduce
from math import lcm, prod

import numpy as np
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.jobs.novan.design import Axis, FactorialDesign
from batchstat.jobs.novan.totals import Cell, CellTotals, too_many_missing
from batchstat.numerics.arrays import Indices, IntegerMatrix, Integers
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.linear.sweep import ExactSolver
from batchstat.numerics.precision import integers
from batchstat.numerics.sums.tensor import centred, transform

FILLED = "The estimates of the missing values are included."


class _Projector:
    """An axis's projection on its tested contrasts, times its length and `scale`."""

    def __init__(self, axis: Axis) -> None:
        self._levels = len(axis)
        self._trends: tuple[IntegerMatrix, IntegerMatrix] | None = None
        self.scale = 1
        if axis.is_cut_short:
            weights = Ratios.of([Fraction(len(axis), norm) for norm in axis.trends.norms[1:]])
            self.scale = weights.denominator
            vectors = axis.trends.matrix[1:]
            self._trends = vectors, integers.multiply(vectors.T, weights.numerators)

    def along(self, table: Integers, axis: int) -> Integers:
        if self._trends is None:
            return centred(table, axis)
        for matrix in self._trends:
            table = transform(table, [matrix if i == axis else None for i in range(table.ndim)])
        return table

    def between(self, codes: Indices) -> IntegerMatrix:
        """The entries that join these levels to one another."""
        if self._trends is None:
            return np.where(codes[:, None] == codes, self._levels - 1, -1)
        return integers.matmul(self._trends[1][codes], self._trends[0][:, codes])


def estimates(design: FactorialDesign, totals: CellTotals) -> dict[Cell, Fraction]:
    cells, count = list(totals.missing), len(totals.missing)
    codes = np.array(cells).T
    projectors = [_Projector(axis) for axis in design.axes]
    scale = prod(projector.scale for projector in projectors)
    common = lcm(*totals.missing.values())
    diagonal = totals.points * scale * common
    bits = count * diagonal.bit_length()  # of the estimates' denominator, at most
    held = sum(margin.size for margin in totals.margins.values())
    if count**3 * bits**2 > limits.MISSING_WORK or held * bits > limits.TABLE_BITS:
        raise too_many_missing(count)

    between = [
        projector.between(levels) for projector, levels in zip(projectors, codes, strict=True)
    ]
    hat = np.zeros((count, count), np.int64)
    fitted = np.zeros(count, np.int64)
    for term in [(), *design.terms]:
        rest = integers.array([common * scale // prod(projectors[i].scale for i in term)])
        hat = integers.add(hat, reduce(integers.multiply, (between[i] for i in term), rest))
        effects = totals.margins[term]
        for axis, index in enumerate(term):
            effects = projectors[index].along(effects, axis)
        at_missing = effects[tuple(codes[list(term)])] if term else effects.reshape(1)
        fitted = integers.add(fitted, integers.multiply(at_missing, rest))

    equations = np.zeros((count + 1, count + 1), object)
    equations[:-1, :-1] = -hat.astype(object)
    equations[:-1, -1] = equations[-1, :-1] = fitted.astype(object)
    for index, lacking in enumerate(totals.missing.values()):
        equations[index, index] += diagonal // lacking
    solver = ExactSolver(equations, count)
    if len(solver.kept) < count:
        free = np.flatnonzero(solver.null[:, 0]).tolist()
        raise _not_determined(design, [cells[index] for index in free])
    sums = solver.coefficients().times(totals.unit)
    pairs = zip(cells, sums.numerators[:, 0], strict=True)
    return {cell: sums.value(total) / totals.missing[cell] for cell, total in pairs}


def _not_determined(design: FactorialDesign, cells: list[Cell]) -> InputError:
    shown = "; ".join(map(design.cell, cells[:3]))
    if len(cells) > 3:
        shown += f"; and {len(cells) - 3} more"
    pool = "Pool the interactions with POOL 2, or use" if design.highest > 1 else "Use"
    return InputError(
        f"the other data do not determine what is missing at {shown}",
        f"{pool} LSQRS, which says what can be estimated.",
    )


def filled(totals: CellTotals, values: dict[Cell, Fraction]) -> CellTotals:
    """The totals with the estimates in place. A table too large for such long numbers is let go."""
    sums = Ratios.of([value * totals.missing[cell] / totals.unit for cell, value in values.items()])
    added, finer = sums.numerators.astype(object), sums.denominator
    codes = np.array(list(values)).T

    def with_estimates(table: Integers, term: tuple[int, ...]) -> Integers:
        flat = table.ravel().astype(object) * finer
        if term:
            np.add.at(flat, np.ravel_multi_index(tuple(codes[list(term)]), table.shape), added)
        else:
            flat += added.sum()
        return integers.narrowed(flat).reshape(table.shape)

    cells = None
    if totals.cells is not None and totals.cells.size * finer.bit_length() <= limits.TABLE_BITS:
        cells = with_estimates(totals.cells, tuple(range(len(codes))))
    return replace(
        totals,
        unit=totals.unit / finer,
        squares=totals.squares + sum(totals.missing[cell] * x**2 for cell, x in values.items()),
        margins={term: with_estimates(table, term) for term, table in totals.margins.items()},
        cells=cells,
    )
