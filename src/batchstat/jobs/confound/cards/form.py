"""CONFOUND's 1964 punched cards, from the deck or from tape."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import Record
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import CardForm, CardProblem, Outcome
from batchstat.jobs.confound.cards.data_cards import BLOCK, REPLICATE, DataCards
from batchstat.jobs.confound.cards.layouts import COPY_UNIT, FORMAT_CARD, INPUT_UNIT, PARAM_CARD
from batchstat.jobs.confound.cards.param import (
    DataLayout,
    ParamCard,
    is_format,
    is_param,
    read_format,
    standard_layout,
)
from batchstat.jobs.confound.cards.reel import InputReel
from batchstat.jobs.confound.cards.restate import restate
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.jobs.confound.report import solve


class ConfoundCards(CardForm):
    marked = True
    _reel: InputReel | None = None  # mounted by the first problem that is on tape

    def read(self) -> CardProblem:
        head = self.cards.read(PARAM_CARD)
        if is_param(head.card):
            self.title = head.text("TITLE")
        parameters = ParamCard(head)
        if parameters.copied and self.step.tapes.is_mounted(COPY_UNIT):
            self.step.tapes.intend(COPY_UNIT)
        reel = self._positioned_reel(parameters) if parameters.on_tape else None
        layout = self._layout(parameters, reel)
        data = DataCards(parameters, layout, self.cards.zero_blanks, self.cards.log)
        if reel:
            data.read(reel.cards(), reel.ended)
            data.refuse_left_over(reel.peek())
        else:
            data.read(self._deck_cards(), self._deck_ended)
        data.refuse_left_over(self.cards.skip_blank_cards())
        problem = ConfoundProblem(
            data.responses,
            BLOCK,
            REPLICATE,
            data.factors,
            True,
            parameters.prints,
            identification=head.text("IDENT") or None,
            repcon_cards=tuple(data.repcon_cards),
            card_log=self.cards.log,
            place=head.card.place(),
        )
        table = data.table()
        solver = partial(_solve, problem, table, layout, parameters.copied)
        is_copied = parameters.copied and self.step.tapes.is_mounted(COPY_UNIT)
        restater = partial(restate, problem, table, parameters.on_tape, is_copied)
        return CardProblem(solver, restater, table.cautions)

    def starts_problem(self, card: Card) -> bool:
        return is_param(card)

    def _positioned_reel(self, parameters: ParamCard) -> InputReel:
        if self._reel is None:
            place = parameters.record.place("INPUT")
            self._reel = InputReel(self.step.tapes.reader(INPUT_UNIT, place))
        self._reel.find(parameters)
        return self._reel

    def _layout(self, parameters: ParamCard, reel: InputReel | None) -> DataLayout:
        """A FORMAT card in the deck comes before one that was put on the tape with the data."""
        following, taped = self.cards.skip_blank_cards(), reel.peek() if reel else None
        card = next(reel.cards()) if reel and taped and is_format(taped) else None
        if following and is_format(following):
            card = self.cards.take("the FORMAT card")
        if parameters.standard and card:
            text = "PARAM CARD ERROR: column 21 holds S, but a FORMAT card follows"
            hint = "Punch N there, or remove the FORMAT card."
            raise parameters.record.error("LAYOUT", text, hint)
        if parameters.standard:
            return standard_layout(parameters)
        if card is None:
            text = "FORMAT CARD MISSING: column 21 holds N, but no FORMAT card follows"
            hint = "Add one, with FORMAT in columns 1-6, or punch S for standard data cards."
            raise parameters.record.error("LAYOUT", text, hint)
        return read_format(
            Record(card, FORMAT_CARD, self.cards.zero_blanks, self.cards.log), parameters
        )

    def _deck_cards(self) -> Iterator[Card]:
        while (card := self.cards.skip_blank_cards()) and not is_param(card):
            self.cards.position += 1
            yield card

    def _deck_ended(self, due: str) -> InputError:
        last = self.cards.position - 1
        while self.cards.card_at(last).is_blank:
            last -= 1
        name = "NO REPCON CARD" if "REPCON" in due else "SEQUENCE ERROR"
        return self.cards.card_at(last).error(
            f"{name}: the problem's cards end here, before {due}",
            "Add what is missing, or correct K, B and R in columns 14-19 of the PARAM card.",
        )


def _solve(problem: ConfoundProblem, table: DataTable, layout: DataLayout, copied: bool) -> Outcome:
    outcome = solve(problem, table)
    warnings = [*layout.warnings, *outcome.warnings]
    return replace(outcome, warnings=warnings, copy_unit=COPY_UNIT if copied else None)
