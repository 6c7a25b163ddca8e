"""FILL: a missing cell takes the value above it."""

from __future__ import annotations

import numpy as np

from batchstat.diagnostics import counted
from batchstat.formats.preparation.stage import Operation, Stage
from batchstat.formats.preparation.values import GAP, trimmed
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Statement
from batchstat.tape.blocks import Block, Cells


class Fill(Operation):
    def __init__(self, statement: Statement, script: Script) -> None:
        self.reads = script.listed(statement.words())
        self.text, self.makes = f"FILL {statement.text}", {name: [name] for name in self.reads}

    def apply(self, stage: Stage) -> str:
        if stage.pending.has_undecided or stage.pending.columns.intersection(self.reads):
            stage.pending.settle(stage.table)
        filled = 0
        for name in self.reads:
            if gaps := stage.table.census[name].missing:
                stage.table = stage.table.with_column(name, _Carrier(name), stage.spool)
                filled += gaps - stage.table.census[name].missing
        return f"{counted(filled, 'cell')} filled"


class _Carrier:
    """Last observation carried forward, from one block into the next."""

    def __init__(self, name: str) -> None:
        self._name, self._last = name, GAP

    def __call__(self, block: Block) -> Cells:
        cells = Cells.joined([self._last, block[self._name]])
        filled = cells[np.maximum.accumulate(np.arange(len(cells)) * cells.present)[1:]]
        self._last = trimmed(filled[-1:])
        return filled
