"""The reference grid: the cells that least-squares means average over, and those means as L.

Crossed classes give every combination of their levels, whether or not it has rows. A nested class
gives only the levels that occur within each cell of the classes outside it, and those share that
cell's weight. A class is nested in another if the model never has it without the other, or if
each of its levels occurs with only one level of the other. Classes that the model has only
together move as one. Covariates are held at their means.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from math import gcd, lcm, prod

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.statements.formula import Term, Variable
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices, IntegerMatrix, Integers, Mask
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.linear.normal_equations import LinearFunctions
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import significant
from batchstat.stats.models.design import Design, TermColumns, cells_with_data

_MEAN_DIGITS = 60
_REMEMBERED_POINTS = 1000  # in a grid, which every term of every mean asks for


class Margin(Struct, frozen=True):
    """The cells of some classes, each of which has a mean."""

    factors: Mapping[str, Factor]
    levels: Mapping[str, Indices]  # for each class, its level in each cell
    counts: Sequence[int] | None = None  # of rows
    separator: str = ":"

    @classmethod
    def crossing(cls, factors: Sequence[Factor], separator: str = ":") -> Margin:
        levels = np.indices([len(factor) for factor in factors]).reshape(len(factors), -1)
        named = {factor.name: factor for factor in factors}
        return cls(named, dict(zip(named, levels, strict=True)), None, separator)

    def __len__(self) -> int:
        return len(next(iter(self.levels.values())))

    @property
    def name(self) -> str:
        return ":".join(self.factors)

    def labels(self, names: Iterable[str] | None = None) -> list[str]:
        """Each cell's levels of these classes, or of all."""
        names = self.factors if names is None else names
        columns = [[self.factors[n].labels[i] for i in self.levels[n].tolist()] for n in names]
        return list(map(self.separator.join, zip(*columns, strict=True))) or [""] * len(self)


class _GridPoints(Struct, frozen=True):
    """Combinations of levels, with weights in proportion."""

    levels: dict[str, Indices]
    weights: Integers


class GridTooLargeError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "these means would average over too many cells",
            "Leave out interactions that have many empty cells, or ask for a simpler term.",
        )


class ReferenceGrid:
    def __init__(self, design: Design, table: DataTable, means: Mapping[str, Fraction]) -> None:
        """`means` are those of the covariates."""
        self._design, self._factors, self._table, self._means = design, design.factors, table, means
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
        self._occupied_cells: dict[tuple[str, ...], tuple[dict[str, Indices], Integers]] = {}
        self._grids: dict[frozenset[str], _GridPoints] = {}
        self._find_nesting()

    def _find_nesting(self) -> None:
        by_size = sorted(self._factors.values(), key=len, reverse=True)
        pairs = [
            (inner, outer)
            for inner, outer in combinations(by_size, 2)
            if len(inner) > len(outer) > 1
        ]
        nested = [
            (inner.name, outer.name)
            for (inner, outer), (cells, _) in zip(
                pairs, cells_with_data(pairs, self._table), strict=True
            )
            if len(cells) == len(inner)
            and outer.name not in self._with[inner.name]
            and inner.name not in self._with[outer.name]
        ]
        for inner, outer in sorted(nested):
            if inner not in self._with[outer]:
                self.nested_in_data.append((inner, outer))
                for companions in self._with.values():
                    if inner in companions:
                        companions |= self._with[outer]

    def closure(self, names: Iterable[str]) -> set[str]:
        """These classes, and all that they are nested in."""
        return {other for name in names for other in self._with[name]}

    def classes_of(self, term: Term) -> list[str]:
        for variable in term:
            if variable.column not in self._factors:
                raise InputError(
                    f"{variable} is a covariate, but a class is due here",
                    f"If its values are levels, add CLASS {variable.column}.",
                    variable.place,
                )
        return [variable.column for variable in term]

    def with_outer(self, names: Sequence[str]) -> list[str]:
        """The classes that name a cell: level 1 of a nested class is another thing in each nest."""
        outer = {other for name in names for other in self._outer_in_model[name]} - set(names)
        return [*(name for name in self._factors if name in outer), *names]

    def _occupied(self, names: Sequence[str]) -> tuple[dict[str, Indices], Integers]:
        """The levels of the cells that have rows, and how many each has."""
        key = tuple(names)
        if key not in self._occupied_cells:
            factors = [self._factors[name] for name in names]
            ((cells, counts),) = cells_with_data([factors], self._table)
            if len(cells) > limits.PARAMETERS:
                raise GridTooLargeError
            levels = np.unravel_index(cells, [len(factor) for factor in factors])
            self._occupied_cells[key] = dict(zip(names, levels, strict=True)), counts
        return self._occupied_cells[key]

    def _keys(self, levels: Mapping[str, Indices], names: Sequence[str], count: int) -> Integers:
        """A number for each combination, which sorts them with the last class running fastest."""
        if prod(len(self._factors[name]) + 1 for name in names) > integers.INT64_ROOM:
            raise GridTooLargeError
        keys = np.zeros(count, np.int64)
        for name in names:
            keys = keys * (len(self._factors[name]) + 1) + levels[name]
        return keys

    def _points(self, names: Iterable[str]) -> _GridPoints:
        """The grid of these classes. In a nest that has no rows, a class is one past its levels."""
        closed = frozenset(self.closure(names))
        points = self._grids.get(closed) or self._grid_of(closed)
        if len(points.weights) <= _REMEMBERED_POINTS:
            self._grids[closed] = points
        return points

    def _grid_of(self, names: Iterable[str]) -> _GridPoints:
        levels: dict[str, Indices] = {}
        divisors = np.ones(1, np.int64)  # each weight is one over this
        for name in sorted(names, key=lambda name: (len(self._with[name]), name)):
            if name in levels:
                continue
            unit = self._units[name]
            outer = sorted(self._with[name] - set(unit))
            cells, counts = self._occupied([*outer, *unit])
            nests, wanted = (
                self._keys(cells, outer, len(counts)),
                self._keys(levels, outer, len(divisors)),
            )
            first, last = np.searchsorted(nests, wanted), np.searchsorted(nests, wanted, "right")
            sizes = np.maximum(last - first, 1)
            if int(sizes.sum()) * (len(levels) + 4) > limits.CELLS:
                raise GridTooLargeError
            source = np.repeat(np.arange(len(divisors)), sizes)
            chosen = np.arange(len(source)) + (first - sizes.cumsum() + sizes)[source]
            chosen[(first == last)[source]] = len(nests)
            levels = {other: codes[source] for other, codes in levels.items()}
            levels |= {
                member: np.append(cells[member], len(self._factors[member]))[chosen]
                for member in unit
            }
            divisors = integers.multiply(divisors, sizes)[source]
        different, indices = np.unique(divisors, return_inverse=True)
        common = lcm(*different.tolist())
        return _GridPoints(
            levels, integers.array([common // s for s in different.tolist()])[indices]
        )

    def margin(self, names: Sequence[str]) -> Margin:
        points = self._points(names)
        keys = self._keys(points.levels, names, len(points.weights))
        keys, firsts = np.unique(keys, return_index=True)
        real = np.all([points.levels[n][firsts] < len(self._factors[n]) for n in names], axis=0)
        keys, firsts = keys[real], firsts[real]
        levels, counts = self._occupied(names)
        every = np.zeros(len(keys), np.int64)
        every[np.searchsorted(keys, self._keys(levels, names, len(counts)))] = counts
        cells = {name: points.levels[name][firsts] for name in names}
        return Margin({name: self._factors[name] for name in names}, cells, every.tolist())

    def functions(self, margin: Margin) -> LinearFunctions:
        """The margin's means, as weights on the design's columns and then on empty cells."""
        if len(margin) > limits.PARAMETERS:
            raise InputError(
                f"{margin.name} has {len(margin)} means, which is over {limits.PARAMETERS}",
                "Ask for the means of a term with fewer cells.",
            )
        classes = list(margin.factors)
        return self._functions(classes, self._keys(margin.levels, classes, len(margin)))

    def overall(self) -> LinearFunctions:
        """The mean over the whole grid."""
        return self._functions([], np.zeros(1, np.int64))

    def _functions(self, classes: list[str], rows: IntegerMatrix) -> LinearFunctions:
        terms = self._design.terms
        parts = [self._weights(classes, rows, term) for term in terms]
        denominator = lcm(*(unit.denominator for _, unit in parts))
        blocks = [integers.times(weights, int(unit * denominator)) for weights, unit in parts]
        constant = integers.array([denominator] * len(rows))[:, None]
        split = [np.hsplit(b, [len(t.cells)]) for b, t in zip(blocks, terms, strict=True)]
        matrix = np.hstack(
            [constant, *(filled for filled, _ in split), *(empty for _, empty in split)]
        )
        return LinearFunctions(matrix, denominator)

    def _held_at(self, variable: Variable) -> Fraction:
        value = self._means[variable.column]
        if variable.function:
            mean = Decimals.of([significant(value, _MEAN_DIGITS)])
            (value,) = mean.apply(variable.function).fractions()
        return value**variable.power

    def _weights(
        self, classes: list[str], rows: IntegerMatrix, term: TermColumns
    ) -> tuple[IntegerMatrix, Fraction]:
        """Each mean's weights on the term's cells and then on its empty ones, and their unit."""
        names = [factor.name for factor in term.factors]
        points = self._points([*classes, *names])
        count = len(points.weights)
        filled = self._keys(
            dict(zip(names, np.array(term.levels()).T, strict=True)), names, len(term.cells)
        )
        down, across = (
            self._keys(points.levels, classes, count),
            self._keys(points.levels, names, count),
        )
        wanted = _among(down, rows)
        down, across, weights = down[wanted], across[wanted], points.weights[wanted]
        cells = np.concatenate(
            [filled, Decimals(across[~_among(across, filled)]).distinct()[0].digits]
        )
        if len(rows) * len(cells) > 2 * limits.CELLS:
            raise GridTooLargeError
        order = cells.argsort()
        fits = integers.largest(weights) * count <= integers.INT64_ROOM
        matrix = np.zeros((len(rows), len(cells)), np.int64 if fits else object)
        indices = np.searchsorted(rows, down), order[np.searchsorted(cells[order], across)]
        np.add.at(matrix, indices, weights.astype(matrix.dtype))
        totals = matrix.sum(axis=1).tolist()
        common = lcm(*totals)
        matrix = integers.multiply(
            matrix, integers.array([common // total for total in totals])[:, None]
        )
        divisor = gcd(*set(matrix[indices].tolist()))
        held = prod(map(self._held_at, term.quantities), start=Fraction(divisor, common))
        return integers.narrowed(matrix // divisor), held


def _among(keys: Integers, rising: Integers) -> Mask:
    """Which keys are in `rising`. np.isin would spend longer on imports than a small problem."""
    is_there: Mask = rising.take(np.searchsorted(rising, keys), mode="clip") == keys
    return is_there
