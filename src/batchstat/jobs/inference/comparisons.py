"""Which means of a family differ, pair by pair and as letters."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from batchstat.diagnostics import counted
from batchstat.jobs.inference.letters import letter_display
from batchstat.jobs.inference.pair_tests import METHODS, Dunnett, PairTests
from batchstat.jobs.inference.requests import Comparison
from batchstat.jobs.models.fit import Pairs, Variance
from batchstat.numerics.distributions import Rational, margin
from batchstat.numerics.dunnett import GreatestT
from batchstat.numerics.elementary import Reals
from batchstat.numerics.exact import Root
from batchstat.report import Mark, Value


class Estimate(NamedTuple):
    """A value, and then the fields of its `Variance`. With no variance it is not tested."""

    value: Fraction
    variance: Fraction | None
    df: Rational
    multiplier: Fraction
    errors: tuple[str, ...] = ()


class Family:
    """Means that are compared with one another, or each with a control.

    `differences[i, j]` is mean i less mean j, or None if that is not estimable. Only the pairs that
    can be tested count towards the size of the family. `within` names it among several.
    `variances` gives those of any other differences, from which Dunnett's test has correlations.
    """

    def __init__(
        self,
        comparison: Comparison,
        labels: Sequence[str],
        differences: Mapping[tuple[int, int], Estimate | None],
        within: str | None = None,
        variances: Callable[[Pairs], Iterable[Variance]] | None = None,
    ) -> None:
        self._variances = variances
        self.comparison, self.labels, self.within = comparison, labels, within
        self.differences = differences
        self._tested = {
            pair: d for pair, d in self.differences.items() if d and d.variance and d.df
        }

    @cached_property
    def order(self) -> list[int]:
        """The means from the greatest down, equal ones in level order.

        Sets of means that cannot be compared with each other follow one another.
        """
        return [mean for linked in self._linked for mean in sorted(linked, key=linked.__getitem__)]

    @cached_property
    def differing(self) -> dict[tuple[int, int], bool]:
        """The verdict on each pair that can be tested."""
        verdicts = self._tests.differing().tolist() if self._tested else []
        return dict(zip(self._tested, verdicts, strict=True))

    @cached_property
    def letters(self) -> list[str | None]:
        """For each mean in level order. None with a control, or for a mean that is in no test."""
        letters: list[str | None] = [None] * len(self.labels)
        if not self.comparison.control:
            ranked = [mean for mean in self.order if mean in self._tested_means]
            rank = {mean: index for index, mean in enumerate(ranked)}
            alike = [(rank[i], rank[j]) for (i, j), differ in self.differing.items() if not differ]
            for mean, text in zip(ranked, letter_display(len(ranked), alike), strict=True):
                letters[mean] = text
        return letters

    @property
    def untested(self) -> int:
        return len(self.differences) - len(self._tested)

    def pair_rows(self, multipliers: bool) -> Iterator[list[Value]]:
        """The cells of `pairs_table` from `level` on."""
        results = {}
        if self._tested:
            critical, p_values = self._tests.critical(), self._tests.probabilities()
            figures = zip(critical.tolist(), p_values.tolist(), strict=True)
            results = dict(zip(self._tested, figures, strict=True))
        for pair, found in self.differences.items():
            names = [self.labels[mean] for mean in pair]
            multiplier = found.multiplier if found and multipliers else None
            if found is None:
                yield [*names, Mark.NON_ESTIMABLE, *[None] * 7]
            elif pair not in results or not found.variance:
                se = None if found.variance is None else Root(found.variance)
                yield [*names, found.value, multiplier, se, *[None] * 5]
            else:
                value, variance = found.value, found.variance
                least, p_value = results[pair]
                yield [
                    *names, value, multiplier, Root(variance), found.df,
                    Root.ratio(value, variance), margin(least, variance), p_value,
                    "*" if self.differing[pair] else "",
                ]  # fmt: skip

    def critical_range(self, df: Rational) -> tuple[float, float]:
        """The least and the greatest critical t, were every pair to have these d.f."""
        values = replace(self._tests, df=[df] * len(self._tested)).critical()
        return float(values.min()), float(values.max())

    def size_note(self) -> str:
        """What the p-values allow for."""
        pairs, means = counted(len(self._tested), "pair"), len(self._tested_means)
        if isinstance(self._tests, Dunnett) and not self._tests.greatest.is_exact:
            return f"Probabilities allow for {pairs}, by Hsu's factor-analytic approximation."
        if isinstance(self._tests, Dunnett) and len(set(self._tests.df)) > 1:
            return f"Probabilities allow for {pairs}, approximately, as their errors differ."
        enclosed = "A pair differs only if every pair that encloses it in the ranking does too."
        return {
            "LSD": "Each pair is tested on its own, with no allowance for the number of pairs.",
            "TUKEY": f"Probabilities allow for all pairs of {means} means.",
            "SCHEFFE": f"Probabilities allow for all contrasts of {means} means.",
            "DUNCAN": enclosed,
            "SNK": enclosed,
            "HOLM": f"Probabilities allow for {pairs}, tested from the clearest down until one "
            "falls short of its least significant difference.",
        }.get(self.comparison.method, f"Probabilities allow for {pairs}.")

    @cached_property
    def _tested_means(self) -> set[int]:
        return {mean for pair in self._tested for mean in pair}

    @cached_property
    def _linked(self) -> list[dict[int, Fraction]]:
        """Sets of means with estimable differences, and how far each is below its set's first."""
        sets: list[dict[int, Fraction]] = []
        for mean in range(len(self.labels)):
            for linked in sets:
                first = next(iter(linked))
                if found := self.differences.get((first, mean)):
                    linked[mean] = found.value
                    break
            else:
                sets.append({mean: Fraction(0)})
        return sets

    @cached_property
    def _tests(self) -> PairTests:
        stretches = np.zeros((len(self.labels), 3), np.intp)
        dimensions = 0
        for index, linked in enumerate(self._linked):
            depths = sorted(depth for mean, depth in linked.items() if mean in self._tested_means)
            dimensions += max(len(depths) - 1, 0)
            for mean, depth in linked.items():
                stretches[mean] = index, bisect_left(depths, depth), bisect_right(depths, depth) - 1
        first, second = stretches[np.array(list(self._tested)).T]
        ranks = np.minimum(first, second)
        ranks[:, 2] = np.maximum(first[:, 2], second[:, 2])
        t, side = np.array([_size_of_t(d) for d in self._tested.values()]), self.comparison.side
        if side != "BOTH":
            t *= [1 if (d.value > 0) == (side == "GREATER") else -1 for d in self._tested.values()]
        shared = (
            self.comparison.alpha,
            t,
            [found.df for found in self._tested.values()],
            ranks,
            len(self._tested_means),
            len(self._tested) if self.comparison.control else dimensions,
        )
        if self.comparison.method == "DUNNETT":
            return Dunnett(*shared, GreatestT.of(self._correlations(), side == "BOTH"))
        return METHODS[self.comparison.method][0](*shared)

    def _correlations(self) -> Reals:
        """Of the differences from the control, by var(a - b) = var(a) + var(b) - 2 cov(a, b)."""
        assert self._variances
        means = [mean for mean, _ in self._tested]
        own = [found.variance or Fraction(0) for found in self._tested.values()]
        pairs, matrix = list(combinations(range(len(means)), 2)), np.eye(len(means))
        between = self._variances([(means[i], means[j]) for i, j in pairs])
        for (i, j), variance in zip(pairs, between, strict=True):
            covariance = (own[i] + own[j] - (variance.value or 0)) / 2
            matrix[i, j] = matrix[j, i] = float(Root.ratio(covariance, own[i] * own[j]))
        return matrix


def _size_of_t(found: Estimate) -> float:
    assert found.variance
    numerator = found.value.numerator**2 * found.variance.denominator
    denominator = found.value.denominator**2 * found.variance.numerator
    return (
        math.sqrt(numerator / denominator)
        if numerator.bit_length() - denominator.bit_length() < 990
        else 1e150
    )
