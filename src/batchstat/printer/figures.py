"""Values as the listing prints them, and as the other outputs hold them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from batchstat.numerics.arrays import Mask
from batchstat.numerics.columns.coded import CodedColumn
from batchstat.numerics.columns.lazy import LazyColumn, columns_of
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.precision.exact import precision
from batchstat.numerics.precision.figures import INEXACT_DIGITS, MOST_WHOLE_DIGITS, figure, settled
from batchstat.numerics.precision.places import p_value_text, to_places
from batchstat.printer import long_columns
from batchstat.report import Kind, Mark, Number, Value

Plain: TypeAlias = int | float | str | None


_LEAST_P_EXPONENT = -300  # not far below this, a double has under ten digits


def _with_places(places: int, value: Number, digits: int) -> str:
    """Zero, and what is too large for so many decimals, are spelled as figures."""
    text = to_places(value, places)
    if text is None or len(text.lstrip("-")) > MOST_WHOLE_DIGITS + 1 + places:
        return figure(value, digits)
    return "0" if not text.strip("0.") and figure(value) == "0" else text


def _count(value: Number, digits: int) -> str:
    return str(value) if isinstance(value, int) else _with_places(3, value, digits)


def _probability(value: Number, digits: int) -> str:
    return p_value_text(value)


_SPELLERS: dict[Kind, Callable[[Number, int], str]] = {
    Kind.TEXT: _count,
    Kind.COUNT: _count,
    Kind.FIGURE: figure,
    Kind.STATISTIC: partial(_with_places, 3),
    Kind.PROBABILITY: _probability,
    Kind.PROPORTION: partial(_with_places, 4),
}
_BLOCK_SPELLERS: dict[Kind, Callable[[Balls, int], tuple[list[str], Mask]]] = {
    Kind.FIGURE: long_columns.figures,
    Kind.STATISTIC: partial(long_columns.with_places, 3),
    Kind.PROBABILITY: long_columns.probabilities,
    Kind.PROPORTION: partial(long_columns.with_places, 4),
}


def cell_texts(values: Iterable[Value], kind: Kind, digits: int) -> list[str]:
    if not isinstance(values, (tuple, list)):  # which is far quicker to ask
        if isinstance(values, LazyColumn) and (quick := _BLOCK_SPELLERS.get(kind)):
            return values.map(
                lambda subset: cell_texts(subset, kind, digits), lambda balls: quick(balls, digits)
            )
        if isinstance(values, CodedColumn):
            return values.map(lambda subset: cell_texts(subset, kind, digits))
    spell, texts = _SPELLERS[kind], []
    for value in values:
        if type(value) is Fraction:
            texts.append(spell(value, digits))
        elif type(value) is int and spell is _count:  # as a long table's row numbers are
            texts.append(str(value))
        else:
            texts.append("" if value is None else _text(value, spell, digits))
    return texts


def _text(value: Number | str | Mark, spell: Callable[[Number, int], str], digits: int) -> str:
    if isinstance(value, str):
        return value
    return value.value if isinstance(value, Mark) else spell(value, digits)


def cell_text(value: Value, kind: Kind, digits: int) -> str:
    return "" if value is None else _text(value, _SPELLERS[kind], digits)


def plain_rows(
    rows: Sequence[Sequence[Value]], kinds: Sequence[Kind]
) -> tuple[tuple[Plain, ...], ...]:
    return tuple(zip(*map(_plain_column, columns_of(rows), kinds), strict=True))


def _plain_column(values: Sequence[Value], kind: Kind) -> Sequence[Plain]:
    if isinstance(values, LazyColumn):
        return values.doubles(lambda value: plain(value, kind))
    if isinstance(values, CodedColumn):
        return values.map(lambda distinct: _plain_column(distinct, kind))
    return [plain(value, kind) for value in values]


def plain(value: Value, kind: Kind) -> Plain:
    """The nearest double, or ten digits of an inexact value. None where there is no double."""
    if value is None or isinstance(value, Mark):
        return None
    if isinstance(value, str):
        return str(value)  # which a Wording is not, to pickle or to `type`
    if isinstance(value, int) and kind in (Kind.COUNT, Kind.TEXT):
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
