"""A summary of the variances of the differences between means, from which SEDs and LSDs follow."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from batchstat.jobs.models.fit import Fit, L, Variance
from batchstat.numerics.integers import Array


class DifferenceSummary(NamedTuple):
    least: Variance
    greatest: Variance
    mean: Fraction


def summarise_differences(fit: Fit[L], functions: L, pairs: Array) -> DifferenceSummary | None:
    """Of those pairs that can be tested, or None if there are none."""
    kinds, own = fit.comparable(functions), [(i, j) for i, j in pairs.tolist()]
    variances = zip(own, fit.covariance(functions).of_differences(own), strict=True)
    found = [v for (i, j), v in variances if kinds[i] == kinds[j] and v.value and v.df]
    if not found:
        return None
    least, greatest = (pick(found, key=lambda v: (v.value, v.df)) for pick in (min, max))
    return DifferenceSummary(
        least, greatest, sum(v.value or 0 for v in found) / Fraction(len(found))
    )
