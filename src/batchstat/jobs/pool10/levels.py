"""Each factor's two levels and its centre, and the point at which each row stands."""

from __future__ import annotations

import numpy as np
from msgspec import Struct

from batchstat.diagnostics import InputError, listed
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.pool10.problem import Pool10Problem
from batchstat.jobs.pool10.referral import use_lsqrs
from batchstat.numerics.arrays import IndexMatrix, Indices


class TwoLevelFactor(Struct, frozen=True):
    """A factor, and the indices of its levels."""

    factor: Factor
    minus: int
    plus: int
    centre: int | None

    def label(self, is_plus: int) -> str:
        return self.factor.labels[self.plus if is_plus else self.minus]


class RunPoints(Struct, frozen=True):
    """A point has a bit for each factor that is at plus. Both mappings are by row number."""

    settings: list[TwoLevelFactor]
    corners: dict[int, int]
    centres: dict[int, int]  # only a categorical factor has a bit here

    @property
    def categorical(self) -> int:
        """A bit for each factor that has no centre."""
        return sum((setting.centre is None) << bit for bit, setting in enumerate(self.settings))

    def described(self, point: int, mask: int = -1) -> str:
        return ", ".join(
            f"{setting.factor.name} = {setting.label(point >> bit & 1)}"
            for bit, setting in enumerate(self.settings)
            if mask >> bit & 1
        )


def is_numeric(factor: Factor) -> bool:
    return not any(isinstance(level, str) for level in factor.levels)


def find_points(problem: Pool10Problem, table: DataTable) -> RunPoints:
    """The corner or centre at which each row stands. No row may lack a factor."""
    block, factors = table.whole(), table.factors(problem.factors)
    for factor in factors:
        if len(factor) == 1:
            text = f"{factor.name} has only the level {factor.labels[0]}"
            raise InputError(text, "Take it out of FACTORS.")
    codes = np.array([factor.codes(block) for factor in factors])
    centred = codes[[len(factor) == 3 for factor in factors]]
    settings = []
    for factor, factor_codes in zip(factors, codes, strict=True):
        setting = _setting(factor, factor_codes, centred) if len(factor) <= 3 else None
        if setting is None or not _has_true_centre(
            setting, factor_codes, codes, len(centred), table
        ):
            rarest = factor.counts.index(min(factor.counts))
            row = int(block.rows[(factor_codes == rarest).argmax()])
            raise table.error(
                row,
                factor.name,
                f"{factor.name} has the levels {listed(factor.labels, 8)}; "
                f"row {row} has {factor.labels[rarest]}",
                "A factor has two levels, and a third only in centre points, which stand at both "
                f"levels of any factor that has none. If this is no slip: {use_lsqrs(problem)}",
            )
        settings.append(setting)
    points = RunPoints(settings, {}, {})
    for row, levels in zip(block.rows.tolist(), codes.T.tolist(), strict=True):
        pairs = list(zip(settings, levels, strict=True))
        middles = [setting.factor.name for setting, level in pairs if level == setting.centre]
        if 0 < len(middles) < len(centred):
            text = f"row {row} is at the centre in {listed(middles)}, but not in every factor"
            hint = "A run is a corner or the centre of the plan. If this is no slip: "
            raise table.error(row, middles[0], text, hint + use_lsqrs(problem, centred=True))
        point = sum((level == setting.plus) << bit for bit, (setting, level) in enumerate(pairs))
        (points.centres if middles else points.corners)[row] = point
    _check_categories(problem, table, points)
    return points


def _setting(factor: Factor, factor_codes: Indices, centred: IndexMatrix) -> TwoLevelFactor:
    if len(factor) == 2:
        return TwoLevelFactor(factor, 0, 1, None)
    if is_numeric(factor):
        centre = factor.levels.index(sorted(factor.levels)[1])
    else:
        # Words have no middle, but only at the centre does no other factor that has one vary.
        steady = (k for k in (1, 0, 2) if not np.ptp(centred[:, factor_codes == k], axis=1).any())
        centre = next(steady, 1)
    minus, plus = (level for level in range(3) if level != centre)
    return TwoLevelFactor(factor, minus, plus, centre)


def _has_true_centre(
    setting: TwoLevelFactor,
    factor_codes: Indices,
    codes: IndexMatrix,
    centred: int,
    table: DataTable,
) -> bool:
    """Whether any third level is a centre, and not a slip or a third kind of thing."""
    factor = setting.factor
    if setting.centre is None or centred == len(codes):
        return True
    if centred == 1 and table.is_class(factor.name):
        return False
    is_even = abs(factor.counts[setting.minus] - factor.counts[setting.plus]) <= 1
    categorical = codes[codes.max(axis=1) == 1]
    varies = np.ptp(categorical[:, factor_codes == setting.centre], axis=1)
    return (is_even or centred > 1) and bool(varies.all())


def _check_categories(problem: Pool10Problem, table: DataTable, points: RunPoints) -> None:
    """Curvature can be told from the categorical factors only if both kinds of run cover them."""
    mask = points.categorical
    at_corners = {point & mask for point in points.corners.values()}
    if points.centres and (odd := at_corners ^ set(points.centres.values())):
        kind = "centre point" if min(odd) in at_corners else "corner"
        raise InputError(
            f"no {kind} has {points.described(min(odd), mask)}",
            "Centre points stand at each combination of the categorical factors that the corners "
            f"have. Leave them out, or: {use_lsqrs(problem, centred=True)}",
            table.place(next(iter(points.centres)), problem.factors[0]),
        )
