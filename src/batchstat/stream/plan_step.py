"""A step of statements that makes a plan, and so has no table of data."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from batchstat import jobs
from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card
from batchstat.formats.statements.script import TITLE, Script
from batchstat.formats.statements.statement import read_statements
from batchstat.formats.statements.tokens import QUOTED, Token
from batchstat.formats.tables.levels import label_of
from batchstat.formats.tables.options import NO_SEPARATOR, Needs, TableOptions
from batchstat.formats.tables.sources.file_sets import files_named
from batchstat.formats.tables.sources.opening import TableSource, open_files
from batchstat.jobs.common.program import Planner
from batchstat.report import Report
from batchstat.stream.call import program_name
from batchstat.stream.control import Control
from batchstat.stream.deck import Step
from batchstat.stream.table_step import title_of
from batchstat.tape.spill import Spool

_FILE = re.compile(rf"(?i)\bFILE\s*=\s*({QUOTED}|[^\s,=]+)")


def planner_of(step: Step) -> Planner | None:
    name = step.program
    if step.control and step.control.keyword.text == "$EXEC":
        with suppress(InputError):
            name = program_name(step.control)
    program = jobs.load(name) if name in jobs.PLANNERS else None
    return program if isinstance(program, Planner) else None


def plan_report(step: Step, planner: Planner, spool: Spool, blank: Report) -> Report:
    control, name = step.control, planner.name
    if control is None:
        raise InputError(f"{name} has no cards", f"Start its statements with $EXEC {name}.")
    if step.data_card or control.items()[1]:
        hint = f"{name} comes before there are data. Write $EXEC {name} alone, then statements."
        raise (step.data_card or control.card).error(f"{name} takes no data or options", hint)
    control.read(f"$EXEC {name}", 1)
    grammar, statements = {syntax.keyword: syntax for syntax in planner.statements}, []
    for statement in read_statements(_cards(step), grammar, name):
        statements.append(statement)
        if statement.syntax is TITLE:
            blank.title = title_of(statement)
    script = Script(name, statements, (), (), planner.tables)
    outcome = planner.solve(script, partial(_first_column, control, spool))
    return replace(
        blank,
        sections=outcome.sections,
        printed=frozenset(script.printed),
        messages=[said for said in outcome.warnings if said.severity != "caution"],
        cautions=[said for said in outcome.warnings if said.severity == "caution"],
    )


def files_read(step: Step) -> Iterator[Path]:
    """What FILE= names in a plan's statements, even if the step is faulty."""
    if step.control and planner_of(step):
        for card in _cards(step):
            if match := _FILE.search(card.text):
                with suppress(InputError):
                    yield from files_named(step.control.path(Token.at(card, *match.span(1)).text))


def _cards(step: Step) -> Iterator[Card]:
    return (s.card(index, text) for s in step.body for index, text in enumerate(s.lines()))


def _open_list(path: Path, name: str, options: TableOptions) -> TableSource:
    """Only a mark in the first row parts columns. Blanks never do, since names have them."""
    for separator in "\t;,|":
        with suppress(InputError):
            source = open_files(path, name, replace(options, separator=separator))
            if len({*source.columns, *source.by_place}) > 1:
                return source
    return open_files(path, name, replace(options, separator=NO_SEPARATOR))


def _first_column(
    control: Control, spool: Spool, file: Token, options: TableOptions
) -> tuple[str, list[str]]:
    try:
        source = _open_list(control.path(file.text), file.text, options)
        first = source.columns[:1]
        table = source.load(Needs(first, first, classes=first, as_text=first), spool)
    except InputError as error:
        fault = error.diagnostic
        raise InputError(fault.text, fault.hint, fault.place or file.place) from None
    (heading,), block, cells = first, table.whole(), []
    for row, value in zip(block.rows.tolist(), block[heading].values(), strict=True):
        if value is None:
            hint = "Fill it, or remove the row."
            raise table.error(row, heading, "this row has no level in its first cell", hint)
        cells.append(label_of(value))
    if table.passed_over:
        text = f"{file.text} has rows that look like remarks or units, and may be levels"
        raise file.error(text, "Leave only the heading and the rows of levels.")
    return heading, cells
