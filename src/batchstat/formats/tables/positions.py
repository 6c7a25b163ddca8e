"""The columns that may say where each row of a table lies in a field."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from msgspec import Struct
from msgspec.structs import replace

from batchstat.diagnostics import InputError
from batchstat.formats.statements.statement import Statement
from batchstat.formats.tables.options import Needs
from batchstat.formats.tables.reader import FileTable
from batchstat.formats.tables.table import DataTable
from batchstat.tape.blocks import Block
from batchstat.tape.spill import Spill, Spool

MOST_PLOTS = 50_000

_NUMBERED = r"(?:field|plot|pos)?[ _.]?(?:{})[ _.]?(?:n[or]?\.?|num|number|id|pos|coord|#)?"
_ROW = "rows?|reihe|zeile|fila|ligne|linha|riga|rij"
_COLUMN = "cols?|columns?|spalte|columna|colonne|coluna|colonna|kolom"
# A range is a tier of plots: it is the row beside a column or pass, and the column beside a row.
_PAIRS = (
    (_ROW, _COLUMN),
    ("ranges?", f"{_COLUMN}|pass|bed"),
    (_ROW, "ranges?|bed|pass|position"),
    ("y|north(?:ing)?", "x|east(?:ing)?"),
)
_RENUMBERING = ("STACK", "AVERAGE")


def position_names(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of columns whose names suit a row and a column number, the likeliest first."""
    names = list(names)

    def like(words: str) -> list[str]:
        return [name for name in names if re.fullmatch(_NUMBERED.format(words), name, re.I)]

    return [(row, column) for a, b in _PAIRS for row in like(a) for column in like(b)]


def with_positions(
    table: DataTable, source: object, needs: Needs, statements: Sequence[Statement]
) -> DataTable:
    """The table just read, with a way to read those columns later if a chart wants them."""
    keeps_rows = not any(statement.syntax.keyword in _RENUMBERING for statement in statements)
    if not (isinstance(source, FileTable) and keeps_rows and table.rows <= MOST_PLOTS):
        return table
    return replace(table, positions=_Positions(source, needs, table.rows))


class _Positions(Struct, dict=True):
    """Reads the position columns separately, so that nothing in them can touch the analysis."""

    source: FileTable
    needs: Needs
    rows: int

    def __call__(self) -> Block | None:
        return self._block

    @cached_property
    def _block(self) -> Block | None:
        names = [name for pair in position_names(self.source.columns) for name in pair]
        if set(names) <= set(self.needs.columns):
            return None
        # With the step's own columns, so that the same lines are taken for data.
        needs = replace(self.needs, columns=list(dict.fromkeys([*self.needs.columns, *names])))
        try:
            with Spill() as spill, Spool(spill) as spool:
                whole = self.source.load(needs, spool).whole()
        except InputError:
            return None
        positions = Block(whole.rows, {name: whole[name] for name in names})
        return positions if len(positions) == self.rows else None
