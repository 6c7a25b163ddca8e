"""Finding from the data which effects each replicate confounds with its blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError, listed
from batchstat.formats.tables.levels import Factor
from batchstat.jobs.confound.plan import BlockPlan, refusal
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.numerics.arrays import Integers, Mask
from batchstat.stats.designs.galois import galois_field, prime_power
from batchstat.stats.designs.geometry import EffectVector, Geometry


class Confounding(Struct, frozen=True, eq=False, dict=True):
    geometry: Geometry
    confounded: Mask  # true or false, with a row for each replicate and a column for each effect
    # For each replicate, whether treatments that differ by each vector share a block.
    together: Integers

    @property
    def block_sizes(self) -> list[int]:
        sizes: list[int] = self.together.sum(axis=1).tolist()
        return sizes

    def effects_in(self, replicate: int) -> list[EffectVector]:
        return self.effects_where(self.confounded[replicate])

    def effects_where(self, chosen: Mask) -> list[EffectVector]:
        return [self.geometry.effects[index] for index in np.flatnonzero(chosen).tolist()]


def factorial_geometry(problem: ConfoundProblem, factors: Sequence[Factor], plots: int) -> Geometry:
    levels = len(factors[0])
    if any(len(factor) != levels for factor in factors):
        counts = listed(f"{factor.name} has {len(factor)}" for factor in factors)
        hint = "Look for a misspelt level."
        raise refusal(problem, f"the factors need equal numbers of levels, but {counts}", hint)
    hint = "For plain treatments, write TREATMENT in place of FACTORS." * (len(factors) == 1)
    if levels > limits.FIELD_ORDER:
        text = f"the factors have {levels} levels, and the most is {limits.FIELD_ORDER}"
        raise refusal(problem, text, hint)
    power = prime_power(levels)
    if power is None:
        text = f"P NOT PRIME: the number of levels is {levels}, not a prime nor a power of one"
        raise refusal(problem, text, hint)
    if levels ** len(factors) > plots:
        text = f"a {levels}^{len(factors)} factorial needs more than these {plots} plots"
        raise refusal(problem, text, "Every treatment must be in each replicate.")
    return Geometry(galois_field(*power), tuple(factor.name for factor in factors))


def find_confounding(
    plan: BlockPlan, geometry: Geometry, irregular: Callable[[int], InputError]
) -> Confounding:
    """Each replicate must hold every treatment once. `irregular` makes the fault for a block.

    In a regular plan its first block is a shifted subspace, and the others are further shifts.
    """
    _, first_blocks = np.unique(plan.replicate_of_block, return_index=True)
    origins = np.array([content[0] for content in plan.contents])
    offsets = geometry.difference(plan.treatment, origins[plan.block])
    together = np.zeros((plan.replicates, geometry.size), bool)
    leading = np.isin(plan.block, first_blocks)
    together[plan.replicate[leading], offsets[leading]] = True
    sizes = together.sum(axis=1)

    for attempt in [geometry, geometry.at_the_prime()][: geometry.field.degree]:
        confounded = attempt.totals(together.astype(np.int64))[:, :, 0] == sizes[:, None]
        regular = (confounded.sum(axis=1) * (attempt.levels - 1) + 1) * sizes == geometry.size
        if regular.all():
            break
    else:
        raise irregular(int(first_blocks[regular.argmin()]))
    fits = together[plan.replicate, offsets]
    fits &= plan.block_sizes[plan.block] == sizes[plan.replicate]
    if not fits.all():
        raise irregular(int(plan.block[~fits].min()))
    return Confounding(attempt, confounded, together)
