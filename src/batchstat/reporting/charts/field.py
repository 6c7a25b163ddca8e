"""Residuals over the field, where a table's columns say where each plot lies."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from msgspec import Struct

from batchstat.formats.tables.levels import Level, label_of, levels_in, natural_order
from batchstat.formats.tables.positions import position_names
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices, Integers
from batchstat.report import ShadedMap, verbatim
from batchstat.tape.blocks import Block, Cells

_MOST_PARTS = 12
_LEAST_FILL = 0.3


class _Side(Struct, frozen=True):
    """One direction of the map."""

    name: str
    labels: list[str]
    positions: Indices  # of each plot


def field_map(table: DataTable, response: str, residuals: Mapping[int, float]) -> ShadedMap | None:
    """A map of `residuals`, which are by row number, if each plot has a place of its own."""
    rows = table.whole()
    rows = rows.take(np.isin(rows.rows, list(residuals)))
    columns = dict(rows.columns)
    if table.positions and (read := table.positions()):
        columns = {**read.take(np.searchsorted(read.rows, rows.rows)).columns, **columns}
    # In a model, x and y are variables like any other.
    names = [name for name in columns if name not in rows.columns or name.lower() not in ("x", "y")]
    for pair in position_names(names):
        numbers = [_numbers(columns[name]) for name in pair]
        placed = (numbers[0] >= 0) & (numbers[1] >= 0)
        if 2 * placed.sum() <= len(placed):
            continue
        down, across = (
            _side(name, coordinates[placed])
            for name, coordinates in zip(pair, numbers, strict=True)
        )
        if min(len(down.labels), len(across.labels)) < 2:
            continue
        for up, along in _layouts(down, across, rows.take(placed)):
            cells = up.positions * len(along.labels) + along.positions
            size = len(up.labels) * len(along.labels)
            if _LEAST_FILL * size <= len(cells) == len(np.unique(cells)):
                values = [residuals[row] for row in rows.rows[placed].tolist()]
                return _map(response, up, along, values, len(placed) - len(cells))
    return None


def _numbers(cells: Cells) -> Integers:
    """Each cell's whole number, which may follow letters as in R12; -1 for any other cell."""
    levels, indices = levels_in(cells)
    matches = (re.fullmatch(r"[A-Za-z]*(\d{1,5})", label_of(level)) for level in levels)
    numbers: Integers = np.array([*(int(match[1]) if match else -1 for match in matches), -1])[
        indices
    ]
    return numbers


def _side(name: str, numbers: Integers) -> _Side:
    low, high = int(numbers.min()), int(numbers.max())
    step = int(np.gcd.reduce(numbers - low)) or 1
    return _Side(name, list(map(str, range(low, high + 1, step))), (numbers - low) // step)


def _layouts(down: _Side, across: _Side, rows: Block) -> Iterator[tuple[_Side, _Side]]:
    """Maps to try: one field, then a part for each level of a class, as for several sites."""
    yield down, across
    classes = []
    for name in (name for name in rows.columns if name not in (down.name, across.name)):
        levels, indices = levels_in(rows[name])
        used = np.unique(indices).tolist()
        if 1 < len(used) <= _MOST_PARTS and used[0] >= 0:
            ordered, _ = natural_order([levels[index] for index in used], ())
            rank = {level: index for index, level in enumerate(ordered)}
            classes.append(
                (name, ordered, np.array([rank.get(level, 0) for level in levels])[indices])
            )
    for name, ordered, parts in sorted(classes, key=lambda entry: len(entry[1])):
        yield _in_parts(down, name, ordered, parts), across


def _in_parts(side: _Side, name: str, levels: Sequence[Level], parts: Indices) -> _Side:
    """The side repeated for each level of a class, with an empty line between each two parts."""
    labels = [
        f"{label_of(level)}: {label}" if label else ""
        for level in levels
        for label in ("", *side.labels)
    ]
    positions = parts * (len(side.labels) + 1) + side.positions
    return _Side(f"{name}: {side.name}", labels[1:], positions)


def _map(
    response: str, down: _Side, across: _Side, residuals: Sequence[float], unplaced: int
) -> ShadedMap:
    values: list[list[float | None]] = [[None] * len(across.labels) for _ in down.labels]
    for row, column, residual in zip(down.positions, across.positions, residuals, strict=True):
        values[row][column] = residual
    notes = ["Patches or stripes of one colour show a trend in the field that the model lacks."]
    if unplaced:
        notes.append(f"Rows of data that have no place are left out: {unplaced}.")
    title = f"Residuals of {verbatim(response)} over the field"
    labels = verbatim(down.name), verbatim(across.name)
    return ShadedMap(title, *labels, down.labels, across.labels, values, notes, "signed")
