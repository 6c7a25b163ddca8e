"""What matters in a report, by its program's marks: for the brief listing and the web page."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.printer.rounding import rounded
from batchstat.report import Charts, Drawable, Remark, Report, Summary, Table, verbatim


def brief_sections(report: Report) -> list[Drawable]:
    """Findings follow the count of the rows that they rest on. The rest keeps its order."""
    sections: list[Drawable] = []
    top = 0
    for section in _made(report):
        if not isinstance(section, Table):
            sections.append(section)
        elif section.layout == "prose":
            sections.insert(top, section)
            top += 1
        else:
            sections.append(section)
            top = len(sections) if section.layout == "line" else top
    if absent := sorted(report.printed.difference(table.name for table in report.tables)):
        text = f"This problem has no table {listed(map(verbatim, absent))} for PRINT to list."
        sections += [] if report.rejected else [Table("absent", "", (), (), [text], layout="prose")]
    return sections


def _made(report: Report) -> Iterator[Drawable]:
    for section in report.sections:
        if isinstance(section, Summary):
            for table in section.make():
                # PRINT brings back the table that this one stands for.
                if table.name not in report.printed:
                    yield rounded(_trimmed(table), report.setup)
        elif not isinstance(section, Table | Charts):
            yield section
        elif isinstance(section, Table) and section.name in report.printed:
            yield rounded(section, report.setup)
        elif isinstance(section, Table) and not section.detail:
            yield rounded(_trimmed(section), report.setup)


def _trimmed(table: Table) -> Table:
    """A column of detail stays in the table, unlisted, since it may settle the rounding."""
    notes = [note for note in table.notes if not isinstance(note, Remark)]
    columns = [replace(own, listed=False) if own.detail else own for own in table.columns]
    rows = table.rows
    if table.leading is not None and len(rows) > table.leading + 1:
        rows = rows[: table.leading]
        whole = verbatim(f"PRINT {table.name}")
        notes.append(f"These are the first {len(rows)} of {len(table.rows)}. {whole} lists all.")
    return replace(table, columns=columns, rows=rows, notes=notes)
