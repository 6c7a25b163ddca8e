"""A guess at what each column of a new table is for, from which a program starts a deck."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from batchstat.formats.statements.script import quoted_name
from batchstat.formats.tables.levels import Level, count_levels
from batchstat.formats.tables.table import DataTable

_MOST_COUNTED = 2000
_FEW_LEVELS = 10
_BLOCK = re.compile(r"bl(oc?)?k|bloc", re.IGNORECASE)
_REPLICATE = re.compile(r"rep(s|l|licat\w*)?(\b|_|\d)", re.IGNORECASE)
_CODE = re.compile(r"variet|cultivar|geno|entry|treat|trt|site|loc|year|batch|lot\b", re.IGNORECASE)
_IDENTIFIER = re.compile(r"(id|no|plot|row|run|obs|unit|sample)(\b|_)", re.IGNORECASE)
_RESPONSE = re.compile(r"y$|yield|response|result|score|outcome", re.IGNORECASE)

# A statement, and a comment to stand above it. Either may be empty.
Line = tuple[str, str]


@dataclass(frozen=True, slots=True)
class Guess:
    name: str
    levels: int  # counted no further than a few thousand
    is_words: bool
    is_class: bool

    @property
    def is_block(self) -> bool:
        return self.is_class and bool(_BLOCK.match(self.name))

    @property
    def is_replicate(self) -> bool:
        return self.is_class and bool(_REPLICATE.match(self.name))

    @property
    def is_code(self) -> bool:
        """Whether its values are only names, even if they are numbers."""
        named = self.is_block or self.is_replicate or bool(_CODE.match(self.name))
        return self.is_words or (self.is_class and named)

    def __str__(self) -> str:
        return quoted_name(self.name)


@dataclass(frozen=True, slots=True)
class Survey:
    rows: int
    response: Guess
    others: Sequence[Guess]  # less those that are constant or that only name the rows

    @property
    def treatments(self) -> list[Guess]:
        return [c for c in self.others if c.is_class and not (c.is_block or c.is_replicate)]

    @property
    def blocking(self) -> list[Guess]:
        return [c for c in self.others if c.is_replicate] + [c for c in self.others if c.is_block]

    @property
    def quantities(self) -> list[Guess]:
        return [column for column in self.others if not column.is_class]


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
    response = max(reversed(numeric), key=lambda c: (bool(_RESPONSE.match(c.name)), not c.is_class))
    return Survey(table.rows, response, [column for column in columns if column is not response])


def _guess(table: DataTable, name: str, levels: set[Level]) -> Guess | None:
    census, count = table.census[name], len(levels)
    values = census.numbers + census.words
    if count < 2 or 2 * census.missing > table.rows:
        return None
    if census.is_words:
        return Guess(name, count, True, True) if count < min(values, _MOST_COUNTED) else None
    wholes = [level for level in levels if isinstance(level, int)]
    whole = len(wholes) == count
    if whole and len(table.names) > 2 and count >= min(values, _MOST_COUNTED):
        counts_up = name == table.names[0] and max(wholes) - min(wholes) < count
        if counts_up or _IDENTIFIER.match(name):
            return None
    repeats = 2 * count <= values
    named = any(pattern.match(name) for pattern in (_BLOCK, _REPLICATE, _CODE))
    return Guess(name, count, False, repeats and (count <= _FEW_LEVELS or (whole and named)))
