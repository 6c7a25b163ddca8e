"""Records and tape marks in a SIMH tape image."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import Enum
from typing import BinaryIO

from batchstat.diagnostics import InputError, Place

CARD_COLUMNS = 80
LONGEST_RECORD = 0xFFFFFF

_END_OF_MEDIUM = 0xFFFFFFFF
_GAP = 0xFFFFFFFE
_BAD_RECORD = 0x80000000


class Boundary(Enum):
    MARK = "tape mark"
    END = "end of the tape"


def card_text(record: bytes) -> str:
    try:
        text = record.decode()
    except UnicodeDecodeError:
        text = record.decode("cp1252", errors="replace")
    return text.rstrip(" \r\n\0")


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
    """Reads forward from the load point. `record` counts the data records passed."""

    def __init__(
        self, read_at: Callable[[int, int], bytes], name: str, place: Place | None = None
    ) -> None:
        self._read_at = read_at
        self._place = place
        self._offset = 0
        self.name = name
        self.record = 0
        self.lacks_mark = False  # the last file read ran to the end of the tape

    @classmethod
    def of_file(cls, file: BinaryIO, name: str, place: Place | None = None) -> ReelReader:
        def read_at(offset: int, size: int) -> bytes:
            file.seek(offset)
            return file.read(size)

        return cls(read_at, name, place)

    def rewind(self) -> None:
        self._offset = self.record = 0

    def read(self) -> bytes | Boundary:
        while True:
            word = self._read_at(self._offset, 4)
            length = int.from_bytes(word, "little")
            if not word or length == _END_OF_MEDIUM:
                return Boundary.END
            self._offset += 4
            if length != _GAP:
                break
        if word == bytes(4):
            return Boundary.MARK
        self.record += 1
        if length & ~_BAD_RECORD > LONGEST_RECORD:
            raise self.damaged("has an impossible length")
        if length & _BAD_RECORD:
            raise self.damaged("is flagged as bad")
        padded = length + length % 2
        data = self._read_at(self._offset, padded + 4)
        if len(data) < padded + 4:
            raise self.damaged("is cut short")
        if data[padded:] != word:
            raise self.damaged("has two lengths that differ")
        self._offset += padded + 4
        return data[:length]

    def file(self) -> Iterator[bytes]:
        """The records up to the next tape mark, which is passed."""
        while isinstance(record := self.read(), bytes):
            yield record
        self.lacks_mark = record is Boundary.END

    def records(self) -> Iterator[bytes]:
        """The records from here to the end of the tape, whatever marks lie between."""
        while (record := self.read()) is not Boundary.END:
            if isinstance(record, bytes):
                yield record

    def search(self, wanted: Callable[[bytes], bool]) -> bytes | None:
        """Read on to the next record that is wanted, rewinding once if the tape ends first."""
        found = next(filter(wanted, self.records()), None)
        if found is None:
            self.rewind()
            found = next(filter(wanted, self.records()), None)
        return found

    def is_used_up(self) -> bool:
        """Whether no more than an end-of-medium word is left."""
        return len(self._read_at(self._offset, 5)) < 5

    def error(self, text: str, hint: str) -> InputError:
        return InputError(text, hint, self._place)

    def damaged(self, fault: str) -> InputError:
        return self.error(
            f"{self.name} is damaged or is not a reel: record {self.record} {fault}",
            "Use a whole copy of the reel, or run again the step that wrote it.",
        )
