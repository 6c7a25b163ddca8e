"""Long columns of exact values, of which only those that balls cannot round are ever worked out."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate
from typing import Generic, TypeVar, overload

import numpy as np
from msgspec import Struct

from batchstat.numerics.arrays import Indices, Integers, Mask
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.precision import balls
from batchstat.numerics.precision.balls import Balls

T = TypeVar("T")
V = TypeVar("V", covariant=True)

_ORDINARY = 1e270


class LazyRatios(Ratios):
    """Fractions on demand: `exact` gives those in some rows, and `enclose` balls for all."""

    def __init__(
        self, size: int, exact: Callable[[Indices | slice], Ratios], enclose: Callable[[], Balls]
    ) -> None:
        self._size, self._exact, self._enclose = size, exact, enclose

    @cached_property
    def numerators(self) -> Integers:  # type: ignore[override]
        return self._whole.numerators

    @cached_property
    def denominator(self) -> int:  # type: ignore[override]
        return self._whole.denominator

    @cached_property
    def _whole(self) -> Ratios:
        return self._exact(slice(None))

    @cached_property
    def _balls(self) -> Balls:
        return self._enclose()

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, rows: Indices | slice) -> Ratios:
        if "_whole" in vars(self) or self._size < balls.WORTHWHILE:
            return self._whole[rows]
        return self._exact(rows)

    def balls(self) -> Balls:
        return self._balls

    def subtracted_from(self, column: Decimals | Ratios) -> Ratios:
        return LazyRatios(
            len(self),
            lambda rows: self[rows].subtracted_from(column[rows]),
            lambda: column.balls() - self.balls(),
        )

    def on_grid(self, grid: int) -> Ratios:
        return LazyRatios(
            len(self), lambda rows: self[rows].on_grid(grid), lambda: self.balls().widened(1 / grid)
        )


class LazyBlock(Struct, Generic[V], frozen=True):
    """A block of a column. Where a value is None, its ball must be one that is never sure."""

    size: int
    exact: Callable[[Indices], Sequence[V]]  # the values in some rows
    enclose: Callable[[], Balls]


class LazyColumn(Sequence[V]):
    """A column of exact values on demand. Indexing is slow, and `map` rounds them quickly."""

    def __init__(self, segments: Iterable[LazyBlock[V]]) -> None:
        self.segments = list(segments)
        self._starts = list(accumulate((segment.size for segment in self.segments), initial=0))

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[V]:
        for segment in self.segments:
            yield from segment.exact(np.arange(segment.size))

    @overload
    def __getitem__(self, index: int) -> V: ...
    @overload
    def __getitem__(self, index: slice) -> list[V]: ...
    def __getitem__(self, index: int | slice) -> V | list[V]:
        rows = range(len(self))[index]
        if isinstance(rows, int):
            return self._at(np.array([rows]))[0]
        return self._at(np.array(rows)) if rows.step > 0 else self._at(np.array(rows[::-1]))[::-1]

    def _at(self, rows: Indices) -> list[V]:
        """The exact values in these rows, which must be in rising order."""
        figures: list[V] = []
        while len(figures) < len(rows):
            at = bisect_right(self._starts, rows[len(figures)]) - 1
            inside = rows[len(figures) : rows.searchsorted(self._starts[at + 1])]
            figures += self.segments[at].exact(inside - self._starts[at])
        return figures

    def map(
        self,
        exact: Callable[[Sequence[V]], list[T]],
        quick: Callable[[Balls], tuple[list[T], Mask]],
    ) -> list[T]:
        """What `exact` gives for the values. `quick` gives it from balls, and says where surely."""
        figures: list[T] = []
        for segment in self.segments:
            if segment.size < balls.WORTHWHILE:
                figures += exact(segment.exact(np.arange(segment.size)))
                continue
            results, sure = quick(segment.enclose())
            if len(rows := np.flatnonzero(~sure)):
                for row, result in zip(rows.tolist(), exact(segment.exact(rows)), strict=True):
                    results[row] = result
            figures += results
        return figures

    def doubles(self, exact: Callable[[V], T]) -> list[T]:
        """The values as doubles. `exact` must give the nearest to a value of ordinary size."""

        def quick(enclosures: Balls) -> tuple[list[T], Mask]:
            nearest, sure = enclosures.doubles()
            return nearest.tolist(), sure & (np.abs(nearest) < _ORDINARY)

        return self.map(lambda values: list(map(exact, values)), quick)


def lazy_fractions(blocks: Iterable[Decimals | Ratios]) -> LazyColumn[Fraction]:
    return LazyColumn(
        LazyBlock(len(block), partial(_fractions, block), block.balls) for block in blocks
    )


def _fractions(numbers: Decimals | Ratios, rows: Indices) -> list[Fraction]:
    return numbers[rows].fractions()


class LazyRows(Sequence[tuple[V, ...]]):
    """The rows of a table that is held by columns, some of which may be lazy."""

    def __init__(self, *columns: Sequence[V]) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(self.columns[0])

    def __iter__(self) -> Iterator[tuple[V, ...]]:
        return zip(*self.columns, strict=True)

    @overload
    def __getitem__(self, index: int) -> tuple[V, ...]: ...
    @overload
    def __getitem__(self, index: slice) -> list[tuple[V, ...]]: ...
    def __getitem__(self, index: int | slice) -> tuple[V, ...] | list[tuple[V, ...]]:
        if isinstance(index, slice):
            return list(zip(*(column[index] for column in self.columns), strict=True))
        return tuple(column[index] for column in self.columns)


def columns_of(rows: Sequence[Sequence[T]]) -> Sequence[Sequence[T]]:
    """The columns of a table's rows. Those that are lazy stay lazy."""
    return rows.columns if type(rows) is LazyRows else list(zip(*rows, strict=True))
