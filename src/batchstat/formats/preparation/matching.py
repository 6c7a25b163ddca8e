"""Finding the levels that = and IN name among those that a column has."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from batchstat.diagnostics import InputError, suggest
from batchstat.formats.numbers import figures_and_sign, number
from batchstat.formats.statements.expression_tree import TEXT, Expression
from batchstat.formats.tables.levels import DOUBLE_DIGITS, Level, count_levels, label_of, levels_in
from batchstat.formats.tables.table import DataTable, holding
from batchstat.numerics.arrays import Mask
from batchstat.numerics.precision.exact import significant
from batchstat.tape.blocks import Cells

_MOST_SUGGESTED = 2000

Key = Level | Decimal


def _key(level: Level) -> Key:
    """As in a class, fractions that agree to 15 digits are one level."""
    is_fraction = isinstance(level, Fraction) and level.denominator > 1
    return (
        significant(level, DOUBLE_DIGITS) if is_fraction and not isinstance(level, str) else level
    )


def holds(cells: Cells, keys: Collection[Key]) -> Mask:
    """Which cells are at one of these levels."""
    if all(isinstance(key, str) for key in keys):
        return holding(keys, cells)
    levels, indices = levels_in(cells)
    return np.array([*(_key(level) in keys for level in levels), False])[indices]


def find_levels(table: DataTable, name: str, constants: Sequence[Expression]) -> set[Key]:
    """The levels named, matched as typed, by value or in any case. Raises if one is absent."""
    keys: set[Key] = set()
    waiting = {constant.value: constant for constant in constants}
    near: dict[str, set[Key]] = {text: set() for text in waiting}
    likenesses: dict[Key, list[str]] = {}
    for text in waiting:
        value = number(text)
        likenesses.setdefault(text.casefold() if value is None else _key(value), []).append(text)
    seen: dict[Level, None] = {}
    only_words = all(isinstance(likeness, str) for likeness in likenesses)
    for block in table.blocks():
        if only_words and len(seen) >= _MOST_SUGGESTED and not block[name].words:
            continue
        for level in count_levels(block[name]):
            if len(seen) < _MOST_SUGGESTED:
                seen[level] = None
            if waiting.pop(label_of(level), None):
                keys.add(_key(level))
            for likeness in _likenesses(level):
                for text in likenesses.get(likeness, ()):
                    near[text].add(_key(level))
        if not waiting:
            break
    for text, constant in waiting.items():
        if len(near[text]) != 1:
            raise _no_level(name, constant, seen)
        keys |= near[text]
    return keys


def _likenesses(level: Level) -> list[Key]:
    if not isinstance(level, str):
        return [_key(level)]
    value = number(figures_and_sign(level)[0])
    return [level.casefold(), *([] if value is None else [_key(value)])]


def _no_level(name: str, constant: Expression, seen: Collection[Level]) -> InputError:
    hint = suggest(constant.value, sorted(map(label_of, seen)), "levels")
    if constant.operator == TEXT and constant.value in ("", "NA"):
        hint = "To test for a missing value, write missing(x)."
    return constant.word.error(f"{name} has no level {constant.value or constant}", hint)
