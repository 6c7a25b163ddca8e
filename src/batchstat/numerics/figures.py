"""A number spelled to so many significant digits, in a table or inside text."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from batchstat.numerics.exact import Exact, precision, significant

INEXACT_DIGITS = 10
MOST_WHOLE_DIGITS = 9  # before the point, without E notation
TRUSTED_DIGITS = 14
_TRUSTED, _ROOMIER = f"%.{TRUSTED_DIGITS - 1}e", f"%.{TRUSTED_DIGITS - 3}e"


def settled(value: float | Decimal) -> Decimal:
    """A double loses the digits that are only rounding error, so that a true tie rounds as one.

    Ties of few digits, such as 0.03125, are common in small tables, and get two digits more room.
    """
    if not isinstance(value, float):
        return value
    text = _TRUSTED % value
    if text.startswith(("000000", "999999"), 8 if value < 0.0 else 7):  # digits 7 to 12
        text = _ROOMIER % value
    return Decimal(text)


def is_plain(size: int, digits: int) -> bool:
    """Whether a figure whose first digit counts 10**size is spelled without E notation."""
    return -4 <= size < digits and size < MOST_WHOLE_DIGITS


def figure(value: Exact | float | Decimal, digits: int = 8) -> str:
    """So many significant digits. E notation stands in where zeros would be mere padding."""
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
