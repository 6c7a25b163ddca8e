"""Optimal cuts against a complete search."""

import random
from fractions import Fraction
from itertools import combinations, pairwise

import pytest

from batchstat.numerics.sums.partition import best_cuts


def searched(counts, totals, classes, least):
    for wanted in range(classes, 1, -1):
        found = []
        for cuts in combinations(range(1, len(counts)), wanted - 1):
            spans = [slice(*ends) for ends in pairwise([0, *cuts, len(counts)])]
            if all(sum(counts[span]) >= least for span in spans):
                gain = sum(Fraction(sum(totals[s]) ** 2, sum(counts[s])) for s in spans)
                found.append((-gain, list(cuts)))
        if found:
            return min(found)[1]
    return []


@pytest.mark.parametrize("scale", [0, 1, 10**25])
def test_against_a_complete_search(scale):
    """A scale of 1 makes many ties, and a huge one makes differences that no double can hold."""
    rng = random.Random(scale)
    for _ in range(300):
        counts = rng.choices([1, 1, 2, 3], k=rng.randint(1, 10))
        totals = [n * scale * rng.randint(0, 1) + rng.randint(0, 1) for n in counts]
        problem = counts, totals, rng.randint(2, 5), rng.randint(1, 4)
        assert best_cuts(*problem) == searched(*problem)
