"""Finding the plan in the rows: each factor's two levels, the centre points, and the fraction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import Diagnostic, InputError, counted, listed, warning
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.designs.aliases import Aliases
from batchstat.numerics.integers import Array

FEWEST_RUNS = 8
_USE_OTHERS = "For other plans use NOVAN or LSQRS."


class Setting(Struct, frozen=True):
    """A factor, and the places of its levels."""

    factor: Factor
    minus: int
    plus: int
    centre: int | None

    def label(self, is_plus: int) -> str:
        return self.factor.labels[self.plus if is_plus else self.minus]


class TwoLevelPlan(Struct, frozen=True):
    settings: list[Setting]
    aliases: Aliases
    corners: list[int]  # row numbers, in Yates order
    centres: list[int]

    def warnings(self) -> list[Diagnostic]:
        found = [twins for setting in self.settings for twins in setting.factor.twin_warnings()]
        for setting in self.settings:
            factor = setting.factor
            if setting.centre is not None and _is_numeric(factor):
                low, middle, high = sorted(factor.levels)
                if middle - low != high - middle:  # type: ignore[operator]
                    text = (
                        f"the centre points have {factor.name} = {factor.labels[setting.centre]}, "
                        f"which is not midway between {setting.label(0)} and {setting.label(1)}"
                    )
                    hint = "They are taken as midway, as they may be on another scale. Check them."
                    found.append(warning(text, hint))
        for column, term in enumerate(self.aliases.terms):
            if twins := [word for word in self.aliases.others[column] if len(word) == 1]:
                text = f"{listed(map(self.aliases.spelled, [term, *twins]))} always change together"
                found.append(warning(text, "Their effects cannot be told apart."))
        return found


def find_plan(table: DataTable, names: Sequence[str]) -> TwoLevelPlan:
    """No row may lack a factor."""
    block = table.whole()
    factors = table.factors(names)
    codes = np.array([factor.codes(block) for factor in factors])
    _check_level_counts(table, factors, codes, block.rows)
    settings = [_setting(factor, own, codes) for factor, own in zip(factors, codes, strict=True)]
    points: dict[int, int] = {}  # a bit for each factor that is at plus, and the row that is so
    centres = []
    for row, levels in zip(block.rows.tolist(), codes.T.tolist(), strict=True):
        pairs = list(zip(settings, levels, strict=True))
        middles = [setting.factor.name for setting, level in pairs if level == setting.centre]
        point = sum((level == setting.plus) << bit for bit, (setting, level) in enumerate(pairs))
        if len(middles) == len(names):
            centres.append(row)
        elif middles:
            text = f"row {row} is at the centre in {listed(middles)}, but not in every factor"
            hint = f"A run is a corner or the centre of the plan. {_USE_OTHERS}"
            raise table.error(row, middles[0], text, hint)
        elif points.setdefault(point, row) != row:
            raise table.error(
                row,
                names[0],
                f"rows {points[point]} and {row} are the same run: {_described(settings, point)}",
                "Correct a slip, or list any factor that is left out. Repeated runs are true "
                "replication: use NOVAN or LSQRS. Readings of one run go on one row, for READINGS.",
            )
    _check_regular(table, settings, points)
    aliases, order = _structure(names, list(points))
    return TwoLevelPlan(settings, aliases, [points[point] for point in order], centres)


def _is_numeric(factor: Factor) -> bool:
    return not any(isinstance(level, str) for level in factor.levels)


def _check_level_counts(
    table: DataTable, factors: Sequence[Factor], codes: Array, rows: Array
) -> None:
    for factor in factors:
        if len(factor) == 1:
            text = f"{factor.name} has only the level {factor.labels[0]}"
            raise InputError(text, "Take it out of FACTORS.")
    usual = min(3, *map(len, factors))
    for factor, own in zip(factors, codes, strict=True):
        if len(factor) > usual:
            rarest = factor.counts.index(min(factor.counts))
            row = int(rows[(own == rarest).argmax()])
            raise table.error(
                row,
                factor.name,
                f"{factor.name} has the levels {listed(factor.labels, 8)}; "
                f"row {row} has {factor.labels[rarest]}",
                "A factor has two levels, and a third only in centre points, where every factor "
                f"is at its centre. {_USE_OTHERS}",
            )


def _setting(factor: Factor, own: Array, codes: Array) -> Setting:
    if len(factor) == 2:
        return Setting(factor, 0, 1, None)
    if _is_numeric(factor):
        centre = factor.levels.index(sorted(factor.levels)[1])
    else:
        # Words have no middle, but only at the centre does no other factor vary.
        steady = (level for level in (1, 0, 2) if not np.ptp(codes[:, own == level], axis=1).any())
        centre = next(steady, 1)
    minus, plus = (level for level in range(3) if level != centre)
    return Setting(factor, minus, plus, centre)


def _described(settings: Sequence[Setting], point: int) -> str:
    return ", ".join(
        f"{s.factor.name} = {s.label(point >> bit & 1)}" for bit, s in enumerate(settings)
    )


def _steps(points: Iterable[int]) -> list[int]:
    """Independent changes of factors, which together lead from the first run to any other."""
    first, *others = points
    steps: list[int] = []
    for point in others:
        change = point ^ first
        for step in steps:
            change = min(change, change ^ step)
        if change:
            steps.append(change)
    return steps


def _check_regular(table: DataTable, settings: Sequence[Setting], points: dict[int, int]) -> None:
    count, most = len(points), limits.TWO_LEVEL_RUNS
    wrong_size = InputError(
        f"the plan has {counted(count, 'run')} besides any centre points",
        f"POOL10 takes {FEWEST_RUNS} to {most}. {_USE_OTHERS}",
    )
    if not FEWEST_RUNS // 2 < count <= most:
        raise wrong_size
    steps = _steps(points)
    size = 1 << len(steps)
    if size == count:
        return
    if 4 * count > 3 * size:
        full = [next(iter(points))]
        for step in steps:
            full += [point ^ step for point in full]
        absent = sorted(set(full) - points.keys())
        raise InputError(
            f"the plan of {size} runs lacks {len(absent)}: {_described(settings, absent[0])}"
            + f", and {len(absent) - 1} more" * (len(absent) > 1),
            "Every run is needed. If one is lost, fit a smaller model with NOVAN or LSQRS.",
        )
    text = f"these {count} runs are not a full factorial or a regular fraction of one"
    for point, row in points.items() if size <= 2 * count else ():
        if len(_steps(other for other in points if other != point)) < len(steps):
            text += f": row {row} does not follow the pattern of the others"
            raise table.error(row, settings[0].factor.name, text, "Check its levels.")
    hint = "Check the levels. For a Plackett-Burman plan use NOVAN with FRACTION, or LSQRS."
    raise InputError(text, hint)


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
