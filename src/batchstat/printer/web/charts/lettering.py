"""Text made to fit. The browser chooses the font, so it is measured in a wide one."""

from __future__ import annotations

import re
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from batchstat.printer import text as columns

SIZE, SMALL = 11.0, 9.5
LEADING = 1.25  # the height of a line, over the size of its letters
_END_OF_CYRILLIC = "\u052f"


def width(text: str, size: float = SIZE) -> float:
    return size * sum(map(_advance, text))


@lru_cache(maxsize=4096)
def _advance(char: str) -> float:
    if char > _END_OF_CYRILLIC:
        return (0.0, 1.0, 1.25 if ord(char) > 0xFFFF else 1.05)[columns.width(char)]
    font = FontProperties(family="DejaVu Sans", size=100)
    among, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{char}|", "||")
    )
    return float(among - without) / 100


def _count(text: str, room: float, size: float) -> int:
    """How many of the first characters fit."""
    for count, char in enumerate(text):
        room -= size * _advance(char)
        if room < -1e-6:
            return count
    return len(text)


def shortened(text: str, room: float, size: float = SIZE) -> str:
    """The text cut to fit by dropping its middle, since like names mostly differ at one end."""
    if _count(text, room, size) == len(text):
        return text
    half = (room - width("…", size)) / 2
    return (
        f"{text[: _count(text, half, size)]}…{text[len(text) - _count(text[::-1], half, size) :]}"
    )


def wrapped(text: str, room: float, most: int, size: float = SIZE) -> list[str]:
    """The text in at most `most` lines, broken between words where there are any."""
    lines: list[str] = []
    while len(lines) < most - 1 and (count := _count(text, room, size)) < len(text):
        breaks = [match.end() for match in re.finditer(r"[ :_/=]", text[: count + 1])]
        cut = max((at for at in breaks if at <= count or text[at - 1] == " "), default=count or 1)
        lines.append(text[:cut].rstrip())
        text = text[cut:].lstrip()
    return [*lines, shortened(text, room, size)]


def fits(text: str, room: float, most: int, size: float = SIZE) -> bool:
    """Whether the text can be wrapped with no word cut."""
    words = re.findall(r"[^ :_/=]+[:_/=]?", text)
    return all(width(word, size) <= room for word in words) and (
        len(wrapped(text, room, most + 1, size)) <= most
    )
