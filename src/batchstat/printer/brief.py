"""What matters in a report, by its program's marks: for the brief listing and the web page."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec.structs import replace

from batchstat.diagnostics import InputError, RunError, listed
from batchstat.printer.editions import with_sentences
from batchstat.printer.rounding import rounded
from batchstat.report import Charts, Drawable, Remark, Report, Summary, Table, verbatim


def brief_sections(report: Report) -> list[Drawable]:
    """Findings follow the count of the rows that they rest on. The rest keeps its order."""
    sections: list[Drawable] = []
    top = 0
    for section in _made(report):
        layout = section.layout if isinstance(section, Table) else None
        if layout == "prose":
            sections.insert(top, section)
            top += 1
        else:
            sections.append(section)
            top = len(sections) if layout == "line" else top
    if absent := sorted(report.printed.difference(table.name for table in report.tables)):
        text = f"This problem has no table {listed(map(verbatim, absent))} for PRINT to list."
        sections += [] if report.rejected else [_said(text)]
    return sections


def _made(report: Report) -> Iterator[Drawable]:
    """Tables that PRINT names come together, in the place of any summary that has their name."""
    waiting: dict[tuple[str, str | None], list[Table]] = {}
    for table in report.tables:
        waiting.setdefault((table.name, table.response), []).append(table)
    for section in report.sections:
        if not isinstance(section, Table | Summary):
            yield from () if isinstance(section, Charts) else [section]
            continue
        for table in _summary(section, report) if isinstance(section, Summary) else [section]:
            if table.name in report.printed:
                whole = waiting.pop((table.name, table.response), [])
                yield from (rounded(part, report.setup) for part in whole)
            elif not table.detail:
                yield rounded(_trimmed(table, report.is_punched), report.setup)


def _summary(section: Summary, report: Report) -> Iterator[Table]:
    """The summary's tables, worded. A fault, such as too many cells, costs only the rest."""
    try:
        for table in section.make():
            yield with_sentences(table, report)
    except InputError as error:
        yield _said(f"Some of the summary is left out: {verbatim(error.diagnostic.text)}.")
    except RunError:
        yield _said("Some of the summary is left out, since the rows cannot be read again.")


def _said(text: str) -> Table:
    return Table("note", "", (), (), [text], layout="prose")


def _trimmed(table: Table, is_punched: bool) -> Table:
    """A column of detail stays in the table, unlisted, since it may settle the rounding."""
    notes = [note for note in table.notes if not isinstance(note, Remark)]
    columns = [replace(c, listed=False) if c.detail else c for c in table.columns]
    rows = table.rows
    if table.leading is not None and len(rows) > table.leading + 1:
        rows = rows[: table.leading]
        whole = "$OPTION STYLE=FULL" if is_punched else verbatim(f"PRINT {table.name}")
        notes.append(f"These are the first {len(rows)} of {len(table.rows)}. {whole} lists all.")
    return replace(table, columns=columns, rows=rows, notes=notes)
