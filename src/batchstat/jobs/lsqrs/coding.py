"""Effects that sum to zero: the model's parameters, as combinations of the design's columns.

A term contains another if it has the same covariates and more classes. A term's effects sum to
zero within each cell of every term that it contains, the constant included. That one rule gives
crossed and nested terms their usual parameters, and still holds where cells are empty.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache, reduce
from math import prod

import numpy as np
from msgspec import Struct

from batchstat.formats.statements.formula import Variable
from batchstat.jobs.common.design import Design
from batchstat.numerics.linear import block_diagonal, null_space
from batchstat.numerics.wholes import Array

CONSTANT = -1  # its place among the terms
_SMALL_DESIGN = 200  # columns


class Shape(Struct, frozen=True):
    """All that the coding needs to know of a term."""

    classes: tuple[str, ...]
    sizes: tuple[int, ...]
    cells: tuple[int, ...]
    quantities: frozenset[Variable]

    @property
    def is_complete(self) -> bool:
        return len(self.cells) == prod(self.sizes)


class Effect(Struct, frozen=True, eq=False, dict=True):
    shape: Shape
    design_columns: range
    columns: range  # among the parameters
    basis: Array  # a column for each parameter: the effects of the cells when it alone is not 0
    contained: frozenset[int]
    # The terms that hold what the sums to zero take out of this one.
    needs: frozenset[int]

    @cached_property
    def free_cells(self) -> list[int]:
        """For each parameter, the place of the cell whose effect it gives."""
        cells: list[int] = (self.basis != 0).argmax(axis=0).tolist()
        return cells


class Coding:
    def __init__(self, shapes: Sequence[Shape], constant: bool) -> None:
        every = {CONSTANT: Shape((), (), (0,), frozenset())} if constant else {}
        every |= dict(enumerate(shapes))
        classes = {place: frozenset(shape.classes) for place, shape in every.items()}
        families: dict[frozenset[Variable], list[int]] = {}
        for place, shape in every.items():
            families.setdefault(shape.quantities, []).append(place)
        self.effects: dict[int, Effect] = {}
        design_column, column = 1 - constant, 0
        for place, shape in every.items():
            family = families[shape.quantities]
            contained = frozenset(other for other in family if classes[other] < classes[place])
            # With no constant or common slope, the first of the simplest terms stands for it.
            holder = min(family, key=lambda other: len(classes[other]))
            margins = {classes[other] for other in contained}
            basis = _basis(shape, margins or ({frozenset()} if holder != place else set()))
            self.effects[place] = Effect(
                shape,
                range(design_column, design_column := design_column + len(basis)),
                range(column, column := column + basis.shape[1]),
                basis,
                contained,
                contained or frozenset({holder} - {place}),
            )
        self.width, self._design_width = column, design_column
        # Then, if no parameter is lost, type III is the test that a term's parameters are zero.
        self.is_regular = all(
            e.shape.is_complete and e.needs == e.contained for e in self.effects.values()
        )

    @cached_property
    def matrix(self) -> Array:
        """The design's columns down, and the parameters across."""
        return self.assembled([(e.design_columns, e.basis) for e in self.effects.values()])

    def assembled(self, parts: Sequence[tuple[Sequence[int], Array]]) -> Array:
        """Combinations of a few columns of the design each, as combinations of all of them."""
        blocks = block_diagonal([basis for _, basis in parts])
        matrix = np.zeros((self._design_width, blocks.shape[1]), blocks.dtype)
        matrix[[column for columns, _ in parts for column in columns]] = blocks
        return matrix

    def containing(self, place: int) -> list[int]:
        return [other for other, effect in self.effects.items() if place in effect.contained]


def coding_for(design: Design) -> Coding:
    shapes = tuple(
        Shape(
            tuple(factor.name for factor in term.factors),
            tuple(map(len, term.factors)),
            tuple(term.cells.tolist()),
            frozenset(term.quantities),
        )
        for term in design.terms
    )
    code = _remembered if design.width <= _SMALL_DESIGN else Coding
    return code(shapes, design.formula.constant)


# BY groups mostly share one shape.
_remembered = lru_cache(maxsize=32)(Coding)


def _basis(shape: Shape, margins: Collection[frozenset[str]]) -> Array:
    """Effects that sum to zero in each cell of the margins. The last cells make up the sums."""
    every = frozenset(shape.classes)
    widest = [margin for margin in margins if not any(margin < other for other in margins)]
    if shape.is_complete and all(len(every - margin) == 1 for margin in widest):
        parts = [
            np.vstack([np.eye(size - 1, dtype=np.int64), np.full(size - 1, -1)])
            if every - {name} in widest
            else np.eye(size, dtype=np.int64)
            for name, size in zip(shape.classes, shape.sizes, strict=True)
        ]
        basis: Array = reduce(np.kron, parts, np.ones((1, 1), np.int64))
        return basis
    levels = np.array(np.unravel_index(shape.cells, shape.sizes)).T
    sums = [np.zeros((0, len(levels)), np.int64)]
    for margin in widest:
        own = levels * [name in margin for name in shape.classes]
        groups = np.unique(np.ravel_multi_index(tuple(own.T), shape.sizes), return_inverse=True)[1]
        sums.append(np.eye(groups.max() + 1, dtype=np.int64)[:, groups])
    return null_space(np.vstack(sums)[:, ::-1])[::-1, ::-1]
