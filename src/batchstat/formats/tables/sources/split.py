"""Lines of delimited text into rows of fields."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import InputError, Place, counted
from batchstat.formats.cards.card import Card, Segment
from batchstat.formats.numbers import rejoined
from batchstat.formats.tables.grid import Grid
from batchstat.formats.tables.options import BLANKS, GAPS, NO_SEPARATOR
from batchstat.formats.tables.part import Misfit, Rows
from batchstat.formats.tables.threads import threaded_map

T = TypeVar("T")

_QUOTED = r'"(?:[^"]|"")*"'
_SPACED = {
    BLANKS: re.compile(rf"{_QUOTED}(?!\S)|\S+"),
    GAPS: re.compile(rf"{_QUOTED}(?!\S)|\S+(?: \S+)*"),
}
_QUOTE, _NEWLINE = ord('"'), ord("\n")


class QuoteError(Exception):
    """Quotes do not pair up in the record that starts at line `index`."""

    def __init__(self, index: int, still_open: bool) -> None:
        super().__init__(index, still_open)
        self.index, self.still_open = index, still_open


def records(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's fields, with the index of the line on which it starts."""
    if separator in _SPACED:
        for index, line in enumerate(lines):
            if separator == BLANKS and '"' not in line:
                yield index, line.split()
            else:
                yield index, [_unquoted(text) for text in _SPACED[separator].findall(line)]
        return
    # The csv module refuses blanks between a closing quote and the separator.
    tidy = re.compile(rf'" +(?={re.escape(separator)}|$)').sub
    ended = ((tidy('"', line) if '" ' in line else line) + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    index = 0
    try:
        for fields in reader:
            yield index, fields
            index = reader.line_num
    except csv.Error as error:
        raise QuoteError(index, "end of data" in str(error)) from None


def fitted(fields: list[str], separator: str, width: int) -> list[str]:
    """A blank in 0.12E 02 parts two cells, unless the row then has too many."""
    if separator == BLANKS and len(fields) > width and len(whole := rejoined(fields)) == width:
        return whole
    return fields


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, text) else text


def field_place(card: Card, separator: str, column: int) -> Place:
    """Where a field lies on its record's first line."""
    if separator in _SPACED:
        spans = [match.span() for match in _SPACED[separator].finditer(card.text)]
    else:
        between = re.escape(separator)
        field = re.compile(rf"(?:^|(?<={between})) *({_QUOTED}|[^{between}]*) *{between}")
        spans = [match.span(1) for match in field.finditer(card.text + separator)]
    return card.place(*spans[column]) if column < len(spans) else card.place()


class RowFormat(Struct, frozen=True):
    """A row has `width` fields, and empty ones may follow, up to `most`."""

    separator: str
    width: int
    most: int

    def regular(self, segment: Segment) -> Rows | None:
        grid = _split_regular(segment.load(), segment.count, self.separator, self.width)
        lines = range(segment.line, segment.line + segment.count)
        return None if grid is None else Rows(grid, lines, partial(self.place, segment))

    def read(self, segment: Segment, read: Callable[[Rows], T]) -> tuple[T, Segment | None]:
        """What `read` makes of the rows, and a last record whose quote is still open."""
        rows = self.regular(segment)
        return (read(rows), None) if rows else self.read_irregular(segment, read)

    def read_irregular(
        self, segment: Segment, read: Callable[[Rows], T]
    ) -> tuple[T, Segment | None]:
        rows, unfinished, fault = split_any(segment, self)
        result = read(rows)  # a fault in an earlier row comes first
        if fault:
            raise fault
        return result, unfinished

    def place(self, segment: Segment, line: int, column: int) -> Place:
        index = line - segment.line
        text = segment.load().split(b"\n", index + 1)[index].decode()
        return field_place(segment.card(index, text), self.separator, column)


def split(segments: Iterable[Segment], layout: RowFormat, read: Callable[[Rows], T]) -> Iterator[T]:
    """What `read` makes of each segment's rows. It may run on another thread."""

    def try_regular(segment: Segment) -> tuple[Segment, list[T]]:
        rows = layout.regular(segment)
        return segment, [read(rows)] if rows else []

    unfinished: Segment | None = None
    for segment, regular in threaded_map(try_regular, segments):
        if unfinished:
            result, unfinished = layout.read(joined(unfinished, segment), read)
        elif regular:
            (result,) = regular
        else:
            result, unfinished = layout.read_irregular(segment, read)
        yield result
    if unfinished:
        raise left_open(unfinished)


def joined(unfinished: Segment | None, segment: Segment) -> Segment:
    if unfinished is None:
        return segment
    data, count = unfinished.load() + segment.load(), unfinished.count + segment.count
    return replace(unfinished, data=data, count=count)


def left_open(unfinished: Segment) -> InputError:
    return _quote_fault(unfinished.card(0, unfinished.lines()[0]))


def _split_regular(data: bytes, lines: int, separator: str, width: int) -> Grid | None:
    """Split by array operations, if every line is a full row and quotes only wrap whole fields."""
    if separator == GAPS or not separator.isascii() or not lines:
        return None
    if separator == BLANKS:
        data = b"".join([b" ".join(line.split()) + b"\n" for line in data.splitlines()])
    chars = np.frombuffer(data, np.uint8)
    delimiters = np.flatnonzero((chars == ord(separator)) | (chars == _NEWLINE))
    if (
        len(delimiters) != lines * width
        or (chars[delimiters[width - 1 :: width]] != _NEWLINE).any()
    ):
        return None
    grid = Grid.between(data, delimiters, width)
    if b'"' in data:
        quoted = (chars[grid.ends - grid.sizes] == _QUOTE) & (chars[grid.ends - 1] == _QUOTE)
        quoted &= grid.sizes > 1
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(chars == _QUOTE):
            return None
        grid = Grid(data, grid.ends - quoted, grid.sizes - quoted - quoted)
    ends, sizes = grid.ends, grid.sizes
    rows = np.flatnonzero((sizes[:, -1] == 0) | (chars[ends[:, -1] - 1] <= ord(" ")))
    opens_empty = (sizes[rows, 0] == 0) | (chars[ends[rows, 0] - sizes[rows, 0]] <= ord(" "))
    for row in rows[opens_empty].tolist():
        if not any(grid.text(column, row).strip() for column in range(width)):
            return None
    return grid


def split_any(
    segment: Segment, layout: RowFormat
) -> tuple[Rows, Segment | None, InputError | None]:
    """The rows up to any fault, a last record whose quote is still open, and that fault."""
    separator, width, most = layout.separator, layout.width, layout.most
    lines = segment.lines()
    texts: list[str] = []
    starts, empty, misfits = [], [], {}
    unfinished = fault = None
    try:
        for index, fields in records(lines, separator):
            fields, joined = fitted(fields, separator, width), "".join(fields)
            if not joined.strip():
                empty.append(segment.line + index)
                continue
            record_lines = lines[index : index + 1 + joined.count("\n")]
            if len(record_lines) > 1 < width and {
                line.count(separator) for line in record_lines
            } == {width - 1}:
                fault = _ditto_fault(segment.card(index, record_lines[0]), len(record_lines))
                break
            if not width <= len(fields) <= most or "".join(fields[width:]).strip():
                # Where blanks part the cells, there is no telling which of them is left out.
                ends_early = len(fields) < width and separator not in _SPACED
                refusal = partial(
                    _ragged, segment.card(index, record_lines[0]), fields, separator, width
                )
                misfits[segment.line + index] = Misfit(record_lines[0], fields, refusal, ends_early)
                fields = [*fields, *[""] * (width - len(fields))]
            texts += fields[:width]
            starts.append(segment.line + index)
    except QuoteError as error:
        unfinished = segment.after(error.index)
        if not error.still_open or len(unfinished.load()) > limits.LINE_BYTES:
            fault = _quote_fault(segment.card(error.index, lines[error.index]))
    place = partial(layout.place, segment)
    return Rows(Grid.of(texts, width), starts, place, misfits, empty), unfinished, fault


def _ditto_fault(card: Card, lines: int) -> InputError:
    return card.error(
        f"a quote in this row joins {lines} lines that each look like a whole row",
        "If it is a ditto mark, write the value out.",
        card.text.rfind('"'),
    )


def _quote_fault(card: Card) -> InputError:
    start = max(0, card.text.find('"'))
    return card.error(
        "the quotes in this row do not pair up, or a cell is over 131072 characters long",
        'Close the quote at the end of the cell. Inside quotes, write " twice.',
        start,
    )


def _ragged(card: Card, fields: Sequence[str], separator: str, width: int) -> InputError:
    text = f"this row has {counted(len(fields), 'cell')}, but the header has {width}"
    names = {"\t": "tabs", BLANKS: "blanks", GAPS: "blanks", NO_SEPARATOR: "nothing"}
    split_by = f"Cells are taken to be separated by {names.get(separator, repr(separator))}"
    if len(fields) < width:
        hint = "Give every column a cell, with NA for a missing value, or remove the row."
        return card.error(text, f"{hint} {split_by}; SEP= on $EXEC changes that.")
    hint = f"{split_by}; put quotes round a cell that holds one, or give SEP= on $EXEC."
    return InputError(text, hint, field_place(card, separator, width))
