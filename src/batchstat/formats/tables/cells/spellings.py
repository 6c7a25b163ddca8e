"""Numbers that one column writes in several ways, as 1.1 and 1.10."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from msgspec import Struct, field

from batchstat.formats.tables.cells.fields import odd_spelling, spell_with
from batchstat.tape.blocks import NUMBER, Cells


class Spellings(Struct):
    decimal: str
    # For each number, each of its spellings as it is first typed, with that row.
    clashes: dict[Fraction, dict[str | None, tuple[str, int]]] = field(default_factory=dict)

    def add(self, cells: Cells, rows_before: int) -> None:
        """Note how each number is spelled. The cells must have been read as text."""
        if cells.codes is None:
            return
        for code, first in zip(*np.unique(cells.codes, return_index=True), strict=True):
            word = cells.words[code - 1] if code > NUMBER else ""
            if spelled := spell_with(self.decimal, word):
                by_spelling = self.clashes.setdefault(spelled.value, {})
                by_spelling.setdefault(
                    odd_spelling(spelled, word), (word, rows_before + int(first) + 1)
                )

    def clashing(self) -> Spellings:
        """The spellings of only those numbers that have more than one."""
        return Spellings(
            self.decimal, {x: ways for x, ways in self.clashes.items() if len(ways) > 1}
        )
