"""Diagnostics as they appear on standard error and in a listing."""

from __future__ import annotations

from batchstat.diagnostics import Diagnostic, Place
from batchstat.formats.characters import with_direction_marks_named
from batchstat.formats.text import one_line
from batchstat.printer.text import fitting, width, wrap

_TERMINAL_COLUMNS = 160
_INDENT = "    "


def legible(text: str) -> str:
    """The text on one line, with nothing in it that could reorder that line."""
    return with_direction_marks_named(one_line(text))


def terminal_message(message: Diagnostic) -> str:
    place = message.place
    where = "batchstat"
    if place:
        where = f"{place.path}:{place.line}" + f":{place.start + 1}" * bool(place.text)
        where = f"{place.path}:{place.cell}" if place.cell else where
    lines = [legible(f"{where}: {message.severity}: {message.text}")]
    lines += [_INDENT + line for line in marked_card(place, _TERMINAL_COLUMNS)]
    return "\n".join(lines + ([_INDENT + legible(message.hint)] if message.hint else []))


def listing_message(message: Diagnostic, first_card: int, columns: int) -> list[str]:
    """A message for the listing: no path, and cards counted from the problem's first."""
    room = columns - len(_INDENT)
    first, *others = wrap(f"{message.severity.upper()}: {located(message, first_card)}", room)
    hint = wrap(legible(message.hint), room) if message.hint else ()
    return [first, *(_INDENT + s for s in [*others, *marked_card(message.place, room), *hint])]


def located(message: Diagnostic, first_card: int) -> str:
    text = legible(message.text)
    return f"{place_text(message.place, first_card)}: {text}" if message.place else text


def place_text(place: Place, first_card: int) -> str:
    card = place.serial - first_card + 1
    where = place.label or (f"CARD {card}" if card > 0 else "AN EARLIER CARD")
    if place.cell:
        where = f"CELL {place.cell}{place.label}"
    elif place.text and place.end > place.start + 1:
        where += f", COLUMNS {place.start + 1}-{place.end}"
    elif place.text:
        where += f", COLUMN {place.start + 1}"
    return legible(where)


def _moved(card: str, column: int) -> int:
    """Where a column of the card is, once the card has been made legible."""
    return column + len(legible(card[:column])) - len(card[:column])


def marked_card(place: Place | None, room: int) -> list[str]:
    if place is None or not place.text.strip():
        return []
    card = place.text.ljust(place.end)
    text, start, end = legible(card), _moved(card, place.start), _moved(card, place.end)
    if width(text[: start + 1]) > room - 12:
        hidden = start - 12
        text, start, end = "..." + text[hidden:], 15, end - hidden + 3
    if width(text.rstrip()) > room:
        text = fitting(text, room - 3) + "..."
    marks = "^" * max(1, width(text[start:end]))
    return [text.rstrip(), (" " * width(text[:start]) + marks)[:room]]
