"""The rows that the survey looks at, tidied as the deck will tidy them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import listed
from batchstat.formats.numbers import number
from batchstat.formats.tables.table import DataTable
from batchstat.numerics.arrays import Doubles, Mask
from batchstat.survey.column import SurveyColumn, joined
from batchstat.survey.deck_notes import DeckNotes
from batchstat.survey.names import Hint, hint_of
from batchstat.tape.blocks import NUMBER, Block, Cells

_MOST_CELLS, _LEAST_ROWS, _MOST_ROWS = 1_000_000, 2_000, 100_000
_MOST_PRODUCTS = 8
_GOLDEN = 2654435761  # 2**32 over the golden ratio, so that a sample follows no cycle of the rows
_NO_VALUE = re.compile(r"[-\u2013\u2014*?]+|missing|lost|dead|null|none|n\.?[ad]\.?", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d_]+)[ _.-]?0*(\d{1,3})")
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")
_LABELLED = (Hint.REPLICATE, Hint.BLOCK, Hint.SITE, Hint.SUBJECT, Hint.TIME)


def sample(table: DataTable) -> Block:
    """All the rows, or of a large table some from every part of it."""
    most = min(max(_MOST_CELLS // len(table.names), _LEAST_ROWS), _MOST_ROWS)
    if table.rows > most:
        limit = 2**32 * most // table.rows
        table = table.filtered(lambda block: block.rows.astype(np.int64) * _GOLDEN % 2**32 < limit)
    return table.whole()


def columns_of(
    table: DataTable, block: Block, may_mark: bool, deck_notes: DeckNotes
) -> list[SurveyColumn]:
    """The block's columns, tidied. `may_mark` allows words to be added to MISSING=."""
    columns = [_column(table, block, name, place) for place, name in enumerate(table.names)]
    columns = _filled_down(columns, deck_notes)
    columns = _without_marks(columns, deck_notes) if may_mark else columns
    summaries = np.isin(block.rows, [row for said in table.warnings for row in said.rows])
    return _hinted_by_labels(_without_summaries(columns, summaries, deck_notes))


def heads_are_data(columns: Sequence[SurveyColumn]) -> bool:
    """Whether the row that was taken for the header is just like those below it."""
    numeric = [column for column in columns if len(column.values) and not column.is_words]
    for column in numeric:
        value, room = number(column.name.replace(",", ".")), np.ptp(column.values) + 1
        if value is None and re.fullmatch(r"column\d+", column.name):
            continue  # two cells of the row were alike
        if value is None or not column.values[0] - room <= value <= column.values[-1] + room:
            return False
        if column.is_whole != (value.denominator == 1) and len(numeric) == 1:
            return False
    heads = [number(column.name.replace(",", ".")) for column in numeric]
    known = [head for head in heads if head is not None]
    are_doses = len(known) > 2 and all(head.denominator == 1 for head in known)
    are_doses = are_doses and known == sorted(known) and not any(c.is_whole for c in numeric)
    return bool(known) and not are_doses


def _column(table: DataTable, block: Block, name: str, place: int) -> SurveyColumn:
    cells = block[name]
    if cells.codes is None:
        return SurveyColumn(name, place, hint_of(name), _floats(cells), np.full(len(cells), -1))
    codes = cells.codes.astype(np.intp)
    if table.census[name].is_amounts or table.has_accounting_values(name):
        codes = np.minimum(codes, NUMBER)
    numbers = np.where(codes == NUMBER, _floats(cells), np.nan)
    return SurveyColumn(name, place, hint_of(name), numbers, np.maximum(codes - 1, -1), cells.words)


def _floats(cells: Cells) -> Doubles:
    numbers = cells.numbers
    powers = np.clip(numbers.power + (0 if numbers.shifts is None else numbers.shifts), -50, 50)
    values: Doubles = numbers.stored.astype(float) * 10.0 ** np.maximum(powers, 0)
    values /= 10.0 ** np.maximum(-powers, 0)
    return values


def _filled_down(columns: list[SurveyColumn], deck_notes: DeckNotes) -> list[SurveyColumn]:
    """A label may be written only on the first row of its group."""
    filled: list[SurveyColumn] = []
    for place, column in enumerate(columns):
        starts = np.flatnonzero(column.present)
        if len(starts) < 2 or starts[0] or place > len(filled) + 1 or column.hint is Hint.NOTE:
            continue
        lengths = np.diff(starts, append=len(column))
        if lengths.min() > 1 and lengths.max() <= 2 * lengths.min():
            columns[place] = column.take(np.repeat(starts, lengths))
            filled.append(column)
    if filled:
        comment = "These labels are written only on the first row of each group."
        deck_notes.preparation.append((f"FILL {joined(filled)}", comment))
    return columns


def _without_marks(columns: list[SurveyColumn], deck_notes: DeckNotes) -> list[SurveyColumn]:
    """Words such as * among measurements stand for lost values."""
    measured = [c for c in columns if not c.is_words and 2 * len(c.values) > min(c.filled, 20)]
    marks = {word for column in measured for word in column.labels if _NO_VALUE.fullmatch(word)}
    marks -= {w for c in columns if c.is_words and c.is_even for w in c.labels}
    if not marks:
        return columns
    quoted = [f'"{mark}"' for mark in sorted(marks)]
    deck_notes.options.append(f"MISSING={joined(quoted, ',')}")
    deck_notes.doubts.append(f"A cell of {listed(quoted)} is taken as missing, and not as zero.")
    for place, column in enumerate(columns):
        marked = np.isin(column.word_codes, [i for i, w in enumerate(column.words) if w in marks])
        columns[place] = replace(column, word_codes=np.where(marked, -1, column.word_codes))
    return columns


def _without_summaries(
    columns: list[SurveyColumn], rows: Mask, deck_notes: DeckNotes
) -> list[SurveyColumn]:
    """Drop the rows of totals or means, which `rows` marks, if a WHERE can pick them out."""
    for column in columns if rows.any() else ():
        summaries, rest = column.take(rows), column.take(~rows)
        if (summaries.word_codes >= 0).all() and set(summaries.labels).isdisjoint(rest.labels):
            if any("'" in label for label in summaries.labels):
                continue
            labels = joined((f"'{label}'" for label in sorted(summaries.labels)), ", ")
            test = f"{column} NOT IN ({labels})"
            deck_notes.preparation.append((f"WHERE {test}", "Totals and means are not data."))
            return [other.take(~rows & column.present) for other in columns]
    return columns


def _hinted_by_labels(columns: Sequence[SurveyColumn]) -> list[SurveyColumn]:
    """Labels such as Rep1 or III, and years, say as much as a name does."""
    prefixes = [_prefix(column) for column in columns]
    hinted = []
    for column, prefix in zip(columns, prefixes, strict=True):
        hint = hint_of(prefix) if prefix else Hint.NONE
        if prefix == "r" or (column.labels and set(column.labels) == set(_ROMAN[: column.levels])):
            hint = Hint.REPLICATE
        elif prefix == "b" and "a" not in prefixes:
            hint = Hint.BLOCK
        elif column.is_whole and 1 < column.levels < len(column) / 3 and _are_years(column.values):
            hint = Hint.SITE
        is_hinted = column.hint is Hint.NONE and hint in _LABELLED
        if column.hint is Hint.SUBSAMPLE and column.is_words and column.levels <= _MOST_PRODUCTS:
            is_hinted, hint = not prefix, Hint.NONE  # samples with names are what is compared
        if column.name.casefold() in ("x", "y") and column.is_counter and column.is_even:
            is_hinted, hint = True, Hint.NONE  # coordinates
        hinted.append(replace(column, hint=hint) if is_hinted else column)
    return hinted


def _are_years(values: Doubles) -> bool:
    return bool(values[0] >= 1900 and values[-1] <= 2100 and np.diff(values).max() <= 2)


def _prefix(column: SurveyColumn) -> str:
    """The letters of labels that are numbered from 1, such as B1, B2 and B3."""
    if not 1 < len(column.labels) == column.levels < 1000:
        return ""
    parts = [match for label in column.labels if (match := _NUMBERED.fullmatch(label))]
    is_numbered = {int(match[2]) for match in parts} == set(range(1, column.levels + 1))
    prefixes = {match[1].casefold() for match in parts}
    return prefixes.pop() if is_numbered and len(prefixes) == 1 else ""
