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
from batchstat.jobs.survey.choice import choices
from batchstat.jobs.survey.findings import Told
from batchstat.jobs.survey.lines import Start
from batchstat.jobs.survey.study import Study, survey
from batchstat.stream.first_deck.reading import matched, read
from batchstat.stream.first_deck.text import deck_text
from batchstat.stream.first_deck.trial import try_deck
from batchstat.tape.spill import Spill, Spool

_MOST_TRIES, _MOST_REMARKS = 4, 4
_STACKING = (None, "LSQRS", "NOVAN", "CONFOUND")
_FLAGS = "--response, --treatments and --blocks"


class FirstDeck(Struct, frozen=True):
    text: str
    errors: Sequence[Diagnostic] = ()  # if no deck that runs was found
    unsound: str = ""  # what is needed, if it runs but should not be trusted


def first_deck(
    program: str | None, data: Path, options: Sequence[str], told: Told, folder: Path
) -> FirstDeck:
    """A deck to be kept in `folder`. With no program, the one that suits the table is chosen."""
    folder = folder.absolute()
    with Spill() as spill, Spool(spill) as spool:
        reading = read(program or "LSQRS", data, options, folder, spool)
        told = matched(told, reading.table.names)
        findings = reading.findings
        study = survey(reading.columns, reading.table.rows, told, program in _STACKING, findings)
        suited: dict[str, str] = {}
        for name, reason in choices(study):
            suited.setdefault(name, reason)
        best = next(iter(suited))
        advice = f"{best} suits this table, because {suited[best]}."
        tried: list[FirstDeck] = []
        for name, start in _starts(study, [program] if program else list(suited)):
            opening = [
                f"{name} is chosen because {suited[name]}." if not program else "",
                f"The roles of the columns are guessed, so read each statement. {_FLAGS} of "
                f"`batchstat new` set them. `batchstat cards {name}` lists every statement.",
            ]
            card = " ".join(["$EXEC", name, *reading.options])
            title = one_line(data.stem).strip("+, ")
            written = partial(deck_text, opening, card, title, study, start)
            trial = try_deck(written([]), folder, spill, spool)
            remarks = [r for r in trial.remarks if not any(own in r for own in start.foreseen)]
            checks = [f"when run, it says that {said}" for said in remarks[:_MOST_REMARKS]]
            unsound = ""
            if trial.flaws:
                unsound = f"{listed(trial.flaws, 3)}. "
                unsound += advice if name != best else _needs(study)
                checks.insert(0, f"this deck is not sound, since {unsound}")
            elif not start.is_sound:
                unsound = f"{name} cannot allow for the layout. {advice}"
            elif program and name != best and (name not in suited or study.shape or study.is_log):
                checks.append(advice)
            if trial.errors and name != best:
                unsound = advice
            tried.append(FirstDeck(written(checks), trial.errors, unsound))
            if not trial.errors and not trial.flaws:
                return tried[-1]
    if not tried:
        text = f"{data} does not have the columns that {program or 'an analysis'} needs"
        purpose = f"{program} is for {jobs.PURPOSES[program]}. " if program else ""
        is_other = best != program and any(_starts(study, [best]))
        raise InputError(text, purpose + (advice if is_other else _needs(study)))
    return min(tried, key=lambda deck: bool(deck.errors))


def _starts(study: Study, programs: Sequence[str]) -> Iterator[tuple[str, Start]]:
    for name in programs:
        starts = import_module(f"{jobs.package(name)}.starter").starts(study)
        yield from ((name, start) for start in islice(starts, _MOST_TRIES))


def _needs(study: Study) -> str:
    if not study.treatments and not study.predictors:
        return (
            "Nothing in it could explain the response. Name the columns that do with "
            "--treatments; to be compared, a treatment needs more than one row."
        )
    return f"Say what the columns are with {_FLAGS}."
