"""How a table is to be read: the options on `$EXEC`, and what the statements need of it."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from msgspec import Struct

from batchstat.formats.tables.cells.fields import MISSING_WORDS

BLANKS = " "  # any run of blanks separates fields
GAPS = "  "  # two or more do, so that a field may hold single ones
NO_SEPARATOR = "\0"


class TableOptions(Struct, frozen=True):
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int | None = None
    sheet: str | None = None
    missing: frozenset[str] = MISSING_WORDS
    has_header: bool = True


class Needs(Struct, frozen=True):
    """The columns to read, and the part that each plays in the step."""

    columns: Sequence[str]
    named: Collection[str]  # the rest are only carried along for SAVE
    classes: Collection[str] = ()  # declared to be
    as_text: Collection[str] = ()
    by: Collection[str] = ()
    responses: Collection[str] = ()
    optional: Collection[str] = ()  # a row that lacks one of these may still be used
    filled: Collection[str] = ()  # by FILL
    selects: bool = False  # whether WHERE or BY decides which rows a problem has
    ordered: Collection[str] = ()  # by LEVELS
    compared: Collection[str] = ()  # by MEANS or CONTRAST, which take only classes
    saves: bool = False  # whether SAVE is to keep every column

    @classmethod
    def of(cls, columns: Sequence[str]) -> Needs:
        return cls(columns, frozenset(columns))
