"""Opening a workbook of any kind, and choosing its sheet."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from msgspec.structs import replace
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from batchstat import limits
from batchstat.diagnostics import InputError, suggest
from batchstat.formats.tables.sources.workbook import binary, ods, package, xlsx
from batchstat.formats.tables.sources.workbook.markup import Markup, check_bytes, has_password
from batchstat.formats.tables.sources.workbook.panics import is_panic, quiet_panics
from batchstat.formats.text import plain

_SAVE_AGAIN = "Open it in a spreadsheet program and save it again, as .xlsx or CSV."
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, struct.error),
    *(EOFError, OSError, RuntimeError, ValueError, LookupError, OverflowError),
)


class Book:
    def __init__(self, file: BinaryIO, name: str) -> None:
        self._name = name
        with self._understood():
            data = file.read(limits.WORKBOOK_BYTES + 1)
            check_bytes(len(data), name)
            self._is_ods = data.startswith(b"PK") and b"content.xml" in data
            if data.startswith(b"PK"):
                data, self._markup = _unpacked(data, name)
                self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            else:
                data, sheets = binary.prepare_xls(data, name)
                self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
                self._markup = dict(zip(self._book.sheet_names, sheets, strict=False))

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            with quiet_panics():
                yield
        except BaseException as error:
            if isinstance(error, _DAMAGE) or is_panic(error):
                kind = self._name.lower().rpartition(".")[2]
                kind = kind if kind in ("xls", "xlsb", "ods") else "xlsx"
                text = f"{self._name} is not an .{kind} workbook that can be read"
                raise InputError(text, _SAVE_AGAIN) from None
            raise

    def titles(self, sheet: str | None) -> list[str]:
        """The sheet that SHEET= names, or else all that can be seen and have data."""
        book = self._book
        worksheets = {
            s.name: s.visible == SheetVisibleEnum.Visible
            for s in book.sheets_metadata
            if s.typ == SheetTypeEnum.WorkSheet and not self._markup.get(s.name, Markup()).is_dialog
        }
        if sheet is None:
            seen = [title for title, is_visible in worksheets.items() if is_visible]
            with self._understood():
                filled = [title for title in seen if book.get_sheet_by_name(title).height]
            if not filled:
                raise InputError(
                    f"{self._name} has no data", "Check that it is the right workbook."
                )
            return filled
        named = (title for title in book.sheet_names if plain(title).casefold() == sheet.casefold())
        numbered = {str(index): title for index, title in enumerate(book.sheet_names, 1)}
        title = next(named, numbered.get(sheet))
        if title is None:
            hint = suggest(sheet, worksheets, "sheets")
            raise InputError(f"{self._name} has no sheet {sheet}", hint)
        if title not in worksheets:
            text = f"the sheet {title} of {self._name} is a chart, dialog or macro sheet"
            raise InputError(text, suggest("", worksheets, "worksheets"))
        return [title]

    def sheet(self, title: str) -> tuple[list[list[object]], Markup]:
        """Every row from the first, each with every column from A."""
        markup = self._markup.get(title, Markup())
        with self._understood():
            sheet = self._book.get_sheet_by_name(title)
            rows: list[list[object]] = sheet.to_python(skip_empty_area=False)  # type: ignore[assignment]
            merged = sheet.merged_cell_ranges or markup.merged
        if self._is_ods:
            rows = list(map(ods.with_durations, rows))
        if markup.texts:
            height, width = (1 + max(ends) for ends in zip(*markup.texts, strict=True))
            width = max(width, len(rows[0]) if rows else 0)
            rows += [[] for _ in range(height - len(rows))]
            for row in rows:
                row += [""] * (width - len(row))
            for (row_number, column), text in markup.texts.items():
                rows[row_number][column] = text
        return rows, replace(markup, merged=merged, texts={})


def _unpacked(data: bytes, name: str) -> tuple[bytes, dict[str, Markup]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), name)
        parts = {}
        for member in archive.infolist():
            with archive.open(member) as part:
                parts[package.part_name(member.filename)] = part.read(member.file_size)
    if b":encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise has_password(name)
    if main := package.main_part(parts):
        package.rearrange(parts, main)
    if not main:
        markup = ods.prepare(parts["content.xml"], name)
    elif main.lower().endswith(".bin"):
        markup = binary.prepare_xlsb(parts, name)
    else:
        markup = xlsx.prepare(parts, name)
    unpacked = io.BytesIO()
    with zipfile.ZipFile(unpacked, "w") as copy:
        while parts:
            copy.writestr(*parts.popitem())
    return unpacked.getvalue(), markup
