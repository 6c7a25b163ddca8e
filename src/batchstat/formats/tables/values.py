"""Cells that a file stores with their types, as a workbook does."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, time
from decimal import Decimal

import numpy as np
from msgspec.structs import replace

from batchstat.formats.tables.grid import Grid
from batchstat.formats.text import one_line, plain

_NUMBERS = (float, int, Decimal)
_PLAIN_EXPONENT = 20


def text_of(value: object) -> str:
    """A double is the shortest decimal that gives it, which is the one that was typed."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        is_plain = "e" in text and abs(int(text.partition("e")[2])) <= _PLAIN_EXPONENT
        return f"{Decimal(text):f}" if is_plain else text
    if isinstance(value, str):
        return one_line(plain(value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else one_line(str(value))


def grid_of(values: Sequence[object], width: int) -> Grid:
    """From cells given row after row."""
    typed = np.array([type(value) in _NUMBERS for value in values], bool).reshape(-1, width)
    return replace(Grid.of(list(map(text_of, values)), width), typed=typed)
