"""Fields of text into cells: numbers, words and missing values."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from batchstat.formats.numbers import MINUS_SIGNS, OutOfRangeError, Spelled, number, spell
from batchstat.formats.scan import BLANK, WIDEST, Scanned, scan
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.marks import OTHER_MARK, Marks
from batchstat.formats.text import one_line
from batchstat.numerics import wholes
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.exact import power_of_ten
from batchstat.numerics.wholes import Array
from batchstat.tape.blocks import MISSING, NUMBER, Cells

# Na and Nan are left out, for they may be sodium and a name.
MISSING_WORDS = frozenset({".", "NA", "na", "N/A", "n/a", "NaN", "nan", "NAN", "#N/A", "#n/a"})

_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other} '\u2019])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    )
    for mark, other in OTHER_MARK.items()
}
_WIDTHS = (2, 4, 8, 12, 16, 24, WIDEST)
_HASH_STEP = 1_000_003
_FIELDS_AT_ONCE = 400_000
_SAMPLE = 1024


@dataclass(frozen=True, slots=True)
class Convention:
    decimal: str = "."
    missing: frozenset[str] = MISSING_WORDS


def cells_of_texts(texts: Sequence[str], convention: Convention) -> Cells:
    return read_columns(Grid.of(texts, 1), [0], [convention])[0][0]


def read_columns(
    grid: Grid, columns: Sequence[int], conventions: Sequence[Convention]
) -> list[tuple[Cells, Marks]]:
    lengths = grid.lengths(WIDEST + 1)[list(columns)]
    widths = lengths.max(axis=1, initial=1).tolist()
    padded = np.frombuffer(b" " * WIDEST + grid.data, np.uint8)
    read = {}
    for alike in _batches(widths, len(grid)):
        width = min(WIDEST, max(widths[index] for index in alike))
        ends = grid.ends[[columns[index] for index in alike]].astype(np.intp, copy=False)
        chars = _gather(padded, ends.ravel(), lengths[alike].ravel(), width)
        scanned = scan(chars, commas=True)
        powers, groupable = scanned.powers, _groupable(scanned)
        for order, index in enumerate(alike):
            rows = slice(order * len(grid), (order + 1) * len(grid))
            is_cut = widths[index] > WIDEST
            if is_cut:
                scanned.ok[rows] &= lengths[index] <= WIDEST
                scanned.blank[rows] &= lengths[index] <= WIDEST
            column = _Column(scanned, rows, powers[rows], groupable[rows], conventions[index])
            column.read_the_rest(grid, columns[index], None if is_cut else chars[:, rows])
            read[index] = column.cells(), column.marks
    return [read[index] for index in range(len(columns))]


def _batches(widths: Sequence[int], rows: int) -> Iterator[list[int]]:
    """Columns of like width to scan together: enough to save calls, few enough to stay in cache."""
    sizes = [bisect_left(_WIDTHS, min(width, WIDEST)) for width in widths]
    most = max(1, _FIELDS_AT_ONCE // max(1, rows))
    for size in set(sizes):
        alike = [index for index, own in enumerate(sizes) if own == size]
        yield from (alike[start : start + most] for start in range(0, len(alike), most))


def _gather(padded: Array, ends: Array, lengths: Array, width: int) -> Array:
    """The last `width` bytes of each field, down a column, with blanks above a shorter one."""
    chars = np.empty((width, len(ends)), dtype=np.uint8)
    for row in range(width):
        padded[WIDEST - width + row :].take(ends, out=chars[row], mode="wrap")
    outside = (lengths < np.arange(width, 0, -1, dtype=np.uint8)[:, None]).view(np.uint8)
    chars += outside * (np.uint8(BLANK) - chars)
    return chars


def _like_fields(chars: Array) -> Array | None:
    """Number the different fields by a hash of their bytes. None if two of them collide."""
    keys = np.zeros(chars.shape[1], np.int64)
    for row in chars:
        keys *= _HASH_STEP
        keys += row
    values = np.array(sorted(set(keys[:_SAMPLE].tolist())))
    places: Array = np.searchsorted(values, keys)
    if (values.take(places, mode="clip") != keys).any():
        values, places = np.unique(keys, return_inverse=True)
    example = np.empty(len(values), np.int64)
    example[places] = np.arange(len(keys))
    return places if (chars[:, example].take(places, axis=1) == chars).all() else None


def _groupable(scanned: Scanned) -> Array:
    """The fields like 1,234, whose mark could be a thousands separator."""
    could: Array = (scanned.places == 3) & (scanned.length <= 6) & (scanned.length >= 4)
    if could.any():
        could &= np.abs(scanned.digits) >= 1000
    return could if scanned.has_exponent is None else could & ~scanned.has_exponent


class _Column:
    def __init__(
        self, scanned: Scanned, rows: slice, powers: Array, groupable: Array, convention: Convention
    ) -> None:
        self._convention = convention
        self._digits, self._powers = scanned.digits[rows], powers
        self._codes = scanned.blank[rows] * np.int32(MISSING)
        self._words: dict[str, int] = {}
        self.marks = Marks()
        ok = scanned.ok[rows]
        self.marks.has_hundreds = bool((ok & (scanned.length[rows] + powers > 2)).any())
        self._unread = ~(ok | scanned.blank[rows])
        for mark, flags in ((".", scanned.point[rows] & ok), (",", scanned.comma[rows] & ok)):
            if not flags.any():
                continue
            unsure = flags & groupable
            sure = flags & ~groupable
            self.marks.sure[mark] = int(np.count_nonzero(sure))
            if unsure.any():
                self.marks.unsure[mark] = int(unsure.argmax()) + 1
            if mark != convention.decimal:
                self._powers[unsure] = 0
                self._unread |= sure
                self.marks.sure[mark] = 0  # they are counted when they are read one by one

    def read_the_rest(self, grid: Grid, column: int, chars: Array | None) -> None:
        """Read each different field that the scan could not, once. `chars` has them all whole."""
        rows = np.flatnonzero(self._unread)
        if not len(rows):
            return
        places = None if chars is None else _like_fields(chars.take(rows, axis=1))
        if places is None:
            known: dict[str, int] = {}
            texts = (grid.text(column, row) for row in rows.tolist())
            places = np.array([known.setdefault(text, len(known)) for text in texts])
        counts = np.bincount(places)
        firsts = np.full(len(counts), len(grid))
        np.minimum.at(firsts, places, rows)
        read = [
            self._read(grid.text(column, first), first + 1, count)
            for first, count in zip(firsts.tolist(), counts.tolist(), strict=True)
        ]
        digits, powers, codes = zip(*read, strict=True)
        found = wholes.wholes(digits)
        self._digits = self._digits.astype(found.dtype)
        self._digits[rows] = found[places]
        self._powers[rows] = np.array(powers)[places]
        self._codes[rows] = np.array(codes)[places]

    def _read(self, text: str, row: int, count: int) -> tuple[int, int, int]:
        text = one_line(text).strip()
        if not text or text in self._convention.missing:
            return 0, 0, MISSING
        marks = "" if text[0].isalpha() else ".,"
        readings = {mark: spelled for mark in marks if (spelled := _spell_with(mark, text))}
        if len(readings) == 1:
            ((mark, only),) = readings.items()
            self.marks.sure[mark] += count
            self.marks.has_hundreds |= abs(only.value) >= 100
        elif readings and readings["."].power != readings[","].power:
            mark = "." if "." in text else ","
            self.marks.unsure[mark] = min(row, self.marks.unsure.get(mark, row))
        if spelled := readings.get(self._convention.decimal):
            return spelled.digits, spelled.power, NUMBER
        return 0, 0, self._words.setdefault(text, len(self._words) + 1)

    def cells(self) -> Cells:
        numbers, codes = Decimals.from_parts(self._digits, self._powers), self._codes
        for value in _missing_numbers(self._convention):
            units = value / power_of_ten(numbers.power)
            if units.denominator == 1:
                hit = (numbers.whole.astype(object) == units.numerator) & (codes == NUMBER)
                codes[hit] = MISSING
                numbers.digits[hit] = 0
        return Cells(numbers, codes if codes.any() else None, tuple(self._words))


def _missing_numbers(convention: Convention) -> list[Fraction]:
    codes = (number(text.replace(",", ".")) for text in convention.missing - MISSING_WORDS)
    return [code for code in codes if code is not None]


def _spell_with(mark: str, text: str) -> Spelled | None:
    """The number that the text spells if `mark` sets off the decimals."""
    text = text.translate(MINUS_SIGNS)
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    if OTHER_MARK[mark] in text:
        return None
    try:
        return spell(text.replace(mark, "."))
    except OutOfRangeError:
        return None
