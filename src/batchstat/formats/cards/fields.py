"""The FORTRAN rules for reading one field, and cards of named fields."""

from __future__ import annotations

import re
from fractions import Fraction

from msgspec import Struct

from batchstat.diagnostics import InputError, Place
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fortran import Slot
from batchstat.formats.cards.layout import Layout, columns_of
from batchstat.formats.cards.log import CardLog
from batchstat.formats.numbers import RANGE_HINT, OutOfRangeError, spell
from batchstat.formats.text import one_line
from batchstat.numerics.precision.exact import decimal_text, scaled

FREE_DATA_HINT = "For data that are not in fixed columns, use statements and DATA= on $EXEC."


def refuse_tab(card: Card, end: int, expected: str) -> None:
    tab = card.text.rstrip().find("\t", 0, end)
    if tab >= 0:
        hint = f"{expected} Use blanks. {FREE_DATA_HINT}"
        raise card.error("this card has a tab where columns are due", hint, tab, tab + 1)


def read_number(
    card: Card, slot: Slot, zero_blanks: bool, what: str, expected: str
) -> tuple[int, int]:
    """The digits and power of ten in a field. `expected` says how the card is laid out."""
    punched = card.columns(slot.start + 1, slot.end).replace("\t", " ").lstrip(" ")
    zeros = zero_blanks if slot.zero_blanks is None else slot.zero_blanks
    text = punched.replace(" ", "0") if zeros else punched.rstrip(" ")
    if slot.zero_blanks is False:
        text = text.replace(" ", "")
    if not text:
        return 0, 0

    def fault(complaint: str, hint: str) -> InputError:
        shown = one_line(punched.rstrip())
        message = f"{what} in {columns_of(slot)} is '{shown}', which {complaint}"
        return card.error(message, hint, slot.start, slot.end)

    try:
        spelled = spell(text, fortran=True)
    except OutOfRangeError:
        raise fault("is out of range", RANGE_HINT) from None
    if spelled is None:
        if re.search("[,;]", text):
            raise fault("has a separator where columns are due", f"{expected} {FREE_DATA_HINT}")
        if re.fullmatch(r"[-+.\dEe]+( +[-+.\dEe]+)+", text):
            archive = "If blanks stand for zeros, as in FORTRAN IV, add $OPTION BLANK=ZERO."
            raise fault("has a blank inside it", f"{expected} {archive} {FREE_DATA_HINT}")
        raise fault("is not a number", expected)
    if slot.kind == "integer" and (spelled.has_point or spelled.has_exponent):
        raise fault("is not written as a whole number", f"Punch digits only. {expected}")
    implied = 0 if spelled.has_point else slot.decimals
    return spelled.digits, spelled.power - implied - (0 if spelled.has_exponent else slot.scale)


class Record(Struct, frozen=True):
    """A card seen through a layout. A blank number is 0. Each field that is read is logged."""

    card: Card
    layout: Layout
    zero_blanks: bool = False
    log: CardLog | None = None

    def text(self, name: str) -> str:
        slot = self.layout.slots[name]
        line = self.card.content if slot.end > 72 else self.card.text
        text = one_line(line[slot.start : slot.end]).strip()
        if text and slot.kind == "text" and name != "TITLE":  # a title is in the head of the page
            self.note(name, text, self.layout.field(name).meaning)
        return text

    def number(self, name: str) -> Fraction:
        slot, expected = self.layout.slots[name], self._expected(name)
        refuse_tab(self.card, slot.end, expected)
        value = scaled(*read_number(self.card, slot, self.zero_blanks, name, expected))
        if self.log and not self.layout.field(name).sense:
            self.note(name, decimal_text(value), self.layout.field(name).meaning)
        return value

    def integer(self, name: str, low: int | None = None, high: int | None = None) -> int:
        value = self.number(name)
        if value.denominator != 1:
            raise self.error(name, f"{name} is not a whole number", self._expected(name))
        if (low is not None and value < low) or (high is not None and value > high):
            bounds = f"from {low} to {high}" if high is not None else f"at least {low}"
            raise self.error(name, f"{name} is {value}, but must be {bounds}", self._expected(name))
        if self.log and (sense := self.layout.field(name).sense):
            self.note(name, value, sense(int(value)))
        return int(value)

    def note(self, name: str, value: object, meaning: str) -> None:
        if self.log and meaning:
            self.log.note(self.place(name), name, value, meaning)

    def place(self, name: str) -> Place:
        slot = self.layout.slots[name]
        return self.card.place(slot.start, slot.end)

    def error(self, name: str, text: str, hint: str) -> InputError:
        return InputError(text, hint, self.place(name))

    def _expected(self, name: str) -> str:
        layout = self.layout
        return f"The {layout.name} has {layout.describe(name)} in {columns_of(layout.slots[name])}."
