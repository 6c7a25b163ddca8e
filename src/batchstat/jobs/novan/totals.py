"""What the analysis needs of the data: totals, in a complete factorial or in a fraction."""

from __future__ import annotations

from fractions import Fraction

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError
from batchstat.jobs.novan.design import AxisTerm
from batchstat.numerics.arrays import Integers

Cell = tuple[int, ...]  # a level of each axis


class CellTotals(Struct, frozen=True):
    """Totals are whole numbers of `unit`. A missing value counts as 0 until it is estimated."""

    points: int  # with those that are missing
    unit: Fraction
    squares: Fraction  # the sum of the squares of the values
    margins: dict[AxisTerm, Integers]
    cells: Integers | None  # the whole table, which a fraction does not have
    missing: dict[Cell, int]  # how many values each cell lacks, in level order
    repeats: int = 1  # points in each cell
    warnings: tuple[Diagnostic, ...] = ()


def too_many_missing(cells: int) -> InputError:
    return InputError(
        f"{cells} cells lack a value, and NOVAN cannot estimate so many in this table",
        f"It takes {limits.MISSING_CELLS} at the very most. LSQRS needs no estimates.",
    )
