"""Finding a table's separator and header from its first lines."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from msgspec import Struct

from batchstat.formats.cards.card import Card
from batchstat.formats.numbers import rejoined
from batchstat.formats.tables import header
from batchstat.formats.tables.header import FieldTexts
from batchstat.formats.tables.options import BLANKS, GAPS, NO_SEPARATOR, TableOptions
from batchstat.formats.tables.sources.split import QuoteError, fitted, records

# Among separators that fit equally well, the earlier is taken.
_SEPARATORS = ("\t", ";", "|", ",", BLANKS, GAPS)
_WHOLE = re.compile(r"-?[0-9]{1,18}")
_CUT_EXPONENT = re.compile(r"\.\d+[ED] 0\d(?!\S)")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)


class Dialect(Struct, frozen=True):
    separator: str
    names: tuple[str, ...]  # one for each field, empty where the column has no name
    body: int  # the number of lines before the first row
    most_fields: int  # more than the names, if rows end with separators as a rule
    header: Card
    has_bare_row_names: bool = False  # which could also be a column whose name was forgotten


class _DialectGuess(Struct, frozen=True):
    separator: str
    rows: list[tuple[int, list[str]]]  # the header and what follows, each with its line
    above: list[list[str]]  # what was passed over
    body: int
    numbered: bool  # the rows open with a row number that the header lacks
    score: tuple[int, ...]


def find_dialect(
    head: Sequence[Card], options: TableOptions, likely_names: Collection[str]
) -> Dialect:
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
        if (reading := _read(lines, skip, separator, likely_names, options))
    ]
    if not readings:
        raise header.empty_table(head[min(skip, len(head) - 1)].place() if head else None)
    best = max(readings, key=lambda reading: reading.score)
    (line, fields), rows = best.rows[0], [row for _, row in best.rows]
    card, usual = head[line], header.usual_length(rows)
    if not options.has_header:
        width = usual if best.separator in (BLANKS, GAPS) else max(usual, len(fields))
        names = header.names_by_place(width, card.place())
        return Dialect(best.separator, tuple(names), line, width, card)
    names = header.column_names(fields, rows[1:], card.place())
    header.refuse_data_above(best.above, fields, line, card.place())
    if best.separator == BLANKS and not best.numbered:
        _check_alignment(card, [head[later] for later, _ in best.rows[1:]])
    return Dialect(
        best.separator,
        ("",) * best.numbered + tuple(names),
        best.body,
        max(len(fields) + best.numbered, usual),
        card,
        best.numbered and not card.text.startswith('"'),
    )


def _read(
    lines: Sequence[str],
    skip: int,
    separator: str,
    likely_names: Collection[str],
    options: TableOptions,
) -> _DialectGuess | None:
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
    is_fixed = options.skip is not None or not options.has_header
    position = 0 if is_fixed else header.header_index([fields for _, fields in rows], likely_names)
    above, rows = [fields for _, fields in rows[:position]], rows[position:]
    line, names = rows[0]
    if separator == BLANKS and not lines[line].startswith('"'):
        # With no names to count, an exponent shows itself by its leading zero.
        is_cut = not options.has_header and _CUT_EXPONENT.search("\n".join(lines[line:]))
        width = len(rejoined(names) if is_cut else names)
        rows = [(at, fitted(fields, BLANKS, width)) for at, fields in rows]
    body = next((later for later, _ in everything if later > line), end)
    if not options.has_header:
        width = header.usual_length([fields for _, fields in rows])
        fitting = sum(header.fits(fields, width) for _, fields in rows)
        is_parted = width > 1 and 2 * fitting > len(rows)
        return _DialectGuess(separator, rows, above, body, False, (is_parted, fitting))
    are_quoted = all(lines[at].startswith('"') for at, _ in rows)
    numbered = _has_row_names(names, [fields for _, fields in rows[1:]], separator, are_quoted)
    width = len(names) + numbered
    fitting = sum(header.fits(fields, width) for _, fields in rows[1:])
    named = sum(map(header.is_name, names))
    recognised, splits = header.recognised(names, likely_names), width > 1 and fitting > 0
    if splits and separator != BLANKS:
        # Blanks may cut a remark into just as many words as there are columns.
        fitting += sum(len(fields) == 1 and header.is_name(fields[0]) for _, fields in rows[1:])
    score = (recognised > 0 and splits, recognised, named > 0, splits, fitting, named > 1)
    return _DialectGuess(separator, rows, above, body, numbered, score)


def _has_row_names(
    names: FieldTexts, rows: Sequence[FieldTexts], separator: str, are_quoted: bool
) -> bool:
    """R's write.table gives each row a name, and leaves that column out of the header."""
    if not rows or any(len(row) != len(names) + 1 or not row[-1] for row in rows):
        return False
    firsts = [row[0] for row in rows]
    if separator == ",":
        # A decimal comma that is not in quotes would also make one field too many.
        is_whole = [all(map(_WHOLE.fullmatch, column)) for column in zip(*rows, strict=True)]
        is_numbered = are_quoted and is_whole[0]
        if not is_numbered and any(map(all, pairwise(is_whole))):
            return False
    if are_quoted:
        return len({names[0], *firsts}) > len(rows)
    if len(rows) < 3 or len(names) < 2 or not all(map(_WHOLE.fullmatch, firsts)):
        return False
    return all(int(first) < int(second) for first, second in pairwise(firsts))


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
            hint = "Write NA for a missing value, or move the cell under its name."
            raise card.error("this row has nothing under one of the names", hint, *span)
