"""Estimated marginal means, with the comparisons that are asked of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import groupby
from typing import Any, Generic

import numpy as np
from msgspec import Struct

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.numerics.arrays import IndexMatrix
from batchstat.stats.inference.comparisons import Family
from batchstat.stats.inference.original_scale import Inverse, inverses_of
from batchstat.stats.inference.pairs import Differences, Estimate
from batchstat.stats.inference.reference_grid import Margin
from batchstat.stats.inference.requests import MeansRequest, control_index
from batchstat.stats.models.covariance import Covariance
from batchstat.stats.models.fit import Fit, L, Link
from batchstat.stats.models.variances import PairVariances


class MarginalMeans(Generic[L]):
    """The cells, families and L of one request for means, which every response shares.

    The classes of WITHIN lead the margin. `functions` gives the L of its means.
    """

    def __init__(
        self,
        margin: Margin,
        functions: Callable[[Margin], L],
        request: MeansRequest | None = None,
        number: int = 0,
    ) -> None:
        self.margin, self.request, self.number = margin, request or MeansRequest(()), number
        within = [variable.column for variable in self.request.within]
        compared = [name for name in margin.factors if name not in within]
        self.term, self.within = ":".join(compared), ":".join(within) or None
        self.labels, self.groups = margin.labels(compared), margin.labels(within)
        keys = list(zip(*(margin.levels[name].tolist() for name in within), strict=True))
        rows = groupby(range(len(margin)), lambda row: within and keys[row])
        self.families = [list(family) for _, family in rows]
        self._functions = functions

    @cached_property
    def functions(self) -> L:
        return self._functions(self.margin)

    def refuse_many_pairs(self) -> None:
        comparison, most = self.request.comparison, limits.COMPARED_PAIRS
        count = sum(len(rows) * (len(rows) - 1) // 2 for rows in self.families)
        # Dunnett's test needs the correlation of every two differences.
        if (
            comparison
            and (not comparison.control or comparison.method == "DUNNETT")
            and count > most
        ):
            subject = f"{self.term} WITHIN {self.within}" if self.within else self.term
            raise InputError(
                f"{subject} has {count} pairs of means, which is over {most}",
                "Compare them WITHIN the levels of a class, or leave out COMPARE.",
                self.request.term[0].place,
            )

    @cached_property
    def _pairs(self) -> IndexMatrix:
        """The pairs that are compared: all in each family, or those with the control."""
        control = self.request.comparison and self.request.comparison.control
        if not control:
            parts = [np.array(np.triu_indices(len(r), 1)).T + r[0] for r in self.families]
            return np.concatenate(parts)
        controls = (r[control_index(control, [self.labels[i] for i in r])] for r in self.families)
        families = zip(self.families, controls, strict=True)
        pairs = [(row, base) for rows, base in families for row in rows if row != base]
        return np.array(pairs, np.intp).reshape(-1, 2)

    def of(self, fit: Fit[L], compare: bool = True) -> EstimatedMeans:
        values, covariance = fit.estimate(self.functions), fit.covariance(self.functions)
        families, start = [], 0
        if compare and (comparison := self.request.comparison):
            kinds = np.array(fit.comparable(self.functions))
            variances = covariance.of_differences(self._pairs)
            for rows in self.families:
                span, count = slice(rows[0], rows[-1] + 1), len(rows)
                stop = start + (count - 1 if comparison.control else count * (count - 1) // 2)
                differences = Differences(
                    values.with_numerators(values.numerators[span]),
                    kinds[span],
                    self._pairs[start:stop] - rows[0] if rows[0] else self._pairs[:stop],
                    variances,
                    variances.codes[start:stop],
                )
                # Only Dunnett's test needs the fit again, and the rest let go of its memory.
                needs_more, group = comparison.method == "DUNNETT", self.groups[rows[0]] or None
                others = partial(_others, covariance, rows[0]) if needs_more else None
                families.append(Family(comparison, self.labels[span], differences, group, others))
                start = stop
        parts = values.fractions(), covariance.variances(), fit.estimable(self.functions)
        estimates = [
            Estimate(value, *variance) if is_estimable else None
            for value, variance, is_estimable in zip(*parts, strict=True)
        ]
        return EstimatedMeans(self, fit.name, estimates, families, fit.link)


def _others(covariance: Covariance, first: int, pairs: IndexMatrix) -> PairVariances:
    return covariance.of_differences(pairs + first)


class EstimatedMeans(Struct, frozen=True):
    means: MarginalMeans[Any]
    response: str
    estimates: Sequence[Estimate | None]  # None where not estimable
    families: Sequence[Family]  # none unless they are compared
    link: Link | None = None  # the estimates are on its scale

    @property
    def inverses(self) -> Sequence[Inverse]:
        """The way back to the scale of the data, if the fit has a link or the request has one."""
        return inverses_of(self.response, self.link, self.means.request.inverses)

    @property
    def scale(self) -> str:
        """What the estimates are means of, such as y or log(y)."""
        return f"{self.link.name}({self.response})" if self.link else self.response

    def ranked(self, rows: Sequence[int]) -> list[int]:
        """The rows whose means are estimable, from the greatest down."""
        values = {row: estimate.value for row in rows if (estimate := self.estimates[row])}
        return sorted(values, key=values.__getitem__, reverse=True)
