"""The markup of an .xlsx sheet."""

from __future__ import annotations

import re
from html import escape, unescape

from batchstat import limits
from batchstat.formats.tables.cells.error_values import error_value
from batchstat.formats.tables.cleaning.uncalculated import UNCALCULATED
from batchstat.formats.tables.sources.workbook.markup import (
    Markup,
    attributes,
    check_bytes,
    check_reach,
    elements,
)
from batchstat.formats.tables.sources.workbook.package import PackageParts, main_part, related

_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"""<(?:\w+:)?c(?=[\s>/])(?![^<>]*\sr\s*=)""")
_IMPOSSIBLE_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*0*[1-9]\d{7}""")
_ERROR_TYPE = rb"""t\s*=\s*["']e["']"""
_CONTENT = rb"(?:[^<]|<(?!/?\1c[\s>/]))*+"
_ERROR_CELL = re.compile(
    rb"<((?:\w+:)?)c((?=[^<>]*?\s%s)\s[^<>]*?)(?:/>|>(%s)</\1c\s*>)" % (_ERROR_TYPE, _CONTENT)
)
# Some programs save an error as if it were a number.
_NUMERIC_ERROR_CELL = re.compile(
    rb"""<((?:\w+:)?)c((?![^<>]*\st\s*=\s*["'][^n])(?:\s[^<>]*)?)(?<!/)>"""
    rb"((?:\s*<\1f\b[^<>]*>(?:[^<]*</\1f>)?)?\s*<\1v>#[^<]*</\1v>\s*)</\1c>"
)
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^<>]*)?>([^<]*)")
_ROW = re.compile(rb"<(?:\w+:)?row(?=[\s>/])([^<>]*)>")
_FORMULA_CELL = re.compile(
    rb"<((?:\w+:)?)c(\s[^<>]*)?(?<!/)>\s*<\1f(?:\s[^<>]*)?(?:/>|>[^<]*</\1f>)\s*"
    rb"(?:<\1v\s*/>|<\1v(?:\s[^<>]*)?>([^<]*)</\1v>)?\s*</\1c>"
)
_SHARED_CELL = re.compile(rb"""\st=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})""")
_TRUE = ("1", "true")


def prepare(parts: PackageParts, name: str) -> dict[str, Markup]:
    """Each sheet's markup. Cells that would read as empty or as 0 are rewritten as text."""
    main = main_part(parts)
    book, links = parts[main], related(parts, main)
    is_stale = any(element.get("fullCalcOnLoad") in _TRUE for element in elements(book, b"calcPr"))
    strings = b"".join(xml for path, xml in parts.items() if "sharedstrings" in path.lower())
    sizes = [len(item) for item in re.split(rb"<(?:\w+:)?si[\s>/]", strings)[1:]]
    errors: dict[str, set[str]] = {path: set() for path in parts}
    for path, xml in parts.items():
        if b"sheetData" in xml:
            _check_reach(xml, name)
            _check_strings(xml, sizes, name)
            parts[path] = _without_uncalculated(_without_errors(xml, errors[path]), is_stale)
    paths = {
        sheet.get("name", ""): links[sheet["id"]][1]
        for sheet in elements(book, b"sheet")
        if sheet.get("id") in links
    }
    return {
        title: Markup(_hidden_rows(parts[path]), errors=errors[path])
        for title, path in paths.items()
    }


def _check_reach(xml: bytes, name: str) -> None:
    if _IMPOSSIBLE_ROW.search(xml):
        raise ValueError("no sheet has so many rows")
    rows, letters = 0, {b""}
    for reference in _FILLED_CELL.finditer(xml):
        rows = max(rows, int(reference[2][:20]))
        letters.add(reference[1][:10].upper())
    farthest = max(letters, key=lambda column: (len(column), column))
    columns = sum((char - 64) * 26**index for index, char in enumerate(farthest[::-1]))
    check_reach(rows, columns, name)
    if _UNPLACED_CELL.search(xml):  # such a cell follows the one before it
        number, widest = 0, 0
        tags = list(_ROW.finditer(xml))
        for tag, end in zip(tags, [*(tag.start() for tag in tags[1:]), len(xml)], strict=False):
            number = _row_number(tag[1], number)
            widest = max(widest, len(_UNPLACED_CELL.findall(xml, tag.end(), end)))
            check_reach(max(rows, number), columns + widest, name)


def _check_strings(xml: bytes, sizes: list[int], name: str) -> None:
    """Raise if the shared strings would take too much memory, once each cell has its own copy."""
    if max(sizes, default=0) * (len(xml) // len('<c t="s"><v>0</v></c>')) > limits.WORKBOOK_BYTES:
        indices = (int(match[1]) for match in _SHARED_CELL.finditer(xml))
        check_bytes(sum(sizes[index] for index in indices if index < len(sizes)), name)


def _without_errors(xml: bytes, errors: set[str]) -> bytes:
    """The XML with each error cell as text, which is also added to `errors`."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        saved = _VALUE.search(cell[3] or b"")
        text = error_value(unescape(saved[1].decode(errors="replace")) if saved else "")
        errors.add(text)
        return _text_cell(cell[1], cell[2], text)

    if re.search(_ERROR_TYPE, xml):
        xml = _ERROR_CELL.sub(as_text, xml)
    return _NUMERIC_ERROR_CELL.sub(as_text, xml) if b"v>#" in xml else xml


def _text_cell(prefix: bytes, tag: bytes, text: str) -> bytes:
    """A cell that stands where the one with this tag did."""
    reference = attributes(tag).get("r")
    place = b' r="%s"' % escape(reference).encode() if reference else b""
    inner = b"<%sv>%s</%sv>" % (prefix, escape(text).encode(), prefix)
    return b'<%sc%s t="str">%s</%sc>' % (prefix, place, inner, prefix)


def _without_uncalculated(xml: bytes, is_stale: bool) -> bytes:
    def marked(cell: re.Match[bytes]) -> bytes:
        prefix, value = cell[1], (cell[3] or b"").strip()
        if value and not (is_stale and value in (b"0", b"0.0")):
            return cell[0]
        if attributes(cell[2] or b"").get("t") == "str":
            return cell[0]  # its true value is text, which may be empty
        return _text_cell(prefix, cell[2] or b"", UNCALCULATED)

    return _FORMULA_CELL.sub(marked, xml) if re.search(rb"[<:]f[\s>/]", xml) else xml


def _row_number(tag: bytes, previous: int) -> int:
    number = re.search(rb"""\sr\s*=\s*["'](\d+)""", tag)
    return int(number[1]) if number else previous + 1


def _hidden_rows(xml: bytes) -> set[int]:
    hidden, number = set(), 0
    for tag in _ROW.finditer(xml) if re.search(rb"""hidden\s*=\s*["'][1t]""", xml) else ():
        number = _row_number(tag[1], number)
        if b"hidden" in tag[1] and attributes(tag[1]).get("hidden") in _TRUE:
            hidden.add(number - 1)
    return hidden
