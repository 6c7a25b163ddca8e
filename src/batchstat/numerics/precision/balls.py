"""Arrays of real numbers that are known to about 30 digits, each with a proved bound on its error.

This is midpoint-radius (ball) arithmetic. A midpoint is a double-double: the unevaluated sum of
two doubles, with |low| <= u |high| and u = 2**-53. Knuth's two-sum and Dekker's product give the
rounding error of one operation exactly. They use only + - * and /, which numpy never fuses.

The bound. Each operation's radius covers its operands' radii and its own roundings, which its
docstring counts. None comes to more than 8 u**2 of the sizes involved, and _ROUNDING is 64 u**2.
_UNDERFLOW covers what is lost below the least double. Radii are themselves rounded, so after n
steps one may be short by a factor (1 + u)**n. `reach` doubles it, and every decision uses that.
Overflow, or a division by what may be zero, gives an infinity or NaN, and no decision is then sure.

A ball never yields a figure of its own. It only proves what the exact value would round to, and
the caller works out exactly the few that are not sure. So no output depends on any last bit here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache, wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np
from msgspec import Struct

from batchstat.numerics import blas
from batchstat.numerics.arrays import DoubleMatrix, Doubles, Integers, Mask
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.integers import FLOAT_ROOM

P = ParamSpec("P")
T = TypeVar("T")

# With fewer values than this, exact work is quicker than the fixed cost of the array operations.
WORTHWHILE = 100

UNIT_ROUNDOFF = 2.0**-53
_ROUNDING = 2.0**-100
_UNDERFLOW = 2.0**-960
_SPLITTER = 2.0**27 + 1
_DECADES = 270  # on either side of 1
_KEPT_BITS = 400  # of a long integer
_SLACK = 2.0**-40  # for the roundings in a distance from a whole number
_SLICES = 4


def quietly(function: Callable[P, T]) -> Callable[P, T]:
    """Infinities and NaN only mean "not sure" here, so numpy is not to warn of them."""

    @wraps(function)
    def quiet(*arguments: P.args, **options: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*arguments, **options)

    return quiet


class Rounded(NamedTuple):
    """The numbers digits * 10**powers. They mean nothing where they are not `sure`."""

    digits: Integers
    powers: Integers
    sure: Mask


class Balls(Struct, frozen=True, eq=False):
    """Each true value is within `radius` of high + low. The three arrays have one shape."""

    high: Doubles
    low: Doubles
    radius: Doubles

    @classmethod
    def around(cls, doubles: Doubles, radius: Doubles | None = None) -> Balls:
        zeros = np.zeros(doubles.shape)
        return cls(doubles, zeros, zeros if radius is None else radius)

    @classmethod
    def of(cls, values: Iterable[int | Fraction]) -> Balls:
        """Balls round a few exact values. Python's division of integers is correctly rounded."""
        high, low = np.array([_double_double(value) for value in values]).reshape(-1, 2).T.copy()
        return cls(high, low, _ROUNDING * np.abs(high) + _UNDERFLOW)

    @classmethod
    def of_integers(cls, wholes: Integers, divisor: int = 1) -> Balls:
        """wholes / divisor. Long ones are cut, so that the greatest keeps _KEPT_BITS."""
        greatest = integers.largest(wholes)
        if (cut := greatest.bit_length() - _KEPT_BITS) > 0:
            # One more bit is cut, since a negative number may grow as it is floored.
            kept = cls.of_integers(wholes >> cut + 1).widened(1.0)
            return kept * cls.of([Fraction(2 << cut, divisor)])
        if divisor != 1:
            return cls.of_integers(wholes) * cls.of([Fraction(1, divisor)])
        if greatest <= FLOAT_ROOM:
            return cls.around(wholes.astype(np.float64))
        if wholes.dtype != object:
            upper = wholes >> 32 << 32
            high, low = _two_sum(upper.astype(np.float64), (wholes - upper).astype(np.float64))
            return cls(high, low, np.zeros(high.shape))
        high = wholes.astype(np.float64)
        low = (wholes - np.array(list(map(int, high.tolist())), object)).astype(np.float64)
        return cls(high, low, _ROUNDING * np.abs(high))

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: Any) -> Balls:
        return Balls(self.high[index], self.low[index], self.radius[index])

    def reshaped(self, *shape: int) -> Balls:
        return Balls(*(part.reshape(shape) for part in (self.high, self.low, self.radius)))

    def where(self, rows: Mask, others: Balls) -> Balls:
        """These balls where `rows` is true, and `others` elsewhere."""
        pairs = (self.high, others.high), (self.low, others.low), (self.radius, others.radius)
        return Balls(*(np.where(rows, chosen, other) for chosen, other in pairs))

    def widened(self, more: Doubles | float) -> Balls:
        return Balls(self.high, self.low, self.radius + more)

    @property
    @quietly
    def reach(self) -> Doubles:
        """A sure bound on the distance from `high` to the true value."""
        reach: Doubles = (np.abs(self.low) + 2 * self.radius) * (1 + _SLACK)
        return reach

    @quietly
    def scaled(self, factors: Doubles | float) -> Balls:
        """The balls times factors that are powers of two, or their negatives."""
        radius = self.radius * np.abs(factors) + _UNDERFLOW
        return Balls(self.high * factors, self.low * factors, radius)

    def __neg__(self) -> Balls:
        return Balls(-self.high, -self.low, self.radius)

    def __abs__(self) -> Balls:
        return Balls(np.abs(self.high), self.low * np.sign(self.high), self.radius)

    @quietly
    def __add__(self, other: Balls) -> Balls:
        """Two additions round, by at most u**2 and 2 u**2 of |a| + |b|."""
        high, error = _two_sum(self.high, other.high)
        error += self.low + other.low
        radius = np.abs(self.high) + np.abs(other.high)
        radius *= _ROUNDING
        radius += self.radius
        radius += other.radius
        return Balls(*_two_sum(high, error), radius)

    def __sub__(self, other: Balls) -> Balls:
        return self + -other

    @quietly
    def __mul__(self, other: Balls) -> Balls:
        """The product of the lows is left out and four operations round: 8 u**2 of |a b| in all."""
        product, error = _two_product(self.high, other.high)
        error += self.high * other.low + self.low * other.high
        size = np.abs(other.high)
        radius = (size * _ROUNDING + other.radius) * np.abs(self.high)
        radius += (size + other.radius) * self.radius
        radius += _UNDERFLOW
        high = product + error
        product -= high
        product += error
        return Balls(high, product, radius)

    @quietly
    def __truediv__(self, other: Balls) -> Balls:
        """With a guess q and the ball r = a - q b, a / b = q + r / b.

        The correction c = r.high / b.high misses r / b by (r - c b) / b. That numerator is at most
        3 u |r| plus the radii of r and c b, and |b| is over half of |b.high| unless b is vague.
        """
        guess = self.high / other.high
        rest = self - other * Balls.around(guess)
        correction, size = rest.high / other.high, np.abs(other.high)
        missed = 4 * UNIT_ROUNDOFF * np.abs(rest.high) + rest.radius
        radius = 2 * (missed + np.abs(correction) * other.radius) / size + _UNDERFLOW
        return Balls(
            *_two_sum(guess, correction), np.where(8 * other.radius < size, radius, np.inf)
        )

    @quietly
    def root(self) -> Balls:
        """With a guess s and the ball r = a - s**2, the root is s + r / 2s within r**2 / 2s**3."""
        guess = Balls.around(np.sqrt(self.high))
        rest = self - guess * guess
        step = (np.abs(rest.high) + rest.radius) / guess.high
        radius = (4 * UNIT_ROUNDOFF * np.abs(rest.high) + rest.radius + step * step) / guess.high
        radius[~(8 * self.radius < self.high)] = np.inf
        return Balls(*_two_sum(guess.high, rest.high / (2 * guess.high)), radius + _UNDERFLOW)

    def times_ten_to(self, powers: Integers | int) -> Balls:
        """The balls times 10**powers. An exact zero stays exact."""
        product = self * _tens()[np.clip(np.atleast_1d(powers) + _DECADES, 0, 2 * _DECADES)]
        product.radius[self.is_zero] = 0
        return product

    @property
    def is_zero(self) -> Mask:
        """Where the true value is surely zero."""
        zero: Mask = (self.high == 0) & (self.radius == 0)
        return zero

    @quietly
    def times_limbs(self, limbs: DoubleMatrix) -> Balls:
        """This matrix times one of whole numbers of about 20 bits, through the BLAS.

        The method is the error-free splitting of Ozaki and others (2012). A slice of a row is in
        whole multiples of a unit that is 2**-52 of a bound on the sum of its terms' sizes. So
        every partial sum is exact, in any order and whether or not it is fused. What the slices
        leave over goes into the radius, as do the roundings in adding the low parts.
        """
        sizes = np.maximum(np.abs(limbs).max(axis=1, initial=0), 1)
        high, low, slices = self.high, self.low, []
        for _ in range(_SLICES):
            # Rounding to the unit adds at most half a unit times `sizes`, which is far under 2**52.
            bound = (np.abs(high) * sizes).sum(axis=1, keepdims=True) + _UNDERFLOW
            unit = np.ldexp(1.0, np.frexp(bound)[1] - 52) + 0 * bound  # NaN after an overflow
            slices.append(np.rint(high / unit) * unit)
            high, low = _two_sum(high - slices[-1], low)
        products = blas.combinations(np.concatenate(slices), limbs)
        total, *others = products.reshape(_SLICES, len(self), -1)
        errors, spent = np.zeros(total.shape), np.zeros(total.shape)
        for part in others:
            total, error = _two_sum(total, part)
            errors += error
            spent += np.abs(errors)
        left = ((np.abs(high) + np.abs(low) + self.radius) * sizes).sum(axis=1, keepdims=True)
        return Balls(*_two_sum(total, errors), spent * UNIT_ROUNDOFF + left)

    @quietly
    def doubles(self) -> tuple[Doubles, Mask]:
        """The nearest double to each true value, and where that is sure."""
        high, reach = self.high, self.reach
        return high + 0.0, (high + reach == high) & (high - reach == high) & np.isfinite(high)

    @quietly
    def fixed(self, places: int) -> Rounded:
        """The values to so many decimals. One that may be zero is sure only if it must be."""
        wholes, offsets, doubt = self.times_ten_to(places)._nearest_wholes()
        sure = (offsets + doubt < 0.5) & (np.abs(self.high) > self.reach) | self.is_zero
        return Rounded(wholes, np.full(len(self), -places), sure)

    @quietly
    def significant(self, digits: int, inexact_only: bool = False) -> Rounded:
        """The values rounded to exactly so many significant digits, 18 at most.

        Exact routines may drop the last zeros of a value that needs no rounding, or keep one more
        after a carry. With `inexact_only`, no such value is sure.
        """
        size = np.abs(self.high)
        decades = ((np.frexp(size)[1] - 1) * 1233 >> 12).astype(np.int64)  # a guess, checked below
        decades += size >= _tens().high.take(decades + (_DECADES + 1), mode="clip")
        powers = decades - (digits - 1)
        wholes, offsets, doubt = self.times_ten_to(-powers)._nearest_wholes()
        least, size = 10 ** (digits - 1), np.abs(wholes)
        clear, within = offsets + doubt < 0.5, (size > least) & (size < 10 * least)
        if inexact_only:
            return Rounded(wholes, powers, clear & within & (offsets > doubt))
        carried = size == 10 * least
        wholes[carried] //= 10
        # Just under a power of ten, the last place is ten times finer.
        sure = clear & (within | carried) | (size == least) & (offsets + doubt < 0.05)
        return Rounded(wholes, powers + carried, sure | self.is_zero)

    def _nearest_wholes(self) -> tuple[Integers, Doubles, Doubles]:
        """The whole numbers nearest the midpoints, their distances, and the doubt in those."""
        first = np.rint(self.high)
        rest = self.high - first + self.low
        second = np.rint(rest)
        doubt = np.where(np.abs(first) < 2.0**62, 2 * self.radius + _SLACK, np.inf)
        return first.astype(np.int64) + second.astype(np.int64), np.abs(rest - second), doubt


@cache
def _tens() -> Balls:
    """A table of powers of ten, whose first and last stand for all that are out of range."""
    tens = Balls.of(Fraction(10) ** power for power in range(-_DECADES, _DECADES + 1))
    tens.radius[[0, -1]] = np.inf
    return tens


def _double_double(value: int | Fraction) -> tuple[float, float]:
    top, bottom = value.as_integer_ratio()
    try:
        high = top / bottom
    except OverflowError:
        return math.nan, math.nan
    upper, lower = high.as_integer_ratio()
    return high, (top * lower - upper * bottom) / (bottom * lower)


def _two_sum(a: Doubles, b: Doubles) -> tuple[Doubles, Doubles]:
    rounded = a + b
    from_b = rounded - a
    error = a - (rounded - from_b)
    error += b - from_b
    return rounded, error


def _halves(a: Doubles) -> tuple[Doubles, Doubles]:
    upper = a * _SPLITTER
    upper -= upper - a
    return upper, a - upper


def _two_product(a: Doubles, b: Doubles) -> tuple[Doubles, Doubles]:
    (a_upper, a_lower), (b_upper, b_lower), rounded = _halves(a), _halves(b), a * b
    error = a_upper * b_upper
    error -= rounded
    error += a_upper * b_lower
    error += a_lower * b_upper
    error += a_lower * b_lower
    return rounded, error
