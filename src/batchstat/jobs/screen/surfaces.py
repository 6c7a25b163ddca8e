"""A combination's cells, and the variance that is left within them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import inf, lcm, prod

from msgspec import Struct

from batchstat.jobs.screen.candidates import Candidate
from batchstat.jobs.screen.passes import CellSums
from batchstat.numerics.sums.crossings import Combination
from batchstat.reporting.charts.plots import plotted


class SurfaceVariance(Struct, frozen=True):
    members: Combination
    variance: Fraction | None  # None if no cell has both a variance and a weight
    cells: int  # how many cells the variance rests on
    row_share: Fraction
    weight_share: Fraction | None

    @property
    def kind(self) -> str:
        return ("factor", "pair", "triple")[len(self.members) - 1]


class Weighing(Struct, frozen=True):
    """The rule that makes one surface variance of many cell variances."""

    candidates: Sequence[Candidate]
    rows: int
    minimum: int
    pooled: bool

    def levelled(self, members: Combination, sums: CellSums) -> CellSums:
        """The sums, less the cells of rows that lack a level."""
        return sums[tuple(slice(len(self.candidates[factor])) for factor in members)]

    def surface(self, members: Combination, sums: CellSums) -> SurfaceVariance:
        weights = [self.candidates[factor].integer_weights for factor in members]
        return self._surface(members, self.levelled(members, sums), map(prod, product(*weights)))

    def within(self, members: Combination, sums: CellSums, factor: int) -> list[Fraction | None]:
        """A pair's surface variance within each level of one of its two factors."""
        sums, axis = self.levelled(members, sums), members.index(factor)
        weights = self.candidates[members[1 - axis]].integer_weights
        strips = (
            sums[(slice(None),) * axis + (slice(level, level + 1),)]
            for level in range(len(self.candidates[factor]))
        )
        return [self._surface(members, strip, weights).variance for strip in strips]

    def moments(self, sums: CellSums) -> list[tuple[int, Fraction | None, Fraction | None]]:
        """Each cell's count, mean and variance."""
        numerator, denominator = sums.unit.as_integer_ratio()
        return [
            (
                n,
                Fraction(total * numerator, n * denominator) if n else None,
                Fraction((n * squares - total**2) * numerator**2, n * (n - 1) * denominator**2)
                if n >= self.minimum
                else None,
            )
            for n, total, squares in sums.flat()
        ]

    def _surface(
        self, members: Combination, sums: CellSums, weights: Iterable[int]
    ) -> SurfaceVariance:
        # A variance's denominator depends only on the count, so cells are added up by count.
        by_divisor: dict[int, int] = defaultdict(int)
        cells = rows = covered = whole_weight = 0
        for (n, total, squares), given_weight in zip(sums.flat(), weights, strict=True):
            weight = max(0, n - 1) if self.pooled else given_weight
            whole_weight += weight
            if weight and n >= self.minimum:
                by_divisor[n * (n - 1)] += weight * (n * squares - total * total)
                cells, rows, covered = cells + 1, rows + n, covered + weight
        common = lcm(*by_divisor)
        scaled_ss = sum(ss * (common // divisor) for divisor, ss in by_divisor.items())
        return SurfaceVariance(
            members,
            Fraction(scaled_ss, common * covered) * sums.unit**2 if cells else None,
            cells,
            Fraction(rows, self.rows),
            Fraction(covered, whole_weight) if whole_weight else None,
        )


def least_first(value: Fraction | None) -> tuple[float, Fraction | int]:
    """A sort key that puts what has no value last. The double spares most exact comparisons."""
    return (inf, 0) if value is None else (plotted(value), value)


def ranked(surfaces: Iterable[SurfaceVariance]) -> list[SurfaceVariance]:
    """The surfaces from the least variance up. Ties keep the order of the factors."""
    return sorted(surfaces, key=lambda surface: least_first(surface.variance))


def mean_of(values: Iterable[Fraction | None]) -> Fraction | None:
    """The mean of the values that are not None."""
    known = [value for value in values if value is not None]
    return sum(known, Fraction(0)) / len(known) if known else None
