"""Reading a step's punched cards without solving anything, to see whether they can be read."""

from __future__ import annotations

from contextlib import closing

from msgspec import Struct

from batchstat.diagnostics import Diagnostic, InputError
from batchstat.formats.cards.reader import CardReader
from batchstat.jobs.common.program import StepContext
from batchstat.stream.call import Call
from batchstat.stream.deck import Step
from batchstat.tape.spill import Spool
from batchstat.tape.units import Tapes


class Stop(Struct, frozen=True):
    """Where a program gave up."""

    fault: Diagnostic
    cards_read: int  # before the fault, and after any opening card that could hold anything
    is_familiar: bool  # the first card is unmistakably one of this program's


def first_stop(call: Call, step: Step, tapes: Tapes, spool: Spool, start: int = 0) -> Stop | None:
    """Where reading from card `start` fails, or None. `tapes` is closed afterwards."""
    cards = CardReader(step.body, step.settings.zero_blanks)
    cards.position = start
    tapes.begin_step(step.settings.mounts, step.settings.today)
    context = StepContext(call.options, step.settings.setup.digits, tapes, spool)
    form = call.program.card_form(cards, context)
    first = cards.skip_blank_cards()
    is_familiar = bool(first and form.marked and form.starts_problem(first))
    with closing(tapes):
        try:
            while cards.skip_blank_cards():
                form.read()
        except InputError as error:
            return Stop(error.diagnostic, _cards_read(cards, error.diagnostic), is_familiar)
    return None


def _cards_read(cards: CardReader, fault: Diagnostic) -> int:
    # Data are taken many cards at a time, so the reader may stand far beyond the fault.
    last = min(cards.position, fault.place.serial - 1) if fault.place else cards.position
    settings = cards.log.settings
    return max(0, last - settings[0].place.serial + 1) if settings else 0
