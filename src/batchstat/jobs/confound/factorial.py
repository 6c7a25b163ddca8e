"""The analysis of a regularly confounded factorial, effect by effect."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import cached_property, partial, reduce
from math import lcm

import numpy as np
from msgspec import Struct

from batchstat.jobs.confound.confounding import Confounding
from batchstat.jobs.confound.plan import BlockPlan
from batchstat.jobs.confound.results import (
    BlockAnova,
    BlockTotals,
    PairClass,
    PairTally,
    Recovery,
    TreatmentMeans,
    Weighting,
    between,
)
from batchstat.numerics.arrays import Indices, Mask
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.numerics.precision.settle import Quotients
from batchstat.stats.models.fit import SumOfSquares


class Component(Struct, frozen=True):
    effect: int
    replicates: tuple[int, ...]
    line: SumOfSquares
    interaction: SumOfSquares  # with those replicates


class ConfoundedFactorial:
    """One response of a factorial."""

    def __init__(self, plan: BlockPlan, confounding: Confounding, values: Decimals) -> None:
        self.confounding, self.geometry = confounding, confounding.geometry
        self.totals, self.unit = BlockTotals.of(plan, values), power_of_ten(values.power)
        self._plan, self._values = plan, values
        table = np.zeros((plan.replicates, self.geometry.size), object)
        table[plan.replicate, plan.treatment] = values.integers.tolist()
        # For each replicate, effect and level: T times that level's mean less the replicate's.
        sums = self.geometry.totals(table)
        self.deviations = sums * self.geometry.levels - table.sum(axis=1)[:, None, None]

    @cached_property
    def among(self) -> list[Component]:
        return self._components(self.confounding.confounded)

    @cached_property
    def within(self) -> list[Component]:
        return self._components(~self.confounding.confounded)

    @cached_property
    def strata(self) -> BlockAnova:
        among, within = (
            reduce(SumOfSquares.plus, (part.line for part in parts), SumOfSquares())
            for parts in (self.among, self.within)
        )
        correction = SumOfSquares(1, self.totals.mean**2 * self._plan.plots)
        unadjusted = between(self._values, self._plan.treatment).less(correction)
        return BlockAnova(self.totals, among, within, unadjusted)

    @cached_property
    def intra_block(self) -> Estimates:
        return Estimates(self, Fraction(1), [Fraction(0)] * self._plan.replicates)

    @cached_property
    def weighting(self) -> Weighting | None:
        confounding, replicates = self.confounding, self._plan.replicates
        plots = int(confounding.confounded.sum(axis=1) @ np.array(confounding.block_sizes))
        trace = (self.geometry.levels - 1) * plots * Fraction(replicates - 1, replicates)
        return Weighting.of(self.strata, trace)

    @cached_property
    def inter_block(self) -> Estimates:
        return Estimates(self, Fraction(0), self._block_weights)

    @cached_property
    def combined(self) -> Estimates:
        return Estimates(self, Fraction(1), self._block_weights)

    @cached_property
    def recovery(self) -> Recovery | None:
        if self.weighting is None:
            return None
        means = self.combined.means()
        among = self.inter_block.means().values if all(self.inter_block.information) else None
        complete = Fraction(2, self._plan.replicates)
        return Recovery(self.weighting, means, means.classes(), among, complete)

    @property
    def _block_weights(self) -> list[Fraction]:
        assert self.weighting is not None
        return [1 / (1 + size * self.weighting.ratio) for size in self.confounding.block_sizes]

    def _components(self, chosen: Mask) -> list[Component]:
        levels = self.geometry.levels
        scale = self.unit**2 / (self.geometry.size * levels)
        deviations = self.deviations * chosen[:, :, None].astype(object)
        pooled = (deviations.sum(axis=0) ** 2).sum(axis=1).tolist()
        apart = (deviations**2).sum(axis=(0, 2)).tolist()
        components = []
        for effect, flags in enumerate(chosen.T.tolist()):
            if replicates := tuple(index for index, flag in enumerate(flags) if flag):
                count = len(replicates)
                line = SumOfSquares(levels - 1, scale * Fraction(pooled[effect], count))
                left = scale * Fraction(apart[effect] * count - pooled[effect], count)
                components.append(
                    Component(effect, replicates, line, SumOfSquares(line.df * (count - 1), left))
                )
        return components


class Estimates:
    """Effects as weighted means over the replicates.

    A replicate has the weight `free` for an effect that it does not confound, and its own weight
    in `confounded` for one that it does. A weight is an inverse variance, and is 1 within blocks.
    """

    def __init__(
        self, source: ConfoundedFactorial, free: Fraction, confounded: Sequence[Fraction]
    ) -> None:
        self._source, self._geometry = source, source.geometry
        self._denominator = lcm(free.denominator, *(weight.denominator for weight in confounded))
        of_confounded = np.array(
            [[int(weight * self._denominator)] for weight in confounded], object
        )
        others = np.array([int(free * self._denominator)], object)
        weights = np.where(source.confounding.confounded, of_confounded, others)
        self._sums = (source.deviations * weights[:, :, None]).sum(axis=0)
        self._weights: list[int] = weights.sum(axis=0).tolist()
        # Blocks that are taken as fixed add nothing to the variance of the overall mean.
        inflation = sum(1 / weight if weight else Fraction(1) for weight in confounded)
        self._mean_variance = Fraction(inflation, len(confounded) ** 2 * self._geometry.size)

    @cached_property
    def information(self) -> list[Fraction]:
        """For each effect, relative to what it would have if it were never confounded."""
        full = self._denominator * len(self._source.deviations)
        return [Fraction(weight, full) for weight in self._weights]

    def levels(self, effect: int) -> list[Fraction]:
        scale = self._source.unit / (self._weights[effect] * self._geometry.size)
        return [scale * total for total in self._sums[effect].tolist()]

    def level_variance(self, effect: int) -> Fraction:
        geometry = self._geometry
        return Fraction(
            (geometry.levels - 1) * self._denominator, geometry.size * self._weights[effect]
        )

    def lost(self, factors: Collection[int] | None = None) -> Mask:
        """Which effects of these factors have no estimate."""
        lost: Mask = self._of_factors(factors) & np.array([not w for w in self._weights])
        return lost

    def means(self, factors: Sequence[int] | None = None) -> TreatmentMeans:
        """Of each treatment, or of each combination of some factors, averaged over the others."""
        geometry, source = self._geometry, self._source
        common = lcm(*filter(None, set(self._weights)))
        reciprocals = np.array([weight and common // weight for weight in self._weights], object)
        reciprocals[~self._of_factors(factors)] = 0
        chosen, scale = self._treatments(factors), Fraction(1, common * geometry.size)
        sums = geometry.on_treatments(self._sums * reciprocals[:, None])[chosen]
        replicates = len(source.deviations)
        mean = int(source.totals.mean * replicates / (scale * source.unit))
        estimates = Quotients(sums * replicates + mean, replicates, unit=scale * source.unit)
        variance = (
            self._mean_variance
            + scale * self._denominator * (geometry.levels - 1) * reciprocals.sum()
        )

        # Two treatments differ in an effect unless their difference is at its level 0.
        differs = np.minimum(np.arange(geometry.levels), 1)
        numerators = geometry.on_treatments(reciprocals[:, None] * differs.astype(object))
        estimable = geometry.on_treatments(self.lost(factors)[:, None] * differs) == 0
        pairs = Quotients(numerators, 1, unit=2 * geometry.levels * self._denominator * scale)
        return TreatmentMeans(
            estimates,
            [variance] * len(chosen),
            lambda i: geometry.difference(chosen, chosen[i]),
            lambda vectors: pairs.with_numerators(numerators[vectors]),
            partial(self._classes, pairs, estimable),
            ~estimable,
        )

    def _classes(self, pairs: Quotients, estimable: Mask) -> list[PairClass]:
        size, tally = self._geometry.size, PairTally()
        counted = estimable & (np.arange(size) > 0)
        tally.add(self._source.confounding.together.sum(axis=0)[counted], pairs.numerators[counted])
        classes = tally.classes(pairs, Fraction(size, 2))
        if estimable.all():
            return classes
        # Treatments that share a block can always be compared.
        beyond = PairClass(0, int((~estimable).sum()) * size // 2)
        return [beyond, *classes[:-1], PairClass(None, size * (size - 1) // 2)]

    def _of_factors(self, factors: Collection[int] | None) -> Mask:
        exponents = np.array(self._geometry.effects)
        owners = np.arange(exponents.shape[1]) // self._geometry.parts
        others = ~np.isin(owners, owners if factors is None else list(factors))
        inside: Mask = (exponents[:, others] != 0).sum(axis=1) == 0
        return inside

    def _treatments(self, factors: Sequence[int] | None) -> Indices:
        """Those that run through these factors' levels, with the other factors at their first."""
        geometry = self._geometry
        if factors is None:
            return np.arange(geometry.size)
        levels, chosen = geometry.levels**geometry.parts, np.zeros(1, np.int64)
        for factor in factors:
            stride = geometry.size // levels ** (factor + 1)
            chosen = (chosen[:, None] + np.arange(levels) * stride).ravel()
        return chosen
