"""The `$EXEC` options that settle how a table is read."""

from __future__ import annotations

from msgspec import Struct

from batchstat.formats.tables.cells import MISSING_WORDS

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
