"""Finding the treatments that went on whole plots or strips, from where the plots lay."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import exp, lgamma

import numpy as np

from batchstat.numerics.arrays import IndexMatrix
from batchstat.survey.column import (
    SurveyColumn,
    cell_codes,
    cell_counts,
    cells,
    cross_evenly,
    single_out_rows,
)

_MOST_TREATMENTS = 5
# Wrongly assuming whole plots only costs power, while missing them overstates the evidence.
_MOST_CHANCE = 0.15


def whole_plots(
    blocks: Sequence[SurveyColumn], treatments: Sequence[SurveyColumn], axes: Sequence[SurveyColumn]
) -> dict[tuple[SurveyColumn, ...], float]:
    """Each set of treatments whose plots lie together in every block.

    With it is the chance that plots randomised one by one would lie so.
    """
    chances: dict[tuple[SurveyColumn, ...], float] = {}
    if len(treatments) > _MOST_TREATMENTS or not all(axis.present.all() for axis in axes):
        return chances
    ordered = sorted(treatments, key=lambda column: not column.is_words)
    for size in range(1, len(treatments)):
        for subset in combinations(ordered, size):
            units = [*blocks, *subset]
            if single_out_rows(units) or not cross_evenly(blocks, subset):
                continue
            if _lie_together(blocks, units, axes):
                above = max(
                    (coarser for coarser in chances if set(coarser) < set(subset)),
                    key=len,
                    default=(),
                )
                chance = chance_of([*blocks, *above], units) * len(axes)
                if chance < _MOST_CHANCE or (len(axes) > 1 and _are_strips(blocks, units, axes)):
                    chances[(*above, *(c for c in subset if c not in above))] = chance
    if len(chances) == 1 and min(chances.values()) >= _MOST_CHANCE:
        return {}
    return chances


def chance_of(outer: Sequence[SurveyColumn], units: Sequence[SurveyColumn]) -> float:
    """The chance that randomising freely in each cell of `outer` makes the cells of `units`."""
    ways = sum(lgamma(size + 1) for size in cell_counts(units).tolist())
    groups = cells(outer)
    ways += groups * lgamma(cells(units) / groups + 1)
    sizes = cell_counts(outer).tolist() if outer else [len(units[0])]
    return exp(min(ways - sum(lgamma(size + 1) for size in sizes), 0))


def is_randomised(
    blocks: Sequence[SurveyColumn], subset: Sequence[SurveyColumn], order: SurveyColumn
) -> bool:
    """Whether the blocks differ in their first treatment, as those of a sorted list do not."""
    rows = np.argsort(order.codes)
    firsts = rows[np.unique(cell_codes(blocks)[rows], return_index=True)[1]]
    return len(np.unique(cell_codes(subset)[firsts])) > 1


def _are_strips(
    blocks: Sequence[SurveyColumn], units: Sequence[SurveyColumn], axes: Sequence[SurveyColumn]
) -> bool:
    return any(cells([*units, axis]) == cells([*blocks, axis]) == cells(units) for axis in axes)


def _lie_together(
    blocks: Sequence[SurveyColumn], units: Sequence[SurveyColumn], axes: Sequence[SurveyColumn]
) -> bool:
    """Whether the rectangle round each unit holds no other plot of its block."""
    block, unit = cell_codes(blocks), cell_codes(units)
    order = np.argsort(block, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        places: IndexMatrix = np.array([axis.codes[rows] for axis in axes]).T
        for code in np.unique(unit[rows]):
            inside = places[unit[rows] == code]
            covered = (places >= inside.min(axis=0)) & (places <= inside.max(axis=0))
            if np.count_nonzero(covered.all(axis=1)) > len(inside):
                return False
    return True
