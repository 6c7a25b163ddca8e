"""What a table is a record of: its responses, its treatments and its layout."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import InputError, listed
from batchstat.survey.column import (
    SurveyColumn,
    are_complete,
    cell_counts,
    cells,
    cross_evenly,
    determine,
    without,
)
from batchstat.survey.deck_notes import DeckNotes, Told
from batchstat.survey.factors import Factors, find_factors, is_time
from batchstat.survey.kinds import LAYOUT, Kinds, is_planned, sort_columns
from batchstat.survey.names import Hint
from batchstat.survey.reshape import stacked, trait_column
from batchstat.survey.runs import PlanShape, find_runs, shape_of
from batchstat.survey.strata import GuessedStratum, find_strata

_MOST_FACTORS = 14  # with more, and no two-level plan, the table is a log
_LONG_LOG, _MOST_REPEATS = 100, 30


class Study(Struct, frozen=True):
    rows: int
    traits: Sequence[SurveyColumn]  # every response, if the treatments are what explains them
    covariates: Sequence[SurveyColumn]
    treatments: Sequence[SurveyColumn]
    sites: Sequence[SurveyColumn]
    strata: Sequence[GuessedStratum]
    shape: PlanShape | None
    is_experiment: bool  # whether the rows follow a plan
    # For a regression. In an experiment they are its traits, and the columns that were set.
    responses: Sequence[SurveyColumn]
    predictors: Sequence[SurveyColumn]
    by: SurveyColumn | None
    deck_notes: DeckNotes

    @property
    def layout(self) -> list[SurveyColumn]:
        """The sites, and the columns of the strata that are not treatments."""
        grouping = [column for stratum in self.strata for column in stratum.columns]
        return without(dict.fromkeys([*self.sites, *grouping]), self.treatments)

    @property
    def is_log(self) -> bool:
        enough = len(self.predictors) >= (4 if self.rows > 5 * _LONG_LOG else 8)
        return not self.is_experiment and self.rows >= _LONG_LOG and enough

    def may_be_quantity(self, column: SurveyColumn) -> bool:
        """Levels 1, 2, 3 may be amounts after all, unless their name says otherwise."""
        is_named = column.hint in (*LAYOUT, Hint.TREATMENT, Hint.PART, Hint.OPERATOR)
        return not self.is_class(column) or not (column.labels or is_named)

    def is_class(self, column: SurveyColumn) -> bool:
        """Whether its values are only names, even if they are numbers."""
        if column.is_words or (column.labels and column in self.treatments):
            return True
        is_code = column.is_counter and column.hint is not Hint.SETTING
        if column.hint is Hint.TREATMENT and column.is_whole:
            return is_code or column.levels > 12
        is_layout = column in self.layout and (self.is_experiment or not is_time(column))
        if is_layout or (column.hint in LAYOUT and column.is_whole):
            return True
        is_set = self.is_experiment or 2 < column.levels <= min(10, self.rows // 5)
        is_code &= column in self.treatments and column.hint is not Hint.TIME
        return is_set and is_code and self.shape is None


def survey(
    columns: Sequence[SurveyColumn], rows: int, told: Told, compares: bool, deck_notes: DeckNotes
) -> Study:
    """Find each column's role. `rows` counts the whole table; a regression has `compares` off."""
    kinds = sort_columns(columns, rows, told, deck_notes)
    if not told.responses and (long := stacked(kinds, columns, compares, deck_notes)):
        columns, rows = long, len(long[0])
        told = Told([c.name for c in long if c.hint is Hint.RESPONSE][-1:], *_known(told, long))
        kinds = sort_columns(columns, rows, told, deck_notes)
    if by := trait_column(kinds, told):
        if by.hint is not Hint.TRAIT:
            deck_notes.doubts.append(
                f"The levels of {by} differ so much in size that they are taken for different "
                "traits. If they are treatments, name them all with --treatments."
            )
        largest = by.codes == by.counts.argmax()
        told = Told([kinds.measures[0].name], told.treatments, told.blocks)
        columns = [column.take(largest) for column in without(columns, [by])]
        rows = rows * len(columns[0]) // len(by)
        kinds = sort_columns(columns, rows, told, deck_notes)
    if not [column for column in kinds.measures if column.name not in told.treatments]:
        raise _no_response(deck_notes)
    doubted = len(deck_notes.doubts)
    study = _study(_without_gaps(kinds), rows, told, by, deck_notes)
    if study.is_log:
        del deck_notes.doubts[doubted:]  # they are about a layout that it does not have
    return study


def _known(told: Told, columns: Sequence[SurveyColumn]) -> tuple[list[str], list[str]]:
    """What was told, with the class of a STACK where that is a treatment."""
    added = [c.name for c in columns if c.hint in (Hint.TIME, Hint.TREATMENT) and told.treatments]
    return list(dict.fromkeys([*told.treatments, *added])), list(told.blocks)


def _no_response(deck_notes: DeckNotes) -> InputError:
    empty = [name for name, reason in deck_notes.unused.items() if reason == "empty"]
    hint = "Give a column of numbers, or name the one that there is with --response."
    return InputError(
        "no column looks like a response", f"Fill in {listed(empty, 5)}." if empty else hint
    )


def _without_gaps(kinds: Kinds) -> Kinds:
    """Drop the few rows that lack a label, which would hide how the rest are arranged."""
    labelled = [c.present for c in kinds.discrete if c.filled >= 0.9 * len(c)]
    kept = np.logical_and.reduce(labelled)
    if not labelled or kept.all() or kept.mean() < 0.5:
        return kinds
    parts = (kinds.measures, kinds.discrete, kinds.identifiers)
    measures, discrete, identifiers = ([c.take(kept) for c in part] for part in parts)
    return Kinds(measures, [column for column in discrete if column.levels > 1], identifiers)


def _study(
    kinds: Kinds, rows: int, told: Told, by: SurveyColumn | None, deck_notes: DeckNotes
) -> Study:
    named = {column.name: column for column in (*kinds.measures, *kinds.discrete)}
    treatments, blocks, responses = (
        [named[name] for name in names if name in named]
        for names in (told.treatments, told.blocks, told.responses)
    )
    measures = without(kinds.measures, treatments)
    covariates = [column for column in treatments if column in kinds.measures]
    hinted = [column for column in measures if column.hint is Hint.RESPONSE]
    chief = responses or hinted or [_outermost(measures, kinds.discrete)]
    discrete = [c for c in kinds.discrete if c.filled >= 0.9 * len(c) or c.name in told.names]
    deck_notes.set_aside(without(kinds.discrete, discrete), "often empty")
    known = without(treatments, covariates)
    if not treatments:
        known = find_runs(without(discrete, blocks), measures[0].place)
    if len(without(discrete, known)) > _MOST_FACTORS:
        factors = Factors(known or [c for c in discrete if c.hint not in LAYOUT], blocks=blocks)
    elif treatments and not known:
        factors = Factors(blocks=blocks)
    else:
        factors = find_factors(discrete, measures[0], known, blocks, deck_notes)
    strata = find_strata(factors, kinds.identifiers, deck_notes)
    shape = shape_of(factors.treatments)
    has_plan = _follows_plan(factors, strata, shape, kinds)
    is_experiment = has_plan or bool(treatments)
    others = without(measures, chief)
    if not treatments or not responses:
        inputs = [Hint.COVARIATE, Hint.AGE, *([Hint.SETTING] if hinted else [])]
        covariates += [column for column in others if column.hint in inputs]
    traits = responses or sorted([*without(measures, covariates), *factors.scores], key=_place)
    deck_notes.set_aside(without([*others, *factors.scores], traits), "also measured")
    if is_experiment:
        chief, predictors = traits if has_plan else chief, [*factors.treatments, *covariates]
    else:
        candidates = [column for column in kinds.discrete if not _is_label(column, kinds)]
        predictors = sorted([*others, *candidates], key=_place)
    for column in kinds.identifiers:
        if column.hint is Hint.TREATMENT and column.is_words and not factors.treatments:
            deck_notes.doubts.append(f"Each {column} has only one row, so they cannot be compared.")
    if not predictors and not strata:
        predictors = [column for column in kinds.identifiers if not column.labels][:1]
    return Study(
        rows,
        traits,
        covariates,
        factors.treatments,
        factors.sites,
        strata,
        shape,
        is_experiment,
        chief,
        predictors,
        by,
        deck_notes,
    )


def _outermost(measures: Sequence[SurveyColumn], discrete: Sequence[SurveyColumn]) -> SurveyColumn:
    """The measure likeliest to be the response, which people put last, or else first."""
    places = [column.place for column in discrete] or [measures[0].place]
    is_first = measures[0].place < min(places) and measures[-1].place < max(places)
    return measures[0] if is_first else measures[-1]


def _place(column: SurveyColumn) -> int:
    return column.place


def _is_label(column: SurveyColumn, kinds: Kinds) -> bool:
    """Whether it has too many levels to explain anything, or repeats an earlier column."""
    if column.hint is Hint.SERIAL or (
        column.is_words and column.levels > min(len(column) / 3, 100)
    ):
        return True
    earlier = (c for c in kinds.discrete[:_MOST_FACTORS] if c.place < column.place)
    return any(c.levels == column.levels and determine([c], column) for c in earlier)


def _follows_plan(
    factors: Factors, strata: Sequence[GuessedStratum], shape: PlanShape | None, kinds: Kinds
) -> bool:
    treatments = factors.treatments
    if not treatments or len(treatments[0]) < 4:
        return False
    rows = len(treatments[0])
    if shape:
        return rows <= _MOST_REPEATS * cells(treatments) or not np.ptp(cell_counts(treatments))
    if len(treatments) > _MOST_FACTORS:
        return False
    if any(column.hint is Hint.TREATMENT for column in treatments):
        return True
    if len(kinds.measures) > 2 and all(map(is_time, factors.blocks or treatments)):
        return False  # a diary
    counts = cell_counts(treatments[:3])
    if len(treatments) > 3 and rows >= _LONG_LOG and 4 * counts.var() > counts.mean():
        return False  # chance too gives nearly even counts in a long log, but not so even
    if not all(map(is_planned, treatments)):
        is_crossed = are_complete(treatments) and 2 * cells(treatments) <= rows
        is_crossed &= len(kinds.measures) == 1 and len(treatments) > 1
        return len(treatments) <= 3 and (bool(factors.blocks) or is_crossed)
    if strata:
        return rows <= _MOST_REPEATS * cells([*strata[-1].columns, *treatments])
    if rows > _MOST_REPEATS * cells(treatments):
        return len(kinds.measures) == 1
    if len(treatments) == 1:
        return treatments[0].is_words or treatments[0].levels > 2 or len(kinds.measures) == 1
    return (rows >= 8 or cells(treatments) == rows) and cross_evenly(
        treatments[:1], treatments[1:2]
    )
