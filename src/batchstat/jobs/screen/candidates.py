"""Columns into candidate factors: their levels, and the weight of each level."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, counted, listed
from batchstat.formats.tables.levels import Factor, Level, label_of
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.screen import contents
from batchstat.jobs.screen.contents import Extent, LevelCounts
from batchstat.jobs.screen.optimal import optimal_cuts
from batchstat.jobs.screen.problem import Binning, LevelWeights, ScreenProblem
from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.order import classify
from batchstat.numerics.precision.exact import precision, significant
from batchstat.numerics.precision.integers import kind_for
from batchstat.numerics.sums.tensor import in_lowest_terms
from batchstat.tape.blocks import Block

_DIGITS = frozenset(range(1, 10))
# Up to this many levels, comparing with each is quicker than looking them up.
_FEW_LEVELS = 16


class Candidate(Struct, frozen=True, dict=True):
    name: str
    levels: tuple[Level, ...]  # an interval's is its label
    weights: tuple[Fraction, ...]
    coder: Factor | tuple[Fraction | int, ...]  # a class, or the least value of each later level
    bounds: tuple[tuple[Fraction, Fraction], ...] = ()  # for intervals
    number: int = 0  # among the problem's factors, from 1
    has_gaps: bool = False  # whether some rows lack a level. Their code follows the last level's

    def __len__(self) -> int:
        return len(self.levels)

    @property
    def width(self) -> int:
        return len(self) + self.has_gaps

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label_of, self.levels))

    @cached_property
    def level_numbers(self) -> tuple[int, ...]:
        """Each level's number in a cell identifier: itself if a card holds it, or else 1, 2, ..."""
        if _DIGITS.issuperset(self.levels):
            return tuple(map(int, self.levels))
        return tuple(range(1, len(self) + 1))

    @cached_property
    def integer_weights(self) -> list[int]:
        """Whole numbers in the proportions of the weights."""
        return list(in_lowest_terms(self.weights))

    def codes(self, block: Block) -> Indices:
        """Each row's level, in a type that may be too narrow for arithmetic."""
        cells, coder = block[self.name], self.coder
        if isinstance(coder, Factor):
            codes = coder.compact_codes(block)
        else:
            codes = classify(cells.numbers, coder)
        if not self.has_gaps:
            return codes
        return np.where(cells.present, codes, kind_for(len(self))(len(self)))


class Candidates(Struct):
    kept: list[Candidate] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)  # a column, and why
    warnings: list[Diagnostic] = field(default_factory=list)
    # Columns whose cuts are fitted to the response, with the classes asked for; and those of them
    # that could be cut only at quantiles.
    optimal: dict[str, int] = field(default_factory=dict)
    coarse: list[str] = field(default_factory=list)


def find_candidates(problem: ScreenProblem, table: DataTable) -> Candidates:
    few = {name: _few(problem, table, name) for name in problem.factors}
    columns = contents.of_columns(table, few)
    candidates, names = Candidates(), []
    for name in problem.factors:
        is_asked_for = problem.factors_named or name in problem.bins or name in problem.weights
        if name not in columns:
            candidates.left_out.append((name, "IT HAS NO VALUES"))
        elif not is_asked_for and contents.identifies_rows(table, name, columns[name]):
            candidates.left_out.append((name, "IT IDENTIFIES THE ROWS"))
        else:
            names.append(name)
    if not names:
        reasons = listed(f"{name} ({why.lower()})" for name, why in candidates.left_out)
        raise InputError(f"no factor is left to screen: {reasons}", "Name some in FACTORS.")

    rules = {name: problem.bins.get(name, problem.default_bins) for name in names}
    extents = {name: held for name in names if isinstance(held := columns[name], Extent)}
    to_cut = [name for name, extent in extents.items() if extent.values is None]
    by_quantile = [name for name in to_cut if rules[name].method == "QUANTILE"]
    cuts = contents.quantiles(table, {n: (extents[n], rules[n].count) for n in by_quantile})
    if optimal := {name: rules[name].count for name in to_cut if rules[name].method == "OPTIMAL"}:
        (response,) = problem.responses
        fitted, candidates.coarse = optimal_cuts(table, optimal, response, problem.minimum)
        cuts, candidates.optimal = cuts | fitted, optimal
    numbers = {name: number for number, name in enumerate(problem.factors, 1)}
    for name in names:
        held = columns[name]
        if isinstance(held, LevelCounts):
            factor = _factor(name, held.counts, table)
            candidates.warnings += factor.twin_warnings()
            candidate, present = _of_levels(factor, is_class=True), sum(factor.counts)
        elif held.values:
            factor = Factor.of(name, Counter(held.values))
            candidate, present = _of_levels(factor, is_class=False), held.count
        else:
            boundaries = _cuts(rules[name], held, cuts.get(name))
            candidate, present = _of_cuts(name, held, boundaries, problem), held.count
        candidate = replace(candidate, number=numbers[name], has_gaps=present < table.rows)
        if given := problem.weights.get(name):
            candidate = replace(
                candidate,
                weights=_given_weights(candidate, given, table.level_orders.get(name, ())),
            )
        candidates.kept.append(candidate)
    return candidates


def _few(problem: ScreenProblem, table: DataTable, name: str) -> int | None:
    table.require_levels(name)
    if not table.is_class(name):
        return 0 if name in problem.bins else problem.default_bins.count
    if name in problem.bins:
        why = "is declared a class" if name in table.classes else "holds words"
        hint = "BINS cuts columns of numbers. Take it out of BINS, or out of CLASS and LEVELS."
        raise InputError(f"{name} {why}, so it cannot be cut", hint, problem.bins[name].place)
    return None


def _factor(name: str, counts: Counter[Level] | None, table: DataTable) -> Factor:
    if counts is None:
        hint = "A column that measures something, or that names each row, is not a class."
        raise InputError(f"{name} has over {limits.LEVELS} levels", hint)
    return table.factor_of(name, counts)


def _of_levels(factor: Factor, is_class: bool) -> Candidate:
    levels = factor.levels
    numbers = [level for level in levels if not isinstance(level, str)]
    is_plain = not is_class or (len(levels) <= _FEW_LEVELS and sorted(numbers) == list(levels))
    coder = tuple(numbers[1:]) if is_plain and not factor.twins else factor
    return Candidate(factor.name, levels, (Fraction(1),) * len(levels), coder)


def _cuts(rule: Binning, extent: Extent, computed: Sequence[Fraction] | None) -> list[Fraction]:
    if rule.cuts:
        return list(rule.cuts)
    step = (extent.high - extent.low) / rule.count
    cuts = (
        [extent.low + step * cut for cut in range(1, rule.count)] if computed is None else computed
    )
    # Tied cuts, and a cut at the least value, would only make classes that no row can enter.
    return sorted(set(cuts) - {extent.low})


def _of_cuts(
    name: str, extent: Extent, cuts: Sequence[Fraction], problem: ScreenProblem
) -> Candidate:
    low, high = extent.low, extent.high
    edges = [min([low, *cuts]), *cuts, max([high, *cuts])]
    bounds = tuple(pairwise(edges))
    # A class is as wide as the part of it that lies within the range of the data.
    widths = tuple(max(Fraction(0), min(upper, high) - max(lower, low)) for lower, upper in bounds)
    if low == high:
        widths = (Fraction(1),) * len(bounds)
    texts = _edge_texts(edges, problem.digits)
    labels = [f"[{texts[lower]},{texts[upper]})" for lower, upper in bounds]
    labels[-1] = labels[-1][:-1] + "]"
    return Candidate(name, tuple(labels), widths, tuple(cuts), bounds)


def _edge_texts(edges: Sequence[Fraction], digits: int) -> Mapping[Fraction, str]:
    """Each edge written to `digits` digits, or to as many more as it takes to tell them apart."""
    while len({significant(edge, digits) for edge in edges}) < len(set(edges)):
        digits += 1
    rounded = {edge: significant(edge, digits).normalize(precision(digits)) for edge in edges}
    return {
        edge: format(value, "f" if -7 < value.adjusted() < digits else "E")
        for edge, value in rounded.items()
    }


def _given_weights(
    candidate: Candidate, given: LevelWeights, order: Sequence[Level]
) -> tuple[Fraction, ...]:
    # A BY group may lack some of the levels that LEVELS lists.
    if len(order) == len(given.values) and set(order).issuperset(candidate.levels):
        by_level = dict(zip(order, given.values, strict=True))
        return tuple(by_level[level] for level in candidate.levels)
    if len(given.values) != len(candidate):
        raise InputError(
            f"{candidate.name} has {counted(len(candidate), 'level')}, "
            f"but {counted(len(given.values), 'weight')}",
            f"Give a weight for each of {listed(candidate.labels)}, in that order. "
            "If BY groups differ in their levels, list them all in LEVELS, or give CUTS.",
            given.place,
        )
    return given.values
