"""What went wrong, where, and how to fix it."""

from __future__ import annotations

import errno
from collections.abc import Iterable
from typing import Literal

from msgspec import Struct


class Place(Struct, frozen=True):
    """Columns `start` up to `end` (from 0) of one line of input."""

    path: str
    line: int
    text: str = ""
    start: int = 0
    end: int = 0
    # A listing shows no path or line number. It counts cards by `serial`, their place in the
    # step, or shows `label` for what is not a card of the step.
    serial: int = 0
    label: str = ""
    cell: str = ""  # such as B4, in a workbook; any label then follows it


class Diagnostic(Struct, frozen=True):
    """An error rejects its problem, and a warning is part of the listing.

    A caution is for a result that may be just what was meant, but is easily not. It never touches
    the listing, the JSON or the status, and a step gives it once.
    """

    severity: Literal["error", "warning", "caution"]
    text: str
    hint: str = ""
    place: Place | None = None
    topic: str = ""  # what makes two cautions one, if their texts differ from group to group
    rows: tuple[int, ...] = ()  # the rows of data that it is about, if it is about some


class InputError(Exception):
    """A fault in one problem's input. That problem is rejected and the others run."""

    def __init__(self, text: str, hint: str = "", place: Place | None = None) -> None:
        super().__init__(text, hint, place)
        self.diagnostic = Diagnostic("error", text, hint, place)

    def __str__(self) -> str:
        return self.diagnostic.text


class RunError(Exception):
    """The run cannot start or cannot write its results. The exit status is 2."""


def warning(text: str, hint: str = "", place: Place | None = None) -> Diagnostic:
    return Diagnostic("warning", text, hint, place)


def caution(text: str, hint: str, place: Place | None = None, topic: str = "") -> Diagnostic:
    return Diagnostic("caution", text, hint, place, topic or text)


def suggest(word: str, known: Iterable[str], plural: str = "choices") -> str:
    """A hint for a word that is not known: the nearest match, or else what there is."""
    import difflib

    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold()[:100], names, n=1)
    if nearest:
        return f"Did you mean {names[nearest[0]]}?"
    return f"The {plural} are {listed(names.values())}." if names else f"There are no {plural}."


def listed(words: Iterable[object], most: int = 20) -> str:
    """`a, b and c`, cut short after `most` words."""
    texts = [str(word) for word in words]
    if len(texts) > most:
        texts[most:] = [f"{len(texts) - most} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def either(words: Iterable[str]) -> str:
    """`a, b or c`"""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


_CAUSES = {
    errno.ENOENT: "there is no such file or folder",
    errno.ENOTDIR: "there is no such file or folder",
    errno.EACCES: "permission is denied",
    errno.EISDIR: "it is a folder",
    errno.ENOSPC: "the disk is full",
    errno.EFBIG: "the file would be larger than the system allows",
}


def cause(error: OSError) -> str:
    """The system's complaint, in words that are the same on every machine."""
    return _CAUSES.get(error.errno or 0) or (error.strerror or "the system refused").lower()
