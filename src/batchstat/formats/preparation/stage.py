"""The table between two statements, and what every such statement must be able to do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic, InputError, Place
from batchstat.formats.preparation.pending import Pending
from batchstat.formats.tables.cleaning.uncalculated import never_calculated
from batchstat.formats.tables.table import DataTable, Loader, Locator
from batchstat.numerics.arrays import Indices
from batchstat.tape.spill import Spool


class Stage:
    def __init__(self, table: DataTable, spool: Spool, followed: Iterable[int] = ()) -> None:
        self.table, self.spool = table, spool
        self.pending = Pending()
        for name, rows in table.uncalculated.items():
            self.pending.add([(rows, partial(_uncalculated, table.place, name))], [], name)
        # The table as it was when each column was made, with the levels that WHERE took since.
        self.origins = dict.fromkeys(table.names, table)
        # Rows of the file that a message is about, and beside each a row that now holds its values.
        self.followed: Indices = np.array(sorted(set(followed)), np.int64)
        self.heirs: Indices = self.followed

    def forget(self, name: str) -> None:
        """Drop what is known of a column, because another is taking its name."""
        table = self.table.as_quantities([name])
        self.table = replace(
            table,
            classes=table.classes - {name} if name in table.level_orders else table.classes,
            if_class={other: said for other, said in table.if_class.items() if other != name},
            level_orders={column: x for column, x in table.level_orders.items() if column != name},
            doubts={column: doubt for column, doubt in table.doubts.items() if column != name},
            clash=table.clash and partial(_clash_unless, name, table.clash),
        )

    def follow(self, rows: Indices) -> None:
        """Keep track of these rows, as they are numbered now, for a new message about them."""
        self.followed = np.concatenate([self.followed, rows])
        self.heirs = np.concatenate([self.heirs, rows])

    def rebuild(self, loader: Loader, place: Locator, made: Collection[str]) -> None:
        """Go on with new rows, in which these columns are new too."""
        for name in made:
            self.forget(name)
        before, after = self.table, loader.table()
        for name in after.census.keys() - made:
            after.census[name].date_orders = before.census[name].date_orders
        self.table = replace(
            before, pieces=after.pieces, rows=after.rows, census=after.census, place=place
        )
        self.origins |= dict.fromkeys(made, self.table)


def _uncalculated(place: Locator, name: str, row: int) -> InputError:
    return never_calculated(name, place(row, name))


def _clash_unless(
    replaced: str, clash: Callable[[str], Diagnostic | None], name: str
) -> Diagnostic | None:
    return None if name == replaced else clash(name)


def place_of_source(place: Locator, made: str, source: str, row: int, name: str) -> Place | None:
    """The place of a cell. For the computed column `made`, it is that of the cell in `source`."""
    return place(row, source if name == made else name)


class Operation(ABC):
    """One statement, read against the columns that there are at its turn."""

    text: str  # as the listing shows it
    reads: Sequence[str]
    makes: Mapping[str, Sequence[str]]  # each column that it writes, with those that go into it
    moves_cells = False  # whether what it makes holds the cells just as they were read

    @abstractmethod
    def apply(self, stage: Stage) -> str:
        """Change the stage, and give any remark for the listing."""
