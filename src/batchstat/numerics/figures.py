"""A number spelled to so many significant digits, in a table or inside text."""

from __future__ import annotations

from decimal import Decimal

from batchstat.numerics.exact import Exact, precision, significant

INEXACT_DIGITS = 10
MOST_WHOLE_DIGITS = 9  # before the point, without E notation
_TRUSTED_DIGITS = 12


def settled(value: float | Decimal) -> Decimal:
    """A double is cut to the digits it can be trusted to, so that a true tie rounds as one."""
    return Decimal(f"{value:.{_TRUSTED_DIGITS - 1}e}") if isinstance(value, float) else value


def is_plain(size: int, digits: int) -> bool:
    """Whether a figure whose first digit counts 10**size is spelled without E notation."""
    return -4 <= size < digits and size < MOST_WHOLE_DIGITS


def figure(value: Exact | float | Decimal, digits: int = 8) -> str:
    """So many significant digits. E notation stands in where zeros would be mere padding."""
    if isinstance(value, (float, Decimal)):
        digits = min(digits, INEXACT_DIGITS)
        rounded = precision(digits).plus(settled(value))
    else:
        rounded = significant(value, digits)
    if not rounded:
        return "0"
    size = rounded.adjusted()
    if is_plain(size, digits):
        return f"{rounded:.{digits - 1 - size}f}"
    return f"{rounded:.{digits - 1}E}".partition("E")[0] + f"E{size:+03d}"
