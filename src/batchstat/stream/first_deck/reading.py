"""Reading the user's table for the survey."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from batchstat.diagnostics import InputError, suggest
from batchstat.formats.cards.card import Card
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.sources.opening import TableSource, open_files
from batchstat.formats.tables.table import DataTable
from batchstat.stream.call import read_call
from batchstat.stream.control import Control
from batchstat.stream.starter import data_option, seen_from
from batchstat.survey.column import SurveyColumn
from batchstat.survey.deck_notes import DeckNotes, Told
from batchstat.survey.sample import columns_of, heads_are_data, sample
from batchstat.tape.blocks import Block
from batchstat.tape.spill import Spool


class SurveyedTable(Struct, frozen=True):
    options: Sequence[str]  # for $EXEC, from DATA= on
    table: DataTable
    block: Block  # the rows that are surveyed
    columns: Sequence[SurveyColumn]
    deck_notes: DeckNotes


def read(
    program: str, data: Path, options: Sequence[str], folder: Path, spool: Spool
) -> SurveyedTable:
    values = (option.partition("=") for option in options)
    pairs = [key + sign + (quoted_name(v) if " " in v else v) for key, sign, v in values]
    given = [data_option(seen_from(folder, data)), *pairs]
    keys = {option.partition("=")[0].upper() for option in options}
    reading = _read(program, data, given, folder, spool, "MISSING" not in keys)
    if keys & {"SKIP", "HEADER"} or not heads_are_data(reading.columns):
        return reading
    # A header that names only some columns looks like a title, so the row below it is taken.
    above = reading.table.place(1, reading.table.names[0])
    mends = [[f"SKIP={above.line - 3}"]] if above and above.line > 2 else []
    mends.append(["HEADER=NO", *([f"SKIP={above.line - 2}"] if above and above.line > 2 else [])])
    for mend in mends:
        with suppress(InputError):
            other = _read(program, data, [*given, *mend], folder, spool, "MISSING" not in keys)
            is_named = sum(c.name != f"column{c.place + 1}" for c in other.columns) > 1
            if len(other.columns) == len(reading.columns) and (is_named or mend is mends[-1]):
                return other
    return reading


def _read(
    program: str, data: Path, options: list[str], folder: Path, spool: Spool, may_mark: bool
) -> SurveyedTable:
    card = Card(" ".join(["$EXEC", program, *options]), "batchstat new", 1)
    source = open_files(data, str(data), read_call(Control(card, folder)).table_options)
    table = source.load(Needs(_every_column(source), frozenset(source.columns)), spool)
    deck_notes = DeckNotes()
    block = sample(table)
    columns = columns_of(table, block, may_mark, deck_notes)
    return SurveyedTable([*options, *deck_notes.options], table, block, columns, deck_notes)


def _every_column(source: TableSource) -> list[str]:
    """Every column in the table's order, including those that have no name."""
    names = [name for name in source.columns if name not in source.by_place]
    for name in source.by_place:
        names.insert(int(name.removeprefix("column")) - 1, name)
    return names


def matched(told: Told, names: Sequence[str]) -> Told:
    """With each name as the table spells it. One word may list several, parted by commas."""
    spelled = {name.casefold(): name for name in names} | {name: name for name in names}

    def columns(words: Sequence[str], flag: str) -> list[str]:
        spelled_names = []
        for word in words:
            for part in [word] if word.casefold() in spelled else map(str.strip, word.split(",")):
                if (name := spelled.get(part) or spelled.get(part.casefold())) is None:
                    text = f"{flag} names {part or 'nothing'}, but the table has no such column"
                    raise InputError(text, suggest(part, names, "columns"))
                spelled_names.append(name)
        return list(dict.fromkeys(spelled_names))

    told = Told(
        columns(told.responses, "--response"),
        columns(told.treatments, "--treatments"),
        columns(told.blocks, "--blocks"),
    )
    for name in told.names:
        if told.names.count(name) > 1:
            raise InputError(f"{name} is given two roles", "Name it with only one of the flags.")
    return told
