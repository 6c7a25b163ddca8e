"""Exact single values, and their rounding half away from zero."""

from __future__ import annotations

import math
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import TypeAlias

from msgspec import Struct


class Root(Struct, frozen=True):
    """The square root of a fraction, with a sign: a standard error, a t or a correlation."""

    square: Fraction
    negative: bool = False

    @classmethod
    def ratio(cls, value: Fraction, variance: Fraction) -> Root:
        """value / sqrt(variance)"""
        return cls(value * value / variance, value < 0)

    def __float__(self) -> float:
        numerator, denominator = self.square.numerator, self.square.denominator
        if not numerator:
            return 0.0
        shift = max(0, 66 - (numerator.bit_length() - denominator.bit_length()) // 2)
        scaled, left_over = divmod(numerator << 2 * shift, denominator)
        root = math.isqrt(scaled)
        # One more bit, set when the root is inexact, keeps a near tie from rounding as a tie.
        size = (2 * root + bool(left_over or root * root != scaled)) / (2 << shift)
        return -size if self.negative else size


Exact: TypeAlias = int | Fraction | Root


@cache
def precision(digits: int) -> Context:
    """Decimal arithmetic that owes nothing to the caller's own decimal context."""
    return Context(digits, ROUND_HALF_UP, MIN_EMIN, MAX_EMAX, 1, 0, [], [])


@lru_cache(maxsize=256)
def power_of_ten(power: int) -> Fraction:
    return Fraction(10**power) if power >= 0 else Fraction(1, 10**-power)


def size_bits(value: Fraction) -> int:
    """The logarithm to base 2, within 1."""
    return value.numerator.bit_length() - value.denominator.bit_length()


def power_of_two(power: int) -> Fraction:
    return Fraction(1 << power) if power >= 0 else Fraction(1, 1 << -power)


def scaled(whole: int, power: int, divisor: int = 1) -> Fraction:
    """whole * 10**power / divisor"""
    if power >= 0:
        return Fraction(whole * 10**power, divisor)
    return Fraction(whole, divisor * 10**-power)


def divided(value: Fraction, count: int) -> Fraction:
    """value / count, in half the time."""
    numerator, denominator = value.as_integer_ratio()
    return Fraction(numerator, denominator * count)


def significant(value: Exact, digits: int) -> Decimal:
    """The value to at most so many significant digits."""
    context = precision(digits)
    if not isinstance(value, Root):
        return context.divide(*value.as_integer_ratio())
    numerator, denominator = value.square.as_integer_ratio()
    # Cutting the root short, with digits to spare, cannot move it across a half.
    places = max(
        0, digits + 3 - (numerator.bit_length() - denominator.bit_length()) * 15051 // 100000
    )
    root = math.isqrt(numerator * 100**places // denominator)
    return context.scaleb(-root if value.negative else root, -places)


def fixed(value: Exact, places: int) -> int:
    """The value times 10**places, rounded to a whole number."""
    if isinstance(value, Root):
        square, negative = value.square, value.negative
        twice = math.isqrt(4 * 100**places * square.numerator // square.denominator)
    else:
        negative = value.numerator < 0
        twice = 2 * 10**places * abs(value.numerator) // value.denominator
    return -((twice + 1) // 2) if negative else (twice + 1) // 2


def digits_and_power(value: Decimal) -> tuple[int, int]:
    sign, digits, power = value.as_tuple()
    return int(Decimal((sign, digits, 0))), int(power)


def decimal_text(value: Fraction) -> str:
    """The shortest plain spelling of a decimal: 1 for 1.0 and 01, 0.5 for .50."""
    if value.denominator == 1:
        return str(value.numerator)
    context = precision(value.numerator.bit_length() + value.denominator.bit_length())
    return f"{context.divide(value.numerator, value.denominator):f}"
