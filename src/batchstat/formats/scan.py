"""Reading many plainly written numbers at once, by array operations on their bytes.

Fields that are anything else are only marked, and the caller reads those one by one.
"""

from __future__ import annotations

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.numerics.arrays import Bytes, Indices, IntegerMatrix, Integers, Mask
from batchstat.numerics.precision.integers import kind_for

BLANK = ord(" ")
WIDEST = 32
INT64_DIGITS = 18


class Scanned(Struct):
    ok: Mask  # the field is one number, and the rest of this says which
    blank: Mask
    digits: Integers  # signed, with no regard to the mark, in a type that is only just wide enough
    places: Integers  # how many of the digits follow the mark
    length: Integers  # how many digits were written
    point: Mask
    comma: Mask
    exponent: Integers | None = None  # 0 where there is none
    has_exponent: Mask | None = None

    def __getitem__(self, fields: slice) -> Scanned:
        part = Scanned(
            self.ok[fields],
            self.blank[fields],
            self.digits[fields],
            self.places[fields],
            self.length[fields],
            self.point[fields],
            self.comma[fields],
        )
        if self.exponent is not None and self.has_exponent is not None:
            part.exponent, part.has_exponent = self.exponent[fields], self.has_exponent[fields]
        return part

    def __setitem__(self, fields: Indices, scanned: Scanned) -> None:
        if scanned.exponent is not None and self.exponent is None:
            self.exponent = np.zeros(len(self.ok), np.int16)
            self.has_exponent = np.zeros(len(self.ok), bool)
        for name in self.__struct_fields__:
            if (array := getattr(scanned, name)) is not None:
                getattr(self, name)[fields] = array

    @property
    def powers(self) -> Integers:
        powers: Integers = -self.places.astype(np.int16)
        return powers if self.exponent is None else powers + self.exponent


def scan(chars: Bytes, commas: bool = False) -> Scanned:
    """Read a uint8 matrix that has one field, padded with blanks, in each column."""
    scanned = _scan_plain(chars, commas)
    if scanned.ok.all():
        return scanned
    letter = (chars | 0x20) == ord("e")
    chosen = np.flatnonzero(_count(letter) == 1)
    if not len(chosen):
        return scanned
    chars, letter = chars.take(chosen, axis=1), letter.take(chosen, axis=1)
    after = _from_first(letter)
    front = _scan_plain(np.where(after, np.uint8(BLANK), chars), commas)
    back = _scan_plain(np.where(after & ~letter, chars, np.uint8(BLANK)), False)
    good = front.ok & back.ok & ~back.point & (np.abs(back.digits) <= limits.NUMBER_EXPONENT)
    good &= _is_one_run(chars != BLANK)
    for name in ("digits", "places", "length", "point", "comma"):
        getattr(scanned, name)[chosen] = getattr(front, name)
    scanned.ok[chosen] = good
    scanned.exponent = np.zeros(len(scanned.ok), dtype=np.int16)
    scanned.exponent[chosen] = back.digits * good
    scanned.has_exponent = np.zeros(len(scanned.ok), dtype=bool)
    scanned.has_exponent[chosen] = good
    return scanned


def scan_integers(chars: Bytes) -> tuple[Mask, Integers]:
    """A quicker scan for digits alone, flush right: which fields are such, and their numbers."""
    values = chars - np.uint8(ord("0"))
    digit = values < 10
    ok = digit[-1] & ((digit[:-1] | (chars[:-1] == BLANK)) & (digit[:-1] <= digit[1:])).all(axis=0)
    values[:-1] *= digit[:-1]
    total = values[0].astype(kind_for(10 ** len(chars) - 1))
    for value in values[1:]:
        total *= 10
        total += value.view(np.int8)
    return ok, total


def _count(flags: Mask) -> Bytes:
    counts: Bytes = np.add.reduce(flags.view(np.uint8), axis=0, dtype=np.uint8)
    return counts


def _from_first(flags: Mask) -> Mask:
    """True from each field's first flagged character on."""
    seen = flags.copy()
    for row in range(1, len(seen)):
        seen[row] |= seen[row - 1]
    return seen


def _is_one_run(filled: Mask) -> Mask:
    runs: Mask = _count(filled[1:] > filled[:-1]) + filled[0] == 1
    return runs


def _scan_plain(chars: Bytes, commas: bool) -> Scanned:
    values = chars - np.uint8(ord("0"))
    digit = values < 10
    filled = chars != BLANK
    minus = chars == ord("-")
    sign = minus | (chars == ord("+"))
    point = chars == ord(".")
    mark = point | (chars == ord(",")) if commas else point
    length, marks, size = _count(digit), _count(mark), _count(filled)

    ok = (length > 0) & (marks <= 1) & (length + marks + _count(sign) == size)
    ok &= _is_one_run(filled) & ~(sign[1:] & filled[:-1]).any(axis=0)
    values *= digit
    if len(chars) > INT64_DIGITS:
        ok &= _count(digit & _from_first(values > 0)) <= INT64_DIGITS
    digits = _join_digits(values, digit.view(np.uint8) * np.uint8(9) + np.uint8(1))
    digits *= ok.view(np.int8) - (ok & minus.any(axis=0)).view(np.int8) * np.int8(2)
    has_point = point.any(axis=0)
    places = _count(digit & _from_first(mark))
    return Scanned(ok, size == 0, digits, places, length, has_point, (marks > 0) & ~has_point)


def _join_digits(values: IntegerMatrix, steps: IntegerMatrix) -> Integers:
    """Horner's rule down each column. Neighbours are joined in pairs, in the narrowest type."""
    kind = kind_for(10 ** len(values) - 1)
    for wider in (np.uint8, np.uint16, np.uint32):
        odd = len(values) % 2
        values, steps = values.astype(wider, copy=False), steps.astype(wider, copy=False)
        paired = values[odd::2] * steps[odd + 1 :: 2] + values[odd + 1 :: 2]
        paired_steps = steps[odd::2] * steps[odd + 1 :: 2]
        values = np.concatenate([values[:1], paired]) if odd else paired
        steps = np.concatenate([steps[:1], paired_steps]) if odd else paired_steps
        if len(values) == 1:
            break
    total: Integers = values[0].astype(kind)
    for value, step in zip(values[1:], steps[1:], strict=True):
        total *= step.astype(kind)
        total += value.astype(kind)
    return total
