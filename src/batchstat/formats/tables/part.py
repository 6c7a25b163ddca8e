"""What text, a sheet and a Parquet file each give to the one reader of tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

import numpy as np
from msgspec import Struct, field

from batchstat.diagnostics import Diagnostic, InputError, Place, caution
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.options import Needs

T = TypeVar("T")


class Misfit(Struct, frozen=True):
    """A line that has not one field for each column."""

    text: str
    fields: Sequence[str]
    fault: Callable[[], InputError]
    ends_early: bool  # its row in the grid has its fields, and then empty ones


class Rows(Struct, frozen=True):
    """Some rows that are not empty, each of one field for each column."""

    grid: Grid
    lines: Sequence[int]  # where each starts in its file
    place: Callable[[int, int], Place]  # of a line's field, by the column's number from 0
    misfits: Mapping[int, Misfit] = field(default_factory=dict)  # by line
    empty: Sequence[int] = ()  # the lines among them that are empty
    hidden: Sequence[int] = ()  # those that a sheet does not show

    def without_fields(self) -> Rows:
        """The rows without their text, to send to another process. It must supply `place` anew."""
        nothing = np.empty((len(self.grid), 0), np.uint8)
        return Rows(Grid(b"", nothing, nothing), self.lines, _nowhere, {}, self.empty, self.hidden)


def _nowhere(line: int, column: int) -> Place:
    return Place("", line)


class Part(Protocol):
    """One file of a table."""

    names: tuple[str, ...]  # one for each field, empty where the column has no name
    separator: str  # empty, unless it is text
    is_typed: bool  # whether it tells numbers from text

    def heading(self, column: int) -> Place: ...

    def head(self) -> Rows:
        """The first rows, with any faults among them left for `rows` to find."""

    def rows(self, needs: Needs, read: Callable[[Rows], T]) -> Iterator[T]:
        """What `read` makes of each batch of rows. It may run on another thread."""

    def review(self, needs: Needs) -> list[Diagnostic]:
        """Cautions about the file itself. Raises if a column that is named cannot be trusted."""


def nested_cautions(names: Sequence[str], needs: Needs, place: Place) -> list[Diagnostic]:
    """Cautions about columns of lists or records, which are no part of a table."""
    hint = "To keep it, turn it into text, or into a column for each of its parts."
    return [
        caution(f"column {name} holds lists or records, so SAVE leaves it out", hint, place)
        for name in (names if needs.saves else ())
    ]


def by_place(column: int) -> str:
    """The name of a column that has none of its own."""
    return f"column{column + 1}"


def column_of(part: Part, name: str) -> int:
    if name in part.names:
        return part.names.index(name)
    folded = [heading.casefold() for heading in part.names]
    if name.casefold() in folded:
        return folded.index(name.casefold())
    return int(name.removeprefix("column")) - 1
