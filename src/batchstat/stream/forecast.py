"""What a run is going to write, as far as its decks tell before any step has run."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from batchstat import jobs
from batchstat.diagnostics import InputError
from batchstat.files import is_protected, require_writable
from batchstat.stream.call import Call, analyser, program_name, read_call
from batchstat.stream.deck import Step
from batchstat.stream.dry_reading import first_stop
from batchstat.stream.saving import units_to_save
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes

_ECHO_TABLES = {"cards", "settings"}


def table_names(steps: Sequence[Step]) -> dict[str, set[str]]:
    """For each program that the steps call, the names of the tables that it may make."""
    programs = {step.program for step in steps if step.program}
    for step in steps:
        if step.control and step.control.keyword.text == "$EXEC":
            with suppress(InputError):
                programs.add(program_name(step.control))
    echoed = _ECHO_TABLES if any(step.settings.echo != "NONE" for step in steps) else set()
    return {
        program: {entry.partition("=")[0] for entry in jobs.load(program).tables.split()} | echoed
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


def _units_written(step: Step, spill: Spill) -> set[int]:
    """The units that a step's punched cards write. Unreadable ones, rejected later, give none."""
    try:
        call = read_call(step.control) if step.control else Call(analyser(step.program), {})
    except InputError:
        return set()
    if call.data is not None:
        return units_to_save(step)
    tapes, saved = Tapes(spill), {call.save[0]} if call.save else set()
    with Spool(spill) as spool:
        return set() if first_stop(call, step, tapes, spool) else saved | tapes.intended
