"""The levels of a class: their order, their labels, and each row's place among them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import Diagnostic, listed, warning
from batchstat.formats.numbers import MINUS_SIGNS, number
from batchstat.numerics.codes import look_up, tally
from batchstat.numerics.exact import decimal_text, scaled
from batchstat.numerics.wholes import Array
from batchstat.tape.blocks import MISSING, NUMBER, Block, Cells

# Whole numbers are ints, which hash and compare far quicker than fractions do.
Level: TypeAlias = int | Fraction | str

_FEW_ROWS = 200
_SCALES = (("-", "+"), ("low", "medium", "high"))


def label_of(level: Level) -> str:
    return decimal_text(level) if isinstance(level, Fraction) else str(level)


def natural_order(levels: Iterable[Level]) -> list[Level]:
    levels = list(levels)
    words = sorted((level for level in levels if isinstance(level, str)), key=_word_key)
    for scale in _SCALES if len(words) > 1 else ():
        rank = {word: scale.index(key) for word in words if (key := _scale_key(word)) in scale}
        if len(rank) > 1:
            first = min(map(words.index, rank))
            words = [word for word in words if word not in rank]
            words[first:first] = sorted(rank, key=rank.__getitem__)
    return [*sorted(level for level in levels if not isinstance(level, str)), *words]


def _scale_key(word: str) -> str:
    return word.translate(MINUS_SIGNS).lower()


def _word_key(word: str) -> tuple[str, str]:
    # A run of digits is put behind its length, so that T2 sorts before T10.
    def by_value(run: re.Match[str]) -> str:
        digits = run[0].lstrip("0")
        return f"0{len(digits):07d}{digits}"

    return re.sub("[0-9]+", by_value, word), word


def levels_in(cells: Cells) -> tuple[list[Level], Array]:
    """Levels that the cells may hold, and each cell's place among them; -1 where it is missing."""
    if cells.codes is not None and not cells.numbers.stored.any():
        return [0, *cells.words], cells.codes
    values, places = cells.numbers.distinct()
    levels: list[Level] = values.digits.tolist()
    if values.power:
        exact = (scaled(whole, values.power) for whole in values.digits.tolist())
        levels = [value.numerator if value.denominator == 1 else value for value in exact]
    if cells.codes is None:
        return levels, places
    after_numbers = np.add(cells.codes, len(levels) - 1, dtype=np.intp)
    places = np.where(cells.codes > NUMBER, after_numbers, places)
    return [*levels, *cells.words], np.where(cells.codes == MISSING, -1, places)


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
    levels, places = levels_in(cells)
    counts = tally(places, len(levels))
    return Counter({level: n for level, n in zip(levels, counts, strict=False) if n})


class Factor(Struct, frozen=True, dict=True):
    """A column taken as a class, with the levels that occur in it."""

    name: str
    levels: tuple[Level, ...]
    counts: tuple[int, ...]

    @classmethod
    def of(cls, name: str, counts: Counter[Level], first: Sequence[Level] = ()) -> Factor:
        """The levels in `first` lead, and the rest follow in their natural order."""
        levels = dict.fromkeys([*(x for x in first if x in counts), *natural_order(counts)])
        return cls(name, tuple(levels), tuple(counts[level] for level in levels))

    def __len__(self) -> int:
        return len(self.levels)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label_of, self.levels))

    @cached_property
    def _places(self) -> dict[Level, int]:
        return {level: place for place, level in enumerate(self.levels)}

    def codes(self, block: Block) -> Array:
        """Each row's level, counted from 0, or -1 where the cell is missing."""
        if few := _row_by_row(block[self.name]):
            known = self._places
            return np.array([known.get(level, -1) for level in few])
        return self.compact_codes(block).astype(np.intp)

    def compact_codes(self, block: Block) -> Array:
        """`codes`, in a type that may be too narrow for arithmetic."""
        levels, places = levels_in(block[self.name])
        return look_up([*(self._places.get(level, -1) for level in levels), -1], places)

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
                key = re.sub(
                    r"[\s_]+|[.,;:]+$", "", unicodedata.normalize("NFKC", level)
                ).casefold()
                groups.setdefault(key, []).append(f"'{level}'")
        return [
            warning(
                f"{self.name} has the separate levels {listed(twins)}, which look alike",
                "If they are one level, spell them the same way in the table.",
            )
            for twins in groups.values()
            if len(twins) > 1
        ]
