"""What a program gives the job stream, and what it gets from it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence

from msgspec import Struct, field

from batchstat.diagnostics import Diagnostic
from batchstat.formats.cards.card import Card
from batchstat.formats.cards.layout import FreeLayout, Layout, ListLayout
from batchstat.formats.cards.reader import CardReader
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Syntax
from batchstat.formats.statements.tokens import Token
from batchstat.formats.tables.options import TableOptions
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.phases import Phases
from batchstat.jobs.common.restatement import Restatement
from batchstat.report import Section
from batchstat.tape.blocks import Block
from batchstat.tape.spill import Spool
from batchstat.tape.units import Tapes


class Outcome(Struct, frozen=True):
    sections: Sequence[Section]
    warnings: Sequence[Diagnostic] = ()  # and cautions, from a planner, which has no table for them
    # The rows for SAVE. A generator here is run only if the step saves.
    saved: Iterable[Block] = ()
    # A unit that gets a copy of the problem's listing, if a reel is mounted on it.
    copy_unit: int | None = None


class StepContext(Struct, frozen=True):
    options: Mapping[str, Token]  # those of the program's own that $EXEC gave
    digits: int  # for figures that stand inside text
    tapes: Tapes
    spool: Spool
    save_unit: int | None = None  # as SAVE= on $EXEC gives it


class CardProblem(Struct, frozen=True):
    """A problem whose punched cards have been read."""

    solve: Callable[[], Outcome]
    restate: Callable[[], Restatement]  # for `batchstat convert`
    # The list of its table, to which the analysis may add more.
    cautions: Sequence[Diagnostic] = ()


class CardForm(ABC):
    """Reads the problems of one step, one after another."""

    # Whether a problem's first card is unmistakable, so that one can be searched for after a fault.
    marked = False

    def __init__(self, cards: CardReader, step: StepContext) -> None:
        self.cards = cards
        self.step = step
        # `read` sets these two as soon as it knows them. They are cleared before each problem.
        self.title = ""
        self.end: int | None = None  # the index of the card after the problem

    @abstractmethod
    def read(self) -> CardProblem:
        """Take one problem's punched cards. The analysis is still to be done."""

    def starts_problem(self, card: Card) -> bool:
        """Whether a problem can start at this card. It is asked only after a fault."""
        return False


# It is called once for each BY group, perhaps in another process, so it must pickle.
TableAnalysis = Callable[[DataTable], Outcome | Phases[Outcome]]


class Program(Struct, frozen=True):
    name: str
    layouts: Sequence[Layout | ListLayout | FreeLayout]
    card_form: type[CardForm]
    # The job stream itself acts on TITLE, CLASS, LEVELS, BY and SAVE, where they are listed.
    statements: Sequence[Syntax]
    read_statements: Callable[[Script, StepContext], TableAnalysis]
    # Those of JSON, which PRINT may name. `name=ITEM` is one that is made only on PRINT ITEM.
    tables: str
    options: Mapping[str, str] = field(default_factory=dict)  # KEY=form on $EXEC, and its meaning


# Gives the heading and the cells of the first column of the file that a word names.
ColumnReader = Callable[[Token, TableOptions], tuple[str, list[str]]]

# A planner's tables of these names are the run sheet, and the lines of the deck for it. The first
# line is the $EXEC card, in which SHEET_NAME stands for the sheet's file.
SHEET_TABLE, DECK_TABLE, SHEET_NAME = "plan", "deck", "sheet.csv"


class Planner(Struct, frozen=True):
    """A program that comes before the data. It has statements only."""

    name: str
    statements: Sequence[Syntax]
    solve: Callable[[Script, ColumnReader], Outcome]
    tables: str
