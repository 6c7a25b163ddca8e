"""NOVAN's 1966 punched cards."""

from __future__ import annotations

import re
from functools import cached_property, partial
from math import prod

import numpy as np

from batchstat.diagnostics import InputError, counted
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import Record
from batchstat.formats.cards.layout import Field, Layout
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tensors
from batchstat.jobs.common.data_cards import data_layout, read_scale, scale_field
from batchstat.jobs.common.program import CardForm, CardProblem
from batchstat.jobs.novan.cards.restate import restate
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.jobs.novan.report import solve
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import Cells

_MOST_FACTORS = 14
_REPLICATE, _RESPONSE = "REPLICATION", "Y"


def _levels_field(factor: int) -> Field:
    def sense(levels: int) -> str:
        kind = "quantitative" if levels < 0 else "qualitative"
        return f"factor X{factor} is {kind}, with {counted(abs(levels), 'level')}"

    return Field(f"X{factor}", "I4", f"levels of factor {factor}", sense=sense)


PROBLEM_CARD = Layout(
    "problem card",
    (
        Field("FACTORS", "I5", "number of factors, not counting replication"),
        Field("POINTS", "I5", "number of data points"),
        scale_field("SCALE", "F5.0", "the data"),
        Field("TITLE", "A57", "title"),
    ),
    "the tensors come once, before the step's first problem",
)
LEVELS_CARD = Layout(
    "levels card",
    (
        Field(
            "REPS", "I4", "replications; blank is 1", 5, lambda n: counted(n or 1, "replication")
        ),
        *map(_levels_field, range(1, _MOST_FACTORS + 1)),
    ),
    "a minus sign marks a quantitative factor",
)
DATA_CARDS = data_layout("replication changes slowest, and the last factor fastest")
LAYOUTS = (tensors.ORDER_CARD, tensors.VECTOR_CARDS, PROBLEM_CARD, LEVELS_CARD, DATA_CARDS)


class FactorialCards(CardForm):
    def read(self) -> CardProblem:
        cards, supplied = self.cards, self._tensors
        cards.skip_blank_cards()
        head = cards.read(PROBLEM_CARD)
        self.title = head.text("TITLE")
        points = head.integer("POINTS", 2)
        self.end = cards.position + 1 + DATA_CARDS.cards_for(points)
        count = head.integer("FACTORS", 1, _MOST_FACTORS)
        scale = read_scale(head)
        sizes = cards.read(LEVELS_CARD)
        levels = _levels(sizes, count)
        shape = [sizes.integer("REPS", 0) or 1, *map(abs, levels.values())]
        if prod(shape) != points:
            if self._ends_problem(end := cards.position + DATA_CARDS.cards_for(prod(shape))):
                self.end = end
            raise head.error(
                "POINTS",
                f"POINTS is {points}, but {counted(shape[0], 'replication')} of "
                f"{' x '.join(map(str, shape[1:]))} levels make {prod(shape)}",
                "Correct this card or the next. Punch NA for a point that is missing.",
            )
        values = cards.read_values(DATA_CARDS, points, "the data")
        cards.refuse_left_over(DATA_CARDS, self.starts_problem)

        codes = np.indices(shape).reshape(len(shape), points) + 1
        columns = {n: Cells(Decimals(c)) for n, c in zip([_REPLICATE, *levels], codes, strict=True)}
        columns[_RESPONSE] = values.cells.times_ten_to(scale)
        table = DataTable.of(columns, lambda row, _: values.place(row - 1))
        quantitative = frozenset(name for name, signed in levels.items() if signed < 0)
        problem = NovanProblem(
            (_RESPONSE,), tuple(levels), quantitative, _REPLICATE, components=True, tensors=supplied
        )
        restater = partial(restate, problem, table)
        return CardProblem(partial(solve, problem, table), restater, table.cautions)

    def starts_problem(self, card: Card) -> bool:
        head = self.cards.view(card, PROBLEM_CARD)
        try:
            return head.integer("POINTS") >= 1 << head.integer("FACTORS", 1, _MOST_FACTORS)
        except InputError:
            return False

    def _ends_problem(self, position: int) -> bool:
        cards = self.cards
        if position >= len(cards):
            return position == len(cards)
        return self.starts_problem(cards.card_at(position))

    @cached_property
    def _tensors(self) -> dict[int, tensors.SuppliedTensor]:
        """The supplied tensors, which come once, so the step's first problem reads them."""
        word = self.step.options.get("TENSORS")
        if word is None:
            return tensors.read_tensors(self.cards, self._leaves_tensors)
        unit = re.fullmatch("TAPE([1-9])", word.text.upper())
        if unit is None:
            raise word.error(f"TENSORS cannot be '{word.text}'", "Write it like TENSORS=TAPE7.")
        reel = self.step.tapes.reader(int(unit[1]), word.place)
        supplied = tensors.tensors_on_tape(reel, int(unit[1]))
        first = self.cards.peek()
        if first and re.fullmatch(r"\d", first.content):
            hint = "Remove the tensor cards and their closing 0, or remove TENSORS=."
            raise first.error("with TENSORS=, the cards start at the first problem", hint)
        return supplied

    def _leaves_tensors(self, card: Card) -> bool:
        """A blank card is an order of 0, but the job stream skips those."""
        return card.text.startswith(" ") and self.starts_problem(card)


def _levels(sizes: Record, count: int) -> dict[str, int]:
    levels = {f"X{index}": sizes.integer(f"X{index}") for index in range(1, count + 1)}
    for name, signed in levels.items():
        if abs(signed) < 2:
            hint = "Correct the levels, or the number of factors on the card before."
            raise sizes.error(name, f"factor {name} needs at least 2 levels", hint)
    return levels
