"""The files on a tape, whether they are tables or cards."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from batchstat.diagnostics import InputError
from batchstat.tape.blocking import Blocking
from batchstat.tape.cards import CardTape
from batchstat.tape.reel import ReelReader
from batchstat.tape.tables import TableReader, is_table_header


class Counts(NamedTuple):
    files: int
    rows: int  # of its tables
    cards: int


def files_on(tape: CardTape) -> Iterator[TableReader | Blocking]:
    """Each file must be read to its end before the next is asked for."""
    reel = tape.reel
    while blocking := tape.next_file():
        is_table = is_table_header(next(reel.ahead()))
        yield TableReader(reel, next(reel.records())) if is_table else blocking


def counts_of(reel: ReelReader) -> Counts | None:
    """How many files, rows and cards a tape holds, or None if it is damaged."""
    files = rows = cards = 0
    try:
        tape = CardTape(reel)
        for file in files_on(tape):
            files += 1
            if isinstance(file, TableReader):
                rows += sum(map(len, file.blocks()))
            else:
                count = sum(1 for _ in tape.file())
                cards += count if file.code else 0  # with no code, they are binary records
    except InputError:
        return None
    return Counts(files, rows, cards)
