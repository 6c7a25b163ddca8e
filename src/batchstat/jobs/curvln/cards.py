"""CURVLN's 1966 cards."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, warning
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import Record
from batchstat.formats.cards.layout import Field, Layout
from batchstat.formats.cards.reader import CardReader, Values
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.formats.text import one_line
from batchstat.jobs.common.data_cards import data_layout, read_scale
from batchstat.jobs.common.program import CardForm, Outcome, StepContext
from batchstat.jobs.common.tensors import tensor_cards
from batchstat.jobs.curvln.analysis import analyse
from batchstat.jobs.curvln.problem import Problem
from batchstat.jobs.curvln.report import describe

PUNCH_UNIT = 7
_FLAGS = (
    "not used",
    "1 reads new x; 0 keeps the last",
    "1 prints the transformation matrix",
    "1 prints the orthonormal polynomials",
    f"1 punches them on unit {PUNCH_UNIT} for NOVAN",
    "1 reads new y; 0 keeps the last",
    "1 prints the coefficients on the orthonormal polynomials",
    "1 prints ordinary coefficients for every degree",
    "1 prints sums of squares and F ratios by degree",
    "1 prints y and its prediction",
    *["not used"] * 3,
)
_PRINTS_OF_X = {3: "TRANSFORM", 4: "POLYNOMIALS"}
_PRINTS_OF_Y = {7: "ORTHONORMAL", 8: "COEFFICIENTS", 9: "DEGREES", 10: "FITTED"}

CONTROL_CARD = Layout(
    "control card",
    (
        *(Field(f"L{flag}", "I1", meaning) for flag, meaning in enumerate(_FLAGS, 1)),
        Field("M", "I2", "degree"),
        Field("N", "I3", "number of points"),
        Field("XSCALE", "I3", "power of ten that multiplies x"),
        Field("YSCALE", "I3", "power of ten that multiplies y"),
    ),
)
TITLE_CARD = Layout(
    "title card",
    (Field("TITLE", "A72", "title"),),
    "a blank, 0, 1 or + in column 1 is carriage control, and is dropped",
)
DATA_CARDS = data_layout("N values of x if L2 is 1, then on a new card N of y if L6 is 1")
LAYOUTS = (CONTROL_CARD, TITLE_CARD, DATA_CARDS)


class _Kept(Struct, frozen=True):
    values: Values
    scale: int


class CurveCards(CardForm):
    def __init__(self, cards: CardReader, step: StepContext) -> None:
        super().__init__(cards, step)
        self._kept: dict[str, _Kept] = {}

    def read(self) -> Callable[[], Outcome]:
        cards = self.cards
        # Until this problem's lists are read whole, the next must not keep older ones.
        earlier, self._kept = self._kept, {}
        head = cards.read(CONTROL_CARD)
        if head.text("L5") == "1":
            self.step.tapes.intend(PUNCH_UNIT)
        points = head.integer("N", 1)
        fresh = [name for name, flag in (("X", "L2"), ("Y", "L6")) if head.integer(flag, 0, 1)]
        self._kept = {name: kept for name, kept in earlier.items() if name not in fresh}
        self.end = cards.position + 1 + len(fresh) * DATA_CARDS.cards_for(points)
        title = one_line(cards.take("the title card").columns(1, 72))
        self.title = (title[1:] if title[0] in " 01+" else title).strip()
        read = {name: self._read_list(head, name, points) for name in fresh}
        cards.refuse_left_over(DATA_CARDS, self.starts_problem)
        self._kept |= read

        flags = _flags(head)
        names = ["X", "Y"] if flags & _PRINTS_OF_Y.keys() else ["X"]
        lists = {name: self._list(head, name, points) for name in names}
        table = DataTable.of(
            {name: kept.values.cells.times_ten_to(kept.scale) for name, kept in lists.items()},
            lambda row, name: lists[name].values.place(row - 1),
        )
        prints = _PRINTS_OF_X | _PRINTS_OF_Y
        problem = Problem(
            Variable("X"),
            tuple(map(Variable, names[1:])),
            head.integer("M", 0, limits.POWER),
            frozenset(prints[flag] for flag in flags & prints.keys()),
            y_scale=lists["Y"].scale if "Y" in lists else 0,
            degree_place=head.place("M"),
        )
        return partial(self._solve, problem, table, head, 5 in flags)

    def starts_problem(self, card: Card) -> bool:
        head = self.cards.view(card, CONTROL_CARD)
        try:
            flags = _flags(head)
            head.integer("XSCALE"), head.integer("YSCALE")
            return any(flags) and head.integer("N", 1) > head.integer("M", 0)
        except InputError:
            return False

    def _read_list(self, head: Record, name: str, points: int) -> _Kept:
        scale = read_scale(head, f"{name}SCALE")
        return _Kept(self.cards.read_values(DATA_CARDS, points, f"the values of {name}"), scale)

    def _list(self, head: Record, name: str, points: int) -> _Kept:
        flag = "L2" if name == "X" else "L6"
        hint = f"Punch 1 in column {flag[1:]}, and give the values of {name}."
        if name not in self._kept:
            raise head.error(flag, f"{flag} keeps the last {name}, but none has been read", hint)
        length = len(self._kept[name].values.cells)
        if length != points:
            text = f"{flag} keeps the last {name}, which has {length} values, but N is {points}"
            raise head.error(flag, text, hint)
        return self._kept[name]

    def _solve(self, problem: Problem, table: DataTable, head: Record, punch: bool) -> Outcome:
        tape = self.step.tapes.writer(PUNCH_UNIT, head.place("L5")) if punch else None
        curves = analyse(problem, table)
        outcome = describe(problem, curves, PUNCH_UNIT if punch else None)
        if tape:
            for card in tensor_cards(curves.polynomial_values):
                tape.write_card(card)
        elif not problem.prints:
            hint = "Punch 1 in any of columns 3 to 5 and 7 to 10."
            idle = warning("the flags ask for no output", hint, head.card.place(2, 10))
            return replace(outcome, warnings=[idle])
        return outcome


def _flags(head: Record) -> set[int]:
    return {flag for flag in range(1, len(_FLAGS) + 1) if head.integer(f"L{flag}", 0, 1)}
