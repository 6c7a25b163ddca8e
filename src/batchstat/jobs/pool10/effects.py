"""One response's coefficients, the error that the plan gives, and the verdict on each effect."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import cached_property
from statistics import mean
from typing import NamedTuple

from msgspec import Struct

from batchstat.jobs.pool10.curvature import CellMean, Curvature, fit_curvature
from batchstat.jobs.pool10.lenth import ALPHA, Lenth, lenth_margins
from batchstat.jobs.pool10.plan import TwoLevelPlan
from batchstat.jobs.pool10.pooling import Residual
from batchstat.jobs.pool10.problem import Response
from batchstat.numerics.arrays import IntegerMatrix
from batchstat.numerics.columns.decimals import Ratios
from batchstat.numerics.distributions.f_and_t import f_quantile
from batchstat.numerics.precision import integers
from batchstat.report import Wording

NOT_JUDGED = Wording("Not judged")
_NO_ERROR = Residual(Fraction(0), 0)


class LostRun(NamedTuple):
    row: int
    column: int  # the contrast that is taken as zero


class EffectStratum(NamedTuple):
    """Effects that have one variance, and so are judged together."""

    name: str | None  # None if there is no other
    columns: list[int]  # from the smallest up. Ties keep Yates order
    lenth: Lenth | None

    def beyond(self, coefficient: Fraction) -> str | None:
        size, lenth = abs(coefficient), self.lenth
        if lenth is None or size <= Fraction(lenth.margin):
            return None
        return "SME" if size > Fraction(lenth.simultaneous_margin) else "ME"


class Effects(Struct, frozen=True, dict=True):
    """Coefficients are numbered by their columns, with the constant at 0."""

    response: Response
    plan: TwoLevelPlan
    values: dict[int, Fraction]  # by row, with the estimate of a lost run
    # The most that rounding logarithms or roots can add to a contrast. Within it, one is zero.
    noise: Fraction
    lost: LostRun | None = None

    def _cleared(self, contrast: Fraction) -> Fraction:
        return contrast if abs(contrast) > self.noise else Fraction(0)

    @cached_property
    def _contrasts(self) -> list[Fraction]:
        corners = self.plan.corners
        return times(self.plan.signs.T, [self.values[row] / len(corners) for row in corners])

    @cached_property
    def coefficients(self) -> list[Fraction]:
        """The constant from all the points, and the rest from the corners."""
        return list(map(self._cleared, [mean(self.values.values()), *self._contrasts[1:]]))

    @property
    def multiplier(self) -> Fraction:
        """A coefficient's variance over a run's. A lost run adds that of the zero contrast."""
        return Fraction(2 if self.lost else 1, len(self.plan.corners))

    @cached_property
    def squares(self) -> dict[int, Fraction]:
        """The mean squares of the terms that are judged, in rising order."""
        hidden = {0, *self.plan.confounded, *([self.lost.column] if self.lost else [])}
        columns = [column for column in range(len(self.coefficients)) if column not in hidden]
        columns.sort(key=lambda column: abs(self.coefficients[column]))
        return {column: self.coefficients[column] ** 2 / self.multiplier for column in columns}

    @cached_property
    def strata(self) -> list[EffectStratum]:
        whole = self.plan.whole_plot
        groups: dict[str | None, list[int]] = {None: list(self.squares)}
        if whole:
            groups = {
                Wording("Whole plots"): [column for column in self.squares if column in whole],
                Wording("Subplots"): [column for column in self.squares if column not in whole],
            }
        return [
            EffectStratum(
                name, columns, lenth_margins([self.coefficients[column] for column in columns])
            )
            for name, columns in groups.items()
        ]

    @cached_property
    def _cells(self) -> dict[str, dict[int | None, list[int]]]:
        """Each block's rows: its corners under None, and its centre points by their category."""
        by_block: dict[str, dict[int | None, list[int]]] = {}
        for row in self.values:
            cells = by_block.setdefault(self.plan.blocks.get(row, ""), {})
            cells.setdefault(self.plan.points.centres.get(row), []).append(row)
        return by_block

    @cached_property
    def _among_cells(self) -> tuple[Curvature | None, Residual]:
        points, count = self.plan.points, len(self.plan.corners)

        def cell(category: int | None, rows: list[int]) -> CellMean:
            # A lost run's estimate errs by the total of a contrast, whose variance is `count`.
            extra = count if self.lost and self.lost.row in rows else 0
            weight = Fraction(len(rows) ** 2, len(rows) + extra)
            return CellMean(category, weight, mean(self.values[row] for row in rows))

        mask = points.categorical
        counts = Counter(point & mask for point in points.corners.values() if points.centres)
        return fit_curvature(
            ([cell(*item) for item in cells.items()] for cells in self._cells.values()),
            {category: Fraction(n, count) for category, n in counts.items()},
        )

    @property
    def curvature(self) -> Curvature | None:
        fitted = self._among_cells[0]
        return fitted and fitted._replace(estimate=self._cleared(fitted.estimate))

    @property
    def corner_df(self) -> int:
        """The degrees of freedom that replicates and spare columns give to the error."""
        plan, blocks = self.plan, sum(None in cells for cells in self._cells.values())
        return len(plan.corners) - blocks - (len(plan.terms) - 1 - len(plan.confounded))

    @cached_property
    def error(self) -> Residual:
        """The residual after blocks, every effect and curvature."""
        plan = self.plan
        if plan.whole_plot:  # the rows do not say which centre points share a whole plot
            return _NO_ERROR
        free = [b * (j > 0 and j not in plan.confounded) for j, b in enumerate(self._contrasts)]
        fitted = dict(zip(plan.corners, times(plan.signs, free), strict=True))
        among = self._among_cells[1]
        ss = among.ss if among.ss > len(self.values) * self.noise**2 else Fraction(0)
        df = among.df + self.corner_df
        for cells in self._cells.values():
            for category, rows in cells.items():
                middle = mean(self.values[row] for row in rows)
                left = (self.values[row] - middle - fitted.get(row, 0) for row in rows)
                ss += sum(self._cleared(residual) ** 2 for residual in left)
                df += 0 if category is None else len(rows) - 1
        return Residual(ss, df)

    @cached_property
    def start(self) -> Residual:
        """The error that starts the chain. For want of any other, Holms takes the curvature."""
        if self.error.df or self.plan.whole_plot or self.curvature is None:
            return self.error
        return Residual(self.curvature.ss, 1)

    @property
    def equivalent_centres(self) -> int:
        """How many centre points of a plain plan would give as much error: Holms's N0."""
        return self.error.df + 1 if self.error.df else self.start.df

    def residual(self, deleted: Collection[int]) -> Residual:
        """The least-squares residual, once the `deleted` terms are left out."""
        coefficients = {column: self.coefficients[column] for column in deleted}
        ss = sum((b * b for b in coefficients.values()), Fraction(0))
        if self.lost:  # the coefficients then have covariance (I + ss') / n, for that run's signs s
            signs = self.plan.signs[self.plan.corners.index(self.lost.row)].tolist()
            ss -= Fraction(
                sum(signs[j] * b for j, b in coefficients.items()) ** 2, len(deleted) + 1
            )
        return Residual(self.error.ss + ss * len(self.plan.corners), self.error.df + len(deleted))

    @cached_property
    def verdicts(self) -> dict[int, str]:
        """The columns that must be kept, and why: they stand out, or they cannot be judged."""
        judged = (
            (j, self._verdict(stratum, j))
            for stratum in self.strata
            for j in reversed(stratum.columns)
        )
        return {column: verdict for column, verdict in judged if verdict}

    def _verdict(self, stratum: EffectStratum, column: int) -> str | None:
        """Lenth's margin assumes that most effects are null, so it gives way to an error from the
        corners. Centre points give too few degrees of freedom to stand alone."""
        error, square = self.error, self.squares[column]
        if error.df and square * error.df > Fraction(f_quantile(ALPHA, 1, error.df)) * error.ss:
            return Wording("Significant")
        if not self.corner_df and (beyond := stratum.beyond(self.coefficients[column])):
            return Wording(f"Beyond {beyond}")
        return None if error.df or stratum.lenth or not square else NOT_JUDGED


def times(signs: IntegerMatrix, values: Sequence[Fraction]) -> list[Fraction]:
    """A matrix of signs times a vector, exactly."""
    ratios = Ratios.of(values)
    totals = integers.matmul(signs, ratios.numerators[:, None])
    return Ratios(totals.ravel(), ratios.denominator).fractions()
