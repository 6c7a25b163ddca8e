"""What the analysis of one response finds, whether the treatments are factorial or plain."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.jobs.confound.plan import Plan
from batchstat.numerics.decimals import Decimals
from batchstat.numerics.exact import power_of_ten
from batchstat.numerics.settle import Quotients
from batchstat.numerics.wholes import Array


class Line(NamedTuple):
    """A line of an analysis of variance."""

    df: int
    ss: Fraction

    @property
    def ms(self) -> Fraction | None:
        return self.ss / self.df if self.df else None

    def plus(self, other: Line) -> Line:
        return Line(self.df + other.df, self.ss + other.ss)

    def less(self, other: Line) -> Line:
        return Line(self.df - other.df, self.ss - other.ss)


class Totals(Struct, frozen=True):
    """The lines that owe nothing to treatments."""

    mean: Fraction
    total: Line
    among_blocks: Line
    replications: Line

    @classmethod
    def of(cls, plan: Plan, values: Decimals) -> Totals:
        mean = values.total() / plan.plots
        correction = Line(1, mean * mean * plan.plots)
        return cls(
            mean,
            Line(plan.plots, (values * values).total()).less(correction),
            between(values, plan.block).less(correction),
            between(values, plan.replicate).less(correction),
        )

    @property
    def blocks_in_replicates(self) -> Line:
        return self.among_blocks.less(self.replications)

    @property
    def within_blocks(self) -> Line:
        return self.total.less(self.among_blocks)


def between(values: Decimals, codes: Array) -> Line:
    """The uncorrected sum of squares of groups."""
    sizes = np.bincount(codes)
    squares = values.sums(codes, len(sizes)).whole.astype(object) ** 2
    ss = sum(Fraction(squares[sizes == size].sum(), size) for size in set(sizes.tolist()))
    return Line(len(sizes), ss * power_of_ten(2 * values.power))


class PairClass(Struct, frozen=True):
    """Pairs of treatments, and their variances as multiples of the error variance."""

    shared_blocks: int | None  # None for all pairs
    pairs: int
    average: Fraction | None = None  # None if not estimable
    least: Fraction | None = None
    greatest: Fraction | None = None


class PairTally:
    """Sorts the variances of differences by the number of blocks that each pair shares."""

    def __init__(self) -> None:
        self._seen: dict[int, list[tuple[int, int, int, int]]] = {}

    def add(self, shared: Array, tops: Array) -> None:
        for count in np.unique(shared).tolist():
            own = tops[shared == count].tolist()
            self._seen.setdefault(count, []).append((len(own), sum(own), min(own), max(own)))

    def classes(self, scale: Quotients, pairs_each: Fraction = Fraction(1)) -> list[PairClass]:
        """The class of all pairs comes last."""
        everything = [part for parts in self._seen.values() for part in parts]
        found = []
        for shared, parts in (
            [*sorted(self._seen.items()), (None, everything)] if everything else ()
        ):
            counts, sums, lows, highs = zip(*parts, strict=True)
            count = sum(counts)
            mean = replace(scale, bottom=scale.bottom * count, error=scale.error * count)
            extremes = scale.value(min(lows)), scale.value(max(highs))
            average = extremes[0] if extremes[0] == extremes[1] else mean.value(sum(sums))
            found.append(PairClass(shared, int(count * pairs_each), average, *extremes))
        return found


class Means(Struct, frozen=True):
    """Estimated means. Variances are multiples of the error mean square."""

    values: Sequence[Fraction]
    deviations: Sequence[Fraction]  # from the average of the values
    variances: Sequence[Fraction]
    pair_variance: Callable[[int, int], Fraction | None]
    classes: Callable[[], list[PairClass]]


def by_rows(
    row: Callable[[int], Array], value: Callable[[int], Fraction | None]
) -> Callable[[int, int], Fraction | None]:
    """Look up pairs in a symmetric table that is worked out a row at a time, and never held whole.

    Pairs come either row by row, or all with one control.
    """
    held: dict[int, list[int]] = {}

    def entry(i: int, j: int) -> Fraction | None:
        if i not in held and j not in held:
            held.clear()
            held.update({i: row(i).tolist(), j: row(j).tolist()})
        return value(held[i][j] if i in held else held[j][i])

    return entry


class Strata(Struct, frozen=True):
    """The analysis among blocks and within them."""

    totals: Totals
    treatments_among: Line
    treatments_within: Line
    treatments_unadjusted: Line  # allowing for replicates, but not for blocks

    @property
    def inter_block_error(self) -> Line:
        return self.totals.blocks_in_replicates.less(self.treatments_among)

    @property
    def intra_block_error(self) -> Line:
        return self.totals.within_blocks.less(self.treatments_within)

    @property
    def blocks_adjusted(self) -> Line:
        both = self.totals.blocks_in_replicates.plus(self.treatments_within)
        return both.less(self.treatments_unadjusted)


class Weighting(Struct, frozen=True):
    """Yates's estimates of the variances, by which the two kinds of information are weighed."""

    coefficient: Fraction  # of the block variance, in the expectation of adjusted blocks
    block_variance: Fraction
    error: Line
    complete_block_error: Line

    @classmethod
    def of(cls, strata: Strata, trace: Fraction) -> Weighting | None:
        """`trace` is that coefficient in the sum of squares. None if there can be no weights."""
        blocks, error = strata.blocks_adjusted, strata.intra_block_error
        if blocks.ms is None or not error.ms:
            return None
        coefficient, pooled = trace / blocks.df, blocks.plus(error)
        variance = max(Fraction(0), (blocks.ms - error.ms) / coefficient)
        return cls(coefficient, variance, error if variance else pooled, pooled)

    @property
    def ratio(self) -> Fraction:
        """The block variance over the plot variance."""
        return self.block_variance * self.error.df / self.error.ss


class Recovery(Struct, frozen=True):
    weighting: Weighting
    combined: Means
    classes: Sequence[PairClass]
    inter_block_means: Sequence[Fraction] | None
    # The average variance of a difference if blocks are ignored, as a multiple of that error.
    complete_block_variance: Fraction

    @property
    def effective_error(self) -> Fraction:
        average, error = self.classes[-1].average, self.weighting.error
        assert average is not None
        return average * error.ss / error.df / self.complete_block_variance

    @property
    def efficiency(self) -> Fraction:
        pooled = self.weighting.complete_block_error
        return 100 * pooled.ss / pooled.df / self.effective_error
