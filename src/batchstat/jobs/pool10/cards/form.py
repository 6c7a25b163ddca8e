"""POOL10's 1982 punched cards."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import partial

import numpy as np

from batchstat import limits
from batchstat.diagnostics import InputError, Place, counted
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.fields import Record
from batchstat.formats.cards.layout import Field, Layout, ListLayout
from batchstat.formats.cards.reader import Values
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.program import CardForm, CardProblem
from batchstat.jobs.pool10.cards.restate import restate
from batchstat.jobs.pool10.problem import Pool10Problem, Response, asks_for_legacy
from batchstat.jobs.pool10.report import solve
from batchstat.jobs.pool10.strategies import DEFAULT, Strategy
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import MISSING, Cells

_RUNS = 16
_FACTORS = ("X1", "X2", "X3", "X4")
_LEVELS = (".001", ".002", ".005", ".01", ".025", ".05", ".10", ".25", ".50", ".75", "1")
_LIKE_A_POINT = re.compile(r".{6}[ 0-6]{6} *[-+.\d][-+.\dEe ]*")
_LIKE_A_STRATEGY = re.compile(r"( {3}[ \d]\d){3}")


def _level_field(name: str, tests: str, meaning: str) -> Field:
    def sense(code: int) -> str:
        level = _LEVELS[code - 1]
        return f"no {tests} tests" if level == "1" else f"the {tests} tests are at 0{level}"

    return Field(name, "I5", meaning, sense=sense)


TITLE_CARD = Layout("title card", (Field("TITLE", "A80", "title"),))
CONTROL_CARD = Layout(
    "control card",
    (
        Field("N0", "I1", "number of centre points"),
        Field(
            "KODE",
            "I1",
            "1 or more takes log10 of each reading",
            sense=lambda n: (
                "takes log10 of each reading" if n else "leaves the readings as punched"
            ),
        ),
    ),
)
POINT_CARD = Layout(
    "point card",
    (Field("LABEL", "A6", "name of the point"), Field("NYIN", "I6", "readings; blank is 1")),
    f"{_RUNS} of these in Yates order, then one for each centre point",
)
READINGS = ListLayout("readings", "(12X,6F6.0)", 6, "on the point card itself; they are averaged")
STRATEGY_CARD = Layout(
    "strategy card",
    (
        Field("MP", "I5", "smallest mean squares pooled without a test"),
        _level_field("KPF", "F", f"level of the F tests: 1 to 11 for {' '.join(_LEVELS)}"),
        _level_field("KPU", "U", "level of the U tests, coded like KPF"),
        Field("RF", "F5.3", "U tests start after step RF times N0"),
        Field("RETA", "F5.3", "share of the pooled terms that is deleted"),
    ),
    "any number of these; with none, the security-regret strategy is used. Another problem's "
    "title card may follow",
)
LAYOUTS = (TITLE_CARD, CONTROL_CARD, POINT_CARD, READINGS, STRATEGY_CARD)


class PoolingCards(CardForm):
    def read(self) -> CardProblem:
        self._take_back_blank_cards()
        start = self.cards.position
        try:
            return self._read()
        except InputError:
            title = next(filter(self._is_title_card, range(start + 2, len(self.cards))), None)
            self.end = None if title is None or self._may_be_among_points(title) else title
            raise

    def starts_problem(self, card: Card) -> bool:
        return self._follows_title_card()

    def _read(self) -> CardProblem:
        cards = self.cards
        self.title = cards.read(TITLE_CARD).text("TITLE")
        legacy = asks_for_legacy(self.step)
        head = cards.read(CONTROL_CARD)
        centres, function = head.integer("N0"), "log10" * (head.integer("KODE") > 0)
        due = f"{_RUNS} runs and {counted(centres, 'centre point')}"
        cards.require(_RUNS + centres, f"the {due}")
        labels, readings = zip(*(self._point(due) for _ in range(_RUNS + centres)), strict=True)
        strategies: list[Strategy] = []
        while (card := cards.skip_blank_cards()) and not self.starts_problem(card):
            strategies.append(_strategy(cards.read(STRATEGY_CARD), due))
            if len(strategies) > limits.STRATEGIES:
                text = f"there are over {limits.STRATEGIES} strategy cards"
                raise cards.card_at(cards.position - 1).error(text, "Share them among steps.")
        table, names = _table(list(readings))
        response = Response(f"{function}(Y)" if function else "Y", names)
        chosen = tuple(strategies) or (DEFAULT,)
        problem = Pool10Problem(
            (response,), _FACTORS, function, chosen, legacy, self.step.digits, labels=labels
        )
        restater = partial(restate, problem, table)
        return CardProblem(partial(solve, problem, table), restater, table.cautions)

    def _follows_title_card(self) -> bool:
        """Whether the next card is a title card, or follows a blank title or control card."""
        cards = self.cards
        index = cards.position
        while not self._is_title_card(index):
            index -= 1
            if index < max(0, cards.position - 2) or not cards.card_at(index).is_blank:
                return False
        return True

    def _is_title_card(self, index: int) -> bool:
        """A title may be anything, so it is known by the control card and the points after it.

        Half of the points are enough, so that a mispunched one rejects only its own problem.
        """
        cards = self.cards
        following = range(index + 1, min(index + 2 + _RUNS, len(cards)))
        if len(following) <= _RUNS // 2:
            return False
        control = cards.card_at(index + 1)
        if not re.match(r"[ \d]{2}", control.columns(1, 2)) or _is_point(control):
            return False
        if any(_LIKE_A_STRATEGY.match(cards.card_at(index + n).text) for n in range(3)):
            return False
        if _is_point(cards.card_at(index)) and re.search(r"\d", control.columns(13, 18)):
            return False  # two points, of which the second is mispunched
        points = [cards.card_at(at) for at in following[1:]]
        return len(points[0].content) > 12 and sum(map(_is_point, points)) >= _RUNS // 2

    def _may_be_among_points(self, title: int) -> bool:
        """Empty lines among a problem's points pass for a blank title and control card."""
        card, control = self.cards.card_at(title), self.cards.card_at(title + 1)
        is_like_a_point = card.is_blank or re.search(r"\d", card.columns(13, 18))
        return control.is_blank and bool(is_like_a_point)

    def _take_back_blank_cards(self) -> None:
        """The job stream skips empty lines, but the title and control cards may be blank."""
        cards = self.cards
        for _ in range(2):
            if cards.position and cards.left > 1 and cards.card_at(cards.position - 1).is_blank:
                control = cards.card_at(cards.position + 1).columns(1, 18)
                cards.position -= bool(_LIKE_A_POINT.fullmatch(control))

    def _point(self, due: str) -> tuple[str, Values]:
        cards = self.cards
        point = cards.view(cards.card_at(cards.position), POINT_CARD)
        cards.position += 1
        if point.card.is_blank:
            raise point.card.error(f"this card is blank, where one of {due} is due", "Remove it.")
        try:
            count = point.integer("NYIN", 0, READINGS.per_card) or 1
            cards.position -= 1
            return point.text("LABEL"), cards.read_values(READINGS, count, "the readings")
        except InputError as error:
            if not _LIKE_A_STRATEGY.match(point.card.text):
                raise
            raise point.card.error(
                f"this looks like a strategy card, but the cards for {due} are not all read",
                "Add the point that is absent, or correct N0 on the control card.",
            ) from error


def _is_point(card: Card) -> bool:
    is_like = _LIKE_A_POINT.fullmatch(card.columns(1, 18))
    return bool(is_like) and not _LIKE_A_STRATEGY.match(card.text)


def _strategy(card: Record, due: str) -> Strategy:
    try:
        pooled = card.integer("MP", 0, _RUNS - 1)
        alphas = [Fraction(_LEVELS[card.integer(k, 1, len(_LEVELS)) - 1]) for k in ("KPF", "KPU")]
    except InputError as error:
        fault = error.diagnostic
        hint = f"{fault.hint} After the {due} come strategy cards, or another problem."
        raise InputError(fault.text, hint, fault.place) from None
    turn, reta = card.number("RF"), card.number("RETA")
    if turn < 0:
        raise card.error("RF", "RF is negative", "Punch 0 or more.")
    if not 0 <= reta <= 1:
        raise card.error("RETA", "RETA is not a share", "Punch a number from 0 to 1.")
    return Strategy(pooled, turn, alphas[0], alphas[1], reta, place=card.place("MP"))


def _table(readings: list[Values]) -> tuple[DataTable, tuple[str, ...]]:
    """The points as a table of factors and readings, and the names of its readings."""
    rows = np.arange(len(readings))
    columns = {
        name: Cells(Decimals((2 * (rows >> bit & 1) - 1) * (rows < _RUNS)))
        for bit, name in enumerate(_FACTORS)
    }
    names = tuple(f"Y{index + 1}" for index in range(max(len(point.cells) for point in readings)))
    nothing = Cells(Decimals.of([0]), np.array([MISSING], np.int32))
    for at, name in enumerate(names):
        parts = [
            point.cells[at : at + 1] if at < len(point.cells) else nothing for point in readings
        ]
        columns[name] = Cells.joined(parts)

    def place(row: int, name: str) -> Place:
        return readings[row - 1].place(names.index(name) if name in names else 0)

    return DataTable.of(columns, place), names
