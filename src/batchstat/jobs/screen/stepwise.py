"""The ranking that allows for correlated factors, by sweeping out each winner's level means.

No residual is formed row by row. If r loses the means m of factor s, then within a level of any
other factor f

    sum (r - m)   = sum r   - sum over s of n m
    sum (r - m)^2 = sum r^2 - sum over s of (2 m (sum of r in the cell) - n m^2)

which needs only the counts and sums in the cells of s by f. All of it is in whole numbers, over
a denominator that grows with each step.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import lcm

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.jobs.screen.passes import CellSums, Passes
from batchstat.jobs.screen.surfaces import SurfaceVariance, Weighing, ranked
from batchstat.numerics.arrays import Objects
from batchstat.numerics.precision.integers import LIMB_BITS, largest


class StepwiseChoice(Struct, frozen=True):
    best: SurfaceVariance
    runner_up: SurfaceVariance | None
    sums: CellSums  # of what the earlier steps left, by the levels of the best


class _Remainder(Struct, frozen=True):
    """What is left of a response, in units that are `scale` times finer than its own."""

    by_factor: Mapping[int, CellSums]  # for the factors that are not yet taken
    removed: Mapping[int, Objects]  # the level means of those that are
    scale: int = 1


def steps(passes: Passes, weighing: Weighing, response: str, most: int) -> Iterator[StepwiseChoice]:
    """Up to `most` steps: fewer if no factor left has a variance, or one needs too many sums."""
    factors = range(len(passes.candidates))
    left = _Remainder({factor: passes.cell_sums[factor,][response] for factor in factors}, {})
    while True:
        surfaces = ranked(weighing.surface((f,), sums) for f, sums in left.by_factor.items())
        surfaces = [surface for surface in surfaces if surface.variance is not None]
        if not surfaces:
            return
        (taken,) = surfaces[0].members
        runner_up = surfaces[1] if len(surfaces) > 1 else None
        yield StepwiseChoice(surfaces[0], runner_up, left.by_factor[taken])
        if len(left.removed) + 1 == most or len(surfaces) == 1 or _is_too_large(taken, left):
            return
        left = _without(taken, left, passes, response)


def _is_too_large(taken: int, left: _Remainder) -> bool:
    widths = {factor: len(sums.counts) for factor, sums in left.by_factor.items()}
    cells = widths.pop(taken) * sum(widths.values())
    bits = max((largest(means).bit_length() for means in left.removed.values()), default=0)
    return cells * (bits // LIMB_BITS + 1) > limits.SCREEN_CELLS


def _without(taken: int, left: _Remainder, passes: Passes, response: str) -> _Remainder:
    # Rows that lack a level are one more group, and lose their own mean.
    levels = left.by_factor[taken].flat()
    finer = lcm(*(n for n, _, _ in levels if n))
    means = np.array([total * (finer // n) if n else 0 for n, total, _ in levels], object)
    pairs = {f: (min(taken, f), max(taken, f)) for f in left.by_factor if f != taken}
    passes.find(pairs.values())
    gone = passes.sums_of_effects(list(pairs.values()), left.removed) if left.removed else {}
    by_factor = {}
    for factor, pair in pairs.items():
        marginal, cells = left.by_factor[factor], passes.cell_sums[pair][response]
        counts = cells.counts.astype(object)
        sums = cells.sums.astype(object) * left.scale - gone.get(pair, 0)
        if factor < taken:
            counts, sums = counts.T, sums.T
        by_factor[factor] = CellSums(
            marginal.counts,
            marginal.sums.astype(object) * finer - means @ counts,
            marginal.squares.astype(object) * finer**2
            - 2 * finer * (means @ sums)
            + means**2 @ counts,
            marginal.unit / finer,
        )
    removed = {factor: earlier * finer for factor, earlier in left.removed.items()}
    return _Remainder(by_factor, {**removed, taken: means}, left.scale * finer)
