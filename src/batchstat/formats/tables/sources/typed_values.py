"""Cells that a file stores with their types, as a workbook does."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from batchstat.formats.tables.grid import Grid
from batchstat.formats.text import one_line, plain
from batchstat.numerics.arrays import Doubles

_NUMBERS = (float, int, Decimal)
_PLAIN_EXPONENT = 20
_LONGEST_HEX = 64  # bytes
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")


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


def text_of_bytes(value: bytes, is_string: bool = False) -> str:
    """Bytes that are no text are spelled in hexadecimal, so that different values stay apart."""
    with suppress(UnicodeDecodeError):
        text = value.decode()
        if is_string:
            return text_of(text)
        unpadded = text.rstrip("\0")  # as text of a fixed width is stored
        if not value or (unpadded and not _CONTROL.search(unpadded)):
            return text_of(text)
    if len(value) <= _LONGEST_HEX:
        return f"0x{value.hex()}"
    import hashlib

    return f"sha256:{hashlib.sha256(value).hexdigest()}"


def heading_of(label: object) -> str:
    """The name of a frame's column, whose label may be any value or a tuple of them."""
    return "_".join(filter(None, map(text_of, label if isinstance(label, tuple) else (label,))))


def shortest_doubles(floats: NDArray[Any]) -> Doubles:
    """Narrow floats by way of their shortest decimals, so that a float32 of 0.1 stays 0.1."""
    return floats.astype("S").astype(np.float64)


def grid_of(values: Sequence[object], width: int) -> Grid:
    """A grid of cells that are given row after row."""
    typed = np.array([type(value) in _NUMBERS for value in values], bool).reshape(-1, width)
    return replace(Grid.of(list(map(text_of, values)), width), typed=typed)
