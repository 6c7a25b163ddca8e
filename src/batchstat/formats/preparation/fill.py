"""FILL: a missing cell takes the value above it in its file."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import caution, counted
from batchstat.formats.preparation.stage import Operation, Stage
from batchstat.formats.preparation.values import GAP, trimmed
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Statement
from batchstat.numerics.arrays import Indices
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
                carrier = _Carrier(name, stage.table.file_starts)
                stage.table = stage.table.with_column(name, carrier, stage.spool)
                filled += gaps - stage.table.census[name].missing
                if carrier.cut_off:
                    _caution(stage, name, np.concatenate(carrier.cut_off))
        return f"{counted(filled, 'cell')} filled"


def _caution(stage: Stage, name: str, rows: Indices) -> None:
    lack = "1 row at the top of a file lacks" if len(rows) == 1 else ""
    lack = lack or f"{len(rows)} rows at the top of a file lack"
    message = caution(
        f"FILL takes nothing from one file into the next, so {lack} {name}",
        f"Give {name} in the first row of each file.",
        stage.table.place(int(rows[0]), name),
    )
    stage.follow(rows)
    stage.table.cautions.append(replace(message, rows=tuple(rows.tolist())))


class _Carrier:
    """Last observation carried forward, from one block into the next but never between files."""

    def __init__(self, name: str, file_starts: Sequence[int]) -> None:
        self._name, self._file_starts = name, np.array(file_starts, np.int64)
        self._last, self._last_file = GAP, 0  # the last value, and the file that it came from
        self.cut_off: list[Indices] = []  # rows whose nearest value above is in another file

    def __call__(self, block: Block) -> Cells:
        cells = Cells.joined([GAP, self._last, block[self._name]])
        files = np.searchsorted(self._file_starts, block.rows, side="right")
        files = np.concatenate([[0, self._last_file], files])
        sources = np.maximum.accumulate(np.arange(len(cells)) * cells.present)[2:]
        self._last, self._last_file = trimmed(cells[sources[-1:]]), int(files[sources[-1]])
        is_cut_off = (sources > 0) & (files[sources] != files[2:])
        if is_cut_off.any():
            self.cut_off.append(block.rows[is_cut_off])
        return cells[np.where(is_cut_off, 0, sources)]
