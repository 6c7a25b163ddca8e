"""Counting and renumbering codes, which run from -1 up and may be as narrow as one byte."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchstat.numerics.arrays import Indices, Integers
from batchstat.numerics.precision.integers import kind_for

# Comparing bytes is so quick that a pass for each of a few codes beats one pass of bincount.
_FEW_CODES, _MANY_ROWS = 12, 4096


def tally(codes: Indices, count: int) -> list[int]:
    """How often each of the codes 0 to `count` - 1 occurs, and last how often -1 does."""
    if count <= _FEW_CODES and len(codes) >= _MANY_ROWS and codes.itemsize == 1:
        tallies = [int(np.count_nonzero(codes == code)) for code in range(count)]
        return [*tallies, len(codes) - sum(tallies)]
    missing, *tallies = np.bincount(np.add(codes, 1, dtype=np.intp), minlength=count + 1).tolist()
    return [*tallies, missing]


def look_up(table: Sequence[int], codes: Indices) -> Integers:
    """`table[code]` for each code, in the narrowest type."""
    kind = kind_for(max(map(abs, table)))
    if codes.itemsize > 1 or kind is not np.int8 or len(table) > 128:
        return np.array(table, kind)[codes]
    # Several times quicker than indexing, which first widens every code to eight bytes.
    by_byte = np.array([*table, *[table[-1]] * (256 - len(table))], np.int8).tobytes()
    return np.frombuffer(bytearray(codes.tobytes()).translate(by_byte), np.int8)
