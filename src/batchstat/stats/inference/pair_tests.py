"""The ways to test the pairs of a family of means. All but a one-sided test use the size of t.

Each method works in doubles, with a bound on its error. A p-value or a least significant difference
that lies near a rounding tie is worked out again, from the exact t and degrees of freedom.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.numerics.arrays import Doubles, Indices, Mask
from batchstat.numerics.distributions.f_and_t import (
    INFINITE,
    DegreesOfFreedom,
    degrees_of_freedom,
    f_probability,
    f_quantile,
    finite,
    margin,
    precise_f_probability,
    t_quantile,
)
from batchstat.numerics.distributions.precise_tails import (
    CONTEXT,
    Greatest,
    any_of,
    precise_critical_range,
    precise_range_probability,
    refined_root,
    studentized_tail,
)
from batchstat.numerics.distributions.studentized import (
    duncan_probability,
    duncan_quantile,
    range_probability,
    range_quantile,
    tail_error,
)
from batchstat.numerics.distributions.tail_tables import TABLE_ERROR, TailTable
from batchstat.numerics.precision.elementary import expm1, log1p
from batchstat.numerics.precision.exact import Root, precision, significant
from batchstat.numerics.precision.figures import SURE_DIGITS, is_near_tie, sure_double

if TYPE_CHECKING:
    from batchstat.numerics.distributions.dunnett import GreatestT

_ROOT_TWO = math.sqrt(2)
# A pair that stands exactly on the limit differs, whichever way the last bit has fallen.
_SLACK = 1e-11
# From this many values on, t is quicker as the studentized range of two means.
_MANY = 50
_NEAR = 1e-6  # far more than the slack, and than the error of a quantile
_FEW_TABLES = 4
_HOLM_ROUNDS = 4
_HALF = Fraction(1, 2)
_LEAST_P = 1e-301  # whatever is less is given as 0
# Of a critical value. On a degree of freedom or more, the log of the smaller tail moves at least
# half as fast as that of the value.
_CRITICAL_ERROR = 4e-13

_Tail: TypeAlias = Callable[[int, Doubles, Doubles], Doubles]  # of the numerator's df, t and df
_ExactT: TypeAlias = Callable[[int], Root]  # of the pair with this index


class Critical(NamedTuple):
    """A least significant t, its relative error, and a way to have it to 20 digits."""

    t: float
    error: float
    precise: Callable[[], Decimal]

    def difference(self, variance: Fraction) -> Decimal | None:
        """The least significant difference, if it is finite. It rounds correctly to ten digits."""
        quick = finite(margin(self.t, variance))
        # The power of ten has no say in a tie, and may be beyond a double.
        if quick and is_near_tie(float(CONTEXT.scaleb(quick, -quick.adjusted())), self.error):
            return precision(SURE_DIGITS).plus(margin(self.precise(), variance))
        return quick


class PairTests(Struct, frozen=True, dict=True):
    """Fisher's least significant difference, and what the other methods share with it.

    In every method, a pair that differs still does if any t is made greater.
    """

    alpha: Fraction
    t: Doubles
    df: Doubles
    exact_df: Callable[[int], DegreesOfFreedom]  # of the pair with this index
    # For each pair: its set of means that can be compared, and the two means' ranks in that set.
    # Equal means stretch over all their ranks, so the first is the least and the second the most.
    ranks: Callable[[], Indices]
    means: int
    dimensions: int  # the number of independent differences

    is_stepwise: ClassVar[bool] = False

    def probabilities(self) -> Doubles:
        return self.probabilities_at(np.arange(len(self.t)))

    def probabilities_at(self, at: Indices) -> Doubles:
        """The p-values of some pairs. Unless the method is stepwise, other pairs have no say."""
        return self._adjusted(self._unadjusted_at(at))

    def roundable_probabilities(self, at: Indices, exact_t: _ExactT) -> Doubles:
        """As `probabilities_at`, but each rounds correctly to ten digits."""
        p_values = self.probabilities_at(at)
        errors = map(self._error, p_values.clip(_LEAST_P).tolist(), self.df[at].tolist())
        is_near = np.fromiter(map(is_near_tie, p_values.tolist(), errors), bool, len(at))
        (near,) = (is_near & (p_values > _LEAST_P)).nonzero()
        if len(near) and self._can_refine:
            with localcontext(CONTEXT):
                precise = self._precise_probabilities(at[near], p_values[near], exact_t)
                p_values[near] = list(map(sure_double, precise))
        return p_values

    def probability_bounds(self) -> tuple[Doubles, Doubles]:
        """Limits to the p-values, which hold too for any t that agree with these to 14 digits."""
        low, high = _tail_bounds(self.t, self.df, _range_tail, 1)
        return self._adjusted(low), self._adjusted(high)

    def critical(self) -> Doubles:
        """The least significant t of each pair."""
        dfs, indices = self._distinct_dfs
        return self._critical_at(dfs)[indices]

    def critical_of(self, index: int, t: float) -> Critical:
        """The `Critical` of a pair whose least significant t, from `critical`, is t."""
        return self._refinable(t, self.exact_df(index), lambda: self._step(index))

    def critical_ends(self) -> list[Critical]:
        """Critical values that include the least and the greatest, if all pairs have one df."""
        values = self.critical()
        return [
            self.critical_of(int(at), values.item(at)) for at in (values.argmin(), values.argmax())
        ]

    def differing(self) -> Mask:
        return _reaches(self.t, self.df, self._critical_at)

    def _error(self, p_value: float, df: float) -> float:
        return tail_error(p_value)

    def _critical_error(self, t: float, df: float) -> float:
        return _CRITICAL_ERROR / min(df, 1) ** 2  # log t too goes as 1 / df

    @property
    def _can_refine(self) -> bool:
        return True

    def _step(self, index: int) -> int:
        """In a stepwise method, what sets this pair's level: its span, or the pairs left."""
        return 0

    def _refinable(self, t: float, df: DegreesOfFreedom, step: Callable[[], int]) -> Critical:
        def precise() -> Decimal:
            with localcontext(CONTEXT):
                return self._precise_critical(t, df, step()) if self._can_refine else Decimal(t)

        return Critical(t, self._critical_error(t, float(df)), precise)

    def _precise_probabilities(
        self, at: Indices, quick: Doubles, exact_t: _ExactT
    ) -> list[Decimal]:
        """In a stepwise method, each is the greatest of the p-values of some pairs taken alone."""

        @cache
        def alone(index: int) -> Decimal:
            return self._precise_probability(
                exact_t(index), self.exact_df(index), self._step(index)
            )

        if not self.is_stepwise:
            return list(map(alone, at.tolist()))
        order = self._alone.argsort()
        # Only a pair whose own p-value all but equals this one can be the greatest.
        starts, ends = (self._alone[order].searchsorted(quick * (1 + e)) for e in (-_SLACK, _SLACK))
        rivals = (order[start:end] for start, end in zip(starts, ends, strict=True))
        greatest = cache(lambda indices: max(map(alone, np.frombuffer(indices, np.intp).tolist())))
        return [
            min(greatest(others[self._precede(others, index)].tobytes()), Decimal(1))
            for index, others in zip(at.tolist(), rivals, strict=True)
        ]

    @property
    def _alone(self) -> Doubles:
        """In a stepwise method, each pair's p-value at its own step."""
        raise NotImplementedError

    def _precede(self, others: Indices, index: int) -> Mask:
        """In a stepwise method, which pairs must differ if this one is to. It is among them."""
        raise NotImplementedError

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return precise_f_probability(t.square, 1, df)

    def _precise_critical(self, start: float, df: DegreesOfFreedom, step: int) -> Decimal:
        return t_quantile(self._level, df)

    @property
    def _level(self) -> Fraction:
        """The level of significance of each t test."""
        return self.alpha

    def _adjusted(self, p_values: Doubles) -> Doubles:
        return p_values

    def _critical_at(self, dfs: Doubles) -> Doubles:
        return self._t_quantiles(self._level, dfs)

    @cached_property
    def _distinct_dfs(self) -> tuple[Doubles, Indices]:
        return _distinct(self.df)

    def _unadjusted_at(self, at: Indices) -> Doubles:
        if len(self.t) >= _MANY:
            return range_probability(self.t[at] * _ROOT_TWO, 2, self.df[at])
        return self._f_probabilities(1, at)

    def _f_probabilities(self, df1: int, at: Indices) -> Doubles:
        pairs = zip(self.t[at].tolist(), map(self.exact_df, at.tolist()), strict=True)
        return np.array([f_probability(Fraction(t) ** 2 / df1, df1, df) for t, df in pairs])

    def _t_quantiles(self, alpha: Fraction, dfs: Doubles) -> Doubles:
        if len(self._distinct_dfs[0]) >= _MANY:
            return range_quantile(alpha, 2, dfs) / _ROOT_TWO
        return np.array([float(t_quantile(alpha, degrees_of_freedom(df))) for df in dfs.tolist()])


class Bonferroni(PairTests, frozen=True):
    def _adjusted(self, p_values: Doubles) -> Doubles:
        return np.minimum(p_values * len(self.t), 1)

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return min(precise_f_probability(t.square, 1, df) * len(self.t), Decimal(1))

    @property
    def _level(self) -> Fraction:
        return self.alpha / len(self.t)


class Sidak(PairTests, frozen=True):
    def _adjusted(self, p_values: Doubles) -> Doubles:
        return -expm1(len(self.t) * log1p(-np.minimum(p_values, 1 - 1e-16)))

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return any_of(precise_f_probability(t.square, 1, df), len(self.t))

    @property
    def _level(self) -> Fraction:
        with localcontext(precision(60)):
            spared = 1 - Decimal(self.alpha.numerator) / self.alpha.denominator
            return Fraction(1 - (spared.ln() / len(self.t)).exp())


class Holm(PairTests, frozen=True):
    is_stepwise: ClassVar[bool] = True

    def probabilities_at(self, at: Indices) -> Doubles:
        return _stepped_down(self._unadjusted, self._pairs_left)[at]

    def _adjusted(self, p_values: Doubles) -> Doubles:
        return _stepped_down(p_values, _steps_left(p_values, self.t))

    def critical(self) -> Doubles:
        ranges = range_quantile(float(self.alpha) / self._pairs_left, 2, self.df)
        if 2 * self.alpha > 1:  # the last step needs the digits of 1 - alpha
            last = self._pairs_left == 1
            ranges[last] = range_quantile(self.alpha, 2, self.df[last])
        return ranges / _ROOT_TWO

    def critical_ends(self) -> list[Critical]:
        def at_step(left: int) -> Critical:
            t = _critical_ranges(self.alpha / left, 2, self.df[:1], False).item()
            return self._refinable(t, self.exact_df(0), lambda: left)

        return [at_step(int((self.t == self.t.min()).sum())), at_step(len(self.t))]

    def differing(self) -> Mask:
        """Once k pairs differ, so does each that passes at alpha / (n - k).

        Rounds of that from k = 0 find pairs that surely differ, and rounds from k = n all that may.
        Only those in between need a p-value.
        """
        count = len(self.t)
        surely, maybe = np.zeros(count, bool), np.ones(count, bool)
        for _ in range(_HOLM_ROUNDS if count >= _MANY and self.alpha <= _HALF else 0):
            surely = self.t > self._bounds_after(int(surely.sum()))[1]
            maybe = self.t >= self._bounds_after(int(maybe.sum()))[0]
        (at,) = (maybe & ~surely).nonzero()
        p_values = self._unadjusted_at(at)
        left = _steps_left(p_values, self.t[at]) + (count - int(maybe.sum()))
        surely[at] = _stepped_down(p_values, left) <= float(self.alpha) * (1 + _SLACK)
        return surely

    def _bounds_after(self, differing: int) -> tuple[Doubles, Doubles]:
        level, (dfs, indices) = self.alpha / max(len(self.t) - differing, 1), self._distinct_dfs
        low, high = _bounds(dfs, lambda nodes: _critical_ranges(level, 2, nodes, duncan=False))
        return low[indices], high[indices]

    def _step(self, index: int) -> int:
        return int(self._pairs_left[index])

    @cached_property
    def _alone(self) -> Doubles:
        return self._unadjusted * self._pairs_left

    def _precede(self, others: Indices, index: int) -> Mask:
        return np.asarray(self._unadjusted[others] <= self._unadjusted[index])

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return precise_f_probability(t.square, 1, df) * step

    def _precise_critical(self, start: float, df: DegreesOfFreedom, step: int) -> Decimal:
        return t_quantile(self.alpha / step, df)

    @cached_property
    def _unadjusted(self) -> Doubles:
        return self._unadjusted_at(np.arange(len(self.t)))

    @cached_property
    def _pairs_left(self) -> Indices:
        return _steps_left(self._unadjusted, self.t)


def _steps_left(p_values: Doubles, t: Doubles) -> Indices:
    """How many pairs are still untested at each one's step. Equal pairs share a step."""
    order = np.lexsort((-t, p_values))
    is_new = np.ones(len(t), bool)
    is_new[1:] = (np.diff(p_values[order]) != 0) | (np.diff(t[order]) != 0)
    left = np.empty(len(t), np.intp)
    left[order] = len(t) - np.maximum.accumulate(np.arange(len(t)) * is_new)
    return left


def _stepped_down(p_values: Doubles, left: Indices) -> Doubles:
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(left))
    adjusted[order] = np.maximum.accumulate((p_values * left)[order])
    return np.minimum(adjusted, 1)


class Scheffe(PairTests, frozen=True):
    def probabilities_at(self, at: Indices) -> Doubles:
        return self._f_probabilities(self.dimensions, at)

    def probability_bounds(self) -> tuple[Doubles, Doubles]:
        return _tail_bounds(self.t, self.df, _scheffe_tail, self.dimensions)

    def critical(self) -> Doubles:
        dfs = list(map(self.exact_df, range(len(self.t))))
        values = {df: self._critical_for(df) for df in set(dfs)}
        return np.array([values[df] for df in dfs])

    def critical_ends(self) -> list[Critical]:
        return [self.critical_of(0, self._critical_for(self.exact_df(0)))]

    def differing(self) -> Mask:
        dfs, indices = self._distinct_dfs
        low, high = _bounds(dfs, self._critical_at)
        differs = self.t > high[indices]
        (at,) = ((self.t >= low[indices]) & ~differs).nonzero()
        if len(dfs) < _MANY:
            criticals = [self._critical_for(self.exact_df(index)) for index in at.tolist()]
            differs[at] = self.t[at] >= np.array(criticals) * (1 - _SLACK)
        else:
            p_values = self._f_probabilities(self.dimensions, at)
            differs[at] = p_values <= float(self.alpha) * (1 + _SLACK)
        return differs

    def _critical_at(self, dfs: Doubles) -> Doubles:
        return np.array([self._critical_for(degrees_of_freedom(df)) for df in dfs.tolist()])

    def _critical_for(self, df: DegreesOfFreedom) -> float:
        return math.sqrt(self.dimensions * float(f_quantile(self.alpha, self.dimensions, df)))

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return precise_f_probability(t.square / self.dimensions, self.dimensions, df)

    def _precise_critical(self, start: float, df: DegreesOfFreedom, step: int) -> Decimal:
        return (self.dimensions * f_quantile(self.alpha, self.dimensions, df)).sqrt()


class Tukey(PairTests, frozen=True):
    def probabilities_at(self, at: Indices) -> Doubles:
        return range_probability(self.t[at] * _ROOT_TWO, self.means, self.df[at])

    def probability_bounds(self) -> tuple[Doubles, Doubles]:
        return _tail_bounds(self.t, self.df, _range_tail, self.means - 1)

    def _critical_at(self, dfs: Doubles) -> Doubles:
        return _critical_ranges(self.alpha, self.means, dfs, duncan=False)

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return precise_range_probability(t, self.means, df, duncan=False)

    def _precise_critical(self, start: float, df: DegreesOfFreedom, step: int) -> Decimal:
        return precise_critical_range(self.alpha, self.means, df, False, start)


class Dunnett(PairTests, frozen=True):
    """Dunnett's test against a control. If one-sided, t is positive on the side sought."""

    greatest: GreatestT
    correlation: Callable[[int, int], Root]  # of two pairs

    def probabilities_at(self, at: Indices) -> Doubles:
        return self.greatest.probability(self.t[at], self.df[at])

    def probability_bounds(self) -> tuple[Doubles, Doubles]:
        return _around(self.probabilities())

    def critical(self) -> Doubles:
        return self._critical

    def differing(self) -> Mask:
        return self.t >= self._critical * (1 - np.sign(self._critical) * _SLACK)

    def _error(self, p_value: float, df: float) -> float:
        return tail_error(p_value) + self.greatest.extra_error(df)

    def _critical_error(self, t: float, df: float) -> float:
        """A critical t's relative error. If one-sided, that t nears 0 as alpha nears a half."""
        error = super()._critical_error(t, df) + 4 * self.greatest.extra_error(df) / min(df, 1)
        return error / min(abs(t) or 1, 1)

    @property
    def _can_refine(self) -> bool:
        return self.greatest.can_refine

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return self._precise_tail(significant(t, CONTEXT.prec), df)

    def _precise_critical(self, start: float, df: DegreesOfFreedom, step: int) -> Decimal:
        alpha = significant(self.alpha, CONTEXT.prec)
        return refined_root(lambda t: self._precise_tail(t, df), alpha, start)

    def _precise_tail(self, t: Decimal, df: DegreesOfFreedom) -> Decimal:
        return studentized_tail(replace(self._numerator, is_negated=t < 0), abs(t), df)

    @cached_property
    def _numerator(self) -> Greatest:
        return self.greatest.precise(self.correlation)

    @cached_property
    def _critical(self) -> Doubles:
        dfs, indices = self._distinct_dfs
        return self.greatest.quantile(float(self.alpha), dfs)[indices]


class NewmanKeuls(PairTests, frozen=True):
    """The Newman-Keuls test: a pair differs only if all that enclose it in rank do too."""

    is_stepwise: ClassVar[bool] = True
    is_duncan: ClassVar[bool] = False

    def probabilities_at(self, at: Indices) -> Doubles:
        return self._probabilities[at]

    def probability_bounds(self) -> tuple[Doubles, Doubles]:
        bounds = np.empty((2, len(self.t)))
        for span, at in self._by_span:
            bounds[:, at] = _tail_bounds(self.t[at], self.df[at], _range_tail, span - 1)
        if self.is_duncan:
            ranks = self.ranks()
            bounds = 1 - (1 - bounds) ** (1 / (ranks[:, 2] - ranks[:, 1]))
        return self._most_of_enclosing(_around(bounds[0])[0]), self._most_of_enclosing(
            _around(bounds[1])[1]
        )

    @cached_property
    def _probabilities(self) -> Doubles:
        return self._most_of_enclosing(self._alone)

    @cached_property
    def _alone(self) -> Doubles:
        p_values = np.empty(len(self.t))
        probability = duncan_probability if self.is_duncan else range_probability
        for span, at in self._by_span:
            p_values[at] = probability(self.t[at] * _ROOT_TWO, span, self.df[at])
        return p_values

    def _step(self, index: int) -> int:
        _, top, bottom = self.ranks()[index]
        return int(bottom - top + 1)

    def _precede(self, others: Indices, index: int) -> Mask:
        (linked, top, bottom), ranks = self.ranks()[index], self.ranks()[others]
        return np.asarray((ranks[:, 0] == linked) & (ranks[:, 1] <= top) & (ranks[:, 2] >= bottom))

    def _precise_probability(self, t: Root, df: DegreesOfFreedom, step: int) -> Decimal:
        return precise_range_probability(t, step, df, self.is_duncan)

    def _precise_critical(self, start: float, df: DegreesOfFreedom, step: int) -> Decimal:
        return precise_critical_range(self.alpha, step, df, self.is_duncan, start)

    def critical(self) -> Doubles:
        values = np.empty(len(self.t))
        for span, at in self._by_span:
            dfs, indices = _distinct(self.df[at])
            values[at] = self._critical_of_span(span, dfs)[indices]
        return values

    def differing(self) -> Mask:
        short = np.empty(len(self.t))
        for span, (_, at) in zip(self._deciding_spans(), self._by_span, strict=True):
            short[at] = ~_reaches(self.t[at], self.df[at], partial(self._critical_of_span, span))
        return self._most_of_enclosing(short) < 0.5

    def _deciding_spans(self) -> list[int]:
        """For each span, one whose critical value gives its pairs the same verdicts.

        The range grows with the number of means. So two spans stand for all between them, unless
        a t lies between their critical values. Duncan's values need not rise.
        """
        spans, dfs = [span for span, _ in self._by_span], self._distinct_dfs[0]
        if self.is_duncan or len(dfs) > 1 or len(spans) < _MANY:
            return spans
        ts, waiting = [self.t[at] for _, at in self._by_span], [(0, len(spans) - 1)]
        while waiting:
            first, last = waiting.pop()
            if last - first > 1:
                low, high = (self._critical_of_span(spans[end], dfs) for end in (first, last))
                t, middle = np.concatenate(ts[first + 1 : last]), (first + last) // 2
                if ((t >= low * (1 - _NEAR)) & (t <= high * (1 + _NEAR))).any():
                    waiting += [(first, middle), (middle, last)]
                else:
                    spans[first + 1 : last] = [spans[first]] * (last - first - 1)
        return spans

    def _critical_of_span(self, span: int, dfs: Doubles) -> Doubles:
        return _critical_ranges(self.alpha, span, dfs, self.is_duncan)

    @cached_property
    def _by_span(self) -> list[tuple[int, Indices]]:
        ranks = self.ranks()
        spans = ranks[:, 2] - ranks[:, 1] + 1
        order = spans.argsort(kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(spans[order])) + 1)
        return [(int(spans[at[0]]), at) for at in parts]

    def _most_of_enclosing(self, values: Doubles) -> Doubles:
        result, ranks = np.empty(len(values)), self.ranks()
        for linked in np.flatnonzero(np.bincount(ranks[:, 0])).tolist():
            at = np.flatnonzero(ranks[:, 0] == linked)
            top, bottom = ranks[at, 1], ranks[at, 2]
            grid = np.zeros((bottom.max() + 1,) * 2)
            np.maximum.at(grid, (top, bottom), values[at])
            grid = np.maximum.accumulate(grid, axis=0)
            result[at] = np.maximum.accumulate(grid[:, ::-1], axis=1)[:, ::-1][top, bottom]
        return result


class Duncan(NewmanKeuls, frozen=True):
    """Duncan's test: the steps of Newman-Keuls, at a level that rises with the span."""

    is_duncan: ClassVar[bool] = True


def _distinct(dfs: Doubles) -> tuple[Doubles, Indices]:
    if dfs.min() == dfs.max():
        return dfs[:1], np.zeros(len(dfs), np.intp)
    return np.unique(dfs, return_inverse=True)


def _reaches(t: Doubles, df: Doubles, critical_at: Callable[[Doubles], Doubles]) -> Mask:
    """Which t reach their critical values. Of many of those, only the near ones are worked out."""
    dfs, indices = _distinct(df)
    if len(dfs) < _MANY:
        return t >= critical_at(dfs)[indices] * (1 - _SLACK)
    low, high = _bounds(dfs, critical_at)
    reaches = t > high[indices]
    if len(near := np.flatnonzero((t >= low[indices]) & ~reaches)):
        dfs, indices = _distinct(df[near])
        reaches[near] = t[near] >= critical_at(dfs)[indices] * (1 - _SLACK)
    return reaches


def _bounds(dfs: Doubles, critical_at: Callable[[Doubles], Doubles]) -> tuple[Doubles, Doubles]:
    """Limits to the critical value at each of some rising degrees of freedom, from a few of them.

    Every statistic here is W sqrt(df / X), where W is not negative and X is a chi-square on df. X
    grows with df, so any quantile of the statistic over sqrt(df) falls as df rises. Its values at
    the nodes on either side therefore enclose it.
    """
    if dfs[-1] == INFINITE:  # which is no node
        last = critical_at(dfs[-1:])
        low, high = _bounds(dfs[:-1], critical_at) if len(dfs) > 1 else (dfs[:0], dfs[:0])
        return np.append(low, last * (1 - _NEAR)), np.append(high, last * (1 + _NEAR))
    nodes = dfs[np.linspace(0, len(dfs) - 1, math.isqrt(len(dfs) - 1) // 2 + 2).astype(np.intp)]
    falling, above = critical_at(nodes) / np.sqrt(nodes), np.searchsorted(nodes, dfs)
    below, roots = above - (nodes[above] > dfs), np.sqrt(dfs)
    return falling[above] * roots * (1 - _NEAR), falling[below] * roots * (1 + _NEAR)


def _around(p_values: Doubles) -> tuple[Doubles, Doubles]:
    return np.maximum(p_values - 2 * TABLE_ERROR, 0), np.minimum(p_values + 2 * TABLE_ERROR, 1)


def _tail_bounds(t: Doubles, df: Doubles, tail: _Tail, size: int) -> tuple[Doubles, Doubles]:
    """Bounds on tails from a table for each df, if those are few. Responses share tables."""
    dfs, indices = _distinct(df)
    if len(dfs) > _FEW_TABLES or dfs[0] < 1:
        return _around(tail(size, t, df))
    p_values = np.empty(len(t))
    for index, value in enumerate(dfs.tolist()):
        p_values[indices == index] = _table(tail, size, value).probability(t[indices == index])
    return _around(p_values)


@lru_cache(maxsize=64)
def _table(tail: _Tail, size: int, df: float) -> TailTable:
    return TailTable(lambda t: tail(size, t, np.full(len(t), df)), min(df, size))


def _range_tail(others: int, t: Doubles, df: Doubles) -> Doubles:
    return range_probability(t * _ROOT_TWO, others + 1, df)


def _scheffe_tail(dimensions: int, t: Doubles, df: Doubles) -> Doubles:
    pairs = zip(map(Fraction, t.tolist()), map(degrees_of_freedom, df.tolist()), strict=True)
    return np.array([f_probability(t * t / dimensions, dimensions, df) for t, df in pairs])


def _critical_ranges(alpha: Fraction, means: int, dfs: Doubles, duncan: bool) -> Doubles:
    return _range_quantiles(alpha, means, tuple(dfs.tolist()), duncan) / _ROOT_TWO


@lru_cache(maxsize=4096)
def _range_quantiles(alpha: Fraction, means: int, dfs: tuple[float, ...], duncan: bool) -> Doubles:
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
