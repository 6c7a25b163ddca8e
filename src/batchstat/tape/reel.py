"""Records and tape marks in a SIMH tape image.

It follows B. Supnik, SIMH Magtape Representation and Handling, 17 January 2022. The extended format
is read, and the standard format is written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from enum import Enum
from typing import BinaryIO, NamedTuple

from batchstat.diagnostics import InputError, Place

CARD_COLUMNS = 80
LONGEST_RECORD = 0xFFFFFF

_END_OF_MEDIUM = 0xFFFFFFFF
_GAP = 0xFFFFFFFE
_HALF_GAP = 0xFFFEFFFF  # a record has overwritten two bytes of a gap marker
_ILLEGAL = range(0xFFFE0000, _HALF_GAP)
# A word has a class in its top four bits, and a length or a marker's value in the rest.
_CLASS_UNIT = 2**28
_GOOD, _BAD, _DESCRIPTION = 0, 8, 14
_MARKERS = {7: "private marker", 15: "reserved marker"}
_DESCRIPTION_BYTES = 400

GAP, DESCRIPTION = "erase gap", "description"


class Boundary(Enum):
    MARK = "tape mark"
    END = "end of the tape"


class Skipped(NamedTuple):
    """Something in the image that is not data."""

    kind: str
    start: bytes = b""  # of a description


class ReelWriter:
    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write
        self._file_is_open = False

    def write(self, record: bytes) -> None:
        if not 0 < len(record) <= LONGEST_RECORD:
            raise InputError(
                f"a tape record of {len(record)} bytes cannot be written",
                f"A record holds 1 to {LONGEST_RECORD} bytes. Leave out the longest text.",
            )
        length = len(record).to_bytes(4, "little")
        self._write(b"".join([length, record, b"\0" * (len(record) % 2), length]))
        self._file_is_open = True

    def write_card(self, text: str, columns: int = CARD_COLUMNS) -> None:
        self.write(text.ljust(columns).encode())

    def mark(self) -> None:
        self._write(bytes(4))
        self._file_is_open = False

    def finish(self) -> None:
        """End the last file, and the tape, with the customary two marks."""
        if self._file_is_open:
            self.mark()
        self.mark()


class ReelReader:
    """Reads forward from the load point to the double tape mark. A copy reads on by itself.

    `record` counts the data records passed.
    """

    def __init__(
        self, read_at: Callable[[int, int], bytes], name: str, place: Place | None = None
    ) -> None:
        self._read_at = read_at
        self._place = place
        self._offset = 0
        self._follows_mark = False
        self.name = name
        self.record = 0
        self.past_end = False  # whether to read on beyond a double tape mark
        self.lacks_mark = False  # the last record read is the last thing on the tape
        self.skipped: dict[int, Skipped] = {}  # by offset, so that reading twice counts once

    @classmethod
    def of_file(cls, file: BinaryIO, name: str, place: Place | None = None) -> ReelReader:
        def read_at(offset: int, size: int) -> bytes:
            file.seek(offset)
            return file.read(size)

        return cls(read_at, name, place)

    def rewind(self) -> None:
        self._offset = self.record = 0
        self._follows_mark = self.lacks_mark = False

    def read(self) -> bytes | Boundary:
        word = self._skip()
        if word is None:
            self.lacks_mark = bool(self.record) and not self._follows_mark
            return Boundary.END
        if not word:
            if self._follows_mark and not self.past_end:
                return Boundary.END
            self._offset += 4
            self._follows_mark = True
            return Boundary.MARK
        self.record += 1
        self._follows_mark = False
        if word // _CLASS_UNIT == _BAD:
            raise self.damaged("is flagged as bad")
        return self._read_at(self._pass_record(word, self.record), word)

    def records(self) -> Iterator[bytes]:
        """The records from here to the end of the tape, whatever single marks lie between."""
        while (record := self.read()) is not Boundary.END:
            if isinstance(record, bytes):
                yield record

    def ahead(self) -> Iterator[bytes]:
        """The rest of this file, without moving. Damage ends it, and is met when it is read."""
        reel = copy(self)
        try:
            while isinstance(record := reel.read(), bytes):
                yield record
        except InputError:
            return

    def pass_empty_file(self) -> None:
        """Pass the second of two marks, which labels have shown not to end the tape."""
        self._follows_mark = False
        self.read()

    def has_leftovers(self) -> bool:
        """Whether anything but marks lies beyond the end, where the reader now stands."""
        reel = copy(self)
        reel.past_end, reel.skipped = True, {}
        try:
            return any(reel.records())
        except InputError:
            return True

    def is_used_up(self) -> bool:
        """Whether no more than one word, which has ended the tape, is left."""
        return len(self._read_at(self._offset, 5)) < 5

    def error(self, text: str, hint: str) -> InputError:
        return InputError(text, hint, self._place)

    def damaged(self, fault: str, record: int | None = None) -> InputError:
        return self.error(
            f"{self.name} is damaged or is not a reel: record {record or self.record} {fault}",
            "Use a whole copy of the reel, or run again the step that wrote it.",
        )

    def _skip(self) -> int | None:
        """Move to the next tape mark or data record, and give its word. None if there is none."""
        in_gap = False
        while raw := self._read_at(self._offset, 4):
            start, word = self._offset, int.from_bytes(raw, "little")
            number, length = divmod(word, _CLASS_UNIT)
            if len(raw) < 4:
                raise self.damaged("is cut short", self.record + 1)
            if word in _ILLEGAL:
                raise self.damaged("has an impossible length", self.record + 1)
            if word == _END_OF_MEDIUM:
                break
            if number in (_GOOD, _BAD):
                return word
            if word in (_GAP, _HALF_GAP):
                self._offset += 4 if word == _GAP else 2
                if not in_gap:
                    self.skipped[start] = Skipped(GAP)
            elif number in _MARKERS:
                self._offset += 4
                self.skipped[start] = Skipped(_MARKERS[number])
            else:
                at = self._pass_record(word, self.record + 1)
                kind, text = f"{'private' if number < _BAD else 'reserved'} record", b""
                if number == _DESCRIPTION:
                    kind, text = DESCRIPTION, self._read_at(at, min(length, _DESCRIPTION_BYTES))
                self.skipped[start] = Skipped(kind, text)
            in_gap = word in (_GAP, _HALF_GAP)
        return None

    def _pass_record(self, word: int, record: int) -> int:
        """Move past the record that this word opens, and give the offset of its data."""
        start, length = self._offset + 4, word % _CLASS_UNIT
        end = start + length + length % 2
        closing = self._read_at(end, 4)
        if len(closing) < 4:
            fault = "has an impossible length" if length > LONGEST_RECORD else "is cut short"
            raise self.damaged(fault, record)
        if int.from_bytes(closing, "little") != word:
            raise self.damaged("has two lengths that differ", record)
        self._offset = end + 4
        return start
