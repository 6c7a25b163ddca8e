"""Merged cells that make a sheet hold something other than it shows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from msgspec import Struct

from batchstat.diagnostics import Diagnostic, Place, caution
from batchstat.formats.tables.sources.typed_values import text_of
from batchstat.formats.tables.sources.workbook.markup import Area, cell_name

_UNMERGE = "Unmerge the cells, and check what each of them holds."


class Merges(Struct, frozen=True):
    areas: Sequence[Area]  # sorted, and each once
    values: Sequence[Sequence[object]]
    body: int  # the first row of data
    place: Callable[[int, int], Place]  # by the row's number from 1, and the column's from 0

    def cautions(self, column: int, name: str, is_response: bool) -> Iterator[Diagnostic]:
        """At most one caution about the merged cells in a column's rows of data."""
        areas = [
            ((top, left), (bottom, right))
            for (top, left), (bottom, right) in self.areas
            if left <= column <= right and max(top, self.body) <= min(bottom, len(self.values) - 1)
        ]
        overlap = next(((a, b) for a, b in pairwise(areas) if b[0][0] <= a[1][0]), None)
        if overlap:
            first, second = (":".join(map(cell_name, area)) for area in overlap)
            text = f"in column {name}, the merged cells {first} and {second} overlap"
            place = self.place(max(overlap[1][0][0], self.body) + 1, column)
            yield caution(text, _UNMERGE, place, f"merges overlap in {name}")
        elif hidden := next(self._hidden_values(areas, column, is_response), None):
            row, value, shown = hidden
            text = (
                f"in column {name}, '{value}' is read, though it is hidden under a merged cell "
                + (f"that shows '{shown}'" if shown else "that looks empty")
            )
            yield caution(text, _UNMERGE, self.place(row + 1, column), f"merge hides {name}")

    def _hidden_values(
        self, areas: Sequence[Area], column: int, is_response: bool
    ) -> Iterator[tuple[int, str, str]]:
        """A copy of a label does no harm, but a copy of a response counts as another value."""
        for (top, left), (bottom, _) in areas:
            shown = text_of(self.values[top][left]).strip()
            for row in range(
                max(top + (left == column), self.body), min(bottom + 1, len(self.values))
            ):
                value = text_of(self.values[row][column]).strip()
                if value and (is_response or value != shown):
                    yield row, value, shown
