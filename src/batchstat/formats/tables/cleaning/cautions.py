"""Cautions about a table that has been read, but perhaps not as its owner meant."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping

from msgspec import Struct, field
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, Place, caution, counted, listed
from batchstat.formats.tables.cells.fields import MISSING_WORDS, Convention, spell_with
from batchstat.formats.tables.cells.marks import OTHER_MARK, Marks
from batchstat.formats.tables.cleaning.asides import Sieve, Sifted
from batchstat.formats.tables.cleaning.headings import Guesses
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.part import Part, by_place
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.precision.exact import power_of_ten


class Oddities(Struct):
    """Rows that are hidden, end early or have one cell, and units that change from file to file."""

    early_ends: int = 0
    hidden: dict[int, int] = field(default_factory=dict)  # each row of data, with its line
    units: dict[str, str] | None = None
    places: dict[str, Place] = field(default_factory=dict)  # the first of each kind
    guesses: Guesses = field(default_factory=Guesses)

    def add(self, part: Part, sifted: Sifted, before: int) -> None:
        rows = sifted.rows
        self.guesses.add(rows, sifted.lone_cells)
        self.early_ends += len(sifted.early_ends)
        if sifted.early_ends and "early" not in self.places:
            self.places["early"] = rows.place(sifted.early_ends[0], len(part.names))
        for line in set(rows.hidden).intersection(rows.lines) if rows.hidden else ():
            self.hidden[before + bisect_left(rows.lines, line) + 1] = line
        if self.hidden and "hidden" not in self.places:
            self.places["hidden"] = rows.place(self.hidden[min(self.hidden)], 0)
        if sifted.units:
            self.units = self.units or sifted.units[1]
            if self.units != sifted.units[1]:
                self.places.setdefault("units", rows.place(sifted.units[0], 0))

    def cautions(self) -> Iterator[Diagnostic]:
        yield from self.guesses.cautions()
        if self.early_ends:
            others = (
                f", like {counted(self.early_ends - 1, 'other')}" if self.early_ends > 1 else ""
            )
            yield caution(
                f"this row ends early{others}, so its last cells are taken to be missing",
                "Check that no cell before them is left out, which would shift the rest.",
                self.places["early"],
            )
        if lines := [self.hidden[row] for row in sorted(self.hidden)]:
            rows = f"rows {listed(lines, 8)} are" if lines[1:] else f"row {lines[0]} is"
            hint = "Hiding or filtering leaves a row in the file. Delete it, or use WHERE."
            about_hidden = caution(
                f"sheet {rows} hidden, but read as data", hint, self.places["hidden"]
            )
            yield replace(about_hidden, rows=tuple(sorted(self.hidden)))
        if "units" in self.places:
            text = "these units are not those of the first file, but the values are read alike"
            yield caution(text, "Convert them to one unit.", self.places["units"])


def unnamed_numbers(part: Part, sieve: Sieve, needs: Needs) -> Iterator[Diagnostic]:
    for column, name in enumerate(part.names):
        if name or by_place(column) in needs.named or not sieve.is_numeric(column):
            continue
        values = sieve.values(column)
        is_index = not any(part.names[:column]) and len(set(values)) == len(values)
        if not (is_index and all(value.isdigit() for value in values)):
            yield caution(
                f"column {column + 1} has numbers but no name, and is not read",
                f"Give it a name, or call it {by_place(column)} in the deck.",
                part.heading(column),
            )


def doubtful_marks(
    table: DataTable,
    marks: Mapping[str, Marks],
    conventions: Mapping[str, Convention],
    needs: Needs,
    is_plain: bool,
) -> Iterator[Diagnostic]:
    """`is_plain` says that a point may be taken for a decimal one with no evidence."""
    marks = {name: seen.with_negatives() for name, seen in marks.items()}
    marks = {name: seen if seen.has_marks else seen.amounts or seen for name, seen in marks.items()}
    is_plain = is_plain or any(seen.sure.rows for seen in marks.values())
    for name in (name for name in marks if name in needs.named):
        column_marks, convention = marks[name], conventions[name]
        is_point = convention.decimal == "." and "." in column_marks.ambiguous.rows
        if is_point and column_marks.suggests_thousands and not is_plain:
            yield caution(
                f"in column {name}, the point is read as setting off decimals",
                "On $EXEC, add DECIMAL=COMMA if it sets off thousands, or else DECIMAL=POINT.",
                table.place(column_marks.ambiguous.rows["."], name),
            )
        for text in sorted(convention.missing - MISSING_WORDS):
            if row := _other_reading(table, name, text, convention.decimal):
                yield caution(
                    f"this value is used, since in column {name} the mark {text} is another number",
                    "If it is missing, write the mark in MISSING= just as the cell has it.",
                    table.place(row, name),
                )


def _other_reading(table: DataTable, name: str, text: str, decimal: str) -> int:
    """The first row that a missing mark such as 9.999 would match under the other decimal mark."""
    as_read, other = spell_with(decimal, text), spell_with(OTHER_MARK[decimal], text)
    for block in table.blocks() if as_read and other and as_read.value != other.value else ():
        assert other is not None
        numbers = block[name].numbers
        units = other.value / power_of_ten(numbers.power)
        if units.denominator == 1 and (hits := numbers.integers == units.numerator).any():
            return int(block.rows[hits.argmax()])
    return 0
