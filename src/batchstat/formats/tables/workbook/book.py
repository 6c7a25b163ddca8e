"""Opening a workbook of any kind, and choosing its sheet."""

from __future__ import annotations

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from batchstat import limits
from batchstat.diagnostics import InputError, suggest
from batchstat.formats.tables.workbook import binary, ods, package, xlsx
from batchstat.formats.tables.workbook.markup import Markup, check_bytes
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
                sheets = binary.prepare_xls(data, name)
                self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
                self._markup = dict(zip(self._book.sheet_names, sheets, strict=False))

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # A panic in calamine's Rust is no Exception, and has no class that can be imported.
            if isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException":
                kind = self._name.lower().rpartition(".")[2]
                kind = kind if kind in ("xls", "xlsb", "ods") else "xlsx"
                text = f"{self._name} is not an .{kind} workbook that can be read"
                raise InputError(text, _SAVE_AGAIN) from None
            raise

    def titles(self, sheet: str | None) -> list[str]:
        """The sheet that SHEET= names, or else all that can be seen and have data."""
        book = self._book
        if sheet is None:
            seen = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            with self._understood():
                filled = [title for title in seen if book.get_sheet_by_name(title).height]
            if not filled:
                raise InputError(
                    f"{self._name} has no data", "Check that it is the right workbook."
                )
            return filled
        for title in book.sheet_names:
            if plain(title).casefold() == sheet.casefold():
                return [title]
        numbered = {str(index): title for index, title in enumerate(book.sheet_names, 1)}
        if sheet not in numbered:
            hint = suggest(sheet, book.sheet_names, "sheets")
            raise InputError(f"{self._name} has no sheet {sheet}", hint)
        return [numbered[sheet]]

    def sheet(self, title: str) -> tuple[list[list[object]], Markup]:
        """Every row from the first, each with every column from A."""
        markup = self._markup.get(title, Markup())
        with self._understood():
            sheet = self._book.get_sheet_by_name(title)
            rows: list[list[object]] = sheet.to_python(skip_empty_area=False)  # type: ignore[assignment]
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
        return rows, Markup(markup.hidden, sheet.merged_cell_ranges or markup.merged)


def _unpacked(data: bytes, name: str) -> tuple[bytes, dict[str, Markup]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), name)
        parts = {}
        for member in archive.infolist():
            with archive.open(member) as part:
                parts[package.part_name(member.filename)] = part.read(member.file_size)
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
