"""Fields of text into cells: numbers, words and missing values."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct

from batchstat.formats.numbers import MINUS_SIGNS, OutOfRangeError, Spelled, number, spell
from batchstat.formats.scan import WIDEST, Scanned, scan
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.marks import OTHER_MARK, Marks
from batchstat.formats.tables.shortcuts import whole_columns, word_columns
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
_WIDTHS = (1, 2, 4, 8, 12, 16, 24, WIDEST)
_HASH_STEP = 1_000_003
_FIELDS_AT_ONCE = 400_000
_SAMPLE = 1024


class Convention(Struct, frozen=True):
    decimal: str = "."
    missing: frozenset[str] = MISSING_WORDS


def cells_of_texts(texts: Sequence[str], convention: Convention) -> Cells:
    return read_columns(Grid.of(texts, 1), [0], [convention])[0][0]


def read_columns(
    grid: Grid, columns: Sequence[int], conventions: Sequence[Convention]
) -> list[tuple[Cells, Marks]]:
    lengths = grid.lengths(WIDEST + 1)[list(columns)]
    widths = lengths.max(axis=1, initial=1).tolist()
    read = {}
    for alike in _like_widths(widths):
        own = [columns[index] for index in alike]
        width = min(WIDEST, max(widths[index] for index in alike))
        chars = grid.right_aligned(own, lengths[alike], width)
        found = dict(whole_columns(chars))
        to_try = {
            place: conventions[index].missing
            for place, index in enumerate(alike)
            if place not in found and widths[index] <= WIDEST
        }
        found.update(word_columns(chars, to_try))
        others = [place for place in range(len(alike)) if place not in found]
        for place, scanned, own_chars in _scanned_columns(chars, others):
            index = alike[place]
            is_cut = widths[index] > WIDEST
            if is_cut:
                scanned.ok &= lengths[index] <= WIDEST
                scanned.blank &= lengths[index] <= WIDEST
            column = _Column(scanned, conventions[index])
            column.read_the_rest(grid, columns[index], None if is_cut else own_chars)
            found[place] = column.cells(), column.marks
        for place, (cells, marks) in found.items():
            read[alike[place]] = _finished(cells, conventions[alike[place]]), marks
    return [read[index] for index in range(len(columns))]


def _like_widths(widths: Sequence[int]) -> Iterator[list[int]]:
    """Columns to be read together, which saves calls."""
    sizes = [bisect_left(_WIDTHS, min(width, WIDEST)) for width in widths]
    for size in set(sizes):
        yield [index for index, own in enumerate(sizes) if own == size]


def _scanned_columns(chars: Array, places: Sequence[int]) -> Iterator[tuple[int, Scanned, Array]]:
    """Columns are scanned in batches: enough to save calls, few enough to stay in cache."""
    width, _, rows = chars.shape
    most = max(1, _FIELDS_AT_ONCE // max(1, rows))
    for start in range(0, len(places), most):
        batch = places[start : start + most]
        scanned = scan(chars.take(batch, axis=1).reshape(width, -1), commas=True)
        for order, place in enumerate(batch):
            yield place, scanned[order * rows : (order + 1) * rows], chars[:, place]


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
    def __init__(self, scanned: Scanned, convention: Convention) -> None:
        self._convention = convention
        self._digits, self._powers = scanned.digits, scanned.powers
        self._codes = scanned.blank.view(np.int8) * np.int8(MISSING)
        self._words: dict[str, int] = {}
        self.marks = Marks()
        ok = scanned.ok
        self.marks.has_hundreds = bool((ok & (scanned.length + self._powers > 2)).any())
        self._unread = ~(ok | scanned.blank)
        for mark, flags in ((".", scanned.point & ok), (",", scanned.comma & ok)):
            if not flags.any():
                continue
            unsure = flags & _groupable(scanned)
            sure = flags ^ unsure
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
        self._codes = self._codes.astype(wholes.kind_for(len(self._words)))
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
        numbers = Decimals.from_parts(self._digits, self._powers)
        return Cells(numbers, self._codes if self._codes.any() else None, tuple(self._words))


def _finished(cells: Cells, convention: Convention) -> Cells:
    """In the fewest bytes, and without the numbers that stand for a missing value."""
    numbers, codes = cells.numbers, cells.codes
    for value in _missing_numbers(convention):
        units = value / power_of_ten(numbers.power)
        if units.denominator == 1 and abs(units) <= wholes.largest(numbers.comparable):
            codes = np.zeros(len(numbers), np.int8) if codes is None else codes
            hit = (numbers.comparable == units.numerator) & (codes == NUMBER)
            codes[hit] = MISSING
            numbers.stored[hit] = 0
            codes = codes if codes.any() else None
    return Cells(numbers.compact(), codes, cells.words)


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
