"""Columns of cells as bytes, for reels and spill files. docs/tapes.md gives the layout."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from batchstat import limits
from batchstat.numerics.arrays import Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision import integers
from batchstat.tape.blocks import MISSING, Cells

_WIDTHS = (1, 2, 4, 8)
# Far beyond any datum or residual, yet small enough to work with.
_GREATEST_POWER = 100 * limits.NUMBER_EXPONENT


def encode(columns: Sequence[Cells]) -> bytes:
    arrays: list[bytes] = []

    def stored(array: Integers | None) -> int | list[str] | None:
        if array is None:
            return None
        if array.dtype == object:
            return [f"{whole:x}" for whole in array.tolist()]
        array = integers.compact(array)
        arrays.append(array.astype(f"<i{array.itemsize}", copy=False).tobytes())
        return array.itemsize

    heads = [
        {
            "power": cells.numbers.power,
            "digits": stored(cells.numbers.stored),
            "shifts": stored(cells.numbers.shifts),
            "codes": stored(cells.codes),
            "words": cells.words,
        }
        for cells in columns
    ]
    head = json.dumps({"rows": len(columns[0]), "columns": heads}, separators=(",", ":"))
    return b"".join([head.encode(), b"\n", *arrays])


def decode(data: bytes) -> list[Cells]:
    """Raises ValueError if the bytes are not such as `encode` writes."""
    offset = data.index(b"\n") + 1

    def loaded(form: Any) -> Integers:
        nonlocal offset
        if isinstance(form, list) and len(form) == rows:
            return np.array([int(text, 16) for text in form], dtype=object)
        if form not in _WIDTHS:
            raise ValueError("unknown array form")
        offset += form * rows
        return np.frombuffer(data, f"<i{form}", rows, offset - form * rows).astype(f"i{form}")

    try:
        head = json.loads(data[:offset])
        rows = _within(head["rows"], 0, len(data))
        columns = []
        for column in head["columns"]:
            digits = loaded(column["digits"])
            shifts, codes = (column[part] and loaded(column[part]) for part in ("shifts", "codes"))
            words = tuple(map(str, column["words"]))
            for array, low, high in ((shifts, 0, _GREATEST_POWER), (codes, MISSING, len(words))):
                if array is not None and rows:
                    _within(array.min().item(), low, high)
                    _within(array.max().item(), low, high)
            shifts = None if shifts is None else shifts.astype(np.int64)
            power = _within(column["power"], -_GREATEST_POWER, _GREATEST_POWER)
            columns.append(Cells(Decimals(digits, power, shifts), codes, words))
    except (KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError("malformed block") from error
    if offset != len(data):
        raise ValueError("wrong length")
    return columns


def _within(value: object, low: int, high: int) -> int:
    if not isinstance(value, int) or not low <= value <= high:
        raise ValueError("out of range")
    return value
