"""Least squares from exact cross-products."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from batchstat.numerics.products import CrossProducts
from batchstat.numerics.sweep import Sweep


@dataclass(frozen=True, slots=True)
class Solution:
    """One response's fit. Each mapping has an entry for every column that was kept."""

    coefficients: dict[int, Fraction]
    sequential_ss: dict[int, Fraction]
    residual_ss: Fraction


@dataclass(frozen=True, slots=True)
class Fit:
    # Each kept column's sum of squares after orthogonalising it to those before.
    pivots: dict[int, Fraction]
    # Each column left out, as an exact combination of kept columns before it.
    dependencies: dict[int, dict[int, Fraction]]
    solutions: tuple[Solution, ...]
    inverse: Callable[[int, int], Fraction]

    @property
    def kept(self) -> list[int]:
        return list(self.pivots)


def least_squares(sums: CrossProducts, predictors: int) -> Fit:
    """Fit each column after the first `predictors` to those, taken in order."""
    sweep = Sweep(sums)
    responses = range(predictors, len(sums.powers))
    pivots: dict[int, Fraction] = {}
    dependencies = {}
    sequential: dict[int, dict[int, Fraction]] = {response: {} for response in responses}
    for column in range(predictors):
        if sweep.is_dependent(column):
            parts = {earlier: sweep.coefficient(earlier, column) for earlier in pivots}
            dependencies[column] = {earlier: part for earlier, part in parts.items() if part}
            continue
        pivots[column] = sweep.residual(column, column)
        for response in responses:
            sequential[response][column] = sweep.residual(column, response) ** 2 / pivots[column]
        sweep.sweep(column)
    solutions = tuple(
        Solution(
            {column: sweep.coefficient(column, response) for column in pivots},
            sequential[response],
            sweep.residual(response, response),
        )
        for response in responses
    )
    return Fit(pivots, dependencies, solutions, sweep.inverse)
