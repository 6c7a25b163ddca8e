"""AVERAGE: a row for each group, in the order in which the groups first come."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import InputError, Place
from batchstat.formats.preparation.pending import Deferred
from batchstat.formats.preparation.stage import Operation, Stage
from batchstat.formats.preparation.values import spread, trimmed
from batchstat.formats.statements.script import Script
from batchstat.formats.statements.statement import Statement
from batchstat.formats.tables.cells.census import stray_word, strays
from batchstat.formats.tables.levels import Factor, Level, count_levels, label_of
from batchstat.formats.tables.table import DataTable, Loader, Locator
from batchstat.numerics.arrays import Indices, Integers
from batchstat.numerics.columns.arithmetic import quotient
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import Block, Cells

COUNT = "count"
_ROWS_AT_ONCE = 2**15


class Average(Operation):
    def __init__(self, statement: Statement, script: Script) -> None:
        arguments, columns = statement.arguments(lists=["PER"]), script.column
        if not arguments.words or not arguments.lists:
            raise statement.error("AVERAGE needs its columns, and PER= for the groups")
        self._averaged = script.listed(arguments.words)
        self._per = script.listed(arguments.lists["PER"])
        for word in columns.expanded(arguments.lists["PER"]):
            if columns(word) in self._averaged:
                raise word.error(f"{word.text} is both averaged and in PER=", "Remove one.")
        self.text, self.reads = f"AVERAGE {statement.text}", [*self._per, *self._averaged]
        columns.keep_only(self.reads, "AVERAGE keeps only what it names. Add it there, or to PER=.")
        self.makes = {name: [name] for name in self._averaged}
        self._counts = COUNT not in columns  # the user's own column of that name wins
        if self._counts:
            self.makes = {**self.makes, columns.define(replace(statement.keyword, text=COUNT)): []}

    def apply(self, stage: Stage) -> str:
        pending = stage.pending
        if pending.columns.intersection(self._per):
            pending.settle(stage.table)
        table = stage.table.complete(self._per)
        # A mean is in doubt if it is not known which rows go into it.
        pending.columns.update(self.makes if pending.has_undecided else ())
        for name in self._averaged:
            pending.add(_stray_words(table, name), [], name)
        pending.add([], self._averaged, COUNT if self._counts else "")
        faulty, spoilt = [pending.rows[:0]], [pending.rows[:0]]
        groups = _GroupNumbers(table, self._per)
        means, counts = {name: _Mean() for name in self._averaged}, np.zeros(0, np.int64)
        heirs = np.zeros_like(stage.heirs)
        for block in table.in_long_blocks().blocks():
            row_groups = groups.of(block)
            for name, mean in means.items():
                mean.add(block[name], row_groups, len(groups))
            has_any = np.any([block[name].present for name in means], axis=0)
            counts = _tallied(counts, row_groups[has_any], len(groups))
            flags = pending.among(block.rows)
            faulty.append(block.rows[flags])
            spoilt.append(row_groups[flags] + 1)
            here = np.isin(stage.heirs, block.rows)
            heirs[here] = row_groups[np.searchsorted(block.rows, stage.heirs[here])] + 1
        pending.renumber(np.concatenate(faulty), np.concatenate(spoilt))
        firsts = Block.joined(groups.firsts)
        columns = {**firsts.columns, **{name: mean.cells() for name, mean in means.items()}}
        if self._counts:
            columns[COUNT] = Cells(Decimals(counts))
        counted = self._averaged[0] if self._counts else COUNT
        place = partial(_place, table.place, firsts.rows, counted)
        loader, whole = Loader(list(columns), stage.spool, place), Block.numbered(columns)
        for start in range(0, len(whole), _ROWS_AT_ONCE):
            part = whole.take(slice(start, start + _ROWS_AT_ONCE))
            loader.add(Block(part.rows, {n: trimmed(c) for n, c in part.columns.items()}))
        lost = stage.table.rows - table.rows
        stage.table = replace(
            stage.table,
            warnings=[*table.warnings, *groups.warnings],
            file_starts=(np.searchsorted(firsts.rows, table.file_starts) + 1).tolist(),
        )
        stage.rebuild(loader, place, self.makes)
        stage.followed, stage.heirs = stage.followed[heirs > 0], heirs[heirs > 0]
        sizes = " to ".join(map(str, sorted({counts.min(), counts.max()})))
        return f"groups of {sizes}" + f"; {lost} removed for lack of a group" * bool(lost)


def _stray_words(table: DataTable, name: str) -> list[Deferred]:
    """The rows that have a word in place of a number. Each spoils only its own group's mean."""
    census = table.census[name]
    if not census.words:
        return []
    sign, has_minus = census.sign, census.has_minus
    table.raise_doubt(name, sign)
    table.caution_of_brackets(name)

    def error(row: int) -> InputError:
        block = next(block for block in table.blocks() if row in block.rows)
        (value,) = block[name][block.rows == row].values()
        assert value is not None
        return table.error(row, name, *stray_word(name, label_of(value), False, sign, has_minus))

    stray_rows = (block.rows[strays(block[name], sign, has_minus)] for block in table.blocks())
    return [(rows, error) for rows in stray_rows if len(rows)]


def _place(place: Locator, firsts: Indices, counted: str, row: int, name: str) -> Place | None:
    """The place of an averaged cell, which is that of its group's first row."""
    return place(int(firsts[row - 1]), counted if name == COUNT else name)


def _tallied(counts: Integers, groups: Indices, size: int) -> Integers:
    more = np.bincount(groups, minlength=size)
    more[: len(counts)] += counts
    return more


class _GroupNumbers:
    """Numbers the combinations of levels from 0, and keeps the first row of each."""

    def __init__(self, table: DataTable, names: Sequence[str]) -> None:
        counts: dict[str, Counter[Level]] = {name: Counter() for name in names}
        for block in table.blocks():
            for name, seen in counts.items():
                seen.update(count_levels(block[name]))
        self._factors = [Factor.of(name, seen) for name, seen in counts.items()]
        # After this, levels that were merged or split by a slip can no longer be seen.
        for factor in self._factors:
            table.check_error_levels(factor.name, counts[factor.name])
            if table.clash and (clash := table.clash(factor.name)):
                table.cautions.append(clash)
        self.warnings = [twins for factor in self._factors for twins in factor.twin_warnings()]
        self._numbers: dict[tuple[int, ...], int] = {}
        self.firsts: list[Block] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def of(self, block: Block) -> Indices:
        codes = np.array([factor.codes(block) for factor in self._factors])
        cells: Indices = np.zeros(len(block), np.int64)
        for factor, factor_codes in zip(self._factors, codes, strict=True):
            cells = Decimals(cells * len(factor) + factor_codes).distinct()[1]
        firsts = np.full(cells.max() + 1, len(block))
        np.minimum.at(firsts, cells, np.arange(len(block)))
        firsts.sort()
        known, numbers = len(self), np.empty(len(firsts), np.int64)
        keys = map(tuple, codes[:, firsts].T.tolist())
        group_numbers = np.array(
            [self._numbers.setdefault(key, len(self._numbers)) for key in keys]
        )
        numbers[cells[firsts]] = group_numbers
        if len(fresh := firsts[group_numbers >= known]):
            levels = {f.name: trimmed(block[f.name][fresh]) for f in self._factors}
            self.firsts.append(Block(block.rows[fresh], levels))
        return numbers[cells]


class _Mean:
    """Exact sums and counts of the values present, by group."""

    def __init__(self) -> None:
        self._counts = np.zeros(0, np.int64)
        self._sums = Decimals(self._counts)

    def add(self, cells: Cells, groups: Indices, size: int) -> None:
        terms = Decimals.joined([self._sums, cells.numbers])
        self._sums = terms.sums(np.concatenate([np.arange(len(self._sums)), groups]), size)
        self._counts = _tallied(self._counts, groups[cells.present], size)

    def cells(self) -> Cells:
        has_values = self._counts > 0
        return spread(
            has_values, quotient(self._sums[has_values], Decimals(self._counts[has_values]))
        )
