"""Results that are known to very many digits, but not exactly.

Such a value prints wrongly only if the truth is zero or a rounding tie, or leads to one. Those are
simple fractions or short decimals. So a value is replaced by a simple fraction that lies within
its error if there is one, and is otherwise rounded to the decimal places that can be trusted.

The search is rational reconstruction by continued fractions (Hardy and Wright, Theory of Numbers,
theorem 184): any p/q within 1 / (2 q**2) of a number is one of its convergents. For a number known
within e, a convergent is accepted only if it is within e, and e q**2 <= 2**-24. Two different
fractions with denominators up to q are 1 / q**2 apart, so at most one passes. One may pass that is
not the truth, but it is still within 2 e of it. Rounding keeps 24 guard bits, and so moves a value
by about 2**24 e. The value given is thus right to all but the last 25 of the bits that were known.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import count
from math import lcm, nan

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import Doubles, IndexMatrix, Indices, Integers
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import power_of_ten, size_bits

# A caller may add numerators with coefficients whose sizes come to this, and `error` allows for it.
DIFFERENCE = 2  # a - b
VARIANCE_OF_DIFFERENCE = 4  # var(a) + var(b) - 2 cov(a, b)

_ONE = Fraction(1)
_NONE = np.zeros(0, np.int64)
_GUARD_BITS = 24
_SIMPLE_TERMS = 24
_ALIKE_BITS = 12  # of the guard bits, which `Quotients.distinct` spends
_DOUBLE_RANGE = 200  # bits, so that a few products and quotients neither overflow nor underflow
_GOLDEN_SECTION = 0x61C8864680B583EB  # over 2**64
_SURE_BITS = 60
_HALF_BITS = 52
DOUBLE_ERROR = 2.0**-51  # four roundings


def double(value: int | Fraction) -> float:
    """The nearest double, or NaN far from 1, which makes every comparison fail."""
    numerator, denominator = value.as_integer_ratio()
    is_near = abs(numerator.bit_length() - denominator.bit_length()) < _DOUBLE_RANGE
    return numerator / denominator if is_near else nan


def binned(values: Integers, bits: int) -> Integers:
    """The values less their last bits. The golden section keeps cuts from simple fractions."""
    bins: Integers = (values.astype(object) + ((_GOLDEN_SECTION << bits) >> 64)) >> bits
    return bins


def first_alike(keys: Sequence[object]) -> tuple[Indices, Indices]:
    """Where each different key first stands, and each key's number in that order."""
    seen: dict[object, int] = {}
    places = np.fromiter(map(seen.setdefault, keys, count()), np.intp, len(keys))
    firsts = np.fromiter(seen.values(), np.intp, len(seen))
    return firsts, np.searchsorted(firsts, places)


def simple_fraction(numerator: int, divisor: int, error: int, terms: int) -> tuple[int, int] | None:
    """A fraction near numerator / divisor, within error / divisor, and too simple to be so by
    chance.

    It is one of the first `terms` convergents of the continued fraction.
    """
    # Euclid's remainders fall below this at such a convergent, and not before it.
    close = 1 << max(0, error.bit_length() + divisor.bit_length() + 2 - _GUARD_BITS) // 2
    above, left, count = divisor, numerator % divisor, 0
    while left > close:
        above, left, count = left, above % left, count + 1
        if count == terms:
            return None
    above, left, previous, denominator = divisor, numerator % divisor, 0, 1
    for _ in range(count):
        previous, denominator = denominator, above // left * denominator + previous
        above, left = left, above % left
    if left > error * denominator or (error * denominator**2) << _GUARD_BITS > divisor:
        return None
    return (2 * numerator * denominator + divisor) // (2 * divisor), denominator


class Quotients(Struct, frozen=True, dict=True):
    """The numbers unit * numerators / denominator. Each numerator is right within `error`."""

    numerators: Integers
    denominator: int
    error: int = 0
    unit: Fraction = _ONE

    @classmethod
    def joined(cls, parts: Sequence[Quotients]) -> Quotients:
        """The parts one after another. They must have the same unit."""
        common = lcm(*(part.denominator for part in parts))
        scaled = [integers.times(p.numerators, common // p.denominator) for p in parts]
        error = max(part.error * (common // part.denominator) for part in parts)
        return cls(np.concatenate(scaled), common, error, parts[0].unit)

    def with_numerators(self, numerators: Integers) -> Quotients:
        """Quotients of the same scale, for some of the numerators or their sums or differences."""
        return Quotients(numerators, self.denominator, self.error, self.unit)

    def times(self, factor: Fraction) -> Quotients:
        return Quotients(self.numerators, self.denominator, self.error, self.unit * factor)

    def value(self, numerator: int, power: int = 0) -> Fraction:
        """The number for one of the numerators, or for a sum or difference, times 10**power."""
        denominator = self.denominator
        if self.error:
            simple = simple_fraction(numerator, denominator, self.error, _SIMPLE_TERMS)
            numerator, denominator = simple or (
                (2 * numerator * self._grid + denominator) // (2 * denominator),
                self._grid,
            )
        if self.unit is not _ONE:
            above, below = self.unit.as_integer_ratio()
            numerator, denominator = numerator * above, denominator * below
        if power >= 0:
            return Fraction(numerator * 10**power, denominator)
        return Fraction(numerator, denominator * 10**-power)

    def fractions(self) -> list[Fraction]:
        return list(map(self.value, self.numerators.tolist()))

    def mean(self, weights: Integers) -> Fraction:
        """The weighted mean, for whole weights of which none is negative."""
        total, whole = int(self.numerators.astype(object) @ weights), int(weights.sum())
        mean = Quotients(self.numerators, self.denominator * whole, self.error * whole, self.unit)
        return mean.value(total)

    @cached_property
    def distinct(self) -> tuple[Quotients, Indices]:
        """The different numbers, and each number's place among them.

        Those that agree but for the last guard bits count as one. Rarely, a number comes twice.
        """
        keys = self.numerators
        if self.error:
            keys = binned(keys, self.error.bit_length() + _ALIKE_BITS)
        firsts, codes = first_alike(keys.tolist())
        return self.with_numerators(self.numerators[firsts]), codes

    @cached_property
    def doubles(self) -> Doubles:
        """Each `value` within `DOUBLE_ERROR` of itself, so that 0 is exact; or NaN, as by `double`.

        A numerator cut to its leading bits, the scale, and their product are each rounded once, by
        2**-53. Settling moves a numerator by under one step of the grid, and the cut by under its
        last bit. Those are 2**-60 of a long numerator, and short ones go through `value`.
        """
        return self._scaled(self._leading.astype(np.float64), self.numerators.__getitem__)

    def doubles_of_differences(self, pairs: IndexMatrix) -> Doubles:
        """`doubles` for the first of each pair less the second. Each half subtracts exactly."""
        leading, (first, second) = self._leading.astype(object), pairs.T
        high = (leading >> _HALF_BITS).astype(np.float64) * 2.0**_HALF_BITS
        low = (leading & 2**_HALF_BITS - 1).astype(np.float64)
        return self._scaled(
            (high[first] - high[second]) + (low[first] - low[second]),
            lambda at: integers.add(self.numerators[first[at]], -self.numerators[second[at]]),
        )

    @property
    def settling(self) -> int:
        """The most that `value` moves a numerator."""
        return max(self.denominator // self._grid + 1, self.error) if self.error else 0

    @cached_property
    def _size(self) -> int:
        return integers.largest(self.numerators).bit_length()

    @property
    def _cut(self) -> int:
        return max(0, self._size - 2 * _HALF_BITS)

    @property
    def _leading(self) -> Integers:
        return self.numerators >> self._cut if self._cut else self.numerators

    def _scaled(self, leading: Doubles, numerators: Callable[[Indices], Integers]) -> Doubles:
        size, cut, (above, below) = self._size, self._cut, self.unit.as_integer_ratio()
        scale = double(Fraction(above << size, below * self.denominator)) * 2.0 ** (cut - size)
        doubles: Doubles = leading * scale
        step = self.settling
        least = 2.0 ** min(_SURE_BITS + (step >> cut).bit_length(), _DOUBLE_RANGE)
        if (step or cut) and len(short := np.flatnonzero(np.abs(leading) < least)):
            distinct, codes = self.with_numerators(numerators(short)).distinct
            doubles[short] = np.array([double(value) for value in distinct.fractions()])[codes]
        return doubles

    @cached_property
    def _grid(self) -> int:
        trusted_bits = self.denominator.bit_length() - self.error.bit_length() - _GUARD_BITS
        grid: int = 10 ** max(0, trusted_bits * 3 // 10)
        return grid


def settled(value: Fraction, bits: int, scale: Fraction | None = None) -> Fraction:
    """A number whose error is 2**-bits of itself, or of `scale`, less the digits not sure."""
    return settled_ratio(value.numerator, value.denominator, bits, scale)


def settled_ratio(above: int, below: int, bits: int, scale: Fraction | None = None) -> Fraction:
    """`settled` for above / below, which need not be in lowest terms."""
    if not above:
        return Fraction(0)
    size = above.bit_length() - below.bit_length() if scale is None else size_bits(scale)
    power = size * 30103 // 100000
    above, below = (above, below * 10**power) if power >= 0 else (above * 10**-power, below)
    return fixed_point(bits + 8, 12, power_of_ten(power)).value((above << bits + 8) // below)


def fixed_point(places: int, error_bits: int, unit: Fraction = _ONE) -> Quotients:
    """A `Quotients` to settle numerators with so many binary places, the last unsure."""
    return Quotients(_NONE, 1 << places, 1 << error_bits, unit)


def quotients(numerators: Integers, unit: Fraction, error: Fraction) -> Quotients:
    """numerators * unit, each within `error`, in a form that rounds them to decimals."""
    power = (size_bits(error) + 120) * 30103 // 100000
    scale, denominator = unit / power_of_ten(power), 1 << 160
    whole = numerators * (scale.numerator * denominator) // scale.denominator
    bound = int(error / power_of_ten(power) * denominator) + 2
    return Quotients(whole, denominator, bound, power_of_ten(power))
