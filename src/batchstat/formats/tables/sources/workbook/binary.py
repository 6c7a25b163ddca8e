"""The markup of Excel's binary workbooks, by the record layouts of [MS-XLS] and [MS-XLSB]."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from struct import unpack_from

from batchstat.formats.tables.cells.error_values import UNNAMED_ERROR
from batchstat.formats.tables.cleaning.uncalculated import UNCALCULATED
from batchstat.formats.tables.sources.workbook.markup import (
    ERROR_CODES,
    Markup,
    check_bytes,
    check_reach,
    has_password,
)
from batchstat.formats.tables.sources.workbook.package import PackageParts, main_part, related

_BOF, _EOF, _DIMENSIONS, _ROW, _FORMULA, _BOOL_OR_ERROR, _MANY_NUMBERS = (
    0x809, 0xA, 0x200, 0x208, 0x6, 0x205, 0xBD,
)  # fmt: skip
_CELLS = {_FORMULA, _BOOL_OR_ERROR, _MANY_NUMBERS, 0x203, 0x204, 0x27E, 0xD6, 0xFD}
_SHEET, _SHEET_FLAGS, _PASSWORD = 0x85, 0x81, 0x2F
_CHART_BOF = re.compile(rb"\x09\x08.\x00..\x20\x00", re.DOTALL)

_ROW_HEAD, _ERRORS, _SHARED, _LAST_CELL, _STRING, _BUNDLE, _MERGE = 0, (3, 11), 7, 11, 19, 156, 176


def prepare_xls(data: bytes, name: str) -> tuple[bytes, list[Markup]]:
    """The file for calamine, which reads every sheet at once, and their markup in order."""
    import olefile

    file = io.BytesIO(data)
    with olefile.OleFileIO(file) as storage:
        if storage.exists("EncryptedPackage"):  # an .xlsx or .xlsb, by [MS-OFFCRYPTO]
            raise has_password(name)
        path = "Workbook" if storage.exists("Workbook") else "Book"
        stream = storage.openstream(path).read()
        starts = _sheet_starts(stream, name)
        sheets = _xls_sheets(stream, starts, name)
        if (cleared := _without_charts(stream, starts)) != stream:
            storage.write_stream(path, cleared)
        return file.getvalue(), sheets


def _sheet_starts(stream: bytes, name: str) -> list[int]:
    starts = []
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise has_password(name)
        if kind == _SHEET:
            starts.append(unpack_from("<I", body)[0])
    if len(set(starts)) < len(starts):
        raise ValueError("two sheets lie in one place")
    return starts


def _xls_sheets(stream: bytes, starts: list[int], name: str) -> list[Markup]:
    sheets, elsewhere = [], 0
    for start in starts:
        markup, height, width = Markup(), 0, 0
        for kind, body in _records(stream, start):
            if kind == _ROW and body[12] & 0x20:
                markup.hidden.add(unpack_from("<H", body)[0])
            elif kind == _SHEET_FLAGS:
                markup.is_dialog = bool(body[0] & 0x10)
            elif kind == _DIMENSIONS and len(body) > 10:
                _, rows, _, columns = unpack_from("<IIHH", body)
                check_reach(rows // 2, columns, name)  # it may count cells that are only formatted
            elif kind in _CELLS:
                row, column = unpack_from("<HH", body)
                last = (
                    unpack_from("<H", body, len(body) - 2)[0] if kind == _MANY_NUMBERS else column
                )
                height, width = max(height, row + 1), max(width, last + 1)
                if (text := _odd_cell(kind, body)) == UNCALCULATED:
                    markup.texts[row, column] = text
                elif text:
                    markup.note_error((row, column), text)
        check_reach(height, width, name, elsewhere)
        elsewhere += height * width
        sheets.append(markup)
    return sheets


def _without_charts(stream: bytes, starts: list[int]) -> bytes:
    """calamine stops at a chart on a sheet, and may take its copy of the points for cells."""
    if not _CHART_BOF.search(stream):
        return stream
    cleared = bytearray(stream)
    for start in starts:
        for _, at, _, is_nested in _walk(stream, start):
            if is_nested:
                cleared[at - 4 : at - 2] = bytes(2)  # a kind of record that means nothing
    return bytes(cleared)


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each record of the part at `start`, passing over any chart in it."""
    for kind, at, size, is_nested in _walk(stream, start):
        if not is_nested:
            yield kind, stream[at : at + size]


def _walk(stream: bytes, at: int) -> Iterator[tuple[int, int, int, bool]]:
    """Each record's kind, the start and size of its body, and whether it is of an inner part."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth < 1:
            return
        yield kind, at + 4, size, depth > 1 or kind == _EOF
        at += 4 + size


def _odd_cell(kind: int, body: bytes) -> str:
    if kind == _BOOL_OR_ERROR and body[7]:
        return ERROR_CODES.get(body[6], UNNAMED_ERROR)
    if kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
        return ERROR_CODES.get(body[8], UNNAMED_ERROR)
    # An empty text is a true value, unless it comes with none of a spreadsheet's own bookkeeping.
    if (
        kind == _FORMULA
        and body[6:20] == b"\3\0\0\0\0\0\xff\xff" + bytes(6)
        and b"\x17\0" not in body[22:]
    ):
        return UNCALCULATED
    return ""


def prepare_xlsb(parts: PackageParts, name: str) -> dict[str, Markup]:
    main = main_part(parts)
    links = related(parts, main)
    strings = b"".join(data for path, data in parts.items() if "sharedstrings" in path.lower())
    sizes = [len(body) // 2 for kind, body in _short_records(strings) if kind == _STRING]
    sheets = {
        path: _xlsb_sheet(parts[path], sizes, name)
        for kind, path in links.values()
        if kind == "worksheet"
    }
    by_title = {}
    for kind, body in _short_records(parts[main]):
        if kind == _BUNDLE and body[8:12] != b"\xff" * 4:
            link, at = _wide_text(body, 8)
            by_title[_wide_text(body, at)[0]] = sheets.get(links[link][1], Markup())
    return by_title


def _xlsb_sheet(data: bytes, sizes: list[int], name: str) -> Markup:
    markup, row, height, width, size = Markup(), 0, 0, 0, 0
    for kind, body in _short_records(data):
        if kind == _ROW_HEAD:
            (row,) = unpack_from("<I", body)
            if body[11] & 0x10:
                markup.hidden.add(row)
        elif 1 < kind <= _LAST_CELL:
            (column,) = unpack_from("<I", body)
            if row >= height or column >= width:
                height, width = max(height, row + 1), max(width, column + 1)
                check_reach(height, width, name)
            if kind in _ERRORS:
                markup.note_error((row, column), ERROR_CODES.get(body[8], UNNAMED_ERROR))
            elif kind == _SHARED:
                size += sizes[unpack_from("<I", body, 8)[0]]
        elif kind == _MERGE:
            top, bottom, left, right = unpack_from("<4I", body)
            markup.merged.append(((top, left), (bottom, right)))
    check_bytes(size, name)
    return markup


def _short_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """A record's kind and size each have seven bits to a byte, with the eighth set for more."""
    at = 0
    while at < len(data):
        numbers = []
        for _ in range(2):
            number = shift = 0
            while data[at] & 0x80 and shift < 28:
                number, shift, at = number | (data[at] & 0x7F) << shift, shift + 7, at + 1
            numbers.append(number | data[at] << shift)
            at += 1
        yield numbers[0], data[at : at + numbers[1]]
        at += numbers[1]


def _wide_text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode("utf-16-le"), end
