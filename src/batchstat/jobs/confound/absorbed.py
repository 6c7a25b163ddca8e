"""Least squares for treatments and blocks, with the treatments absorbed.

Taking each plot as a deviation from its treatment's mean leaves equations for the blocks alone.
A treatment's estimate is then its plain mean, less the mean effect of the blocks that it stood in.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import lcm

import numpy as np
from msgspec.structs import replace

from batchstat.jobs.confound.plan import BlockPlan
from batchstat.jobs.confound.results import PairClass, PairTally, TreatmentMeans
from batchstat.numerics.arrays import Indices, Integers
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.linear.normal_equations import LinearFunctions, NormalEquations, Solution
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.exact import power_of_ten
from batchstat.numerics.precision.settle import VARIANCE_OF_DIFFERENCE, Quotients
from batchstat.numerics.sums.products import (
    ColumnGroup,
    CrossProducts,
    coded_products,
    cross_products,
)
from batchstat.stats.models.fit import SumOfSquares

# A treatment's weights add up to 1 over the fixed groups, and to 1 again over random blocks.
_WEIGHT = 2


class Absorption:
    """The reduced equations. Their columns are the blocks, the replicates and the responses."""

    def __init__(self, plan: BlockPlan, responses: Sequence[Decimals]) -> None:
        self.plan = plan
        self.units = [power_of_ten(values.power) for values in responses]
        self.blocks = list(range(plan.blocks))
        self.replicates = [plan.blocks + index for index in range(plan.replicates)]
        self.scale = lcm(*set(plan.replication.tolist()))
        # 1 / replication, and the matrix, are both held times that scale.
        self.reciprocals = integers.array([self.scale // n for n in plan.replication.tolist()])

        column_groups = [ColumnGroup(None, plan.block, plan.blocks)]
        column_groups += [ColumnGroup(None, plan.replicate, plan.replicates)]
        column_groups += [ColumnGroup(values) for values in responses]
        treatments = ColumnGroup(None, plan.treatment, plan.treatments)
        totals = [coded_products(treatments, group, None) for group in column_groups]
        self.incidence = totals[0]
        # Counts stay apart from sums, which may be long.
        self.counts, self.sums = parts = np.hstack(totals[:2]), np.hstack(totals[2:])
        weighted = [integers.multiply(part, self.reciprocals[:, None]) for part in parts]
        raw = cross_products(column_groups, plan.plots).matrix
        self.matrix = integers.times(raw, self.scale).astype(object)
        self.matrix -= np.block([[integers.matmul(a.T, b) for b in weighted] for a in parts])


class AbsorbedFit:
    """Treatments and fixed groups, and perhaps random blocks with this variance ratio as well."""

    def __init__(
        self,
        source: Absorption,
        fixed: Sequence[int],
        responses: Sequence[int],
        ratio: Fraction = Fraction(0),
    ) -> None:
        self._source, self._responses, self._fixed = source, list(responses), len(fixed)
        self._columns = [*fixed, *(source.blocks if ratio else ())]
        first_response = source.plan.blocks + source.plan.replicates
        # The first group's effect is held at zero, which leaves the equations regular.
        chosen = [*self._columns[1:], *(first_response + response for response in responses)]
        matrix = source.matrix[np.ix_(chosen, chosen)] * (ratio.numerator or 1)
        # Henderson's equations: a random block's diagonal gains the inverse of the ratio.
        random = np.arange(len(fixed), len(self._columns)) - 1
        matrix[random, random] += source.scale * ratio.denominator
        self._scale = source.scale * (ratio.numerator or 1)
        sums = CrossProducts(integers.narrowed(matrix), (0,) * len(chosen))
        self.fit = NormalEquations(sums, len(self._columns) - 1)
        # The columns that each treatment stands in and its weights there, as compressed rows.
        counts = source.counts[:, self._columns]
        treatments, self._indices = np.nonzero(counts)
        self._reciprocals = source.reciprocals.astype(object)
        self._weights = counts[treatments, self._indices] * self._reciprocals[treatments]
        self._starts = np.searchsorted(treatments, np.arange(len(counts) + 1))

    def residual(self, response: int) -> SumOfSquares:
        plan, ss = self._source.plan, self.fit.residual_ss[self._responses.index(response)]
        df = plan.plots - plan.treatments - self._fixed + 1
        return SumOfSquares(df, ss * self._source.units[response] ** 2 / self._scale)

    def means(self, response: int) -> TreatmentMeans:
        """Each treatment's mean over all the fixed groups, weighed equally."""
        source, solution = self._source, Solution(self.fit, self._responses.index(response))
        estimates = solution.estimates(self._each_effect)
        effects = np.concatenate([np.zeros(1, object), estimates.numerators])
        plain = source.sums[:, response] * self._reciprocals * estimates.denominator
        numerators = (plain - self._averaged(effects)) * self._fixed
        numerators += effects[: self._fixed].sum() * source.scale
        size = source.scale * self._fixed
        means = Quotients(
            numerators,
            estimates.denominator * size,
            _WEIGHT * estimates.error * size,
            source.units[response],
        )
        return TreatmentMeans(
            means,
            self._variances,
            self._pair_row,
            self._pair_scale.with_numerators,
            lambda: self.classes,
        )

    @cached_property
    def classes(self) -> list[PairClass]:
        tally, stands = PairTally(), self._source.incidence > 0
        for treatment in range(1, len(stands)):
            shared = stands[:treatment, stands[treatment]].sum(axis=1)
            tally.add(shared, self._pair_row(treatment, treatment))
        return tally.classes(self._pair_scale)

    @property
    def _each_effect(self) -> LinearFunctions:
        return LinearFunctions(np.eye(len(self._columns) - 1, dtype=np.int64))

    def _averaged(self, values: Integers, treatments: int | None = None) -> Integers:
        """For each of the first treatments, the scale times its mean of a value for each column."""
        starts = self._starts if treatments is None else self._starts[: treatments + 1]
        terms = values[self._indices[: starts[-1]]] * self._weights[: starts[-1]]
        averaged: Integers = np.add.reduceat(terms, starts[:-1])
        return averaged

    @cached_property
    def _inverse(self) -> Quotients:
        covariances = self.fit.covariances(self._each_effect)
        numerators = np.zeros((len(self._columns),) * 2, object)
        numerators[1:, 1:] = covariances.numerators
        return Quotients(
            numerators * self._scale, covariances.denominator, covariances.error * self._scale
        )

    def _entries_of(self, treatment: int) -> tuple[Indices, Integers]:
        span = slice(self._starts[treatment], self._starts[treatment + 1])
        return self._indices[span], self._weights[span]

    @cached_property
    def _pair_scale(self) -> Quotients:
        inverse, square = self._inverse, self._source.scale**2
        return replace(
            inverse,
            denominator=inverse.denominator * square,
            error=VARIANCE_OF_DIFFERENCE * _WEIGHT**2 * inverse.error * square,
        )

    @cached_property
    def _diagonal(self) -> Integers:
        """The variance of each treatment's own effect, on the scale of the pairs."""
        source, inverse = self._source, self._inverse
        entries = map(self._entries_of, range(source.plan.treatments))
        forms = [weights @ inverse.numerators[np.ix_(at, at)] @ weights for at, weights in entries]
        plain = self._reciprocals * (source.scale * inverse.denominator)
        diagonal: Integers = np.array(forms, object) + plain
        return diagonal

    def _pair_row(self, treatment: int, others: int | None = None) -> Integers:
        """The variance of its difference from each of the first treatments, itself apart."""
        indices, weights = self._entries_of(treatment)
        across = self._averaged(2 * weights @ self._inverse.numerators[indices], others)
        row: Integers = self._diagonal[:others] + self._diagonal[treatment] - across
        return row

    @cached_property
    def _variances(self) -> list[Fraction]:
        fixed, scale, pairs = self._fixed, self._source.scale, self._pair_scale
        with_mean = self._inverse.numerators[:fixed].sum(axis=0)
        numerators = self._diagonal * fixed**2 - self._averaged(with_mean) * (2 * fixed * scale)
        numerators += with_mean[:fixed].sum() * scale**2
        return Quotients(
            numerators, pairs.denominator * fixed**2, pairs.error * fixed**2
        ).fractions()
