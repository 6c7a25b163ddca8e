"""Counting and renumbering codes, which run from -1 up and may be as narrow as one byte."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from batchstat.numerics.wholes import Array, kind_for

# Comparing bytes is so quick that a pass for each of a few codes beats one pass of indexing.
_FEW_CODES, _MANY_ROWS = 12, 4096


def tally(codes: Array, count: int) -> list[int]:
    """How often each of the codes 0 to `count` - 1 occurs, and last how often -1 does."""
    if _are_few(codes, count):
        found = [int(np.count_nonzero(codes == code)) for code in range(count)]
        return [*found, len(codes) - sum(found)]
    missing, *found = np.bincount(np.add(codes, 1, dtype=np.intp), minlength=count + 1).tolist()
    return [*found, missing]


def look_up(table: Sequence[int], codes: Array) -> Array:
    """`table[code]` for each code, in the narrowest type."""
    kind = kind_for(max(map(abs, table)))
    if not _are_few(codes, len(table)):
        return np.array(table, kind)[codes]
    found: Array = np.full(len(codes), table[-1], kind)
    for code, value in enumerate(table[:-1]):
        if value != table[-1]:
            found ^= (codes == code).view(np.int8) * np.array([value ^ table[-1]], kind)
    return found


def _are_few(codes: Array, count: int) -> bool:
    return count <= _FEW_CODES and len(codes) >= _MANY_ROWS and codes.itemsize == 1
