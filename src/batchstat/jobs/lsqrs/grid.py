"""The cells that least-squares means average over.

Crossed classes give every combination of their levels, whether or not it has rows. A nested class
gives only the levels that occur within each cell of the classes outside it, and those share that
cell's weight. A class is nested in another if the model never has it without the other, or if
each of its levels occurs with only one level of the other. Classes that the model has only
together move as one.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import lcm, prod

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common.design import Design, cells_with_data
from batchstat.numerics import wholes
from batchstat.numerics.wholes import Array


class Points(Struct, frozen=True):
    """Combinations of levels, with weights in proportion."""

    levels: dict[str, Array]
    weights: Array


class GridTooLargeError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "these means would average over too many cells",
            "Leave out interactions that have many empty cells, or ask for a simpler term.",
        )


class Grid:
    def __init__(self, design: Design, table: DataTable) -> None:
        self._factors, self._table = design.factors, table
        terms = [{factor.name for factor in term.factors} for term in design.terms]
        # Each class, and those that it cannot be had without.
        self._with = {
            name: set.intersection(*(t for t in terms if name in t)) for name in self._factors
        }
        self._units = {
            name: [other for other in self._factors if self._with[other] == self._with[name]]
            for name in self._factors
        }
        self._outer_in_model = {n: self._with[n] - set(self._units[n]) for n in self._factors}
        self.nested_in_data: list[tuple[str, str]] = []
        self._found: dict[tuple[str, ...], tuple[dict[str, Array], Array]] = {}
        self._find_nesting()

    def _find_nesting(self) -> None:
        by_size = sorted(self._factors.values(), key=len, reverse=True)
        pairs = [
            (inner, outer)
            for inner, outer in combinations(by_size, 2)
            if len(inner) > len(outer) > 1
        ]
        found = [
            (inner.name, outer.name)
            for (inner, outer), (cells, _) in zip(
                pairs, cells_with_data(pairs, self._table), strict=True
            )
            if len(cells) == len(inner)
            and outer.name not in self._with[inner.name]
            and inner.name not in self._with[outer.name]
        ]
        for inner, outer in sorted(found):
            if inner not in self._with[outer]:
                self.nested_in_data.append((inner, outer))
                for own in self._with.values():
                    if inner in own:
                        own |= self._with[outer]

    def closure(self, names: Iterable[str]) -> set[str]:
        """These classes, and all that they are nested in."""
        return {other for name in names for other in self._with[name]}

    def with_outer(self, names: Sequence[str]) -> list[str]:
        """The classes that name a cell: level 1 of a nested class is another thing in each nest."""
        outer = {other for name in names for other in self._outer_in_model[name]} - set(names)
        return [*(name for name in self._factors if name in outer), *names]

    def occupied(self, names: Sequence[str]) -> tuple[dict[str, Array], Array]:
        """The levels of the cells that have rows, and how many each has."""
        key = tuple(names)
        if key not in self._found:
            factors = [self._factors[name] for name in names]
            ((cells, counts),) = cells_with_data([factors], self._table)
            if len(cells) > limits.PARAMETERS:
                raise GridTooLargeError
            levels = np.unravel_index(cells, [len(factor) for factor in factors])
            self._found[key] = dict(zip(names, levels, strict=True)), counts
        return self._found[key]

    def keys(self, levels: Mapping[str, Array], names: Sequence[str], count: int) -> Array:
        """A number for each combination, which sorts them with the last class running fastest."""
        if prod(len(self._factors[name]) + 1 for name in names) > wholes.INT64_ROOM:
            raise GridTooLargeError
        keys = np.zeros(count, np.int64)
        for name in names:
            keys = keys * (len(self._factors[name]) + 1) + levels[name]
        return keys

    def points(self, names: Iterable[str]) -> Points:
        """The grid of these classes. In a nest that has no rows, a class is one past its levels."""
        levels: dict[str, Array] = {}
        shares = np.ones(1, np.int64)  # each weight is one over this
        for name in sorted(self.closure(names), key=lambda name: (len(self._with[name]), name)):
            if name in levels:
                continue
            unit = self._units[name]
            outer = sorted(self._with[name] - set(unit))
            cells, counts = self.occupied([*outer, *unit])
            nests, wanted = (
                self.keys(cells, outer, len(counts)),
                self.keys(levels, outer, len(shares)),
            )
            first, last = np.searchsorted(nests, wanted), np.searchsorted(nests, wanted, "right")
            sizes = np.maximum(last - first, 1)
            if int(sizes.sum()) * (len(levels) + 4) > limits.CELLS:
                raise GridTooLargeError
            source = np.repeat(np.arange(len(shares)), sizes)
            chosen = np.arange(len(source)) + (first - sizes.cumsum() + sizes)[source]
            chosen[(first == last)[source]] = len(nests)
            levels = {other: own[source] for other, own in levels.items()}
            levels |= {own: np.append(cells[own], len(self._factors[own]))[chosen] for own in unit}
            shares = wholes.multiply(shares, sizes)[source]
        different, places = np.unique(shares, return_inverse=True)
        common = lcm(*different.tolist())
        return Points(levels, wholes.wholes([common // s for s in different.tolist()])[places])

    def cells(self, names: Sequence[str]) -> tuple[dict[str, Array], Array]:
        """The levels of the grid's cells in order, and their counts of rows."""
        points = self.points(names)
        keys = self.keys(points.levels, names, len(points.weights))
        keys, firsts = np.unique(keys, return_index=True)
        real = np.all([points.levels[n][firsts] < len(self._factors[n]) for n in names], axis=0)
        keys, firsts = keys[real], firsts[real]
        levels, counts = self.occupied(names)
        every = np.zeros(len(keys), np.int64)
        every[np.searchsorted(keys, self.keys(levels, names, len(counts)))] = counts
        return {name: points.levels[name][firsts] for name in names}, every

    def labels(self, levels: Mapping[str, Array], names: Sequence[str]) -> list[str]:
        columns = [[self._factors[n].labels[level] for level in levels[n].tolist()] for n in names]
        return [":".join(parts) for parts in zip(*columns, strict=True)]
