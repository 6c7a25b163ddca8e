"""A number spelled to so many significant digits, in a table or inside text."""

from __future__ import annotations

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, ROUND_05UP, Context, Decimal
from fractions import Fraction

from batchstat.numerics.precision.exact import Exact, precision, significant

INEXACT_DIGITS = 10
MOST_WHOLE_DIGITS = 9  # before the point, without E notation
TRUSTED_DIGITS = 14
SURE_DIGITS = 20  # of a figure that is worked out again near a tie

_TRUSTED, _IN_FULL = f"%.{TRUSTED_DIGITS - 1}e", "%.16e"
# In units of the 17th digit: the spacing of the ties of ten digits or fewer, and how far `settled`
# may move a double.
_TIE_SPACING, _SETTLING = 5 * 10 ** (16 - INEXACT_DIGITS), 10 ** (17 - TRUSTED_DIGITS) // 2 + 1
# Rounding this way never makes a tie of what was not one, so a later rounding is still correct.
_STICKY = Context(TRUSTED_DIGITS, ROUND_05UP, MIN_EMIN, MAX_EMAX, 1, 0, [], [])


def settled(value: float | Decimal) -> Decimal:
    """The value, less any digits of a double that are rounding error, so a tie rounds as one."""
    return Decimal(_TRUSTED % value) if isinstance(value, float) else value


def is_near_tie(value: float, error: float) -> bool:
    """Whether a finite value with this relative error may round wrongly to ten digits or fewer.

    The bound of `<.0001` counts as a tie.
    """
    text = _IN_FULL % abs(value)
    digits = int(text[0] + text[2:18])
    nearest = (digits + _TIE_SPACING // 2) // _TIE_SPACING * _TIE_SPACING
    if abs(digits - nearest) > digits * error + _SETTLING:
        return False
    return str(nearest).rstrip("0").endswith("5") or f"{value:.9e}" == "1.000000000e-04"


def sure_double(precise: Decimal) -> float:
    """A double that rounds to ten digits or fewer as this does. A tie to 20 digits is a tie."""
    return float(_STICKY.plus(precision(SURE_DIGITS).plus(precise)))


def roundable(quick: float, error: float, precise: Callable[[], Decimal]) -> float:
    """Ziv's strategy: the quick value, unless it is so near a tie that it may round wrongly."""
    return sure_double(precise()) if is_near_tie(quick, error) else quick


def is_plain(size: int, digits: int) -> bool:
    """Whether a figure whose first digit counts 10**size is spelled without E notation."""
    return -4 <= size < digits and size < MOST_WHOLE_DIGITS


def figure(value: Exact | float | Decimal, digits: int = 8) -> str:
    """A value to so many significant digits, in E notation where zeros would be padding."""
    if type(value) is Fraction:  # nearly every figure of a listing
        rounded = precision(digits).divide(*value.as_integer_ratio())
    elif isinstance(value, (float, Decimal)):
        digits = min(digits, INEXACT_DIGITS)
        rounded = precision(digits).plus(settled(value))
    else:
        rounded = significant(value, digits)
    if not rounded:
        return "0"
    size = rounded.adjusted()
    if is_plain(size, digits):
        text = str(rounded)  # which is far quicker than a format, and right if no zeros are due
        if text[size - digits : size - digits + 1] == "." and "E" not in text:
            return text
        return f"{rounded:.{digits - 1 - size}f}"
    return f"{rounded:.{digits - 1}E}".partition("E")[0] + f"E{size:+03d}"
