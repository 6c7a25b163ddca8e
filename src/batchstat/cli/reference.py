"""The text of `batchstat cards`. A program's part is drawn from its reader's declarations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from batchstat import jobs
from batchstat.formats.cards.fortran import Slot
from batchstat.formats.cards.layout import FreeLayout, Layout, ListLayout
from batchstat.formats.statements.expression import ARGUMENTS
from batchstat.formats.statements.script import PREPARATIONS, SAVE, TABLE_STATEMENTS
from batchstat.jobs.common.program import Planner, Program
from batchstat.printer.line_printer.cards import ruler
from batchstat.printer.text import wrap
from batchstat.tape.reel import CARD_COLUMNS

_WIDTH = 96
_RULER = ruler(CARD_COLUMNS)

# The tests hold the first three to the words that their readers accept.
_CONTROL_CARDS = {
    "$EXEC program [KEY=value ...]": "begins a step; its statements follow, one to a line",
    "$DATA": "after the statements of a step with DATA=*; the table follows",
    "$OPTION KEY=value ...": "sets options for the later steps of the job",
    "$* text": "a comment",
    "$INCLUDE path": "is replaced by the lines of that file",
    "$DATE 1964-02-13": "dates the pages, and is the day on which tape labels are judged",
    "$TAPE unit FILE=path [ACCEPT=YES]": "mounts a reel on a unit from 1 to 9",
    "$JOB [name]": "begins a job, with default options and no tapes",
    "$END": "ends a job; it may be left out",
}
_PAGE_OPTIONS = {
    "STYLE=FULL|BRIEF": "BRIEF puts the findings first, and rounds for reading",
    "DECIMALS=AUTO|n": "decimals of means in a brief listing and on the web page",
    "DIGITS=8": "significant digits of a figure, 3 to 15",
    "WIDTH=132": "columns on a page, 72 or more",
    "LINES=60": "lines on a page; 0 gives no page breaks",
    "EDITION=1|2": "the edition of the listing's words; the figures are the same in each",
    "ECHO=NONE|CONTROL|ALL": "lists each problem's cards, without or with its data",
    "BANNER=NO|YES": "opens the job with its name, and logs its tapes in its summary",
    "BLANK=NULL|ZERO": "ZERO reads blanks on punched cards as zeros",
}
_TABLE_OPTIONS = {
    "DATA=path|*|TAPEn": "text, a workbook, Parquet, or a set like logs/**/*.csv; * is for $DATA",
    "SHEET=name": "the sheet of a workbook, by name or number",
    "SKIP=n": "the number of lines above the header",
    "HEADER=NO": "the first row is data, and the columns are column1, column2 and so on",
    "SEP=;": "one character, or TAB, COMMA, SEMICOLON or SPACE",
    "DECIMAL=POINT|COMMA": "the decimal mark",
    "MISSING=-99,lost": "more marks for a missing value; NONE drops the usual ones, such as NA",
    "DATES=DMY|MDY|YMD": "how to read dates like 01/02/21",
    "ENCODING=cp1250": "the encoding of a text file",
}
_SAVE_OPTION = {"SAVE=n": "for punched cards, does what the statement SAVE TAPE=n does"}
_MODELS = {
    "y1 y2 = a + b": "two responses, each fitted to a constant and two terms",
    "a:b": "the interaction",
    "a*b": "a + b + a:b",
    "a/b": "a + a:b, which is b within a",
    "(a + b + c)^2": "the three terms and their interactions in pairs",
    "x^2": "the square of a quantity",
    "a*b - a:b": "all but that term; - 1 leaves out the constant",
    "log(y + 1)": "a function of any expression, on either side",
    "x1..x9": "these two columns and all between them",
}
_EXPRESSIONS = {
    'x, "dry weight"': "columns",
    "2.5, 'North', NA": "a number, text and a missing value",
    "+ - * / ^": "arithmetic",
    "= <> < <= > >=": "comparisons, which AND, OR and NOT combine",
    "g IN ('a', 'b')": "whether it is in the list; also NOT IN",
    "if(test, a, b)": f"a function; they are {', '.join(ARGUMENTS)}",
}


def language_lines() -> Iterator[str]:
    yield "A deck is a text file of steps. `batchstat cards PROGRAM` gives the statements of each."
    for heading, entries in {
        "PROGRAMS": jobs.PURPOSES,
        "CONTROL CARDS": _CONTROL_CARDS,
        "OPTIONS ON $OPTION, with the defaults first": _PAGE_OPTIONS,
        "OPTIONS ON $EXEC": _TABLE_OPTIONS | _SAVE_OPTION,
        "MODELS": _MODELS,
        "EXPRESSIONS, in WHERE and LET": _EXPRESSIONS,
    }.items():
        yield from ("", heading, "")
        longest = max(map(len, entries))
        for form, meaning in entries.items():
            yield from _hanging(f"  {form:{longest}}  ", meaning, _WIDTH)


def reference_lines(program: Program | Planner) -> Iterator[str]:
    yield f"{program.name}: {jobs.PURPOSES[program.name]}"
    data = " DATA=file" if isinstance(program, Program) else ""
    yield "For control cards, options, models and expressions, run `batchstat cards`."
    groups = {
        f"STATEMENTS, after $EXEC {program.name}{data}": [
            syntax for syntax in program.statements if syntax not in TABLE_STATEMENTS
        ],
        "STATEMENTS THAT EVERY ANALYSIS TAKES": [
            syntax
            for syntax in program.statements
            if syntax in TABLE_STATEMENTS and syntax not in PREPARATIONS
        ],
        "STATEMENTS THAT PREPARE THE ROWS, first and in the order written": [
            syntax for syntax in program.statements if syntax in PREPARATIONS
        ],
    }
    for heading, statements in groups.items():
        if statements:
            yield from ("", heading, "")
            yield from _entries([(syntax.usage, syntax.meaning) for syntax in statements])
    yield from ("", "TABLES, which PRINT name brings back under $OPTION STYLE=BRIEF", "")
    names = " ".join(entry.partition("=")[0] for entry in program.tables.split())
    yield from (f"  {line}" for line in wrap(names, _WIDTH - 2))
    if isinstance(program, Planner):
        return
    options = {**program.options, **(_SAVE_OPTION if SAVE in program.statements else {})}
    if options:
        yield from ("", "OPTIONS ON $EXEC", "")
        yield from _entries(list(options.items()))
    yield from ("", f"PUNCHED CARDS, after $EXEC {program.name} with no DATA=")
    for layout in program.layouts:
        yield from ("", f"  {layout.name[0].upper()}{layout.name[1:]}")
        yield from (f"    {line}" for line in wrap(layout.remark, _WIDTH - 4) if line)
        yield from (f"    {line}".rstrip() for line in _card(layout))


def _entries(entries: Sequence[tuple[str, str]]) -> Iterator[str]:
    for form, meaning in entries:
        yield f"  {form}"
        yield from (f"      {line}" for line in wrap(meaning, _WIDTH - 6))


def _hanging(lead: str, text: str, width: int) -> Iterator[str]:
    for line in wrap(text, width - len(lead)):
        yield lead + line
        lead = " " * len(lead)


def _card(layout: Layout | ListLayout | FreeLayout) -> Iterator[str]:
    if isinstance(layout, FreeLayout):
        yield layout.form
        return
    yield _RULER
    if isinstance(layout, ListLayout):
        yield _picture([(slot, str(index)) for index, slot in enumerate(layout.slots, 1)])
        yield f"FORMAT {layout.format}"
        return
    yield _picture([(slot, name) for name, slot in layout.slots.items()])
    longest = max(len(field.name) for field in layout.fields)
    for field in layout.fields:
        slot = layout.slots[field.name]
        columns = f"{slot.start + 1}" + f"-{slot.end}" * (slot.width > 1)
        lead = f"{columns:7}{field.edit:7}{field.name:{longest}}  "
        yield from _hanging(lead, field.meaning, _WIDTH - 4)


def _picture(fields: Sequence[tuple[Slot, str]]) -> str:
    """Each field as a bracket over its columns, with its name inside if there is room."""
    line = ""
    for slot, name in sorted(fields, key=lambda field: field[0].start):
        inner = slot.width - 2
        box = f"[{name if len(name) <= inner else '':-^{max(1, inner)}}]" if inner > 0 else "[]"
        line = line.ljust(slot.start) + (box if slot.width > 1 else "|")
    return line
