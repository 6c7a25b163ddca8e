"""The model's parameters, as combinations of the design's columns.

A term contains another if it has the same covariates and more classes.

With sum contrasts, a term's effects sum to zero within each cell of every term that it contains,
the constant included. That one rule gives crossed and nested terms their usual parameters, and
still holds where cells are empty. With treatment contrasts, a class loses its first level in a term
when the term without it is in the model too.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache, reduce
from math import prod
from operator import attrgetter
from typing import Literal

import numpy as np
from msgspec import Struct

from batchstat.formats.statements.formula import Variable
from batchstat.numerics.arrays import Indices, IntegerMatrix
from batchstat.numerics.linear.normal_equations import block_diagonal, null_space
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.integers import INT64_ROOM
from batchstat.numerics.sums.products import CrossProducts
from batchstat.stats.models.design import Design

Contrasts = Literal["sum", "treatment"]

CONSTANT_TERM = -1  # its index among the terms
_SMALL_DESIGN = 200  # columns
_TINY_DESIGN = 40
_NAME = attrgetter("name")


class Shape(Struct, frozen=True):
    """All that the coding needs to know of a term."""

    classes: tuple[str, ...]
    sizes: tuple[int, ...]
    cells: tuple[int, ...]
    quantities: frozenset[Variable]

    @property
    def is_complete(self) -> bool:
        return len(self.cells) == prod(self.sizes)


class CodedTerm(Struct, frozen=True, eq=False, dict=True):
    shape: Shape
    design_columns: range
    columns: range  # among the parameters
    contained: frozenset[int]
    # The terms that hold what the sums to zero take out of this one.
    needs: frozenset[int]
    # A column for each parameter: the effects of the cells when it alone is not 0. Treatment
    # contrasts only choose among the cells, so they have a list.
    parameters: Indices | list[int]
    baselines: tuple[str, ...] = ()  # the classes that are measured from their first levels

    @cached_property
    def basis(self) -> IntegerMatrix:
        if isinstance(self.parameters, list):
            return np.eye(len(self.design_columns), dtype=np.int64)[:, self.parameters]
        return self.parameters

    def free_cells(self) -> list[tuple[int, int]]:
        """For each parameter, a cell, and the multiple of the parameter that is its effect."""
        if isinstance(self.parameters, list):
            return [(cell, 1) for cell in self.parameters]
        cells = (self.basis != 0).argmax(axis=0).tolist()
        return [(cell, int(self.basis[cell, column])) for column, cell in enumerate(cells)]


class Coding:
    def __init__(self, shapes: Sequence[Shape], constant: bool, contrasts: Contrasts) -> None:
        every = {CONSTANT_TERM: Shape((), (), (0,), frozenset())} if constant else {}
        every |= dict(enumerate(shapes))
        classes = {index: frozenset(shape.classes) for index, shape in every.items()}
        families: dict[frozenset[Variable], list[int]] = {}
        for index, shape in every.items():
            families.setdefault(shape.quantities, []).append(index)
        self.effects: dict[int, CodedTerm] = {}
        design_column, column = 1 - constant, 0
        for index, shape in every.items():
            family = families[shape.quantities]
            contained = frozenset(other for other in family if classes[other] < classes[index])
            # With no constant or common slope, the first of the simplest terms stands for it.
            holder = min(family, key=lambda other: len(classes[other]))
            margins = {classes[other] for other in contained}
            parameters: Indices | list[int]
            if contrasts == "sum":
                margins = margins or ({frozenset()} if holder != index else set())
                parameters, baselines = _sum_basis(shape, margins), tuple[str, ...]()
            else:
                if not shape.quantities and holder < index and len(classes[holder]) == 1:
                    margins.add(frozenset())
                baselines = tuple(n for n in shape.classes if classes[index] - {n} in margins)
                parameters = _off_baseline(shape, baselines)
            self.effects[index] = CodedTerm(
                shape,
                range(design_column, design_column := design_column + len(shape.cells)),
                range(column, column := column + np.shape(parameters)[-1]),
                contained,
                contained or frozenset({holder} - {index}),
                parameters,
                baselines,
            )
        self.width, self._design_width = column, design_column
        # Then, if no parameter is lost, type III is the test that a term's parameters are zero.
        self.is_regular = all(
            e.shape.is_complete and e.needs == e.contained for e in self.effects.values()
        )
        self._extended: dict[int, tuple[IntegerMatrix, list[int], int]] = {}
        self._last_names: tuple[object, list[tuple[str, int]]] | None = None
        self.selection: list[int] | None = None  # the design's columns, if each is a parameter
        if contrasts == "treatment":
            effects = self.effects.values()
            self.selection = [e.design_columns[cell] for e in effects for cell, _ in e.free_cells()]

    def names(self, design: Design, constant: str) -> list[tuple[str, int]]:
        """Each parameter's name, and the multiple of it that is the effect of that name."""
        key = design.formula, constant, [factor.labels for factor in design.factors.values()]
        if (last := self._last_names) and last[0] == key:
            return last[1]
        names = []
        for index, effect in self.effects.items():
            if index == CONSTANT_TERM:
                names.append((constant, 1))
                continue
            term, levels = design.terms[index], design.terms[index].levels()
            names += [(term.column_name(levels[cell]), size) for cell, size in effect.free_cells()]
        self._last_names = key, names
        return names

    def applied_to(
        self, sums: CrossProducts, columns: IntegerMatrix | None = None
    ) -> CrossProducts:
        """The cross-products of the parameters' columns, or of `columns`, and of the responses."""
        responses = range(self._design_width, len(sums.powers))
        if columns is None and self.selection is not None:
            return sums.select([*self.selection, *responses])
        if columns is None and len(sums.powers) <= _TINY_DESIGN:
            matrix, firsts, room = self._with_responses(len(responses))
            # No cross-product exceeds the greatest sum of squares.
            if sums.matrix.dtype != object and max(sums.matrix.diagonal().tolist()) <= room:
                powers = tuple([sums.powers[first] for first in firsts])
                return CrossProducts(
                    matrix.T.dot(sums.matrix).dot(matrix), powers, sums.weight_power
                )
        columns, of_design = self.matrix if columns is None else columns, slice(self._design_width)
        rest = slice(self._design_width, None)
        first = CrossProducts(sums.matrix[of_design, of_design], sums.powers[of_design]).combined(
            columns
        )
        across = integers.matmul(columns.T, sums.matrix[of_design, rest])
        parts = [[first.matrix, across], [across.T, sums.matrix[rest, rest]]]
        matrix = integers.narrowed(np.block(parts))
        return CrossProducts(matrix, first.powers + sums.powers[rest], sums.weight_power)

    def _with_responses(self, count: int) -> tuple[IntegerMatrix, list[int], int]:
        """`matrix` extended, each column's first row, and the greatest sum it leaves in int64."""
        if count not in self._extended:
            matrix = block_diagonal([self.matrix, np.eye(count, dtype=np.int64)])
            reach = max(np.abs(matrix.astype(object)).sum(axis=0), default=1)
            firsts = (matrix != 0).argmax(axis=0).tolist()
            self._extended[count] = matrix, firsts, INT64_ROOM // reach**2
        return self._extended[count]

    @cached_property
    def matrix(self) -> IntegerMatrix:
        """The design's columns down, and the parameters across."""
        return self.assembled([(e.design_columns, e.basis) for e in self.effects.values()])

    def assembled(self, parts: Sequence[tuple[Sequence[int], IntegerMatrix]]) -> IntegerMatrix:
        """Combinations of a few columns of the design each, as combinations of all of them."""
        blocks = block_diagonal([basis for _, basis in parts])
        matrix = np.zeros((self._design_width, blocks.shape[1]), blocks.dtype)
        matrix[[column for columns, _ in parts for column in columns]] = blocks
        return matrix

    def containing(self, index: int) -> list[int]:
        return [other for other, effect in self.effects.items() if index in effect.contained]


def coding_for(design: Design, contrasts: Contrasts) -> Coding:
    shapes = [
        Shape(
            tuple(map(_NAME, term.factors)),
            term.sizes,
            tuple(term.cells.tolist()),
            frozenset(term.quantities),
        )
        for term in design.terms
    ]
    code = _remembered if design.width <= _SMALL_DESIGN else Coding
    return code(tuple(shapes), design.formula.constant, contrasts)


# BY groups mostly share one shape.
_remembered = lru_cache(maxsize=32)(Coding)


def _off_baseline(shape: Shape, baselines: Collection[str]) -> list[int]:
    """The cells in which none of these classes is at its first level."""
    if not baselines:
        return list(range(len(shape.cells)))
    levels = zip(shape.classes, np.unravel_index(shape.cells, shape.sizes), strict=True)
    cells: list[int] = (
        np.all([codes for n, codes in levels if n in baselines], axis=0).nonzero()[0].tolist()
    )
    return cells


def _sum_basis(shape: Shape, margins: Collection[frozenset[str]]) -> IntegerMatrix:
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
        basis: IntegerMatrix = reduce(np.kron, parts, np.ones((1, 1), np.int64))
        return basis
    levels = np.array(np.unravel_index(shape.cells, shape.sizes)).T
    sums = [np.zeros((0, len(levels)), np.int64)]
    for margin in widest:
        in_margin = levels * [name in margin for name in shape.classes]
        groups = np.unique(
            np.ravel_multi_index(tuple(in_margin.T), shape.sizes), return_inverse=True
        )[1]
        sums.append(np.eye(groups.max() + 1, dtype=np.int64)[:, groups])
    return null_space(np.vstack(sums)[:, ::-1])[::-1, ::-1]
