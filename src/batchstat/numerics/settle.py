"""Results that are known to very many digits, but not exactly.

Such a value prints wrongly only if the truth is zero or a rounding tie, or leads to one. Those are
simple fractions or short decimals. So a value is replaced by a simple fraction that lies within
its error if there is one, and is otherwise rounded to the decimal places that can be trusted.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

from msgspec import Struct

from batchstat.numerics.wholes import Array

_GUARD_BITS = 24
_SIMPLE_TERMS = 24


def simple_fraction(top: int, bottom: int, error: int, terms: int) -> tuple[int, int] | None:
    """A fraction within error / bottom of top / bottom that is too simple to be there by chance.

    It is one of the first `terms` convergents of the continued fraction.
    """
    # Euclid's remainders fall below this at such a convergent, and not before it.
    close = 1 << max(0, error.bit_length() + bottom.bit_length() + 2 - _GUARD_BITS) // 2
    above, left, count = bottom, top % bottom, 0
    while left > close:
        above, left, count = left, above % left, count + 1
        if count == terms:
            return None
    above, left, previous, denominator = bottom, top % bottom, 0, 1
    for _ in range(count):
        previous, denominator = denominator, above // left * denominator + previous
        above, left = left, above % left
    if left > error * denominator or (error * denominator**2) << _GUARD_BITS > bottom:
        return None
    return (2 * top * denominator + bottom) // (2 * bottom), denominator


class Quotients(Struct, frozen=True, dict=True):
    """The numbers unit * tops / bottom. Each top, and any sum of a few, is right within `error`."""

    tops: Array
    bottom: int
    error: int = 0
    unit: Fraction = Fraction(1)

    def times(self, factor: Fraction) -> Quotients:
        return Quotients(self.tops, self.bottom, self.error, self.unit * factor)

    def value(self, top: int) -> Fraction:
        """The number for one of the tops, or for a sum or difference of them."""
        bottom = self.bottom
        if self.error:
            simple = simple_fraction(top, bottom, self.error, _SIMPLE_TERMS)
            top, bottom = simple or ((2 * top * self._grid + bottom) // (2 * bottom), self._grid)
        return Fraction(top * self.unit.numerator, bottom * self.unit.denominator)

    def fractions(self) -> list[Fraction]:
        return [self.value(top) for top in self.tops.tolist()]

    @cached_property
    def _grid(self) -> int:
        trusted_bits = self.bottom.bit_length() - self.error.bit_length() - _GUARD_BITS
        grid: int = 10 ** max(0, trusted_bits * 3 // 10)
        return grid
