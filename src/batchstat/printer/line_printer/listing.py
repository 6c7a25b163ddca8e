"""The line-printer listing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, zip_longest

from msgspec import Struct

from batchstat.diagnostics import counted
from batchstat.printer.editions import with_worded_tables
from batchstat.printer.line_printer.cards import card_passages
from batchstat.printer.line_printer.pages import Passage, paginate, paginate_in_pieces
from batchstat.printer.line_printer.tables import table_passages
from batchstat.printer.messages import listing_message
from batchstat.printer.wording import worded
from batchstat.report import (
    Charts,
    Column,
    Drawable,
    Kind,
    PageSetup,
    Report,
    Summary,
    Table,
    Value,
    in_capitals,
)

SUMMARY = "SUMMARY"


def group_text(by: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {level}" for name, level in by.items())


def full_title(report: Report) -> str:
    return ": ".join(filter(None, [report.title, group_text(report.by)]))


def problem_listing(report: Report) -> Iterable[str]:
    """One problem's pages in pieces of whole lines, with a form feed between each two pages."""
    return _paged(report, _passages(report))


def problem_listings(reports: Sequence[Report]) -> list[Iterable[str]]:
    """Of small problems. Drawing like tables in a row keeps their code in the cache."""
    rounds = list(zip_longest(*map(_passages, reports)))
    return [
        _paged(report, filter(None, [passages[index] for passages in rounds]))
        for index, report in enumerate(reports)
    ]


def _paged(report: Report, passages: Iterable[Passage]) -> Iterable[str]:
    head = report.program, report.title, group_text(report.by)
    if report.echo:
        return _EchoedPages(report.echo, list(passages), head, report.setup)
    return (paginate(passages, *head, report.setup),)


class _EchoedPages(Struct, frozen=True):
    """The cards may be many, so their pages are made only as they are written."""

    echo: Sequence[Table]
    results: Sequence[Passage]
    head: tuple[str, str, str]
    setup: PageSetup

    def __iter__(self) -> Iterator[str]:
        passages = chain(*(_drawn(table, self.setup) for table in self.echo), self.results)
        return paginate_in_pieces(passages, *self.head, self.setup)


def _printed(report: Report) -> Iterable[Drawable]:
    report = with_worded_tables(report)
    if not report.setup.brief:
        return [s for s in report.sections if not isinstance(s, (Charts, Summary))]
    from batchstat.printer.brief import brief_sections

    return brief_sections(report)


def _passages(report: Report) -> Iterator[Passage]:
    setup = report.setup
    for message in report.messages:
        yield Passage("", (), listing_message(message, report.first_card, setup.width - 1))
    if report.rejected:
        yield Passage("", (), ["THIS PROBLEM IS REJECTED."])
    for section in _printed(report):
        yield from _drawn(section, setup)


def _drawn(section: Drawable, setup: PageSetup) -> Iterable[Passage]:
    section = worded(section, in_capitals)
    if not isinstance(section, Table):
        from batchstat.printer.line_printer.plots import picture_passages

        return picture_passages(section, setup)
    return (card_passages if section.layout == "cards" else table_passages)(section, setup)


def job_summary(
    name: str, reports: Sequence[Report], setup: PageSetup, tape_log: Table | None = None
) -> str:
    rows: list[list[Value]] = []
    for report in reports:
        warnings = sum(message.severity == "warning" for message in report.messages)
        status = report.status.upper() + f", {counted(warnings, 'WARNING').upper()}" * (
            warnings > 0
        )
        rows.append([report.step, report.program, status, full_title(report)])
    rejected = sum(report.rejected for report in reports)
    columns = [Column("step", "STEP", Kind.COUNT)]
    columns += [Column(name, name.upper(), Kind.TEXT) for name in ("program", "status", "title")]
    note = f"{counted(len(reports), 'PROBLEM').upper()}, {rejected or 'NONE'} REJECTED."
    table = Table("problems", "PROBLEMS IN THIS JOB", columns, rows, [note])
    passages = [*table_passages(table, setup), *(_drawn(tape_log, setup) if tape_log else ())]
    return paginate(passages, SUMMARY, name, "", setup)


class Feeder(Struct):
    """Joins the parts of a listing, each of which starts a page."""

    asa: bool = False
    started: bool = False

    def feed(self, pieces: Iterable[str], setup: PageSetup) -> Iterator[str]:
        joint = ("\f" if setup.lines else "\n") if self.started else "\f" * self.asa
        self.started = True
        for piece in pieces:
            yield with_carriage_control(joint + piece) if self.asa else joint + piece
            joint = ""


def with_carriage_control(text: str) -> str:
    """Column 1 holds 1 for a new page, and a blank otherwise."""
    lines = text.split("\n")[:-1]
    return "".join(("1" + s[1:] if s.startswith("\f") else s and " " + s) + "\n" for s in lines)
