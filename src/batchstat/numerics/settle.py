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

from fractions import Fraction
from functools import cached_property

from msgspec import Struct

from batchstat.numerics.integers import Array

# A caller may add numerators with coefficients whose sizes come to this, and `error` allows for it.
DIFFERENCE = 2  # a - b
VARIANCE_OF_DIFFERENCE = 4  # var(a) + var(b) - 2 cov(a, b)

_GUARD_BITS = 24
_SIMPLE_TERMS = 24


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

    numerators: Array
    denominator: int
    error: int = 0
    unit: Fraction = Fraction(1)

    def times(self, factor: Fraction) -> Quotients:
        return Quotients(self.numerators, self.denominator, self.error, self.unit * factor)

    def value(self, numerator: int) -> Fraction:
        """The number for one of the numerators, or for a sum or difference of them."""
        denominator = self.denominator
        if self.error:
            simple = simple_fraction(numerator, denominator, self.error, _SIMPLE_TERMS)
            numerator, denominator = simple or (
                (2 * numerator * self._grid + denominator) // (2 * denominator),
                self._grid,
            )
        return Fraction(numerator * self.unit.numerator, denominator * self.unit.denominator)

    def fractions(self) -> list[Fraction]:
        return [self.value(numerator) for numerator in self.numerators.tolist()]

    @cached_property
    def _grid(self) -> int:
        trusted_bits = self.denominator.bit_length() - self.error.bit_length() - _GUARD_BITS
        grid: int = 10 ** max(0, trusted_bits * 3 // 10)
        return grid
