"""Values as the listing prints them, and as the other outputs hold them."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from batchstat.numerics.exact import fixed, significant
from batchstat.numerics.figures import INEXACT_DIGITS, figure, settled
from batchstat.report import Kind, Mark, Number, Value

Plain: TypeAlias = int | float | str | None


def with_places(value: Number, places: int, digits: int = 8) -> str:
    exact = settled(value)
    whole = fixed(exact, places)
    if not whole and not significant(exact, 1):
        return "0"
    if abs(whole) >= (10 ** (9 + places) if exact is value else 10**INEXACT_DIGITS):
        return figure(value, digits)
    units, decimals = divmod(abs(whole), 10**places)
    return f"{'-' * (whole < 0)}{units}.{decimals:0{places}d}"


def probability(value: Number) -> str:
    return "<.0001" if fixed(settled(value), 16) < 10**12 else with_places(value, 4)


def cell_text(value: Value, kind: Kind, digits: int) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, Mark):
        return value.value
    if kind is Kind.FIGURE:
        return figure(value, digits)
    if kind is Kind.PROBABILITY:
        return probability(value)
    if kind in (Kind.COUNT, Kind.TEXT) and isinstance(value, int):
        return str(value)
    return with_places(value, 4 if kind is Kind.SHARE else 3, digits)


def plain(value: Value, kind: Kind) -> Plain:
    """The nearest double, or ten digits of an inexact value. None where there is no double."""
    if value is None or isinstance(value, Mark):
        return None
    if isinstance(value, str) or (isinstance(value, int) and kind in (Kind.COUNT, Kind.TEXT)):
        return value
    if isinstance(value, (float, Decimal)):
        value = Fraction(significant(settled(value), INEXACT_DIGITS))
    try:
        return float(value) + 0.0
    except OverflowError:
        return None
