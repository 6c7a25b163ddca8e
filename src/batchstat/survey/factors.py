"""Telling the treatments from the columns that say where each row lay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from math import prod

import numpy as np
from msgspec import Struct, field

from batchstat.survey.column import (
    SurveyColumn,
    cell_codes,
    cells,
    cross_evenly,
    determine,
    single_out_rows,
    without,
)
from batchstat.survey.deck_notes import DeckNotes
from batchstat.survey.kinds import LAYOUT, holds_dates, is_planned, may_be_layout
from batchstat.survey.names import Hint
from batchstat.survey.runs import shape_of

BLOCKS = (Hint.REPLICATE, Hint.BLOCK)
_PLACES = (Hint.ROW, Hint.COLUMN, Hint.WHOLE_PLOT)
_SET = (Hint.TREATMENT, Hint.SETTING, Hint.TIME)
_MOST_CROSSINGS = 500
_MOST_RUN_BLOCKS = 8
_CLEAR_F = 4


class Factors(Struct):
    treatments: list[SurveyColumn] = field(default_factory=list)
    sites: list[SurveyColumn] = field(default_factory=list)  # each has a trial of its own
    blocks: list[SurveyColumn] = field(default_factory=list)
    units: list[SurveyColumn] = field(default_factory=list)  # other columns that may group the rows
    coordinates: list[SurveyColumn] = field(default_factory=list)  # none, or a row and a column
    scores: list[SurveyColumn] = field(
        default_factory=list
    )  # numbers that were recorded, and not set


def find_factors(
    discrete: Sequence[SurveyColumn],
    response: SurveyColumn,
    treatments: Sequence[SurveyColumn],
    blocks: Sequence[SurveyColumn],
    deck_notes: DeckNotes,
) -> Factors:
    """Give each discrete column a role. `treatments` and `blocks` are any already known."""
    rest = _without_twins(without(discrete, [*treatments, *blocks]), treatments, deck_notes)
    named = [column for column in rest if column.hint in LAYOUT]
    if not treatments and len(named) == len(rest):
        last_resort = [c for c in named if c.hint is Hint.SITE] or named[1:][-1:]
        named = without(named, [c for c in last_resort if c.hint not in BLOCKS or c.is_words])
    factors = Factors(list(treatments), [c for c in named if c.hint is Hint.SITE], list(blocks))
    if not blocks:
        factors.blocks = [column for column in named if column.hint in BLOCKS]
        factors.blocks.sort(key=lambda column: (column.hint is Hint.BLOCK, column.levels))
    factors.units = [column for column in named if column.hint not in (*BLOCKS, Hint.SITE)]
    free = _without_nests(without(rest, named), factors, deck_notes)
    subjects = [column for column in factors.units if column.hint is Hint.SUBJECT]
    layout = [*factors.sites, *factors.blocks, *subjects]
    core = _largest_crossing(treatments, free, layout, response)
    crossed = [column for column in core if column in free]
    if single_out_rows(core) and not factors.blocks and not set(subjects) & set(core):
        factors.blocks = _block_among(crossed, bool(treatments), deck_notes)
    elif not treatments and (repeated := _repeated_list(free, factors.blocks, deck_notes)):
        factors.blocks, crossed = repeated
    if not treatments:
        factors.treatments = without(crossed, factors.blocks)
    left = without(free, [*factors.treatments, *factors.blocks])
    if not treatments:
        left += _rows_of_squares(factors, left)
    _find_coordinates(factors, left, deck_notes)
    for column in without(left, factors.coordinates):
        _place(column, factors, core, response, bool(treatments), deck_notes)
    factors.treatments.sort(key=lambda column: column.place)
    if not treatments and not blocks:
        _guess_sites(factors, deck_notes)
    return factors


def is_time(column: SurveyColumn) -> bool:
    return column.hint in (Hint.TIME, Hint.AGE) or holds_dates(column)


def _without_twins(
    columns: Sequence[SurveyColumn], known: Sequence[SurveyColumn], deck_notes: DeckNotes
) -> list[SurveyColumn]:
    """Keep one of any columns that group the rows alike, as an entry's number and its name do."""
    kept = list(known)
    for column in sorted(columns, key=_as_twin):
        twins = (c for c in kept if c.levels == column.levels and determine([c], column))
        twin = next(twins, None)
        if twin:
            deck_notes.set_aside([column], f"the same as {twin}")
            if column.hint is Hint.SUBJECT and twin.hint is Hint.TREATMENT:
                deck_notes.doubts.append(
                    f"Each {twin} has only one {column}, so the two cannot be told apart."
                )
        # A row may be just one block or one strip, and is a coordinate still.
        if not twin or column.hint in _PLACES or (twin.hint in BLOCKS and may_be_layout(column)):
            kept.append(column)
    return [column for column in columns if column in kept]


def _as_twin(column: SurveyColumn) -> tuple[int, bool, bool, bool]:
    """A sort key that puts first the twin whose name and levels say most."""
    order = {Hint.TIME: 1, Hint.SUBJECT: 1, Hint.NONE: 2, Hint.SERIAL: 3}
    rank = 3 if column.hint in _PLACES else order.get(column.hint, 0)
    return rank, holds_dates(column), column.is_counter, bool(column.labels)


def _without_nests(
    free: list[SurveyColumn], factors: Factors, deck_notes: DeckNotes
) -> list[SurveyColumn]:
    """Of two nested columns, the finer is a unit, or else the coarser only describes it."""
    layout = [*factors.sites, *factors.blocks]
    for fine in sorted(free, key=lambda column: -column.levels):
        if fine not in free:
            continue
        coarser = (c for c in (*free, *factors.treatments, *layout) if c.levels < fine.levels)
        above = [column for column in coarser if determine([fine], column)]
        parents = without(above, layout)
        is_product = len(parents) > 1 and cells(parents) == fine.levels
        if is_product:
            is_unit = all(cross_evenly([a], [b]) for a, b in combinations(parents, 2))
        elif len(parents) < len(above):
            is_unit = fine.hint is not Hint.TREATMENT
        else:
            is_unit = bool(parents) and not _is_treatment(fine, parents[0], free, factors.blocks)
        if is_unit or (parents and factors.treatments):
            factors.units.append(fine)
            free = without(free, [fine])
        else:
            deck_notes.set_aside(parents, f"follows from {fine}")
            free = without(free, parents)
    return free


def _is_treatment(
    fine: SurveyColumn,
    coarse: SurveyColumn,
    free: Sequence[SurveyColumn],
    blocks: Sequence[SurveyColumn],
) -> bool:
    """Whether `fine` in `coarse` is like varieties in families, and not like animals in diets."""
    if fine.hint is Hint.TREATMENT or any(cross_evenly([fine], [block]) for block in blocks):
        return True
    if any(is_time(column) and not determine([fine], column) for column in free):
        return False
    members = np.bincount(coarse.codes[np.unique(fine.codes, return_index=True)[1]])
    return bool(3 * members.min() < members.max() or members.min() == 1)


def _largest_crossing(
    known: Sequence[SurveyColumn],
    free: Sequence[SurveyColumn],
    layout: Sequence[SurveyColumn],
    response: SurveyColumn,
) -> list[SurveyColumn]:
    """The columns whose levels occur in all combinations. Treatments and replicates do."""
    clear = {column for column in free if _f_ratio(column, response) > _CLEAR_F}
    first = next((column for column in free if may_be_layout(column)), None)

    def merit(crossing: list[SurveyColumn]) -> tuple[int, ...]:
        unassigned = [column for column in crossing if column in free]
        # Rows and columns cross too, so levels that are more than numbers count first.
        labelled = [
            c for c in unassigned if not may_be_layout(c) and (is_planned(c) or c.hint in _SET)
        ]
        return (
            bool(unassigned or known),
            prod(column.levels for column in labelled),
            cells(crossing),
            first in unassigned and len(crossing) > 1 and not set(layout) & set(crossing),
            sum(
                column.levels - 1 for column in unassigned if column in clear and len(crossing) > 1
            ),
            max((column.place for column in unassigned), default=0),
        )

    def extended(
        crossing: list[SurveyColumn], later: Sequence[SurveyColumn]
    ) -> Iterator[list[SurveyColumn]]:
        yield crossing
        for index, column in enumerate(later):
            if not crossing or cross_evenly(
                *([[*known]] if known else []), *added(crossing, column)
            ):
                yield from extended([*crossing, column], later[index + 1 :])

    def added(crossing: list[SurveyColumn], column: SurveyColumn) -> list[list[SurveyColumn]]:
        return [[member] for member in (*without(crossing, known), column)]

    candidates = sorted([*free, *layout], key=lambda c: (may_be_layout(c), not is_planned(c)))
    best = max(islice(extended(list(known), candidates), _MOST_CROSSINGS), key=merit)
    return sorted(best, key=lambda column: column.place)


def _f_ratio(column: SurveyColumn, response: SurveyColumn) -> float:
    has_value = ~np.isnan(response.numbers)
    values, codes = response.numbers[has_value], column.codes[has_value]
    if len(values) <= column.levels:
        return 0
    values = values - values.mean()
    between = (np.bincount(codes, values) ** 2 / np.maximum(np.bincount(codes), 1)).sum()
    within = max(values @ values - between, 1e-100) / (len(values) - column.levels)
    return float(between / max(column.levels - 1, 1) / within)


def _block_among(
    crossed: Sequence[SurveyColumn], are_known: bool, deck_notes: DeckNotes
) -> list[SurveyColumn]:
    """With one row in each cell, one of the crossed columns is likely to be the replicate."""
    counters = [column for column in crossed if may_be_layout(column) or holds_dates(column)]
    if not counters or (len(crossed) < 2 and not are_known):
        return []
    block = counters[0]
    if block.levels > 10:
        block = min(counters, key=lambda column: column.levels)
    deck_notes.doubts.append(
        f"{block} is taken for blocks, since each of its levels has every treatment once."
    )
    return [block]


def _repeated_list(
    free: Sequence[SurveyColumn], blocks: list[SurveyColumn], deck_notes: DeckNotes
) -> tuple[list[SurveyColumn], list[SurveyColumn]] | None:
    """Blocks and treatments, where each block has the same list and that is not a factorial."""
    for block in blocks[:1] or filter(may_be_layout, free):
        rest = without(free, [block])
        is_list = len(rest) > 1 and not any(map(may_be_layout, rest))
        if is_list and single_out_rows([block, *rest]) and cross_evenly([block], rest):
            return blocks or _block_among([block], True, deck_notes), rest
    return None


def _rows_of_squares(factors: Factors, left: Sequence[SurveyColumn]) -> list[SurveyColumn]:
    """In several Latin squares, the rows cross the treatments as another factor would."""
    if factors.blocks and len(factors.treatments) > 1 and may_be_layout(factors.treatments[0]):
        row, *others = factors.treatments
        for column in filter(may_be_layout, left):
            if all(cross_evenly([*factors.blocks, column], group) for group in ([row], others)):
                factors.treatments = others
                return [row]
    return []


def _find_coordinates(
    factors: Factors, left: Sequence[SurveyColumn], deck_notes: DeckNotes
) -> None:
    """Two columns of numbers that give each plot of a site or replicate a place of its own."""
    rows, columns = ([c for c in factors.units if c.hint is h] for h in (Hint.ROW, Hint.COLUMN))
    pairs = [(row, column) for row in rows for column in columns]
    counters = [c for c in (*left, *factors.units) if may_be_layout(c)]
    counters = sorted([*counters, *rows, *columns], key=lambda column: column.place)
    pairs = pairs or list(combinations(counters, 2))
    within = [factors.sites, [*factors.sites, *factors.blocks[:1]]]
    if len(factors.treatments) > 1:
        within += [[*factors.sites, column] for column in factors.treatments]
    if not factors.sites and len(factors.blocks) == 1 and may_be_layout(factors.blocks[0]):
        within.append(factors.blocks)
    for outer in within:
        for pair in pairs:
            places = [*outer, *pair]
            room = cells([*outer, pair[0]]) * cells([*outer, pair[1]]) / cells(outer)
            is_named = pair[0].hint is Hint.ROW
            is_plot = single_out_rows(places) or (is_named and _is_plot(places, factors))
            if is_plot and (is_named or len(pair[0]) >= 0.6 * room):
                factors.coordinates = list(pair)
                factors.units = without(factors.units, pair)
                for site in set(outer) & set(factors.treatments):
                    factors.treatments.remove(site)
                    factors.sites.append(site)
                deck_notes.set_aside(pair, "field coordinates")
                return


def _is_plot(places: Sequence[SurveyColumn], factors: Factors) -> bool:
    """Whether each place has one treatment in one block, however many rows it has."""
    applied = [column for column in factors.treatments if not is_time(column)]
    return all(determine(places, column) for column in (*applied, *factors.blocks))


def _place(
    column: SurveyColumn,
    factors: Factors,
    core: Sequence[SurveyColumn],
    response: SurveyColumn,
    are_known: bool,
    deck_notes: DeckNotes,
) -> None:
    """Find the role of a column that is not evenly crossed with the treatments."""
    layout, treatments = [*factors.sites, *factors.blocks], factors.treatments
    is_balanced = bool(treatments) and all(map(is_planned, treatments))
    places = [treatment.place for treatment in treatments]
    is_late = all(place < response.place < column.place for place in places)
    sizes = np.bincount(cell_codes([*layout, column]))
    is_regular = is_planned(column) or 2 * sizes.min() >= sizes.max()
    is_regular &= not (column.place > response.place and not column.is_even)
    is_apart = single_out_rows([*layout, column, *treatments])
    if may_be_layout(column) and is_regular and is_apart:
        factors.units.append(column)
    elif are_known and determine(treatments, column) and not single_out_rows(treatments):
        deck_notes.set_aside([column], "follows from the treatments")
    elif are_known and is_regular and column.levels <= _MOST_RUN_BLOCKS and shape_of(treatments):
        factors.blocks.append(column)
        deck_notes.doubts.append(f"{column} is taken for blocks of runs, and not for a factor.")
    elif not are_known and (
        column.hint in (Hint.TREATMENT, Hint.SETTING)
        or any(determine([unit], column) for unit in factors.units if 2 * unit.levels <= len(unit))
        or (is_planned(column) and not single_out_rows([*layout, column]))
        or not (is_balanced and (is_late or set(core) & set(layout) or not column.is_words))
    ):
        treatments.append(column)
    elif column.is_words or is_planned(column) or column.place < min(places, default=0):
        deck_notes.set_aside([column], "not part of the plan")
    else:
        factors.scores.append(column)


def _guess_sites(factors: Factors, deck_notes: DeckNotes) -> None:
    """People list a site before its replicates, and the treatments after them."""
    if factors.coordinates or len(factors.treatments) < 2 or not factors.blocks:
        return
    first, *others = factors.treatments
    is_above = first.place < factors.blocks[0].place < others[0].place
    if is_above and first.hint is Hint.NONE and (first.is_words or first.is_counter):
        factors.sites, factors.treatments = [*factors.sites, first], others
        deck_notes.doubts.append(
            f"{first} is taken for sites, each with its own {factors.blocks[0]}. If it is a "
            "treatment, name it and the others with --treatments."
        )
