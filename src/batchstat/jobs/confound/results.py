"""What the analysis of one response finds, whether the treatments are factorial or plain."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from batchstat.jobs.confound.plan import BlockPlan
from batchstat.numerics.arrays import Indices, Integers, Mask
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.numerics.precision.settle import DIFFERENCE, Quotients
from batchstat.stats.models.covariance import Covariance, RowPairs, ScaledCovariance
from batchstat.stats.models.fit import Fit, SumOfSquares


class BlockTotals(Struct, frozen=True):
    """The lines that owe nothing to treatments."""

    mean: Fraction
    total: SumOfSquares
    among_blocks: SumOfSquares
    replications: SumOfSquares

    @classmethod
    def of(cls, plan: BlockPlan, values: Decimals) -> BlockTotals:
        mean = values.total() / plan.plots
        correction = SumOfSquares(1, mean * mean * plan.plots)
        return cls(
            mean,
            SumOfSquares(plan.plots, (values * values).total()).less(correction),
            between(values, plan.block).less(correction),
            between(values, plan.replicate).less(correction),
        )

    @property
    def blocks_in_replicates(self) -> SumOfSquares:
        return self.among_blocks.less(self.replications)

    @property
    def within_blocks(self) -> SumOfSquares:
        return self.total.less(self.among_blocks)


def between(values: Decimals, codes: Indices) -> SumOfSquares:
    """The uncorrected sum of squares of groups."""
    sizes = np.bincount(codes)
    squares = values.sums(codes, len(sizes)).integers.astype(object) ** 2
    ss = sum(Fraction(squares[sizes == size].sum(), size) for size in set(sizes.tolist()))
    return SumOfSquares(len(sizes), ss * power_of_ten(2 * values.power))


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

    def add(self, shared: Integers, numerators: Integers) -> None:
        for count in np.unique(shared).tolist():
            in_class = numerators[shared == count].tolist()
            self._seen.setdefault(count, []).append(
                (len(in_class), sum(in_class), min(in_class), max(in_class))
            )

    def classes(self, scale: Quotients, pairs_each: Fraction = Fraction(1)) -> list[PairClass]:
        """The class of all pairs comes last."""
        everything = [part for parts in self._seen.values() for part in parts]
        classes = []
        for shared, parts in (
            [*sorted(self._seen.items()), (None, everything)] if everything else ()
        ):
            counts, sums, lows, highs = zip(*parts, strict=True)
            count = sum(counts)
            mean = replace(scale, denominator=scale.denominator * count, error=scale.error * count)
            extremes = scale.value(min(lows)), scale.value(max(highs))
            average = extremes[0] if extremes[0] == extremes[1] else mean.value(sum(sums))
            classes.append(PairClass(shared, int(count * pairs_each), average, *extremes))
        return classes


class TreatmentMeans(Struct, frozen=True, dict=True):
    """Estimated means. Variances are multiples of the error mean square."""

    estimates: Quotients
    variances: Sequence[Fraction]
    pair_row: Callable[
        [int], Integers
    ]  # a mean's differences from each, as keys for `pair_variances`
    pair_variances: Callable[[Integers], Quotients]
    classes: Callable[[], list[PairClass]]
    is_lost: Mask | None = None  # by those keys: whether the difference is not estimable

    @cached_property
    def values(self) -> list[Fraction]:
        return self.estimates.fractions()

    @property
    def deviations(self) -> list[Fraction]:
        """From the average of the values."""
        estimates, count = self.estimates, len(self.variances)
        centred = estimates.numerators * count - estimates.numerators.sum()
        return Quotients(
            centred,
            estimates.denominator * count,
            DIFFERENCE * estimates.error * count,
            estimates.unit,
        ).fractions()

    def diagonal(self) -> Sequence[Fraction]:
        return self.variances

    def of_differences(self, pairs: RowPairs) -> Quotients:
        """Pairs come row by row, or all with one control."""
        rows, others = np.asarray(pairs, np.intp).reshape(-1, 2).T
        if len(rows) and (others == others[0]).all():
            rows, others = others, rows
        runs = pairwise([*np.flatnonzero(np.diff(rows, prepend=-1)).tolist(), len(rows)])
        keys = [self.pair_row(int(rows[start]))[others[start:stop]] for start, stop in runs]
        return self.pair_variances(np.concatenate(keys) if keys else rows)


class BlockFit(Fit[tuple[int, ...]]):
    """Within blocks, or with recovery. L is the factors whose means are wanted, by their indices.

    An effect that every replicate confounds is taken as zero in a mean, but not in a difference.
    """

    def __init__(
        self, name: str, means: Callable[[tuple[int, ...]], TreatmentMeans], error: SumOfSquares
    ) -> None:
        self.name, self._means, self._error = name, cache(means), error

    def estimate(self, functions: tuple[int, ...]) -> Quotients:
        return self._means(functions).estimates

    def covariance(self, functions: tuple[int, ...]) -> Covariance:
        return ScaledCovariance(self._means(functions), self._error)

    def comparable(self, functions: tuple[int, ...]) -> Sequence[int]:
        means = self._means(functions)
        kinds = np.zeros(len(means.variances), np.int64)
        while means.is_lost is not None and not kinds.all():
            first = int(kinds.argmin())
            kinds[~means.is_lost[means.pair_row(first)]] = first + 1
        return list(kinds.tolist())


class BlockAnova(Struct, frozen=True):
    """The analysis among blocks and within them."""

    totals: BlockTotals
    treatments_among: SumOfSquares
    treatments_within: SumOfSquares
    treatments_unadjusted: SumOfSquares  # allowing for replicates, but not for blocks

    @property
    def inter_block_error(self) -> SumOfSquares:
        return self.totals.blocks_in_replicates.less(self.treatments_among)

    @property
    def intra_block_error(self) -> SumOfSquares:
        return self.totals.within_blocks.less(self.treatments_within)

    @property
    def blocks_adjusted(self) -> SumOfSquares:
        both = self.totals.blocks_in_replicates.plus(self.treatments_within)
        return both.less(self.treatments_unadjusted)


class Weighting(Struct, frozen=True):
    """Yates's estimates of the variances, by which the two kinds of information are weighed."""

    coefficient: Fraction  # of the block variance, in the expectation of adjusted blocks
    block_variance: Fraction
    error: SumOfSquares
    complete_block_error: SumOfSquares

    @classmethod
    def of(cls, strata: BlockAnova, trace: Fraction) -> Weighting | None:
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
    combined: TreatmentMeans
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
