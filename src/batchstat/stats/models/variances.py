"""The variances of many differences, sorted into kinds and worked out only as they are needed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchstat.numerics.arrays import Doubles, Indices, Integers, Mask
from batchstat.numerics.distributions.f_and_t import DegreesOfFreedom
from batchstat.numerics.precision.settle import DOUBLE_ERROR, Quotients, double

VARIANCE_ERROR = 2 * DOUBLE_ERROR  # of `PairVariances.doubles`, as a share of each
_LEAST_DF = 0.004  # with fewer, even the 5% point of t is beyond any double


class Variance(NamedTuple):
    value: Fraction | None  # None if nothing is left to estimate it
    df: DegreesOfFreedom
    # l (X'X)^- l': the variance over the error mean square, if there is one. REML gives 0.
    multiplier: Fraction
    errors: tuple[str, ...] = ()  # the error terms that it draws on, beside the residual


class PairVariances(ABC):
    """Variances by kind: pair i has `kind(codes[i])`. Two kinds may yet be equal."""

    def __init__(self, codes: Indices, count: int) -> None:
        self.codes, self.count = codes, count
        self._known: dict[int, Variance] = {}

    def __iter__(self) -> Iterator[Variance]:
        return map(self.kind, self.codes.tolist())

    def kind(self, code: int) -> Variance:
        if code not in self._known:
            self._known[code] = self._worked_out(code)
        return self._known[code]

    @cached_property
    def doubles(self) -> tuple[Doubles, Doubles]:
        """Each kind's variance and its degrees of freedom. 0 is none, and NaN is out of range."""
        return self._as_doubles()

    @cached_property
    def can_test(self) -> Mask:
        """Which kinds have a variance above 0, and enough degrees of freedom."""
        values, dfs = self.doubles
        testable: Mask = (values != 0) & (dfs >= _LEAST_DF)
        for code in np.flatnonzero(np.isnan(values + dfs)).tolist():
            testable[code] = bool(self.kind(code).value and self.kind(code).df >= _LEAST_DF)
        return testable

    def mean(self, counts: Integers) -> Fraction:
        """The mean variance, where `counts` gives the number of pairs of each kind."""
        pairs = enumerate(counts.tolist())
        total = sum((n * (self.kind(code).value or 0) for code, n in pairs if n), Fraction(0))
        return total / int(counts.sum())

    @abstractmethod
    def _worked_out(self, code: int) -> Variance: ...

    def _as_doubles(self) -> tuple[Doubles, Doubles]:
        kinds = list(map(self.kind, range(self.count)))
        values, dfs = (
            [double(kind.value or 0) for kind in kinds],
            [float(kind.df) for kind in kinds],
        )
        return np.array(values), np.array(dfs)


class ScaledVariances(PairVariances):
    """Variances that are multiples of one mean square."""

    def __init__(self, multipliers: Quotients, ms: Fraction | None, df: int) -> None:
        self._multipliers, codes = multipliers.distinct
        self._ms, self._df = ms, df
        super().__init__(codes, len(self._multipliers.numerators))

    def mean(self, counts: Integers) -> Fraction:
        return (self._ms or 0) * self._multipliers.mean(counts)

    def _worked_out(self, code: int) -> Variance:
        multiplier = self._multipliers.value(self._multipliers.numerators.item(code))
        return Variance(self._ms and self._ms * multiplier, self._df, multiplier)

    def _as_doubles(self) -> tuple[Doubles, Doubles]:
        values = self._multipliers.doubles * double(self._ms or 0)
        return values, np.full(self.count, float(self._df))


class CombinedVariances(PairVariances):
    """Variances that follow from a multiplier for each of several errors."""

    def __init__(
        self, parts: Sequence[Quotients], variance: Callable[[tuple[Fraction, ...]], Variance]
    ) -> None:
        self._parts, self._variance = parts, variance
        codes = np.zeros(len(parts[0].numerators), np.intp)
        for part in parts:
            keys = codes * len(codes) + part.distinct[1]
            _, self._firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
        super().__init__(codes, len(self._firsts))

    def _worked_out(self, code: int) -> Variance:
        at = self._firsts[code]
        return self._variance(tuple(part.value(part.numerators.item(at)) for part in self._parts))
