"""Hints that a step of punched cards can follow.

The analyses word their advice for statements. Punched cards reach those through `convert`.
Claims have no words yet, so `printer/editions` does the same for them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from msgspec.structs import replace

from batchstat import jobs
from batchstat.diagnostics import Diagnostic
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.reader import CardReader
from batchstat.formats.statements.script import SAVE
from batchstat.jobs.common.program import Program, StepContext
from batchstat.printer.editions import CONVERT, CONVERT_FIRST, convert_note
from batchstat.report import Section, Summary, Table, own_words
from batchstat.stream.call import Call
from batchstat.stream.deck import Step
from batchstat.stream.dry_reading import first_stop

_NO_TABLE = "This looks like a statement. Add DATA=file to $EXEC."
_CONVERT_HINT = CONVERT_FIRST.format(CONVERT)


class Advice:
    """Adds the way to statements to whatever offers one of a program's."""

    def __init__(self, program: Program) -> None:
        self._keywords = {syntax.keyword for syntax in program.statements}
        self._others = set(jobs.ANALYSERS) - {program.name}

    def message(self, message: Diagnostic) -> Diagnostic:
        """Another program needs the data in a table, so a hint that names one needs them too."""
        if _capitals(message.hint).isdisjoint(self._keywords | self._others):
            return message
        hint = f"{message.hint.removesuffix('.')}. {_CONVERT_HINT}"
        return replace(message, hint=hint)

    def section(self, section: Section) -> Section:
        if isinstance(section, Summary):
            return Summary(partial(self._tables, section.make))
        return self._table(section) if isinstance(section, Table) else section

    def _tables(self, make: Callable[[], Iterable[Table]]) -> Iterator[Table]:
        return map(self._table, make())

    def _table(self, table: Table) -> Table:
        offers = [n for n in table.notes if not _capitals(own_words(n)).isdisjoint(self._keywords)]
        if not offers or table.layout == "line":  # whose notes name the user's columns, unmarked
            return table
        return replace(table, notes=[*table.notes, convert_note(offers)])


def once_converted(hint: str) -> str:
    """The hint without the advice to convert the deck, for a reader who has done that."""
    return hint.partition(f" {_CONVERT_HINT}")[0]


def _capitals(text: str) -> set[str]:
    """Keywords are the only words that hints and notes write in capitals."""
    return set(re.findall(r"\b[A-Z][A-Z0-9]+\b", text))


def with_statement_hint(
    fault: Diagnostic, step: Step, call: Call, context: StepContext, first: Card
) -> Diagnostic:
    """A fault in reading the problem that starts at `first`, explained if a statement caused it.

    Either the step has statements and lacks DATA=, or a statement stands among punched cards.
    """
    if fault.place is None or fault.place.label:
        return fault
    program, cards = call.program, CardReader(step.body)
    opening = cards.skip_blank_cards()
    assert opening is not None
    card_names = {layout.name.split()[0] for layout in program.layouts}
    if first == opening and _keyword(opening, program):
        while (card := cards.skip_blank_cards()) and _keyword(card, program):
            cards.position += 1
        tapes = context.tapes.unused_copy()
        if card and not first_stop(call, step, tapes, context.spool, cards.position):
            if _keyword(opening, program) in card_names:  # as LSQRS's TITLE without its comma
                return fault
            return replace(fault, hint=_among_punched_cards(opening, program))
        if fault.place.text.startswith(opening.content) or card is None:
            return replace(fault, hint=_NO_TABLE)
        return fault
    faulty = Card(fault.place.text)
    keyword = _keyword(faulty, program)
    if keyword and keyword not in card_names and not _is_labelled_data(faulty, fault.place.start):
        return replace(fault, hint=_among_punched_cards(faulty, program))
    return fault


def _keyword(card: Card, program: Program) -> str:
    """The card's first word, if it opens a statement. SAVE counts for every program."""
    word = "".join(card.content.upper().split()[:1])
    return word if word in {syntax.keyword for syntax in (*program.statements, SAVE)} else ""


def _is_labelled_data(card: Card, fault_column: int) -> bool:
    """A data card may have a label such as PLOT or BLOCK in columns that are not read."""
    label, *rest = card.content.split()
    numbers = sum(bool(re.match(r"[-+.\d]", word)) for word in rest)
    return numbers > (fault_column < card.content.index(label) + len(label))


def _among_punched_cards(card: Card, program: Program) -> str:
    keyword = _keyword(card, program)
    opening = f"{keyword} is a statement, and cannot stand among punched cards. Remove it"
    if keyword != SAVE.keyword:
        return f"{opening}, run {CONVERT} on this deck, and add it to the deck that is written."
    if SAVE not in program.statements:
        return f"{opening}, since {program.name} has no fitted values or residuals to save."
    unit = re.search("[1-9]", card.content)
    return f"{opening}, and add SAVE={unit[0] if unit else 'n'} to $EXEC."
