"""The best cuts of an ordered sequence of groups, by W. D. Fisher's dynamic programme.

The sum of squares within classes is least where that between them, the sum of total^2 / count, is
greatest. Doubles only shortlist the cuts, and fractions choose among those, so the result is exact.

Error bound. Running totals are centred exactly and scaled into [-1, 1], so a class gains at most 4,
with an error below 24 u for the unit roundoff u. A sum of k gains is then within (24 k + 4 k^2) u,
and the best cut is within twice that of the one that seems best.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

import numpy as np

_ROUNDOFF = 2.0**-53


def best_cuts(counts: Sequence[int], totals: Sequence[int], classes: int, least: int) -> list[int]:
    """The groups that start the second and later classes. Ties take the lowest.

    Each class has a count of `least` or more. If so many cannot, there are as many as can.
    """
    below = list(accumulate(counts, initial=0))
    whole, end = sum(totals), len(counts)
    running = [
        below[-1] * total - n * whole
        for n, total in zip(below, accumulate(totals, initial=0), strict=True)
    ]
    scale = max(map(abs, running)) or 1
    rough, reached = np.array([total / scale for total in running]), np.array(below)
    sizes = reached - reached[:, None]
    gains = np.where(sizes >= least, (rough - rough[:, None]) ** 2 / np.maximum(sizes, 1), -np.inf)
    # best[k][i] is the most that k classes gain from group i to the end.
    best = [np.where(np.arange(end + 1) == end, 0.0, -np.inf)]
    while len(best) <= classes and (more := (gains + best[-1]).max(axis=1))[0] > -np.inf:
        best.append(more)
    # From the first class on: each start's exact gain so far, negated, and its cuts.
    paths: dict[int, tuple[Fraction, list[int]]] = {0: (Fraction(0), [])}
    for k in range(len(best) - 1, 0, -1):
        slack = 2 * (24 * k + 4 * k * k) * _ROUNDOFF
        longer: dict[int, tuple[Fraction, list[int]]] = {}
        for i, (loss, cuts) in paths.items():
            for j in np.flatnonzero(gains[i] + best[k - 1] >= best[k][i] - slack).tolist():
                gain = Fraction((running[j] - running[i]) ** 2, below[j] - below[i])
                path = loss - gain, [*cuts, j]
                longer[j] = min(longer.get(j, path), path)
        paths = longer
    return paths[end][1][:-1] if end in paths else []
