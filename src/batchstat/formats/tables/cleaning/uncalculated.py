"""Formulas that were never calculated, in a table of which some rows may go unused."""

from __future__ import annotations

from functools import partial

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import InputError, Place
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices
from batchstat.tape.blocks import MISSING, Block, Cells
from batchstat.tape.spill import Spool

UNCALCULATED = "#NOT CALCULATED"  # stands in the cell of a formula that has no true value


def never_calculated(name: str, place: Place | None) -> InputError:
    text = f"this formula in column {name} has never been calculated"
    return InputError(text, "Open the workbook in a spreadsheet program and save it.", place)


def set_aside(table: DataTable, needs: Needs, spool: Spool) -> DataTable:
    """The table with uncalculated formulas made missing, and their rows noted for refusal."""
    rows_by_column: dict[str, list[Indices]] = {
        name: [] for name in needs.named if table.census[name].words
    }
    required = [name for name in needs.named if name not in needs.optional]
    for block in table.blocks() if rows_by_column else ():
        for name in (name for name in rows_by_column if UNCALCULATED in block[name].words):
            flags = np.asarray(block[name].codes) == block[name].words.index(UNCALCULATED) + 1
            for needed in required:
                flags &= block[needed].present
            rows_by_column[name].append(block.rows[flags])
    faulty = {
        name: np.concatenate(rows) for name, rows in rows_by_column.items() if any(map(len, rows))
    }
    for name, rows in faulty.items():
        table = table.with_column(name, partial(_emptied, name, rows), spool)
    return replace(table, uncalculated=faulty)


def _emptied(name: str, rows: Indices, block: Block) -> Cells:
    cells = block[name]
    if cells.codes is None:
        return cells
    codes = np.where(np.isin(block.rows, rows), MISSING, cells.codes)
    return Cells(cells.numbers, codes.astype(cells.codes.dtype), cells.words)
