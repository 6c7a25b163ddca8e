"""Columns of decimal numbers, held without loss as whole numbers and a power of ten."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import TypeVar

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import Indices, Integers, Mask
from batchstat.numerics.precision import balls, integers
from batchstat.numerics.precision.balls import Balls, Rounded
from batchstat.numerics.precision.exact import digits_and_power, precision, scaled
from batchstat.numerics.precision.functions import FUNCTION_DIGITS, apply
from batchstat.numerics.precision.integers import FLOAT_ROOM, INT64_ROOM, LIMB_BITS

T = TypeVar("T")
V = TypeVar("V")
DigitsAndPower = tuple[int, int]  # digits, and their power of ten

TENS = 10 ** np.arange(19, dtype=np.int64)
_ROOM_TO_SHIFT = INT64_ROOM // TENS
_LIMB_DIGITS = 6
_SHORT = 10**6


class Decimals(Struct, frozen=True, eq=False):
    """The numbers digits * 10**(power + shifts).

    `shifts` is None unless one power for all would overflow int64, as it does for 17-digit data
    of mixed size. Keeping them apart lets such data be summed without Python integers.

    `stored` holds the digits in any signed type, so that a level number takes one byte. It is safe
    to compare, copy and convert. Do arithmetic on `digits`.
    """

    stored: Integers
    power: int = 0
    shifts: Integers | None = None

    @classmethod
    def from_parts(cls, digits: Integers, powers: Integers) -> Decimals:
        """The numbers digits * 10**powers, each with a power of its own."""
        if not powers.size or powers.min() == powers.max():
            return cls(digits, int(powers[0]) if powers.size else 0)
        nonzero = digits != 0
        return cls._over(int(powers[nonzero].min()) if nonzero.any() else 0, digits, powers)

    @classmethod
    def _over(cls, power: int, digits: Integers, powers: Integers) -> Decimals:
        digits, shifts = _widened(digits), np.where(digits != 0, powers - power, 0)
        fits = digits.dtype != object and shifts.max(initial=0) < len(TENS)
        if fits and (np.abs(digits) <= _ROOM_TO_SHIFT[shifts]).all():
            return cls(digits * TENS[shifts], power)
        return cls(digits, power, shifts)

    @classmethod
    def of(cls, values: Sequence[int | str | Decimal]) -> Decimals:
        return cls.of_pairs([digits_and_power(Decimal(value)) for value in values])

    @classmethod
    def of_pairs(cls, parts: Sequence[DigitsAndPower]) -> Decimals:
        digits = integers.array([whole for whole, _ in parts])
        return cls.from_parts(digits, np.array([power for _, power in parts], dtype=np.int64))

    @classmethod
    def completed(
        cls, quick: Rounded, exact: Callable[[Indices], Sequence[DigitsAndPower]]
    ) -> Decimals:
        """The quick results where they are sure, and what `exact` gives for the other rows."""
        digits, powers, sure = quick
        if len(rows := np.flatnonzero(~sure)):
            pairs = exact(rows)
            wholes = integers.array([whole for whole, _ in pairs])
            digits = digits.astype(wholes.dtype, copy=False)
            digits[rows], powers[rows] = wholes, [power for _, power in pairs]
        return cls.from_parts(digits, powers)

    @classmethod
    def joined(cls, columns: Sequence[Decimals]) -> Decimals:
        """Columns end to end, at their least power, so that a table's unit stays as it was."""
        digits = np.concatenate([column.stored for column in columns])
        power = min(column.power for column in columns)
        if all(column.power == power and column.shifts is None for column in columns):
            return cls(digits, power)
        return cls._over(power, digits, np.concatenate([column.powers for column in columns]))

    @property
    def digits(self) -> Integers:
        return _widened(self.stored)

    @property
    def powers(self) -> Integers:
        if self.shifts is None:
            return np.full(len(self), self.power, dtype=np.int64)
        return self.shifts.astype(np.int64) + self.power

    @property
    def integers(self) -> Integers:
        """The numbers in units of 10**power. These sort and compare as the numbers do."""
        if self.shifts is None:
            return self.digits
        tens = np.array([10**shift for shift in range(int(self.shifts.max(initial=0)) + 1)], object)
        return integers.multiply(self.digits, tens[self.shifts])

    @property
    def comparable(self) -> Integers:
        """`integers`, in a type that may be too narrow for arithmetic."""
        return self.stored if self.shifts is None else self.integers

    def compact(self) -> Decimals:
        return Decimals(integers.compact(self.stored), self.power, self.shifts)

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, rows: Indices | Mask | slice) -> Decimals:
        shifts = None if self.shifts is None else self.shifts[rows]
        return Decimals(self.stored[rows], self.power, shifts)

    def __add__(self, other: Decimals) -> Decimals:
        power = min(self.power, other.power)
        left, right = (integers.times(d.integers, 10 ** (d.power - power)) for d in (self, other))
        return Decimals(integers.add(left, right), power)

    def __mul__(self, other: Decimals) -> Decimals:
        shifts = [d.shifts.astype(np.int64) for d in (self, other) if d.shifts is not None]
        return Decimals(
            integers.multiply(self.digits, other.digits),
            self.power + other.power,
            sum(shifts[1:], shifts[0]) if shifts else None,
        )

    def __pow__(self, exponent: int) -> Decimals:
        result = self
        for _ in range(exponent - 1):
            result = result * self
        return result

    def times_ten_to(self, power: int) -> Decimals:
        return Decimals(self.stored, self.power + power, self.shifts)

    def fractions(self) -> list[Fraction]:
        return [scaled(whole, self.power) for whole in self.integers.tolist()]

    def balls(self) -> Balls:
        powers = self.power if self.shifts is None else self.powers
        return Balls.of_integers(self.stored).times_ten_to(powers)

    def extremes(self) -> list[Fraction]:
        """The least number and the greatest."""
        whole = self.comparable
        return self[np.array([whole.argmin(), whole.argmax()])].fractions()

    def distinct(self) -> tuple[Decimals, Indices]:
        """The different values in rising order, and the place of each number among them."""
        whole = self.comparable
        if whole.size and whole.dtype != object:
            low, high = int(whole.min()), int(whole.max())
            if high - low <= 4 * len(whole) + 256:
                # Counting is far quicker than sorting, and level numbers lie close together.
                offsets = np.subtract(whole, low, dtype=np.intp)
                present = np.bincount(offsets) > 0
                indices = present.cumsum() - 1
                return Decimals(present.nonzero()[0] + low, self.power), indices[offsets]
        values, indices = np.unique(whole, return_inverse=True)
        return Decimals(values, self.power), indices

    def apply(self, function: str) -> Decimals:
        """A function such as log of each number, rounded from its true value to 18 digits."""
        if len(self) < balls.WORTHWHILE:
            return Decimals.of_pairs(self._applied(function))
        from batchstat.numerics.precision.ball_functions import FUNCTIONS

        # Sorting pays only if it leaves few values, which long numbers seldom do.
        short = self.shifts is None and integers.largest(self.stored) < _SHORT
        values, indices = self.distinct() if short else (self, slice(None))
        quick = FUNCTIONS[function](values.balls()).significant(FUNCTION_DIGITS, inexact_only=True)
        return Decimals.completed(quick, lambda rows: values[rows]._applied(function))[indices]

    def _applied(self, function: str) -> list[DigitsAndPower]:
        return once_each(lambda whole: apply(function, whole, self.power), self.integers.tolist())

    def limbs(self) -> list[tuple[Integers, int]]:
        """Small parts, each with its multiplier, that add up to `integers`."""
        digits = self.digits
        if digits.dtype == object:
            # Python integers are slow, so they are first cut into pieces that int64 holds.
            return [
                (part, size * limb_size)
                for piece, size in integers.limbs(self.integers, 3 * LIMB_BITS)
                for part, limb_size in integers.limbs(piece.astype(np.int64))
            ]
        if self.shifts is None or not len(self):
            return integers.limbs(digits)
        base = 10**_LIMB_DIGITS
        if self.shifts.max() <= 2 * _LIMB_DIGITS:
            return integers.limbs_of_product(digits, TENS.take(self.shifts))
        first, shift = _divided(self.shifts.astype(np.int64), _LIMB_DIGITS)
        parts = np.zeros((int(first.max()) + 4, len(self)), dtype=np.int64)
        rest, signs, carry = np.abs(digits), np.sign(digits), np.zeros_like(first)
        slots, tens = first * len(self) + np.arange(len(self)), TENS[shift]
        for index in range(4):  # nineteen digits, shifted by up to five
            rest, low = _divided(rest, base)
            carry, limb = _divided(low * tens + carry, base)
            parts.reshape(-1)[slots + index * len(self)] = limb * signs
        nonzero = [(part, base**index) for index, part in enumerate(parts) if part.any()]
        return nonzero or [(parts[0], 1)]

    def most_limbs(self) -> int:
        shifted = 0 if self.shifts is None else int(self.shifts.max(initial=0)) // _LIMB_DIGITS
        return 1 + shifted + integers.largest(self.stored).bit_length() // LIMB_BITS

    def total(self) -> Fraction:
        return scaled(sum(int(part.sum()) * size for part, size in self.limbs()), self.power)

    def sums(self, codes: Indices, groups: int) -> Decimals:
        """The exact sum within each of the groups that `codes` number from 0."""
        small = self.shifts is None and integers.largest(self.stored) * len(self) <= FLOAT_ROOM
        total = None
        for part, size in [(self.stored, 1)] if small else self.limbs():
            sums = np.bincount(codes, part.astype(np.float64), groups).astype(np.int64)
            sums = integers.times(sums, size)
            total = sums if total is None else integers.add(total, sums)
        assert total is not None
        return Decimals(total, self.power)


def once_each(function: Callable[[T], V], cases: Sequence[T]) -> list[V]:
    """The function's value for each case, worked out once for cases that repeat."""
    results = {case: function(case) for case in set(cases)}
    return [results[case] for case in cases]


def _divided(array: Integers, divisor: int) -> tuple[Integers, Integers]:
    """Quotients and remainders, several times quicker for a fixed divisor than np.divmod."""
    quotients = array // divisor
    return quotients, array - quotients * divisor


def _widened(digits: Integers) -> Integers:
    return digits if digits.dtype.hasobject else digits.astype(np.int64, copy=False)


class Ratios:
    """A column of fractions over one denominator, such as fitted values."""

    def __init__(self, numerators: Integers, denominator: int) -> None:
        self.numerators, self.denominator = numerators, denominator

    @classmethod
    def of(cls, values: Sequence[int | Fraction]) -> Ratios:
        denominator = lcm(*(value.denominator for value in values))
        numerators = [value.numerator * (denominator // value.denominator) for value in values]
        return cls(integers.array(numerators), denominator)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, rows: Indices | slice) -> Ratios:
        return Ratios(self.numerators[rows], self.denominator)

    def balls(self) -> Balls:
        return Balls.of_integers(self.numerators, self.denominator)

    def fractions(self) -> list[Fraction]:
        return [Fraction(top, self.denominator) for top in self.numerators.tolist()]

    def subtracted_from(self, column: Decimals | Ratios) -> Ratios:
        if isinstance(column, Ratios):
            numerators, unit = column.numerators, Fraction(1, column.denominator)
        else:
            numerators, unit = column.integers, scaled(1, column.power)
        left = numerators.astype(object) * (unit.numerator * self.denominator)
        right = self.numerators.astype(object) * unit.denominator
        return Ratios(left - right, self.denominator * unit.denominator)

    def on_grid(self, grid: int) -> Ratios:
        """The fractions, each rounded to the nearest whole multiple of 1 / grid."""
        numerators, denominator = self.numerators.astype(object), self.denominator
        return Ratios((2 * grid * numerators + denominator) // (2 * denominator), grid)

    def rounded(self, digits: int) -> Decimals:
        if len(self) < balls.WORTHWHILE:
            return Decimals.of_pairs(self._rounded(digits))
        quick = self.balls().significant(digits, inexact_only=True)
        return Decimals.completed(quick, lambda rows: self[rows]._rounded(digits))

    def _rounded(self, digits: int) -> list[DigitsAndPower]:
        divide, denominator = precision(digits).divide, Decimal(self.denominator)
        return once_each(
            lambda top: digits_and_power(divide(top, denominator)), self.numerators.tolist()
        )
