"""The differences between the means of a family: all at once in doubles, or each one exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchstat.numerics.arrays import Doubles, IndexMatrix, Indices, Mask
from batchstat.numerics.distributions.f_and_t import DegreesOfFreedom
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.settle import Quotients
from batchstat.stats.models.variances import PairVariances

ROUGH_ERROR = 2.0**-49


class Estimate(NamedTuple):
    """A value, and then the fields of its `Variance`. With no variance it is not tested."""

    value: Fraction
    variance: Fraction | None
    df: DegreesOfFreedom
    multiplier: Fraction
    errors: tuple[str, ...] = ()


class Differences(Mapping[tuple[int, int], Estimate | None]):
    """`self[i, j]` is mean i less mean j, or None if their `kinds` differ, as it is not estimable.

    Each of the `pairs` has the kind of variance that its entry in `codes` names.
    """

    def __init__(
        self,
        means: Quotients,
        kinds: Indices,
        pairs: IndexMatrix,
        variances: PairVariances,
        codes: Indices,
    ) -> None:
        self._means, self.kinds, self.pairs = means, kinds, pairs
        self.variances, self.codes = variances, codes
        self.is_estimable: Mask = kinds[pairs[:, 0]] == kinds[pairs[:, 1]]
        (tested,) = (self.is_estimable & variances.can_test[codes]).nonzero()
        self.tested: Indices = tested.astype(integers.kind_for(len(pairs)))

    def __len__(self) -> int:
        return len(self.pairs)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return iter(self._indices)

    def __getitem__(self, pair: tuple[int, int]) -> Estimate | None:
        return self.at(self._indices[pair])

    def at(self, index: int) -> Estimate | None:
        if not self.is_estimable[index]:
            return None
        return Estimate(self.value(index), *self.variances.kind(self.codes.item(index)))

    def value(self, index: int) -> Fraction:
        return self._less(*self.pairs[index].tolist())

    @property
    def errors(self) -> set[str]:
        """The error terms that any difference draws on, beside the residual."""
        codes = np.flatnonzero(np.bincount(self.codes[self.is_estimable])).tolist()
        return {name for code in codes for name in self.variances.kind(code).errors}

    def ranked(self) -> list[list[list[int]]]:
        """Sets of means with estimable differences, each as groups of equal means, falling."""
        sets: dict[int, list[int]] = {}
        for mean, kind in enumerate(self.kinds.tolist()):
            sets.setdefault(kind, []).append(mean)
        return [self._ranked(means) for means in sets.values()]

    def _ranked(self, means: list[int]) -> list[list[int]]:
        """Means that are clearly apart keep the order of their numerators, however they settle."""
        numerators, apart = self._means.numerators.tolist(), 2 * self._means.settling
        sign = -1 if self._means.unit > 0 else 1
        runs: list[list[int]] = []
        for mean in sorted(means, key=lambda mean: sign * numerators[mean]):
            if runs and abs(numerators[mean] - numerators[runs[-1][-1]]) <= apart:
                runs[-1].append(mean)
            else:
                runs.append([mean])
        groups = []
        for run in runs:
            depths: dict[Fraction | int, list[int]] = {}
            for mean in sorted(run):
                depths.setdefault(len(run) > 1 and self._less(means[0], mean), []).append(mean)
            groups += [depths[depth] for depth in sorted(depths)]
        return groups

    @cached_property
    def rough_values(self) -> Doubles:
        """The differences in doubles, with the error of `Quotients.doubles`."""
        return self._means.doubles_of_differences(self.pairs)

    def rough_t(self) -> tuple[Doubles, Doubles]:
        """Each tested pair's t and degrees of freedom, within `ROUGH_ERROR` of themselves, or NaN.

        In units of 2**-53, a difference is within 4 and its variance within 8, which the root
        halves. The root and the quotient add 1 each.
        """
        variances, dfs = (by_kind[self.codes[self.tested]] for by_kind in self.variances.doubles)
        return self.rough_values[self.tested] / np.sqrt(variances), dfs

    def exact_t(self, tested: Indices) -> Doubles:
        """The t of some tested pairs, from the nearest double to the exact square."""
        return np.array([_t(pair) for pair in map(self.at, self.tested[tested].tolist()) if pair])

    def exact_dfs(self) -> Doubles:
        """The double nearest to each tested pair's degrees of freedom."""
        codes, dfs = self.codes[self.tested], np.zeros(self.variances.count)
        used = np.flatnonzero(np.bincount(codes))
        dfs[used] = [float(self.variances.kind(code).df) for code in used.tolist()]
        return dfs[codes]

    def exact_df(self, tested: int) -> DegreesOfFreedom:
        """The degrees of freedom of the tested pair with this index among them."""
        return self.variances.kind(self.codes.item(self.tested[tested])).df

    def _less(self, first: int, second: int) -> Fraction:
        numerators = self._means.numerators
        return self._means.value(numerators.item(first) - numerators.item(second))

    @cached_property
    def _indices(self) -> dict[tuple[int, int], int]:
        return {(i, j): index for index, (i, j) in enumerate(self.pairs.tolist())}


def _t(estimate: Estimate) -> float:
    assert estimate.variance
    numerator = estimate.value.numerator**2 * estimate.variance.denominator
    denominator = estimate.value.denominator**2 * estimate.variance.numerator
    fits = numerator.bit_length() - denominator.bit_length() < 990
    size = math.sqrt(numerator / denominator) if fits else 1e150
    return size if estimate.value > 0 else -size
