"""Finding the plan in the rows: a regular fraction or an orthogonal plan, and its blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, counted, listed, warning
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.pool10.levels import RunPoints, TwoLevelFactor, find_points, is_numeric
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.jobs.pool10.referral import use_lsqrs
from batchstat.numerics.arrays import IntegerMatrix
from batchstat.numerics.precision import integers
from batchstat.stats.designs.aliases import Aliases, FactorWord

FEWEST_RUNS = 4
ABSENT = 0  # stands for the row of a run that has none


class TwoLevelPlan(Struct, frozen=True, dict=True):
    """Its columns are numbered with the constant at 0, in Yates order if the plan is regular."""

    points: RunPoints
    aliases: Aliases | None  # None if the plan is orthogonal but not regular
    corners: list[int]  # row numbers, in Yates order with the replicates of a run together
    blocks: dict[int, str] = field(default_factory=dict)  # by row
    confounded: frozenset[int] = frozenset()  # the columns that are constant in each block
    whole_plot: frozenset[int] = frozenset()  # the other columns that are so in each whole plot

    @property
    def settings(self) -> list[TwoLevelFactor]:
        return self.points.settings

    @property
    def centres(self) -> list[int]:
        return list(self.points.centres)

    @property
    def replicates(self) -> int:
        return min(Counter(self.points.corners.values()).values())

    @cached_property
    def terms(self) -> list[FactorWord]:
        """The word that names each column."""
        if self.aliases:
            return self.aliases.terms
        return [(), *((factor,) for factor in range(len(self.settings)))]

    @cached_property
    def levels(self) -> IntegerMatrix:
        """Corners by factors, as -1 and +1."""
        points, bits = [self.points.corners[row] for row in self.corners], range(len(self.settings))
        return np.array([[2 * (point >> bit & 1) - 1 for bit in bits] for point in points])

    @cached_property
    def signs(self) -> IntegerMatrix:
        """Corners by columns: the model matrix, whose columns are orthogonal."""
        return np.array([self.levels[:, list(word)].prod(axis=1) for word in self.terms]).T

    def spelled(self, column: int, joint: str = ":") -> str:
        return joint.join(self.settings[factor].factor.name for factor in self.terms[column])

    def contained(self, column: int) -> set[int]:
        """The columns of a term and of all the terms that it contains."""
        if self.aliases is None:
            return {column}
        return _coset({0}, (self.aliases.columns[factor] for factor in self.terms[column])) - {0}

    def referral(self, problem: Pool10Problem, saturated: bool = True) -> str:
        return use_lsqrs(problem, self.terms if saturated else (), bool(self.centres))

    def warnings(self) -> list[Diagnostic]:
        warnings = [twins for setting in self.settings for twins in setting.factor.twin_warnings()]
        for setting in self.settings:
            factor = setting.factor
            if setting.centre is not None and is_numeric(factor):
                low, middle, high = sorted(factor.levels)
                if middle - low != high - middle:  # type: ignore[operator]
                    text = (
                        f"the centre points have {factor.name} = {factor.labels[setting.centre]}, "
                        f"which is not midway between {setting.label(0)} and {setting.label(1)}"
                    )
                    hint = "They are taken as midway, as they may be on another scale. Check them."
                    warnings.append(warning(text, hint))
        for column, others in enumerate(self.aliases.others if self.aliases else ()):
            if twins := [self.settings[word[0]].factor.name for word in others if len(word) == 1]:
                text = f"{listed([self.spelled(column), *twins])} always change together"
                warnings.append(warning(text, "Their effects cannot be told apart."))
        for column in sorted(self.confounded):
            if len(self.terms[column]) == 1:
                text = f"{self.spelled(column)} never changes within a block"
                hint = "Its effect cannot be judged. If it was hard to change, see WHOLEPLOT."
                warnings.append(warning(text, hint))
        return warnings


def find_plan(problem: Pool10Problem, table: DataTable) -> TwoLevelPlan:
    """The plan that the rows follow. No row may lack a factor or its block."""
    plan = _treatments(problem, table, find_points(problem, table))
    if problem.block:
        plan = _in_blocks(problem, table, plan, problem.block)
    return _in_whole_plots(problem, plan) if problem.whole_plot else plan


def _treatments(problem: Pool10Problem, table: DataTable, points: RunPoints) -> TwoLevelPlan:
    runs: dict[int, list[int]] = {}
    for row, point in points.corners.items():
        runs.setdefault(point, []).append(row)
    if len(points.corners) < FEWEST_RUNS - 1 or len(runs) > limits.TWO_LEVEL_RUNS:
        raise InputError(
            f"the plan has {counted(len(runs), 'run')} besides any centre points",
            f"POOL10 takes {FEWEST_RUNS} to {limits.TWO_LEVEL_RUNS}. "
            + use_lsqrs(problem, centred=bool(points.centres)),
        )
    basis = _basis(runs)
    if len(points.corners) == len(runs) == (1 << len(basis)) - 1:
        (lost,) = _absent(runs, basis)
        runs[lost] = [ABSENT]
        points = replace(points, corners={**points.corners, ABSENT: lost})
    if len(runs) == 1 << len(basis) and len(set(map(len, runs.values()))) == 1:
        aliases, order = _structure(problem.factors, list(runs))
        return TwoLevelPlan(points, aliases, [row for point in order for row in runs[point]])
    plan = TwoLevelPlan(points, None, [row for point in sorted(runs) for row in runs[point]])
    products = integers.matmul(plan.signs.T, plan.signs)
    if np.count_nonzero(products) > len(products):
        raise _irregular(problem, table, points, runs)
    return plan


def _basis(points: Iterable[int]) -> list[int]:
    """Independent changes of factors, which together lead from the first run to any other."""
    first, *others = points
    basis: list[int] = []
    for point in others:
        change = point ^ first
        for vector in basis:
            change = min(change, change ^ vector)
        if change:
            basis.append(change)
    return basis


def _coset(start: set[int], basis: Iterable[int]) -> set[int]:
    """These runs or columns, each plus any sum of the basis. A sum is an exclusive or."""
    for vector in basis:
        start = start | {member ^ vector for member in start}
    return start


def _absent(points: Collection[int], basis: Sequence[int]) -> list[int]:
    """The runs missing from the smallest regular fraction that holds `points`."""
    return sorted(_coset({min(points)}, basis).difference(points))


def _irregular(
    problem: Pool10Problem, table: DataTable, points: RunPoints, runs: dict[int, list[int]]
) -> InputError:
    basis, first, centred = _basis(runs), problem.factors[0], bool(points.centres)
    count, size = len(runs), 1 << len(basis)
    terms = _structure(problem.factors, list(runs))[0].terms if count == size else []
    referral = use_lsqrs(problem, terms, centred)
    fewest, most = (pick(sorted(runs), key=lambda p: len(runs[p])) for pick in (min, max))
    if len(runs[fewest]) < len(runs[most]) and 4 * count > 3 * size:
        scarce = fewest if count == size else _absent(runs, basis)[0]
        return table.error(
            runs[most][-1],
            first,
            f"the runs are not made equally often: rows {listed(runs[most], 6)} are the same run: "
            f"{points.described(most)}; but {points.described(scarce)} has "
            f"{counted(len(runs.get(scarce, ())), 'row')} with a value",
            f"Correct a slip, or list any factor that is left out. Otherwise: {referral}",
        )
    if 4 * count >= 3 * size:
        absent = _absent(runs, basis)
        more = f", and {len(absent) - 1} more" if len(absent) > 1 else ""
        return InputError(
            f"the plan of {size} runs lacks {len(absent)}: {points.described(absent[0])}{more}",
            f"POOL10 allows for one lost run, in a plan with no replicates. {referral}",
        )
    text = f"these {len(points.corners)} runs are not a regular fraction or an orthogonal plan"
    hint = f"Check the levels. If they are right: {referral}"
    for point, (row, *_) in runs.items() if size <= 2 * count else ():
        if len(_basis(other for other in runs if other != point)) < len(basis):
            text += f": row {row} does not follow the pattern of the others"
            return table.error(row, first, text, hint)
    return InputError(text, hint)


def _in_blocks(
    problem: Pool10Problem, table: DataTable, plan: TwoLevelPlan, name: str
) -> TwoLevelPlan:
    """The plan with its blocks. Each column must be balanced in all, or constant in all."""
    rows, (factor,) = table.whole(), table.factors([name])
    blocks = {
        row: factor.labels[code]
        for code, row in sorted(zip(factor.codes(rows).tolist(), rows.rows.tolist(), strict=True))
    }
    sizes = Counter(blocks[row] for row in plan.corners if row != ABSENT)
    if ABSENT in plan.corners:
        blocks[ABSENT] = min(sizes, key=sizes.__getitem__)
    labels = np.array([blocks[row] for row in plan.corners])
    sums = np.array([np.abs(plan.signs[labels == label].sum(axis=0)) for label in sizes])
    is_constant = (sums == sums[:, :1]).all(axis=0)
    if (is_partial := ~is_constant & sums.any(axis=0)).any():
        column = int(is_partial.argmax())
        label = list(sizes)[int(sums[:, column].argmax())]
        raise table.error(
            next(row for row, block in blocks.items() if block == label),
            name,
            f"{plan.spelled(column)} is partly confounded with blocks: its signs are not balanced "
            f"in block {label}, nor are they constant within every block",
            f"Look for a run in the wrong block. If there is none: {plan.referral(problem)}",
        )
    if is_constant.all():
        text = f"no factor changes within a level of {name}, so blocks hide every effect"
        raise table.error(int(rows.rows[0]), name, text, "Name another column, or remove BLOCK.")
    confounded = frozenset(np.flatnonzero(is_constant).tolist()) - {0}
    return replace(plan, blocks=blocks, confounded=confounded)


def _in_whole_plots(problem: Pool10Problem, plan: TwoLevelPlan) -> TwoLevelPlan:
    if plan.aliases is None or plan.replicates > 1:
        kind = "replicated" if plan.aliases else "not a regular fraction"
        text = f"the plan is {kind}, so its whole plots have an error that POOL10 cannot find"
        raise InputError(text, plan.referral(problem), problem.whole_plot_place)
    named = [plan.aliases.columns[problem.factors.index(name)] for name in problem.whole_plot]
    columns = _coset({0, *plan.confounded}, named)
    if len(columns) == plan.aliases.runs:
        raise InputError(
            "each whole plot has one run, so there are no subplots",
            "Name only the factors that were hard to change, or remove WHOLEPLOT.",
            problem.whole_plot_place,
        )
    return replace(plan, whole_plot=frozenset(columns - {0} - plan.confounded))


def _structure(names: Sequence[str], points: Sequence[int]) -> tuple[Aliases, list[int]]:
    """The aliases of a regular plan, and its runs in the Yates order of its first free factors."""
    basic: list[int] = []
    mask = 0
    for factor in range(len(names)):
        if len({point & (mask | 1 << factor) for point in points}) > 1 << len(basic):
            basic.append(factor)
            mask |= 1 << factor
    order = sorted(points, key=lambda point: point & mask)
    columns = tuple(
        sum(((order[0] ^ order[1 << bit]) >> factor & 1) << bit for bit in range(len(basic)))
        for factor in range(len(names))
    )
    # Every column is +1 in the last run.
    signs = tuple(1 if order[-1] >> factor & 1 else -1 for factor in range(len(names)))
    return Aliases(tuple(names), columns, signs, tuple(basic)), order
