"""The punched data cards of the three programs of 1966, and the powers of ten that scale them."""

from __future__ import annotations

from functools import partial

from batchstat import limits
from batchstat.formats.cards.fields import Record
from batchstat.formats.cards.layout import Field, ListLayout


def data_layout(remark: str) -> ListLayout:
    return ListLayout("data cards", "(12F6.0)", 12, remark)


def scale_field(name: str, edit: str, what: str) -> Field:
    meaning = f"power of ten that multiplies {what}"
    return Field(name, edit, meaning, sense=partial(_scaling, what))


def _scaling(what: str, power: int) -> str:
    return f"multiplies {what} by 10^{power}" if power else f"leaves {what} as punched"


def read_scale(card: Record, field: str = "SCALE") -> int:
    return card.integer(field, -limits.NUMBER_EXPONENT, limits.NUMBER_EXPONENT)
