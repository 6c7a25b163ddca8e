"""One line of a deck, and runs of them."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from msgspec import Struct

from batchstat.diagnostics import InputError, Place
from batchstat.tape.spill import Spilled

_SEQUENCED = re.compile(r".{71} (?=.{7}\d *$)(?: *\d+|[A-Za-z][A-Za-z0-9]* *\d{3}\d*) *")


class Card(Struct, frozen=True):
    text: str
    path: str = ""
    line: int = 0
    serial: int = 0  # its place in the step, from 1
    label: str = ""  # how a listing names it, if it is not a card of a step

    @property
    def is_sequenced(self) -> bool:
        """Whether columns 73-80 hold a sequence number and not the end of a long line."""
        text = self.text
        return (
            len(text) >= 80
            and bool(_SEQUENCED.fullmatch(text))
            and (text[70] == " " or text[72:80].isdigit())
        )

    @property
    def content(self) -> str:
        """The text without a sequence number or trailing blanks."""
        return (self.text[:72] if self.is_sequenced else self.text).rstrip()

    @property
    def is_blank(self) -> bool:
        return not self.content

    def columns(self, first: int, last: int) -> str:
        """Columns `first` to `last`, counted from 1 as a card's are, padded with blanks."""
        return self.text[first - 1 : last].ljust(last - first + 1)

    def place(self, start: int = 0, end: int | None = None) -> Place:
        """The columns from `start` up to `end`, counted from 0. By default, all that is punched."""
        end = len(self.content) if end is None else end
        return Place(self.path, self.line, self.text, start, end, self.serial, self.label)

    def error(self, text: str, hint: str, start: int = 0, end: int | None = None) -> InputError:
        return InputError(text, hint, self.place(start, end))


class Segment(Struct, frozen=True):
    """Consecutive lines of one file, as UTF-8 with an LF after each."""

    data: bytes | Spilled
    count: int
    path: str
    line: int
    serial: int
    label: str = ""  # for lines from elsewhere than the deck; each gets its line number added

    @classmethod
    def of(cls, lines: Sequence[str], path: str, line: int = 1, label: str = "") -> Segment:
        """A segment of lines that are not in a deck, such as card images from a tape."""
        data = "".join(text.replace("\n", " ") + "\n" for text in lines).encode()
        return cls(data, len(lines), path, line, line, label)

    def load(self) -> bytes:
        return self.data if isinstance(self.data, bytes) else self.data.load()

    def lines(self) -> list[str]:
        return self.load().decode().split("\n")[:-1]

    def each_line(self, start: int, stop: int) -> Iterator[str]:
        """The lines from index `start` up to `stop`, one at a time. No other is decoded."""
        return (line[:-1].decode() for line in islice(io.BytesIO(self.load()), start, stop))

    def after(self, count: int) -> Segment:
        """What is left after the first `count` lines."""
        rest = self.load().split(b"\n", count)[-1]
        return Segment(
            rest, self.count - count, self.path, self.line + count, self.serial + count, self.label
        )

    def card(self, index: int, text: str) -> Card:
        label = self.label and f"{self.label} {self.line + index}"
        return Card(text, self.path, self.line + index, self.serial + index, label)
