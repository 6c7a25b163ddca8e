"""Fields of text into cells: numbers, words and missing values."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import compress

import numpy as np
from msgspec import Struct

from batchstat.formats.long_numbers import LONGEST, LongFields
from batchstat.formats.numbers import (
    MINUS_SIGNS,
    OutOfRangeError,
    Spelled,
    accounting_negative,
    amount,
    spell,
)
from batchstat.formats.scan import WIDEST, Scanned, scan
from batchstat.formats.tables.cells.marks import OTHER_MARK, Marks, Sightings
from batchstat.formats.tables.cells.shortcuts import decimal_columns, integer_columns, word_columns
from batchstat.formats.tables.grid import Grid
from batchstat.formats.text import one_line
from batchstat.numerics.arrays import Bytes, IndexMatrix, Indices, Mask
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.tape.blocks import MISSING, NUMBER, Cells

# Na and Nan are left out, for they may be sodium and a name.
MISSING_WORDS = frozenset({".", "NA", "na", "N/A", "n/a", "NaN", "nan", "NAN", "#N/A", "#n/a"})

_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other} '\u2019])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    )
    for mark, other in OTHER_MARK.items()
}
_PLAIN = re.compile(r"([+-]?\d{0,9})([.,])(\d{1,9})", re.ASCII)
_MAY_BE_LABEL = r"\(\d+\)|\d-|'-\d"
_ANY_PLACES = frozenset({0, 1})  # an exponent can give any number a second spelling
_WIDTHS = (1, 2, 4, 8, 12, 16, 24, WIDEST)
_HASH_STEP = 1_000_003
_FIELDS_AT_ONCE = 400_000
_SAMPLE = 1024
_LONG, _MANY_FIELDS = 13, 2000  # the bytes and the fields from which LongFields is quicker

Chars = Callable[[Indices], Bytes]  # the fields of these rows, as `scan` takes them


class Convention(Struct, frozen=True):
    decimal: str = "."
    missing: frozenset[str] = MISSING_WORDS
    as_text: bool = False  # every number is a word, as it was typed
    apart: frozenset[Fraction] = frozenset()  # numbers whose odd spellings are words


def cells_of_texts(texts: Sequence[str], convention: Convention) -> Cells:
    return read_columns(Grid.of(texts, 1), [0], [convention])[0][0]


def read_columns(
    grid: Grid, columns: Sequence[int], conventions: Sequence[Convention]
) -> list[tuple[Cells, Marks]]:
    lengths = grid.lengths(WIDEST + 1)[list(columns)]
    widths = lengths.max(axis=1, initial=1).tolist()
    by_index: dict[int, tuple[Cells, Marks]] = {}
    for every in _like_widths(widths):
        width = min(WIDEST, max(widths[index] for index in every))
        if _LONG <= width <= LONGEST and len(every) * len(grid) >= _MANY_FIELDS:
            by_index.update(_long_decimals(grid, columns, conventions, lengths, every, width))
        if not (alike := [index for index in every if index not in by_index]):
            continue
        chars = grid.right_aligned([columns[index] for index in alike], lengths[alike], width)
        quick = {p: c for p, c in integer_columns(chars) if not conventions[alike[p]].as_text}
        to_try = {
            position: conventions[index].missing
            for position, index in enumerate(alike)
            if position not in quick and widths[index] <= WIDEST
        }
        quick.update(word_columns(chars, to_try))
        by_index.update((alike[position], cells) for position, cells in quick.items())
        others = [position for position in range(len(alike)) if position not in quick]
        for position, scanned, column_chars in _scanned_columns(chars, others):
            index = alike[position]
            is_cut = widths[index] > WIDEST
            if is_cut:
                scanned.ok &= lengths[index] <= WIDEST
                scanned.blank &= lengths[index] <= WIDEST
            by_index[index] = _read_scanned(
                grid, columns[index], conventions[index], scanned, None if is_cut else column_chars
            )
    pairs = (by_index[index] for index in range(len(columns)))
    return [
        (_finished(c, convention), marks)
        for (c, marks), convention in zip(pairs, conventions, strict=True)
    ]


def _read_scanned(
    grid: Grid, column: int, convention: Convention, scanned: Scanned, chars: Chars | None
) -> tuple[Cells, Marks]:
    reader = _ColumnParser(
        scanned, convention, None if grid.typed is None else grid.typed[:, column]
    )
    reader.read_the_rest(grid, column, chars)
    return reader.cells(), reader.marks


def _long_decimals(
    grid: Grid,
    columns: Sequence[int],
    conventions: Sequence[Convention],
    lengths: IndexMatrix,
    alike: list[int],
    width: int,
) -> Iterator[tuple[int, tuple[Cells, Marks]]]:
    """Those of the wide columns `alike` that open with a decimal, and so are not all words."""
    fields, rows = LongFields(grid.data), len(grid)
    first = fields.scan_plain(grid.ends[0, [columns[index] for index in alike]], lengths[alike, 0])
    if not (chosen := list(compress(alike, first.ok & (first.point | first.comma)))):
        return
    ends = grid.ends.take([columns[index] for index in chosen], axis=1)
    scanned = fields.scan(ends, lengths[chosen].T)
    to_try = {
        order: convention.decimal
        for order, convention in enumerate(conventions[index] for index in chosen)
        if convention == Convention(convention.decimal) and grid.typed is None
    }
    quick = dict(decimal_columns(scanned, rows, to_try))

    def chars(index: int, row_indices: Indices) -> Bytes:
        return fields.chars(grid.ends[row_indices, columns[index]], lengths[index, row_indices])[
            -width:
        ]

    for order, index in enumerate(chosen):
        if order not in quick:
            column_scan = scanned[order * rows : (order + 1) * rows]
            quick[order] = _read_scanned(
                grid, columns[index], conventions[index], column_scan, partial(chars, index)
            )
        yield index, quick[order]


def _like_widths(widths: Sequence[int]) -> Iterator[list[int]]:
    """Columns to be read together, which saves calls."""
    sizes = [bisect_left(_WIDTHS, min(width, WIDEST)) for width in widths]
    for size in set(sizes):
        yield [index for index, column_size in enumerate(sizes) if column_size == size]


def _scanned_columns(chars: Bytes, indices: Sequence[int]) -> Iterator[tuple[int, Scanned, Chars]]:
    """Columns are scanned in batches: enough to save calls, few enough to stay in cache."""
    width, _, rows = chars.shape
    most = max(1, _FIELDS_AT_ONCE // max(1, rows))
    for start in range(0, len(indices), most):
        batch = indices[start : start + most]
        scanned = scan(chars.take(batch, axis=1).reshape(width, -1), commas=True)
        for order, index in enumerate(batch):
            column_scan = scanned[order * rows : (order + 1) * rows]
            yield index, column_scan, partial(_fields_in, chars[:, index])


def _fields_in(chars: Bytes, rows: Indices) -> Bytes:
    return chars.take(rows, axis=1)


def _like_fields(chars: Bytes) -> Indices | None:
    """Number the different fields by a hash of their bytes. None if two of them collide."""
    keys = np.zeros(chars.shape[1], np.int64)
    for row in chars:
        keys *= _HASH_STEP
        keys += row
    values = np.array(sorted(set(keys[:_SAMPLE].tolist())))
    indices: Indices = np.searchsorted(values, keys)
    if (values.take(indices, mode="clip") != keys).any():
        values, indices = np.unique(keys, return_inverse=True)
    example = np.empty(len(values), np.int64)
    example[indices] = np.arange(len(keys))
    return indices if (chars[:, example].take(indices, axis=1) == chars).all() else None


def _ambiguous(scanned: Scanned) -> Mask:
    """The fields like 1,234, whose mark could be a thousands separator."""
    could: Mask = (scanned.places == 3) & (scanned.length <= 6) & (scanned.length >= 4)
    if could.any():
        could &= np.abs(scanned.digits) >= 1000
    return could if scanned.has_exponent is None else could & ~scanned.has_exponent


class _ColumnParser:
    def __init__(self, scanned: Scanned, convention: Convention, typed: Mask | None) -> None:
        self._convention, self._typed = convention, typed
        self._digits, self._powers = scanned.digits, scanned.powers
        self._words: dict[str, int] = {}
        self.marks = Marks()
        ok, gaps = scanned.ok, scanned.blank
        if convention.missing is not MISSING_WORDS:
            gaps = gaps | self._marked_missing(scanned)
            ok = ok & ~gaps
            self._digits[gaps] = 0
        if convention.as_text or convention.apart:
            ok = np.zeros_like(ok)
        self._codes = gaps.view(np.int8) * np.int8(MISSING)
        self._unread = ~(ok | gaps)
        written = ok if typed is None else ok & ~typed
        ambiguous = written & _ambiguous(scanned)
        for mark, flags in ((".", scanned.point & written), (",", scanned.comma & written)):
            if not flags.any():
                continue
            unsure = flags & ambiguous
            sure = flags ^ unsure
            _note(self.marks.ambiguous, mark, unsure)
            if mark == convention.decimal:
                _note(self.marks.sure, mark, sure)
            else:
                self._powers[unsure] = 0
                self._unread |= sure  # they are counted when they are read one by one
        if ok.any():
            self._note_sizes(scanned, ok, written, ambiguous)

    def _marked_missing(self, scanned: Scanned) -> Mask:
        """The fields that are typed just as a missing mark is. They say nothing of the others."""
        hits = np.zeros(len(scanned.ok), bool)
        for text in self._convention.missing - MISSING_WORDS:
            if plain := _PLAIN.fullmatch(text):
                same = scanned.comma if plain[2] == "," else scanned.point
                same = same & (scanned.places == len(plain[3])) & (scanned.powers == -len(plain[3]))
                hits |= scanned.ok & same & (scanned.digits == int(plain[1] + plain[3]))
        return hits if self._typed is None else hits & ~self._typed

    def _note_sizes(self, scanned: Scanned, ok: Mask, written: Mask, ambiguous: Mask) -> None:
        marks, places = self.marks, scanned.places if ok.all() else scanned.places[ok]
        marks.longest = int(((scanned.length + self._powers) * (ok ^ ambiguous)).max())
        marks.shortest = 6 - int(((6 - scanned.length) * ambiguous).max())
        marks.places = frozenset([int(places.min()), int(places.max())])
        if scanned.has_exponent is not None and (scanned.has_exponent & written).any():
            marks.is_padded, marks.places = True, marks.places | _ANY_PLACES
        elif max(marks.places):
            padded = written & (scanned.places > 0)
            if len(marks.places) > 1:
                padded &= scanned.digits // 10 * 10 == scanned.digits  # far quicker than %
            marks.is_padded = bool(padded.any())

    def read_the_rest(self, grid: Grid, column: int, chars: Chars | None) -> None:
        """Read each different field that the scan could not, once. `chars` gives them whole."""
        rows = np.flatnonzero(self._unread)
        if not len(rows):
            return
        indices = None if chars is None else _like_fields(chars(rows))
        if indices is None:
            known: dict[str, int] = {}
            texts = (grid.text(column, row) for row in rows.tolist())
            indices = np.array([known.setdefault(text, len(known)) for text in texts])
        if self._typed is not None:
            indices = np.unique(2 * indices + self._typed[rows], return_inverse=True)[1]
        counts = np.bincount(indices)
        firsts = np.full(len(counts), len(grid))
        np.minimum.at(firsts, indices, rows)
        read = [
            self._read(grid.text(column, first), first + 1, count)
            for first, count in zip(firsts.tolist(), counts.tolist(), strict=True)
        ]
        digits, powers, codes = zip(*read, strict=True)
        digit_array = integers.array(digits)
        self._digits = self._digits.astype(digit_array.dtype)
        self._digits[rows] = digit_array[indices]
        self._powers[rows] = np.array(powers)[indices]
        self._codes = self._codes.astype(integers.kind_for(len(self._words)))
        self._codes[rows] = np.array(codes)[indices]

    def _read(self, text: str, row: int, count: int) -> tuple[int, int, int]:
        """The digits, power of ten and code of a field."""
        text, convention = one_line(text).strip(), self._convention
        if not text or text in convention.missing:
            return 0, 0, MISSING
        is_typed = self._typed is not None and self._typed[row - 1]
        spelled, word = None, text
        if is_typed:
            spelled = spell_with(".", text)
        elif negative := accounting_negative(text):
            return self._negative(word, negative, row, count)
        elif parts := amount(text):
            self.marks.amounts = self.marks.amounts or Marks()
            spelled = _observed(self.marks.amounts, parts[0], row, count).get(convention.decimal)
            return self._word(word, spelled)
        elif not text[0].isalpha():
            spelled = _observed(self.marks, text, row, count).get(convention.decimal)
        if spelled is None or convention.as_text:
            return self._word(word, spelled)
        is_apart = convention.apart and not is_typed and spelled.value in convention.apart
        if is_apart and (label := odd_spelling(spelled, text)):
            return self._word(label, spelled)
        return spelled.digits, spelled.power, NUMBER

    def _negative(self, word: str, negative: str, row: int, count: int) -> tuple[int, int, int]:
        """A cell like (1.30) stays a word, with the value that it has where a number is needed."""
        if parts := amount(negative):
            marks = self.marks.amounts = self.marks.amounts or Marks()
        else:
            marks = self.marks.negatives = self.marks.negatives or Marks()
        readings = _observed(marks, parts[0] if parts else negative, row, count)
        spelled = readings.get(self._convention.decimal)
        # MISSING=-1 must not drop the treatment (1). Without a value, it is no number either.
        may_be_label = re.fullmatch(_MAY_BE_LABEL, word)
        if spelled and may_be_label and spelled.value in _missing_numbers(self._convention):
            spelled = None
        return self._word(word, spelled)

    def _word(self, word: str, value: Spelled | None) -> tuple[int, int, int]:
        code = self._words.setdefault(word, len(self._words) + 1)
        return (value.digits, value.power, code) if value else (0, 0, code)

    def cells(self) -> Cells:
        numbers = Decimals.from_parts(self._digits, self._powers)
        return Cells(numbers, self._codes if self._codes.any() else None, tuple(self._words))


def _note(sightings: Sightings, mark: str, flags: Mask) -> None:
    if count := int(np.count_nonzero(flags)):
        sightings.note(mark, int(flags.argmax()) + 1, count)


def _observed(marks: Marks, text: str, row: int, count: int) -> dict[str, Spelled]:
    """The number that a text is under each decimal mark. What that shows goes into `marks`."""
    readings = {mark: spelled for mark in ".," if (spelled := spell_with(mark, text))}
    if len(readings) == 2 and readings["."].power != readings[","].power:
        marks.ambiguous.note("." if "." in text else ",", row, count)
        marks.shortest = min(marks.shortest, len(str(abs(readings["."].digits))))
    elif readings:
        mark, spelled = next(iter(readings.items()))
        if len(readings) == 1:
            marks.sure.note(mark, row, count)
            marks.is_grouped |= OTHER_MARK[mark] in text
        marks.longest = max(marks.longest, len(str(abs(spelled.digits))) + spelled.power)
    for spelled in readings.values():
        marks.places |= _ANY_PLACES if spelled.has_exponent else {-spelled.power}
        marks.is_padded |= spelled.has_exponent or (spelled.power < 0 and spelled.digits % 10 == 0)
    return readings


def odd_spelling(spelled: Spelled, text: str) -> str | None:
    """A label for a number written like 1.10 or 1E2. None for 1.1, 1, 01 and 1.0."""
    if spelled.has_exponent:
        return text.replace(",", ".")
    if spelled.digits % 10 or spelled.value.denominator == 1:
        return None
    return f"{Decimal(f'{spelled.digits}E{spelled.power}'):f}"


def _finished(cells: Cells, convention: Convention) -> Cells:
    """The cells in the fewest bytes, with the numbers that are missing marks made missing."""
    numbers, codes = cells.numbers, cells.codes
    for value in () if convention.missing is MISSING_WORDS else _missing_numbers(convention):
        units = value / power_of_ten(numbers.power)
        if units.denominator == 1 and abs(units) <= integers.largest(numbers.comparable):
            codes = np.zeros(len(numbers), np.int8) if codes is None else codes
            hit = numbers.comparable == units.numerator
            hit &= (codes == NUMBER) | (numbers.stored != 0)
            codes[hit] = MISSING
            numbers.stored[hit] = 0
            codes = codes if codes.any() else None
    return Cells(numbers.compact(), codes, cells.words)


def _missing_numbers(convention: Convention) -> list[Fraction]:
    """Each mark as the number that it would be in this column, or failing that in any."""
    spellings = (
        spell_with(convention.decimal, text) or spell_with(OTHER_MARK[convention.decimal], text)
        for text in convention.missing - MISSING_WORDS
    )
    return [spelled.value for spelled in spellings if spelled]


def spell_with(mark: str, text: str) -> Spelled | None:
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
