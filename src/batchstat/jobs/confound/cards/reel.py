"""Experiments on the input tape. Each follows a copy of its PARAM card."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

from batchstat.diagnostics import InputError, listed
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import Record
from batchstat.formats.cards.layout import columns_of
from batchstat.jobs.confound.cards.layouts import INPUT_UNIT, PARAM_CARD
from batchstat.jobs.confound.cards.param import ParamCard, is_param, named
from batchstat.tape.cards import CardTape
from batchstat.tape.reel import ReelReader

END_OF_FILE = "INPUT TAPE END OF FILE"
_INCORRECT = "INPUT HEADER INCORRECT"
# What the header and the PARAM card must agree on, lest the data be misread.
_SHARED = ("P", "N", "T", "K", "B", "R", "DECIMALS")


class InputReel:
    def __init__(self, reel: ReelReader) -> None:
        self._reel, self._tape = reel, CardTape(reel)

    def find(self, parameters: ParamCard) -> None:
        """Move to just after the experiment's header."""
        param = parameters.record
        wanted = param.text("IDENT")
        header_text = self._tape.search(lambda text: self._identification(text) == wanted)
        if header_text is None:
            self._tape.rewind()
            held = [name for name in map(self._identification, self._tape.cards()) if name]
            self._tape.rewind()
            raise param.error(
                "IDENT",
                f"{END_OF_FILE}: {self._reel.name} has no experiment '{wanted}'",
                f"Columns 27-32 must match those of a header. The reel holds {listed(held)}."
                if held
                else "On the reel, each experiment must start with a copy of its PARAM card.",
            )
        header = Record(self._card(header_text, self._tape), PARAM_CARD, param.zero_blanks)
        for name in _SHARED:
            with named(_INCORRECT):
                punched = header.integer(name)
            if punched != param.integer(name):
                raise param.error(
                    name,
                    f"{_INCORRECT}: {name} in {columns_of(PARAM_CARD.slots[name])} is "
                    f"{param.integer(name)} here, but {punched} in the header on {self._reel.name}",
                    f"Make this card agree with the header: {header.card.columns(1, 32).rstrip()}",
                )

    def cards(self) -> Iterator[Card]:
        """The cards up to the next header, which is left unread."""
        while (card := self.peek()) and not is_param(card):
            yield self._next(self._tape) or card

    def peek(self) -> Card | None:
        return self._next(copy(self._tape))

    def ended(self, due: str) -> InputError:
        return self._reel.error(
            f"{END_OF_FILE}: the experiment on {self._reel.name} ends before {due}",
            "Build the reel again with all of its cards.",
        )

    def _next(self, tape: CardTape) -> Card | None:
        cards = (self._card(text, tape) for text in tape.cards())
        return next((c for c in cards if not c.is_blank and not c.text.startswith("$*")), None)

    def _card(self, text: str, tape: CardTape) -> Card:
        label = f"UNIT {INPUT_UNIT}, {tape.position}"
        return Card(text, tape.reel.name, tape.reel.record, label=label)

    def _identification(self, text: str) -> str | None:
        card = self._card(text, self._tape)
        return Record(card, PARAM_CARD).text("IDENT") if is_param(card) else None
