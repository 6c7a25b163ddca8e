"""What characters are, by Unicode 14, whichever version the running Python has.

A later version gives widths, cases and compositions to code points that had none, and listings
would move with it. `characters.txt` has runs of code points, each as its first in hexadecimal and
then its columns, or `?` if it is unassigned. `python tests/formats/test_characters.py` writes it.
"""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Literal

TABLE = Path(__file__).with_name("characters.txt")
UNASSIGNED = "?"
# Embeddings, overrides, isolates, and the two marks that count as right-to-left letters.
_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2066-\u2069\u200f\u061c]")


@cache
def _runs() -> tuple[list[int], list[str]]:
    words = TABLE.read_text("ascii").split()
    return [int(word[:-2], 16) for word in words], [word[-1] for word in words]


def _kind(char: str) -> str:
    starts, kinds = _runs()
    return kinds[bisect_right(starts, ord(char)) - 1]


@lru_cache(maxsize=2**14)
def character_width(char: str) -> int:
    kind = _kind(char)
    return 2 if kind == UNASSIGNED else int(kind)


def normalised(form: Literal["NFC", "NFKC"], text: str) -> str:
    if unicodedata.is_normalized(form, text):
        return text
    return _on_assigned(partial(unicodedata.normalize, form), text)


def folded(text: str) -> str:
    """The text in a form for comparing without regard to case."""
    return text.lower() if text.isascii() else _on_assigned(str.casefold, text)


def without_direction_marks(text: str) -> str:
    """Drop direction marks, which take no column but may reorder a line on a screen."""
    return text if text.isascii() else _DIRECTION_MARKS.sub("", text)


def with_direction_marks_named(text: str) -> str:
    """Each direction mark as its code, such as <U+202E>, since it may be the fault reported."""
    if text.isascii():
        return text
    return _DIRECTION_MARKS.sub(lambda mark: f"<U+{ord(mark[0]):04X}>", text)


def _on_assigned(change: Callable[[str], str], text: str) -> str:
    """Unicode never alters how an assigned character is normalised or folded."""
    later = "".join(char for char in set(text) if _kind(char) == UNASSIGNED)
    if not later:
        return change(text)
    parts = re.split(f"([{later}])", text)
    return "".join(part if index % 2 else change(part) for index, part in enumerate(parts))
