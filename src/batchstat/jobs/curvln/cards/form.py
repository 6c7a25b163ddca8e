"""CURVLN's 1966 punched cards."""

from __future__ import annotations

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
from batchstat.jobs.common.data_cards import data_layout, read_scale, scale_field
from batchstat.jobs.common.program import CardForm, CardProblem, Outcome, StepContext
from batchstat.jobs.common.tensors import tensor_cards
from batchstat.jobs.curvln.analysis import analyse
from batchstat.jobs.curvln.cards.restate import restate
from batchstat.jobs.curvln.problem import CurvlnProblem
from batchstat.jobs.curvln.report import describe

PUNCH_UNIT = 7
_PRINTS_OF_X = {3: "TRANSFORM", 4: "POLYNOMIALS"}
_PRINTS_OF_Y = {7: "ORTHONORMAL", 8: "COEFFICIENTS", 9: "DEGREES", 10: "FITTED"}


def _flag(number: int, meaning: str, if_clear: str, if_set: str) -> Field:
    return Field(f"L{number}", "I1", meaning, sense=lambda punch: if_set if punch else if_clear)


def _list_flag(number: int, name: str) -> Field:
    meaning = f"1 reads new {name}; 0 keeps the last"
    return _flag(number, meaning, f"keeps the last {name}, if there is one", f"reads new {name}")


def _print_flag(number: int, what: str) -> Field:
    return _flag(number, f"1 prints {what}", f"does not print {what}", f"prints {what}")


_FLAGS = (
    _flag(1, "not used", "", "not used"),
    _list_flag(2, "x"),
    _print_flag(3, "the transformation matrix"),
    _print_flag(4, "the orthonormal polynomials"),
    _flag(
        5,
        f"1 punches them on unit {PUNCH_UNIT} for NOVAN",
        "does not punch the polynomials",
        f"punches the polynomials on unit {PUNCH_UNIT}",
    ),
    _list_flag(6, "y"),
    _print_flag(7, "the coefficients on the orthonormal polynomials"),
    _print_flag(8, "ordinary coefficients for every degree"),
    _print_flag(9, "sums of squares and F ratios by degree"),
    _print_flag(10, "y and its prediction"),
    *(_flag(number, "not used", "", "not used") for number in (11, 12, 13)),
)
CONTROL_CARD = Layout(
    "control card",
    (
        *_FLAGS,
        Field("M", "I2", "degree"),
        Field("N", "I3", "number of points"),
        scale_field("XSCALE", "I3", "x"),
        scale_field("YSCALE", "I3", "y"),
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

    def read(self) -> CardProblem:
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
        for name in lists.keys() - read.keys():
            field, power = f"{name}SCALE", lists[name].scale
            meaning = f"is not used: {name.lower()} keeps its power of ten, {power}"
            head.note(field, head.text(field), meaning)
        table = DataTable.of(
            {name: kept.values.cells.times_ten_to(kept.scale) for name, kept in lists.items()},
            lambda row, name: lists[name].values.place(row - 1),
        )
        prints = _PRINTS_OF_X | _PRINTS_OF_Y
        problem = CurvlnProblem(
            Variable("X"),
            tuple(map(Variable, names[1:])),
            head.integer("M", 0, limits.POWER),
            frozenset(prints[flag] for flag in flags & prints.keys()),
            y_scale=lists["Y"].scale if "Y" in lists else 0,
            degree_place=head.place("M"),
        )
        solver = partial(self._solve, problem, table, head, 5 in flags)
        y = read["Y"].values.cells.times_ten_to(read["Y"].scale) if "Y" in read else None
        restater = partial(restate, problem, table, y, PUNCH_UNIT if 5 in flags else None)
        return CardProblem(solver, restater, table.cautions)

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

    def _solve(
        self, problem: CurvlnProblem, table: DataTable, head: Record, punch: bool
    ) -> Outcome:
        if punch and self.step.save_unit == PUNCH_UNIT:
            text = f"L5 punches cards on unit {PUNCH_UNIT}, which SAVE= needs for its table"
            raise head.error("L5", text, "Give SAVE= another unit.")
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
