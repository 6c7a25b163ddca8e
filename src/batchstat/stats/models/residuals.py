"""Fitted values and residuals, their sum of squares, and the largest of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import floor, isqrt
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.columns.lazy import lazy_fractions
from batchstat.numerics.precision import balls
from batchstat.numerics.precision.balls import Balls, quietly
from batchstat.numerics.precision.exact import Exact, Root, scaled
from batchstat.tape.blocks import Block

# Gives a block's observed and fitted values of one response.
BlockPredictor = Callable[[Block], tuple[Decimals | Ratios, Ratios]]


class FittedValues(Struct, frozen=True):
    rows: Sequence[int]
    observed: Sequence[Fraction]
    fitted: Sequence[Fraction]
    residuals: Sequence[Fraction]

    @classmethod
    def of(cls, table: DataTable, predict: BlockPredictor) -> FittedValues:
        """A table's observed values, fitted values and residuals, as lazy columns."""
        rows, by_block = [], []
        for block in table.blocks():
            observed, fitted = predict(block)
            rows += block.rows.tolist()
            by_block.append((observed, fitted, fitted.subtracted_from(observed)))
        return cls(rows, *map(lazy_fractions, zip(*by_block, strict=True)))


def residual_ss(table: DataTable, predict: BlockPredictor, weight: str | None) -> Fraction:
    """The weighted residual sum of squares, from the rows, for a fit whose sums do not give it."""
    total = Fraction(0)
    for block in table.blocks():
        observed, fitted = predict(block)
        residuals = fitted.subtracted_from(observed)
        squares, power = residuals.numerators.astype(object) ** 2, 0
        if weight:
            squares, power = squares * block[weight].numbers.integers, block[weight].numbers.power
        total += scaled(squares.sum(), power, residuals.denominator**2)
    return total


class LargeResidual(NamedTuple):
    row: int
    observed: Fraction
    fitted: Fraction
    residual: Fraction


def large_residuals(
    table: DataTable, predict: BlockPredictor, bound: Exact, most: int
) -> tuple[int, list[LargeResidual]]:
    """How many residuals exceed the bound in size, and the `most` greatest of those, in order.

    Of two that are equal in size, the earlier comes first. Memory does not grow with the rows.
    """
    square = bound.square if isinstance(bound, Root) else Fraction(bound) ** 2
    count, greatest = 0, list[LargeResidual]()
    for block in table.blocks():
        observed, fitted = predict(block)
        residuals = fitted.subtracted_from(observed)
        surely, rows = _screened(residuals, square, most)
        exact = residuals[rows]
        sizes = np.abs(exact.numerators.astype(object))
        over = np.flatnonzero(sizes > isqrt(floor(square * exact.denominator**2)))
        count += surely + len(over)
        if len(rows := rows[over[np.argsort(-sizes[over], kind="stable")[:most]]]):
            columns = (column[rows].fractions() for column in (observed, fitted, residuals))
            greatest += map(LargeResidual, block.rows[rows].tolist(), *columns)
            greatest = sorted(greatest, key=lambda large: -abs(large.residual))[:most]
    return count, greatest


@quietly
def _screened(residuals: Ratios, square: Fraction, most: int) -> tuple[int, Indices]:
    """A count of rows that are surely over the bound but not among the greatest, and the rows
    that need exact work. The others are surely within the bound."""
    if len(residuals) < max(balls.WORTHWHILE, most + 1):
        return 0, np.arange(len(residuals))
    enclosed = residuals.balls()
    excess = abs(enclosed) - Balls.of([square]).root() if square else abs(enclosed)
    # Rounding is monotonic, so it cannot turn a strict comparison of these the wrong way.
    least, greatest = excess.high - excess.reach, excess.high + excess.reach
    over = least > 0
    cut = np.partition(np.where(over, least, 0), -most)[-most] if most else np.inf
    passed = over & (greatest < cut)
    return int(passed.sum()), np.flatnonzero(~(passed | (greatest < 0)))
