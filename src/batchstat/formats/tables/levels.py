"""The levels of a class: their order, their labels, and each row's place among them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from typing import TypeAlias

import numpy as np
from msgspec import Struct, field

from batchstat.diagnostics import Diagnostic, listed, warning
from batchstat.formats.characters import folded, normalised, without_direction_marks
from batchstat.formats.numbers import MINUS_SIGNS, number
from batchstat.formats.tables.cells.dates import DATE_ORDERS, time_order
from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.codes import look_up, tally
from batchstat.numerics.precision.exact import decimal_text, scaled, significant
from batchstat.tape.blocks import MISSING, NUMBER, Block, Cells

# Whole numbers are ints, which hash and compare far quicker than fractions do.
Level: TypeAlias = int | Fraction | str

_FEW_ROWS = 200
DOUBLE_DIGITS = 15
_SCALES = (("-", "+"), ("low", "medium", "high"))


def label_of(level: Level) -> str:
    return decimal_text(level) if type(level) is Fraction else str(level)


def natural_order(
    levels: Collection[Level], date_orders: Collection[str]
) -> tuple[list[Level], str]:
    """Numbers by value, and then words. With them comes any doubt about the order of dates."""
    words = sorted((level for level in levels if isinstance(level, str)), key=_word_key)
    numbers: list[Level] = [*sorted(level for level in levels if not isinstance(level, str))]
    if not words:
        return numbers, ""
    # Labels such as 1.10 stand among the numbers.
    values = {w: value for w in words if not w[0].isalpha() and (value := number(w)) is not None}
    if values:
        numbers = sorted([*numbers, *values], key=lambda x: values[x] if isinstance(x, str) else x)
        words = [word for word in words if word not in values]
    moments, doubt = time_order(words, date_orders)
    words = _gathered(words, moments)
    for scale in _SCALES if len(words) > 1 else ():
        rank = {word: scale.index(key) for word in words if (key := _scale_key(word)) in scale}
        words = _gathered(words, sorted(rank, key=rank.__getitem__))
    return [*numbers, *words], doubt


def _gathered(words: list[str], ordered: list[str]) -> list[str]:
    """The words, with these together and in this order where the first of them stood."""
    if len(ordered) < 2:
        return words
    moved = set(ordered)
    first = next(index for index, word in enumerate(words) if word in moved)
    return [*words[:first], *ordered, *(word for word in words[first:] if word not in moved)]


def rounding_twins(levels: Collection[Level]) -> dict[Level, Level]:
    """Fractions that agree with another level to 15 digits, as 0.1 + 0.2 does with 0.3.

    Each has the shortest of its kind. Whole numbers may be serial numbers, so they never go.
    """
    alike: dict[Decimal, list[Fraction | int]] = {}
    if any(isinstance(level, Fraction) for level in levels):
        for level in levels:
            if not isinstance(level, str):
                alike.setdefault(significant(level, DOUBLE_DIGITS), []).append(level)
    twins: dict[Level, Level] = {}
    for group in (group for group in alike.values() if len(group) > 1):
        kept = min(group, key=lambda level: (len(label_of(level)), level))
        twins |= {level: kept for level in group if level != kept and level.denominator > 1}
    return twins


def _scale_key(word: str) -> str:
    return word.translate(MINUS_SIGNS).lower()


def _word_key(word: str) -> tuple[str, str]:
    # A run of digits is put behind its length, so that T2 sorts before T10.
    def by_value(run: re.Match[str]) -> str:
        digits = run[0].lstrip("0")
        return f"0{len(digits):07d}{digits}"

    return re.sub("[0-9]+", by_value, word), word


def levels_in(cells: Cells) -> tuple[list[Level], Indices]:
    """Levels that the cells may hold, and each cell's place among them; -1 where it is missing."""
    if cells.codes is not None and not cells.numbers.stored.any():
        return [0, *cells.words], cells.codes
    values, indices = cells.numbers.distinct()
    levels: list[Level] = values.digits.tolist()
    if values.power:
        exact = (scaled(whole, values.power) for whole in values.digits.tolist())
        levels = [value.numerator if value.denominator == 1 else value for value in exact]
    if cells.codes is None:
        return levels, indices
    after_numbers = np.add(cells.codes, len(levels) - 1, dtype=np.intp)
    indices = np.where(cells.codes > NUMBER, after_numbers, indices)
    return [*levels, *cells.words], np.where(cells.codes == MISSING, -1, indices)


def _row_by_row(cells: Cells) -> list[Level] | None:
    """Each cell's level, where there are so few that plain Python is quicker than numpy."""
    numbers = cells.numbers
    if len(numbers) > _FEW_ROWS or numbers.power or numbers.shifts is not None:
        return None
    levels: list[Level] = numbers.stored.tolist()
    if cells.codes is None:
        return levels
    codes, words = cells.codes.tolist(), cells.words
    if MISSING in codes:
        return None
    return [words[code - 1] if code else level for code, level in zip(codes, levels, strict=True)]


def count_levels(cells: Cells) -> Counter[Level]:
    if few := _row_by_row(cells):
        return Counter(few)
    levels, indices = levels_in(cells)
    counts = tally(indices, len(levels))
    return Counter({level: n for level, n in zip(levels, counts, strict=False) if n})


class Factor(Struct, frozen=True, dict=True):
    """A column taken as a class, with the levels that occur in it."""

    name: str
    levels: tuple[Level, ...]
    counts: tuple[int, ...]
    twins: Mapping[Level, Level] = field(default_factory=dict)  # values that count as another level
    doubt: str = ""  # why its dates may be out of order

    @classmethod
    def of(
        cls,
        name: str,
        counts: Counter[Level],
        first: Sequence[Level] = (),
        date_orders: Collection[str] = DATE_ORDERS,
    ) -> Factor:
        """The levels in `first` lead, and the rest follow in their natural order."""
        if not first and set(map(type, counts)) == {int}:
            wholes = tuple(sorted(counts))
            return cls(name, wholes, tuple(map(counts.__getitem__, wholes)))
        if twins := rounding_twins(counts):
            counts = counts.copy()
            for twin, level in twins.items():
                counts[level] += counts.pop(twin)
        ordered, doubt = natural_order(counts, date_orders)
        leading = [level for level in first if level in counts]
        levels = tuple(dict.fromkeys([*leading, *ordered]))
        doubt = doubt if len(leading) < len(levels) - 1 else ""
        return cls(name, levels, tuple(counts[level] for level in levels), twins, doubt)

    def __len__(self) -> int:
        return len(self.levels)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label_of, self.levels))

    @property
    def has_natural_order(self) -> bool:
        """Whether its levels are words that run in an order, as dates and low, high do."""
        words = [level for level in self.levels if isinstance(level, str)]
        keys = set(map(_scale_key, words))
        is_scale = any(keys <= set(scale) for scale in _SCALES)
        return len(words) == len(self) and (
            is_scale or len(time_order(words, DATE_ORDERS)[0]) == len(words)
        )

    @cached_property
    def _places(self) -> dict[Level, int]:
        indices = {level: index for index, level in enumerate(self.levels)}
        for twin, level in self.twins.items():
            indices[twin] = indices[level]
        return indices

    def codes(self, block: Block) -> Indices:
        """Each row's level, counted from 0, or -1 where the cell is missing."""
        cells = block.columns[self.name]
        # A small table is asked once to find its cells, and again for its sums.
        if (last := vars(self).get("_last_codes")) and last[0] is cells:
            codes: Indices = last[1].copy()
            return codes
        if few := _row_by_row(cells):
            codes = np.fromiter(map(self._places.get, few, repeat(-1)), np.intp, len(few))
            vars(self)["_last_codes"] = cells, codes.copy()
            return codes
        return self.compact_codes(block).astype(np.intp)

    def compact_codes(self, block: Block) -> Indices:
        """`codes`, in a type that may be too narrow for arithmetic."""
        levels, indices = levels_in(block[self.name])
        return look_up([*(self._places.get(level, -1) for level in levels), -1], indices)

    def find(self, text: str) -> int | None:
        """The place of the level that a statement names: by value, as typed, or in any case."""
        for level in (text, number(text)):
            if level is not None and level in self._places:
                return self._places[level]
        alike = [i for i, label in enumerate(self.labels) if label.casefold() == text.casefold()]
        return alike[0] if len(alike) == 1 else None

    def twin_warnings(self) -> list[Diagnostic]:
        """Warn of levels that differ only in case, blanks or stray punctuation."""
        groups: dict[str, list[str]] = {}
        for level in self.levels:
            if isinstance(level, str):
                seen = normalised("NFKC", without_direction_marks(level))
                key = folded(re.sub(r"[\s_]+|[.,;:]+$", "", seen))
                groups.setdefault(key, []).append(f"'{level}'")
        return [
            warning(
                f"{self.name} has the separate levels {listed(twins)}, which look alike",
                "If they are one level, spell them the same way in the table.",
            )
            for twins in groups.values()
            if len(twins) > 1
        ]
