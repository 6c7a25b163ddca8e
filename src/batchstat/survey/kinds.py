"""Sorting columns into those that were measured, those that were set, and the rest."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from msgspec import Struct, field

from batchstat.survey.column import SurveyColumn, without
from batchstat.survey.deck_notes import DeckNotes, Told
from batchstat.survey.names import Hint

UNITS = (Hint.SERIAL, Hint.WHOLE_PLOT, Hint.SUBJECT, Hint.SUBSAMPLE)
LAYOUT = (*UNITS, Hint.ROW, Hint.COLUMN, Hint.SITE, Hint.REPLICATE, Hint.BLOCK)

_FEW_LEVELS = 12
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b.*|\d\d?:\d\d.*")
_CODES_FOR_MISSING = (-9999, -999, -99, -9, 999, 9999)


class Kinds(Struct):
    measures: list[SurveyColumn] = field(default_factory=list)
    discrete: list[SurveyColumn] = field(default_factory=list)  # its values repeat
    identifiers: list[SurveyColumn] = field(default_factory=list)  # each row has its own value


def sort_columns(
    columns: Sequence[SurveyColumn], rows: int, told: Told, deck_notes: DeckNotes
) -> Kinds:
    """Sort the columns by kind. `rows` counts the whole table, of which they may hold a sample."""
    kinds = Kinds()
    for column in columns:
        if column.name in told.responses:
            kinds.measures.append(column)
        elif column.name in told.names:
            is_class = column.name in told.blocks or column.is_words or _is_discrete(column)
            (kinds.discrete if is_class else kinds.measures).append(column)
        elif reason := _why_useless(column):
            deck_notes.set_aside([column], reason)
        elif _is_identifier(column, rows):
            kinds.identifiers.append(column)
        elif column.is_words or _is_discrete(column):
            kinds.discrete.append(column)
        else:
            kinds.measures.append(column)
    if not without(kinds.measures, [c for c in columns if c.name in told.treatments]):
        _take_score(kinds, told)
    _take_tags(kinds, told, deck_notes)
    for column in kinds.identifiers:
        deck_notes.set_aside([column], "dates" if holds_dates(column) else "labels of the rows")
    deck_notes.doubts += filter(None, map(_code_for_missing, kinds.measures))
    return kinds


def holds_dates(column: SurveyColumn) -> bool:
    return column.is_words and all(map(_DATE.fullmatch, column.labels[:50]))


def may_be_layout(column: SurveyColumn) -> bool:
    """Whether the column could number blocks or rows. A name of one capital suggests a factor."""
    is_letter = len(column.name) == 1 and column.name.isupper()
    return column.is_counter and column.hint in (Hint.NONE, Hint.TIME) and not is_letter


def is_planned(column: SurveyColumn) -> bool:
    """Whether the counts of its levels show by themselves that someone chose them."""
    if column.is_even:
        return True
    if column.is_symmetric and column.levels < column.filled:
        return bool((column.counts == column.counts[::-1]).all())
    is_list = bool(column.labels) or column.is_counter  # of entries, with a few checks repeated
    return is_list and column.levels > _FEW_LEVELS and np.median(column.counts) <= 4


def _why_useless(column: SurveyColumn) -> str:
    if column.levels < 2:
        return "constant" if column.filled == len(column) else "notes" if column.filled else "empty"
    if column.hint is Hint.POINT_TYPE and (column.is_words or column.levels <= 3):
        return "kinds of point"
    if column.hint is Hint.POSITION:
        return "field coordinates"
    if column.hint is Hint.NOTE and not column.is_even:
        return "notes"
    if not column.is_words:
        return ""
    is_prose = np.mean([label.count(" ") for label in column.labels[:200]]) > 2
    is_sparse = column.filled < 0.7 * len(column)
    return "notes" if is_sparse or (is_prose and not column.is_even) else ""


def _is_identifier(column: SurveyColumn, rows: int) -> bool:
    if holds_dates(column):
        return 2 * column.levels > column.filled
    if column.levels < column.filled:
        return column.is_words and column.levels > 0.97 * column.filled
    if column.is_words or (column.is_whole and column.hint in LAYOUT):
        return True
    if not column.is_whole or column.levels < 4 or column.hint is Hint.RESPONSE:
        return False
    if rows > 1000 and np.ptp(column.values) < 1.2 * rows:
        return True
    steps = np.diff(column.values)
    if column.levels > 50 and (steps % steps.min() == 0).all() and steps.min() >= 60:
        return bool(column.values[0] > 10**9)  # a clock's seconds
    starts_at_one = column.values[0] % 100 == 1  # as plots 101, 102, 201 and 202 do
    return bool(np.mean(steps == 1) >= (0.5 if starts_at_one else 0.85))


def _is_discrete(column: SurveyColumn) -> bool:
    names = [label for label in column.labels if label[0].isalpha()]
    if len(names) > 2 and not (column.values % 1).any() and column.hint is not Hint.RESPONSE:
        return True  # entries, some with names and some with numbers
    if column.hint is Hint.RESPONSE:
        return bool(column.counts.min() == column.counts.max() > 3)  # as no results would be
    if column.hint is Hint.COVARIATE:
        return is_planned(column)
    if column.is_whole and column.hint in LAYOUT:
        return True
    if column.is_whole and column.hint is Hint.TREATMENT and column.counts.max() > 2:
        return True
    is_few = column.levels <= min(_FEW_LEVELS, column.filled // 2)
    return is_few or is_planned(column) or (column.is_symmetric and column.filled > 6)


def _take_score(kinds: Kinds, told: Told) -> None:
    """With nothing finely measured, the response is a score or a count."""
    scores = [c for c in kinds.discrete if not c.is_words and c.name not in told.names]
    scores = [c for c in scores if c.hint not in (*LAYOUT, Hint.TREATMENT)]
    if scores:
        score = max(scores, key=lambda c: (not is_planned(c), c.levels > 2, c.place))
        if not is_planned(score) or score is kinds.discrete[-1]:
            kinds.discrete.remove(score)
            kinds.measures.append(score)


def _take_tags(kinds: Kinds, told: Told, deck_notes: DeckNotes) -> None:
    """Move numbers like ear tags to the identifiers: they are in order, or precede the results."""
    for column in list(kinds.measures) if kinds.discrete else ():
        others = without(kinds.measures, [column])
        if not others or column.hint is not Hint.NONE or column.name in told.names:
            continue
        if not (column.is_whole and column.levels == len(column) >= 8 and column.values[0] > 0):
            continue
        is_ordered = (np.diff(column.numbers) > 0).all() or not np.ptp(np.diff(column.values))
        is_first = column.place < kinds.discrete[0].place < others[0].place
        is_long = column.values[0] >= 1000 and others[0].hint is Hint.RESPONSE
        if is_ordered or is_first or (is_long and column.place < others[0].place):
            kinds.measures = others
            kinds.identifiers.append(column)
            deck_notes.doubts.append(f"{column} is taken to label the rows, and not as a response.")


def _code_for_missing(column: SurveyColumn) -> str:
    for code in _CODES_FOR_MISSING if len(column.values) > 3 else ():
        rest = column.values[column.values != code]
        if len(rest) < len(column.values) and np.abs(rest - code).min() > 2 * np.ptp(rest):
            return f"If {code} in {column} marks a lost value, add MISSING={code} on $EXEC."
    return ""
