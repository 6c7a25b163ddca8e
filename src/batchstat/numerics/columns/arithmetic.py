"""Quotients and powers of decimal columns: exact where they end, and else rounded to 18 digits.

No result depends on how its column is stored, or on the other numbers in it.
"""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from batchstat import limits
from batchstat.numerics.arrays import Indices, Integers, Mask
from batchstat.numerics.columns.decimals import TENS, Decimals, DigitsAndPower, once_each
from batchstat.numerics.precision import balls, integers
from batchstat.numerics.precision.balls import Balls, Rounded
from batchstat.numerics.precision.exact import digits_and_power, precision
from batchstat.numerics.precision.functions import FUNCTION_DIGITS, WORKING_DIGITS

_QUICK_DIVISOR = 2**52
_MOST_SCALE = 34  # 10**17 times the greatest quick divisor has no more digits
_FLOAT_TENS = np.array([float(10**power) for power in range(_MOST_SCALE + 1)])
_WRAPPED_TENS = np.array([10**power % 2**64 for power in range(_MOST_SCALE + 1)], np.uint64)
_DECADES = np.array([float(f"1e{power}") for power in range(-16, FUNCTION_DIGITS)])
_HALF = Decimals(np.array([5]), -1)
_TOO_GREAT: DigitsAndPower = 1, limits.COMPUTED_DIGITS


def negative(numbers: Decimals) -> Decimals:
    return Decimals(-numbers.digits, numbers.power, numbers.shifts)


def quotient(numerators: Decimals, divisors: Decimals) -> Decimals:
    """The quotients by divisors that are not 0. One that does not end is rounded to 18 digits."""
    left, right = integers.narrowed(numerators.digits), integers.narrowed(divisors.digits)
    if left.dtype == object or right.dtype == object:
        digits, powers = np.zeros(len(left), np.int64), np.zeros(len(left), np.int64)
        done = np.zeros(len(left), bool)
    else:
        digits, powers, done = _quick_quotients(np.abs(left), np.abs(right))
        digits *= np.sign(left) * np.sign(right)
    if len(rest := np.flatnonzero(~done)) >= balls.WORTHWHILE:
        above, below = left[rest], right[rest]
        ratios = Balls.of_integers(above) / Balls.of_integers(below)
        digits[rest], powers[rest], sure = ratios.significant(FUNCTION_DIGITS, inexact_only=True)
        done[rest] = sure & (above % _prime_to_ten(np.abs(below)) != 0)
    shifts = numerators.powers - divisors.powers

    def exact(rows: Indices) -> list[DigitsAndPower]:
        quotients = map(_quotient, left[rows].tolist(), right[rows].tolist())
        pairs = zip(quotients, shifts[rows].tolist(), strict=True)
        return [(whole, power + shift) for (whole, power), shift in pairs]

    return Decimals.completed(Rounded(digits, powers + shifts, done), exact)


def _quick_quotients(left: Integers, right: Integers) -> tuple[Integers, Integers, Mask]:
    """The digits and powers of left / right, and which are done, by a corrected estimate.

    With s chosen for 18 digits, the estimate q of n 10^s / d has had four roundings of 2^-53, so
    it is within 450 of the truth. For d < 2^52, the remainder n 10^s - q d is thus under 2^61, and
    arithmetic that wraps at 2^64 finds it exactly.
    """
    ratio = left / right
    scale = _MOST_SCALE - np.searchsorted(_DECADES, ratio, "right")
    digits = np.minimum(ratio * _FLOAT_TENS[scale], 2e18).astype(np.int64)
    scaled = (left.view(np.uint64) * _WRAPPED_TENS[scale]).view(np.int64)
    correction, remainder = np.divmod(scaled - digits * right, right)
    digits += correction
    done = (right < _QUICK_DIVISOR) & (ratio < 1e18) & (digits < TENS[FUNCTION_DIGITS])
    done &= (digits >= TENS[FUNCTION_DIGITS - 1]) | (left == 0)
    # A quotient ends if the part of d that is prime to ten divides n. Some end after digit 18.
    done &= (remainder == 0) | (left % _prime_to_ten(right) != 0)
    digits += 2 * remainder >= right
    ended = np.flatnonzero(remainder == 0)
    for count in (16, 8, 4, 2, 1):
        divisible = ended[digits[ended] % 10**count == 0]
        digits[divisible] //= 10**count
        scale[divisible] -= count
    return digits, -scale, done


def _prime_to_ten(wholes: Integers) -> Integers:
    rest: Integers = wholes // (wholes & -wholes)
    rows = np.flatnonzero(rest // 5 * 5 == rest)
    while len(rows):
        rest[rows] //= 5
        rows = rows[rest[rows] % 5 == 0]
    return rest


def _quotient(numerator: int, divisor: int) -> DigitsAndPower:
    places = divisor.bit_length()  # more than it has twos or fives
    whole, remainder = divmod(numerator * 10**places, divisor)
    if remainder:
        return digits_and_power(precision(FUNCTION_DIGITS).divide(numerator, divisor))
    return _trimmed(whole, -places)


def _trimmed(whole: int, power: int) -> DigitsAndPower:
    while whole and not whole % 10:
        whole, power = whole // 10, power + 1
    return whole, power if whole else 0


def _pairs(numbers: Decimals) -> list[DigitsAndPower]:
    return list(map(_trimmed, numbers.digits.tolist(), numbers.powers.tolist()))


def are_whole(numbers: Decimals) -> Mask:
    if numbers.power >= 0:
        return np.ones(len(numbers), bool)
    digits, places = numbers.digits, np.maximum(-numbers.powers, 0)
    if digits.dtype == object:
        return np.array([power >= 0 for _, power in _pairs(numbers)], bool)
    return ~np.where(places < len(TENS), digits % TENS.take(places, mode="clip"), digits).astype(
        bool
    )


def raised(bases: Decimals, exponents: Decimals) -> Decimals:
    """Bases to their exponents. A negative base needs a whole one, and 0 one not below 0.

    A power that is far out of range is never worked out, and comes back as one just out of it.
    """
    first = exponents[:1]
    if len(bases) and _are_alike(exponents) and first.fractions()[0] in range(1, limits.POWER + 1):
        count = int(first.fractions()[0])
        if integers.largest(bases.stored).bit_length() * count <= limits.COMPUTED_DIGITS:
            return bases**count

    def exact(rows: Indices | slice) -> list[DigitsAndPower]:
        cases = list(zip(_pairs(bases[rows]), _pairs(exponents[rows]), strict=True))
        return once_each(lambda case: _raised(*case), cases)

    if len(bases) < balls.WORTHWHILE:
        return Decimals.of_pairs(exact(slice(None)))
    return Decimals.completed(_quick_powers(bases, exponents), exact)


def _are_alike(numbers: Decimals) -> bool:
    values = numbers.comparable
    return bool((values == values[0]).all())


def _quick_powers(bases: Decimals, exponents: Decimals) -> Rounded:
    """exp(y log |x|), for the powers that are rounded. A whole one is left alone if it ends."""
    from batchstat.numerics.precision.ball_functions import exp, log

    sizes = exp(exponents.balls() * log(abs(bases.balls())))
    digits, powers, sure = sizes.significant(FUNCTION_DIGITS, inexact_only=True)
    if (whole := are_whole(exponents)).any():
        endless = _prime_to_ten(np.maximum(np.abs(bases.digits), 1)) > 1
        sure &= ~whole | (exponents.stored < 0) & endless
        digits[(bases.stored < 0) & ~are_whole(exponents * _HALF)] *= -1
    return Rounded(digits, powers, sure)


def _raised(base: DigitsAndPower, exponent: DigitsAndPower) -> DigitsAndPower:
    """One number raised to a power, exactly if the exponent is whole and the result short.

    Otherwise the power from `decimal`, which is within a unit of digit 60, is rounded to 18.
    """
    (whole, power), most = base, limits.COMPUTED_DIGITS
    if not whole:
        return int(not exponent[0]), 0
    if exponent[1] >= 0:
        count = exponent[0] * 10 ** exponent[1]
        if abs(count) * max(len(str(abs(whole))), abs(power)) <= most:
            digits, places = (whole**count, 0) if count >= 0 else _quotient(1, whole**-count)
            return digits, places + power * count
    x, y = (Decimal(f"{digits}E{places}") for digits, places in (base, exponent))
    rough = precision(10)
    if rough.multiply(rough.log10(x.copy_abs()), y).copy_abs() > most + 1:
        return _TOO_GREAT
    return digits_and_power(precision(FUNCTION_DIGITS).plus(precision(WORKING_DIGITS).power(x, y)))


def bounded(numbers: Decimals) -> tuple[Decimals, Mask | None]:
    """The numbers, zeroing any with too many digits on a side of its point, and a mask of those."""
    most = limits.COMPUTED_DIGITS
    shift = 0 if numbers.shifts is None else int(numbers.shifts.max(initial=0))
    length = integers.largest(numbers.stored).bit_length() // 3 + 1
    if numbers.power >= -most and length + shift + numbers.power <= most:
        return Decimals(integers.narrowed(numbers.stored), numbers.power, numbers.shifts), None
    pairs = _pairs(numbers)
    flags = [power < -most or Decimal(whole).adjusted() + power >= most for whole, power in pairs]
    kept = [(0, 0) if flag else pair for pair, flag in zip(pairs, flags, strict=True)]
    return Decimals.of_pairs(kept), np.array(flags, bool)
