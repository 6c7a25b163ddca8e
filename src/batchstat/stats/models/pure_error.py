"""Pure error: the variation of a response among rows that agree in every column of the model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Indices, Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision.exact import scaled
from batchstat.numerics.precision.integers import INT64_ROOM
from batchstat.stats.models.design import Design
from batchstat.stats.models.fit import SumOfSquares
from batchstat.stats.models.variables import values_of
from batchstat.tape.blocks import Block

ROWS_PER_PASS = 1_000_000
_PRIME, _MIXER = 2**31 - 1, 48271
_FEW_ROWS = 200  # up to which plain Python is quicker than numpy


class Settings(NamedTuple):
    """The columns in which repeats agree."""

    quantities: Sequence[str]
    factors: Mapping[str, Factor]
    weight: str | None

    @classmethod
    def of(cls, design: Design) -> Settings:
        columns = dict.fromkeys(v.column for term in design.terms for v in term.quantities)
        return cls(list(columns), design.factors, design.weight)

    def keys(self, block: Block) -> list[Decimals]:
        levels = [Decimals(factor.codes(block)) for factor in self.factors.values()]
        return [block[name].numbers for name in self.quantities] + levels


class _Groups(NamedTuple):
    """For each setting, its columns' values, its weight, and each response's weighted total."""

    keys: list[Decimals]
    sums: list[Decimals]

    def merged(self) -> _Groups:
        codes, count = _numbered(self.keys, len(self.sums[0]))
        rows = np.zeros(count, np.intp)
        rows[codes] = np.arange(len(codes))
        return _Groups([key[rows] for key in self.keys], [s.sums(codes, count) for s in self.sums])

    def joined(self, others: Sequence[_Groups]) -> _Groups:
        if not others:
            return self
        keys = zip(self.keys, *(other.keys for other in others), strict=True)
        sums = zip(self.sums, *(other.sums for other in others), strict=True)
        return _Groups([*map(Decimals.joined, keys)], [*map(Decimals.joined, sums)]).merged()

    def explained(self) -> Iterator[Fraction]:
        """For each response, the sum of its squared totals over their weights."""
        weights, *totals = self.sums
        sizes, places = weights.distinct()
        for by_group in totals:
            squares = (by_group * by_group).sums(places, len(sizes))
            pairs = zip(squares.integers.tolist(), sizes.integers.tolist(), strict=True)
            total = sum((Fraction(square, size) for square, size in pairs), Fraction(0))
            yield scaled(total.numerator, squares.power - sizes.power, total.denominator)


def pure_errors(
    table: DataTable, settings: Settings, responses: Sequence[Variable], squares: Sequence[Fraction]
) -> list[SumOfSquares]:
    """Each response's pure error. `squares` are their weighted sums of squares about zero.

    Every row may be different, so a long table is taken in passes, each for its own share of the
    settings. That bounds the memory.
    """
    passes, df, left = 1 + table.rows // ROWS_PER_PASS, table.rows, list(squares)
    for residue in range(passes):
        parts = []
        for block in table.blocks():
            if passes > 1:
                block = block.take(_hashes(settings.keys(block), len(block)) % passes == residue)
            parts += [_rows(block, settings, responses).merged()] if len(block) else []
        if parts:
            groups = parts[0].joined(parts[1:])
            left = [ss - part for ss, part in zip(left, groups.explained(), strict=True)]
            df -= len(groups.sums[0])
    return [SumOfSquares(df, ss) for ss in left]


def quick_pure_errors(
    table: DataTable,
    settings: Settings,
    responses: Sequence[Variable],
    squares: Sequence[Fraction],
    most: int,
) -> list[SumOfSquares]:
    """`pure_errors` in one pass, or nothing if no row repeats or settings exceed `most`."""
    if table.rows <= _FEW_ROWS:
        return _of_few_rows(table.whole(), settings, responses, squares)
    groups = None
    for block in table.blocks():
        of_block = _rows(block, settings, responses).merged()
        groups = of_block.joined([groups] if groups else [])
        if len(groups.sums[0]) > most:
            return []
    assert groups is not None
    df = table.rows - len(groups.sums[0])
    pairs = zip(squares, groups.explained() if df else (), strict=False)
    return [SumOfSquares(df, ss - part) for ss, part in pairs]


def _of_few_rows(
    block: Block, settings: Settings, responses: Sequence[Variable], squares: Sequence[Fraction]
) -> list[SumOfSquares]:
    """The pure errors in plain Python, which is quicker for the few rows of most BY groups."""
    members: dict[tuple[int, ...], list[int]] = {}
    keys = (key.comparable.tolist() for key in settings.keys(block))
    for row, point in enumerate(zip(*keys, strict=True)):
        members.setdefault(point, []).append(row)
    if len(members) == len(block):
        return []
    weights, *values = columns = _rows(block, settings, responses).sums
    lists = (column.integers.tolist() for column in columns)
    sizes, *totals = ([sum(map(x.__getitem__, group)) for group in members.values()] for x in lists)
    common, errors = lcm(*sizes), []
    for ss, column, by_group in zip(squares, values, totals, strict=True):
        part = sum(total * total * (common // n) for total, n in zip(by_group, sizes, strict=True))
        explained = scaled(part, 2 * column.power - weights.power, common)
        errors.append(SumOfSquares(len(block) - len(members), ss - explained))
    return errors


def _rows(block: Block, settings: Settings, responses: Sequence[Variable]) -> _Groups:
    values = [values_of(response, block) for response in responses]
    weights = Decimals(np.ones(len(block), np.int8))
    if settings.weight:
        weights = block[settings.weight].numbers
        values = [column * weights for column in values]
    return _Groups(settings.keys(block), [weights, *values])


def _numbered(keys: Sequence[Decimals], rows: int) -> tuple[Indices, int]:
    """Each row's setting, counted from 0, and how many settings there are."""
    codes: Integers
    codes, count = np.zeros(rows, np.intp), 1
    for key in keys:
        values, indices = key.distinct()
        if len(values) == rows:
            return indices, rows
        if count * len(values) > INT64_ROOM:
            codes, count = _dense(codes)
            if count == rows:
                break
        codes, count = codes * len(values) + indices, count * len(values)
    return _dense(codes) if len(keys) > 1 else (codes, count)


def _dense(codes: Integers) -> tuple[Indices, int]:
    used, places = Decimals(codes).distinct()
    return places, len(used)


def _hashes(keys: Sequence[Decimals], rows: int) -> Integers:
    """A hash of each row's setting, whatever powers of ten its block uses."""
    hashes = np.zeros(rows, np.int64)
    for key in keys:
        residues = (key.integers % _PRIME).astype(np.int64) * pow(10, key.power, _PRIME)
        hashes = (hashes * _MIXER + residues) % _PRIME
    return hashes
