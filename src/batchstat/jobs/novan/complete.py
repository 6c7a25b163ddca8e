"""Rows in any order, added up into the cells of a complete factorial."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from math import prod

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, counted, listed, warning
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.design import TRENDS, FactorialDesign, counts_by_order
from batchstat.jobs.novan.fraction import cell_spans, check_factors, term_sums
from batchstat.jobs.novan.totals import Cell, CellTotals, too_many_missing
from batchstat.numerics.arrays import Indices, Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.numerics.sums.tensor import margins
from batchstat.tape.blocks import Block

_ROWS_NAMED = 6


class _Sums(Struct, frozen=True):
    """Some cells, with the rows in each, those of them that have a value, and their total."""

    cells: Indices
    rows: Integers
    observed: Integers
    totals: Decimals


class _Tally(Struct, frozen=True):
    """Parts are merged only once they outgrow the table, so adding a block costs little."""

    size: int  # of the table
    parts: list[_Sums]
    squares: Fraction

    def __add__(self, other: _Tally) -> _Tally:
        both = _Tally(self.size, self.parts + other.parts, self.squares + other.squares)
        if sum(len(part.cells) for part in both.parts) <= 2 * self.size:
            return both
        return _Tally(self.size, [both.merged()], both.squares)

    def merged(self) -> _Sums:
        indices = np.concatenate([part.cells for part in self.parts])
        rows, observed = (
            Decimals(np.concatenate(counts)).sums(indices, self.size).digits
            for counts in zip(*((part.rows, part.observed) for part in self.parts), strict=True)
        )
        totals = Decimals.joined([part.totals for part in self.parts]).sums(indices, self.size)
        return _Sums(np.arange(self.size), rows, observed, totals)


def complete_totals(design: FactorialDesign, table: DataTable, response: str) -> CellTotals:
    cells = prod(design.shape)
    if cells >= 2 * table.rows:
        raise _mostly_absent(
            design, table, response, f"the table has only {counted(table.rows, 'row')}"
        )
    _check_size(design)
    tally = table.gather(partial(_tally, [axis.factor for axis in design.axes], response))
    sums = tally.merged()
    if cells >= 2 * (filled := int(np.count_nonzero(sums.rows))):
        raise _mostly_absent(design, table, response, f"only {filled} of them have a row")
    repeats = int(sums.rows.max())
    warnings = _check_repeats(design, table, sums.rows) if repeats > 1 else ()
    lacking = np.flatnonzero(sums.observed < repeats)
    if len(lacking) > limits.MISSING_CELLS:
        raise too_many_missing(len(lacking))
    missing = {_cell(design, at): repeats - int(sums.observed[at]) for at in lacking.tolist()}
    totals = sums.totals.integers.reshape(design.shape)
    return CellTotals(
        cells * repeats,
        power_of_ten(sums.totals.power),
        tally.squares,
        margins(totals, max(2, design.highest)),
        totals,
        missing,
        repeats,
        warnings,
    )


def _cell_numbers(factors: Sequence[Factor], block: Block) -> Indices:
    return np.ravel_multi_index([f.codes(block) for f in factors], list(map(len, factors)))


def _tally(factors: Sequence[Factor], response: str, block: Block) -> _Tally:
    indices, codes = Decimals(_cell_numbers(factors, block)).distinct()
    values, count = block[response].numbers, len(indices)
    rows, observed = (
        np.bincount(c, minlength=count) for c in (codes, codes[block[response].present])
    )
    sums = _Sums(indices.digits, rows, observed, values.sums(codes, count))
    return _Tally(prod(map(len, factors)), [sums], (values * values).total())


def _cell(design: FactorialDesign, index: int) -> Cell:
    return tuple(map(int, np.unravel_index(index, design.shape)))


def _may_be_fraction(design: FactorialDesign, table: DataTable) -> bool:
    axes = [(index,) for index in range(len(design.axes))]
    try:
        spans = cell_spans(design, axes)
        check_factors(design, table.gather(partial(term_sums, design, axes, None)).matrix, spans)
    except InputError:
        return False
    return True


def _mostly_absent(
    design: FactorialDesign, table: DataTable, response: str, shortfall: str
) -> InputError:
    sizes = listed((f"{axis.name} ({len(axis)})" for axis in design.axes), 8)
    hint = (
        "Use LSQRS, which takes nested factors and any other plan. If this is a fraction that has "
        "lost a point, give that its row, with NA for the response, and add FRACTION."
    )
    if _may_be_fraction(design, table):
        is_two_level = max(design.shape) == 2 and table.rows <= limits.TWO_LEVEL_RUNS
        is_plain = not (design.has_replicates or table.census[response].missing)
        other = ", or use POOL10" if is_two_level and is_plain else ""
        hint = f"Every two factors are orthogonal, so add the statement FRACTION{other}."
    return InputError(
        f"the levels of {sizes} make {prod(design.shape)} cells, but {shortfall}",
        hint,
    )


def _check_size(design: FactorialDesign) -> None:
    if prod(design.shape) > limits.CELLS:
        raise InputError(f"the table has over {limits.CELLS} cells", "Split it with BY.")
    factors = [design.axes[index] for index in design.factors]
    parts = [min(len(axis) - 1, len(TRENDS)) if axis.is_quantitative else 1 for axis in factors]
    if sum(counts_by_order(parts)[1 : design.highest + 1]) > limits.PARAMETERS:
        text = f"the analysis of variance would have over {limits.PARAMETERS} lines"
        raise InputError(text, "Pool more interactions with POOL. PRINT COMPONENTS lists them all.")


def _check_repeats(
    design: FactorialDesign, table: DataTable, rows: Integers
) -> tuple[Diagnostic, ...]:
    """Tell true repeats, of which a few may be lost, from a row that was entered twice."""
    most, fullest = int(rows.max()), int(rows.argmax())
    is_uneven = 4 * table.rows < 3 * most * len(rows)
    stands_alone = len(rows) > 2 and np.count_nonzero(rows == most) == 1
    if not (design.has_replicates or is_uneven or stands_alone):
        return ()
    factors = [axis.factor for axis in design.axes]
    parts = [block.rows[_cell_numbers(factors, block) == fullest] for block in table.blocks()]
    repeated = np.concatenate(parts).tolist()
    text = (
        f"rows {listed(repeated, _ROWS_NAMED)} are in one cell, "
        f"{design.cell(_cell(design, fullest))}"
    )
    place = table.place(repeated[-1], factors[0].name)
    if design.has_replicates:
        hint = "A replicate has one row for each cell. Correct a slip, or leave out REPLICATE."
        raise InputError(text, hint, place)
    if is_uneven:
        hint = "Correct a slip, or use LSQRS, which takes unequal numbers."
        raise InputError(f"{text}, but most cells have fewer", hint, place)
    hint = "The others are taken to lack a value. Check that no row is entered twice."
    return (warning(f"{text}, and no other cell has so many", hint, place),)
