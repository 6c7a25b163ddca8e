"""A first deck for a table that the user already has."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from importlib import import_module, resources
from pathlib import Path

from batchstat import jobs
from batchstat.diagnostics import Diagnostic, InputError, listed
from batchstat.formats.cards.card import Card
from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.sources import open_files
from batchstat.formats.text import one_line
from batchstat.jobs.common.survey import DeckLine, survey
from batchstat.printer.text import wrap
from batchstat.stream.call import read_call
from batchstat.stream.control import Control
from batchstat.stream.deck import Deck
from batchstat.stream.executors import Executor
from batchstat.stream.run import Stream
from batchstat.tape.spill import Spill, Spool

_COMMENT_COLUMNS = 69  # so that no line reaches the sequence field
_MOST_TRIES = 12


def worked_example(program: str) -> str:
    return (resources.files(jobs.package(program)) / "example.deck").read_text("utf-8")


def data_option(data: Path) -> str:
    path = data.as_posix()
    if not re.fullmatch(r"[\w./:-]+", path) or re.fullmatch(r"TAPE\d+", path, re.IGNORECASE):
        path = quoted_name(path, always=True)
    return f"DATA={path}"


def first_deck(
    program: str, data: Path, options: Sequence[str], folder: Path
) -> tuple[str, list[Diagnostic]]:
    """A deck to be kept in `folder`, and its errors if no deck that runs could be found."""
    folder = folder.absolute()
    path = data_option(data if data.is_absolute() else Path(os.path.relpath(data, folder)))
    values = (option.partition("=") for option in options)
    pairs = [key + sign + (quoted_name(v) if " " in v else v) for key, sign, v in values]
    card = " ".join([f"$EXEC {program} {path}", *pairs])
    call = read_call(Control(Card(card, "batchstat new", 1), folder))
    with Spill() as spill, Spool(spill) as spool:
        source = open_files(data, str(data), call.table_options)
        table = survey(source.load(Needs.of(source.columns), spool))
        starts = import_module(f"{jobs.package(program)}.starter").starts(table) if table else ()
        tried: list[tuple[str, list[Diagnostic]]] = []
        for lines in starts:
            deck = _deck(card, program, data, source.columns, lines)
            tried.append((deck, _errors(deck, folder, spill, spool)))
            if not tried[-1][1]:
                return tried[-1]
            if len(tried) == _MOST_TRIES:
                break
    if not tried:
        raise InputError(
            f"{data} does not have the columns that {program} needs",
            f"{program} is for {jobs.PURPOSES[program]}. Give a table with a row for each "
            "observation, and a column of numbers for the response.",
        )
    return tried[0]


def _deck(
    card: str, program: str, data: Path, names: Sequence[str], lines: Sequence[DeckLine]
) -> str:
    opening = (
        "The roles of the columns are guessed, so read each statement. "
        f"The table has {listed(map(quoted_name, names), 40)}. "
        f"Its path is relative to this deck. `batchstat cards {program}` lists every statement."
    )
    text = []
    for statement, comment in [
        (card, opening),
        (f"TITLE {one_line(data.stem).strip('+,')}", ""),
        *lines,
    ]:
        text += [f"$* {line}" for line in wrap(comment, _COMMENT_COLUMNS) if line]
        text += [statement] if statement else []
    return "\n".join(text) + "\n"


def _errors(text: str, folder: Path, spill: Spill, spool: Spool) -> list[Diagnostic]:
    stream = Stream([Deck("<new deck>", folder, content=text.encode())], None, spill, spool)
    return [said for said in stream.listing(Executor())[1] if said.severity == "error"]
