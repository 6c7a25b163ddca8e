"""The FACTOR statement, whose levels are typed, given as a range, or read from a file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, caution, counted
from batchstat.formats.numbers import number
from batchstat.formats.statements.statement import Statement
from batchstat.formats.statements.tokens import Token
from batchstat.formats.tables.options import TableOptions
from batchstat.formats.text import one_line
from batchstat.jobs.common.program import ColumnReader
from batchstat.jobs.plan.problem import PlannedFactor
from batchstat.report import verbatim

_RANGE = re.compile(r"(.*?)([0-9]{1,9})\.\.(?:\1)?([0-9]{1,9})")
_FORMULA_SIGNS = tuple("=+-@")


def read_factor(
    statement: Statement, read_column: ColumnReader, cautions: list[Diagnostic]
) -> PlannedFactor:
    arguments = statement.arguments(["FILE", "HEADER", "SHEET", "SKIP"])
    options = arguments.options
    if not arguments.words:
        raise statement.error("this FACTOR statement is not complete")
    word, *typed = arguments.words
    name, source = sheet_text(word.text, word), ""
    if file := options.get("FILE"):
        if typed:
            raise typed[0].error("the levels come from FILE=", "Give levels or a file, not both.")
        header = options["HEADER"].choice("HEADER", ("YES", "NO")) if "HEADER" in options else ""
        sheet = options["SHEET"].text if "SHEET" in options else None
        # The heading is not searched for, since a level above it would be lost without a word.
        skip = options["SKIP"].integer("SKIP", 0, 10_000) if "SKIP" in options else 0
        reading = TableOptions(
            skip=skip, sheet=sheet, missing=frozenset(), has_header=header != "NO"
        )
        heading, cells = read_column(file, reading)
        given = [(cell, file) for cell in cells]
        source = f"The levels of {verbatim(name)} are the first column of its file"
        source += "." if header == "NO" else f", under the heading {verbatim(heading)}."
        if not header and _is_doubtful(heading, name, cells):
            text = f"{heading}, at the top of {file.text}, is taken as its heading"
            hint = "Add HEADER=NO if it is a level, SKIP=n if a title, or else HEADER=YES."
            cautions.append(caution(text, hint, file.place))
    elif options:
        key = next(iter(options))
        raise options[key].error(f"{key}= applies only to FILE=", "Remove it.")
    else:
        given = [(level, item) for item in typed for level in _expanded(item)]
    levels: dict[str, None] = {}
    for text, token in given:
        if (level := sheet_text(text, token)) in levels:
            raise token.error(f"{name} has the level {level} twice", "Give each level once.")
        levels[level] = None
    if len(levels) < 2:
        text = f"{name} has {counted(len(levels), 'level')}"
        raise statement.error(f"{text}, and a factor needs two or more", word)
    return PlannedFactor(word, name, tuple(levels), source)


def sheet_text(text: str, word: Token) -> str:
    """A name or a level, which has to come back from a spreadsheet as it went in."""
    text = " ".join(one_line(text).split())
    if not text:
        raise word.error("a name or a level cannot be empty", "Give it a letter or a digit.")
    if text.startswith(_FORMULA_SIGNS) and text not in ("+", "-") and number(text) is None:
        hint = f"Start it with a letter or a digit, as in {text[1:] or 'x'}{text[0]}."
        raise word.error(f"a spreadsheet would take {text} for a formula", hint)
    return text


def _expanded(word: Token) -> Iterator[str]:
    """1..200, or G01..G24, which keeps its letters and its zeros."""
    if word.quoted or ".." not in word.text:
        yield word.text
        return
    match = _RANGE.fullmatch(word.text)
    if not match or (match[1].endswith((".", "-")) and number(match[1] + match[2]) is not None):
        raise _not_a_range(word)
    prefix, first, last = match.groups()
    if not 0 < int(last) - int(first) < limits.PARAMETERS:
        raise _not_a_range(word)
    for value in range(int(first), int(last) + 1):
        yield f"{prefix}{value:0{len(first)}d}"


def _not_a_range(word: Token) -> InputError:
    return word.error(
        f"{word.text} is not a rising range of up to {limits.PARAMETERS} whole numbers",
        "Write it like 1..200 or G01..G24. If it is one level, put it in quotes.",
    )


def _is_doubtful(heading: str, name: str, cells: Sequence[str]) -> bool:
    """Whether the heading may really be the first level, as a list of names often has none."""
    usual = {*name.casefold().split(), "name", "names", "entry", "code", "id", "variety", "line"}
    shapes = {re.sub("[0-9]+", "0", cell) for cell in cells}
    is_named = not usual.isdisjoint(re.split(r"[\s_]", heading.casefold()))
    has_another = not usual.isdisjoint(cell.casefold() for cell in cells)
    return not is_named or has_another or re.sub("[0-9]+", "0", heading) in shapes
