"""The greatest of several correlated t, as in Dunnett's test (1955), the same on every machine.

If the correlations are l[i] l[j], the numerators are l[i] Z + sqrt(1 - l[i]^2) Z[i], which are
independent given Z. The tail of their greatest, W, is then one integral over Z, and that of
T = W / S another over S. Both are taken as for the studentized range, by the trapezoid rule, with
the log of W's tail kept as polynomials. They are good to about 12 digits, and a probability under
1E-270 is 0. Other correlations are replaced by the nearest of that form (Hsu, 1992).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from batchstat.numerics.arrays import Doubles
from batchstat.numerics.distributions.precise_tails import CONTEXT, Greatest
from batchstat.numerics.distributions.studentized import (
    interpolation_matrix,
    log_density_at_one,
    quadrature_window,
)
from batchstat.numerics.precision.elementary import (
    LOG_ROOT_TWO_PI,
    exp,
    expm1,
    log,
    log1p,
    log_normal_tail,
    polynomial,
    total,
)
from batchstat.numerics.precision.exact import Root, precision, significant

_GREATEST_LOADING = 0.999
_SWEEPS = 200
_LEAST_W, _GREATEST_W = -9.0, 36.0  # the tail is 1 below the first, and next to nothing at the last
_LEAST_PROBABILITY = 1e-270
_LOADINGS_AT_ONCE = 16
_MOST_REFINED = 40  # different loadings


class GreatestT:
    def __init__(self, loadings: Doubles, two_sided: bool, is_exact: bool = True) -> None:
        self.is_exact, self._two_sided, self._count = is_exact, two_sided, len(loadings)
        self._loadings, self._repeats = np.unique(np.round(loadings, 14), return_counts=True)
        self._spreads = np.sqrt(1 - self._loadings * self._loadings)
        # The integrands turn within about a spread, and more sharply with many comparisons.
        sharpness = math.sqrt(1 + self._count.bit_length() / 2) / self._spreads.min()
        self._per_w, self._per_z = math.ceil(sharpness * 0.6), math.ceil(sharpness * 2)
        self._stretches: dict[int, Doubles] = {}
        self._given = loadings

    @classmethod
    def of(cls, correlations: Doubles, two_sided: bool) -> GreatestT:
        others = correlations - np.eye(len(correlations))
        loadings = _loadings(others)
        return cls(loadings, two_sided, _misfit(others, loadings) < 1e-12)

    def probability(self, t: Doubles, df: Doubles) -> Doubles:
        """The chance that the greatest t, or the greatest in size, is above each of these."""
        tails = np.minimum(exp(self._log_tail(t, df)), 1)
        return np.where(tails < _LEAST_PROBABILITY, 0.0, tails)

    def quantile(self, alpha: float, df: Doubles) -> Doubles:
        """The critical t, by bisection and then false position on a scale x with t = sinh x.

        A t beyond about 1E+52 is given as infinite.
        """
        target = log(np.array([alpha]))

        def excess(x: Doubles) -> Doubles:
            return self._log_tail((expm1(x) - expm1(-x)) / 2, df) - target

        low, high = np.full(len(df), 0.0 if self._two_sided else -2.0), np.full(len(df), 2.0)
        for _ in range(60):
            rising, falling = excess(high) > 0, (excess(low) < 0) & (not self._two_sided)
            if not (rising | falling).any():
                break
            low, high = low + 2.0 * rising - 2.0 * falling, high + 2.0 * rising - 2.0 * falling
        above, below = excess(low), excess(high)
        rising, falling = below > 0, (above < 0) & (not self._two_sided)
        for step in range(17):
            share = 0.5 if step < 12 else np.clip(above / np.maximum(above - below, 1e-300), 0, 1)
            x = low + (high - low) * share
            value = excess(x)
            low, above = np.where(value > 0, x, low), np.where(value > 0, value, above)
            high, below = np.where(value > 0, high, x), np.where(value > 0, below, value)
        return np.select([rising, falling], [np.inf, -np.inf], (expm1(x) - expm1(-x)) / 2)

    def extra_error(self, df: float) -> float:
        """The relative error beyond `tail_error`, from the density of S and the loadings.

        The loadings are held to 14 decimals, and their spreads magnify that.
        """
        of_density = 0 if math.isinf(df) else 1e-15 * math.sqrt(df)
        return of_density + 2e-14 / float(self._spreads.min()) ** 2

    @property
    def can_refine(self) -> bool:
        """Whether the different loadings are few enough for `precise` tails to be quick."""
        return len(self._loadings) <= _MOST_REFINED

    def precise(self, correlation: Callable[[int, int], Root]) -> Greatest:
        """W for precise tails, with true loadings if the correlations have the exact form.

        `correlation` gives that of two comparisons.
        """
        loadings = list(map(Decimal.from_float, self._given.tolist()))
        first, *rest = np.argsort(-np.abs(self._given), kind="stable").tolist()
        # As in `_loadings`, this comes to the fourth power of the greatest loading.
        if self.is_exact and rest and (fourth := correlation(first, rest[0]).square):
            if len(rest) > 1 and (between := correlation(rest[0], rest[1]).square):
                fourth *= correlation(first, rest[1]).square / between
            loadings[first] = CONTEXT.sqrt(significant(Root(fourth), CONTEXT.prec))
            for at in rest:
                product = significant(correlation(first, at), CONTEXT.prec)
                loadings[at] = CONTEXT.divide(product, loadings[first])
        # Loadings that differ only by REML's last digits are one.
        counts = Counter(map(precision(23).plus, loadings))
        return Greatest(tuple(sorted(counts.items())), self._two_sided, self._per_z)

    def _log_tail(self, t: Doubles, df: Doubles) -> Doubles:
        """log P(T > t). W's tail lies between one deviate's and `count` times that."""
        if (known := np.isinf(df)).any():  # S is 1
            logs = self._log_w_tail(t)
            logs[~known] = self._log_tail(t[~known], df[~known])
            return logs
        start, end, step = quadrature_window(
            np.maximum(t, 0) * math.sqrt(2), self._count + 1, df, True
        )
        counts, log_integrals = (
            16 * np.ceil((end - start) / step / 12).astype(np.intp),
            np.empty(len(t)),
        )
        for count in sorted(set(counts.tolist())):
            at = np.flatnonzero(counts == count)
            steps = (end - start)[at] / count
            u = start[at, None] + steps[:, None] * np.arange(count)
            logs = df[at, None] * (u - expm1(2 * u) / 2) + self._log_w_tail(t[at, None] * exp(u))
            peak = logs.max(axis=1)
            log_integrals[at] = peak + log(total(exp(logs - peak[:, None])) * steps)
        return log_integrals + log_density_at_one(df)

    def _log_w_tail(self, w: Doubles) -> Doubles:
        w = np.clip(w, _LEAST_W, 1e100)
        place = np.minimum(w, _GREATEST_W) * self._per_w
        stretches, indices = np.unique(np.floor(place), return_inverse=True)
        table = np.array([self._series(int(stretch)) for stretch in stretches.tolist()])
        logs = polynomial(table.T[:, indices.reshape(w.shape)], 2 * (place - np.floor(place)) - 1)
        return logs - np.square(np.maximum(w, 0)) / 2

    def _series(self, stretch: int) -> Doubles:
        """One stretch of log P(W > w), with w^2 / 2 added where w is positive."""
        if stretch not in self._stretches:
            points, to_chebyshev, to_powers = interpolation_matrix()
            w = (stretch + (points + 1) / 2) / self._per_w
            values = log(self._w_tail(w)) + np.square(np.maximum(w, 0)) / 2
            series = total(to_powers * total(to_chebyshev * (values - values[0])))
            series[0] += values[0]
            self._stretches[stretch] = series
        return self._stretches[stretch]

    def _w_tail(self, w: Doubles) -> Doubles:
        # One deviate is beyond w mostly where Z is near l w. Two sides make the integrand even.
        peaks = (np.abs(self._loadings) if self._two_sided else self._loadings) * max(w.max(), 0)
        first = 0 if self._two_sided else math.floor(min(peaks.min(), 0) - 8)
        nodes = np.arange(first * self._per_z, math.ceil(max(peaks.max(), 0) + 8) * self._per_z)
        z, log_none = (nodes + 0.5) / self._per_z, np.zeros((len(w), len(nodes)))
        for start in range(0, len(self._loadings), _LOADINGS_AT_ONCE):
            batch = slice(start, start + _LOADINGS_AT_ONCE)
            shifts, spreads = z[:, None] * self._loadings[batch], self._spreads[batch]
            beyond = exp(log_normal_tail((w[:, None, None] - shifts) / spreads))
            if self._two_sided:
                beyond += exp(log_normal_tail((w[:, None, None] + shifts) / spreads))
            log_none += total(log1p(-np.minimum(beyond, 1 - 1e-16)) * self._repeats[batch])
        area = total(-expm1(log_none) * exp(-z * z / 2 - LOG_ROOT_TWO_PI)) / self._per_z
        return np.asarray(area * (1 + self._two_sided))


def _loadings(others: Doubles) -> Doubles:
    """The l that make l[i] l[j] nearest the correlations, by least squares one l at a time."""
    count, sizes = len(others), np.abs(others)
    first, second = np.unravel_index(sizes.argmax(), others.shape)
    if not sizes[first, second]:
        return np.zeros(count)
    # If the form is exact, r[a, b] r[a, c] / r[b, c] is l[a]^2, and the start is the answer.
    third = (sizes[first] * sizes[second]).argmax()
    square = sizes[first, second]
    if sizes[first, third] * sizes[second, third]:
        square *= sizes[first, third] / sizes[second, third]
    loadings = others[first] / math.sqrt(square)
    loadings[first] = math.sqrt(square)
    loadings = np.clip(loadings, -_GREATEST_LOADING, _GREATEST_LOADING)
    for _ in range(_SWEEPS if _misfit(others, loadings) > 1e-14 else 0):
        before = loadings.copy()
        for index in range(count):
            loadings[index] = 0
            slope = float(total(others[index] * loadings) / (total(loadings * loadings) + 1e-300))
            loadings[index] = min(max(slope, -_GREATEST_LOADING), _GREATEST_LOADING)
        if np.abs(loadings - before).max() < 1e-14:
            break
    return np.asarray(loadings)


def _misfit(others: Doubles, loadings: Doubles) -> float:
    products = np.multiply.outer(loadings, loadings) * (1 - np.eye(len(others)))
    return float(np.abs(others - products).max())
