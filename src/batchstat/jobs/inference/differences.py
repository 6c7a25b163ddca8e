"""A summary of the variances of the differences between means, from which SEDs and LSDs follow."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from batchstat import limits
from batchstat.jobs.inference.means import MarginalMeans
from batchstat.jobs.models.fit import Fit, L
from batchstat.jobs.models.variances import VARIANCE_ERROR, PairVariances, Variance
from batchstat.numerics.integers import Array

_FEW_KINDS = 4


class DifferenceKind(NamedTuple):
    variance: Variance
    pairs: int  # that have this variance and these degrees of freedom
    example: tuple[int, int]  # the first of them, as rows of the margin


class DifferenceSummary(NamedTuple):
    pairs: int
    kinds: Sequence[DifferenceKind]  # from the least variance up; none if there are many
    least: Variance
    greatest: Variance
    mean: Fraction


def summarise_differences(
    means: MarginalMeans[L], fit: Fit[L], most_kinds: int = _FEW_KINDS
) -> DifferenceSummary | None:
    """Of all pairs within each family that can be tested, whether or not there is a control.

    None if there is no such pair, or if there are over `limits.INVERSE_ENTRIES` pairs.
    """
    if means.pair_count > limits.INVERSE_ENTRIES:
        return None
    pairs = means.all_pairs
    variances = fit.covariance(means.functions).of_differences(pairs)
    first, second = np.array(fit.comparable(means.functions))[pairs.T]
    (used,) = ((first == second) & variances.can_test[variances.codes]).nonzero()
    if not len(used):
        return None
    counts = np.bincount(variances.codes[used], minlength=variances.count)
    (codes,) = counts.nonzero()
    least, greatest = (_extreme(variances, codes, sign) for sign in (-1, 1))
    kinds = []
    for alike in _kinds(variances, codes, most_kinds):
        i, j = pairs[used[np.isin(variances.codes[used], alike, kind="table").argmax()]].tolist()
        kinds.append(DifferenceKind(variances.kind(alike[0]), int(counts[alike].sum()), (i, j)))
    assert least.value
    mean = least.value if least.value == greatest.value else variances.mean(counts)
    return DifferenceSummary(len(used), kinds, least, greatest, mean)


def _key(variance: Variance) -> tuple[Fraction, Fraction]:
    return variance.value or Fraction(0), Fraction(variance.df)


def _extreme(variances: PairVariances, codes: Array, sign: int) -> Variance:
    """Only a kind whose double is within two errors of the extreme can be it."""
    values = sign * variances.doubles[0][codes]
    top = values.max()
    near = codes[~(values < top - abs(top) * 4 * VARIANCE_ERROR)]
    return (max if sign > 0 else min)(map(variances.kind, near.tolist()), key=_key)


def _kinds(variances: PairVariances, codes: Array, most: int) -> list[list[int]]:
    """The codes of each different variance, if those are few."""
    found: dict[tuple[Fraction, Fraction], list[int]] = {}
    for code in map(int, codes):
        found.setdefault(_key(variances.kind(code)), []).append(code)
        if len(found) > most:
            return []
    return [found[key] for key in sorted(found)]
