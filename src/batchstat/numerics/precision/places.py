"""A number spelled to so many decimals, in a table or inside text."""

from __future__ import annotations

from decimal import Decimal

from batchstat.numerics.precision.exact import Exact, fixed, precision, significant
from batchstat.numerics.precision.figures import INEXACT_DIGITS, figure, settled

_ROOMY = precision(40)
_LEAST_PROBABILITY = Decimal("0.0001")


def near(value: Exact | float | Decimal) -> Decimal:
    """An approximation to the value, good enough to compare or to take its size from."""
    return settled(value) if isinstance(value, (float, Decimal)) else significant(value, 30)


def places_for(size: Exact | float | Decimal, digits: int) -> int:
    """The decimals that show so many digits of a size. For a large one they are negative."""
    return digits - 1 - near(size).adjusted()


def to_places(value: Exact | float | Decimal, places: int) -> str | None:
    """The value spelled to so many decimals, or None if it is not known to that place."""
    if isinstance(value, (float, Decimal)):
        known = settled(value)
        if known and known.adjusted() + places >= INEXACT_DIGITS:
            return None
        whole = int(_ROOMY.to_integral_value(_ROOMY.scaleb(known, places)))
    else:
        whole = fixed(value, places)
    text = str(abs(whole)).zfill(places + 1)
    return "-" * (whole < 0) + (f"{text[:-places]}.{text[-places:]}" if places else text)


def p_value_text(value: Exact | float | Decimal) -> str:
    if (known := near(value)) < _LEAST_PROBABILITY:
        return "<.0001"
    return f"{_ROOMY.quantize(known, _LEAST_PROBABILITY):f}" if known < 10**6 else figure(known)
