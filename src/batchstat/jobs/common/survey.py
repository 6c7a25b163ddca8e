"""A guess at what each column of a new table is for, from which a program starts a deck."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from msgspec import Struct

from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.levels import Level, count_levels, levels_in
from batchstat.formats.tables.table import DataTable
from batchstat.tape.blocks import Block

_MOST_COUNTED = 2000
_FEW_LEVELS = 10


def _any_word(*beginnings: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{'|'.join(beginnings)})", re.IGNORECASE)


_END = r"(?![^\W\d_])"
_BLOCK = _any_word("bloc", "blk")
_REPLICATE = _any_word(rf"reps?{_END}", "replic", rf"repl{_END}")
_CODE = _any_word(
    "variet",
    "cultivar",
    "geno",
    "entry",
    "treat",
    "trt",
    "site",
    "loc",
    "year",
    "batch",
    rf"lot{_END}",
)
_IDENTIFIER = _any_word(rf"(?:id|no|plot|row|run|obs|unit|sample){_END}")
_RESPONSE = _any_word(r"^y$", "yield", "response", "result", "score", "outcome")


# A statement, and a comment to stand above it. Either may be empty.
DeckLine = tuple[str, str]


class Guess(Struct, frozen=True):
    name: str
    levels: int  # counted no further than a few thousand
    is_words: bool
    looks_like_class: bool

    @property
    def is_block(self) -> bool:
        return self.looks_like_class and bool(_BLOCK.search(self.name))

    @property
    def is_replicate(self) -> bool:
        return self.looks_like_class and bool(_REPLICATE.search(self.name))

    @property
    def is_code(self) -> bool:
        """Whether its values are only names, even if they are numbers."""
        named = self.is_block or self.is_replicate or bool(_CODE.search(self.name))
        return self.is_words or (self.looks_like_class and named)

    def __str__(self) -> str:
        return quoted_name(self.name)


class Survey(Struct, frozen=True):
    rows: int
    response: Guess
    others: Sequence[Guess]  # less those that are constant, name the rows, or repeat another

    @property
    def treatments(self) -> list[Guess]:
        return [c for c in self.others if c.looks_like_class and not (c.is_block or c.is_replicate)]

    @property
    def blocking(self) -> list[Guess]:
        return [c for c in self.others if c.is_replicate] + [c for c in self.others if c.is_block]

    @property
    def quantities(self) -> list[Guess]:
        return [column for column in self.others if not column.looks_like_class]


def names_blocks(name: str) -> bool:
    return bool(_BLOCK.search(name) or _REPLICATE.search(name))


def joined(columns: Iterable[object], between: str = " ") -> str:
    return between.join(map(str, columns))


def survey(table: DataTable) -> Survey | None:
    """None if no column could be a response."""
    seen: dict[str, set[Level]] = {name: set() for name in table.names}
    for block in table.blocks():
        for name, levels in seen.items():
            if len(levels) <= _MOST_COUNTED:
                levels.update(count_levels(block[name]))
    columns = [guess for name, levels in seen.items() if (guess := _guess(table, name, levels))]
    numeric = [column for column in columns if not column.is_code]
    if not numeric:
        return None
    response = max(
        reversed(numeric), key=lambda c: (bool(_RESPONSE.search(c.name)), not c.looks_like_class)
    )
    others: list[Guess] = []
    block = next(table.blocks())
    for column in columns:
        if column is not response and not any(_are_twins(column, c, block) for c in others):
            others.append(column)
    return Survey(table.rows, response, others)


def _are_twins(first: Guess, second: Guess, block: Block) -> bool:
    """Whether two classes only name the same things, as an entry's number and its name do."""
    if not (first.looks_like_class and second.looks_like_class and first.levels == second.levels):
        return False
    left, right = (levels_in(block[column.name])[1].tolist() for column in (first, second))
    return len(set(zip(left, right, strict=True))) == len(set(left)) == len(set(right))


def _guess(table: DataTable, name: str, levels: set[Level]) -> Guess | None:
    census, count = table.census[name], len(levels)
    values = census.numbers + census.words
    if count < 2 or 2 * census.missing > table.rows:
        return None
    if census.is_words:
        return Guess(name, count, True, True) if count < min(values, _MOST_COUNTED) else None
    integers = [level for level in levels if isinstance(level, int)]
    whole = len(integers) == count
    if whole and len(table.names) > 2 and count >= min(values, _MOST_COUNTED):
        counts_up = name == table.names[0] and max(integers) - min(integers) < count
        if counts_up or _IDENTIFIER.match(name):
            return None
    repeats = 2 * count <= values
    named = any(pattern.search(name) for pattern in (_BLOCK, _REPLICATE, _CODE))
    return Guess(name, count, False, repeats and (count <= _FEW_LEVELS or (whole and named)))
