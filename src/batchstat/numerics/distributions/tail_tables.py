"""Tail probabilities by interpolation, within a proved bound, for where very many are asked for.

The statistic must be a product of independent factors, one of which is a chi on n degrees of
freedom or its reciprocal. So are t, the root of F, and the studentized range of k means, which has
a chi on k - 1 above the line and one on df below it.

The bound. The log of the statistic is that chi's log plus something else, so no derivative of its
density exceeds the same one of f(u) = c exp(n (u - (exp(2 u) - 1) / 2)), where c <= sqrt(n / pi).
At a distance y from the real axis |f| <= c cos(2 y)**(-n / 2), which is under 1.4 c for
y = 1 / (2 sqrt(n)) and n >= 1. Cauchy's estimate then gives |f'''| <= 3! 1.4 c / y**3 < 38 n**2.
That is the tail's fourth derivative, and between the middle two of four nodes a cubic is within
3/128 h**4 times as much. With h = 2**-9 / sqrt(n) this is 1.3E-11. The nodes' own errors add about
1E-12, and beyond exp(28) either way a tail moves by under 1E-11.

The logarithm here is the library's. Its last bits may vary, but the bound has room for that.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from batchstat.numerics.arrays import Doubles, Indices

TABLE_ERROR = 5e-11

_REACH = 28
_PER_UNIT = 512
_AT_ONCE = 256  # nodes


class TailTable:
    """Interpolates `tail`, the chance above a value, between nodes worked out as needed."""

    def __init__(self, tail: Callable[[Doubles], Doubles], chi_df: float) -> None:
        self._tail, self._per_unit = tail, _PER_UNIT * math.sqrt(chi_df)
        stretches = int(2 * _REACH * self._per_unit) // _AT_ONCE + 1
        # Each stretch holds the three nodes that its last cubics share with the next.
        self._nodes, self._is_known = np.zeros((stretches, _AT_ONCE + 3)), np.zeros(stretches, bool)
        self._credit = 0

    def probability(self, values: Doubles) -> Doubles:
        """Tails within `TABLE_ERROR`. The nodes never cost more than direct tails would."""
        logs = np.log(values.clip(math.exp(-_REACH), math.exp(_REACH)))
        place = np.maximum(logs + _REACH, 0) * self._per_unit
        whole = place.astype(np.intp)
        stretch, node = np.divmod(whole, _AT_ONCE)
        self._credit += len(values)
        if not (is_known := self._is_known[stretch]).all():
            self._work_out(stretch[~is_known])
            is_known = self._is_known[stretch]
        first, x, nodes = stretch * (_AT_ONCE + 3) + node, place - whole, self._nodes.ravel()
        a, b, c, d = (nodes[first + offset] for offset in range(4))
        bend = (x + 1) * (d - 2 * c + b) + (2 - x) * (c - 2 * b + a)
        tails: Doubles = b + x * (c - b + (x - 1) * bend / 6)
        if not is_known.all():
            tails[~is_known] = self._tail(values[~is_known])
        return tails

    def _work_out(self, stretches: Indices) -> None:
        """Work out the nodes of the stretches most in demand, as far as the credit goes."""
        distinct, counts = np.unique(stretches, return_counts=True)
        if len(chosen := distinct[np.argsort(-counts)[: self._credit // _AT_ONCE]]):
            places = chosen[:, None] * _AT_ONCE + np.arange(-1, _AT_ONCE + 2)
            tails = self._tail(np.exp(places / self._per_unit - _REACH).ravel())
            self._nodes[chosen], self._is_known[chosen] = tails.reshape(places.shape), True
            self._credit -= len(chosen) * _AT_ONCE
