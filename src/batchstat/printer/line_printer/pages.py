"""Passages of text, broken into pages."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count

from msgspec import Struct

from batchstat.formats.characters import without_direction_marks
from batchstat.printer.text import left, wrap
from batchstat.report import PageSetup

CONTINUED = " (CONTINUED)"
PAGE_MARK = "BATCHSTAT  "
TITLE_COLUMN = 21
_KEPT_WHOLE = 24  # a passage this short moves to the next page sooner than break


class Passage(Struct, frozen=True):
    """A title and heads, which are repeated on each page, and the lines under them."""

    title: str
    heads: Sequence[str]
    lines: Sequence[str]
    notes: Sequence[str] = ()
    continued: bool = False
    unbroken: bool = False
    # Its lines follow those of the passage before, so a long table need not be held whole.
    runs_on: bool = False


def paginate(
    passages: Iterable[Passage], program: str, title: str, subtitle: str, setup: PageSetup
) -> str:
    # CPython grows the text in place, so a long listing is never held as lines, nor twice.
    text = ""
    for piece in paginate_in_pieces(passages, program, title, subtitle, setup):
        text += piece
    return text


def paginate_in_pieces(
    passages: Iterable[Passage], program: str, title: str, subtitle: str, setup: PageSetup
) -> Iterator[str]:
    """Whole lines: a page at a time, or where there are no pages, a stretch of the text."""
    joint = ""
    for page in _pages(passages, _new_pages(program, title, subtitle, setup), setup):
        yield joint + without_direction_marks("\n".join(page)).rstrip("\n") + "\n"
        joint = "\f" if setup.lines else ""


def _pages(
    passages: Iterable[Passage], new_pages: Iterator[list[str]], setup: PageSetup
) -> Iterator[list[str]]:
    page, length, width = next(new_pages), setup.lines or sys.maxsize, setup.width
    top = len(page)
    for passage in passages:
        title, heads, lines = passage.title, tuple(passage.heads), passage.lines
        opening = _opening(title, passage.continued, heads, width)
        notes = _notes(tuple(passage.notes), width) if passage.notes else ()
        size = len(opening) + len(lines) + len(notes)
        needed = size if size <= _KEPT_WHOLE or passage.unbroken else len(opening) + 4
        if passage.runs_on and len(page) < length:
            opening, size = (), size - len(opening)
            if not setup.lines:
                yield page
                page = []
        elif len(page) > top and len(page) + needed > length:
            yield page
            page = next(new_pages)
        if len(page) + size <= length:
            page += [*opening, *_indented(lines), *notes]
            continue
        done = 0
        while len(lines) - done > (room := max(1, length - len(page) - len(opening))):
            yield [*page, *opening, *_indented(lines[done : done + room])]
            page, opening = next(new_pages), _opening(title, True, heads, width)
            done += room
        page += [*opening, *_indented(lines[done:])]
        for index, note in enumerate(notes[1:]):
            if len(page) + (1 if index else len(notes)) > length:
                yield page
                page = next(new_pages)
            page += ["", note] if not index or len(page) == top else [note]
    yield page


def _indented(lines: Iterable[str]) -> list[str]:
    return [f" {line}".rstrip() for line in lines]


@lru_cache(maxsize=256)
def _opening(title: str, continued: bool, heads: tuple[str, ...], width: int) -> tuple[str, ...]:
    lines = [*wrap(title + CONTINUED * continued, width - 1), "", *heads] if title else heads
    return ("", *_indented(lines))


@lru_cache(maxsize=256)
def _notes(notes: tuple[str, ...], width: int) -> tuple[str, ...]:
    """The notes wrapped to the width, after a blank line."""
    return ("", *[f" {line}" for note in notes for line in wrap(note, width - 1)])


def _new_pages(program: str, title: str, subtitle: str, setup: PageSetup) -> Iterator[list[str]]:
    """Pages that hold only their heads."""
    start = left(PAGE_MARK + program, TITLE_COLUMN)
    end = f"  {setup.date}  PAGE " if setup.date else "  PAGE "
    room = setup.width - len(start) - len(end) - 4
    first, *others = wrap(title, room) + (wrap(subtitle, room) if subtitle else ())
    others = [" " * len(start) + text for text in others]
    for page in count(1):
        number = f"{page:4d}"
        yield [f"{start}{left(first, room + 4 - len(number))}{end}{number}", *others]
