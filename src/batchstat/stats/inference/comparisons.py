"""Which means of a family differ, pair by pair and as letters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from operator import attrgetter

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from batchstat.diagnostics import counted
from batchstat.numerics.arrays import Doubles, IndexMatrix, Indices, Mask
from batchstat.numerics.distributions.f_and_t import DegreesOfFreedom
from batchstat.numerics.precision.exact import Root
from batchstat.stats.inference.letters import letter_display
from batchstat.stats.inference.pair_tests import (
    METHODS,
    Critical,
    Dunnett,
    PairTests,
)
from batchstat.stats.inference.pairs import Differences
from batchstat.stats.inference.pairs import Estimate as Estimate
from batchstat.stats.inference.requests import Comparison
from batchstat.stats.models.variances import PairVariances

QUICK_PAIRS = 20  # from this many on, verdicts are sought in doubles first
# Far more than the error of a t in doubles, and than that of a critical value: two ways to find
# one, or degrees of freedom that differ in their last bits, give values about 1E-13 apart.
_DOUBT = 1e-10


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
        differences: Differences,
        within: str | None = None,
        variances: Callable[[IndexMatrix], PairVariances] | None = None,
    ) -> None:
        self._variances = variances
        self.comparison, self.labels, self.within = comparison, labels, within
        self.differences = differences
        self._tested = differences.tested

    @cached_property
    def order(self) -> list[int]:
        """The means from the greatest down, equal ones in level order.

        Sets of means that cannot be compared with each other follow one another.
        """
        return [mean for linked in self.differences.ranked() for tied in linked for mean in tied]

    @cached_property
    def differing(self) -> dict[tuple[int, int], bool]:
        """Whether the means differ, for each pair that can be tested."""
        pairs = map(tuple, self._tested_pairs.tolist())
        return dict(zip(pairs, self.verdicts.tolist(), strict=True))

    @cached_property
    def letters(self) -> list[str | None]:
        """Each mean's letters, in level order. None with a control, or for a mean in no test."""
        letters: list[str | None] = [None] * len(self.labels)
        if not self.comparison.control:
            ranked = [mean for mean in self.order if self._is_tested[mean]]
            rank = np.zeros(len(letters), np.intp)
            rank[ranked] = np.arange(len(ranked))
            alike = rank[self._tested_pairs[~self.verdicts]]
            for mean, text in zip(ranked, letter_display(len(ranked), alike), strict=True):
                letters[mean] = text
        return letters

    @property
    def differs(self) -> bool:
        """Whether any pair of means differs."""
        return bool(self.verdicts.any())

    @property
    def untested(self) -> int:
        return len(self.differences) - len(self._tested)

    def least_differences(self) -> tuple[list[Decimal | None], NDArray[np.intp]]:
        """The least significant differences, and for each tested pair the index of its own."""
        if not len(self._tested):
            return [], np.zeros(0, np.intp)
        # Only in Holm's test does t have a say.
        rough = None if self.comparison.method == "HOLM" else self._rough_tests
        tests = replace(rough, df=self.differences.exact_dfs()) if rough else self._tests
        # As complex numbers, the kind of variance and the critical value make one key.
        keys = self.differences.codes[self._tested].astype(complex)
        keys.imag = tests.critical()
        keys, firsts, indices = np.unique(keys, return_index=True, return_inverse=True)
        variances = (self.differences.variances.kind(int(key.real)).value for key in keys.tolist())
        criticals = map(tests.critical_of, firsts.tolist(), keys.imag.tolist())
        pairs = zip(criticals, variances, strict=True)
        return [critical.difference(variance) for critical, variance in pairs if variance], indices

    def probabilities(self, at: Indices) -> Doubles:
        """The p-values of some of the tested pairs. Each rounds correctly to ten digits."""
        if not len(at):
            return np.zeros(0)
        rough = self._rough_tests
        if not rough or rough.is_stepwise:
            return self._tests.roundable_probabilities(at, self._exact_t)
        rough.t[at] = np.abs(self.differences.exact_t(at))
        tests = replace(rough, df=self.differences.exact_dfs())
        return tests.roundable_probabilities(at, self._exact_t)

    def probability_bounds(self) -> tuple[Doubles, Doubles]:
        """A lower and an upper bound to the p-value of every tested pair."""
        if not len(self._tested):
            return np.zeros(0), np.zeros(0)
        return (self._rough_tests or self._tests).probability_bounds()

    def critical_range(self, df: DegreesOfFreedom) -> tuple[Critical, Critical]:
        """The least and the greatest critical t, were every pair to have these d.f."""
        tests, dfs = self._rough_tests or self._tests, np.full(len(self._tested), float(df))
        # Holm's last step is shared by the pairs that tie for the least t.
        if self.comparison.method == "HOLM":
            (least,) = (tests.t <= tests.t.min() * (1 + _DOUBT)).nonzero()
            tests.t[least] = np.abs(self.differences.exact_t(least))
        values = replace(tests, df=dfs, exact_df=lambda _: df).critical_ends()
        return min(values, key=attrgetter("t")), max(values, key=attrgetter("t"))

    def size_note(self) -> str:
        """What the p-values allow for."""
        pairs, means = counted(len(self._tested), "pair"), int(self._is_tested.sum())
        tests = self._tests if self.comparison.method == "DUNNETT" else None
        if isinstance(tests, Dunnett) and not tests.greatest.is_exact:
            return f"Probabilities allow for {pairs}, by Hsu's factor-analytic approximation."
        if tests and len(set(map(tests.exact_df, range(len(tests.t))))) > 1:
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

    @property
    def _tested_pairs(self) -> IndexMatrix:
        pairs: IndexMatrix = self.differences.pairs[self._tested]
        return pairs

    @cached_property
    def _is_tested(self) -> Mask:
        """For each mean, whether it is in any test."""
        return np.bincount(self._tested_pairs.ravel(), minlength=len(self.labels)) > 0

    @cached_property
    def verdicts(self) -> Mask:
        """Whether each tested pair differs. Doubles decide, unless a small change in t would."""
        if not len(self._tested):
            return np.zeros(0, bool)
        if rough := self._rough_tests:
            low, high = (replace(rough, t=rough.t * (1 + e)).differing() for e in (-_DOUBT, _DOUBT))
            if (low == high).all():
                return low
        return self._tests.differing()

    @property
    def _rough_tests(self) -> PairTests | None:
        """The tests on t and d.f. in doubles, if there are many pairs and all are in range."""
        if len(self._tested) < QUICK_PAIRS or self.comparison.control:
            return None
        t, df = self.differences.rough_t()
        return self._tests_of(np.abs(t), df) if (np.isfinite(t) & (df > 0)).all() else None

    def _exact_t(self, index: int) -> Root:
        """The t of a tested pair, with the sign that its test gives it."""
        estimate, side = self.differences.at(self._tested.item(index)), self.comparison.side
        assert estimate and estimate.variance
        value = estimate.value
        signed = abs(value) if side == "BOTH" else value if side == "GREATER" else -value
        return Root.ratio(signed, estimate.variance)

    @cached_property
    def _tests(self) -> PairTests:
        t, side = self.differences.exact_t(np.arange(len(self._tested))), self.comparison.side
        df = self.differences.exact_dfs()
        return self._tests_of(np.abs(t) if side == "BOTH" else t if side == "GREATER" else -t, df)

    def _tests_of(self, t: Doubles, df: Doubles) -> PairTests:
        comparison, means = self.comparison, np.flatnonzero(self._is_tested)
        dimensions = len(means) - len(set(self.differences.kinds[means].tolist()))
        shared = (
            comparison.alpha,
            t,
            df,
            self.differences.exact_df,
            lambda: self._ranks,
            len(means),
            len(t) if comparison.control else dimensions,
        )
        if comparison.method == "DUNNETT":
            from batchstat.numerics.distributions.dunnett import GreatestT

            matrix, correlation = self._correlations()
            return Dunnett(*shared, GreatestT.of(matrix, comparison.side == "BOTH"), correlation)
        return METHODS[comparison.method][0](*shared)

    @cached_property
    def _ranks(self) -> Indices:
        stretches = np.zeros((len(self.labels), 3), np.intp)
        for index, linked in enumerate(self.differences.ranked()):
            above = 0
            for tied in linked:
                count = int(self._is_tested[tied].sum())
                stretches[tied] = index, above, above + count - 1
                above += count
        first, second = stretches[self._tested_pairs.T]
        ranks: Indices = np.minimum(first, second)
        ranks[:, 2] = np.maximum(first[:, 2], second[:, 2])
        return ranks

    def _correlations(self) -> tuple[Doubles, Callable[[int, int], Root]]:
        """The correlations of the differences from the control, in doubles and exactly.

        They follow from var(a - b) = var(a) + var(b) - 2 cov(a, b).
        """
        assert self._variances
        means, with_control = self._tested_pairs[:, 0], self.differences.variances
        (i, j), places = np.triu_indices(len(means), 1), np.zeros((len(means),) * 2, np.intp)
        between = self._variances(np.column_stack([means[i], means[j]]))
        codes = self.differences.codes[self._tested]
        keys = (codes[i] * with_control.count + codes[j]) * between.count + between.codes
        _, firsts, indices = np.unique(keys, return_index=True, return_inverse=True)
        exact = [Root(Fraction(1))]
        for a, b, c in np.column_stack([codes[i], codes[j], between.codes])[firsts].tolist():
            first, second = (
                with_control.kind(a).value or Fraction(0),
                with_control.kind(b).value or Fraction(0),
            )
            covariance = (first + second - (between.kind(c).value or 0)) / 2
            exact.append(Root.ratio(covariance, first * second))
        places[i, j] = places[j, i] = indices + 1
        return np.array(list(map(float, exact)))[places], lambda a, b: exact[places.item(a, b)]
