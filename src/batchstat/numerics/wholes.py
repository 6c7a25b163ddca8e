"""Arrays of whole numbers that never overflow: int64 while it holds them, Python integers after."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

INT64_ROOM = 2**63 - 1
FLOAT_ROOM = 2**53
LIMB_BITS = 20


def wholes(values: Sequence[int]) -> Array:
    fits = not values or max(max(values), -min(values)) <= INT64_ROOM
    return np.array(values, dtype=np.int64 if fits else object)


def largest(array: Array) -> int:
    """The greatest absolute value."""
    return max(int(array.max()), -int(array.min())) if array.size else 0


def _in_int64(*arrays: Array) -> bool:
    return all(array.dtype != object for array in arrays)


def add(left: Array, right: Array) -> Array:
    if not (_in_int64(left, right) and largest(left) + largest(right) <= INT64_ROOM):
        left, right = left.astype(object), right.astype(object)
    total: Array = left + right
    return total


def multiply(left: Array, right: Array) -> Array:
    if not (_in_int64(left, right) and largest(left) * largest(right) <= INT64_ROOM):
        left, right = left.astype(object), right.astype(object)
    product: Array = left * right
    return product


def times(array: Array, factor: int) -> Array:
    return array if factor == 1 else multiply(array, wholes([factor]))


def limbs(array: Array) -> list[tuple[Array, int]]:
    """Parts of at most 2**LIMB_BITS, each with its multiplier, that add up to the array."""
    parts = []
    shifts = range(0, max(1, largest(array).bit_length()), LIMB_BITS)
    for shift in shifts[:-1]:
        parts.append((array & (2**LIMB_BITS - 1), 1 << shift))
        array = array >> LIMB_BITS
    return [*parts, (array, 1 << shifts[-1])]
