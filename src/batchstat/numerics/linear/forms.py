"""Linear and quadratic forms of each row of a design matrix: fitted values and leverages.

Each is worked out in two ways, when it is asked for: exactly for some rows, or in balls for all.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import accumulate
from operator import add
from typing import NamedTuple

import numpy as np

from batchstat.numerics.arrays import DoubleMatrix, Doubles, Indices
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.columns.lazy import LazyRatios
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.numerics.sums.products import ColumnGroup

_LIMBS_AT_ONCE = 64
_PRODUCTS_AT_ONCE = 2**16  # so that they stay in the cache


def combine(
    column_groups: Sequence[ColumnGroup], rows: int, coefficients: Sequence[Fraction]
) -> Ratios:
    """The design matrix times a vector that has one coefficient for each of its columns."""
    design = _DesignRows(column_groups, rows)
    return LazyRatios(
        rows,
        lambda chosen: design[chosen].linear(Ratios.of(coefficients)),
        lambda: design.linear_balls(Balls.of(coefficients)),
    )


class QuadraticForm:
    """x'Mx for a symmetric M. Entries that are not given are zero."""

    def __init__(self, matrix: Mapping[int, Mapping[int, Fraction]], width: int) -> None:
        self._width = width
        self._entries = [matrix.get(i, {}).get(j, 0) for i in range(width) for j in range(width)]

    def of(self, column_groups: Sequence[ColumnGroup], rows: int) -> Ratios:
        """x'Mx for each row x of the design matrix."""
        design = _DesignRows(column_groups, rows)
        return LazyRatios(
            rows,
            lambda chosen: design[chosen].quadratic(self._ratios),
            lambda: design.quadratic_balls(self._balls),
        )

    @cached_property
    def _ratios(self) -> Ratios:
        flat = Ratios.of(self._entries)
        return Ratios(flat.numerators.astype(object).reshape(self._width, -1), flat.denominator)

    @cached_property
    def _balls(self) -> Balls:
        return Balls.of(self._entries).reshaped(self._width, -1)


def quadratic_form(
    column_groups: Sequence[ColumnGroup], rows: int, matrix: Mapping[int, Mapping[int, Fraction]]
) -> Ratios:
    width = sum(group.width for group in column_groups)
    return QuadraticForm(matrix, width).of(column_groups, rows)


class _Limbs(NamedTuple):
    """Dense columns cut into small whole numbers, with a row of `parts` for each piece."""

    columns: list[int]
    units: Balls
    parts: DoubleMatrix


class _DesignRows:
    """A block of a design matrix.

    For balls, the dense groups go through the BLAS. They are the single columns of short numbers.
    """

    def __init__(self, groups: Sequence[ColumnGroup], count: int) -> None:
        self._groups, self._count = groups, count
        starts = accumulate((group.width for group in groups), initial=0)
        self._placed = list(zip(groups, starts, strict=False))
        self._dense = [(group, start) for group, start in self._placed if _is_dense(group)]

    def __getitem__(self, rows: Indices | slice) -> _DesignRows:
        count = len(range(self._count)[rows] if isinstance(rows, slice) else rows)
        return _DesignRows([group[rows] for group in self._groups], count)

    def linear(self, vector: Ratios) -> Ratios:
        unit = self._unit()
        numerators, total = vector.numerators.astype(object), np.zeros(self._count, object)
        for group, start in self._placed:
            slopes = numerators[start : start + group.width] * 10 ** (group.power - unit)
            if slopes.any():
                slopes = slopes if group.codes is None else slopes[group.codes]
                total += (
                    slopes
                    if group.values is None
                    else slopes * group.values.integers.astype(object)
                )
        return Ratios(total, vector.denominator * 10**-unit)

    def quadratic(self, matrix: Ratios) -> Ratios:
        unit, entries = self._unit(), matrix.numerators
        filled = [
            (
                _columns(group, start),
                integers.times(
                    np.ones(1, np.int64) if group.values is None else group.values.integers,
                    10 ** (group.power - unit),
                ).astype(object),
            )
            for group, start in self._placed
        ]
        total = np.zeros(self._count, object)
        for index, (i, left) in enumerate(filled):
            before = sum(entries[i, j] * right for j, right in filled[:index])
            total += left * (2 * before + entries[i, i] * left)
        return Ratios(total, matrix.denominator * 100**-unit)

    def _unit(self) -> int:
        """A power of ten in which every value is a whole number."""
        return min([0, *(group.power for group in self._groups)])

    def linear_balls(self, vector: Balls) -> Balls:
        terms = [_times(vector[columns], values) for columns, values in self._others()]
        if self._dense:
            terms.append(_products(vector.reshaped(1, -1), self._limbs())[0])
        return reduce(add, terms)

    def quadratic_balls(self, matrix: Balls) -> Balls:
        others, total = self._others(), Balls.around(np.zeros(self._count))
        dense = [(start, _balls(group)) for group, start in self._dense]
        step = max(1, _PRODUCTS_AT_ONCE // self._count)
        limbs = list(self._limbs())
        for first in range(0, len(dense), step):
            batch = dense[first : first + step]
            products = _products(matrix[[start for start, _ in batch]], limbs)
            for index, (_, values) in enumerate(batch):
                total += _times(products[index], values)
        for index, (i, left) in enumerate(others):
            inner = _times(matrix[i, i], left)
            for j, right in [*dense, *others[:index]]:
                inner += _times(matrix[i, j], right).scaled(2.0)
            total += _times(inner, left)
        return total

    def _others(self) -> list[tuple[Indices, Balls | None]]:
        """For each group that is not dense, the column that each row fills, and with what."""
        return [(_columns(g, start), _balls(g)) for g, start in self._placed if not _is_dense(g)]

    def _limbs(self) -> Iterator[_Limbs]:
        waiting: list[tuple[int, Fraction, Doubles]] = []
        for group, start in self._dense:
            parts = [(np.ones(self._count), 1)] if group.values is None else group.values.limbs()
            waiting += [(start, size * power_of_ten(group.power), part) for part, size in parts]
            if len(waiting) >= _LIMBS_AT_ONCE or start == self._dense[-1][1]:
                columns, units, pieces = zip(*waiting, strict=True)
                yield _Limbs(list(columns), Balls.of(units), np.array(pieces, np.float64))
                waiting = []


def _products(matrix: Balls, limbs: Iterable[_Limbs]) -> Balls:
    """Each row of the matrix times the dense part of each row of the design."""
    return reduce(
        add, ((matrix[:, batch.columns] * batch.units).times_limbs(batch.parts) for batch in limbs)
    )


def _is_dense(group: ColumnGroup) -> bool:
    return group.codes is None and (group.values is None or group.values.stored.dtype != object)


def _columns(group: ColumnGroup, start: int) -> Indices:
    return np.array([start]) if group.codes is None else start + group.codes


def _balls(group: ColumnGroup) -> Balls | None:
    return None if group.values is None else group.values.balls()


def _times(balls: Balls, values: Balls | None) -> Balls:
    return balls if values is None else balls * values
