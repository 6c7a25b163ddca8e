"""Each row's leverage, externally studentised residual and Cook's distance."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from batchstat.jobs.mlreg.analysis import Regression
from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.lazy import LazyBlock, LazyColumn
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.precision.exact import Root
from batchstat.stats.models.fit import FormulaFit
from batchstat.tape.blocks import Block

Measure: TypeAlias = Fraction | Root | None


def influence(regression: Regression, fit: FormulaFit) -> list[Sequence[Measure]]:
    """The columns of leverages, studentised residuals and Cook's distances."""
    if not fit.residual.ms or not regression.equations.kept:
        return [regression.leverages, *[[None] * regression.table.rows] * 2]
    pairs = zip(regression.table.blocks(), regression.leverages.segments, strict=True)
    blocks = [_Influence(fit, block, leverages) for block, leverages in pairs]
    return [
        LazyColumn(
            LazyBlock(part.size, partial(part.exact, which), partial(part.balls, which))
            for part in blocks
        )
        for which in range(3)
    ]


class _Influence:
    """The measures of influence for one block of rows."""

    def __init__(self, fit: FormulaFit, block: Block, leverages: LazyBlock[Fraction]) -> None:
        observed, fitted = fit.predict(block)
        self.size, self._leverages = len(block), leverages
        self._residuals = fitted.subtracted_from(observed)
        self._weights = fit.model.design.weights(block)
        self._df, self._ss = fit.residual
        self._cook_divisor = len(fit.model.equations.kept) * self._ss / self._df
        self._known: dict[int, tuple[Measure, Measure, Measure]] = {}

    def exact(self, which: int, rows: Indices) -> list[Measure]:
        new = np.array([row for row in rows.tolist() if row not in self._known], np.intp)
        if len(new):
            weights = [1] * len(new) if self._weights is None else self._weights[new].fractions()
            residuals = self._residuals[new].fractions()
            measures = map(self._of_row, self._leverages.exact(new), weights, residuals)
            self._known.update(zip(new.tolist(), measures, strict=True))
        return [self._known[row][which] for row in rows.tolist()]

    def _of_row(
        self, leverage: Fraction, weight: Fraction | int, residual: Fraction
    ) -> tuple[Measure, Measure, Measure]:
        df, ss = self._df, self._ss
        if leverage == 1:
            return leverage, None, None
        deleted_ss = weight * residual**2 / (1 - leverage)
        student = (
            Root(deleted_ss * (df - 1) / (ss - deleted_ss), residual < 0)
            if ss != deleted_ss
            else None
        )
        return leverage, student, deleted_ss * leverage / (1 - leverage) / self._cook_divisor

    def balls(self, which: int) -> Balls:
        return self._balls[which]

    @cached_property
    def _balls(self) -> tuple[Balls, Balls, Balls]:
        """Enclosures of the three measures. Where `_of_row` gives None, this divides by zero."""
        df, ss, one = self._df, self._ss, Balls.of([1])
        leverage, residual = self._leverages.enclose(), self._residuals.balls()
        inflation = one / (one - leverage)
        factor = inflation if self._weights is None else inflation * self._weights.balls()
        deleted_ss = factor * residual * residual
        student = residual * (factor * Balls.of([df - 1]) / (Balls.of([ss]) - deleted_ss)).root()
        return (
            leverage,
            student,
            deleted_ss * leverage * inflation * Balls.of([1 / self._cook_divisor]),
        )
