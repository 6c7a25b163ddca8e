"""Tails of the studentized range and of the greatest t to 20 digits, for figures near a tie.

The integrals are those of `studentized.py` and `dunnett.py`, in decimal arithmetic of 40 digits and
with no interpolation. Each is of W / S, and is taken over log W on a lattice that does not depend
on the statistic, so that a family's pairs share the costly tails of W.

The error. The trapezoid rule's error for these integrands falls at least as fast as exp(-c / step).
The quick routines have steps that leave about exp(-33), and these are at most 0.6 as long, which
leaves exp(-55), or 1E-24. A sum stops at terms under 1E-28 of it. The normal tail is good to 1E-36
of itself, and no subtraction loses more than 13 digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from batchstat.numerics.distributions.f_and_t import (
    ROOT_TWO_PI,
    DegreesOfFreedom,
    log_gamma,
    precise_f_probability,
    t_quantile,
)
from batchstat.numerics.distributions.studentized import least_deviate_steps, quadrature_window
from batchstat.numerics.precision.exact import Root, precision, significant

CONTEXT = precision(40)

_FINER = 0.6
_NEGLIGIBLE = Decimal("1E-28")
_RARE = Decimal("1E-13")  # a chance whose square is nothing beside 1
_SERIES_ERROR = Decimal("1E-36")
_NODES = 8  # of the normal tail's series, to each unit
_FARTHEST = 45  # a normal tail beyond this is under 1E-440
_WIDEST = 70  # and a range beyond this has a chance under 1E-500
_NUDGE = Decimal("1E-12")
_ZERO, _ONE, _HALF = Decimal(0), Decimal(1), Decimal("0.5")


class Range(Struct, frozen=True):
    """W is the range of some normal deviates. The tail is its upper or its lower one."""

    means: int
    upper: bool = True

    def tail(self, w: Decimal) -> Decimal:
        """The tail at w, integrated over the least deviate z. W < w if all are under z + w."""
        others = self.means - 1
        if w > _WIDEST:
            return Decimal(not self.upper)
        # No deviate is within w of another with a chance of more than w / sqrt(2 pi).
        if self.upper and self.means * (w / ROOT_TWO_PI) ** others < _NEGLIGIBLE:
            return _ONE
        per_z = math.ceil(least_deviate_steps(self.means, self.upper) / _FINER)

        def term(node: int) -> Decimal:
            z, density, above = _normal_node(node, per_z)
            beyond = normal_tail(z + w)
            if self.upper:
                return density * above**others * any_of(beyond / above, others)
            return density * max(above - beyond, _ZERO) ** others

        middle = int(-w * per_z / 2)
        return _lattice_sum(term, middle, middle) * self.means / per_z


class Greatest(Struct, frozen=True):
    """W is the greatest of some l Z + sqrt(1 - l^2) Z[i], or the greatest in size."""

    loadings: tuple[tuple[Decimal, int], ...]  # each l, and how many deviates have it
    two_sided: bool
    per_z: int  # the quick routine's steps to each unit of Z
    is_negated: bool = False  # the tail is then that above -w

    def tail(self, w: Decimal) -> Decimal:
        if w > _FARTHEST:
            return Decimal(self.is_negated)
        w = -w if self.is_negated else w
        per_z = math.ceil(self.per_z / _FINER)
        scaled = [(loading, (1 - loading**2).sqrt(), count) for loading, count in self.loadings]

        @cache
        def term(node: int) -> Decimal:
            if node < 0 and self.two_sided:
                return term(-node)
            z, density, _ = _normal_node(node, per_z)
            chance = _ZERO
            for loading, spread, count in scaled:
                beyond = normal_tail((w - loading * z) / spread)
                if self.two_sided:
                    beyond += normal_tail((w + loading * z) / spread)
                chance += (1 - chance) * any_of(beyond, count)
            return density * chance

        # One deviate is beyond w mostly where Z is near l w.
        peaks = [int(loading * max(w, _ZERO) * per_z) for loading, _ in self.loadings]
        peaks += [-peak for peak in peaks] * self.two_sided
        return _lattice_sum(term, min(0, *peaks), max(0, *peaks)) / per_z


Numerator: TypeAlias = Range | Greatest


@lru_cache(maxsize=4096)
def studentized_tail(numerator: Numerator, q: Decimal, df: DegreesOfFreedom) -> Decimal:
    """The mean over S of W's tail at q S, where S^2 is a chi-square over its degrees of freedom."""
    with localcontext(CONTEXT):
        if not q or isinstance(df, float):  # on infinite degrees of freedom, S is 1
            return numerator.tail(q)
        if isinstance(numerator, Range):
            size, means, upper = float(q), numerator.means, numerator.upper
        else:
            size, upper = float(q) * math.sqrt(2) * (not numerator.is_negated), True
            means = 1 + sum(count for _, count in numerator.loadings)
        window = quadrature_window(np.array([size]), means, np.array([float(df)]), upper)
        per_unit = _rounded_up(math.ceil(1 / (_FINER * window[2].item())))
        log_q, n = q.ln(), significant(df, CONTEXT.prec)

        def term(node: int) -> Decimal:
            log_w, w, tail = _node(numerator, node, per_unit)
            return tail * (n * (log_w - log_q - (w / q) ** 2 / 2)).exp()

        peak = -math.log1p(size * size / (2 * df)) / 2 if upper else 0
        first = int((float(log_q) + peak) * per_unit)
        return _lattice_sum(term, first, first) * _chi_constant(n) / per_unit


def precise_range_probability(t: Root, means: int, df: DegreesOfFreedom, duncan: bool) -> Decimal:
    """As `range_probability` or `duncan_probability`, for the range that is sqrt(2) t."""
    if means == 2:
        return precise_f_probability(t.square, 1, df)
    q = significant(Root(2 * t.square), CONTEXT.prec)
    above = studentized_tail(Range(means), q, df)
    with localcontext(CONTEXT):
        if not duncan:
            return above
        if above < _RARE:  # by the binomial series
            return above * (1 + above * (means - 2) / (2 * means - 2)) / (means - 1)
        below = 1 - above if above < _HALF else studentized_tail(Range(means, False), q, df)
        return 1 - (below.ln() / (means - 1)).exp()


@lru_cache(maxsize=4096)
def precise_critical_range(
    alpha: Fraction, means: int, df: DegreesOfFreedom, duncan: bool, start: float
) -> Decimal:
    """As `range_quantile` or `duncan_quantile`, over sqrt(2). `start` is what those give for it."""
    if means == 2:
        return t_quantile(alpha, df)
    with localcontext(CONTEXT):
        below = significant(1 - alpha, CONTEXT.prec) ** (means - 1 if duncan else 1)
        upper, root_two = below > _HALF, Decimal(2).sqrt()
        return refined_root(
            lambda t: studentized_tail(Range(means, upper), root_two * t, df),
            1 - below if upper else below,
            start,
        )


def refined_root(tail: Callable[[Decimal], Decimal], chance: Decimal, start: float) -> Decimal:
    """Where a tail has this chance, by one step of the secant method from 13 good digits."""
    with localcontext(CONTEXT):
        x = Decimal.from_float(start)
        nudge, at_start = (x or _ONE) * _NUDGE, tail(x)
        return x + nudge * (chance - at_start) / (tail(x + nudge) - at_start)


def normal_tail(x: Decimal) -> Decimal:
    """The chance that a normal deviate is above x, in the caller's context."""
    if x < 0:
        return 1 - normal_tail(-x)
    if x > _FARTHEST:
        return _ZERO
    centre, series = _normal_series(int(x * _NODES + _HALF))
    offset, value = x - centre, _ZERO
    for coefficient in series:
        value = value * offset + coefficient
    return value


def any_of(chance: Decimal, count: int) -> Decimal:
    """1 - (1 - chance)^count"""
    if (expected := chance * count) < _RARE:
        return expected - expected * (expected - chance) / 2
    return 1 - (1 - chance) ** count


def _lattice_sum(term: Callable[[int], Decimal], first: int, last: int) -> Decimal:
    """A sum over all whole numbers. Each side of those given must have at most one peak."""
    total = sum(map(term, range(first, last + 1)), _ZERO)
    for node, step in ((last, 1), (first, -1)):
        while True:
            node += step
            total += (value := term(node))
            if value <= total * _NEGLIGIBLE:
                break
    return total


def _rounded_up(count: int) -> int:
    """A number rounded up to three bits, so that nearby degrees of freedom share a lattice."""
    spare = max(count.bit_length() - 3, 0)
    return -(-count >> spare) << spare


@lru_cache(maxsize=65_536)
def _node(numerator: Numerator, node: int, per_unit: int) -> tuple[Decimal, Decimal, Decimal]:
    """log w, w, and the tail of W there."""
    log_w = Decimal(node) / per_unit
    w = log_w.exp()
    return log_w, w, numerator.tail(w)


@lru_cache(maxsize=4096)
def _chi_constant(df: Decimal) -> Decimal:
    """2 a^a / gamma(a) for a = df / 2"""
    a = df / 2
    return 2 * (a * a.ln() - log_gamma(a)).exp()


@lru_cache(maxsize=65_536)
def _normal_node(node: int, per_unit: int) -> tuple[Decimal, Decimal, Decimal]:
    """z, its density and its upper tail."""
    z = Decimal(node) / per_unit
    return z, (-z * z / 2).exp() / ROOT_TWO_PI, normal_tail(z)


@cache
def _normal_series(node: int) -> tuple[Decimal, Sequence[Decimal]]:
    """A point, and the Taylor series of the tail about it, from the highest power down."""
    with localcontext(precision(CONTEXT.prec + 10)):
        x = Decimal(node) / _NODES
        density, before = (-x * x / 2).exp() / ROOT_TWO_PI, _ZERO
        series = [_tail_at(x, density)]
        least = series[0] * _SERIES_ERROR
        # The density's coefficients follow from its derivative, which is -x times itself.
        while max(abs(density), abs(before)) > least * (2 * _NODES) ** len(series):
            series.append(-density / len(series))
            density, before = -(x * density + before) / (len(series) - 1), density
    return x, [CONTEXT.plus(coefficient) for coefficient in reversed(series)]


def _tail_at(x: Decimal, density: Decimal) -> Decimal:
    """The normal tail, by the series of the central part or Laplace's continued fraction."""
    if x < 4:
        total, term, divisor = _ZERO, x, 1
        while (more := total + term) != total:
            divisor += 2
            total, term = more, term * x * x / divisor
        return _HALF - density * total
    fraction = x
    for n in range(int((50 / x) ** 2) + 40, 0, -1):  # its error falls as exp(-2 x sqrt(n))
        fraction = x + n / fraction
    return density / fraction
