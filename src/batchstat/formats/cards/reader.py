"""The card reader: a step's cards, taken in order."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import Diagnostic, InputError, Place, counted, warning
from batchstat.formats.cards.bulk import Batch, read_fields
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.cards.fields import FREE_DATA_HINT, Record
from batchstat.formats.cards.fortran import Pattern
from batchstat.formats.cards.layout import Layout, ListLayout
from batchstat.formats.cards.log import CardLog
from batchstat.formats.text import one_line
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import Cells

_BATCH_BYTES = 2**21


class Values(Struct, frozen=True):
    cells: Cells
    place: Callable[[int], Place]  # where the value with this index is punched


class CardReader:
    def __init__(self, segments: Sequence[Segment], zero_blanks: bool = False) -> None:
        self._segments = segments
        self._starts = [0, *accumulate(segment.count for segment in segments)]
        self._loaded: tuple[int, list[str]] = -1, []
        self._blanks = 0
        self._first_blank: Place | None = None
        self.zero_blanks = zero_blanks
        self.position = 0  # the index of the next card
        self.log = CardLog()

    def __len__(self) -> int:
        return self._starts[-1]

    @property
    def left(self) -> int:
        return len(self) - self.position

    def card_at(self, index: int) -> Card:
        number = bisect_right(self._starts, index) - 1
        offset = index - self._starts[number]
        return self._segments[number].card(offset, self._lines(number)[offset])

    def peek(self) -> Card | None:
        return self.card_at(self.position) if self.left else None

    def skip_blank_cards(self) -> Card | None:
        """Pass any empty lines, and show the card after them without taking it."""
        while (card := self.peek()) and card.is_blank:
            self.position += 1
        return card

    def take(self, what: str) -> Card:
        """Take a card that is not data."""
        self.require(1, what)
        card = self.card_at(self.position)
        self.position += 1
        self.log.control.add(card.serial)
        self.log.last = card.serial
        return card

    def require(self, cards: int, what: str) -> None:
        if cards > self.left:
            raise InputError(
                f"the step ends {counted(cards - self.left, 'card')} short of {what}",
                "Add what is missing, or correct the count that calls for it.",
                self.card_at(len(self) - 1).place() if len(self) else None,
            )

    def read(self, layout: Layout) -> Record:
        return Record(self.take(f"the {layout.name}"), layout, self.zero_blanks, self.log)

    def view(self, card: Card, layout: Layout) -> Record:
        """A card that is only looked at, so that its fields are not logged."""
        return Record(card, layout, self.zero_blanks)

    def batch(self, most: int) -> Batch:
        """Take up to `most` cards."""
        first = self.position
        lines: list[str] = []
        while self.left and len(lines) < most:
            number = bisect_right(self._starts, self.position) - 1
            offset = self.position - self._starts[number]
            lines += self._lines(number)[offset : offset + most - len(lines)]
            self.position = first + len(lines)
        return Batch(lines, lambda index: self.card_at(first + index))

    def read_batch(
        self, batch: Batch, pattern: Pattern, what: Sequence[str], expected: str
    ) -> list[Cells]:
        """The cells in each slot of a batch of whole records. Blank fields are counted."""
        fields = read_fields(batch, pattern, self.zero_blanks, what, expected)
        self._blanks += fields.blanks
        self._first_blank = self._first_blank or fields.first_blank
        return fields.columns

    def read_names(self, layout: ListLayout, count: int) -> Iterator[tuple[str, Place]]:
        self.require(layout.cards_for(count), f"the {layout.name}")
        for done in range(0, count, layout.per_card):
            card = self.take(layout.name)
            for slot in layout.slots[: count - done]:
                name = one_line(card.columns(slot.start + 1, slot.end)).strip()
                yield name, card.place(slot.start, slot.end)

    def read_values(self, layout: ListLayout, count: int, what: str) -> Values:
        """Read `count` numbers, starting on a new card. `what` is like 'the values of Y'."""
        self.require(layout.cards_for(count), f"{what}, of which {count} are due")
        first, slots = self.position, layout.slots

        def place(index: int) -> Place:
            card, item = divmod(index, layout.per_card)
            return self.card_at(first + card).place(slots[item].start, slots[item].end)

        expected = (
            f"These cards are {layout.format}: values end in columns "
            f"{slots[0].end}, {slots[1].end} and so on to {slots[-1].end}."
        )
        parts, left = [], count
        while left:
            # The cards of a batch all hold as many values, so a short last card comes alone.
            used = min(left, layout.per_card)
            cards = min(left // used, _BATCH_BYTES // slots[-1].end)
            batch, left = self.batch(cards), left - cards * used
            self.log.last = batch.card(cards - 1).serial
            pattern = Pattern(slots[:used], 1)
            columns = self.read_batch(batch, pattern, [f"one of {what}"] * used, expected)
            by_card = np.arange(used * cards).reshape(used, cards).T.ravel()
            parts.append(Cells.joined(columns)[by_card])
            spare = batch.card(cards - 1).content[slots[used - 1].end : slots[-1].end]
            if spare.strip():
                end = slots[used - 1].end + len(spare.rstrip())
                raise batch.card(cards - 1).error(
                    f"data are left over after {what}, of which {count} are due",
                    f"Correct the count, or start the next list on a new card. {expected} "
                    + FREE_DATA_HINT,
                    end - len(spare.strip()),
                    end,
                )
        return Values(Cells.joined(parts) if parts else Cells(Decimals.of([])), place)

    def refuse_left_over(self, layout: ListLayout, starts_problem: Callable[[Card], bool]) -> None:
        """Raise if the next card holds more data where a new problem should start."""
        position = self.position
        card = self.skip_blank_cards()
        self.position = position
        if card is None or starts_problem(card):
            return
        try:
            batch = Batch([card.text], lambda _: card)
            read_fields(batch, Pattern(layout.slots, 1), False, [""] * layout.per_card, "")
        except InputError:
            return
        raise card.error(
            "data are left over after the count is met",
            "Correct the counts on the problem's first card, or remove what is extra; an empty "
            f"line among the data counts as a card. {FREE_DATA_HINT}",
        )

    def take_warnings(self) -> list[Diagnostic]:
        """The warnings since the last call."""
        blanks, place = self._blanks, self._first_blank
        self._blanks, self._first_blank = 0, None
        if not blanks:
            return []
        text = "this blank data field is read as 0"
        if blanks > 1:
            text = f"{blanks} blank data fields are read as 0, of which this is the first"
        hint = "Punch 0, or NA for a missing value. $OPTION BLANK=ZERO accepts blanks as zeros."
        return [warning(text, hint, place)]

    def _lines(self, number: int) -> list[str]:
        if self._loaded[0] != number:
            self._loaded = number, self._segments[number].lines()
        return self._loaded[1]
