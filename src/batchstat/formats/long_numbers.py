"""A quicker scan for long decimals, such as the 17 digits in which programs write a double.

`scan` works on one byte of every field at a time. Here each field's bytes stay together, and are
taken two, four and eight at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import astuple
from numpy.typing import NDArray

from batchstat.formats.scan import BLANK, INT64_DIGITS, Scanned, scan
from batchstat.numerics.arrays import Bytes, IndexMatrix, Indices, IntegerMatrix, Integers

LONGEST = 24
_FIELDS_AT_ONCE = 60_000  # enough to save calls, few enough to stay in cache
_WINDOW = np.dtype(f"V{LONGEST}")
_IS_INSIDE = np.arange(LONGEST) >= LONGEST - np.arange(LONGEST + 1)[:, None]  # by length
_MASKS = (_IS_INSIDE * np.uint8(255)).view(_WINDOW).ravel()
_TENS = 10 ** np.arange(INT64_DIGITS + 1, dtype=np.uint64)


class LongFields:
    """Fields of up to LONGEST bytes in one text, each given by its end and its length."""

    def __init__(self, data: bytes) -> None:
        padded = b" " * LONGEST + data
        self._bytes = np.frombuffer(padded, np.uint8)
        self._windows: NDArray[Any] = np.ndarray(len(data) + 1, _WINDOW, padded, strides=1)

    def chars(self, ends: Indices, lengths: Indices) -> Bytes:
        """The fields as a matrix of bytes, one to a column and padded with blanks, for `scan`."""
        fetched = self._windows[ends].view(np.uint8).reshape(-1, LONGEST)
        return np.ascontiguousarray(np.where(_IS_INSIDE[lengths], fetched, np.uint8(BLANK)).T)

    def scan(self, ends: IndexMatrix, lengths: IndexMatrix) -> Scanned:
        """What `scan` finds with either decimal mark, column after column.

        The fields are given rows by columns, and are fetched in that order, in which they lie.
        """
        (rows, columns), parts = ends.shape, []
        step = max(1, _FIELDS_AT_ONCE // columns)
        for start in range(0, rows, step):
            batch = (array[start : start + step].ravel() for array in (ends, lengths))
            arrays = astuple(self.scan_plain(*batch))
            parts.append([array.reshape(-1, columns).T for array in arrays if array is not None])
        scanned = Scanned(*(_side_by_side(arrays, rows) for arrays in zip(*parts, strict=True)))
        if len(others := np.flatnonzero(~scanned.ok)):
            at = others % rows, others // rows
            scanned[others] = scan(self.chars(ends[at], lengths[at]), commas=True)
        return scanned

    def scan_plain(self, ends: Indices, lengths: Indices) -> Scanned:
        """Only fields of a sign, digits and a mark are ok, and nothing is said of the others."""
        eights, others = self._digits(ends, lengths)
        first = self._bytes[LONGEST:].take(ends - lengths, mode="clip")
        minus = first == ord("-")
        signed = minus | (first == ord("+"))
        others ^= (signed.astype(np.uint32) << lengths) >> 1
        marked = others != 0
        # The exponent of a float is the place of its highest bit.
        places = ((others.astype(np.float32).view(np.uint32) >> 23).astype(np.uint8) - 127) * marked
        mark = self._bytes[LONGEST - 1 :].take(ends - places)
        point, comma = marked & (mark == ord(".")), marked & (mark == ord(","))
        length = lengths - signed - marked
        ok = ((others & (others - 1)) == 0) & (marked == (point | comma))
        ok &= (length.view(np.int8) > 0) & (eights[:, 0] < 1000)  # 19 digits fit in 64 bits

        digits = eights[:, 0] * np.uint64(10**8)
        digits += eights[:, 1]
        digits *= np.uint64(10**8)
        digits += eights[:, 2]
        # So far the mark counts as a 0, which makes the whole part ten times too great.
        tens = _TENS.take(places, mode="clip")
        excess = digits // (tens * np.uint64(10))
        excess *= tens
        excess *= marked.view(np.uint8) * np.uint8(9)
        digits -= excess
        ok &= digits < np.uint64(10**INT64_DIGITS)
        whole = digits.view(np.int64)
        whole *= 1 - 2 * minus.view(np.int8)
        return Scanned(ok, np.zeros(len(ok), bool), whole, places, length, point, comma)

    def _digits(self, ends: Indices, lengths: Indices) -> tuple[IntegerMatrix, Integers]:
        """Three numbers of eight digits, with 0 for any other byte, and a bit for each of those.

        The lowest bit is for the last byte.
        """
        values = self._windows[ends].view(np.uint8)
        values ^= ord("0")
        values &= _MASKS.take(lengths).view(np.uint8)
        is_digit = values < 10
        values *= is_digit.view(np.uint8)
        # In each lane, one multiplication adds a multiple of the first half to the second.
        for size, ten in ((2, 10), (4, 100), (8, 10_000)):
            lanes = values.view(f"<u{size}")
            lanes *= lanes.dtype.type((ten << 4 * size) + 1)
            lanes >>= lanes.dtype.type(4 * size)
        bits = np.packbits(is_digit).tobytes() + b"\0"
        return lanes.reshape(-1, 3), ~np.ndarray(len(ends), ">u4", bits, strides=3) >> 8


def _side_by_side(parts: Sequence[NDArray[Any]], rows: int) -> NDArray[Any]:
    joined = np.empty((len(parts[0]), rows), parts[0].dtype)
    return np.concatenate(parts, axis=1, out=joined).ravel()
