"""Values as the listing prints them, and as the other outputs hold them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial
from typing import TypeAlias

from batchstat.numerics.exact import fixed, precision, significant
from batchstat.numerics.figures import INEXACT_DIGITS, figure, settled
from batchstat.report import Kind, Mark, Number, Value

Plain: TypeAlias = int | float | str | None


_ROOMY = precision(40)
_LEAST_PROBABILITY = Decimal("0.0001")
_LEAST_P_EXPONENT = -300  # not far below this, a double has under ten digits


def _with_places(places: int, value: Number, digits: int) -> str:
    if isinstance(value, (float, Decimal)):
        near = settled(value)
        if near.adjusted() + places >= INEXACT_DIGITS:
            return figure(value, digits)
        whole = int(_ROOMY.to_integral_value(_ROOMY.scaleb(near, places)))
    else:
        whole = fixed(value, places)
    if abs(whole) >= 10 ** (9 + places) or (not whole and figure(value) == "0"):
        return figure(value, digits)
    text = str(abs(whole)).zfill(places + 1)
    return f"{'-' * (whole < 0)}{text[:-places]}.{text[-places:]}"


def _probability(value: Number, digits: int) -> str:
    near = settled(value) if isinstance(value, (float, Decimal)) else significant(value, 30)
    return "<.0001" if near < _LEAST_PROBABILITY else _with_places(4, near, digits)


def _count(value: Number, digits: int) -> str:
    return str(value) if isinstance(value, int) else _with_places(3, value, digits)


_SPELLERS: dict[Kind, Callable[[Number, int], str]] = {
    Kind.TEXT: _count,
    Kind.COUNT: _count,
    Kind.FIGURE: figure,
    Kind.STATISTIC: partial(_with_places, 3),
    Kind.PROBABILITY: _probability,
    Kind.PROPORTION: partial(_with_places, 4),
}


def cell_texts(values: Iterable[Value], kind: Kind, digits: int) -> list[str]:
    spell, texts = _SPELLERS[kind], []
    for value in values:
        if value is None or isinstance(value, str):
            texts.append(value or "")
        else:
            texts.append(value.value if isinstance(value, Mark) else spell(value, digits))
    return texts


def cell_text(value: Value, kind: Kind, digits: int) -> str:
    return cell_texts([value], kind, digits)[0]


def plain(value: Value, kind: Kind) -> Plain:
    """The nearest double, or ten digits of an inexact value. None where there is no double."""
    if value is None or isinstance(value, Mark):
        return None
    if isinstance(value, str) or (isinstance(value, int) and kind in (Kind.COUNT, Kind.TEXT)):
        return value
    if isinstance(value, (float, Decimal)):
        value = precision(INEXACT_DIGITS).plus(settled(value))
        if value.adjusted() < _LEAST_P_EXPONENT and kind is Kind.PROBABILITY:
            return 0.0
    try:
        nearest = float(value) + 0.0
    except OverflowError:
        return None
    return nearest if math.isfinite(nearest) else None
