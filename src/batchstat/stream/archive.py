"""Archive decks: punched cards with no `$EXEC` to say whose they are."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import product

from msgspec.structs import replace

from batchstat import jobs
from batchstat.diagnostics import Diagnostic, RunError, listed
from batchstat.formats.cards.reader import CardReader
from batchstat.printer.messages import place_text, terminal_message
from batchstat.stream.call import Call, analyser
from batchstat.stream.deck import TABLE_HINT, Job, Step
from batchstat.stream.dry_reading import Stop, first_stop
from batchstat.tape.spill import Spill, Spool
from batchstat.tape.units import Tapes

_CHANCE_CARDS = 2  # so many may pass for the cards of a program that they are not meant for
_WIDEST_FIELD = 15


def assign_program(
    deck_name: str, deck_jobs: Sequence[Job], program: str | None, spill: Spill
) -> None:
    """Give the cards outside any `$EXEC` to a program, or mark them as strays."""
    steps = [step for job in deck_jobs for step in job.steps]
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
        program = _only_reader(deck_name, loose, spill)
    for step in loose:
        step.program = program or ""


def _only_reader(deck_name: str, steps: Sequence[Step], spill: Spill) -> str:
    stops = {name: _first_stop(name, steps, spill) for name in jobs.ANALYSERS}
    able = [name for name, stop in stops.items() if stop is None]
    if len(able) == 1:
        return able[0]
    opening = (
        f"{deck_name} has no $EXEC card, and {listed(able) or 'no program'} can read all of it."
    )
    if able:
        raise RunError(
            f"{opening} Start it with a card like $EXEC {able[0]}, or give --program NAME."
        )
    stopped = {name: stop for name, stop in stops.items() if stop}
    raise RunError(f"{opening} {_furthest(stopped, steps, spill)}")


def _first_stop(name: str, steps: Sequence[Step], spill: Spill) -> Stop | None:
    before = 0
    for step in steps:
        with Spool(spill) as spool:
            stop = first_stop(Call(analyser(name), {}), step, Tapes(spill), spool)
        if stop:
            return replace(stop, cards_read=before + stop.cards_read)
        before += step.cards
    return None


def _furthest(stops: Mapping[str, Stop], steps: Sequence[Step], spill: Spill) -> str:
    reach = {name: (stop.is_familiar, stop.cards_read) for name, stop in stops.items()}
    names = [name for name in stops if reach[name] == max(reach.values())]
    verdict = "reads furthest"
    if max(reach.values()) <= (False, _CHANCE_CARDS):
        # A slip on the first card stops every program at once, so how far they got says little.
        mendable = [name for name in stops if _is_one_slip(name, stops[name], steps, spill)]
        if mendable and mendable != names:
            names, verdict = mendable, "can read all but one column"
        elif not mendable and max(reach.values()) < (False, _CHANCE_CARDS):
            return f"None gets past the first cards. To see why, give --program NAME. {TABLE_HINT}"
    lines = []
    for name in names:
        fault = stops[name].fault
        where = place_text(fault.place, 1).lower() if fault.place else "the end"
        lines += [f"{name} {verdict}, and stops at {where}:", terminal_message(fault)]
        verdict = "does as well"
    hint = "Mend that card. Or give --program NAME, to run what can be read."
    if not reach[names[0]][0] and fault.place and re.search("[,;\t]", fault.place.text):
        hint += f" {TABLE_HINT}"
    return "\n".join([*lines, hint])


def _is_one_slip(name: str, stop: Stop, steps: Sequence[Step], spill: Spill) -> bool:
    """Whether the program can read the deck if one column of the faulty field is punched anew."""
    place, (segment, *later) = stop.fault.place, steps[0].body
    if place is None or place.label or place.end - place.start > _WIDEST_FIELD:
        return False
    index = place.serial - segment.serial
    if index >= segment.count:
        return False
    lines, later = list(segment.each_line(0, index + 1)), [segment.after(index + 1), *later]
    text = lines[index].ljust(place.end)
    for column, punch in product(range(place.start, place.end), " 0123456789"):
        lines[index] = text[:column] + punch + text[column + 1 :]
        mended = replace(segment, data="\n".join([*lines, ""]).encode(), count=index + 1)
        if not _first_stop(name, [replace(steps[0], body=[mended, *later]), *steps[1:]], spill):
            return True
    return False
