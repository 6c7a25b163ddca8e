"""The `$EXEC` card: which program, and where its data are."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from batchstat import jobs
from batchstat.diagnostics import InputError, Place, suggest
from batchstat.formats.statements.script import SAVE
from batchstat.formats.statements.tokens import QUOTED, Token, tokens
from batchstat.formats.tables.cells.dates import DATE_ORDERS
from batchstat.formats.tables.cells.fields import MISSING_WORDS
from batchstat.formats.tables.options import BLANKS, TableOptions
from batchstat.jobs.common.program import Program
from batchstat.stream.control import Control
from batchstat.tape.units import FIRST_UNIT, LAST_UNIT

_TABLE_KEYS = ("SEP", "DECIMAL", "ENCODING", "SKIP", "SHEET", "MISSING", "HEADER")
_MARK = re.compile(rf"{QUOTED}|[^,\s]+")
_SEPARATORS = {"TAB": "\t", "\\T": "\t", "COMMA": ",", "SEMICOLON": ";", "SPACE": BLANKS}
_DECIMAL_MARKS = {"POINT": ".", "COMMA": ",", ".": ".", ",": ","}


class Call(Struct, frozen=True):
    program: Program
    options: Mapping[str, Token]  # those that only this program takes
    data: Token | None = None
    table_options: TableOptions = TableOptions()
    path: Path | None = None
    unit: int | None = None
    date_order: str = ""
    save: tuple[int, Place] | None = None  # for punched cards: the unit, and where it is named


def program_name(control: Control) -> str:
    words, _ = control.items()
    if not words:
        hint = f"Name one of {', '.join(jobs.NAMES)}."
        raise control.keyword.error("this card names no program", hint)
    name = words[0].text.upper()
    if name not in jobs.NAMES:
        hint = suggest(name, jobs.NAMES, "programs")
        raise words[0].error(f"there is no program {words[0].text}", hint)
    return name


def analyser(name: str) -> Program:
    program = jobs.load(name)
    if not isinstance(program, Program):
        hint = f"`batchstat new {name}` prints an example to change."
        raise InputError(f"{name} comes before there are data, and reads no table", hint)
    return program


def read_call(control: Control) -> Call:
    program = analyser(program_name(control))
    program_keys = [option.partition("=")[0] for option in program.options]
    keys = ["DATA", *_TABLE_KEYS, "DATES", *program_keys]
    _refuse_misplaced_save(control, program)
    _, options = control.read("$EXEC program KEY=value ...", 1, keys + _save_key(control, program))
    program_options = {key: options[key] for key in program_keys if key in options}
    data = options.get("DATA")
    tape = data and not data.quoted and re.fullmatch(r"TAPE(\d{1,9})", data.text, re.IGNORECASE)
    if data is None or tape:
        for key in _TABLE_KEYS if tape else (*_TABLE_KEYS, "DATES"):
            if key in options:
                hint = "Remove it, or give DATA=file or DATA=*."
                raise options[key].error(
                    f"{key}= applies only to a table in text or a workbook", hint
                )
    if data is None:
        word = options.get("SAVE")
        return Call(program, program_options, save=(_save_unit(word), word.place) if word else None)
    dates = options["DATES"].choice("DATES", sorted(DATE_ORDERS)) if "DATES" in options else ""
    if tape:
        if not FIRST_UNIT <= int(tape[1]) <= LAST_UNIT:
            raise data.error(
                f"there is no unit {tape[1]}", f"They are {FIRST_UNIT} to {LAST_UNIT}."
            )
        return Call(program, program_options, data, unit=int(tape[1]), date_order=dates)
    path = None if data.is_symbol("*") else control.path(data.text)
    return Call(program, program_options, data, _table_options(options), path, date_order=dates)


def _save_key(control: Control, program: Program) -> list[str]:
    has_table = any(key.text.upper() == "DATA" for key, _ in control.items()[1])
    return ["SAVE"] if SAVE in program.statements and not has_table else []


def _refuse_misplaced_save(control: Control, program: Program) -> None:
    for key, value in control.items()[1]:
        if key.text.upper() != "SAVE" or _save_key(control, program):
            continue
        if SAVE not in program.statements:
            text = f"{program.name} has no fitted values or residuals to save"
            raise key.error(text, "Remove SAVE=. MLREG, CURVLN, LSQRS and POOL10 take it.")
        unit = value.text.upper().removeprefix("TAPE")
        hint = f"Remove it, and add the statement SAVE TAPE={unit}."
        raise key.error("SAVE= is for a step of punched cards, which has no DATA=", hint)


def _save_unit(word: Token) -> int:
    """SAVE=TAPE2 is taken too, since DATA= and TENSORS= name a unit so."""
    number = replace(word, text=re.sub("(?i)^TAPE(?=.)", "", word.text))
    return number.integer("the unit", FIRST_UNIT, LAST_UNIT)


def _table_options(options: Mapping[str, Token]) -> TableOptions:
    separator = decimal = encoding = None
    if word := options.get("SEP"):
        separator = _SEPARATORS.get(word.text.upper(), word.text)
        if len(separator) != 1 or separator.isalnum() or separator in '".+-':
            hint = "Give one mark, such as ; or |, or TAB, COMMA, SEMICOLON or SPACE."
            raise word.error(f"'{word.text}' cannot separate cells", hint)
    if word := options.get("DECIMAL"):
        decimal = _DECIMAL_MARKS[word.choice("DECIMAL", _DECIMAL_MARKS)]
    if word := options.get("ENCODING"):
        encoding = word.text
        try:
            "".encode(encoding)
        except (LookupError, ValueError):
            hint = "Give a name such as UTF-8, UTF-16, CP1252, CP1250 or SHIFT_JIS."
            raise word.error(f"there is no encoding {word.text}", hint) from None
    missing = _missing_marks(options["MISSING"]) if "MISSING" in options else MISSING_WORDS
    skip = options["SKIP"].integer("SKIP", 0, 10_000) if "SKIP" in options else None
    sheet = options["SHEET"].text if "SHEET" in options else None
    has_header = (
        "HEADER" not in options or options["HEADER"].choice("HEADER", ("YES", "NO")) == "YES"
    )
    return TableOptions(separator, decimal, encoding, skip, sheet, missing, has_header)


def _missing_marks(word: Token) -> frozenset[str]:
    marks = list(tokens([word], _MARK))
    stated = {mark.text.strip() for mark in marks if mark.quoted or mark.text.upper() != "NONE"}
    keeps_usual = all(mark.quoted or mark.text.upper() != "NONE" for mark in marks)
    return frozenset(stated | MISSING_WORDS if keeps_usual else stated)
