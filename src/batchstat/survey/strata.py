"""The groups of rows that share an error: blocks, whole plots, animals and the like."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto

from msgspec import Struct

from batchstat.diagnostics import listed
from batchstat.survey.column import (
    SurveyColumn,
    cells,
    cross_evenly,
    determine,
    joined,
    single_out_rows,
    without,
)
from batchstat.survey.deck_notes import DeckNotes
from batchstat.survey.factors import Factors, is_time
from batchstat.survey.names import Hint
from batchstat.survey.whole_plots import chance_of, is_randomised, whole_plots

_LEAST_ENTRIES = 9  # for rows and columns to be worth fitting
_SURE = 0.01


class Holds(Enum):
    """Which treatments each group of a stratum has."""

    ALL = auto()  # complete blocks
    SOME = auto()  # incomplete blocks
    ONE = auto()  # one level of some factor: whole plots, strips or subjects


class GuessedStratum(Struct, frozen=True):
    columns: tuple[SurveyColumn, ...]  # with those that it is nested in, from the outermost
    holds: Holds


def find_strata(
    factors: Factors, orders: Sequence[SurveyColumn], deck_notes: DeckNotes
) -> list[GuessedStratum]:
    """Guess the strata. `orders` are columns that number the rows.

    A site that proves to be a time moves to the treatments.
    """
    finder = _Finder(factors, deck_notes)
    finder.take_times()
    for column in factors.blocks:
        finder.add(column, is_sure=True)
    for column in sorted(factors.units, key=lambda c: (c.hint is not Hint.SUBJECT, c.levels)):
        finder.add(column, is_sure=column.hint is Hint.SUBJECT)
    if factors.treatments:
        finder.add_field(orders)
        finder.add_repeats()
    return finder.strata


def formula(terms: Sequence[tuple[SurveyColumn, ...]]) -> str:
    """Nested terms in the short form, such as rep/(row + col)."""
    return " + ".join(_summands(terms))


def _summands(terms: Sequence[tuple[SurveyColumn, ...]]) -> list[str]:
    tops = [a for a in terms if not any(len(b) < len(a) and a[: len(b)] == b for b in terms)]
    parts = []
    for top in dict.fromkeys(tops):
        below = [term[len(top) :] for term in terms if term != top and term[: len(top)] == top]
        inner = _summands(below)
        nested = [f"({' + '.join(inner)})"] if len(inner) > 1 else inner
        parts.append("/".join([joined(top, ":"), *nested]))
    return parts


class _Finder:
    def __init__(self, factors: Factors, deck_notes: DeckNotes) -> None:
        self._factors, self._deck_notes = factors, deck_notes
        self._treatments = factors.treatments
        self.strata: list[GuessedStratum] = []

    def take_times(self) -> None:
        """Years in which the same plots had the same treatments are not separate trials."""
        factors = self._factors
        plots = [[c] for c in factors.units if c.hint is not Hint.SUBSAMPLE]
        for site in list(factors.sites) if self._treatments else ():
            others = without(factors.sites, [site])
            for plot in (
                [*others, *columns] for columns in (*plots, factors.coordinates) if columns
            ):
                is_same = all(determine(plot, c) for c in (*self._treatments, *factors.blocks))
                is_replicated = cells(plot) > cells([*others, *self._treatments])
                if is_same and is_replicated and cross_evenly(plot, [site]):
                    factors.sites.remove(site)
                    self._append((*others, *factors.blocks[:1]), Holds.ALL)
                    if factors.blocks:
                        self._append((*others, *factors.blocks, *self._treatments), Holds.ONE)
                    else:
                        self._append(tuple(plot), Holds.ONE)
                    self._treatments.append(site)
                    self._doubt(
                        f"Each plot has the same treatment in every {site}, so it is taken to be "
                        "measured again, and not laid out afresh."
                    )
                    break

    def add(self, column: SurveyColumn, is_sure: bool) -> None:
        """Nest the column in the innermost stratum that leaves it groups of several rows."""
        treatments = self._treatments
        constant = [other for other in treatments if determine([column], other)]
        is_named = is_sure or column.hint is Hint.WHOLE_PLOT
        if 1 < len(constant) < len(treatments) and not self.strata:
            # The runs of a two-level plan are not numbered by only some of their factors.
            is_named |= all(other.levels == 2 for other in treatments) and single_out_rows(
                treatments
            )
        if constant and cells(constant) == column.levels and not is_named:
            self._deck_notes.set_aside([column], f"restates {listed(constant)}")
            return
        parents = self._parents()
        for parent in parents:
            nested = (*parent, column)
            if column in parent or any(_are_same(nested, s.columns) for s in self.strata):
                return
            if cells(nested) == cells(parent):
                continue
            if single_out_rows(nested):
                continue
            constant = [other for other in treatments if determine(nested, other)]
            if constant:
                self._add_whole_plots(parent, column, constant, is_named)
            elif column.hint is Hint.SUBSAMPLE:
                self._add_subsamples(parent, column)
            elif self._is_complete(nested):
                self._append(nested, Holds.ALL)
            elif is_sure or (parent == parents[0] and column.hint is not Hint.SERIAL):
                self._append(nested, Holds.SOME)
            else:
                continue
            break
        self._deck_notes.unused.setdefault(column.name, "numbers the plots or samples")

    def add_field(self, orders: Sequence[SurveyColumn]) -> None:
        """Add the strata that the coordinates show, or failing them the order of the plots."""
        axes, blocks = self._factors.coordinates, self._blocks()
        complete = [a for a in axes if self._is_block((*blocks, a))]
        for axis in complete:
            self._append((*blocks, axis), Holds.ALL)
        if len(complete) > 1 or any(s.holds is Holds.SOME for s in self.strata):
            return
        if not complete and not self.strata:
            for axis in axes:
                self._add_strips(axis)
        inner = self._blocks()
        if inner and len(self._treatments) > 1:
            for positions in [axes] if axes else [[order] for order in orders if order.is_whole]:
                for subset, chance in whole_plots(inner, self._treatments, positions).items():
                    if axes or is_randomised(inner, subset, positions[0]):
                        self._append((*inner, *subset), Holds.ONE)
                        self._doubt_chance(subset, chance)
        elif axes and cells(self._treatments) >= _LEAST_ENTRIES and len(self._treatments) == 1:
            self._add_rows_and_columns(blocks, without(axes, complete))
        elif len(complete) == 1:  # a Youden square
            (other,) = without(axes, complete)
            if single_out_rows([*blocks, other, *self._treatments]):
                self._append((*blocks, other), Holds.SOME)

    def add_repeats(self) -> None:
        """Rows of one plot are not replicates, whether they are subsamples or occasions."""
        blocks, treatments = self._blocks(), self._treatments
        if not any(stratum.holds is Holds.ALL for stratum in self.strata):
            return
        times = [column for column in treatments if is_time(column) and column.levels > 2]
        applied = without(treatments, times)
        if len(times) == 1 and applied and self._add_plots([*blocks, *applied]):
            self._doubt(
                f"The same plots are taken to be measured at each {times[0]}. If each had plots "
                f"of its own, take {joined(applied, ':')} out of BLOCK."
            )
        plots = [*blocks, *treatments]
        if len(plots[0]) >= 1.8 * cells(plots) and self._add_plots(plots):
            self._doubt(
                f"The several rows of a treatment in one {blocks[-1]} are taken as samples of one "
                "plot. If each is a plot of its own, take the last term out of BLOCK."
            )

    def _add_plots(self, plots: Sequence[SurveyColumn]) -> bool:
        """Add a stratum of plots, unless the table has smaller units. Say whether it was added."""
        inner = self.strata[-1].columns
        if any(stratum.holds is Holds.SOME for stratum in self.strata):
            return False
        if cells(inner) >= cells(plots) or not set(inner) <= set(plots):
            return False
        self._append((*inner, *without(plots, inner)), Holds.ONE)
        return True

    def _add_whole_plots(
        self,
        parent: tuple[SurveyColumn, ...],
        column: SurveyColumn,
        constant: list[SurveyColumn],
        is_named: bool,
    ) -> None:
        added = without(constant, parent)
        nested, by_treatment = (*parent, column), (*parent, *added)
        if not parent or cells(nested) > cells(by_treatment):
            is_global = cells([column]) == cells(nested) and not self._factors.sites
            is_plain = is_global and parent and self.strata[-1].holds is Holds.ONE
            self._append((column,) if is_plain else nested, Holds.ONE)
            return
        self._append(by_treatment, Holds.ONE)
        self._deck_notes.set_aside([column], f"numbers the plots of {listed(constant)}")
        if not is_named:
            self._doubt_chance(added, chance_of(parent, by_treatment))

    def _add_subsamples(self, parent: tuple[SurveyColumn, ...], column: SurveyColumn) -> None:
        """Plants or samples that are numbered afresh in each treatment, and have several rows."""
        applied = [treatment for treatment in self._treatments if not is_time(treatment)]
        if not self.strata and not parent and not single_out_rows([*applied, column]):
            self._append((*applied, column), Holds.ONE if applied else Holds.ALL)

    def _add_strips(self, axis: SurveyColumn) -> None:
        """Whole plots that are rows of the field, with no blocks."""
        strip = (*self._factors.sites, axis)
        constant = [column for column in self._treatments if determine(strip, column)]
        if (
            constant
            and cells(strip) > cells([*strip[:-1], *constant])
            and not single_out_rows(strip)
        ):
            self._append(strip, Holds.ONE)

    def _add_rows_and_columns(
        self, blocks: tuple[SurveyColumn, ...], axes: Sequence[SurveyColumn]
    ) -> None:
        rows = len(axes[0]) if axes else 0
        sizes = [rows / cells([*blocks, axis]) for axis in axes]
        is_binary = all(single_out_rows([*blocks, axis, *self._treatments]) for axis in axes)
        if is_binary and min(sizes, default=0) > 2.5:
            for axis in axes:
                self._append((*blocks, axis), Holds.SOME)

    def _parents(self) -> list[tuple[SurveyColumn, ...]]:
        nests = [stratum.columns for stratum in reversed(self.strata)]
        return [*nests, tuple(self._factors.sites)]

    def _blocks(self) -> tuple[SurveyColumn, ...]:
        """The smallest complete blocks, or else the sites."""
        complete = (s.columns for s in self.strata if s.holds is Holds.ALL)
        return max(complete, key=cells, default=tuple(self._factors.sites))

    def _is_complete(self, columns: Sequence[SurveyColumn]) -> bool:
        return not self._treatments or cross_evenly(columns, self._treatments)

    def _is_block(self, columns: Sequence[SurveyColumn]) -> bool:
        is_finer = cells(columns) > cells(columns[:-1])
        is_whole = cells([*columns, *self._treatments]) >= 0.9 * cells(columns) * cells(
            self._treatments
        )
        return is_finer and is_whole and self._is_complete(columns)

    def _append(self, columns: tuple[SurveyColumn, ...], holds: Holds) -> None:
        if columns and not any(_are_same(columns, stratum.columns) for stratum in self.strata):
            self.strata.append(GuessedStratum(columns, holds))

    def _doubt(self, text: str) -> None:
        self._deck_notes.doubts.append(text)

    def _doubt_chance(self, subset: Sequence[SurveyColumn], chance: float) -> None:
        if chance > _SURE:
            self._doubt(
                f"The plots of each {joined(subset, ':')} lie together, but in so small a trial "
                "that could be chance. Check BLOCK against the field plan."
            )


def _are_same(first: Sequence[SurveyColumn], second: Sequence[SurveyColumn]) -> bool:
    return cells(first) == cells(second) == cells([*first, *second])
