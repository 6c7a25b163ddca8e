"""FORTRAN input formats, worked out once into the card and columns of each item."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Literal

from msgspec import Struct, field

from batchstat import limits
from batchstat.diagnostics import InputError, Place

_DESCRIPTOR = re.compile(
    r"(?P<scale>[+-]?\d+)P|(?P<skip>\d*)X|T(?P<way>[LR]?)(?P<tab>\d+)|B(?P<blanks>[NZ])"
    r"|(?P<repeat>\d*)(?:(?P<open>\()|(?P<slash>/)"
    r"|(?P<letter>[IFEDGA])(?P<width>\d+)(?:\.(?P<decimals>\d+)(?:E\d(?![\d.]))?)?)",
    re.ASCII,
)
_HINT = "A FORMAT is like (2F2.0,3X,F6.2). It may use I, F, E, D, G, A, X, T, P, / and groups."


class Slot(Struct, frozen=True):
    """Where one item is punched, and how. `card` and `start` count from 0."""

    kind: Literal["integer", "real", "text"]
    start: int
    width: int
    decimals: int = 0
    card: int = 0
    scale: int = 0
    zero_blanks: bool | None = None  # set by BZ and BN; otherwise $OPTION BLANK decides

    @property
    def end(self) -> int:
        return self.start + self.width


class Pattern(Struct, frozen=True):
    """The slots that one READ fills, and the number of cards it takes."""

    slots: tuple[Slot, ...]
    cards: int


class _Edit(Struct, frozen=True):
    action: str
    amount: int = 0
    decimals: int = 0


class _EditGroup(Struct):
    edits: list[_Edit] = field(default_factory=list)
    repeat: int = 1


class Format:
    """A parsed FORMAT. `locate` gives the place of characters of its text, for messages."""

    def __init__(self, text: str, locate: Callable[[int], Place | None] = lambda _: None) -> None:
        self.text = text.strip()
        kept = [index for index, char in enumerate(text) if not char.isspace()]
        self._source = "".join(text[i].upper() if text[i].isascii() else "?" for i in kept)
        self._locate, self._kept = locate, kept or [0]
        self._edits, self._reversion = self._parse()
        if not any(_is_item(edit) for edit in self._edits):
            raise self._error("this FORMAT has no field to read", 0)

    def pattern(self, items: int) -> Pattern:
        slots: list[Slot] = []
        card = column = scale = 0
        zero_blanks = None
        for edit in self._endless():
            if len(slots) == items and (edit is None or _is_item(edit)):
                break
            if edit is None or edit.action == "/":
                card, column = card + 1, 0
            elif _is_item(edit):
                kinds: dict[str, Literal["integer", "text"]] = {"I": "integer", "A": "text"}
                kind: Literal["integer", "real", "text"] = kinds.get(edit.action, "real")
                scaling = (edit.decimals, card, scale) if kind == "real" else (0, card, 0)
                slots.append(Slot(kind, column, edit.amount, *scaling, zero_blanks))
                column += edit.amount
            elif edit.action == "P":
                scale = edit.amount
            elif edit.action == "B":
                zero_blanks = bool(edit.amount)
            else:
                column = max(0, edit.amount + (column if edit.action == "X" else -1))
            if column > limits.FORMAT_COLUMNS or card > limits.FORMAT_STEPS:
                raise self._error(
                    f"this FORMAT reaches past column {limits.FORMAT_COLUMNS} "
                    f"or card {limits.FORMAT_STEPS}",
                    0,
                )
        return Pattern(tuple(slots), card + 1)

    def _endless(self) -> Iterator[_Edit | None]:
        """The edits, with None wherever the format runs out and reverts on a new card."""
        yield from self._edits
        again = self._edits[self._reversion :]
        yield None
        if not any(_is_item(edit) for edit in again):
            raise self._error("this FORMAT has too few fields, and its last group has none", 0)
        while True:
            yield from again
            yield None

    def _error(self, text: str, at: int, hint: str = _HINT) -> InputError:
        return InputError(text, hint, self._locate(self._kept[min(at, len(self._kept) - 1)]))

    def _parse(self) -> tuple[list[_Edit], int]:
        source = self._source
        if not source.startswith("("):
            raise self._error("a FORMAT starts with (", 0)
        groups, reversion, at = [_EditGroup()], 0, 1
        while at < len(source):
            if source[at] == ",":
                at += 1
            elif source[at] == ")":
                closed = groups.pop()
                if not groups:
                    if source[at + 1 :] not in ("", "."):
                        raise self._error("there is text after the FORMAT's last )", at + 1)
                    return closed.edits, reversion
                if len(groups) == 1:
                    reversion = len(groups[0].edits)
                self._extend(groups[-1], closed.edits, closed.repeat, at)
                at += 1
            else:
                match = _DESCRIPTOR.match(source, at)
                if not match or re.search(r"\d{7}", match[0]):
                    raise self._error("this part of the FORMAT cannot be read", at)
                repeat = int(match["repeat"] or 1)
                if not repeat or not int(match["width"] or 1) or not int(match["tab"] or 1):
                    raise self._error("a count, width or column in a FORMAT cannot be 0", at)
                if not match["open"]:
                    self._extend(groups[-1], [self._edit(match)], repeat, at)
                elif len(groups) > limits.FORMAT_DEPTH:
                    raise self._error(f"groups are nested over {limits.FORMAT_DEPTH} deep", at)
                else:
                    groups.append(_EditGroup(repeat=repeat))
                at = match.end()
        raise self._error("this FORMAT lacks a )", at)

    def _edit(self, match: re.Match[str]) -> _Edit:
        decimals, scale = int(match["decimals"] or 0), int(match["scale"] or 0)
        if max(decimals, abs(scale)) > limits.NUMBER_DIGITS:
            raise self._error(f"decimals and scales go up to {limits.NUMBER_DIGITS}", match.start())
        if match["letter"]:
            return _Edit(match["letter"], int(match["width"]), decimals)
        if match["slash"]:
            return _Edit("/")
        if match["scale"]:
            return _Edit("P", scale)
        if match["blanks"]:
            return _Edit("B", match["blanks"] == "Z")
        if not match["tab"]:
            return _Edit("X", int(match["skip"] or 1))
        amount = int(match["tab"])
        return _Edit("X" if match["way"] else "T", -amount if match["way"] == "L" else amount)

    def _extend(self, group: _EditGroup, edits: list[_Edit], repeat: int, at: int) -> None:
        if len(group.edits) + len(edits) * repeat > limits.FORMAT_STEPS:
            raise self._error(
                f"this FORMAT has over {limits.FORMAT_STEPS} fields once its repeats are counted",
                at,
                "Use smaller counts. A FORMAT that runs out starts again on the next card.",
            )
        group.edits += edits * repeat


def _is_item(edit: _Edit) -> bool:
    return edit.action in "IFEDGA"
