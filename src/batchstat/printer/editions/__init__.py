"""The words of each edition. Programs give claims as data, and never ask which edition it is.

A released edition's words never change. Better ones go in the next edition, which takes the words
of the one before it for every kind of claim that it does not reword.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from msgspec.structs import replace

from batchstat.report import Claim, Remark, Report, Table, verbatim

if TYPE_CHECKING:
    from batchstat.printer.editions.phrasebook import Phrasebook, Sentence

CONVERT = "`batchstat convert`"
CONVERT_FIRST = "To use statements, first run {} on this deck."

_MODULES = {1: "first", 2: "second"}


@cache
def words_of(edition: int) -> Phrasebook:
    """An edition's words. They are loaded on demand, since a full listing seldom needs any."""
    words: Phrasebook = import_module(f"{__name__}.{_MODULES[edition]}").WORDS
    return words


def sentences(claims: Sequence[Claim], edition: int) -> list[Sentence]:
    """What an edition says of a table's claims, in their order."""
    said = [claim for claim in claims if claim.since <= edition]
    return words_of(edition).sentences(said) if said else []


def with_sentences(table: Table, report: Report) -> Table:
    """One of the report's tables, with its claims turned into notes in the report's edition."""
    if not table.claims:
        return table
    said = sentences(table.claims, report.setup.edition)
    notes = [*table.notes, *(sentence.text for sentence in said)]
    if report.is_punched and (offers := [s.text for s in said if s.offers_statement]):
        note = convert_note(offers)
        notes += [] if note in notes else [note]
    return replace(table, notes=notes, claims=())


def convert_note(offers: Sequence[str]) -> str:
    """The note that follows offers of statements. A brief listing keeps it if it keeps any."""
    note = CONVERT_FIRST.format(verbatim(CONVERT))
    return Remark(note) if all(isinstance(offer, Remark) for offer in offers) else note


def with_worded_tables(report: Report) -> Report:
    """The report with its tables' claims turned into notes. A `Summary` is not made yet."""
    for section in report.sections:
        if isinstance(section, Table) and section.claims:
            break
    else:
        return report
    sections = [with_sentences(s, report) if isinstance(s, Table) else s for s in report.sections]
    return replace(report, sections=sections)
