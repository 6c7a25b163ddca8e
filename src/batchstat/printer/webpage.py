"""Reports as one web page that needs no other file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.util import find_spec

from batchstat.diagnostics import Diagnostic
from batchstat.printer.figures import cell_text
from batchstat.printer.gallery import page_pictures
from batchstat.printer.listing import full_title
from batchstat.printer.messages import listing_message
from batchstat.printer.plots import picture_passages
from batchstat.printer.tables import flattened, on_the_point, sentence
from batchstat.printer.wording import as_written, in_capitals, worded
from batchstat.report import Kind, Picture, Report, Table

NO_CHARTS = (
    "matplotlib is not installed, so the web page has printer plots in place of charts. "
    "Install it with: pip install 'matplotlib>=3.8' (batchstat's extra 'plot')"
)
PAGE_CLOSING = "</main>\n</body>\n</html>\n"

_STYLE = """
body { margin: 0; font: 15px/1.45 system-ui, sans-serif; color: #1d2329; background: #fff; }
main { max-width: 68rem; margin: 0 auto; padding: 1rem 1.5rem 4rem; }
h2 { margin: 3rem 0 .5rem; padding-top: 1rem; border-top: 2px solid; overflow-wrap: anywhere; }
h2 small { color: #59636e; font-weight: 500; margin-right: .5em; }
h3 { margin: 1.8rem 0 .4rem; font-size: .95rem; }
a { color: #0b5cad; }
.contents { font-size: .8rem; }
.contents a { margin-right: 1em; display: inline-block; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; }
th, td { padding: .15rem .7rem; text-align: left; }
th { font-size: .8rem; color: #47515c; }
thead th { border-bottom: 1px solid #1d2329; }
tbody tr:nth-child(even) { background: #f0f6f0; }
.n { text-align: right; }
td.n { font: 13.5px ui-monospace, monospace; white-space: pre; }
.note { margin: .4rem 0; font-size: .8rem; color: #59636e; }
pre { overflow-x: auto; }
.error, .warning, .caution { padding: .6rem .9rem; border-left: 4px solid; }
.error { border-color: #b3261e; background: #fdf0ef; }
.caution { border-color: #0b5cad; background: #eef5fc; }
.warning { border-color: #a86a00; background: #fff7e6; }
.rejected { color: #b3261e; font-weight: 600; }
svg { max-width: 100%; height: auto; }
@media print { nav, .contents { display: none; } section { break-before: page; } }
"""


def can_chart() -> bool:
    return find_spec("matplotlib") is not None


def page_opening(title: str, reports: Sequence[Report]) -> str:
    """Everything before the first problem, the index included."""
    rows = (
        f'<tr><td class="n">{number}</td><td>{escape(report.job)}</td><td>{report.program}</td>'
        f'<td><a href="#problem-{number}">{escape(full_title(report) or "Untitled")}</a></td>'
        f'<td class="{report.status}">{report.status}</td></tr>\n'
        for number, report in enumerate(reports, 1)
    )
    heads = "".join(f"<th>{head}</th>" for head in ("Problem", "Job", "Program", "Title", "Status"))
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<main>\n"
        f'<h1>{escape(title)}</h1>\n<nav class="scroll"><table><thead><tr>{heads}</tr></thead>\n'
        f"<tbody>\n{''.join(rows)}</tbody></table></nav>\n"
    )


def problem_section(number: int, report: Report, parts: Sequence[tuple[str, str]]) -> str:
    """`parts` come from `problem_parts`, which does not need to know the problem's number."""
    links, body = [], [_message(caution, report) for caution in report.cautions]
    for index, (title, html) in enumerate(parts, 1):
        anchor = f"problem-{number}-{index}"
        if title:
            links.append(f'<a href="#{anchor}">{escape(title)}</a>')
            body.append(f'<h3 id="{anchor}">{escape(title)}</h3>\n')
        body.append(html)
    return (
        f'<section id="problem-{number}">\n'
        f"<h2><small>{number}. {report.program}</small> {escape(full_title(report))}</h2>\n"
        f'<p class="contents">{" ".join(links)}</p>\n{"".join(body)}</section>\n'
    )


def problem_parts(report: Report, charts: bool) -> Iterator[tuple[str, str]]:
    """The title and the HTML of each message, table and plot."""
    for message in report.messages:
        yield "", _message(message, report)
    pictures, remarks = page_pictures(report, charts)
    yield "", _notes(remarks)
    for marked in (*pictures, *report.tables):
        section = worded(marked, as_written)
        if not isinstance(section, Table):
            printed = worded(marked, in_capitals)
            assert not isinstance(printed, Table)
            yield section.title, _picture(section if charts else printed, report, charts)
        elif section.layout == "line":
            yield "", f"<p>{escape(sentence(section, report.setup.digits))}</p>\n"
        else:
            for table in flattened(section):
                yield table.title, _table(table, report.setup.digits) + _notes(table.notes)


def _message(message: Diagnostic, report: Report) -> str:
    text = "\n".join(listing_message(message, report.first_card, 120))
    return f'<pre class="{message.severity}">{escape(text)}</pre>\n'


def _notes(notes: Iterable[str]) -> str:
    return "".join(f'<p class="note">{escape(note)}</p>\n' for note in notes)


def _picture(picture: Picture, report: Report, charts: bool) -> str:
    if charts:
        from batchstat.printer.charts import chart_svg

        label = escape(picture.title)
        return f'<div role="img" aria-label="{label}">{chart_svg(picture)}</div>\n' + _notes(
            picture.notes
        )
    passages = picture_passages(picture, report.setup)
    text = "\n".join(line for passage in passages for line in passage.lines)
    return f"<pre>{escape(text)}</pre>\n" + _notes([*passages[-1].notes, NO_CHARTS])


def _table(table: Table, digits: int) -> str:
    def cell(tag: str, text: str, kind: Kind) -> str:
        return f"<{tag}{'' if kind is Kind.TEXT else ' class=n'}>{escape(text)}</{tag}>"

    texts = [
        [cell_text(row[i], c.kind, digits) for row in table.rows]
        for i, c in enumerate(table.columns)
    ]
    shown = [(c, own) for c, own in zip(table.columns, texts, strict=True) if any(own)]
    if table.layout == "record":
        values = on_the_point([own[0] for _, own in shown])
        head = ""
        rows = [
            cell("th", column.heading, Kind.TEXT) + cell("td", value, column.kind)
            for (column, _), value in zip(shown, values, strict=True)
        ]
    else:
        head = f"<thead><tr>{''.join(cell('th', c.heading, c.kind) for c, _ in shown)}</tr></thead>"
        cells = [
            [
                cell("td", text, c.kind)
                for text in (own if c.kind is Kind.TEXT else on_the_point(own))
            ]
            for c, own in shown
        ]
        rows = ["".join(row) for row in zip(*cells, strict=True)]
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    return f'<div class="scroll"><table>{head}<tbody>\n{body}</tbody></table></div>\n'
