"""Passages of text, broken into pages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count

from msgspec import Struct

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


def paginate(
    passages: Iterable[Passage], program: str, title: str, subtitle: str, setup: PageSetup
) -> str:
    # CPython grows the text in place, so a long listing is never held as lines, nor twice.
    text = ""
    for page in _pages(passages, program, title, subtitle, setup):
        text += "\f" * bool(text) + "\n".join(page).rstrip("\n") + "\n"
    return text


def _pages(
    passages: Iterable[Passage], program: str, title: str, subtitle: str, setup: PageSetup
) -> Iterator[list[str]]:
    pages = [_page_head(program, title, subtitle, setup, 1)]
    top, numbers = len(pages[0]), count(2)

    def turn() -> None:
        pages.append(_page_head(program, title, subtitle, setup, next(numbers)))

    for passage in passages:
        if len(pages) > 1:
            yield from pages[:-1]
            del pages[:-1]
        done = 0
        opening = _opening(passage, passage.continued, setup)
        notes = passage.notes and [
            line for own in passage.notes for line in wrap(own, setup.width - 1)
        ]
        size = len(opening) + len(passage.lines) + len(notes) + bool(notes)
        needed = size if size <= _KEPT_WHOLE or passage.unbroken else len(opening) + 4
        if setup.lines and len(pages[-1]) > top and len(pages[-1]) + needed > setup.lines:
            turn()
        while True:
            room = max(1, setup.lines - len(pages[-1]) - len(opening))
            some = passage.lines[done : done + room] if setup.lines else passage.lines
            pages[-1] += opening
            pages[-1] += map(str.rstrip, map(" ".__add__, some))
            done += len(some)
            if done >= len(passage.lines):
                break
            turn()
            opening = _opening(passage, True, setup)
        for index, note in enumerate(notes):
            if setup.lines and len(pages[-1]) + (1 if index else 1 + len(notes)) > setup.lines:
                turn()
            pages[-1] += ([""] if not index or len(pages[-1]) == top else []) + [f" {note}"]
    yield from pages


def _opening(passage: Passage, continued: bool, setup: PageSetup) -> tuple[str, ...]:
    title = passage.title and passage.title + CONTINUED * continued
    return _opening_lines(title, tuple(passage.heads), setup.width)


@lru_cache(maxsize=256)
def _opening_lines(title: str, heads: tuple[str, ...], width: int) -> tuple[str, ...]:
    lines = [*wrap(title, width - 1), "", *heads] if title else heads
    return ("", *[f" {line}".rstrip() for line in lines])


def _page_head(program: str, title: str, subtitle: str, setup: PageSetup, page: int) -> list[str]:
    start = left(PAGE_MARK + program, TITLE_COLUMN)
    end = f"  {setup.date}" * bool(setup.date) + "  PAGE "
    room = setup.width - len(start) - len(end) - 4
    first, *others = [*wrap(title, room), *(wrap(subtitle, room) if subtitle else ())]
    number = f"{page:4d}"
    line = start + left(first, room + 4 - len(number)) + end + number
    return [line, *(" " * len(start) + text for text in others)]
