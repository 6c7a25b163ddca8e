"""Each row's leverage, externally studentised residual and Cook's distance."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from batchstat.jobs.mlreg.analysis import Regression
from batchstat.jobs.models.least_squares import LeastSquaresFit
from batchstat.numerics.balls import Balls
from batchstat.numerics.exact import Root
from batchstat.numerics.integers import Array
from batchstat.numerics.lazy import LazyColumn, Segment
from batchstat.tape.blocks import Block

Measure: TypeAlias = Fraction | Root | None


def influence(regression: Regression, fit: LeastSquaresFit) -> list[LazyColumn[Measure]]:
    """A column for each of the three."""
    pairs = zip(regression.table.blocks(), regression.leverages.segments, strict=True)
    blocks = [_Influence(fit, block, leverages) for block, leverages in pairs]
    return [
        LazyColumn(
            Segment(own.size, partial(own.exact, which), partial(own.balls, which))
            for own in blocks
        )
        for which in range(3)
    ]


class _Influence:
    """Of one block of rows."""

    def __init__(self, fit: LeastSquaresFit, block: Block, leverages: Segment[Fraction]) -> None:
        observed, fitted = fit.predict(block)
        self.size, self._leverages = len(block), leverages
        self._residuals = fitted.subtracted_from(observed)
        self._weights = fit.model.design.weights(block)
        self._rank, self._error = len(fit.model.equations.kept), fit.residual
        self._known: dict[int, tuple[Measure, Measure, Measure]] = {}

    def exact(self, which: int, rows: Array) -> list[Measure]:
        new = np.array([row for row in rows.tolist() if row not in self._known], np.intp)
        if len(new):
            weights = [1] * len(new) if self._weights is None else self._weights[new].fractions()
            residuals = self._residuals[new].fractions()
            found = map(self._of_row, self._leverages.exact(new), weights, residuals)
            self._known.update(zip(new.tolist(), found, strict=True))
        return [self._known[row][which] for row in rows.tolist()]

    def _of_row(
        self, leverage: Fraction, weight: Fraction | int, residual: Fraction
    ) -> tuple[Measure, Measure, Measure]:
        rank, (df, ss), variance = self._rank, self._error, self._error.ms
        if leverage == 1 or not variance or not rank:
            return leverage, None, None
        own_ss = weight * residual**2 / (1 - leverage)
        student = Root(own_ss * (df - 1) / (ss - own_ss), residual < 0) if ss != own_ss else None
        return leverage, student, own_ss * leverage / (1 - leverage) / (rank * variance)

    def balls(self, which: int) -> Balls:
        return self._balls[which]

    @cached_property
    def _balls(self) -> tuple[Balls, Balls, Balls]:
        """The same formulas. Where they give None, there is a division by zero here."""
        rank, (df, ss), variance = self._rank, self._error, self._error.ms
        leverage, residual, one = self._leverages.enclose(), self._residuals.balls(), Balls.of([1])
        if not variance or not rank:
            return leverage, leverage.widened(np.inf), leverage.widened(np.inf)
        inflation = one / (one - leverage)
        factor = inflation if self._weights is None else inflation * self._weights.balls()
        own_ss = factor * residual * residual
        student = residual * (factor * Balls.of([df - 1]) / (Balls.of([ss]) - own_ss)).root()
        return leverage, student, own_ss * leverage * inflation * Balls.of([1 / (rank * variance)])
