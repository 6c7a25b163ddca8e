"""Trying decks for a table until one is sound."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from itertools import islice
from pathlib import Path

from msgspec import Struct

from batchstat import jobs
from batchstat.diagnostics import Diagnostic, InputError, listed
from batchstat.formats.text import one_line
from batchstat.stream.first_deck.reading import matched, read
from batchstat.stream.first_deck.text import deck_text
from batchstat.stream.first_deck.trial import Bench, Trial
from batchstat.survey.choice import choices
from batchstat.survey.deck_notes import Told
from batchstat.survey.lines import Start
from batchstat.survey.study import Study, survey
from batchstat.tape.spill import Spill, Spool

_MOST_TRIES, _MOST_REMARKS = 4, 4
_COMPARING = (None, "LSQRS", "NOVAN", "CONFOUND")
_FLAGS = "--response, --treatments and --blocks"


class FirstDeck(Struct, frozen=True):
    text: str
    errors: Sequence[Diagnostic] = ()  # if no deck that runs was found
    fault: str = ""  # why it should not be trusted, and what to do


def first_deck(
    program: str | None, data: Path, options: Sequence[str], told: Told, folder: Path
) -> FirstDeck:
    """A deck to be kept in `folder`. With no program, the one that suits the table is chosen."""
    folder = folder.absolute()
    title = one_line(data.stem).strip("+, ")
    tried: list[FirstDeck] = []
    with Spill() as spill, Spool(spill) as spool:
        reading = read(program or "LSQRS", data, options, folder, spool)
        told, rows = matched(told, reading.table.names), reading.table.rows
        study = survey(reading.columns, rows, told, program in _COMPARING, reading.deck_notes)
        reasons = choices(study)
        bench = Bench(reading, study, folder, spill, spool)
        for name, start in _starts(study, [program] if program else list(reasons)):
            opening = [
                "" if program else f"{name} is chosen because {reasons[name]}.",
                f"The roles of the columns are guessed, so read each statement. To set them, "
                f"`batchstat new` takes {_FLAGS}. `batchstat cards {name}` lists every statement.",
            ]
            if bench.rows_of_part:
                opening.append(f"The deck was tried on {bench.rows_of_part} of the {rows} rows.")
            card = " ".join(["$EXEC", name, *reading.options])
            written = partial(deck_text, opening, card, title, study, start)
            trial = bench.run(written([]), name)
            advice = _advice(study, name if program else None)
            fault = _fault(trial, study, start, name, advice)
            remarks = [
                r for r in trial.remarks if not any(phrase in r for phrase in start.foreseen)
            ]
            checks = [f"The run warns that {remark}" for remark in remarks[:_MOST_REMARKS]]
            if trial.errors or trial.flaws:
                checks.insert(0, fault)
            elif program and (name not in reasons or study.shape or study.is_log):
                checks.append(advice)
            tried.append(FirstDeck(written(checks), trial.errors, fault))
            if not trial.errors and not trial.flaws and (start.is_sound or program):
                return tried[-1]
    if not tried:
        purpose = f"{program} is for {jobs.PURPOSES[program]}. " if program else ""
        raise InputError(
            f"{data} does not have the columns that {program or 'an analysis'} needs",
            purpose + (_advice(study, program) or _needs(study)),
        )
    return min(tried, key=lambda deck: bool(deck.errors))


def _starts(study: Study, programs: Sequence[str]) -> Iterator[tuple[str, Start]]:
    for name in programs:
        starts = import_module(f"{jobs.package(name)}.starter").starts(study)
        yield from ((name, start) for start in islice(starts, _MOST_TRIES))


def _advice(study: Study, program: str | None) -> str:
    """The program that suits the table best, if the user named another."""
    best, reason = next(iter(choices(study).items()), ("", ""))
    if not best or program in (None, best) or not any(_starts(study, [best])):
        return ""
    return f"{best} suits this table, because {reason}."


def _fault(trial: Trial, study: Study, start: Start, program: str, advice: str) -> str:
    if trial.errors:
        return f"The deck will not run until the error that it gives is fixed. {advice}".strip()
    if trial.flaws:
        return f"The deck is not sound: {listed(trial.flaws, 3)}. {advice or _needs(study)}"
    if not start.is_sound:
        return f"The deck runs, but {program} cannot allow for the layout. {advice}".strip()
    return ""


def _needs(study: Study) -> str:
    lack = "" if study.predictors else "No column could explain the response. "
    return f"{lack}Treatments need more than one row each. {_FLAGS} say what the columns are."
