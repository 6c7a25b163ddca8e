"""The data cards of the three programs of 1966, and the powers of ten that scale them."""

from __future__ import annotations

from batchstat import limits
from batchstat.formats.cards.fields import Record
from batchstat.formats.cards.layout import ListLayout


def data_layout(remark: str) -> ListLayout:
    return ListLayout("data cards", "(12F6.0)", 12, remark)


def read_scale(card: Record, field: str = "SCALE") -> int:
    return card.integer(field, -limits.NUMBER_EXPONENT, limits.NUMBER_EXPONENT)
