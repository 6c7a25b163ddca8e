"""How the records of one file hold its cards: their code, and how many go to a record."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from operator import eq

from msgspec import Struct

from batchstat.tape.codes import ASCII, RECORD_MARK, UNREADABLE, Code, code_of
from batchstat.tape.reel import CARD_COLUMNS

FIXED, VARIABLE, DECIMAL, LINES, UNBLOCKED = "F", "V", "D", "lines", "U"

# A card alone, with a record mark after it, and filled out to 14 words of six characters.
_MARKED, _IN_WORDS = CARD_COLUMNS + 1, 84
_SAMPLE_BYTES = 2**13
_LISTING = "1BATCHSTAT"  # its lines can be just as long as several cards
_PADDING = "^"  # ANSI's


class Blocking(Struct, frozen=True):
    code: Code | None  # None if the records are not text
    record_format: str = UNBLOCKED
    length: int = CARD_COLUMNS
    columns: int | None = None  # those that were on the card, if more follow them

    def cards(self, record: bytes) -> list[str]:
        """The cards in a record. Raises ValueError, saying what is wrong, if it is faulty."""
        code = self.code or ASCII
        if self.record_format == VARIABLE:
            cards = [code.decode(card) for card in _variable(record)]
        else:
            cards = self._split(code.decode(record))
        if code.characters and any(UNREADABLE in card for card in cards):
            raise ValueError(f"has a character that is not {code.name}")
        return [card.rstrip(" \r\n\0") for card in cards]

    def _split(self, text: str) -> list[str]:
        if self.record_format == DECIMAL:
            return list(_decimal(text))
        if self.record_format == LINES:
            return text.rstrip("\0").removesuffix("\n").split("\n")
        if self.record_format != FIXED:
            return [text]
        cards = (text[at : at + self.length] for at in range(0, len(text), self.length))
        kept = [card[: self.columns] for card in cards]
        while len(kept) > 1 and not kept[-1].strip(_PADDING):
            kept.pop()
        return kept


def blocking_of(records: Iterable[bytes], declared: tuple[str, int] | None) -> Blocking:
    """Judged from a file's first records, unless a label has declared the format and length."""
    sample, size = [], 0
    for record in records:
        sample.append(record)
        if (size := size + len(record)) >= _SAMPLE_BYTES:
            break
    code = code_of(b"".join(sample))
    if code is None:
        return Blocking(None)
    if declared and declared[0] in (FIXED, VARIABLE, DECIMAL) and declared[1]:
        return Blocking(code, *declared)
    texts = [code.decode(record) for record in sample]
    if texts[0].startswith(_LISTING):
        return Blocking(code)
    if code is ASCII and all(text.rstrip("\0").endswith("\n") for text in texts):
        return Blocking(code, LINES)
    length = _card_length(texts, code)
    return Blocking(code, FIXED, length, CARD_COLUMNS) if length else Blocking(code)


def _card_length(texts: list[str], code: Code) -> int | None:
    first = texts[0]
    if not len(first) % _MARKED and set(first[CARD_COLUMNS::_MARKED]) == {RECORD_MARK}:
        return None if code is ASCII and len(first) == _MARKED else _MARKED
    whole = texts[:-1] or texts  # the last block may be cut short after its last character
    lengths = [n for n in (CARD_COLUMNS, _IN_WORDS) if not any(len(text) % n for text in whole)]
    # A lone ASCII record of another length is one long card.
    if code is ASCII and len(first) < 2 * CARD_COLUMNS:
        return CARD_COLUMNS if all(len(text) % CARD_COLUMNS == 0 for text in texts) else None
    # If both lengths fit, the right one puts like columns under one another.
    return max(lengths, key=lambda n: sum(map(eq, first, first[n:])), default=None)


def _variable(record: bytes) -> Iterator[bytes]:
    """IBM's format V. The block and each card start with a length that counts its own 4 bytes."""
    at, end = 4, int.from_bytes(record[:2])
    while at < end:
        length = int.from_bytes(record[at : at + 2])
        if end > len(record) or not 4 <= length <= end - at:
            raise ValueError("does not hold the lengths that format V calls for")
        if record[at + 2]:
            raise ValueError("has a card that spans records, and those are not read")
        yield record[at + 4 : at + length]
        at += length


def _decimal(text: str) -> Iterator[str]:
    """ANSI's format D, which has the length of each card in four digits."""
    at = 0
    while at < len(text) and text[at] != _PADDING:
        field = text[at : at + 4]
        if not (field.isascii() and field.isdecimal() and 4 <= int(field) <= len(text) - at):
            raise ValueError("does not hold the lengths that format D calls for")
        yield text[at + 4 : at + int(field)]
        at += int(field)
