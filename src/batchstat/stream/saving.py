"""Writing a step's rows to tape, for the statement SAVE and for SAVE= on $EXEC."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from batchstat.diagnostics import InputError, Place, listed
from batchstat.formats.cards.card import Card
from batchstat.numerics.columns.decimals import Decimals
from batchstat.stream.deck import Step
from batchstat.tape.blocks import Block, Cells
from batchstat.tape.reel import ReelWriter
from batchstat.tape.tables import TableWriter
from batchstat.tape.units import Tapes

PROBLEM_COLUMN = "problem"


class Saver:
    """Writes the rows of every problem of a step as one table."""

    def __init__(self, reel: ReelWriter) -> None:
        self._reel = reel
        self._table: TableWriter | None = None

    def write(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._table = self._table or TableWriter(self._reel, list(block.columns))
            self._table.write(block)

    def close(self) -> None:
        if self._table:
            self._table.close()


class ProblemSaver:
    """Saves problems of punched cards, which unlike BY groups may differ in their columns."""

    def __init__(self, tapes: Tapes, unit: int, place: Place) -> None:
        self._tapes, self._unit, self._place = tapes, unit, place
        self._saver: Saver | None = None
        self._names: list[str] = []
        tapes.intend(unit)

    def write_problem(self, blocks: Iterable[Block], number: int | None, first: Card) -> None:
        """`number` is None for a step's only problem, and `first` is the problem's first card."""
        self._saver = self._saver or Saver(self._tapes.writer(self._unit, self._place))
        self._saver.write(self._checked(blocks, number, first))

    def close(self) -> None:
        if self._saver:
            self._saver.close()

    def _checked(self, blocks: Iterable[Block], number: int | None, first: Card) -> Iterator[Block]:
        for block in blocks:
            names = list(block.columns)
            self._names = self._names or names
            if set(names) != set(self._names):
                raise first.error(
                    f"SAVE= puts the step's problems in one table, but this one has the columns "
                    f"{listed(names)}, and an earlier one has {listed(self._names)}",
                    "Give them the same columns, or start a new step here with a unit of its own.",
                )
            yield block if number is None else self._numbered(block, number)

    def _numbered(self, block: Block, number: int) -> Block:
        for name in block.columns:
            if name.casefold() == PROBLEM_COLUMN:
                raise InputError(
                    f"SAVE= numbers the problems in a column {PROBLEM_COLUMN}, but a variable is "
                    f"named {name}",
                    "Give the variable another name.",
                    self._place,
                )
        return with_problem_number(block, number)


def with_problem_number(block: Block, number: int) -> Block:
    """The rows, with a first column that says which of a step's problems they are from."""
    numbers = Cells(Decimals(np.full(len(block), number)))
    return Block(block.rows, {PROBLEM_COLUMN: numbers, **block.columns})


def units_to_save(step: Step) -> set[int]:
    """The units that SAVE or SAVE= names, found even if the rest of the step cannot be read."""
    save = re.compile(rb"^\s*SAVE\b.*?([1-9])", re.IGNORECASE | re.MULTILINE)
    units = {int(unit) for segment in step.body for unit in save.findall(segment.load())}
    if step.control:
        units.update(map(int, re.findall(r"(?i)\bSAVE *= *(?:TAPE)?([1-9])\b", step.control.text)))
    return units
