"""Recognising the plans of industry: two-level ones, and those for a response surface."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from itertools import combinations

import numpy as np
from msgspec.structs import replace

from batchstat.limits import SURFACE_FACTORS
from batchstat.numerics.arrays import Integers
from batchstat.survey.column import (
    SurveyColumn,
    are_complete,
    cell_counts,
    cells,
    determine,
    without,
)
from batchstat.survey.kinds import LAYOUT, is_planned, may_be_layout


class PlanShape(Enum):
    TWO_LEVEL = auto()
    CENTRED = auto()  # two levels, and centre points
    SURFACE = auto()


def find_runs(discrete: Sequence[SurveyColumn], measured: int) -> list[SurveyColumn]:
    """The factors of any two-level or surface plan. `measured` is the first response's place."""
    free = [column for column in discrete if column.hint not in LAYOUT]
    factors = [c for c in free if c.levels == 2 or c.is_symmetric]
    factors = without(factors, _point_types(factors))
    factors = [c for c in factors if c.place < measured or is_planned(c) or c.is_symmetric]
    for candidates in (
        without(factors, _block_numbers(factors, measured)),
        factors,
        [column for column in factors if column.is_symmetric],
    ):
        shape = shape_of(candidates)
        others = without(free, candidates)
        if (
            shape
            and len(others) < 5
            and all(_may_be_beside(c, candidates, shape, measured) for c in others)
        ):
            return candidates
    return []


def shape_of(factors: Sequence[SurveyColumn]) -> PlanShape | None:
    if len(factors) < 2 or not all(c.levels == 2 or c.is_symmetric for c in factors):
        return None
    centred = [column for column in factors if column.levels > 2]
    away = _away_from_centre(centred) if centred else np.zeros(len(factors[0]))
    corners = away == len(centred)
    if all(column.levels <= 3 for column in factors) and (corners | (away == 0)).all():
        if len(centred) == 1 and np.ptp(centred[0].counts) <= max(1, len(away) // 12):
            return None  # a factor of three levels
        signs = np.array([np.where(column.codes[corners], 1.0, -1.0) for column in factors])
        runs = signs.shape[1]
        products = np.abs(signs @ signs.T - runs * np.eye(len(factors))).max()
        if runs >= 4 and max(products, np.abs(signs.sum(axis=1)).max()) <= runs // 7:
            return PlanShape.CENTRED if centred else PlanShape.TWO_LEVEL
        return None
    if len(centred) < len(factors) or not fits_surface(factors):
        return None
    if any(may_be_layout(column) and column.is_even for column in factors):
        return None  # the numbers of rows or whole plots, beside a treatment
    if any(abs(int(c.counts[0]) - int(c.counts[-1])) > 1 + len(c) // 20 for c in factors):
        return None
    counts = cell_counts(factors)
    is_factorial = are_complete(factors) and (np.median(counts) > 1 or len(counts) > 27)
    is_centre_repeated = np.count_nonzero(away == 0) > np.median(counts)
    return None if is_factorial and not is_centre_repeated else PlanShape.SURFACE


def fits_surface(factors: Sequence[SurveyColumn]) -> bool:
    """Whether a full quadratic in these quantities can be estimated, with some error left."""
    if not 1 < len(factors) <= SURFACE_FACTORS or any(column.labels for column in factors):
        return False
    coded = [(c.numbers - c.values.mean()) / np.ptp(c.values) for c in factors]
    products = [a * b for a, b in combinations(coded, 2)]
    design = np.array([np.ones(len(coded[0])), *coded, *products, *(x * x for x in coded)])
    design = design[:, ~np.isnan(design).any(axis=0)]
    return len(design) < design.shape[1] and int(np.linalg.matrix_rank(design)) == len(design)


def _away_from_centre(columns: Sequence[SurveyColumn]) -> Integers:
    """For each row, how many of the columns are not at their middle level."""
    away: Integers = np.sum([column.codes != column.levels // 2 for column in columns], axis=0)
    return away


def _point_types(factors: Sequence[SurveyColumn]) -> list[SurveyColumn]:
    """Columns that only say whether a run is a corner, a star point or the centre."""
    point_types = []
    for column in factors if len(factors) < 20 else ():
        others = [c for c in without(factors, [column]) if c.is_symmetric]
        if len(others) > 1:
            away = replace(others[0], numbers=_away_from_centre(others).astype(float))
            point_types += [column] if determine([away], column) else []
    return point_types


def _block_numbers(factors: Sequence[SurveyColumn], measured: int) -> list[SurveyColumn]:
    """The columns that seem to number blocks: they count from 1, apart from the other factors."""
    counters = list(filter(may_be_layout, factors))
    rest = without(factors, counters)
    if len(rest) < 2:
        return []
    if all(not c.labels and c.values[0] == -c.values[-1] for c in rest):
        return counters
    is_regular = cells(rest).bit_count() == 1 or any(column.levels > 2 for column in rest)
    stand_apart = all(
        c.place < rest[0].place or c.place > measured > rest[0].place for c in counters
    )
    return counters if stand_apart and is_regular else []


def _may_be_beside(
    column: SurveyColumn, factors: Sequence[SurveyColumn], shape: PlanShape, measured: int
) -> bool:
    """Whether another column could be blocks, a score or a label, and so is not a factor."""
    if determine(factors, column) and cells(factors) == column.levels:
        return True
    if shape is not PlanShape.TWO_LEVEL:
        return column.levels <= 4 or column.place > measured or column.is_counter
    if column.place > measured > factors[-1].place:
        return not is_planned(column) or column.is_counter
    return may_be_layout(column) and column.place < factors[0].place
