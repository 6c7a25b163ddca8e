"""The cards on a reel, whatever their code, blocking and labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy

from batchstat.diagnostics import counted
from batchstat.tape.blocking import Blocking, blocking_of
from batchstat.tape.labels import Label, read_labels
from batchstat.tape.reel import Boundary, ReelReader


class CardTape:
    """Reads from the load point. A copy reads on by itself."""

    def __init__(self, reel: ReelReader) -> None:
        self.reel = reel
        self.rewind()

    def __copy__(self) -> CardTape:
        tape = object.__new__(CardTape)
        vars(tape).update(vars(self), reel=copy(self.reel))
        return tape

    def rewind(self) -> None:
        self.opening = tuple(read_labels(self.reel))
        self.headers = self.opening  # the labels of the file that is being read, or is next
        self.blocking: Blocking | None = None  # None between files
        self._header_is_open = bool(self.opening)  # its file has not been met yet
        self._file_start: int | None = None  # the records before a file that has had no trailer
        self._cards: Sequence[str] = ()  # those of the last record
        self._taken = 0

    @property
    def position(self) -> str:
        """Where the last card read lies."""
        return f"RECORD {self.reel.record}" + f", CARD {self._taken}" * (len(self._cards) > 1)

    def next_file(self) -> Blocking | None:
        """Move past marks and labels to the first record of a file. None at the end of the tape."""
        while True:
            record = copy(self.reel).read()
            if record is Boundary.END and not self._pass_empty_file():
                self._end()
                return None
            if record is Boundary.MARK:
                self.reel.read()
            elif isinstance(record, bytes) and not self._pass_labels():
                break
        declared = (label.record_format for label in self.headers if label.record_format)
        self._header_is_open, self._file_start = False, self.reel.record
        self.blocking = blocking_of(self.reel.ahead(), next(declared, None))
        return self.blocking

    def file(self) -> Iterator[str]:
        """The rest of this file's cards."""
        while self.blocking:
            if self._taken < len(self._cards):
                self._taken += 1
                yield self._cards[self._taken - 1]
            elif isinstance(record := self.reel.read(), bytes):
                try:
                    self._cards, self._taken = self.blocking.cards(record), 0
                except ValueError as fault:
                    raise self.reel.damaged(str(fault)) from None
            else:
                self.blocking = None

    def cards(self) -> Iterator[str]:
        """The cards from here to the end of the tape."""
        while self.blocking or self.next_file():
            yield from self.file()

    def search(self, wanted: Callable[[str], bool]) -> str | None:
        """Read on to the next card that is wanted, rewinding once if the tape ends first."""
        card = next(filter(wanted, self.cards()), None)
        if card is None:
            self.rewind()
            card = next(filter(wanted, self.cards()), None)
        return card

    def _next_label(self, reel: ReelReader) -> Label | None:
        """Only the family that opened the reel counts, since any card can look like a label."""
        label = Label.of(next(reel.ahead(), b"")) if self.opening else None
        return label if label and label.is_standard == self.opening[0].is_standard else None

    def _pass_labels(self) -> bool:
        """Pass a file's trailer labels or its header labels, if they are next."""
        label = self._next_label(self.reel)
        if label is None or self._header_is_open:
            return False
        is_trailer = label.is_trailer
        if is_trailer:
            self._check(label)
        elif self._file_start is not None:
            return False
        group = []
        while label and label.is_trailer == is_trailer:
            group.append(label)
            self.reel.read()
            label = self._next_label(self.reel)
        self.headers = () if is_trailer else tuple(group)
        self._header_is_open, self._file_start = not is_trailer, None
        return True

    def _pass_empty_file(self) -> bool:
        """Two marks do not end the tape if they lie between a header and its trailer."""
        if not self._header_is_open:
            return False
        beyond = copy(self.reel)
        beyond.pass_empty_file()
        label = self._next_label(beyond)
        if label is None or not label.is_trailer:
            return False
        self.reel.pass_empty_file()
        self._header_is_open = False
        return True

    def _check(self, trailer: Label) -> None:
        reel = self.reel
        if trailer.is_continued:
            raise reel.error(
                f"the last file of {reel.name} goes on to another reel, as {trailer.kind} shows",
                "Write out each part with batchstat tape dump, and join them with tape make.",
            )
        records = 0 if self._file_start is None else reel.record - self._file_start
        if trailer.block_count not in (0, records % 10**6):
            text = f"counts {counted(trailer.block_count, 'record')} in a file that has {records}"
            raise reel.damaged(text, reel.record + 1)

    def _end(self) -> None:
        self.reel.read()
        if self._file_start is not None and any(label.is_standard for label in self.headers):
            raise self.reel.damaged("is the last, but no EOF1 label follows it")
