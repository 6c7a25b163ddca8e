"""Quick readings of common kinds of column: level numbers, a few words, and plain decimals.

Each takes several columns at once, and declines any other kind. Fields are as `Grid.right_aligned`
gives them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from batchstat.formats.scan import INT64_DIGITS, Scanned, scan_integers
from batchstat.formats.tables.cells.marks import OTHER_MARK, Marks
from batchstat.formats.text import one_line
from batchstat.numerics.arrays import Bytes, Indices, IntegerMatrix
from batchstat.numerics.columns.codes import look_up
from batchstat.numerics.columns.decimals import TENS, Decimals
from batchstat.numerics.precision.integers import INT64_ROOM
from batchstat.tape.blocks import MISSING, NUMBER, Cells

_FEW_WORDS = 32
_ROOM_TO_SHIFT = np.append(INT64_ROOM // TENS, 0)


def integer_columns(chars: Bytes) -> Iterator[tuple[int, tuple[Cells, Marks]]]:
    """Each column that holds nothing but digits, with its place."""
    width, count, rows = chars.shape
    if width > INT64_DIGITS or not rows:
        return
    likely = np.flatnonzero(scan_integers(chars[:, :, 0])[0])
    ok, digits = scan_integers(chars if len(likely) == count else chars.take(likely, axis=1))
    for order in np.flatnonzero(ok.all(axis=1)).tolist():
        place = int(likely[order])
        marks = Marks(longest=len(str(digits[order].max())), places=frozenset([0]))
        yield place, (Cells(Decimals(digits[order])), marks)


def decimal_columns(
    scanned: Scanned, rows: int, marks: Mapping[int, str]
) -> Iterator[tuple[int, tuple[Cells, Marks]]]:
    """Each column of nothing but decimals that are sure of their mark, with its place.

    `marks` gives the decimal mark at each place that is to be tried.
    """
    digits, places, length = (
        array.reshape(-1, rows) for array in (scanned.digits, scanned.places, scanned.length)
    )
    plain = scanned.ok & ((scanned.places != 3) | (scanned.length > 6))  # unlike 1,234
    if scanned.has_exponent is not None:
        plain &= ~scanned.has_exponent
    are_plain = plain.reshape(-1, rows).all(axis=1).tolist()
    flags = {".": scanned.point.reshape(-1, rows), ",": scanned.comma.reshape(-1, rows)}
    counts = {
        m: has_mark.view(np.uint8).sum(axis=1, dtype=np.uint32).tolist()
        for m, has_mark in flags.items()
    }
    fewest, most = places.min(axis=1).tolist(), places.max(axis=1).tolist()
    longest = (length - places).max(axis=1).tolist()
    are_padded = ((digits // 10 * 10 == digits) & (places > 0)).any(axis=1).tolist()
    numbers = _decimals(digits, places, [a == b for a, b in zip(fewest, most, strict=True)])
    for at, mark in marks.items():
        if are_plain[at] and counts[mark][at] and not counts[OTHER_MARK[mark]][at]:
            column_marks = Marks(longest=longest[at], places=frozenset([fewest[at], most[at]]))
            column_marks.is_padded = are_padded[at] or fewest[at] == most[at] > 0
            column_marks.sure.note(mark, int(flags[mark][at].argmax()) + 1, counts[mark][at])
            yield at, (Cells(numbers[at]), column_marks)


def _decimals(
    digits: IntegerMatrix, places: IntegerMatrix, are_even: Sequence[bool]
) -> list[Decimals]:
    """`Decimals.from_parts` of each line, in a few long operations that let other threads run."""
    nonzero = digits != 0
    finest = (places * nonzero).max(axis=1, keepdims=True)
    shifts = (finest - places) * nonzero
    indices = shifts.astype(np.intp)
    fit = (np.abs(digits) <= _ROOM_TO_SHIFT.take(indices, mode="clip")).all(axis=1).tolist()
    shifted, short_shifts = digits * TENS.take(indices, mode="clip"), shifts.astype(np.int16)
    columns = []
    for at, power in enumerate((-finest.ravel().astype(int)).tolist()):
        if are_even[at]:
            columns.append(Decimals(digits[at], -places.item(at, 0)))
        elif fit[at]:
            columns.append(Decimals(shifted[at], power))
        else:
            columns.append(Decimals(digits[at], power, short_shifts[at]))
    return columns


def word_columns(
    chars: Bytes, to_try: Mapping[int, Collection[str]]
) -> Iterator[tuple[int, tuple[Cells, Marks]]]:
    """Each column that holds nothing but a few words and gaps, with its place.

    `to_try` gives the words for a missing value at each place where no field is cut short. Each
    round takes the first field of each column that is still unread, and finds all that are like it.
    """
    indices = [p for p in to_try if _opens_with_few_words(chars[:, p])]
    chars = chars.take(indices, axis=1)
    columns = np.arange(len(indices))
    rounds = np.zeros(chars.shape[1:], np.int8)  # the one in which each field was read, from 1
    texts: dict[int, list[str]] = {column: [] for column in columns.tolist()}
    going = set(texts)
    for number in range(1, _FEW_WORDS + 2):
        if not going:
            break
        firsts = rounds.argmin(axis=1)
        fields, done = chars[:, columns, firsts], rounds[columns, firsts].tolist()
        for column in list(going):
            text = None if done[column] or number > _FEW_WORDS else _word(fields[:, column])
            if text is None:
                going.remove(column)
            else:
                texts[column].append("" if text in to_try[indices[column]] else text)
            if done[column]:
                yield indices[column], (_coded(texts[column], rounds[column]), Marks())
        if going:
            same = np.logical_and.reduce(chars == fields[:, :, None])
            rounds += same.view(np.int8) * np.int8(number)


def _opens_with_few_words(chars: Bytes) -> bool:
    if not chars.size or _word(chars[:, 0]) is None:
        return False
    sample = np.ascontiguousarray(chars[:, : 4 * _FEW_WORDS].T).view(f"S{len(chars)}")
    return len(set(sample.ravel().tolist())) <= _FEW_WORDS


def _word(field: Bytes) -> str | None:
    """None if it might be a number, or a sum of money such as R$5."""
    text = one_line(field.tobytes().decode()).strip()
    return text if not text or (text[0].isalpha() and "$" not in text[:3]) else None


def _coded(texts: Sequence[str], rounds: Indices) -> Cells:
    # In sorted order, the blocks of a column nearly always agree on their codes.
    words = sorted(set(texts) - {""})
    codes = [NUMBER, *(words.index(text) + 1 if text else MISSING for text in texts)]
    return Cells(Decimals(np.zeros(len(rounds), np.int8)), look_up(codes, rounds), tuple(words))
