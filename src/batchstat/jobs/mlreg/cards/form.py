"""MLREG's 1966 punched cards."""

from __future__ import annotations

from functools import partial

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.layout import Field, Layout, ListLayout
from batchstat.formats.statements.formula import Formula, Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.data_cards import data_layout, read_scale, scale_field
from batchstat.jobs.common.program import CardForm, CardProblem
from batchstat.jobs.mlreg.cards.restate import restate
from batchstat.jobs.mlreg.problem import MlregProblem
from batchstat.jobs.mlreg.report import solve

PROBLEM_CARD = Layout(
    "problem card",
    (
        Field("M", "I5", "columns of X, the constant among them"),
        Field("N", "I5", "rows"),
        scale_field("SCALE", "F5.0", "Y"),
        Field("TITLE", "A54", "title"),
    ),
)
NAME_CARDS = ListLayout("name cards", "(12A6)", 12, "the M names of the columns")
DATA_CARDS = data_layout(
    "N values of Y, then N of each column of X, the constant first; each list starts a new card",
)
LAYOUTS = (PROBLEM_CARD, NAME_CARDS, DATA_CARDS)


class RegressionCards(CardForm):
    def read(self) -> CardProblem:
        cards = self.cards
        head = cards.read(PROBLEM_CARD)
        columns, rows = head.integer("M", 1, limits.PARAMETERS - 1), head.integer("N", 1)
        self.title = head.text("TITLE")
        self.end = (
            cards.position
            + NAME_CARDS.cards_for(columns)
            + (columns + 1) * DATA_CARDS.cards_for(rows)
        )
        scale = read_scale(head)
        names = self._names(columns)
        response = next(name for n in range(columns + 1) if (name := "Y" + "'" * n) not in names)
        values = {
            name: cards.read_values(DATA_CARDS, rows, f"the values of {name}")
            for name in [response, *names]
        }
        cards.refuse_left_over(DATA_CARDS, self.starts_problem)
        cells = {name: read.cells for name, read in values.items()}
        cells[response] = cells[response].times_ten_to(scale)
        table = DataTable.of(cells, lambda row, name: values[name].place(row - 1))
        formula = Formula((Variable(response),), tuple((Variable(n),) for n in names), False)
        problem = MlregProblem(
            formula, prints=frozenset({"FITTED", "INVERSE"}), punched_constant=True
        )
        restater = partial(restate, problem, table, bool(self.step.save_unit))
        return CardProblem(partial(solve, problem, table), restater, table.cautions)

    def starts_problem(self, card: Card) -> bool:
        head = self.cards.view(card, PROBLEM_CARD)
        try:
            counts_fit = head.integer("M", 1) <= head.integer("N", 1)
            read_scale(head)
        except InputError:
            return False
        # The counts end in columns 5 and 10, and no card of six-column values has that shape.
        return counts_fit and " " not in card.columns(5, 5) + card.columns(10, 10)

    def _names(self, count: int) -> list[str]:
        """Blank names become X1, X2 and so on, and a repeated one gets its column's number."""
        names: list[str] = []
        for column, (name, place) in enumerate(self.cards.read_names(NAME_CARDS, count), 1):
            name = name or f"X{column}"
            while name in names:
                name += f"({column})"
            names.append(name)
            self.cards.log.note(place, "NAME", name, f"name of column {column} of X")
        return names
