"""A cell alone in its row, in a column that FILL names: the label of the rows below, or a remark.

Either mistake would put those rows in the wrong group, so a guess gets a caution.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator

from msgspec import Struct

from batchstat.diagnostics import Diagnostic, Place, caution
from batchstat.formats.tables.part import Rows


class LoneCell(Struct, frozen=True):
    line: int
    column: int
    text: str
    is_heading: bool
    is_guess: bool = False


class ColumnLabels(Struct, frozen=True):
    """The labels of one column in the table's first rows, beside data or alone in a row."""

    beside_data: Collection[str]
    alone: Collection[str]

    def has_series_of(self, text: str) -> bool:
        """Whether another label differs from the text only in its numbers, as B1 does from B2."""
        stem = re.sub(r"\d+", "9", text)
        return any(re.sub(r"\d+", "9", label) == stem for label in self._others(text))

    def judge(self, line: int, column: int, text: str) -> LoneCell:
        others = self._others(text)
        is_usual = not self.beside_data and _form(text) in map(_form, others)
        if is_usual or self.has_series_of(text):
            return LoneCell(line, column, text, is_heading=True)
        longest = max((len(label.split()) for label in others), default=1)
        has_words = not others or any(map(str.isalpha, "".join(others)))
        is_heading = has_words and len(text.split()) <= longest + 1
        return LoneCell(line, column, text, is_heading, is_guess=True)

    def _others(self, text: str) -> list[str]:
        return [*self.beside_data, *(label for label in self.alone if label != text)]


def _form(text: str) -> tuple[bool, int]:
    return text[0].isupper(), len(text.split())


class Guesses:
    """Follows the rows as they are read. A guess matters only if the next row is filled from it."""

    def __init__(self) -> None:
        self._waiting: list[tuple[LoneCell, Place]] = []
        self._first: dict[bool, tuple[LoneCell, Place]] = {}

    def start_file(self) -> None:
        """FILL takes nothing from one file into the next."""
        self._waiting = []

    def add(self, rows: Rows, cells: Iterable[LoneCell]) -> None:
        """Note the guesses that the next row is filled from. `rows` are those that are data."""
        below = [(cell, place, 0) for cell, place in self._waiting]
        for cell in (
            lone for lone in cells if lone.is_guess and lone.is_heading not in self._first
        ):
            place = rows.place(cell.line, cell.column)
            below.append((cell, place, bisect_right(rows.lines, cell.line)))
        self._waiting = [(cell, place) for cell, place, row in below if row == len(rows.lines)]
        for cell, place, row in below:
            if row < len(rows.lines) and not rows.grid.text(cell.column, row).strip():
                self._first.setdefault(cell.is_heading, (cell, place))

    def cautions(self) -> Iterator[Diagnostic]:
        for _, (cell, place) in sorted(self._first.items()):
            if cell.is_heading:
                taken = "a heading, which FILL gives to the rows below"
                hint = "If it is a remark, start it with #. If not, move it into the next row."
            else:
                taken = "a remark, so FILL gives the rows below the value from above it"
                hint = "If it is their label, move it into the next row. If not, start it with #."
            yield caution(
                f"'{cell.text}' is alone in its row, and is taken for {taken}", hint, place
            )
