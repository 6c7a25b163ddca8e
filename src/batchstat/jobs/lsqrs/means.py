"""Least-squares means, as linear functions of the effects.

A difference or a contrast is a combination of those functions, and all take one test of
estimability: a function must put no weight on an empty cell, nor on a dependency in the design.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm, prod

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.jobs.common.design import TermColumns
from batchstat.jobs.lsqrs.analysis import Model
from batchstat.jobs.lsqrs.grid import GridTooLargeError
from batchstat.numerics import wholes
from batchstat.numerics.decimals import Decimals, Ratios
from batchstat.numerics.linear import Functions
from batchstat.numerics.wholes import Array


class Averages(Struct, frozen=True, eq=False, dict=True):
    """Rows of weights over a denominator: on the columns of the design, and then on empty cells."""

    model: Model
    matrix: Array
    denominator: int

    def __getitem__(self, rows: Sequence[int]) -> Averages:
        return Averages(self.model, self.matrix[list(rows)], self.denominator)

    def combined(self, rows: Sequence[Sequence[Fraction]]) -> Averages:
        flat = Ratios.of([value for row in rows for value in row])
        matrix = wholes.matmul(flat.numerators.reshape(len(rows), -1), self.matrix)
        return Averages(self.model, matrix, self.denominator * flat.denominator)

    @cached_property
    def functions(self) -> Functions:
        coding = self.model.coding.matrix
        return Functions(wholes.matmul(self.matrix[:, : len(coding)], coding), self.denominator)

    @cached_property
    def defects(self) -> list[int]:
        """0 for a row that is estimable. Two rows have the same number if their difference is."""
        empty = self.matrix[:, self.model.design.width :]
        defects = np.hstack([empty, self.model.squares.fit.defects(self.functions)])
        kinds: dict[tuple[int, ...], int] = {(0,) * defects.shape[1]: 0}
        return [kinds.setdefault(tuple(row.tolist()), len(kinds)) for row in defects]

    def on_term(self, place: int) -> Array:
        return self.matrix[:, self.model.design.terms[place].columns]


class Means(Struct, frozen=True, dict=True):
    model: Model
    classes: list[str]
    levels: dict[str, Array]
    counts: list[int]

    @cached_property
    def averages(self) -> Averages:
        model, design = self.model, self.model.design
        rows = model.grid.keys(self.levels, self.classes, len(self.counts))
        parts = [_weights(model, self.classes, rows, term) for term in design.terms]
        denominator = lcm(*(unit.denominator for _, unit in parts))
        blocks = [wholes.times(weights, int(unit * denominator)) for weights, unit in parts]
        constant = wholes.wholes([denominator] * len(rows))[:, None]
        split = [np.hsplit(b, [len(t.cells)]) for b, t in zip(blocks, design.terms, strict=True)]
        matrix = np.hstack([constant, *(own for own, _ in split), *(empty for _, empty in split)])
        return Averages(model, matrix, denominator)


def means_of(model: Model, classes: list[str]) -> Means:
    levels, counts = model.grid.cells(classes)
    if len(counts) > limits.PARAMETERS:
        raise InputError(
            f"{':'.join(classes)} has {len(counts)} means, which is over {limits.PARAMETERS}",
            "Ask for the means of a term with fewer cells.",
        )
    return Means(model, classes, levels, counts.tolist())


def _weights(
    model: Model, classes: list[str], rows: Array, term: TermColumns
) -> tuple[Array, Fraction]:
    """Each mean's weights on the term's cells and then on its empty ones, and their unit."""
    grid, names = model.grid, [factor.name for factor in term.factors]
    points = grid.points([*classes, *names])
    count = len(points.weights)
    own = grid.keys(
        dict(zip(names, np.array(term.levels()).T, strict=True)), names, len(term.cells)
    )
    down, across = grid.keys(points.levels, classes, count), grid.keys(points.levels, names, count)
    wanted = _among(down, rows)
    down, across, weights = down[wanted], across[wanted], points.weights[wanted]
    cells = np.concatenate([own, Decimals(across[~_among(across, own)]).distinct()[0].digits])
    if len(rows) * len(cells) > 2 * limits.CELLS:
        raise GridTooLargeError
    order = cells.argsort()
    fits = wholes.largest(weights) * count <= wholes.INT64_ROOM
    matrix = np.zeros((len(rows), len(cells)), np.int64 if fits else object)
    places = np.searchsorted(rows, down), order[np.searchsorted(cells[order], across)]
    np.add.at(matrix, places, weights.astype(matrix.dtype))
    totals = matrix.sum(axis=1).tolist()
    common = lcm(*totals)
    matrix = wholes.multiply(matrix, wholes.wholes([common // total for total in totals])[:, None])
    divisor = gcd(*set(matrix[places].tolist()))
    held = prod(map(model.held_at, term.quantities), start=Fraction(divisor, common))
    return wholes.narrowed(matrix // divisor), held


def _among(keys: Array, rising: Array) -> Array:
    """As numpy's isin, whose first call spends more on imports than a small problem takes."""
    found: Array = rising.take(np.searchsorted(rising, keys), mode="clip") == keys
    return found
