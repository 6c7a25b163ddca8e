"""Finding a table's separator and header from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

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


@dataclass(frozen=True, slots=True)
class Dialect:
    separator: str
    names: tuple[str, ...]  # one for each field, empty where the column has no name
    body: int  # the number of lines before the first row


@dataclass(frozen=True, slots=True)
class _Reading:
    separator: str
    rows: list[tuple[int, list[str]]]  # the header and what follows, each with its line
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
    while not names[-1] and all(len(row) < len(names) for _, row in best.rows[1:]):
        names.pop()
    _check_names(names, head[line], best.separator)
    return Dialect(best.separator, ("",) * best.numbered + tuple(names), best.body)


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
    rows = rows[0 if fixed else _header_place([fields for _, fields in rows], hints) :]
    line, header = rows[0]
    body = next((later for later, _ in everything if later > line), end)
    numbered = separator != "," and _is_numbered([fields for _, fields in rows])
    width = len(header) + numbered
    fitting = sum(_fits(fields, width) for _, fields in rows[1:])
    named = sum(_is_name(text) for text in header)
    score = (_hinted(header, hints), named > 0, width > 1 and fitting > 0, fitting, named > 1)
    return _Reading(separator, rows, body, numbered, score)


def _fits(fields: Sequence[str], width: int) -> bool:
    return len(fields) >= width and not "".join(fields[width:]).strip()


def _is_name(text: str) -> bool:
    return bool(text.strip()) and number(text.strip().replace(",", ".")) is None


def _hinted(fields: Sequence[str], hints: Collection[str]) -> int:
    return len({name for text in fields if (name := " ".join(text.split()).casefold()) in hints})


def _header_place(rows: Sequence[Sequence[str]], hints: Collection[str]) -> int:
    """Title rows above the header are shorter than the table, and name fewer of its columns."""
    usual = Counter(len(fields) for fields in reversed(rows)).most_common(1)[0][0]
    filled = Counter(i for fields in rows for i, text in enumerate(fields) if text.strip())
    needed = sum(2 * count > len(rows) for count in filled.values())

    def merit(place: int) -> tuple[bool, int, bool]:
        fields = rows[place]
        names = sum(bool(text.strip()) for text in fields) + (not fields[0].strip())
        full = names >= needed and _fits(fields, usual)
        hinted = _hinted(fields, hints)
        return hinted > 0, hinted, full or _is_numbered(rows[place:])

    return max(range(min(len(rows), _MOST_TITLE_ROWS)), key=merit)


def _is_numbered(rows: Sequence[Sequence[str]]) -> bool:
    """R's write.table numbers the rows and leaves that column out of the header."""
    with suppress(ValueError):
        return len(rows) > 1 and all(
            len(fields) == len(rows[0]) + 1 and int(fields[0]) == place
            for place, fields in enumerate(rows[1:], 1)
        )
    return False


def _check_names(names: Sequence[str], header: Card, separator: str) -> None:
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
