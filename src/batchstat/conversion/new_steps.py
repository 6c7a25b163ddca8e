"""A step of punched cards, as steps of statements."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from msgspec import Struct

from batchstat.conversion.data_files import DataFile
from batchstat.conversion.output import NewFiles
from batchstat.diagnostics import Diagnostic, Place, caution
from batchstat.formats.cards.log import CardLog
from batchstat.formats.cards.reader import CardReader
from batchstat.formats.statements.tokens import QUOTED
from batchstat.formats.text import plain
from batchstat.jobs.common.program import StepContext
from batchstat.jobs.common.restatement import Expectation, Figures, Restatement
from batchstat.reporting.tables.shared import OBSERVATION
from batchstat.stream.call import Call
from batchstat.stream.deck import Step
from batchstat.stream.saving import PROBLEM_COLUMN, with_problem_number
from batchstat.stream.starter import data_option
from batchstat.tape.blocks import Block

_LONGEST_STEM = 50


class OldProblem(Struct):
    restatement: Restatement
    title: str
    place: Place  # of its first card
    end: int  # the number of the step's cards up to its last
    warnings: Sequence[Diagnostic]  # from reading it
    rejection: Diagnostic | None = None  # known once it has been run


class NewStep(Struct, frozen=True):
    call: str  # the $EXEC card
    statements: Sequence[str]
    problems: Sequence[OldProblem]
    comments: Sequence[str]


class TableFiles:
    """Names the CSV files in turn, and adds them to the output."""

    def __init__(self, files: NewFiles, stem: str) -> None:
        self._files = files
        # A deck's reader alters some characters, such as odd blanks, and a * is a pattern.
        self._stem = re.sub(r"[^\w.-]+", "_", plain(stem))[:_LONGEST_STEM]
        self.count = 0

    def add(self, data: DataFile) -> str:
        """Add a CSV file to the output, and give the options of an $EXEC card that reads it."""
        self.count += 1
        name = f"{self._stem}-{self.count}.csv"
        self._files.add(name, data.parts(), for_excel=True)
        return " ".join([data_option(Path(name)), *data.options])


def read_problems(step: Step, call: Call, context: StepContext) -> Iterator[OldProblem]:
    cards = CardReader(step.body, step.settings.zero_blanks)
    form = call.program.card_form(cards, context)
    while first := cards.skip_blank_cards():
        form.title, form.end, cards.log = "", None, CardLog()
        problem, end = form.read(), cards.position
        while cards.card_at(end - 1).is_blank:
            end -= 1
        warnings = [*cards.take_warnings(), *problem.cautions]
        yield OldProblem(problem.restate(), form.title, first.place(), end, warnings)


def new_steps(problems: Iterable[OldProblem], call: Call, tables: TableFiles) -> list[NewStep]:
    """A step for each problem. If they are saved on one tape, they share a step where they can."""
    build = partial(_new_step, call.program.name, tables)
    if call.save is None:
        return [build([problem]) for problem in problems]
    problems, unit = list(problems), call.save[0]
    if len(problems) == 1 or _can_share(problems):
        return [build(problems, unit)]
    text = f"statements cannot save these {len(problems)} problems together on unit {unit}"
    hint = "A step saves only its own rows, and these problems need a step each, as they differ."
    first = problems[0].restatement
    first.losses.append(caution(text, hint))
    first.units = [*first.units, unit]
    return [build([problem]) for problem in problems]


def _can_share(problems: Sequence[OldProblem]) -> bool:
    forms = set()
    for restatement in (problem.restatement for problem in problems):
        blocks = iter(restatement.blocks)
        block = next(blocks)
        restatement.blocks = chain([block], blocks)
        forms.add((*restatement.statements, *restatement.options, *block.columns))
    return len(forms) == 1 and PROBLEM_COLUMN not in map(str.casefold, block.columns)


def _new_step(
    program: str, tables: TableFiles, problems: Sequence[OldProblem], unit: int | None = None
) -> NewStep:
    first, titles = problems[0].restatement, [problem.title for problem in problems]
    comments = list(dict.fromkeys(c for problem in problems for c in problem.restatement.comments))
    data = DataFile(_numbered(problems) if problems[1:] else first.blocks, first.unused)
    call = " ".join([f"$EXEC {program}", tables.add(data), *first.options])
    for problem in problems:
        problem.restatement.blocks = ()  # so that the data need not stay in memory
    if restorations := list(data.restorations):
        comments.append(
            "In the table, an apostrophe keeps a spreadsheet from running text that looks like a "
            "formula. LET takes it off."
        )
    statements = [*restorations, *first.statements]
    if problems[1:]:
        statements.append(f"BY {PROBLEM_COLUMN}")
        comments.append("These problems share a step, so that SAVE puts all of them on one tape.")
    if len(set(titles)) > 1:
        comments += (f"Problem {n}: {title}" for n, title in enumerate(titles, 1) if title)
        text = "these problems have different titles, but their one step can have only one"
        first.losses.append(caution(text, "The titles are kept as comments."))
    elif titles[0]:
        statements.insert(0, f"TITLE {_protected(titles[0])}")
    statements += [f"SAVE TAPE={unit}"] if unit else []
    return NewStep(call, statements, problems, comments)


def _protected(title: str) -> str:
    """TITLE takes off quotes that enclose it whole, so such a title gets a second pair."""
    if not re.fullmatch(QUOTED, title):
        return title
    pairs = (f"{mark}{title}{mark}" for mark in "'\"")
    return next((quoted for quoted in pairs if re.fullmatch(QUOTED, quoted)), title)


def _numbered(problems: Sequence[OldProblem]) -> Iterator[Block]:
    """The rows of all the problems. A listing will number them through the whole table."""
    rows = 0
    for number, restatement in enumerate((problem.restatement for problem in problems), 1):
        restatement.expect = partial(_after_rows, rows, restatement.expect)
        for block in restatement.blocks:
            yield with_problem_number(block, number)
            rows += len(block)


def _after_rows(count: int, expect: Expectation, figures: Figures) -> Figures | None:
    figures.change(OBSERVATION.name, lambda row: row + count)
    return expect(figures)
