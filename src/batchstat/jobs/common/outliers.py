"""Rows whose residuals are too large to pass without a word."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from batchstat.claims.models import MoreOutliers, Outlier
from batchstat.formats.tables.levels import Factor
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.common import tables as shared
from batchstat.jobs.common.f_tests import SumOfSquares
from batchstat.jobs.common.findings import against_error
from batchstat.jobs.common.residuals import LargeResidual, Predictor, large_residuals
from batchstat.numerics.distributions import f_quantile
from batchstat.numerics.exact import Root
from batchstat.numerics.integers import Array
from batchstat.report import Claim, Column, Kind, Rounding, Table, Value, verbatim
from batchstat.tape.blocks import Block

_ALPHA = Fraction(1, 10)  # the probability that sound data have any such row, at most
_LEAST_DF, _MOST_ROWS, _MOST_CLASSES = 4, 5, 4
_CANDIDATES = 15  # the greatest residuals, of which alone the leverage is worked out
_NEGLIGIBLE = Fraction(1, 10**12)  # of the mean square


class _Suspect(NamedTuple):
    """A row whose residual is over the bound."""

    figures: LargeResidual
    block: Block  # the row alone
    ss: Fraction  # w r^2 / (1 - h): how much less the residual sum of squares is without the row


class Outliers(Struct, frozen=True):
    """Bonferroni's test of the externally studentised residuals.

    Without `leverages`, all the rows that have a residual are taken to have the same.
    """

    table: DataTable
    predict: Predictor
    response: str
    ss: Fraction  # of the residuals
    df: int
    factors: Sequence[Factor] = ()
    weight: str | None = None
    # Of the rows at these places in a block, were their weights 1.
    leverages: Callable[[Block, Array], Sequence[Fraction]] | None = None

    def tables(self) -> Iterator[Table]:
        count, suspects = self._suspects() if self.ss and self.df >= _LEAST_DF else (0, [])
        if not suspects:
            return
        factors, named = self.factors[:_MOST_CLASSES], suspects[:_MOST_ROWS]
        rows: list[list[Value]] = [
            [figures.row, *(f.labels[f.codes(block)[0]] for f in factors), *figures[1:]]
            for figures, block, _ in named
        ]
        columns = [
            shared.OBSERVATION,
            *(Column(f"class_{at}", verbatim(f.name), Kind.TEXT) for at, f in enumerate(factors)),
            *(
                Column(name, name.capitalize(), rounding=Rounding.ESTIMATE)
                for name in LargeResidual._fields[1:]
            ),
        ]
        claims: list[Claim] = [self._claim(suspect, count) for suspect in named]
        if len(suspects) > len(named):
            claims.append(MoreOutliers(len(suspects) - len(named)))
        name, error = self.response, Root(self.ss / self.df)
        title = f"Rows with large residuals of {verbatim(name)}"
        yield Table(
            "large_residuals", title, columns, rows, (), name, yardstick=error, claims=claims
        )

    def _claim(self, suspect: _Suspect, count: int) -> Outlier:
        error = SumOfSquares(self.df - 1, max(self.ss - suspect.ss, Fraction(0)))
        test = against_error(SumOfSquares(1, suspect.ss), error)
        row, observed, fitted, _ = suspect.figures
        return Outlier(test, row, observed, fitted, count)

    def _suspects(self) -> tuple[int, list[_Suspect]]:
        """How many rows are tested, and those that fail, from the largest down."""
        table, variance = self.table, self.ss / self.df
        # A row that the model fits exactly, as an unreplicated entry, cannot stand out.
        least = Root(variance * _NEGLIGIBLE / self._greatest_weight())
        most = min(table.rows, 100 * _CANDIDATES) if self.weight else _CANDIDATES
        count, candidates = large_residuals(table, self.predict, least, most)
        if not count:
            return 0, []
        f = Fraction(f_quantile(_ALPHA / count, 1, self.df - 1))
        bound = self.ss * f / (self.df - 1 + f)  # of w r^2 / (1 - h)
        by_row, suspects = {candidate.row: candidate for candidate in candidates}, []
        names = [*(factor.name for factor in self.factors), *filter(None, [self.weight])]
        for block in table.blocks():
            if not len(places := np.flatnonzero(np.isin(block.rows, list(by_row)))):
                continue
            chosen = Block(block.rows, {name: block[name] for name in names}).take(places)
            weights = chosen[self.weight].numbers.fractions() if self.weight else None
            leverages = self.leverages(block, places) if self.leverages else None
            for at, row in enumerate(chosen.rows.tolist()):
                weight = weights[at] if weights else 1
                rest = 1 - weight * leverages[at] if leverages else Fraction(self.df, count)
                if rest > 0 and (size := weight * by_row[row].residual ** 2 / rest) > bound:
                    suspects.append(_Suspect(by_row[row], chosen.take(slice(at, at + 1)), size))
        return count, sorted(suspects, key=lambda suspect: -suspect.ss)

    def _greatest_weight(self) -> Fraction:
        if not self.weight:
            return Fraction(1)
        return max(block[self.weight].numbers.extremes()[1] for block in self.table.blocks())
