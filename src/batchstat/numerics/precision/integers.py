"""Arrays of whole numbers that never overflow: int64 while it holds them, Python integers after.

What `compact` gives is only for storing and comparing. Widen it before `add` or `multiply`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from batchstat.numerics.arrays import DoubleMatrix, Indices, IntegerMatrix, Integers, Mask

INT64_ROOM = 2**63 - 1
FLOAT_ROOM = 2**53
LIMB_BITS = 20
_SPARSITY = 200  # zeros to each other entry, at which skipping them beats the BLAS
_FEW_DENSE_ROWS = 20  # rows to each one that is not so sparse
_SMALL_ARRAY = 1000
_SMALL_PRODUCT = 20_000  # multiplications


def array(values: Sequence[int]) -> Integers:
    fits = not values or max(max(values), -min(values)) <= INT64_ROOM
    return np.array(values, dtype=np.int64 if fits else object)


def largest(values: Integers) -> int:
    """The greatest absolute value."""
    if not values.size:
        return 0
    # These two cost a fraction of what max and min do on a small array.
    if values.size <= _SMALL_ARRAY:
        return max(int(values.item(values.argmax())), -int(values.item(values.argmin())))
    return max(int(values.max()), -int(values.min()))


def _in_int64(*arrays: Integers) -> bool:
    return all(values.dtype != object for values in arrays)


def add(left: Integers, right: Integers) -> Integers:
    if not (_in_int64(left, right) and largest(left) + largest(right) <= INT64_ROOM):
        left, right = left.astype(object), right.astype(object)
    total: Integers = left + right
    return total


def multiply(left: Integers, right: Integers) -> Integers:
    if not (_in_int64(left, right) and largest(left) * largest(right) <= INT64_ROOM):
        left, right = left.astype(object), right.astype(object)
    product: Integers = left * right
    return product


def times(values: Integers, factor: int) -> Integers:
    return values if factor == 1 else multiply(values, array([factor]))


def limbs(values: Integers, bits: int = LIMB_BITS) -> list[tuple[Integers, int]]:
    """Parts of at most 2**bits, each with its multiplier, that add up to the array."""
    parts = []
    shifts = range(0, max(1, largest(values).bit_length()), bits)
    for shift in shifts[:-1]:
        parts.append((values & (2**bits - 1), 1 << shift))
        values = values >> bits
    return [*parts, (values, 1 << shifts[-1])]


def from_digits(digits: Sequence[Integers]) -> Integers:
    """Python integers from arrays of digits in base 2**20, most significant first, of any size."""
    if digits[0].size <= _SMALL_ARRAY or not _in_int64(*digits) or max(map(largest, digits)) >> 62:
        total = np.zeros(1, object)
        for digit in digits:
            total = (total << LIMB_BITS) + digit
        return total
    # Carry, and lay the bytes of each number side by side. Two digits fill five bytes.
    pairs = (len(digits) + 4) // 2
    packed = np.empty((digits[0].size, 5 * pairs + 3), np.uint8)
    carry, rising = (
        np.zeros(digits[0].size, np.int64),
        [plane.ravel() for plane in reversed(digits)],
    )
    for pair in range(pairs):
        halves = []
        for place in (2 * pair, 2 * pair + 1):
            carry += rising[place] if place < len(rising) else 0
            halves.append(carry & 2**LIMB_BITS - 1)
            carry >>= LIMB_BITS
        word = np.ndarray(len(packed), "<i8", packed.data, 5 * pair, packed.strides[:1])
        word[:] = halves[0] | halves[1] << LIMB_BITS
    texts = packed.view(f"V{packed.shape[1]}").ravel().tolist()
    order: Literal["little"] = "little"
    wholes: Integers = np.fromiter(
        map(int.from_bytes, texts, [order] * len(texts)), object, len(texts)
    )
    wholes[carry < 0] -= 1 << 2 * pairs * LIMB_BITS
    return wholes.reshape(digits[0].shape)


def limbs_of_product(values: Integers, factors: Integers) -> list[tuple[Integers, int]]:
    """The limbs of values * factors, which int64 need not hold. No factor may be over 2**42."""
    *lower, (top, size) = limbs(values)
    parts, carry = [], np.zeros(len(values), np.int64)
    for part, limb_size in lower:
        carry += part * factors
        parts.append((carry & (2**LIMB_BITS - 1), limb_size))
        carry >>= LIMB_BITS
    return parts + [(part, size * limb_size) for part, limb_size in limbs(top * factors + carry)]


def narrowed(values: Integers) -> Integers:
    """The same numbers as int64, if it holds them."""
    fits = values.dtype == object and largest(values) <= INT64_ROOM
    return values.astype(np.int64) if fits else values


def compact(values: Integers) -> Integers:
    """The same numbers in the fewest bytes. Arithmetic on the result may overflow unseen."""
    if values.dtype == object or values.itemsize == 1:
        return values
    if values.size and abs(values.item(0)) >= 2**31:  # which saves two passes over long decimals
        return values
    return values.astype(kind_for(largest(values)), copy=False)


def kind_for(greatest: int) -> type[np.signedinteger[Any]]:
    """The narrowest type that holds this number and its negative."""
    bits = greatest.bit_length()
    return np.int8 if bits < 8 else np.int16 if bits < 16 else np.int32 if bits < 32 else np.int64


def matmul(left: IntegerMatrix, right: IntegerMatrix) -> IntegerMatrix:
    """The exact product of two matrices, through the BLAS where they are large."""
    inner, small = len(right), left.size * right.shape[1] <= _SMALL_PRODUCT
    bound = inner * max(1, largest(left)) * max(1, largest(right))
    product: IntegerMatrix
    if bound <= INT64_ROOM and (sparse := Sparse.of(left)):
        product = sparse @ right
    elif bound <= FLOAT_ROOM and not small:
        product = (left.astype(np.float64) @ right.astype(np.float64)).astype(np.int64)
    elif small and bound <= INT64_ROOM:
        product = left.astype(np.int64) @ right.astype(np.int64)
    elif small or inner > FLOAT_ROOM >> 2 * LIMB_BITS:
        product = left.astype(object) @ right.astype(object)
    else:
        product = narrowed(
            _product_of_limbs(left, right, np.int64 if bound <= INT64_ROOM else object)
        )
    return product


class Sparse:
    """A matrix with few entries in all but a few rows, such as the last under sum contrasts."""

    def __init__(self, matrix: IntegerMatrix, filled: Mask, dense: Indices) -> None:
        self._dense, self._dense_part = dense, matrix[dense].astype(np.int64)
        self._size, self._greatest = len(matrix), largest(self._dense_part)
        filled[dense] = False
        rows, columns = np.divmod(np.flatnonzero(filled), matrix.shape[1])
        entries = matrix[rows, columns].astype(np.int64)
        self._greatest = max(self._greatest, largest(entries))
        # The first entry of every row, then the second, and so on.
        turns = np.arange(len(rows)) - np.searchsorted(rows, rows)
        chosen = (turns == turn for turn in range(int(turns.max(initial=-1)) + 1))
        self._turns = [
            (rows[in_turn], columns[in_turn], entries[in_turn, None]) for in_turn in chosen
        ]

    @classmethod
    def of(cls, matrix: IntegerMatrix) -> Sparse | None:
        """The matrix as sparse, or None if skipping zeros does not pay. It must fit in int64."""
        if matrix.shape[1] < _SPARSITY:
            return None
        filled = matrix != 0
        (dense,) = (np.count_nonzero(filled, axis=1) * _SPARSITY > matrix.shape[1]).nonzero()
        return cls(matrix, filled, dense) if len(dense) * _FEW_DENSE_ROWS <= len(matrix) else None

    def fits(self, right: IntegerMatrix) -> bool:
        """Whether int64 holds the product."""
        return len(right) * max(1, self._greatest) * largest(right) <= INT64_ROOM

    def __matmul__(self, right: IntegerMatrix) -> IntegerMatrix:
        right = np.ascontiguousarray(right, np.int64)
        product = np.zeros((self._size, right.shape[1]), np.int64)
        if len(self._dense):
            product[self._dense] = matmul(self._dense_part, right)
        for rows, columns, entries in self._turns:
            part = right[columns]
            part *= entries
            product[slice(None) if len(rows) == self._size else rows] += part
        return product


def _product_of_limbs(left: IntegerMatrix, right: IntegerMatrix, kind: type) -> IntegerMatrix:
    """A matrix product by limbs, each of which keeps only the lines where it is not 0."""
    product: IntegerMatrix = np.zeros((len(left), right.shape[1]), kind)
    across = list(_signed_limbs(right.T))
    for rows, a, a_shift in _signed_limbs(left):
        for columns, b, b_shift in across:
            part: IntegerMatrix = (a @ b.T).astype(np.int64).astype(kind)
            product[np.ix_(rows, columns)] += part << a_shift + b_shift
    return product


def _signed_limbs(matrix: IntegerMatrix) -> Iterator[tuple[Indices, DoubleMatrix, int]]:
    rows, signs, rest = np.arange(len(matrix)), np.where(matrix < 0, -1.0, 1.0), np.abs(matrix)
    shift = 0
    while (alive := (rest != 0).any(axis=1)).any():
        rows, signs, rest = rows[alive], signs[alive], narrowed(rest[alive])
        yield rows, (rest & (2**LIMB_BITS - 1)).astype(np.float64) * signs, shift
        rest, shift = rest >> LIMB_BITS, shift + LIMB_BITS
