"""Finding a table's separator and header from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence

from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.formats.cards.card import Card
from batchstat.formats.numbers import number
from batchstat.formats.tables.options import BLANKS, GAPS, NO_SEPARATOR, TableOptions
from batchstat.formats.tables.split import QuoteError, field_place, records
from batchstat.formats.text import one_line

HEAD_LINES = 200
_MOST_TITLE_ROWS = 100

# Among separators that fit equally well, the earlier is taken.
_SEPARATORS = ("\t", ";", "|", ",", BLANKS, GAPS)
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)


class Dialect(Struct, frozen=True):
    separator: str
    names: tuple[str, ...]  # one for each field, empty where the column has no name
    body: int  # the number of lines before the first row
    most_fields: int  # more than the names, if rows end with separators as a rule


class _Reading(Struct, frozen=True):
    separator: str
    rows: list[tuple[int, list[str]]]  # the header and what follows, each with its line
    above: list[list[str]]  # what was passed over
    body: int
    numbered: bool  # the rows open with a row number that the header lacks
    score: tuple[int, ...]


def find_dialect(head: Sequence[Card], options: TableOptions, hints: Collection[str]) -> Dialect:
    """`hints` are words, folded to one case, that are likely to name columns."""
    lines = [card.text for card in head]
    text = "\n".join(lines)
    present = [mark for mark in _SEPARATORS if mark in text]
    separators = [options.separator] if options.separator else [*present, NO_SEPARATOR]
    skip = options.skip or 0
    if lines and (declared := _DECLARATION.fullmatch(lines[0].rstrip(" "))):
        separators, skip = [options.separator or declared[1].replace('"', ",")], max(skip, 1)
    readings = [
        reading
        for separator in separators
        if (reading := _read(lines, skip, separator, hints, options.skip is not None))
    ]
    if not readings:
        raise InputError(
            "the table is empty, or its header has an unclosed quote",
            "Its first row names the columns, and the data follow.",
            head[min(skip, len(head) - 1)].place() if head else None,
        )
    best = max(readings, key=lambda reading: reading.score)
    line, fields = best.rows[0]
    names = [" ".join(one_line(text).split()) for text in fields]
    while names and not names[-1] and all(len(row) < len(names) for _, row in best.rows[1:]):
        names.pop()
    _check_names(names, head[line], best.separator)
    _check_nothing_is_passed_over(best, head[line])
    if best.separator == BLANKS and not best.numbered:
        _check_alignment(head[line], [head[later] for later, _ in best.rows[1:]])
    most = max(len(fields) + best.numbered, _usual_length([row for _, row in best.rows]))
    return Dialect(best.separator, ("",) * best.numbered + tuple(names), best.body, most)


def _read(
    lines: Sequence[str], skip: int, separator: str, hints: Collection[str], fixed: bool
) -> _Reading | None:
    everything: list[tuple[int, list[str]]] = []
    end = len(lines)
    while skip < end:
        try:
            # What came before a faulty record still counts as evidence.
            for index, fields in records(lines[skip:], separator):
                everything.append((skip + index, fields))
            break
        except QuoteError as fault:
            everything.append((skip + fault.index, []))
            skip += fault.index + 1
    rows = [(line, fields) for line, fields in everything if "".join(fields).strip()]
    if not rows:
        return None
    place = 0 if fixed else _header_place([fields for _, fields in rows], hints)
    above, rows = [fields for _, fields in rows[:place]], rows[place:]
    line, header = rows[0]
    body = next((later for later, _ in everything if later > line), end)
    # R's write.table gives each row a quoted name, and leaves that column out of the header.
    numbered = (
        separator != ","
        and len(rows) > 1
        and all(
            len(fields) == len(header) + 1 and fields[-1] and lines[at].startswith('"')
            for at, fields in rows[1:]
        )
        and lines[line].startswith('"')
        and len({fields[0] for _, fields in rows}) == len(rows)
    )
    width = len(header) + numbered
    fitting = sum(_fits(fields, width) for _, fields in rows[1:])
    named = sum(_is_name(text) for text in header)
    hinted, splits = _hinted(header, hints), width > 1 and fitting > 0
    score = (hinted > 0 and splits, hinted, named > 0, splits, fitting, named > 1)
    return _Reading(separator, rows, above, body, numbered, score)


def _fits(fields: Sequence[str], width: int) -> bool:
    return len(fields) >= width and not "".join(fields[width:]).strip()


def _is_name(text: str) -> bool:
    return bool(text.strip()) and number(text.strip().replace(",", ".")) is None


def _hinted(fields: Sequence[str], hints: Collection[str]) -> int:
    return len({name for text in fields if (name := " ".join(text.split()).casefold()) in hints})


def _usual_length(rows: Sequence[Sequence[str]]) -> int:
    return Counter(len(fields) for fields in reversed(rows)).most_common(1)[0][0]


def _header_place(rows: Sequence[Sequence[str]], hints: Collection[str]) -> int:
    """Title rows above the header are shorter than the table, and name fewer of its columns."""
    usual = _usual_length(rows)
    filled = Counter(i for fields in rows for i, text in enumerate(fields) if text.strip())
    needed = sum(2 * count > len(rows) for count in filled.values())

    def merit(place: int) -> tuple[bool, int, bool]:
        fields = rows[place]
        names = sum(bool(text.strip()) for text in fields) + (not fields[0].strip())
        full = names >= needed and _fits(fields, usual)
        hinted = _hinted(fields, hints)
        return hinted > 0, hinted, full or (not place and len(fields) == usual - 1 > 1)

    return max(range(min(len(rows), _MOST_TITLE_ROWS)), key=merit)


def _check_nothing_is_passed_over(reading: _Reading, header: Card) -> None:
    def filled(fields: Sequence[str]) -> int:
        return sum(bool(text.strip()) for text in fields)

    least = max(2, filled(reading.rows[0][1]) - 1)
    like_data = [row for row in reading.above if filled(row) >= least > sum(map(_is_name, row))]
    if len(like_data) > 1:
        raise header.error(
            f"this looks like the header, but {len(like_data)} rows above it look like data",
            f"If the table starts here, add SKIP={reading.rows[0][0]} on $EXEC. If it is the one "
            "above, check the names of its columns, and remove what follows it.",
        )


def _check_alignment(header: Card, rows: Sequence[Card]) -> None:
    """In aligned text, a gap and a cell of two words would cancel and shift the row."""
    spans = [match.span() for match in re.finditer(r"\S+", header.text)]
    gappy = [
        (card, gaps[0])
        for card in rows
        if (gaps := [(a, b) for a, b in spans if not card.text[max(0, a - 1) : b + 1].strip()])
    ]
    if gappy and "  " in header.text.strip() and 3 * len(gappy) <= len(rows):
        card, span = gappy[0]
        if "   " in card.text and re.search(r"\S \S", card.text):
            mend = "Write NA for a missing value, or move the cell under its name."
            raise card.error("this row has nothing under one of the names", mend, *span)


def _check_names(names: Sequence[str], header: Card, separator: str) -> None:
    if not any(names):
        raise header.error("the header names no column", "Give each column a name.")
    if len(names) > limits.TABLE_COLUMNS:
        raise header.error(
            f"the table has over {limits.TABLE_COLUMNS} columns", "Remove those that are not used."
        )
    seen: dict[str, int] = {}
    for column, name in enumerate(names):
        if name and seen.setdefault(name, column) != column:
            raise InputError(
                f"columns {seen[name] + 1} and {column + 1} are both named {name}",
                "Give each column its own name. If this row is not the header, SKIP=n on $EXEC "
                "passes over n lines.",
                field_place(header, separator, column),
            )
