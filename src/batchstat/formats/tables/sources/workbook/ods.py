"""The markup of an OpenDocument spreadsheet."""

from __future__ import annotations

import re
from datetime import timedelta
from html import unescape
from itertools import product

from batchstat import limits
from batchstat.formats.tables.cells.error_values import ERROR_VALUES, error_value
from batchstat.formats.tables.cleaning.uncalculated import UNCALCULATED
from batchstat.formats.tables.sources.workbook.markup import (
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
_COMMENT = re.compile(rb"<office:annotation\b.*?(?:</office:annotation>|\Z)", re.DOTALL)
_PARAGRAPH = re.compile(rb"<text:p(?:\s[^<>]*)?(?<!/)>(.*?)(?:</text:p>|\Z)", re.DOTALL)
_ERROR_TYPE = re.compile(rb"""value-type\s*=\s*["']error|:error-value\s*=""")
_MAY_SHOW_ERROR = re.compile(rb"#|:[^\w<>]{0,2}5\d\d<")
# In any language, as #DIV/0!, #NV and Err:502. A number's own format shows its digits.
_SHOWN_ERROR = re.compile(r"#[\xa1\xbf]?[^\W\d_]\D*(?:/0\s?!?)?")
_NUMBERED_ERROR = re.compile(r"[^\W\d]+\.?\s?:\s?5\d\d")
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
    by_title: dict[str, Markup] = {}
    markup = Markup()
    row = column = times = height = width = elsewhere = 0
    size = len(xml)
    tags = _TAG.finditer(xml)
    following = next(tags, None)
    while tag := following:
        following = next(tags, None)
        if tag[1] == b"table":
            markup = by_title.setdefault(attributes(tag[2]).get("name", ""), Markup())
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
            if text := _odd_text(markup, tag[2], xml[tag.end() : end]):
                cells = product(range(row, row + times), range(column, column + copies))
                markup.texts.update(dict.fromkeys(cells, text))
        if b"-spanned" in tag[2]:
            rows, columns = _count(tag[2], b"rows-spanned"), _count(tag[2], b"columns-spanned")
            if rows * columns > 1:
                markup.merged.append(((row, column), (row + rows - 1, column + columns - 1)))
        column += copies
    return by_title


def _odd_text(markup: Markup, tag: bytes, content: bytes) -> str:
    """What stands for a cell that has no true value. An error is also noted in the markup."""
    if error := _error(tag, content):
        markup.errors.add(error)
        return error
    is_bare = b"value-type" not in tag and not re.match(rb"\s*<text:p", content)
    return UNCALCULATED if is_bare and b"table:formula" in tag else ""


def _error(tag: bytes, content: bytes) -> str:
    """OpenDocument has no type for errors, so some programs save 0 and only show the error."""
    is_declared = b"error" in tag and _ERROR_TYPE.search(tag)
    if not (is_declared or _MAY_SHOW_ERROR.search(content)):
        return ""
    paragraph = _PARAGRAPH.search(_COMMENT.sub(b"", content))
    text = re.sub(rb"<[^<>]*>", b"", paragraph[1]) if paragraph else b""
    shown, saved = unescape(text.decode(errors="replace")).strip(), attributes(tag)
    if is_declared:
        return error_value(shown or saved.get("error-value") or saved.get("string-value", ""))
    is_numbered = _NUMBERED_ERROR.fullmatch(shown) and saved.get("value") != shown[-3:]
    if not (is_numbered or _SHOWN_ERROR.fullmatch(shown)):
        return ""
    # Text may well start with #, unless a formula gave it and it is not the cell's value.
    is_text = saved.get("value-type", "string") == "string"
    is_failed = shown in ERROR_VALUES or saved.get("string-value", shown) != shown
    return shown if not is_text or ("formula" in saved and is_failed) else ""


def _count(tag: bytes, what: bytes) -> int:
    match = what in tag and re.search(rb"""number-%s\s*=\s*["']([^"']*)""" % what, tag)
    return max(1, int(match[1])) if match else 1
