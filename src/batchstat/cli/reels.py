"""The work of the `tape` commands: reels to text, and text to reels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from fractions import Fraction
from pathlib import Path

from batchstat.diagnostics import InputError, RunError, counted
from batchstat.files import reading, replacing, writing
from batchstat.formats.cards.card import Card
from batchstat.formats.text import one_line, text_chunks
from batchstat.numerics.precision.exact import decimal_text
from batchstat.printer.messages import legible
from batchstat.printer.sheets import csv_lines
from batchstat.tape.blocking import Blocking
from batchstat.tape.cards import CardTape
from batchstat.tape.codes import ASCII, code_of
from batchstat.tape.contents import files_on
from batchstat.tape.labels import Label
from batchstat.tape.reel import CARD_COLUMNS, DESCRIPTION, ReelReader, ReelWriter
from batchstat.tape.tables import TableReader
from batchstat.tape.units import check_replaceable


@contextmanager
def _opened(path: Path, past_end: bool) -> Iterator[CardTape]:
    with reading(path) as file:
        reel = ReelReader.of_file(file, str(path))
        reel.past_end = past_end
        yield CardTape(reel)


def _refuse_unclosed(reel: ReelReader) -> None:
    if reel.lacks_mark:
        raise reel.damaged("is the last, but no tape mark follows it, so the reel may be cut")


def contents(path: Path, past_end: bool = False) -> Iterator[str]:
    with _opened(path, past_end) as tape:
        yield from _label_lines(tape.opening)
        number = 0
        for number, tape_file in enumerate(files_on(tape), 1):
            if tape.headers is not tape.opening:
                yield from _label_lines(tape.headers)
            if isinstance(tape_file, Blocking):
                yield f"file {number}: {_about_cards(tape, tape_file)}"
            else:
                rows = counted(sum(map(len, tape_file.blocks())), "row")
                yield legible(f"file {number}: a table of {rows}: {', '.join(tape_file.names)}")
        if not number:
            yield "no files"
        yield from _skipped_lines(tape.reel)
        if number:
            _refuse_unclosed(tape.reel)
        if tape.reel.has_leftovers():
            yield "not read: more lies beyond the double tape mark. --past-end shows it."


def _label_lines(labels: Sequence[Label]) -> Iterator[str]:
    for label in labels:
        if label.kind in ("1BLNK", "1HDR", "VOL1", "HDR1"):
            created = f", created {label.created}" * bool(label.created)
            until = f", kept until {label.kept_until}" * bool(label.kept_until)
            yield legible(f"label: {label.kind} {label.name}".rstrip() + created + until)


def _about_cards(tape: CardTape, blocking: Blocking) -> str:
    start, cards = tape.reel.record, tape.file()
    first = _opening_words(next(cards, ""))
    count = 1 + sum(1 for _ in cards)
    records = counted(tape.reel.record - start, "record")
    if blocking.code is None:
        return f"{records} of binary data"
    code = f" in {blocking.code.name}" * (blocking.code is not ASCII)
    blocked = f", blocked in {records}" * (count > tape.reel.record - start)
    return f"{counted(count, 'card')}{code}{blocked}, from: {first}"


def _opening_words(text: str) -> str:
    return " ".join(legible(text).split())[:60]


def _skipped_lines(reel: ReelReader) -> Iterator[str]:
    skipped = [reel.skipped[offset] for offset in sorted(reel.skipped)]
    for kind, start in skipped:
        if kind == DESCRIPTION:
            words = _opening_words(ASCII.decode(start)) if code_of(start) else "(not text)"
            yield f"description: {words}"
    if counts := Counter(kind for kind, _ in skipped if kind != DESCRIPTION):
        yield f"passed over: {', '.join(counted(n, kind) for kind, n in counts.items())}"


def file_text(path: Path, wanted: int, past_end: bool = False, bom: bool = False) -> Iterator[str]:
    """A table as CSV, after a byte-order mark if `bom` is set, or cards as plain lines."""
    with _opened(path, past_end) as tape:
        number = 0
        for number, tape_file in enumerate(files_on(tape), 1):
            if number < wanted:
                for _ in tape_file.blocks() if isinstance(tape_file, TableReader) else tape.file():
                    pass
                continue
            if isinstance(tape_file, TableReader):
                yield "\ufeff" * bom
                yield from _csv(tape_file)
            elif tape_file.code is None:
                raise RunError(f"file {number} of {path} holds binary data, not cards or a table")
            else:
                yield from (one_line(card) + "\n" for card in tape.file())
                _refuse_unclosed(tape.reel)
            return
    raise RunError(f"{path} has {counted(number, 'file')}, so there is no file {wanted}")


def _csv(table: TableReader) -> Iterator[str]:
    yield csv_lines([table.names])
    for block in table.blocks():
        columns = [
            [
                decimal_text(value) if isinstance(value, Fraction) else value
                for value in cells.values()
            ]
            for cells in block.columns.values()
        ]
        yield csv_lines(zip(*columns, strict=True))


def make_reel(
    path: Path, files: Sequence[Path], today: date | None, retention: int, accept: bool
) -> None:
    with writing(path):
        check_replaceable(path, str(path), accept, today, "Give a later --date, or --accept.")
    with replacing(path) as target:
        reel = ReelWriter(target.write)
        if today:
            reel.write_card(Label.header(today, retention).text)
        for source in files:
            for card in _cards(source):
                reel.write_card(card)
            reel.mark()
        reel.finish()


def _cards(path: Path) -> Iterator[str]:
    line = 0
    with reading(path) as file:
        for chunk, first, _ in text_chunks(file, str(path)):
            for line, text in enumerate(chunk.decode().split("\n")[:-1], first):
                if len(text.rstrip()) > CARD_COLUMNS:
                    raise Card(text, str(path), line).error(
                        f"this line is longer than a card's {CARD_COLUMNS} columns",
                        "Shorten it. To put a table on a reel, use SAVE in a deck.",
                        CARD_COLUMNS,
                    )
                yield text.rstrip()
    if not line:
        raise InputError(f"{path} is empty", "A file on a reel needs at least one card.")
