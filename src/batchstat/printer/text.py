"""Text measured in the columns it takes, so that names in any script stay aligned."""

from __future__ import annotations

from functools import lru_cache

from batchstat.formats.characters import character_width


def width(text: str) -> int:
    return len(text) if text.isascii() else sum(map(character_width, text))


def left(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))


def right(text: str, columns: int) -> str:
    return " " * (columns - width(text)) + text


def fitting(text: str, columns: int) -> str:
    """As much of the start of the text as fits."""
    if text.isascii():
        return text[: max(1, columns)]
    used = 0
    for index, char in enumerate(text):
        used += character_width(char)
        if used > columns:
            return text[: max(1, index)]
    return text


def between(text: str, start: int, end: int) -> str:
    """What is printed from column `start` up to column `end`."""
    if text.isascii():
        return text[start:end]
    kept, used = [], 0
    for char in text:
        used += character_width(char)
        if start < used <= end:
            kept.append(char)
    return "".join(kept)


@lru_cache(maxsize=1024)
def wrap(text: str, columns: int) -> tuple[str, ...]:
    lines = []
    while len(start := fitting(text, columns)) < len(text):
        blank = text.rfind(" ", 0, len(start) + 1)
        cut = blank if blank > 0 else len(start)
        lines.append(text[:cut].rstrip())
        text = text[cut:].lstrip()
    return (*lines, text) if text or not lines else tuple(lines)
