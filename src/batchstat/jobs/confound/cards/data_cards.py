"""The REPCON and data cards of one experiment, read in their strict order."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import product
from string import ascii_uppercase

import numpy as np

from batchstat.diagnostics import InputError, Place, listed
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import FREE_DATA_HINT, read_number, refuse_tab
from batchstat.formats.cards.fortran import Slot
from batchstat.formats.cards.log import CardLog
from batchstat.formats.tables.table import DataTable
from batchstat.formats.text import one_line
from batchstat.jobs.confound.cards.param import (
    DataLayout,
    ParamCard,
    Span,
    digits_of_level,
    is_param,
    named,
)
from batchstat.jobs.confound.cards.repcon import INVALID, is_repcon, repcon_replicate
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import Cells

REPLICATE, BLOCK = "REPLICATE", "BLOCK"

# A last digit with a zone punch over it. The IBM 1410 printed the two zeros as ? and !.
_OVERPUNCHES = {
    **{punch: (1, digit) for digit, punch in enumerate("{ABCDEFGHI")},
    **{punch: (-1, digit) for digit, punch in enumerate("}JKLMNOPQR")},
    "?": (1, 0),
    "&": (1, 0),
    "!": (-1, 0),
}
_INTEGER = re.compile(" *[0-9]+ *")
_ORDER = "Cards run in order of replicate, block and plot, each from 1, with none left out."


class DataCards:
    def __init__(
        self, parameters: ParamCard, layout: DataLayout, zero_blanks: bool, log: CardLog
    ) -> None:
        self._parameters, self._layout, self._zero_blanks = parameters, layout, zero_blanks
        self._log = log
        self._expected = f"A data card has {listed(layout.spans)}."
        self.factors = tuple(ascii_uppercase[: parameters.factors])
        count = parameters.responses
        self.responses = tuple(f"Y{n + 1}" if count > 1 else "Y" for n in range(count))
        self.repcon_cards: list[Card] = []
        self._cards: list[Card] = []
        self._classes: list[tuple[int, ...]] = []
        self._values: list[list[tuple[int, int]]] = []

    def read(self, cards: Iterator[Card], ended: Callable[[str], InputError]) -> None:
        """Read one experiment from `cards`. `ended` makes the fault if they stop short."""
        size = self._parameters
        for replicate in range(1, size.replicates + 1):
            if (card := next(cards, None)) is None:
                raise ended(f"the REPCON card of replicate {replicate}")
            self._read_repcon(card, replicate)
            seen: dict[tuple[int, ...], str] = {}
            for due in product([replicate], range(1, size.blocks + 1), range(1, size.plots + 1)):
                if (card := next(cards, None)) is None:
                    raise ended(_position(due))
                self._read_plot(card, due, seen)

    def refuse_left_over(self, card: Card | None) -> None:
        if card and not is_param(card) and (is_repcon(card) or self._sequence_of(card)):
            raise card.error(
                "SEQUENCE ERROR: cards are left over after the last plot",
                "Remove them, or correct K, B and R in columns 14-19 of the PARAM card.",
            )

    def table(self) -> DataTable:
        names = [REPLICATE, BLOCK, *self.factors]
        classes = zip(names, np.array(self._classes).T, strict=True)
        columns = {name: Cells(Decimals(codes)) for name, codes in classes}
        for name, values in zip(self.responses, zip(*self._values, strict=True), strict=True):
            columns[name] = Cells(Decimals.of_pairs(values))
        return DataTable.of(columns, self._place, names)

    def _place(self, row: int, name: str) -> Place:
        span = self._layout.sequence[1] if name == BLOCK else self._layout.treatment
        return self._cards[row - 1].place(span.start, span.end)

    def _read_repcon(self, card: Card, replicate: int) -> None:
        hint = f"Its data follow a card like {replicate:02d}000?011, or REPCON {replicate} BC."
        if is_repcon(card):
            if not card.label:  # one from a reel is not among the deck's cards
                self._log.control.add(card.serial)
            number, start, end = repcon_replicate(card)
            if number != replicate:
                text = f"this REPCON card is of replicate {number}, but {replicate} is due"
                raise card.error(f"SEQUENCE ERROR: {text}", _ORDER, start, end)
            self.repcon_cards.append(card)
            return
        sequence = self._sequence_of(card)
        if card.text[:5] in (f"{replicate:02d}000", f"{replicate:2d}000") and not sequence:
            text = f"{INVALID}: column 6 of this REPCON card lacks the plus-zero punch"
            raise card.error(text, "Punch ?, { or & there.", 5, 6)
        if sequence and sequence[0] < replicate:
            text = f"SEQUENCE ERROR: replicate {sequence[0]} has more cards than K times B"
            raise card.error(text, "Remove what is extra, or correct the PARAM card.")
        text = f"NO REPCON CARD: replicate {replicate} must start with one, marked in columns 3-6"
        raise card.error(text, hint, 0, 6)

    def _sequence_of(self, card: Card) -> tuple[int, ...] | None:
        """The replicate, block and plot, if this could be a data card."""
        try:
            sequence = tuple(self._integer(card, span) for span in self._layout.sequence)
        except InputError:
            return None
        return sequence if all(sequence) else None

    def _read_plot(
        self, card: Card, due: tuple[int, ...], seen: dict[tuple[int, ...], str]
    ) -> None:
        layout = self._layout
        if is_repcon(card) and self._sequence_of(card) != due:
            text = f"SEQUENCE ERROR: this is a REPCON card, but {_position(due)} is due"
            raise card.error(text, _ORDER)
        if "\t" in card.text:
            with named(INVALID):
                refuse_tab(card, layout.spans[-1].end, self._expected)
        punched = tuple(self._integer(card, span) for span in layout.sequence)
        if punched != due:
            span = next(s for s, a, b in zip(layout.sequence, punched, due, strict=True) if a != b)
            text = f"SEQUENCE ERROR: this is {_position(punched)}, but {_position(due)} is due"
            raise card.error(text, f"{_ORDER} See {span}.", span.start, span.end)
        values = [self._response(card, span) for span in layout.responses]
        levels, span = self._levels(card), layout.treatment
        if levels in seen:
            raise card.error(
                f"TREATMENT IS REPEATED: replicate {due[0]} has {card.text[span.start : span.end]} "
                f"already, at {seen[levels]}",
                f"Each replicate must hold every treatment once. See {span} of both cards.",
                span.start,
                span.end,
            )
        seen[levels] = f"block {due[1]}, plot {due[2]}"
        self._cards.append(card)
        self._classes.append((*due[:2], *levels))
        self._values.append(values)

    def _levels(self, card: Card) -> tuple[int, ...]:
        span, most = self._layout.treatment, self._parameters.levels - 1
        width, text = digits_of_level(most + 1), self._text(card, span)
        parts = [text[at : at + width] for at in range(0, len(text), width)]
        if not all(map(_INTEGER.fullmatch, parts)):
            raise self._invalid(card, span, "lacks a level for some factor")
        levels = tuple(map(int, parts))
        if max(levels) > most:
            raise self._invalid(card, span, f"has a level outside 0 to {most}")
        return levels

    def _text(self, card: Card, span: Span) -> str:
        text = card.columns(span.start + 1, span.end)
        return text.replace(" ", "0") if self._zero_blanks else text

    def _integer(self, card: Card, span: Span) -> int:
        text = self._text(card, span)
        if not _INTEGER.fullmatch(text):
            raise self._invalid(card, span, "is not a whole number")
        return int(text)

    def _response(self, card: Card, span: Span) -> tuple[int, int]:
        text = self._text(card, span)
        sign, last = _OVERPUNCHES.get(text[-1], (1, text[-1]))
        if re.fullmatch(" *[0-9]+", digits := f"{text[:-1]}{last}"):
            return sign * int(digits), -span.decimals
        if card.columns(span.start + 1, span.end).strip().upper() in ("", "NA"):
            hint = (
                "Punch 0 for a zero. For a lost plot, punch 0 and run `batchstat convert`. Then "
                "empty that cell of its table, and follow the new deck's comment on lost plots."
            )
            raise card.error(f"{INVALID}: {span} has no value", hint, span.start, span.end)
        slot = Slot("real", span.start, span.end - span.start, span.decimals)
        with named(INVALID):
            return read_number(card, slot, self._zero_blanks, span.name, self._expected)

    def _invalid(self, card: Card, span: Span, complaint: str) -> InputError:
        shown = one_line(card.columns(span.start + 1, span.end))
        hint = self._expected + f" {FREE_DATA_HINT}" * bool(re.search("[,;]|. +. +.", card.text))
        text = f"{INVALID}: {span} is '{shown}', which {complaint}"
        return card.error(text, hint, span.start, span.end)


def _position(numbers: tuple[int, ...]) -> str:
    return "replicate {}, block {}, plot {}".format(*numbers)
