"""Byte ranges of delimited text, which other processes can parse.

The main process only finds where the ranges and their lines start. They are the chunks that it
would have read alone, so blocks, messages and their order are the same. A range may start inside
a quoted cell. That is guessed ahead, and held to what the range before it turns out to leave open.
"""

from __future__ import annotations

import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, Place, RunError
from batchstat.formats.cards.card import Segment
from batchstat.formats.tables.part import Rows
from batchstat.formats.tables.sources.packed import is_packed, unpacking
from batchstat.formats.tables.sources.split import QuoteError, RowFormat, joined, left_open, records
from batchstat.formats.tables.threads import Mapper, faults_last, keep_freed_memory
from batchstat.formats.text import Cut, cut_text, plain_bytes, text_chunks

T = TypeVar("T")
Fetch = Callable[[], Segment]

_GUESS_BYTES = 2**14


class TextSource(Struct, frozen=True):
    path: Path
    name: str  # for messages
    encoding: str | None
    label: str

    def __iter__(self) -> Iterator[Segment]:
        with unpacking(self.path) as file:
            for data, line, count in text_chunks(file, self.name, self.encoding):
                yield Segment(data, count, self.name, line, line, self.label)

    def cuts(self) -> Iterator[tuple[Segment, Fetch]]:
        """Each segment before it is made plain, and what gives the plain one in any process."""
        can_seek = not is_packed(self.path)
        with unpacking(self.path) as file:
            for (data, line, count), cut, raw in cut_text(file, self.name, self.encoding):
                rough = Segment(data, count, self.name, line, line, self.label)
                if can_seek:
                    yield (
                        rough,
                        partial(self._fetch, cut, zlib.crc32(raw), replace(rough, data=b"")),
                    )
                else:
                    yield rough, partial(_plain, rough)

    def _fetch(self, cut: Cut, checksum: int, empty: Segment) -> Segment:
        if self.path.is_file():
            with self.path.open("rb") as file:
                file.seek(cut.start)
                raw = file.read(cut.size)
            if len(raw) == cut.size and zlib.crc32(raw) == checksum:
                return replace(empty, data=cut.text(raw))
        raise RunError(f"{self.name} changed while it was being read. Run again.")


def _plain(rough: Segment) -> Segment:
    return replace(rough, data=plain_bytes(rough.load()))


class TextRange(Struct, frozen=True):
    layout: RowFormat
    fetch: Fetch
    size: int
    is_first: bool  # of its file
    heading: int  # lines at its start that are not rows
    opening: Segment | None  # the start of a record that runs on into it

    def segment(self) -> Segment:
        fetched = self.fetch()
        return joined(self.opening, fetched.after(self.heading) if self.heading else fetched)

    def place(self, line: int, column: int) -> Place:
        return self.layout.place(self.segment(), line, column)


def ranges_of(file: TextSource, layout: RowFormat, heading: int) -> Iterator[TextRange]:
    """The file in ranges to be parsed apart. `heading` counts the lines before the first row."""
    opening = None
    for index, (rough, fetch) in enumerate(file.cuts()):
        skipped = min(heading, rough.count)
        yield TextRange(layout, fetch, len(rough.load()), not index, skipped, opening)
        opening = _likely_open(joined(opening, rough.after(skipped) if skipped else rough), layout)
        heading -= skipped


def _likely_open(rough: Segment, layout: RowFormat) -> Segment | None:
    """The last record, if its quote seems still open, judged by the lines near the last quote.

    They may start inside a cell, but the reading soon falls into step or meets a fault.
    """
    data = rough.load()
    quote = data.rfind(b'"')
    if quote < 0 or len(data) - quote > limits.LINE_BYTES:
        return None
    start = data.rfind(b"\n", 0, max(0, quote - _GUESS_BYTES)) + 1
    tail = data[start:]
    count = tail.count(b"\n")
    before = rough.count - count
    near = _plain(Segment(tail, count, rough.path, rough.line + before, rough.serial + before))
    lines, skip = near.lines()[: data.count(b"\n", start, quote) + 1], 0
    while True:
        try:
            deque(records(lines[skip:], layout.separator), 0)
        except QuoteError as error:
            if error.still_open:
                return replace(near.after(skip + error.index), label=rough.label)
            skip += error.index + 1
        else:
            return None


class Task(Struct, Generic[T], frozen=True):
    range: TextRange
    read: Callable[[Rows], T]  # it must pickle, and so must what it gives

    @property
    def size(self) -> int:
        return self.range.size

    def run(self) -> tuple[T, Segment | None]:
        """What `read` makes of the rows, and a last record whose quote is still open."""
        return self.range.layout.read(self.range.segment(), self.read)


def _try_apart(task: Task[T]) -> tuple[T, Segment | None] | None:
    """Run a task on a worker. None on a fault, which may be due to the worker or a guess."""
    keep_freed_memory()
    try:
        return task.run()
    except (InputError, OSError, RunError):
        return None


def spread(tasks: Iterable[Task[T]], mapper: Mapper) -> Iterator[tuple[TextRange, T]]:
    """Each range, with its true opening, and what is made of its rows. Faults keep their order."""
    sent: deque[Task[T]] = deque()

    def noted() -> Iterator[Task[T]]:
        for task in tasks:
            sent.append(task)
            yield task

    unfinished = None
    for done in faults_last(mapper, _try_apart, noted()):
        task = sent.popleft()
        if unfinished and task.range.is_first:
            break
        if done is None or task.range.opening != unfinished:
            task = replace(task, range=replace(task.range, opening=unfinished))
            result, unfinished = task.run()
        else:
            result, unfinished = done
        yield task.range, result
    if unfinished:
        raise left_open(unfinished)
