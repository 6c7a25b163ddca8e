"""A column as a partition of the rows, and how such partitions nest and cross."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import prod

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.formats.statements.quoting import quoted_name
from batchstat.numerics.arrays import Doubles, Indices, Integers, Mask
from batchstat.survey.names import Hint

_LEAST_FILLED = 0.75  # of a complete plan's rows; the rest may have been lost


class SurveyColumn(Struct, frozen=True, eq=False, dict=True):
    """A column of the table. Its numbers are doubles, as no figure of a listing comes from them."""

    name: str
    place: int
    hint: Hint
    numbers: Doubles  # NaN where a row has a word or nothing
    word_codes: Indices  # each row's place in `words`, or -1
    words: tuple[str, ...] = ()

    def __str__(self) -> str:
        return quoted_name(self.name)

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Indices | Mask) -> SurveyColumn:
        return replace(self, numbers=self.numbers[rows], word_codes=self.word_codes[rows])

    @cached_property
    def values(self) -> Doubles:
        """The different numbers, in order."""
        return np.unique(self.numbers[~np.isnan(self.numbers)])

    @cached_property
    def labels(self) -> list[str]:
        """The different words."""
        return [self.words[code] for code in np.unique(self.word_codes).tolist() if code >= 0]

    @cached_property
    def present(self) -> Mask:
        has_value: Mask = (self.word_codes >= 0) | ~np.isnan(self.numbers)
        return has_value

    @cached_property
    def codes(self) -> Indices:
        """Each row's level, from 0. An empty cell has the code after the last level."""
        codes = np.searchsorted(self.values, self.numbers)
        is_word = self.word_codes >= 0
        codes[is_word] = len(self.values) + _renumbered(self.word_codes[is_word])
        codes[~self.present] = self.levels
        return codes

    @cached_property
    def counts(self) -> Integers:
        return np.bincount(self.codes[self.present])

    @property
    def levels(self) -> int:
        return len(self.values) + len(self.labels)

    @property
    def filled(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def is_words(self) -> bool:
        return 2 * int(np.count_nonzero(self.word_codes >= 0)) > self.filled

    @cached_property
    def is_whole(self) -> bool:
        return 0 < len(self.values) == self.levels and not (self.values % 1).any()

    @property
    def is_counter(self) -> bool:
        """Whether it holds 1, 2, 3 and so on."""
        return self.is_whole and self.values[0] == 1 and self.values[-1] == self.levels

    @cached_property
    def is_even(self) -> bool:
        """Whether its levels are repeated about equally often, as a plan would have them."""
        least, most = int(self.counts.min()), int(self.counts.max())
        tally = np.bincount(self.counts)
        if self.levels > 4 and tally[2:].max(initial=0) >= 0.7 * self.levels:
            return True
        return least > 1 and most - least <= max(most > 2 and self.filled > 8, most // 8)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether it has a centre, with one or two pairs of values about it."""
        if self.labels or self.levels not in (3, 5):
            return False
        middles = (self.values + self.values[::-1]) / 2
        return bool(np.ptp(middles) <= 0.02 * np.ptp(self.values))


def joined(columns: Iterable[object], between: str = " ") -> str:
    return between.join(map(str, columns))


def without(columns: Iterable[SurveyColumn], others: Sequence[SurveyColumn]) -> list[SurveyColumn]:
    return [column for column in columns if column not in others]


def _renumbered(codes: Indices) -> Indices:
    if len(codes) and codes.max() < 8 * len(codes):
        consecutive: Indices = (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
        return consecutive
    return np.unique(codes, return_inverse=True)[1]


def cell_codes(columns: Sequence[SurveyColumn]) -> Indices:
    """Each row's cell, counted from 0 over the combinations of levels that occur."""
    codes = columns[0].codes
    for column in columns[1:]:
        codes = _renumbered(codes * (column.levels + 1) + column.codes)
    return codes


def cell_counts(columns: Sequence[SurveyColumn]) -> Integers:
    return np.bincount(cell_codes(columns))


def cells(columns: Sequence[SurveyColumn]) -> int:
    return int(cell_codes(columns).max()) + 1 if columns else 1


def determine(columns: Sequence[SurveyColumn], other: SurveyColumn) -> bool:
    """Whether `other` is the same throughout each cell of the columns."""
    return cells([*columns, other]) == cells(columns)


def single_out_rows(columns: Sequence[SurveyColumn]) -> bool:
    """Whether nearly every row has a cell to itself."""
    return bool(columns) and cells(columns) >= 0.93 * len(columns[0])


def cross_evenly(*groups: Sequence[SurveyColumn]) -> bool:
    """Whether each cell of one group meets each of the others' equally often, bar lost rows."""
    every = [column for group in groups for column in group]
    size, rows = prod(map(cells, groups)), len(every[0])
    if rows < _LEAST_FILLED * size:
        return False
    counts = np.sort(cell_counts(every))
    usual = int(counts[-1 - len(counts) // 10])  # a few rows may have been entered twice
    return rows > _LEAST_FILLED * usual * size and len(counts) > _LEAST_FILLED * size


def are_complete(columns: Sequence[SurveyColumn]) -> bool:
    """Whether every combination of levels occurs."""
    return cells(columns) == prod(column.levels for column in columns)
