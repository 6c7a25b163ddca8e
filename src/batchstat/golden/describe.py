"""Changes in words, for a terminal and for a CI log."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from msgspec import Struct

from batchstat.diagnostics import counted
from batchstat.formats.text import one_line
from batchstat.golden.compare import ListingChange, Tolerance, changes

# Takes a text and what it is: problem, table, old or new.
Style = Callable[[str, str], str]

LINE_ENDS = (
    "Only the line ends differ: one listing has CRLF, which git may have put in on checkout. "
    "Add this line to .gitattributes, and check the files out again:\n    *.lst -text"
)
LAYOUT = "No figure or word differs, only the layout: spacing, page breaks or encoding."


class Difference(Struct, frozen=True):
    changes: Sequence[ListingChange]
    remark: str = ""  # why the bytes differ, if no change accounts for it

    @classmethod
    def between(cls, old: bytes, new: bytes, tolerance: Tolerance) -> Difference | None:
        """How two listings differ, or None if they are the same within the tolerance."""
        if old == new:
            return None
        differences = list(
            changes(old.decode(errors="replace"), new.decode(errors="replace"), tolerance)
        )
        if differences or tolerance:
            return cls(differences) if differences else None
        same_lines = old.replace(b"\r\n", b"\n") == new.replace(b"\r\n", b"\n")
        return cls([], LINE_ENDS if same_lines else LAYOUT)

    @property
    def headline(self) -> str:
        if self.changes:
            return counted(len(self.changes), "change")
        return "only line ends differ" if self.remark == LINE_ENDS else "only the layout differs"

    def lines(self, style: Style = lambda text, _: text, most: int | None = None) -> Iterator[str]:
        yield from self.remark.splitlines()
        problem = table = None
        for change in self.changes[:most]:
            if change.problem != problem:
                problem, table = change.problem, None
                yield style(one_line(problem), "problem")
            if change.table != table and (table := change.table):
                yield "  " + style(one_line(table), "table")
            yield "  " * (1 + bool(table)) + _change_text(change, style)
        if most is not None and len(self.changes) > most:
            yield f"... and {len(self.changes) - most} more. To see them all:"
            yield "    batchstat run DECK | batchstat diff GOLDEN -"


def _change_text(change: ListingChange, style: Style) -> str:
    where = f"{one_line(change.where)}: " if change.where else ""
    old, new = style(one_line(change.old or ""), "old"), style(one_line(change.new or ""), "new")
    if change.old is None:
        return f"{where}added {new}"
    return f"{where}removed {old}" if change.new is None else f"{where}{old} -> {new}"
