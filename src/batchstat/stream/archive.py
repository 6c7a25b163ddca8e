"""Archive decks: cards with no `$EXEC` to say whose they are."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from batchstat import jobs
from batchstat.diagnostics import Diagnostic, InputError, RunError, listed
from batchstat.formats.cards.reader import CardReader
from batchstat.jobs.common.program import StepContext
from batchstat.stream.call import analyser
from batchstat.stream.deck import TABLE_HINT, Job, Step
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes


def assign_program(deck_name: str, found: Sequence[Job], program: str | None, spill: Spill) -> None:
    """Give the cards outside any `$EXEC` to a program, or mark them as strays."""
    steps = [step for job in found for step in job.steps]
    loose = [step for step in steps if step.control is None and step.fault is None]
    if len(loose) < len(steps) and any(
        step.control and (step.control.keyword.text == "$EXEC" or step.body) for step in steps
    ):
        for step in loose:
            card = CardReader(step.body).skip_blank_cards()
            assert card is not None
            step.fault = Diagnostic(
                "error",
                "these cards belong to no step",
                "Put $EXEC program before them, or $* before a comment. A step ends at $JOB, "
                "$EXEC, $TAPE, $DATE, $OPTION and $END.",
                replace(card, label="THE FIRST STRAY CARD").place(),
            )
        return
    if loose and program is None:
        able = [n for n in jobs.ANALYSERS if all(_can_read(n, step, spill) for step in loose)]
        if len(able) != 1:
            raise RunError(
                f"{deck_name} has no $EXEC card, and {listed(able) or 'no program'} can read all "
                "of it. Start it with a card like $EXEC MLREG, or give --program NAME. "
                + TABLE_HINT
            )
        program = able[0]
    for step in loose:
        step.program = program or ""


def _can_read(name: str, step: Step, spill: Spill) -> bool:
    cards, tapes = CardReader(step.body, step.settings.zero_blanks), Tapes(spill)
    tapes.begin_step(step.settings.mounts, step.settings.today)
    try:
        with Spool(spill) as spool:
            context = StepContext({}, step.settings.setup.digits, tapes, spool)
            form = analyser(name).card_form(cards, context)
            while cards.skip_blank_cards():
                form.read()
    except InputError:
        return False
    finally:
        tapes.close()
    return True
