"""One sheet of a workbook, as lines of CSV, so that it is read as any other table is."""

from __future__ import annotations

import csv
import io
import re
import zipfile
import zlib
from datetime import date, datetime, time
from itertools import islice
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from batchstat import limits
from batchstat.diagnostics import InputError, listed, suggest
from batchstat.files import shown
from batchstat.formats.cards.card import Segment
from batchstat.formats.tables.split import SHEET_ROW
from batchstat.formats.text import one_line, plain

_SEGMENT_ROWS = 10_000
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>""")
_IMPOSSIBLE_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*0*[1-9]\d{7}""")
_ERROR_CELL = re.compile(rb""" t=["']e["'](?=[^<>]*>)""")
_SAVE_AGAIN = "Open it in a spreadsheet program and save it again, as .xlsx or CSV."


def sheet_segments(path: Path, name: str, sheet: str | None) -> list[Segment]:
    try:
        book = CalamineWorkbook.from_filelike(_prepared(path, name))
        title = _choose(book, name, sheet)
        rows = iter(book.get_sheet_by_name(title).to_python(skip_empty_area=False))
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
    ):
        raise InputError(f"{name} is not an .xlsx workbook that can be read", _SAVE_AGAIN) from None
    segments: list[Segment] = []
    while some := list(islice(rows, _SEGMENT_ROWS)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in some)
        line = 1 + _SEGMENT_ROWS * len(segments)
        data = text.getvalue().encode()
        segments.append(Segment(data, len(some), f"{shown(path)}[{title}]", line, line, SHEET_ROW))
    return segments


def _choose(book: CalamineWorkbook, name: str, sheet: str | None) -> str:
    titles = book.sheet_names
    if sheet is None:
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        filled = [title for title in visible if book.get_sheet_by_name(title).height]
        if len(filled) > 1:
            raise InputError(
                f"{name} has data on the sheets {listed(filled)}",
                f'Choose one on $EXEC, as in SHEET="{filled[0]}".',
            )
        if not filled:
            raise InputError(f"{name} has no data", "Check that it is the right workbook.")
        return filled[0]
    for title in titles:
        if plain(title).casefold() == sheet.casefold():
            return title
    numbered = {str(place): title for place, title in enumerate(titles, 1)}
    if sheet not in numbered:
        raise InputError(f"{name} has no sheet {sheet}", suggest(sheet, titles, "sheets"))
    return numbered[sheet]


def _prepared(path: Path, name: str) -> io.BytesIO:
    """The workbook unpacked, with errors such as #DIV/0! as text, for they would read as empty."""
    unpacked = io.BytesIO()
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(unpacked, "w") as copy:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{name} unpacks to over {limits.WORKBOOK_BYTES} bytes", "Save the sheet as CSV."
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile
        for member in dict.fromkeys(archive.namelist()):
            with archive.open(member) as part:
                xml = part.read(archive.getinfo(member).file_size)
            if b"sheetData" in xml:
                _check_reach(xml, name)
                xml = _ERROR_CELL.sub(b' t="str"', xml)
            copy.writestr(member, xml)
    unpacked.seek(0)
    return unpacked


def _check_reach(xml: bytes, name: str) -> None:
    """The reader holds every cell up to the farthest, so that one is found before it starts."""
    if _IMPOSSIBLE_ROW.search(xml):
        raise zipfile.BadZipFile
    rows, letters = 0, {b""}
    for reference in _FILLED_CELL.finditer(xml):
        rows = max(rows, int(reference[2][:20]))
        letters.add(reference[1][:10].upper())
    farthest = max(letters, key=lambda column: (len(column), column))
    columns = sum((char - 64) * 26**place for place, char in enumerate(farthest[::-1]))
    if rows * max(1, columns) > limits.WORKBOOK_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches to cell {farthest.decode()}{rows}, "
            f"which spans over {limits.WORKBOOK_CELLS} cells",
            "Delete the stray rows and columns, or save the sheet as CSV.",
        )


def _cell_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        # The shortest decimal that gives this double is the one that was typed. It is written
        # with no point, so that the decimal mark of the text cells cannot bear on it.
        digits, _, power = repr(value).removesuffix(".0").partition("e")
        whole, _, decimals = digits.partition(".")
        exponent = int(power or 0) - len(decimals)
        return f"{whole}{decimals}E{exponent}" if exponent else whole + decimals
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return str(value) if isinstance(value, date) else one_line(plain(str(value)))
