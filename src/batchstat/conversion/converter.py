"""Converting a deck: the old one is run, the new one is written, and then that is run too."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from msgspec import Struct

from batchstat.conversion.deck_text import DeckText
from batchstat.conversion.new_steps import TableFiles
from batchstat.conversion.old_deck import OldDeck
from batchstat.conversion.output import NewFiles
from batchstat.conversion.rehearsal import Rehearsal
from batchstat.conversion.verdict import Agreement
from batchstat.diagnostics import Diagnostic
from batchstat.stream.archive import assign_program
from batchstat.stream.deck import Deck, DeckPart, read_deck
from batchstat.tape.spill import ScratchFile, Spill, Spool

_UNNAMED = "converted"


class Conversion(Struct, frozen=True):
    deck: Path
    tables: int  # CSV files
    verdict: Agreement


def convert(
    deck: Deck, program: str | None, folder: Path, tell: Callable[[Diagnostic], None]
) -> Conversion | None:
    """Convert the deck, or tell the errors and give None if some cards cannot be read."""
    stem = deck.path.stem if deck.path else _UNNAMED
    with Spill() as spill, Spool(spill) as spool, closing(ScratchFile(spill, spill.budget)) as held:
        files, name = NewFiles(folder, held), f"{stem}.deck"
        files.require_free(name)
        parts: list[DeckPart] = []
        jobs, _ = read_deck(deck, spool, parts)
        assign_program(deck.name, jobs, program, spill)
        old = OldDeck(TableFiles(files, stem), folder, spill, spool)
        with closing(Rehearsal(jobs, spill, "old").steps()) as steps:
            for step, copy, tapes in steps:
                old.run(step, copy, tapes)
        for error in old.errors:
            tell(error)
        if old.errors:
            return None
        source = deck.path.name if deck.path else "standard input"
        files.add(name, DeckText(parts, old.changes, folder).encoded(source))
        files.create()
        for caution in old.cautions:
            tell(caution)

        jobs, _ = read_deck(Deck.at(folder / name), spool)
        verdict = Agreement()
        with closing(Rehearsal(jobs, spill, "new").steps()) as steps:
            for (_, copy, tapes), expected in zip(steps, old.expected, strict=True):
                for message in verdict.check(copy, tapes, spill, expected):
                    tell(message)
        return Conversion(folder / name, old.tables.count, verdict)
