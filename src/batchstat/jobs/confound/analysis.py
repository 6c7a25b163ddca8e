"""From a table of plots to the results for each response."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from math import lcm

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import Diagnostic, InputError, Place, counted, listed, warning
from batchstat.formats.statements.formula import Variable
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.confound.cards.repcon import check_repcon
from batchstat.jobs.confound.confounding import Confounding, factorial_geometry, find_confounding
from batchstat.jobs.confound.factorial import ConfoundedFactorial
from batchstat.jobs.confound.incomplete import IncompleteBlocks, check_plan
from batchstat.jobs.confound.plan import BlockPlan, refusal
from batchstat.jobs.confound.problem import ConfoundProblem
from batchstat.jobs.confound.replicates import group_blocks, group_cosets
from batchstat.jobs.confound.results import BlockAnova, BlockFit, Recovery, TreatmentMeans
from batchstat.numerics.arrays import Indices
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.stats.designs.geometry import Geometry
from batchstat.stats.models.residuals import BlockPredictor
from batchstat.stats.models.variables import usable_rows
from batchstat.tape.blocks import Block


class ResponseAnalysis(Struct, frozen=True, eq=False):
    name: str
    values: Decimals
    strata: BlockAnova
    means: TreatmentMeans
    recovery: Recovery | None
    factorial: ConfoundedFactorial | None = None

    @property
    def best_kind(self) -> str:
        return "combined" if self.recovery else "adjusted"

    def best_fit(self) -> BlockFit:
        """With recovery, if there is such."""
        factorial, recovery = self.factorial, self.recovery
        error = recovery.weighting.error if recovery else self.strata.intra_block_error
        if factorial:
            estimates = factorial.combined if recovery else factorial.intra_block
            return BlockFit(self.name, estimates.means, error)
        return BlockFit(self.name, lambda _: recovery.combined if recovery else self.means, error)


class BlockExperiment(Struct, frozen=True, eq=False):
    table: DataTable
    rows: Indices
    plan: BlockPlan
    confounding: Confounding | None
    responses: Sequence[ResponseAnalysis]
    warnings: Sequence[Diagnostic]

    def predictor(self, response: ResponseAnalysis) -> BlockPredictor:
        """From the analysis within blocks: a treatment's adjusted mean plus its block's effect."""
        plan, adjusted = self.plan, Ratios.of(response.means.values)
        left = adjusted[plan.treatment].subtracted_from(response.values)
        totals = np.zeros(plan.blocks, object)
        np.add.at(totals, plan.block, left.numerators)
        common = lcm(*set(plan.block_sizes.tolist()))
        effects = totals * (common // plan.block_sizes.astype(object))
        residuals = Ratios(
            left.numerators * common - effects[plan.block], left.denominator * common
        )

        def predict(block: Block) -> tuple[Decimals, Ratios]:
            at = np.searchsorted(self.rows, block.rows)
            return response.values[at], residuals[at].subtracted_from(response.values[at])

        return predict


def analyse(problem: ConfoundProblem, table: DataTable) -> BlockExperiment:
    table = usable_rows(table, map(Variable, problem.responses), classes=problem.classes)
    rows = table.whole()
    classes = dict(zip(problem.classes, table.factors(problem.classes), strict=True))
    factors = [classes[name] for name in problem.treatments]
    geometry = factorial_geometry(problem, factors, len(rows)) if problem.is_factorial else None
    replicate = classes[problem.replicate] if problem.replicate else None
    plan = BlockPlan.of(rows, factors, classes[problem.block], replicate)
    columns = {name: rows[name].numbers for name in problem.responses}
    warnings = [twins for factor in classes.values() for twins in factor.twin_warnings()]
    inspector = _Inspector(problem, table, rows.rows)

    confounding, responses = None, []
    if geometry:
        plan, confounding = inspector.regular(plan, geometry)
        for name, values in columns.items():
            factorial = ConfoundedFactorial(plan, confounding, values)
            recovery = factorial.recovery if problem.recover else None
            means = factorial.intra_block.means()
            responses.append(
                ResponseAnalysis(name, values, factorial.strata, means, recovery, factorial)
            )
    else:
        check_plan(problem, plan)
        warnings += inspector.repeats(plan)
        if not problem.replicate and (groups := group_blocks(plan)):
            plan = plan.grouped(groups)
        model = IncompleteBlocks(plan, list(columns.values()))
        for index, (name, values) in enumerate(columns.items()):
            strata, means = model.strata(index), model.with_blocks.means(index)
            recovery = model.recovery(index, strata) if problem.recover else None
            responses.append(ResponseAnalysis(name, values, strata, means, recovery))
    if problem.recover:
        warnings += [_not_recovered(r) for r in responses if r.recovery is None]
    return BlockExperiment(table, rows.rows, plan, confounding, responses, warnings)


class _Inspector(Struct, frozen=True, eq=False):
    """Checks a plan, and points at the row where it goes wrong."""

    problem: ConfoundProblem
    table: DataTable
    rows: Indices

    def place(self, plot: int, name: str | None = None) -> Place | None:
        return self.table.place(int(self.rows[plot]), name or self.problem.treatments[0])

    def regular(self, plan: BlockPlan, geometry: Geometry) -> tuple[BlockPlan, Confounding]:
        problem = self.problem
        if not problem.replicate:
            groups = group_cosets(plan, geometry)
            if groups is None:
                text = "the blocks cannot be grouped into replicates of a regular confounding"
                hint = "If block labels start again in each replicate, add a REPLICATE statement."
                raise refusal(problem, text + self._dropped(), hint)
            plan = plan.grouped(groups)
        self._require_whole_replicates(plan)
        confounding = find_confounding(plan, geometry, partial(self._irregular, plan))
        for replicate, card in enumerate(problem.repcon_cards):
            check_repcon(card, replicate, confounding, problem.card_log)
        return plan, confounding

    def repeats(self, plan: BlockPlan) -> list[Diagnostic]:
        """Plain treatments may be repeated or lost, but two patterns are more likely slips."""
        groups = plan.replicate if self.problem.replicate else plan.block
        plot = plan.first_repeat(groups)
        if plot is None:
            return []
        twice = f"{self.problem.treatments[0]} {plan.treatment_labels[plan.treatment[plot]]}"
        if not self.problem.replicate:
            text = f"block {plan.block_labels[groups[plot]]} holds {twice} more than once"
            hint = "If block labels start again in each replicate, add a REPLICATE statement."
            return [warning(text, hint, self.place(plot))]
        if absent := plan.absent_from(groups[plot]):
            text = (
                f"replicate {plan.replicate_labels[groups[plot]]} holds {twice} more than once, "
                f"and lacks {listed((plan.treatment_labels[t] for t in absent), 5)}"
            )
            return [warning(text, "Check that these plots are named rightly.", self.place(plot))]
        return []

    def _require_whole_replicates(self, plan: BlockPlan) -> None:
        labels, hint = plan.treatment_labels, "Each replicate must hold every treatment once."
        if (plot := plan.first_repeat(plan.replicate)) is not None:
            replicate = plan.replicate_labels[plan.replicate[plot]]
            text = f"replicate {replicate} holds treatment {labels[plan.treatment[plot]]} twice"
            raise refusal(self.problem, text, hint, self.place(plot))
        if plan.plots < plan.replicates * plan.treatments:
            short = next(r for r in range(plan.replicates) if plan.absent_from(r))
            absent = listed((labels[treatment] for treatment in plan.absent_from(short)), 5)
            text = f"replicate {plan.replicate_labels[short]} lacks treatment {absent}"
            raise refusal(self.problem, text + self._dropped(), hint)

    def _irregular(self, plan: BlockPlan, block: int) -> InputError:
        held = listed((plan.treatment_labels[t] for t in plan.contents[block].tolist()), 9)
        replicate = plan.replicate_labels[plan.replicate_of_block[block]]
        text = (
            f"the blocks of replicate {replicate} are not a regular confounding: no set of effects "
            f"fits them all, up to block {plan.block_labels[block]} with {held}"
        )
        place = self.place(int((plan.block == block).argmax()), self.problem.block)
        return refusal(self.problem, text, "Look for a plot in the wrong block.", place)

    def _dropped(self) -> str:
        lost = self.table.rows_read - self.table.rows
        return f" ({counted(lost, 'row')} dropped for a missing value)" if lost else ""


def _not_recovered(response: ResponseAnalysis) -> Diagnostic:
    strata = response.strata
    if not strata.intra_block_error.ms:
        why = "there is no intra-block error"
    else:
        why = "blocks within replicates have no degrees of freedom once treatments are fitted"
    text = f"inter-block information on {response.name} cannot be recovered: {why}"
    return warning(text, "The means are those from within blocks. Remove RECOVER.")
