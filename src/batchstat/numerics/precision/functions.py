"""log, log10, sqrt, exp and asin of a datum, each its true value rounded to 18 significant digits.

`decimal` could give the logarithms, but takes five times as long as this fixed-point arithmetic.
"""

from __future__ import annotations

from decimal import Decimal, localcontext
from functools import cache
from math import isqrt

from batchstat.numerics.precision.exact import digits_and_power, precision

FUNCTIONS = ("log", "log10", "sqrt")  # those that a model's variable carries itself
FUNCTION_DIGITS = 18
WORKING_DIGITS = 60

_BITS = 160
_LEADING_BITS = 10
_PLACES = 45
_TO_PLACES = 10**_PLACES
_LEAST = 10 ** (FUNCTION_DIGITS + 15)  # under this, too few guard digits are left


def apply(function: str, whole: int, power: int) -> tuple[int, int]:
    """The digits and power of ten of function(whole * 10**power)."""
    if function == "sqrt":
        shift = 2 * (FUNCTION_DIGITS + 1) + power % 2
        return _rounded(isqrt(whole * 10**shift), (power - shift) // 2)
    if function in ("exp", "asin"):
        x, context = Decimal(f"{whole}E{power}"), precision(FUNCTION_DIGITS)
        return digits_and_power(context.exp(x) if function == "exp" else context.plus(asin(x)))
    fixed = _log(whole) + power * _tabled_log(10)
    digits = (
        fixed * _TO_PLACES // _tabled_log(10)
        if function == "log10"
        else fixed * _TO_PLACES >> _BITS
    )
    if abs(digits) >= _LEAST:
        return _rounded(digits, -_PLACES)
    context = precision(FUNCTION_DIGITS)
    logarithm = context.ln if function == "log" else context.log10
    return digits_and_power(logarithm(Decimal(f"{whole}E{power}")))


def asin(x: Decimal) -> Decimal:
    """16 atan(t), by four halvings of the angle and then Taylor's series, for |t| < 0.1.

    Nothing cancels, so some 100 roundings at digit 60 leave a relative error under 1E-56.
    """
    with localcontext(precision(WORKING_DIGITS)):
        tangent = x / (1 + ((1 - x) * (1 + x)).sqrt())
        for _ in range(3):
            tangent /= 1 + (1 + tangent * tangent).sqrt()
        total, term, square, divisor = Decimal(0), tangent, -tangent * tangent, 1
        while (more := total + term / divisor) != total:
            total, term, divisor = more, term * square, divisor + 2
        return 16 * total


def _rounded(digits: int, power: int) -> tuple[int, int]:
    size = abs(digits)
    spare = max(0, len(str(size)) - FUNCTION_DIGITS)
    unit = 10**spare
    size = (size + unit // 2) // unit
    return size if digits > 0 else -size, power + spare


@cache
def _tabled_log(whole: int) -> int:
    context = precision(60)
    return int(context.multiply(context.ln(whole), 1 << _BITS))


def _log(whole: int) -> int:
    """log(a) from a table, for the leading bits a, and log(whole / a) as 2 atanh of a small z."""
    shift = max(0, whole.bit_length() - _LEADING_BITS)
    leading = whole >> shift
    near = leading << shift
    total = term = (whole - near << _BITS) // (whole + near)
    square, divisor = term * term >> _BITS, 1
    while term := term * square >> _BITS:
        divisor += 2
        total += term // divisor
    return _tabled_log(leading) + shift * _tabled_log(2) + 2 * total
