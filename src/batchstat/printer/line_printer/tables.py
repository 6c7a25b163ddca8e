"""A table drawn in columns of text, folded where it is too wide."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, takewhile, zip_longest
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from batchstat.numerics.columns.lazy import LazyRows, columns_of
from batchstat.printer.figures import cell_text, cell_texts
from batchstat.printer.line_printer.pages import Passage
from batchstat.printer.text import left, right, width, wrap
from batchstat.report import Column, Kind, PageSetup, Rounding, Table, Value, Wording

GAP = "  "
CORNER = " \\ "  # between the names of a grid's rows and of its columns
# Columns are at least this wide, so that a small change in one figure seldom moves the rest.
_LEAST = {Kind.TEXT: 8, Kind.COUNT: 4, Kind.STATISTIC: 9, Kind.PROBABILITY: 6, Kind.PROPORTION: 6}
_FIGURE_MARGIN = 6
_LEAST_WRAPPED = 20
_IS_LISTED = attrgetter("listed")
_WIDTH, _SHAPE, _CELLS = (
    attrgetter("width"),
    attrgetter("heading", "is_text", "width"),
    attrgetter("cells"),
)
_PLAIN, _REMEMBERED_ROWS = frozenset({str, Wording, int, type(None)}), 30
_LEAST_BRIEF = 4  # `batchstat diff` knows a table by a rule of this length


class _Look(Struct, frozen=True, eq=False):
    """What is settled about a column before its values are seen."""

    heading: str
    kind: Kind
    digits: int
    is_text: bool
    is_on_the_point: bool
    least: int


class _Strip(Struct, frozen=True):
    """One column, ready to print."""

    heading: str
    cells: list[str]
    is_text: bool
    width: int


def flattened(table: Table) -> list[Table]:
    """A table's listed columns. A grid gives one ordinary table for each of its value columns."""
    if table.layout != "grid":
        if all(map(_IS_LISTED, table.columns)):
            return [table]
        listed = list(map(_IS_LISTED, table.columns))
        rows = LazyRows(*compress(columns_of(table.rows), listed)) if table.rows else ()
        return [replace(table, columns=list(compress(table.columns, listed)), rows=rows)]
    down, across, *others = table.columns
    values = {index: column for index, column in enumerate(others, 2) if column.listed}
    row_keys = list(dict.fromkeys(row[0] for row in table.rows))
    column_keys = list(dict.fromkeys(row[1] for row in table.rows))
    corner = replace(down, heading=CORNER.join(filter(None, [down.heading, across.heading])))
    headings = [cell_text(key, across.kind, 8) for key in column_keys]
    tables = []
    for index, value in values.items():
        by_keys = {(row[0], row[1]): row[index] for row in table.rows}
        tables.append(
            Table(
                table.name,
                f"{table.title}: {value.heading}" if len(values) > 1 else table.title,
                [corner, *(Column(value.name, heading, value.kind) for heading in headings)],
                [[key, *(by_keys.get((key, other)) for other in column_keys)] for key in row_keys],
                table.notes if index == max(values) else (),
            )
        )
    return tables


def table_passages(table: Table, setup: PageSetup) -> list[Passage]:
    room, layout = setup.width - 1, table.layout
    passages = []
    for flat in flattened(table):
        if layout == "record":
            passages.append(Passage(flat.title, (), _record_lines(flat, setup), flat.notes))
        elif layout == "line":
            passages.append(Passage("", (), wrap(sentence(flat, setup.digits), room)))
        elif layout == "prose":
            lines = [*filter(None, wrap(flat.title, room)), *_paragraph(flat.notes, room)]
            passages.append(Passage("", (), lines))
        elif not flat.rows:
            passages.append(Passage(flat.title, (), ["NONE."], flat.notes))
        else:
            strips = _strips(flat, setup)
            if flat.columns[-1].wraps and (excess := _span(strips) - room) > 0:
                strips[-1] = replace(
                    strips[-1], width=max(_LEAST_WRAPPED, strips[-1].width - excess)
                )
            parts = (
                [strips]
                if _span(strips) <= room
                else _folded(strips, room, 1 if layout == "grid" else len(strips))
            )
            for part in parts:
                heads, lines = _lines(part)
                notes = flat.notes if part is parts[-1] else ()
                passages.append(Passage(flat.title, heads, lines, notes, part is not parts[0]))
    return passages


def _paragraph(sentences: Sequence[str], room: int) -> list[str]:
    """A sentence starts a new line sooner than break, so that a change in it moves few others."""
    lines: list[str] = []
    for text in sentences:
        if lines and width(joined := f"{lines[-1]} {text}") <= room:
            lines[-1] = joined
        else:
            lines += wrap(text, room)
    return lines


def sentence(table: Table, digits: int) -> str:
    pairs = zip(table.columns, table.rows[0], strict=True)
    parts = [f"{cell_text(value, c.kind, digits)} {c.heading}" for c, value in pairs if value]
    return " ".join([f"{table.title}: {', '.join(parts)}.", *table.notes])


def on_the_point(texts: list[str]) -> list[str]:
    """Pad numbers on the right, so that their points line up once they are set flush right."""
    if len(texts) < 2:
        return texts
    tails, longest = [], 0
    for text in texts:
        tails.append(tail := len(text) - text.find(".") if "." in text else 0)
        if tail > longest:
            longest = tail
    padded = list(texts)
    for index, tail in enumerate(tails):
        if tail < longest and texts[index][-1:].isdigit():
            padded[index] += " " * (longest - tail)
    return padded


@lru_cache(maxsize=256)
def _looks(columns: tuple[Column, ...], setup: PageSetup) -> list[_Look]:
    looks = []
    for column in columns:
        is_text = column.kind is Kind.TEXT
        is_on_the_point = not (is_text or (setup.brief and column.rounding is Rounding.DF))
        least = _LEAST.get(column.kind, setup.digits + _FIGURE_MARGIN)
        least = max(_LEAST_BRIEF if setup.brief else least, width(column.heading))
        looks.append(
            _Look(column.heading, column.kind, setup.digits, is_text, is_on_the_point, least)
        )
    return looks


def _strips(table: Table, setup: PageSetup) -> list[_Strip]:
    """Strips for the first column, and for each other that has any value."""
    looks = _looks(tuple(table.columns), setup)
    strips: list[_Strip] = []
    is_short = type(table.rows) is not LazyRows and len(table.rows) <= _REMEMBERED_ROWS
    for look, values in zip(looks, columns_of(table.rows), strict=True):
        # Labels and blanks come again in every group's tables. Figures are slow to hash.
        if is_short and type(values[0]) in _PLAIN and _PLAIN.issuperset(map(type, values)):
            strip = _remembered_strip(look, values)
        else:
            strip = _strip(look, values)
        if strip or not strips:
            strips.append(
                strip or _Strip(look.heading, [""] * len(values), look.is_text, look.least)
            )
    return strips


def _strip(look: _Look, values: Sequence[Value]) -> _Strip | None:
    """A column spelled and measured, or None if all its cells are blank."""
    cells = cell_texts(values, look.kind, look.digits)
    if not (text := "".join(cells)):
        return None
    if look.is_on_the_point and "." in text:
        cells = on_the_point(cells)
    widest = max(map(len if text.isascii() else width, cells))
    return _Strip(look.heading, cells, look.is_text, widest if widest > look.least else look.least)


_remembered_strip = lru_cache(maxsize=1024)(_strip)


def _span(strips: Sequence[_Strip]) -> int:
    return sum(map(_WIDTH, strips)) + len(GAP) * (len(strips) - 1)


def _folded(strips: list[_Strip], room: int, most_keys: int) -> list[list[_Strip]]:
    """Parts that each fit the page, and each open with the columns that name the rows."""
    keys = list(takewhile(lambda strip: strip.is_text, strips[:-1]))[:most_keys] or strips[:1]
    narrowed: list[_Strip] = []
    for strip in strips:
        # Text that would crowd out the rest is wrapped within its column.
        is_key = len(narrowed) < len(keys)
        most = room // 2 // len(keys) if is_key else room - _span(narrowed[: len(keys)]) - len(GAP)
        numbers = 0 if strip.is_text else max(map(len, strip.cells))
        narrowed.append(
            replace(strip, width=min(strip.width, max(most, numbers, _LEAST[Kind.TEXT])))
        )
    keys, others = narrowed[: len(keys)], narrowed[len(keys) :]
    parts = [list(keys)]
    for strip in others:
        if len(parts[-1]) > len(keys) and _span([*parts[-1], strip]) > room:
            parts.append(list(keys))
        parts[-1].append(strip)
    return parts


@lru_cache(maxsize=256)
def _template(shapes: tuple[tuple[str, bool, int], ...]) -> tuple[str, str | None, str]:
    """The % template for a row, the line of heads if the template suits it, and the rule."""
    template = GAP.join([f"%{'-' * is_text}{size}s" for _, is_text, size in shapes])
    rule = GAP.join(["-" * size for *_, size in shapes])
    head = template % tuple([heading for heading, *_ in shapes])
    return template, head if head.isascii() and len(head) == len(rule) else None, rule


def _lines(strips: Sequence[_Strip]) -> tuple[Sequence[str], list[str]]:
    """The heads and the rows."""
    template, plain_head, rule = _template(tuple(map(_SHAPE, strips)))
    columns = list(map(_CELLS, strips))
    lines = [template % row for row in zip(*columns, strict=True)]
    everything = "".join(lines)
    if plain_head and everything.isascii() and len(everything) == len(rule) * len(lines):
        return (plain_head, rule), lines
    rows = [[strip.heading for strip in strips], *zip(*columns, strict=True)]
    head, *body = (_measured_lines(cells, strips) for cells in rows)
    return [*head, rule], [line for row_lines in body for line in row_lines]


def _measured_lines(cells: Sequence[str], strips: Sequence[_Strip]) -> list[str]:
    """A row that has wide characters, or text too long for its column."""
    wrapped = [wrap(cell, strip.width) for cell, strip in zip(cells, strips, strict=True)]
    return [
        GAP.join(
            (left if strip.is_text else right)(text, strip.width)
            for text, strip in zip(texts, strips, strict=True)
        )
        for texts in zip_longest(*wrapped, fillvalue="")
    ]


@lru_cache(maxsize=256)
def _labels(headings: tuple[str, ...], most: int) -> tuple[int, list[str]]:
    """The labels' width, and if none needs two lines, each padded up to its figure."""
    widest = max(map(width, headings), default=0)
    return min(widest, most), [
        left(heading, widest) + GAP for heading in headings if widest <= most
    ]


def _record_lines(table: Table, setup: PageSetup) -> list[str]:
    entries = [(c, v) for c, v in zip(table.columns, table.rows[0], strict=True) if v is not None]
    texts = [cell_text(value, column.kind, setup.digits) for column, value in entries]
    numbers = [
        text if column.kind is not Kind.TEXT else ""
        for (column, _), text in zip(entries, texts, strict=True)
    ]
    numbers = on_the_point(numbers)
    figures = max(map(len, numbers), default=0)
    labels, padded = _labels(tuple([column.heading for column, _ in entries]), setup.width // 2)
    if padded and all(numbers):
        return [
            label + number.rjust(figures) for label, number in zip(padded, numbers, strict=True)
        ]
    lines = []
    for (column, _), text, number in zip(entries, texts, numbers, strict=True):
        value = [right(number, figures)] if number else wrap(text, setup.width - labels - 3)
        for label, part in zip_longest(wrap(column.heading, labels), value, fillvalue=""):
            lines.append(left(label, labels) + GAP + part)
    return lines
