"""A deck, read into jobs and steps."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from msgspec import Struct, field
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, RunError, cause, suggest
from batchstat.files import shown
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.statements.tokens import QUOTED, Token
from batchstat.formats.text import count_lines, text_chunks
from batchstat.stream.control import KEYWORDS, Control, JobSettings
from batchstat.tape.spill import Spool

if TYPE_CHECKING:
    from batchstat.formats.tables.sources.frames import FrameSource

_CONTROL = re.compile(rb"^\$[A-Za-z*].*\n", re.MULTILINE)
TABLE_HINT = "If it is a table, `batchstat new PROGRAM --data FILE` makes a deck for it."
_WITHIN_STEP = ("$*", "$DATA", "$INCLUDE")


class Deck(Struct, frozen=True):
    name: str  # for messages
    folder: Path  # absolute, for a worker may have another working directory
    path: Path | None = None
    content: bytes = b""  # if there is no path

    @classmethod
    def at(cls, path: Path) -> Deck:
        return cls(shown(path), path.parent.absolute(), path)

    def open(self) -> BinaryIO:
        if self.path is None:
            return io.BytesIO(self.content)
        if self.path.is_char_device():
            return io.BytesIO()
        # A pipe can be read only once, and finding the encoding takes two passes.
        return self.path.open("rb") if self.path.is_file() else io.BytesIO(self.path.read_bytes())


class Step(Struct):
    """Cards for one program, or a faulty control card with whatever follows it."""

    job: str
    number: int
    settings: JobSettings
    control: Control | None  # None for the cards of an archive deck
    program: str = ""  # for an archive deck
    body: list[Segment] = field(default_factory=list)
    data_card: Card | None = None
    data: list[Segment] = field(default_factory=list)
    fault: Diagnostic | None = None
    cards: int = 0
    frames: Mapping[str, FrameSource] = field(default_factory=dict)  # from Python, by folded name


class Job(Struct):
    name: str = ""
    steps: list[Step] = field(default_factory=list)


class DeckPart(Struct, frozen=True):
    """A control card or a run of other cards, in the order of the deck's text."""

    content: Control | Segment
    step: Step | None  # the one that it begins or lies in
    depth: int  # it is greater for what an $INCLUDE card brings in than for that card


def read_deck(
    deck: Deck, spool: Spool, parts: list[DeckPart] | None = None
) -> tuple[list[Job], list[Path]]:
    """The jobs, and the files that were read for them. Any list of `parts` is filled."""
    reader = _DeckReader(deck, spool, [] if parts is None else parts)
    try:
        reader.read(deck, ())
    except OSError as error:
        raise RunError(f"cannot read {deck.name}: {cause(error)}") from error
    except InputError as error:
        fault = error.diagnostic
        line = f", line {fault.place.line}" if fault.place else ""
        hint = f"Save a deck as text in UTF-8. {TABLE_HINT}"
        raise RunError(f"cannot read {deck.name}{line}: {fault.text}. {hint}") from error
    jobs = [job for job in reader.jobs if job.steps]
    if not jobs:
        raise RunError(f"{deck.name} holds no problem. A step starts with a card like $EXEC MLREG.")
    return jobs, reader.files


class _DeckReader:
    def __init__(self, deck: Deck, spool: Spool, parts: list[DeckPart]) -> None:
        self._parts = parts
        self._folder = deck.folder
        self._spool = spool
        self._settings = JobSettings()
        self._step: Step | None = None
        self._runaway = False  # includes went past a limit, and no more are followed
        self.jobs = [Job()]
        self.files: list[Path] = []

    def read(self, deck: Deck, including: tuple[Path, ...]) -> None:
        if deck.path:
            self.files.append(deck.path)
            including = (*including, deck.path.resolve())
        with deck.open() as file:
            for chunk, line, _ in text_chunks(file, deck.name):
                for text, is_control in _stretches(chunk):
                    if is_control:
                        card = Card(text[:-1].decode(), deck.name, line)
                        control, at = Control(card, deck.folder), len(self._parts)
                        self._obey(control, including)
                        self._parts.insert(at, DeckPart(control, self._step, len(including)))
                    else:
                        self._add_cards(text, deck.name, line, len(including))
                    line += count_lines(text)

    def _add_cards(self, text: bytes, path: str, line: int, depth: int) -> None:
        step = self._step
        if step is None:
            if all(Card(card).is_blank for card in text.decode().split("\n")):
                return
            step = self._begin_step(None)
        if step.data_card and step.data_card.is_sequenced:
            text = "\n".join(Card(card).content for card in text.decode().split("\n")).encode()
        count = count_lines(text)
        segment = Segment(self._spool.keep_bytes(text), count, path, line, step.cards + 1)
        (step.data if step.data_card else step.body).append(segment)
        self._parts.append(DeckPart(segment, step, depth))
        step.cards += count

    def _begin_step(self, control: Control | None) -> Step:
        job = self.jobs[-1]
        self._step = Step(job.name, len(job.steps) + 1, self._settings, control)
        job.steps.append(self._step)
        return self._step

    def _obey(self, control: Control, including: tuple[Path, ...]) -> None:
        keyword = control.keyword.text
        control = replace(control, card=replace(control.card, label=f"THE {keyword} CARD"))
        if keyword not in _WITHIN_STEP:
            self._step = None
        try:
            if keyword == "$EXEC":
                self._begin_step(control)
            elif keyword in ("$JOB", "$END"):
                self.jobs.append(Job(control.text if keyword == "$JOB" else ""))
                self._settings = JobSettings()
            elif keyword == "$DATA":
                self._begin_data(control)
            elif keyword == "$INCLUDE":
                self._include(control, including)
            elif keyword == "$OPTION":
                self._settings = self._settings.with_option(control)
            elif keyword == "$DATE":
                self._settings = self._settings.with_date(control)
            elif keyword == "$TAPE":
                self._settings = self._settings.with_tape(control, self._folder)
            elif keyword != "$*":
                hint = suggest(keyword, KEYWORDS, "control cards")
                raise control.keyword.error(f"{keyword} is not a control card", hint)
        except InputError as error:
            step = self._step or self._begin_step(control)
            step.fault = step.fault or error.diagnostic
            if keyword not in ("$DATA", "$DATE", "$OPTION"):
                self._settings = self._settings.with_reels_in_doubt()
            elif keyword == "$OPTION" and "BLANK" in control.text.upper():
                self._settings = replace(self._settings, blanks_in_doubt=True)

    def _begin_data(self, control: Control) -> None:
        control.read("$DATA, with the table on the lines after it", 0)
        if self._step is None or self._step.data_card:
            hint = "A step has one $DATA, after $EXEC program DATA=* and the statements."
            raise control.keyword.error("this $DATA card is out of place", hint)
        self._step.cards += 1
        self._step.data_card = replace(control.card, serial=self._step.cards)

    def _include(self, control: Control, including: tuple[Path, ...]) -> None:
        if self._runaway:
            return
        word = included_file(control)
        path = control.path(word.text)
        if len(including) > limits.INCLUDE_DEPTH or len(self.files) > limits.INCLUDES:
            self._runaway = True
            raise word.error(
                f"files are included over {limits.INCLUDE_DEPTH} deep or {limits.INCLUDES} times",
                "Join some of them into one.",
            )
        try:
            path.stat()
            if path.resolve() in including:
                raise word.error(f"{word.text} includes itself", "Remove this $INCLUDE card.")
            self.read(Deck.at(path), including)
        except OSError as error:
            hint = "Its path is relative to the file that names it."
            raise word.error(f"cannot read {word.text}: {cause(error)}", hint) from None


def included_file(control: Control) -> Token:
    """The path on an $INCLUDE card, which may have blanks without quotes."""
    text, card = control.text, control.card
    if not text:
        raise control.keyword.error("this card names no file", "Write it as $INCLUDE path.")
    span = len(card.content) - len(text), len(card.content)
    return Token.at(card, *span) if re.fullmatch(QUOTED, text) else Token(text, card, *span)


def _stretches(chunk: bytes) -> Iterator[tuple[bytes, bool]]:
    """Runs of ordinary cards, and single control cards."""
    done = 0
    for match in _CONTROL.finditer(chunk) if b"$" in chunk else ():
        if match.start() > done:
            yield chunk[done : match.start()], False
        yield match[0], True
        done = match.end()
    if done < len(chunk):
        yield chunk[done:], False
