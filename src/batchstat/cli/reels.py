"""The work of the `tape` commands: reels to text, and text to reels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from itertools import chain
from pathlib import Path

from batchstat.diagnostics import InputError, RunError, counted
from batchstat.files import reading, replacing, writing
from batchstat.formats.cards.card import Card
from batchstat.formats.text import one_line, text_chunks
from batchstat.numerics.exact import decimal_text
from batchstat.printer.sheets import csv_lines
from batchstat.tape.labels import Label, read_label
from batchstat.tape.reel import CARD_COLUMNS, ReelReader, ReelWriter, card_text
from batchstat.tape.tables import TableReader, is_table_header
from batchstat.tape.units import check_replaceable


def _files(reel: ReelReader) -> Iterator[TableReader | Iterator[bytes]]:
    """Each file must be read to its end before the next is asked for."""
    while first := next(reel.records(), None):
        yield TableReader(reel, first) if is_table_header(first) else chain([first], reel.file())


def _refuse_unclosed(reel: ReelReader) -> None:
    if reel.lacks_mark:
        raise reel.damaged("is the last, but no tape mark follows it, so the reel may be cut")


def contents(path: Path) -> Iterator[str]:
    with reading(path) as file:
        reel = ReelReader.of_file(file, str(path))
        if label := read_label(reel):
            created = f", created {label.created}" * bool(label.created)
            until = f", kept until {label.kept_until}" * bool(label.retention and label.created)
            yield f"label: {label.text[:5].strip()}{created}{until}"
        number = 0
        for number, found in enumerate(_files(reel), 1):
            if isinstance(found, TableReader):
                rows = counted(sum(map(len, found.blocks())), "row")
                yield one_line(f"file {number}: a table of {rows}: {', '.join(found.names)}")
            else:
                first = " ".join(one_line(card_text(next(found))).split())[:60]
                yield f"file {number}: {counted(1 + sum(1 for _ in found), 'card')}, from: {first}"
        if not number:
            yield "no files"
        _refuse_unclosed(reel)


def file_text(path: Path, wanted: int) -> Iterator[str]:
    with reading(path) as file:
        reel = ReelReader.of_file(file, str(path))
        read_label(reel)
        number = 0
        for number, found in enumerate(_files(reel), 1):
            if number == wanted:
                yield from _text(found)
                _refuse_unclosed(reel)
                return
            for _ in found.blocks() if isinstance(found, TableReader) else found:
                pass
    raise RunError(f"{path} has {counted(number, 'file')}, so there is no file {wanted}")


def _text(found: TableReader | Iterator[bytes]) -> Iterator[str]:
    if not isinstance(found, TableReader):
        yield from (one_line(card_text(record)) + "\n" for record in found)
        return
    yield csv_lines([found.names])
    for block in found.blocks():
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
