"""Cards drawn under a column ruler, with every blank in its place."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from batchstat.printer.line_printer.pages import Passage
from batchstat.printer.line_printer.tables import GAP
from batchstat.printer.text import fitting, width
from batchstat.report import PageSetup, Table
from batchstat.tape.reel import CARD_COLUMNS

RUN_ON = "+"  # in place of a number, before the rest of a card that is too long for the page
_LINES_AT_ONCE = 1000


def ruler(columns: int) -> str:
    """A plus marks each fifth column, and a digit counts the tens."""
    return "".join(f"....+....{tens % 10}" for tens in range(1, columns // 10 + 1))


def card_passages(table: Table, setup: PageSetup) -> Iterator[Passage]:
    heading = table.columns[0].heading
    margin, longest = len(heading), CARD_COLUMNS
    for number, text in table.rows:
        margin, longest = max(margin, len(str(number or ""))), max(longest, width(str(text)))
    # Whole tens keep the ruler true for the lines that run on.
    columns = min(-(-longest // 10), (setup.width - 1 - margin - len(GAP)) // 10) * 10
    heads = f"{heading:>{margin}}{GAP}{ruler(columns)}", f"{'-' * margin}{GAP}{'-' * columns}"
    lines = _lines(table, margin, columns)
    batch, runs_on = list(islice(lines, _LINES_AT_ONCE)), False
    while batch:
        following = list(islice(lines, _LINES_AT_ONCE))
        notes = () if following else table.notes
        yield Passage(table.title, heads, batch, notes, continued=runs_on, runs_on=runs_on)
        batch, runs_on = following, True


def _lines(table: Table, margin: int, columns: int) -> Iterator[str]:
    for number, card in table.rows:
        label, text = str(number or ""), str(card)
        while text or label != RUN_ON:
            start = fitting(text, columns)
            yield f"{label:>{margin}}{GAP}{start}"
            label, text = RUN_ON, text[len(start) :]
