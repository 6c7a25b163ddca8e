"""The decimal marks of one file of a set, which is read with the mark of the whole set."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from msgspec import Struct, field

from batchstat.diagnostics import Diagnostic, caution
from batchstat.formats.tables.cells.marks import OTHER_MARK, Evidence, Marks
from batchstat.formats.tables.part import Part
from batchstat.formats.tables.table import DataTable

_WORDS = {".": "point", ",": "comma"}


class FileMarks(Struct):
    part: Part
    rows_before: int
    marks: dict[str, Marks] = field(default_factory=dict)  # of the columns that have any

    def add(self, batch: Mapping[str, Marks], rows_before: int) -> None:
        for name, marks in batch.items():
            if marks.has_marks:
                self.marks.setdefault(name, Marks()).add(marks, rows_before)

    def unsettled(self, decimals: Mapping[str, str]) -> dict[str, str]:
        """The entries of `decimals` for columns in which no cell of this file settles the mark."""
        return {
            name: mark
            for name, mark in decimals.items()
            if name in self.marks and not self.marks[name].sure.rows
        }

    def review(
        self, table: DataTable, decimals: Mapping[str, str], evidence: Evidence
    ) -> Iterator[Diagnostic]:
        """Raises where the file's own `evidence` is for the other mark.

        With none, there is a caution if only other files make thousands of its cells.
        """
        for name, mark in decimals.items():
            marks, other = self.marks[name], OTHER_MARK[mark]
            alone = evidence.decimal_mark(name, marks)
            shown = {sure for column in evidence.columns.values() for sure in column.sure.rows}
            if alone == other and shown == {other}:
                raise table.error(
                    min(marks.ambiguous.rows.values()),
                    name,
                    f"this file has decimal {_WORDS[other]}s, but in other files column {name} is "
                    f"read with decimal {_WORDS[mark]}s",
                    "Save them with one decimal mark. If they have one, add DECIMAL= on $EXEC.",
                )
            if alone != mark and mark not in shown and other in marks.ambiguous.rows:
                yield caution(
                    f"in column {name}, the {_WORDS[other]} is read as setting off thousands, "
                    "though only other files show that",
                    f"If that is right, add DECIMAL={_WORDS[mark].upper()} on $EXEC. If not, save "
                    "the files with one decimal mark.",
                    table.place(marks.ambiguous.rows[other], name),
                )
