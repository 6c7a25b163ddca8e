"""Reports as one web page that needs no other file.

A problem opens with its findings and cautions. Its charts follow, then its main tables with brief
rounding, and then every table in full, folded.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from typing import NamedTuple

from msgspec.structs import replace

from batchstat.diagnostics import Diagnostic
from batchstat.formats.characters import without_direction_marks
from batchstat.numerics.columns.lazy import columns_of
from batchstat.printer.brief import brief_sections
from batchstat.printer.editions import with_worded_tables
from batchstat.printer.figures import cell_texts
from batchstat.printer.line_printer.cards import card_passages
from batchstat.printer.line_printer.listing import full_title
from batchstat.printer.line_printer.plots import picture_passages
from batchstat.printer.line_printer.tables import flattened, on_the_point, sentence
from batchstat.printer.messages import legible, marked_card, place_text
from batchstat.printer.web.gallery import page_pictures
from batchstat.printer.wording import worded
from batchstat.report import (
    NEWEST_EDITION,
    Column,
    Kind,
    Picture,
    Report,
    Table,
    Wording,
    as_written,
    in_capitals,
)

NO_CHARTS = (
    "matplotlib is not installed, so the web page has no charts, and printer plots for PLOT. "
    "Install it with: pip install 'matplotlib>=3.8' (batchstat's extra 'plot')"
)
PAGE_CLOSING = "</main>\n</body>\n</html>\n"

_BY_ROW = 60  # a longer table with a line for each row of data is only among the folded ones
_CARD_COLUMNS = 100


class ProblemHtml(NamedTuple):
    """What can be made without knowing the problem's number, or which cautions are its own."""

    findings: str
    body: str
    lacks_charts: bool


def whole_page(title: str, reports: Sequence[Report]) -> str:
    sections = (
        problem_section(number, report, problem_html(report))
        for number, report in enumerate(reports, 1)
    )
    return page_opening(title, reports) + "".join(sections) + PAGE_CLOSING


def listing_html(listing: str) -> str:
    return f"<pre>{escape(listing)}</pre>"


def page_opening(title: str, reports: Sequence[Report]) -> str:
    """Everything before the first problem. A lone problem gives the page its title."""
    index = ""
    if len(reports) == 1:
        title = full_title(reports[0]) or title
    else:
        has_jobs = any(report.job for report in reports)
        heads = ["Problem", *(["Job"] if has_jobs else []), "Program", "Title", "Status"]
        rows = (
            f'<tr><td class="n">{number}</td>'
            + (f"<td>{escape(report.job)}</td>" if has_jobs else "")
            + f'<td>{report.program}</td><td><a href="#problem-{number}">'
            f"{escape(full_title(report) or 'Untitled')}</a></td>"
            f'<td class="{report.status}">{report.status}</td></tr>\n'
            for number, report in enumerate(reports, 1)
        )
        index = (
            f'<nav class="scroll"><table><thead><tr><th>{"</th><th>".join(heads)}</th></tr></thead>'
            f"\n<tbody>\n{''.join(rows)}</tbody></table></nav>\n"
        )
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    return without_direction_marks(
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n"
        f'<style>\n{style}</style>\n</head>\n<body>\n<main class="batchstat">\n'
        f"<h1>{escape(title)}</h1>\n{index}"
    )


def problem_section(number: int, report: Report, drawn: ProblemHtml) -> str:
    said = "".join(_message(message, report) for message in (*report.messages, *report.cautions))
    return without_direction_marks(
        f'<section id="problem-{number}">\n'
        f"<h2><small>{number}. {report.program}</small> {escape(full_title(report))}</h2>\n"
        f"{drawn.findings}{said}{drawn.body}</section>\n"
    )


def problem_html(report: Report) -> ProblemHtml:
    report = with_worded_tables(
        replace(report, setup=replace(report.setup, edition=NEWEST_EDITION))
    )
    digits, can_chart = report.setup.digits, find_spec("matplotlib") is not None
    by_row = {t.name for t in report.tables if t.columns[0].name == "row" and t.rows[_BY_ROW:][:1]}
    kept = [s for s in report.sections if not (isinstance(s, Table) and s.name in by_row)]
    brief = brief_sections(replace(report, sections=kept, printed=report.printed - by_row))
    tables = [worded(section, as_written) for section in brief if isinstance(section, Table)]
    lines = [table for table in tables if table.layout == "line"]
    findings = [table for table in tables if table.name == "findings"]
    pictures, remarks = page_pictures(report, can_chart)
    parts = [f'<p class="note">{escape(sentence(line, digits))}</p>\n' for line in lines]
    if pictures:
        figures = "".join(_picture(picture, report, can_chart) for picture in pictures)
        parts.append(f'<div class="charts">\n{figures}</div>\n')
    parts.append(_notes(remarks))
    for table in tables:
        if table.layout != "line" and table.name != "findings":
            parts += (
                f'<div class="part">{_titled(part, digits)}</div>\n' for part in flattened(table)
            )
    if report.echo or report.tables:
        parts += ['<div class="full"><h3>Every table, in full</h3>\n', *_folded(report), "</div>\n"]
    lacks_charts = bool(report.tables) and not can_chart
    return ProblemHtml("".join(map(_findings, findings)), "".join(parts), lacks_charts)


def _findings(table: Table) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in table.notes)
    return f'<div class="findings"><h3>{escape(table.title)}</h3><ul>{items}</ul></div>\n'


def _folded(report: Report) -> Iterator[str]:
    for marked in (table for table in (*report.echo, *report.tables) if table.layout != "line"):
        for table in flattened(worded(marked, as_written)):
            is_cards = table.layout == "cards"
            body = _cards(table, report) if is_cards else _table(table, report.setup.digits, False)
            body += _notes(table.notes)
            yield f"<details><summary>{escape(table.title)}</summary>\n{body}</details>\n"


def _cards(table: Table, report: Report) -> str:
    passages = list(card_passages(table, report.setup))
    lines = [*passages[0].heads, *(line for passage in passages for line in passage.lines)]
    return '<div class="scroll">' + listing_html("\n".join(lines)) + "</div>\n"


def _titled(table: Table, digits: int) -> str:
    title = f"<h3>{escape(table.title)}</h3>\n" if table.title else ""
    body = "" if table.layout == "prose" else _table(table, digits, True)
    return title + body + _notes(table.notes)


def _message(message: Diagnostic, report: Report) -> str:
    text = escape(legible(message.text))
    parts = [f"<p><strong>{message.severity.capitalize()}:</strong> {text}.</p>"]
    if message.hint:
        parts.append(f"<p>{escape(legible(message.hint))}</p>")
    if message.place:
        lines = [
            place_text(message.place, report.first_card),
            *marked_card(message.place, _CARD_COLUMNS),
        ]
        card = escape("\n".join(lines))
        is_open = " open" if message.severity == "error" else ""
        parts.append(f"<details{is_open}><summary>Where</summary><pre>{card}</pre></details>")
    return f'<div class="{message.severity}">{"".join(parts)}</div>\n'


def _notes(notes: Iterable[str]) -> str:
    return "".join(f'<p class="note">{escape(note)}</p>\n' for note in notes)


def _picture(marked: Picture, report: Report, can_chart: bool) -> str:
    picture = worded(marked, as_written)
    title, notes = escape(picture.title), picture.notes
    if can_chart:
        from batchstat.printer.web.charts import chart_svg

        body = f'<div role="img" aria-label="{title}">{chart_svg(picture)}</div>\n'
    else:
        passages = picture_passages(worded(marked, in_capitals), report.setup)
        text = "\n".join(line for passage in passages for line in passage.lines)
        body, notes = f"<pre>{escape(text)}</pre>\n", [*passages[-1].notes, NO_CHARTS]
    kind = "" if can_chart else ' class="printed"'
    return f"<figure{kind}><figcaption>{title}</figcaption>{body}{_notes(notes)}</figure>\n"


def _cell(tag: str, text: str, column: Column) -> str:
    kind = " class=n" if column.kind is not Kind.TEXT else " class=in" * text.startswith(" ")
    return f"<{tag}{kind}>{escape(text.written if isinstance(text, Wording) else text)}</{tag}>"


def _table(table: Table, digits: int, is_brief: bool) -> str:
    if not table.rows:
        return "<p>None.</p>\n"
    columns = zip(table.columns, columns_of(table.rows), strict=True)
    shown = [
        (c, texts) for c, values in columns if any(texts := cell_texts(values, c.kind, digits))
    ]
    if table.layout == "record":
        head = ""
        rows = [f"<th>{escape(c.heading)}</th>{_cell('td', texts[0], c)}" for c, texts in shown]
    else:
        heads = (_cell("th", c.heading, c) for c, _ in shown)
        head = f"<thead><tr>{''.join(heads)}</tr></thead>"
        cells = [
            [
                _cell("td", text, c)
                for text in (texts if is_brief or c.kind is Kind.TEXT else on_the_point(texts))
            ]
            for c, texts in shown
        ]
        rows = ["".join(row) for row in zip(*cells, strict=True)]
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    return f'<div class="scroll"><table>{head}<tbody>\n{body}</tbody></table></div>\n'
