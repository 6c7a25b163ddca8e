"""What a sheet has beside its values, and the bounds that are checked before it is read."""

from __future__ import annotations

import re
from html import unescape

from msgspec import Struct, field

from batchstat import limits
from batchstat.diagnostics import InputError

ERROR_CODES = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
    43: "#GETTING_DATA",
}

CellAddress = tuple[int, int]  # a row and a column, from 0
Area = tuple[CellAddress, CellAddress]  # its first and last cells


class Markup(Struct):
    hidden: set[int] = field(default_factory=set)  # rows
    merged: list[Area] = field(default_factory=list)
    texts: dict[CellAddress, str] = field(default_factory=dict)  # for cells that would read wrongly
    errors: set[str] = field(default_factory=set)  # what its error cells show
    is_dialog: bool = False  # an .xls lists a dialog sheet as a worksheet

    def note_error(self, cell: CellAddress, text: str) -> None:
        self.texts[cell] = text
        self.errors.add(text)


def attributes(tag: bytes) -> dict[str, str]:
    """The attributes of an XML tag, keyed by their names without prefixes."""
    matches = re.findall(
        r"""([\w-]+)\s*=\s*(["'])(.*?)\2""", tag.decode(errors="replace"), re.DOTALL
    )
    return {name: unescape(value) for name, _, value in matches}


def elements(xml: bytes, name: bytes) -> list[dict[str, str]]:
    tags = re.findall(rb"""<(?:\w+:)?%s\s((?:[^<>"']|"[^"<]*"|'[^'<]*')*)>""" % name, xml)
    return list(map(attributes, tags))


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_name(cell: CellAddress) -> str:
    return f"{column_letters(cell[1])}{cell[0] + 1}"


def has_password(name: str) -> InputError:
    return InputError(
        f"{name} is protected by a password",
        "Open it in a spreadsheet program, and save a copy with no password or protection.",
    )


def check_bytes(size: int, name: str) -> None:
    if size > limits.WORKBOOK_BYTES:
        text = f"{name} unpacks to over {limits.WORKBOOK_BYTES} bytes"
        raise InputError(text, "Save the sheet as CSV.")


def check_reach(rows: int, columns: int, name: str, elsewhere: int = 0) -> None:
    """calamine holds every cell up to the farthest, with those `elsewhere` on other sheets."""
    if rows * max(1, columns) + elsewhere > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches to cell {column_letters(max(0, columns - 1))}{rows}, "
            f"which spans over {limits.WORKBOOK_CELLS} cells",
            "Delete the stray rows and columns, or save the sheet as CSV.",
        )
