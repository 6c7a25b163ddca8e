"""What a run is going to write, as far as its decks tell before any step has run."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing, suppress

from batchstat import jobs
from batchstat.diagnostics import InputError
from batchstat.files import is_protected, require_writable
from batchstat.formats.cards.reader import CardReader
from batchstat.jobs.common.program import StepContext
from batchstat.stream.call import Call, analyser, program_name, read_call
from batchstat.stream.deck import Step
from batchstat.stream.table_step import units_to_save
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes


def table_names(steps: Sequence[Step]) -> dict[str, set[str]]:
    """For each program that the steps call, the names of the tables that it may make."""
    programs = {step.program for step in steps if step.program}
    for step in steps:
        if step.control and step.control.keyword.text == "$EXEC":
            with suppress(InputError):
                programs.add(program_name(step.control))
    return {
        program: {entry.partition("=")[0] for entry in jobs.load(program).tables.split()}
        for program in programs
    }


def require_writable_reels(steps: Sequence[Step], spill: Spill) -> None:
    """Raise if a step means to write a reel that may not be replaced. Any reel may be read."""
    for step in steps:
        mounts = step.settings.mounts
        protected = {unit for unit, mount in mounts.items() if is_protected(mount.path)}
        if protected and not step.fault:
            for unit in sorted(protected & _units_written(step, spill)):
                require_writable(mounts[unit].path)


class _IntendedUnits(Tapes):
    """Notes the units that punched cards mean to write, as the cards are read."""

    def __init__(self, spill: Spill) -> None:
        super().__init__(spill)
        self.units: set[int] = set()

    def intend(self, unit: int) -> None:
        self.units.add(unit)


def _units_written(step: Step, spill: Spill) -> set[int]:
    tapes = _IntendedUnits(spill)
    tapes.begin_step(step.settings.mounts, step.settings.today)
    # A step with a fault is rejected when its turn comes, and then writes no tape.
    with suppress(InputError), closing(tapes), Spool(spill) as spool:
        call = read_call(step.control) if step.control else Call(analyser(step.program), {})
        if call.data is not None:
            return units_to_save(step)
        if call.save:
            tapes.intend(call.save[0])
        cards = CardReader(step.body, step.settings.zero_blanks)
        context = StepContext(call.options, step.settings.setup.digits, tapes, spool)
        form = call.program.card_form(cards, context)
        while cards.skip_blank_cards():
            form.read()
        return tapes.units
    return set()
