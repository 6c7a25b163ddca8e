"""The markup of an OpenDocument spreadsheet."""

from __future__ import annotations

import re
from datetime import timedelta

from batchstat import limits
from batchstat.formats.tables.uncalculated import UNCALCULATED
from batchstat.formats.tables.workbook.markup import (
    Markup,
    attributes,
    check_bytes,
    check_reach,
)

_TAG = re.compile(
    rb"""<table:(table|table-row|table-cell|covered-table-cell)(?=[\s>/])"""
    rb"""((?:[^<>"']|"[^"<]*"|'[^'<]*')*)>"""
)
_BLANKS = re.compile(rb"""<text:s\s[^<>]*?text:c\s*=\s*["']\+?(\d{1,20})""")
_SHOWN = re.compile(rb"\s*<text:p>([^<]*)")
_MOST_COLUMNS = 2**20  # empty cells that end a row count towards it
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d)M(\d\d(?:\.\d+)?)S")


def with_durations(row: list[object]) -> list[object]:
    """calamine leaves a duration of a day or more as the file spells it."""
    return [
        timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3]))
        if isinstance(value, str) and (match := _DURATION.fullmatch(value))
        else value
        for value in row
    ]


def prepare(xml: bytes, name: str) -> dict[str, Markup]:
    """A row or a cell may be repeated any number of times, and calamine reads every sheet."""
    found: dict[str, Markup] = {}
    markup = Markup()
    row = column = times = height = width = elsewhere = 0
    size = len(xml)
    tags = _TAG.finditer(xml)
    following = next(tags, None)
    while tag := following:
        following = next(tags, None)
        if tag[1] == b"table":
            markup = found.setdefault(attributes(tag[2]).get("name", ""), Markup())
            elsewhere += height * width
            row = times = height = width = 0
            continue
        if tag[1] == b"table-row":
            row, column, times = row + times, 0, _count(tag[2], b"rows-repeated")
            if re.search(rb"""visibility\s*=\s*["'](?:collapse|filter)""", tag[2]):
                markup.hidden.update(range(row, row + min(times, limits.WORKBOOK_CELLS // 1000)))
            continue
        copies = _count(tag[2], b"columns-repeated")
        if b"value" in tag[2] or b"formula" in tag[2] or column + copies > _MOST_COLUMNS:
            end = following.start() if following else len(xml)
            blanks = sum(map(int, _BLANKS.findall(xml, tag.end(), end)))
            size += (copies * times - 1) * (end - tag.end()) + copies * times * blanks
            height, width = row + times, max(width, column + copies)
            check_reach(height, width, name, elsewhere)
            check_bytes(size, name)
            _note_cell(markup, xml, tag, row, column)
        column += copies
    return found


def _note_cell(markup: Markup, xml: bytes, tag: re.Match[bytes], row: int, column: int) -> None:
    if (rows := _count(tag[2], b"rows-spanned")) > 1:
        markup.merged.append(((row, column), (row + rows - 1, column)))
    if b"table:formula" not in tag[2]:
        return
    shown = _SHOWN.match(xml, tag.end())
    if re.search(rb"""value-type\s*=\s*["']error""", tag[2]):
        markup.texts[row, column] = shown[1].decode(errors="replace") if shown else "#VALUE!"
    elif b"value-type" not in tag[2] and not re.match(
        rb"\s*<text:p", xml[tag.end() : tag.end() + 99]
    ):
        markup.texts[row, column] = UNCALCULATED


def _count(tag: bytes, what: bytes) -> int:
    match = what in tag and re.search(rb"""number-%s\s*=\s*["']([^"']*)""" % what, tag)
    return max(1, int(match[1])) if match else 1
