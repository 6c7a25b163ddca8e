"""A summary of the variances of the differences between means, from which SEDs and LSDs follow."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from batchstat.numerics.arrays import IndexMatrix, Indices
from batchstat.numerics.distributions.f_and_t import DegreesOfFreedom
from batchstat.stats.models.fit import Fit, L
from batchstat.stats.models.variances import VARIANCE_ERROR, PairVariances, Variance


class DifferenceSummary(NamedTuple):
    least: Variance
    greatest: Variance
    mean: Fraction


def summarise_differences(
    fit: Fit[L], functions: L, pairs: IndexMatrix
) -> DifferenceSummary | None:
    """The least, greatest and mean variance of the pairs that can be tested, if any can."""
    variances = fit.covariance(functions).of_differences(pairs)
    first, second = np.array(fit.comparable(functions))[pairs.T]
    used = variances.codes[(first == second) & variances.can_test[variances.codes]]
    if not len(used):
        return None
    counts = np.bincount(used, minlength=variances.count)
    least, greatest = (_extreme(variances, np.flatnonzero(counts), sign) for sign in (-1, 1))
    assert least.value
    mean = least.value if least.value == greatest.value else variances.mean(counts)
    return DifferenceSummary(least, greatest, mean)


def _key(variance: Variance) -> tuple[Fraction, DegreesOfFreedom]:
    return variance.value or Fraction(0), variance.df


def _extreme(variances: PairVariances, codes: Indices, sign: int) -> Variance:
    """The least or greatest variance, sought among kinds within two errors of it in doubles."""
    values = sign * variances.doubles[0][codes]
    top = values.max()
    near = codes[~(values < top - abs(top) * 4 * VARIANCE_ERROR)]
    return (max if sign > 0 else min)(map(variances.kind, near.tolist()), key=_key)
