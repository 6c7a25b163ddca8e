"""STACK: from a wide table to a long one, with a row for each cell of some columns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import Place, counted
from batchstat.formats.preparation.stage import Operation, Stage
from batchstat.formats.preparation.values import labels, level_named
from batchstat.formats.statements.quoting import quoted_name
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Statement
from batchstat.formats.tables.table import Loader, Locator
from batchstat.numerics.arrays import Indices
from batchstat.tape.blocks import Block, Cells

_CELLS_AT_ONCE = 2**19


class Stack(Operation):
    """Of k columns, the j-th cell of row r becomes row (r - 1) k + j."""

    moves_cells = True

    def __init__(self, statement: Statement, script: Script) -> None:
        arguments, columns = statement.arguments(["INTO", "CLASS"]), script.column
        if not arguments.words or len(arguments.options) < 2:
            raise statement.error("STACK needs its columns, and names for INTO= and CLASS=")
        self.reads = script.listed(arguments.words)
        into = quoted_name(arguments.options["INTO"].text)
        columns.remove(self.reads, f"STACK has put its values in {into}. Use that column.")
        made = []
        for word in (arguments.options["INTO"], arguments.options["CLASS"]):
            if word.text in columns:
                raise word.error(f"there is a column {word.text} already", "Choose another name.")
            made.append(columns.define(word))
        self._into, self._class = made
        self.text = f"STACK {statement.text}"
        self.makes = {self._into: self.reads, self._class: []}

    def apply(self, stage: Stage) -> str:
        table, count = stage.table, len(self.reads)
        gone = {*self.reads, *self.makes}
        repeated = [name for name in table.names if name not in gone]
        place = partial(_place, table.place, self.reads, tuple(self.makes))
        loader = Loader([*repeated, self._class, self._into], stage.spool, place)
        levels, step = labels(self.reads), max(1, _CELLS_AT_ONCE // (count * (len(repeated) + 2)))
        for block in table.blocks():
            values = Cells.joined([block[name] for name in self.reads])
            for start in range(0, len(block), step):
                stop = min(start + step, len(block))
                rows, turns = np.divmod(np.arange(start * count, stop * count), count)
                columns = {name: block[name][rows] for name in repeated}
                columns[self._class] = levels[turns]
                columns[self._into] = values[turns * len(block) + rows]
                loader.add(Block((block.rows[rows] - 1) * count + turns + 1, columns))
        stage.rebuild(loader, place, self.makes)
        doubts = [(self._into, table.doubts[name]) for name in self.reads if name in table.doubts]
        stage.table = stage.origins[self._class] = replace(
            stage.table,
            classes=stage.table.classes | {self._class},
            level_orders={
                **stage.table.level_orders,
                self._class: list(map(level_named, self.reads)),
            },
            file_starts=[(row - 1) * count + 1 for row in table.file_starts],
            doubts={**stage.table.doubts, **dict(doubts[:1])},
        )
        stage.followed = stage.followed.repeat(count)
        stage.heirs, pending = _heirs(stage.heirs, count), stage.pending
        pending.renumber(pending.rows.repeat(count), _heirs(pending.rows, count))
        pending.add([], self.reads, self._into)
        return counted(count, "column")


def _heirs(rows: Indices, count: int) -> Indices:
    heirs: Indices = ((rows[:, None] - 1) * count + np.arange(1, count + 1)).ravel()
    return heirs


def _place(
    place: Locator, stacked: Sequence[str], made: Sequence[str], row: int, name: str
) -> Place | None:
    before, turn = divmod(row - 1, len(stacked))
    return place(before + 1, stacked[turn] if name in made else name)
