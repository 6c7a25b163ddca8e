"""Rows of totals at the foot of a spreadsheet, which would be taken for data."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from batchstat.diagnostics import Diagnostic, warning
from batchstat.formats.cards.card import Card
from batchstat.formats.tables.dialect import Dialect
from batchstat.formats.tables.split import Rows, field_place

CLOSING_ROWS = 5
_SUMMARY = re.compile(r"(grand |sub-?)?(totals?|sum|mean|average):?", re.IGNORECASE)


def total_warnings(
    closing: Sequence[Rows], head: Sequence[Card], dialect: Dialect, used: Collection[str]
) -> list[Diagnostic]:
    last = [(rows, row) for rows in closing for row in range(len(rows.grid))[-CLOSING_ROWS:]]
    for rows, row in last[-CLOSING_ROWS:]:
        for column, name in enumerate(dialect.names):
            word = rows.grid.text(column, row).strip()
            if not _SUMMARY.fullmatch(word):
                continue
            # In a column that the problem uses, a word that keeps coming is one of its levels.
            cell = re.compile(rf'(^|[,;|\t"]|  ) ?{word} ?($|[,;|\t"]|  )')
            if name not in used or sum(bool(cell.search(card.text)) for card in head) < 2:
                place = field_place(rows.card(row), dialect.separator, column)
                mend = "If it sums up the rows above, remove it and any like it."
                return [warning(f"this row is marked {word}, but is read as data", mend, place)]
    return []
