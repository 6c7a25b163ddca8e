"""The ways to test the pairs of a family of means. All but a one-sided test use the size of t."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from batchstat.numerics.distributions import Rational, f_probability, f_quantile, t_quantile
from batchstat.numerics.dunnett import GreatestT
from batchstat.numerics.elementary import Reals, expm1, log1p
from batchstat.numerics.exact import precision
from batchstat.numerics.studentized import (
    duncan_probability,
    duncan_quantile,
    range_probability,
    range_quantile,
)

_ROOT_TWO = math.sqrt(2)
# A pair that stands exactly on the limit differs, whichever way the last bit has fallen.
_SLACK = 1e-11
# From this many values on, t is quicker as the studentized range of two means.
_MANY = 50


class PairTests(Struct, frozen=True, dict=True):
    """Fisher's least significant difference, and what the other methods share with it."""

    alpha: Fraction
    t: Reals
    df: Sequence[Rational]
    # For each pair: its set of means that can be compared, and the two means' ranks in that set.
    # Equal means stretch over all their ranks, so the first is the least and the second the most.
    ranks: NDArray[np.intp]
    means: int
    dimensions: int  # the number of independent differences

    def probabilities(self) -> Reals:
        return self._unadjusted

    def critical(self) -> Reals:
        """The least significant t of each pair."""
        return self._t_quantiles(self.alpha)

    def differing(self) -> NDArray[np.bool_]:
        return self.t >= self.critical() * (1 - _SLACK)

    @cached_property
    def _dfs(self) -> Reals:
        return np.array([float(df) for df in self.df])

    @cached_property
    def _unadjusted(self) -> Reals:
        if len(self.t) >= _MANY:
            return range_probability(self.t * _ROOT_TWO, 2, self._dfs)
        return self._f_probabilities(1)

    def _f_probabilities(self, df1: int) -> Reals:
        pairs = zip(self.t.tolist(), self.df, strict=True)
        return np.array([f_probability(Fraction(t) ** 2 / df1, df1, df) for t, df in pairs])

    def _t_quantiles(self, alpha: Fraction) -> Reals:
        dfs, indices = np.unique(self._dfs, return_inverse=True)
        if len(dfs) >= _MANY:
            return range_quantile(alpha, 2, dfs)[indices] / _ROOT_TWO
        return np.array([float(t_quantile(alpha, Fraction(df))) for df in dfs.tolist()])[indices]


class Bonferroni(PairTests, frozen=True):
    def probabilities(self) -> Reals:
        return np.minimum(self._unadjusted * len(self.t), 1)

    def critical(self) -> Reals:
        return self._t_quantiles(self.alpha / len(self.t))


class Sidak(PairTests, frozen=True):
    def probabilities(self) -> Reals:
        return -expm1(len(self.t) * log1p(-np.minimum(self._unadjusted, 1 - 1e-16)))

    def critical(self) -> Reals:
        with localcontext(precision(60)):
            spared = 1 - Decimal(self.alpha.numerator) / self.alpha.denominator
            each = 1 - (spared.ln() / len(self.t)).exp()
        return self._t_quantiles(Fraction(each))


class Holm(PairTests, frozen=True):
    def probabilities(self) -> Reals:
        order = np.argsort(self._unadjusted, kind="stable")
        adjusted = np.empty(len(order))
        adjusted[order] = np.maximum.accumulate((self._unadjusted * self._pairs_left)[order])
        return np.minimum(adjusted, 1)

    def critical(self) -> Reals:
        ranges = range_quantile(float(self.alpha) / self._pairs_left, 2, self._dfs)
        if 2 * self.alpha > 1:  # the last step needs the digits of 1 - alpha
            last = self._pairs_left == 1
            ranges[last] = range_quantile(self.alpha, 2, self._dfs[last])
        return ranges / _ROOT_TWO

    def differing(self) -> NDArray[np.bool_]:
        return self.probabilities() <= float(self.alpha) * (1 + _SLACK)

    @cached_property
    def _pairs_left(self) -> NDArray[np.intp]:
        """How many pairs are still untested at each one's step. Equal pairs share a step."""
        keys = list(zip(self._unadjusted.tolist(), (-self.t).tolist(), strict=True))
        left = {key: count for count, key in enumerate(sorted(keys, reverse=True), 1)}
        return np.array([left[key] for key in keys])


class Scheffe(PairTests, frozen=True):
    def probabilities(self) -> Reals:
        return self._f_probabilities(self.dimensions)

    def critical(self) -> Reals:
        ratios = {df: float(f_quantile(self.alpha, self.dimensions, df)) for df in set(self.df)}
        return np.array([math.sqrt(self.dimensions * ratios[df]) for df in self.df])

    def differing(self) -> NDArray[np.bool_]:
        if len(set(self.df)) < _MANY:
            return super().differing()
        return self.probabilities() <= float(self.alpha) * (1 + _SLACK)


class Tukey(PairTests, frozen=True):
    def probabilities(self) -> Reals:
        return range_probability(self.t * _ROOT_TWO, self.means, self._dfs)

    def critical(self) -> Reals:
        return _critical_ranges(self.alpha, self.means, self._dfs, duncan=False)


class Dunnett(PairTests, frozen=True):
    """Each mean with a control. For a one-sided test, t is positive on the side that is sought."""

    greatest: GreatestT

    def probabilities(self) -> Reals:
        return self.greatest.probability(self.t, self._dfs)

    def critical(self) -> Reals:
        return self._critical

    def differing(self) -> NDArray[np.bool_]:
        return self.t >= self._critical - np.abs(self._critical) * _SLACK

    @cached_property
    def _critical(self) -> Reals:
        dfs, indices = np.unique(self._dfs, return_inverse=True)
        return self.greatest.quantile(float(self.alpha), dfs)[indices]


class NewmanKeuls(PairTests, frozen=True):
    """A pair differs only if every pair that encloses it in the ranking does too."""

    is_duncan: ClassVar[bool] = False

    def probabilities(self) -> Reals:
        own = np.empty(len(self.t))
        probability = duncan_probability if self.is_duncan else range_probability
        for span, at in self._by_span:
            own[at] = probability(self.t[at] * _ROOT_TWO, span, self._dfs[at])
        return self._most_of_enclosing(own)

    def critical(self) -> Reals:
        values = np.empty(len(self.t))
        for span, at in self._by_span:
            values[at] = _critical_ranges(self.alpha, span, self._dfs[at], self.is_duncan)
        return values

    def differing(self) -> NDArray[np.bool_]:
        return self._most_of_enclosing(np.where(super().differing(), 0.0, 1.0)) < 0.5

    @cached_property
    def _by_span(self) -> list[tuple[int, NDArray[np.intp]]]:
        spans = self.ranks[:, 2] - self.ranks[:, 1] + 1
        return [(span, np.flatnonzero(spans == span)) for span in sorted(set(spans.tolist()))]

    def _most_of_enclosing(self, values: Reals) -> Reals:
        result = np.empty(len(values))
        for linked in set(self.ranks[:, 0].tolist()):
            at = np.flatnonzero(self.ranks[:, 0] == linked)
            top, bottom = self.ranks[at, 1], self.ranks[at, 2]
            grid = np.zeros((bottom.max() + 1,) * 2)
            np.maximum.at(grid, (top, bottom), values[at])
            grid = np.maximum.accumulate(grid, axis=0)
            result[at] = np.maximum.accumulate(grid[:, ::-1], axis=1)[:, ::-1][top, bottom]
        return result


class Duncan(NewmanKeuls, frozen=True):
    """The same steps, at a level that rises with the number of means spanned."""

    is_duncan: ClassVar[bool] = True


def _critical_ranges(alpha: Fraction, means: int, dfs: Reals, duncan: bool) -> Reals:
    distinct, indices = np.unique(dfs, return_inverse=True)
    return _range_quantiles(alpha, means, tuple(distinct.tolist()), duncan)[indices] / _ROOT_TWO


@lru_cache(maxsize=4096)
def _range_quantiles(alpha: Fraction, means: int, dfs: tuple[float, ...], duncan: bool) -> Reals:
    return (duncan_quantile if duncan else range_quantile)(alpha, means, dfs)


METHODS: dict[str, tuple[type[PairTests], str]] = {
    "LSD": (PairTests, "least significant difference"),
    "TUKEY": (Tukey, "Tukey-Kramer test"),
    "DUNCAN": (Duncan, "Duncan's multiple range test"),
    "SCHEFFE": (Scheffe, "Scheffe's test"),
    "BONFERRONI": (Bonferroni, "Bonferroni t tests"),
    "SIDAK": (Sidak, "Sidak t tests"),
    "HOLM": (Holm, "Holm's step-down t tests"),
    "SNK": (NewmanKeuls, "Student-Newman-Keuls test"),
    "DUNNETT": (Dunnett, "Dunnett's test"),
}
