"""The analysis of plain treatments in any connected plan of blocks."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from math import isqrt, lcm

import numpy as np

from batchstat import limits
from batchstat.jobs.confound.absorbed import AbsorbedFit, Absorption
from batchstat.jobs.confound.plan import BlockPlan, refusal
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.jobs.confound.results import BlockAnova, BlockTotals, Recovery, Weighting, between
from batchstat.numerics.arrays import IntegerMatrix
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.linear.normal_equations import (
    LinearFunctions,
    NormalEquations,
    Solution,
    null_space,
)
from batchstat.numerics.precision import integers
from batchstat.numerics.sums.products import CrossProducts
from batchstat.stats.models.fit import SumOfSquares


def check_plan(problem: ConfoundProblem, plan: BlockPlan) -> None:
    name, labels = problem.treatments[0], plan.treatment_labels
    if plan.treatments < 2:
        raise refusal(problem, f"{name} has only one level", "There is nothing to compare.")
    most_blocks = isqrt(limits.INVERSE_ENTRIES)
    if plan.treatments > limits.PARAMETERS or plan.blocks > most_blocks:
        raise refusal(
            problem,
            f"there are {plan.treatments} treatments in {plan.blocks} blocks",
            f"TREATMENT takes up to {limits.PARAMETERS} treatments and {most_blocks} blocks.",
        )
    reached = np.arange(plan.treatments) == 0
    while True:
        linked = np.isin(plan.block, plan.block[reached[plan.treatment]])
        if reached[plan.treatment[linked]].all():
            break
        reached[plan.treatment[linked]] = True
    if not reached.all():
        raise refusal(
            problem,
            f"the plan is not connected: no chain of blocks leads from {name} {labels[0]} to "
            f"{labels[reached.argmin()]}, so they cannot be compared",
            "Check the labels of blocks and treatments.",
        )


class IncompleteBlocks:
    """All the responses of one plan, which share their equations."""

    def __init__(self, plan: BlockPlan, responses: Sequence[Decimals]) -> None:
        self._plan, self._responses = plan, responses
        self._source = source = Absorption(plan, responses)
        self.with_blocks = AbsorbedFit(source, source.blocks, range(len(responses)))
        self._without_blocks = AbsorbedFit(source, source.replicates, range(len(responses)))
        self._among = _AmongBlocks(source, responses)

    def strata(self, response: int) -> BlockAnova:
        totals = BlockTotals.of(self._plan, self._responses[response])
        in_replicates = totals.total.less(totals.replications)
        return BlockAnova(
            totals,
            totals.blocks_in_replicates.less(self._among.residual(response)),
            totals.within_blocks.less(self.with_blocks.residual(response)),
            in_replicates.less(self._without_blocks.residual(response)),
        )

    def recovery(self, response: int, strata: BlockAnova) -> Recovery | None:
        weighting, source = Weighting.of(strata, self._trace), self._source
        if weighting is None:
            return None
        fit = AbsorbedFit(source, source.replicates, [response], weighting.ratio)
        complete = self._without_blocks.classes[-1].average
        assert complete is not None
        among = self._among.means(response)
        return Recovery(weighting, fit.means(response), fit.classes, among, complete)

    @cached_property
    def _trace(self) -> Fraction:
        """What is left of the blocks' columns once treatments and replicates are fitted."""
        source = self._source
        across = integers.narrowed(source.matrix[np.ix_(source.blocks, source.replicates[1:])])
        fitted = self._without_blocks.fit.covariances(LinearFunctions(across), diagonal=True)
        unadjusted = source.matrix[source.blocks, source.blocks].sum()
        return Fraction(unadjusted - sum(fitted.fractions(), Fraction(0)), source.scale)


class _AmongBlocks:
    """Block totals fitted to replicates and to the treatments that the blocks hold."""

    def __init__(self, source: Absorption, responses: Sequence[Decimals]) -> None:
        plan = self._plan = source.plan
        self._units, sizes = source.units, plan.block_sizes
        in_replicate = plan.replicate_of_block[:, None] == np.arange(1, plan.replicates)
        design = np.hstack([source.incidence.T, in_replicate * sizes[:, None]])
        totals = np.column_stack([y.sums(plan.block, plan.blocks).integers for y in responses])
        self._scale = lcm(*set(sizes.tolist()))
        weights = integers.array([self._scale // size for size in sizes.tolist()])[:, None]
        # With fewer blocks than columns it is quicker to fit all that the columns leave out.
        self._direct = design.shape[1] <= plan.blocks
        if not self._direct:
            design = integers.multiply(null_space(design.T), sizes[:, None])
        columns = integers.narrowed(np.hstack([design, totals]))
        products = integers.matmul(columns.T, integers.multiply(columns, weights))
        self._fit = NormalEquations(CrossProducts(products, (0,) * len(products)), design.shape[1])
        self._all = [between(values, plan.block) for values in responses]

    def residual(self, response: int) -> SumOfSquares:
        ss = self._fit.residual_ss[response] * self._units[response] ** 2 / self._scale
        left = SumOfSquares(self._plan.blocks - len(self._fit.kept), ss)
        return left if self._direct else self._all[response].less(left)

    def means(self, response: int) -> list[Fraction] | None:
        """The inter-block estimates, if the block totals give one for every treatment."""
        plan = self._plan
        if not self._direct or len(self._fit.kept) < self._fit.predictors:
            return None
        of_treatments: IntegerMatrix = plan.replicates * np.eye(plan.treatments, dtype=np.int64)
        rows = np.hstack([of_treatments, np.ones((plan.treatments, plan.replicates - 1), np.int64)])
        estimates = Solution(self._fit, response).estimates(LinearFunctions(rows, plan.replicates))
        return estimates.times(self._units[response]).fractions()
