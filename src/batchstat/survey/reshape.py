"""Tables that do not have one row for each observation of one trait: wide ones and long ones."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from batchstat.survey.column import SurveyColumn, cross_evenly, joined, single_out_rows, without
from batchstat.survey.deck_notes import DeckNotes, Told
from batchstat.survey.kinds import LAYOUT, Kinds, holds_dates, is_planned
from batchstat.survey.names import Hint, hint_of, stem_of

_MOST_TRAITS, _MOST_STACKED_ROWS = 100, 2000
_BLOCKS = (Hint.REPLICATE, Hint.BLOCK)
_CLASS_NAMES = {
    Hint.SUBSAMPLE: "repeat",
    Hint.REPLICATE: "replicate",
    Hint.TIME: "time",
    Hint.SITE: "site",
    Hint.TREATMENT: "treatment",
}


def trait_column(kinds: Kinds, told: Told) -> SurveyColumn | None:
    """The column that says which trait the one column of values holds."""
    if len(kinds.measures) != 1:
        return None
    words = [c for c in kinds.discrete if c.is_words and c.levels <= _MOST_TRAITS]
    for column in sorted(words, key=lambda column: column.hint is not Hint.TRAIT):
        if column.name in told.names or column.hint not in (Hint.TRAIT, Hint.NONE):
            continue
        if column.hint is Hint.TRAIT:
            return column
        others = without(kinds.discrete, [column])
        is_crossed = any(cross_evenly([column], [other]) for other in others)
        if is_crossed and _scales_differ(kinds.measures[0], column):
            return column
    return None


def _scales_differ(values: SurveyColumn, groups: SurveyColumn) -> bool:
    """Whether the groups lie too far apart to be treatments, with no value between them."""
    parts = [values.take(groups.codes == level).values for level in range(groups.levels)]
    ranges = sorted((part[0], part[-1]) for part in parts if len(part) > 1)
    return any(0 < high < low / 4 for (_, high), (low, _) in pairwise(ranges))


def are_alike(columns: Sequence[SurveyColumn]) -> bool:
    """Whether they could be one quantity, by their sizes and their spreads."""
    if len(columns) < 2 or any(column.labels for column in columns):
        return False
    sizes = [np.nanmean(np.abs(column.numbers)) for column in columns]
    spreads = [np.nanstd(column.numbers) for column in columns]
    return bool(max(sizes) <= 3 * min(sizes) and max(spreads) <= 8 * min(spreads))


def stacked(
    kinds: Kinds, columns: Sequence[SurveyColumn], may_guess: bool, deck_notes: DeckNotes
) -> list[SurveyColumn] | None:
    """The columns after a STACK, if the sheet has a column for each treatment, block or time.

    Without `may_guess`, the headings must say so.
    """
    parts = [c for c in kinds.measures if c.hint is not Hint.COVARIATE or not kinds.discrete]
    parts = sorted([*parts, *_scores_beside(parts, kinds)], key=lambda column: column.place)
    if len(parts) < 2 or len(parts[0]) > _MOST_STACKED_ROWS:
        return None
    factors = without(kinds.discrete, parts)
    labels = [c for c in kinds.identifiers if c.is_words or c.hint is not Hint.NONE]
    labels = [c for c in labels if not holds_dates(c) or not factors]
    hint = _heading_hint(parts, columns)
    if hint is None:
        is_lone = not factors or (single_out_rows(factors) and len(factors) == 1)
        if not is_lone or not are_alike(parts) or _look_like_traits(parts, bool(labels)):
            return None
        if not may_guess:
            deck_notes.doubts.append(
                "The columns could be one quantity under several treatments. If they are, "
                "`batchstat new LSQRS` stacks them and compares their means."
            )
            return None
        hint = Hint.TREATMENT
        deck_notes.doubts.append(
            "The stacked columns are taken as one quantity under several treatments. If they are "
            "different quantities, name the response with --response."
        )
    elif hint in (Hint.TIME, Hint.SITE) and factors:
        labels = kinds.identifiers
        if not labels and not single_out_rows(factors):
            return None  # nothing would say which values are of one unit
    if hint is not Hint.TIME and not factors:
        labels = labels or without(kinds.identifiers, parts)
        if hint is Hint.TREATMENT:  # the rows may be blocks, or just lines of the sheet
            is_full = all(part.present.mean() > 0.85 for part in parts)
            labels = [column for column in labels if is_full and column.hint is not Hint.SERIAL]
    taken = {column.name.casefold() for column in without(columns, parts)}
    name = _free_name(parts[0].name if _is_unnamed(parts[1]) else "value", taken)
    class_name = _free_name(_CLASS_NAMES[hint], taken | {name})
    count, rows, place = len(parts), len(parts[0]), parts[0].place
    numbers = np.concatenate([part.numbers for part in parts])
    values = SurveyColumn(name, place + 1, Hint.RESPONSE, numbers, np.full(count * rows, -1))
    codes, heads = np.repeat(np.arange(count), rows), tuple(part.name for part in parts)
    classes = SurveyColumn(class_name, place, hint, np.full(count * rows, np.nan), codes, heads)
    kept = [*factors, *labels[:1], *without(kinds.measures, parts)]
    statement = f"STACK {_listing(parts)} INTO={values} CLASS={classes}"
    deck_notes.preparation.append((statement, "Makes a row of each cell of these columns."))
    deck_notes.stacked = {*heads, class_name}
    repeated = [column.take(np.tile(np.arange(rows), count)) for column in kept]
    return sorted([*repeated, classes, values], key=lambda column: column.place)


def _scores_beside(parts: Sequence[SurveyColumn], kinds: Kinds) -> list[SurveyColumn]:
    """In a short sheet, a column of results can easily look like one that was set."""
    stems = {stem_of(part.name) for part in parts} - {None}
    others = [c for c in (*kinds.discrete, *kinds.identifiers) if not c.labels]
    if parts and _heading_hint(parts, []):
        return [c for c in others if stem_of(c.name) in stems or _is_unnamed(c)]
    others = [c for c in others if c.hint is Hint.NONE and not c.is_counter and c.levels > 2]
    others = [c for c in others if not (is_planned(c) and (c.is_symmetric or not np.ptp(c.counts)))]
    return [column for column in others if are_alike([*parts, column])]


def _heading_hint(parts: Sequence[SurveyColumn], columns: Sequence[SurveyColumn]) -> Hint | None:
    """What headings such as Rep1, week 2, 2019, or none at all, say the columns are."""
    if not _is_unnamed(parts[0]) and all(map(_is_unnamed, parts[1:])) and are_alike(parts):
        return Hint.SUBSAMPLE
    stems = {stem_of(part.name) for part in parts}
    stem = stems.pop()
    if stems or stem is None or any(stem_of(c.name) == stem for c in without(columns, parts)):
        return None
    if not stem:
        if all(re.fullmatch(r"(19|20)\d\d", part.name) for part in parts):
            return Hint.SITE
        is_counted = [part.name for part in parts[:2]] in (["I", "II"], ["1", "2"])
        return Hint.REPLICATE if is_counted else Hint.TREATMENT
    hint = hint_of(re.split(r"[ _.-]", stem)[-1])
    if hint in _BLOCKS or (stem.casefold() in ("r", "b") and are_alike(parts)):
        return Hint.REPLICATE
    return hint if hint in _CLASS_NAMES else None


def _look_like_traits(parts: Sequence[SurveyColumn], are_rows_labelled: bool) -> bool:
    if any(part.hint in (Hint.RESPONSE, Hint.SETTING, Hint.TIME, *LAYOUT) for part in parts):
        return True
    both = np.logical_and.reduce([part.present for part in parts])
    if are_rows_labelled or not both.all():
        return False
    steps = np.diff(parts[0].values)
    if len(steps) == len(both) - 1 > 2 and np.ptp(steps) < 1e-9 * steps[0]:
        return True
    # Independent groups are not correlated along the rows.
    correlations = np.atleast_2d(np.corrcoef([part.numbers for part in parts]))
    correlation = np.abs(correlations[-1, :-1]).max()
    return bool(correlation**2 * (len(both) + 6) > 10)


def _is_unnamed(column: SurveyColumn) -> bool:
    return column.name == f"column{column.place + 1}"


def _listing(parts: Sequence[SurveyColumn]) -> str:
    is_run = parts[-1].place - parts[0].place == len(parts) - 1 and not any(map(_is_unnamed, parts))
    return f"{parts[0]}..{parts[-1]}" if is_run and len(parts) > 6 else joined(parts)


def _free_name(name: str, taken: set[str]) -> str:
    while name.casefold() in taken:
        name += "_"
    return name
