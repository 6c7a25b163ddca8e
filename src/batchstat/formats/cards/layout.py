"""Card layouts, declared once for the reader, its messages and `batchstat cards`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from msgspec import Struct

from batchstat.formats.cards.fortran import Format, Slot


class Field(Struct, frozen=True):
    name: str
    edit: str  # one FORMAT descriptor, such as I5, F5.0 or A54
    meaning: str
    column: int = 0  # where it starts, from 1, unless straight after the field before
    # What one whole number in the field means. If that is empty, the echo leaves the field out.
    sense: Callable[[int], str] | None = None


class Layout(Struct, frozen=True, dict=True):
    """A card of named fields."""

    name: str
    fields: tuple[Field, ...]
    remark: str = ""

    @cached_property
    def slots(self) -> dict[str, Slot]:
        edits = [f"T{f.column},{f.edit}" if f.column else f.edit for f in self.fields]
        pattern = Format(f"({','.join(edits)})").pattern(len(self.fields))
        return {field.name: slot for field, slot in zip(self.fields, pattern.slots, strict=True)}

    def field(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)

    def describe(self, name: str) -> str:
        return f"{name} ({self.field(name).meaning})"


class ListLayout(Struct, frozen=True, dict=True):
    """A list of values on as many cards as it needs. Every card has the same format."""

    name: str
    format: str  # such as (12F6.0)
    per_card: int
    remark: str = ""

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        return Format(self.format).pattern(self.per_card).slots

    def cards_for(self, count: int) -> int:
        return -(-count // self.per_card)


class FreeLayout(Struct, frozen=True):
    """A card whose items have no fixed columns. Its program reads it."""

    name: str
    form: str  # such as DISCRETE,variable-first-last.
    remark: str = ""


def columns_of(slot: Slot) -> str:
    return f"column {slot.end}" if slot.width == 1 else f"columns {slot.start + 1}-{slot.end}"
