"""The table `tapes`, which $OPTION BANNER=YES adds to a job's summary."""

from __future__ import annotations

from collections.abc import Sequence

from batchstat.formats.text import one_line
from batchstat.report import Column, Kind, Table, Value, Wording
from batchstat.tape.units import TapeUse

_COLUMNS = (
    *(Column(name, name.capitalize(), Kind.COUNT) for name in ("step", "unit")),
    *(Column(name, name.capitalize(), Kind.TEXT) for name in ("reel", "use")),
    *(Column(name, name.capitalize(), Kind.COUNT) for name in ("files", "rows", "cards")),
)


def tape_table(log: Sequence[TapeUse]) -> Table:
    rows: list[list[Value]] = []
    for step, unit, use, reel, counts in sorted(log, key=lambda entry: entry[:2]):
        row: list[Value] = [step, unit, one_line(reel or "SCRATCH"), Wording(use)]
        if counts:
            rows.append([*row, counts.files, counts.rows or None, counts.cards or None])
        else:
            rows.append([*row, None, None, None])
    notes = []
    if any(entry.use == "read" and entry.counts for entry in log):
        notes.append("The counts are of the whole tape, though a step may read only part of it.")
    if any(entry.use == "read" and not entry.counts for entry in log):
        notes.append("A tape that is damaged has no counts.")
    if any(entry.use == "not written" for entry in log):
        notes.append("A step with a rejected problem writes no tape.")
    return Table("tapes", "Tapes in this job", _COLUMNS, rows, notes)
