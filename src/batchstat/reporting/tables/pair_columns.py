"""The columns of a table of pairs. Of a long one, only figures near a rounding tie are exact."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from batchstat.numerics.arrays import Doubles, Indices, Integers
from batchstat.numerics.columns.coded import CodedColumn
from batchstat.numerics.columns.lazy import LazyBlock, LazyColumn
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.precision.exact import Root
from batchstat.report import Mark, Value
from batchstat.stats.inference.pairs import ROUGH_ERROR

if TYPE_CHECKING:
    from batchstat.stats.inference.comparisons import Family

_TENTH_DIGIT = 1e-10


class PairColumns(NamedTuple):
    level: CodedColumn[Value]
    other: CodedColumn[Value]
    estimate: LazyColumn[Value]
    multiplier: CodedColumn[Value]
    se: CodedColumn[Value]
    df: CodedColumn[Value]
    t: LazyColumn[Value]
    lsd: CodedColumn[Value]
    p: LazyColumn[Value]
    mark: CodedColumn[Value]


def pair_columns(families: Sequence[Family], multipliers: bool) -> PairColumns:
    parts = [_Pairs(family) for family in families]
    level, other, multiplier, se, df, lsd, mark = (
        CodedColumn.joined(pieces)
        for pieces in zip(*(part.coded(multipliers) for part in parts), strict=True)
    )
    value, t, p = map(LazyColumn, zip(*(part.segments() for part in parts), strict=True))
    return PairColumns(level, other, value, multiplier, se, df, t, lsd, p, mark)


class _Pairs:
    def __init__(self, family: Family) -> None:
        self._family, self._differences = family, family.differences
        self._tested, self._count = family.differences.tested, len(family.differences)

    def coded(self, multipliers: bool) -> list[CodedColumn[Value]]:
        """The columns in which pairs are alike. Code 0 is for those that have no entry."""
        family, differences, tested = self._family, self._differences, self._tested
        (estimable,) = differences.is_estimable.nonzero()
        codes, indices = np.unique(differences.codes[estimable], return_inverse=True)
        kinds = list(map(differences.variances.kind, codes.tolist()))
        places = self._spread(indices + 1, estimable, 0)
        roots = [None if kind.value is None else Root(kind.value) for kind in kinds]
        dfs = [kind.df if kind.value and kind.df else None for kind in kinds]
        factors = [kind.multiplier if multipliers else None for kind in kinds]
        lsds, indices = family.least_differences()
        columns: list[tuple[Sequence[Value], Indices]] = [
            *((family.labels, means) for means in differences.pairs.T),
            *(([None, *values], places) for values in (factors, roots, dfs)),
            ([None, *lsds], self._spread(indices + 1, tested, 0)),
            ((None, "", "*"), self._spread(family.verdicts + 1, tested, 0)),
        ]
        return [CodedColumn(*column) for column in columns]

    def segments(self) -> list[LazyBlock[Value]]:
        return [
            LazyBlock(self._count, self._values, self._value_balls),
            LazyBlock(self._count, self._ts, self._t_balls),
            LazyBlock(self._count, self._p_values, self._p_balls),
        ]

    def _spread(self, values: Integers, rows: Indices, filler: float) -> Integers:
        if len(rows) == self._count:
            return values
        filled = np.full(self._count, filler, values.dtype)
        filled[rows] = values
        return filled

    def _values(self, rows: Indices) -> list[Value]:
        pairs = self._differences
        return [
            pairs.value(i) if pairs.is_estimable[i] else Mark.NON_ESTIMABLE for i in rows.tolist()
        ]

    def _value_balls(self) -> Balls:
        pairs = self._differences
        return _balls(np.where(pairs.is_estimable, pairs.rough_values, np.nan))

    def _ts(self, rows: Indices) -> list[Value]:
        return [
            Root.ratio(pair.value, pair.variance) if pair and pair.variance and pair.df else None
            for pair in map(self._differences.at, rows.tolist())
        ]

    def _t_balls(self) -> Balls:
        return _balls(self._spread(self._differences.rough_t()[0], self._tested, np.nan))

    def _p_values(self, rows: Indices) -> list[Value]:
        places = self._spread(np.arange(len(self._tested)), self._tested, -1)[rows]
        p_values = np.full(len(rows), None)
        p_values[places >= 0] = self._family.probabilities(places[places >= 0]).tolist()
        values: list[Value] = p_values.tolist()
        return values

    def _p_balls(self) -> Balls:
        """Enclosures of the p-values, kept too wide to settle a tenth digit."""
        low, high = (
            self._spread(bound, self._tested, np.nan) for bound in self._family.probability_bounds()
        )
        return Balls.around((low + high) / 2, (high - low) / 2 + _TENTH_DIGIT)


def _balls(doubles: Doubles) -> Balls:
    return Balls.around(doubles, np.abs(doubles) * ROUGH_ERROR)
