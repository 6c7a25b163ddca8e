"""The studentized range, good to about 14 digits in both tails and the same on every machine.

Q = W / S, where W is the range of k normal deviates and S^2 is a chi-square over its degrees of
freedom. A tail of Q is the mean, over S, of the same tail of W at q S.

The tails of W do not depend on the degrees of freedom. Their logs are worked out once for each k, a
short stretch of w at a time and only where needed, and kept as polynomials. Both integrals have
smooth integrands that die away at each end, and for those the plain trapezoid rule converges faster
than any power of its step (Trefethen and Weideman, SIAM Review 56, 2014). No result depends on what
else is asked in the same call.

The error, in parts of a probability p. Cutting the two integrals short, and their steps, each leave
about exp(-33), or 5E-15. The polynomials add less. A tail is the exponential of a sum of logs as
large as L = |log p| + 10, and a few roundings of those give 5E-16 L. The log of p moves at most
about 2 L times as fast as that of q, so 3 units of roundoff in q give 7E-16 L. `tail_error` allows
twice the sum or more. This is a budget and not a proof; the tests hold it to `precise_tails.py`.
"""

from __future__ import annotations

import math
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from batchstat.numerics.arrays import Doubles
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
from batchstat.numerics.precision.exact import precision

_POINTS = 16  # for each polynomial; a power of two
_WIDEST = 56.0  # the chance of a range above this is too small for a double
_NEGLIGIBLE = 33.0  # an integrand is followed until its log has fallen by this much
_RARE = -100.0  # the log of a chance whose square is nothing beside it
_FAR_LOG = 345.0  # just short of the greatest q whose tail can be worked out
_NUDGE = 1e-5
_CHUNK = 16_384  # values at a time, so that the work stays in the cache
_BEND = [2 ** (n + 1) / math.factorial(n + 2) for n in range(14)]  # of (rise / 2 - u) / u^2
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


def tail_error(p_value: float) -> float:
    """A bound on the relative error of a probability from here, if it is not 0."""
    return 1e-13 + 3e-15 * abs(math.log(p_value))


def range_probability(q: ArrayLike, means: int, df: ArrayLike) -> Doubles:
    """The chance of a studentized range above each q."""
    sizes, dfs = _arrays(q, df)
    p_value = np.minimum(exp(_log_tail(sizes, means, dfs, upper=True)[0]), 1)
    return np.where(sizes > 0, p_value, 1.0)


def range_quantile(alpha: ArrayLike | Fraction, means: int, df: ArrayLike) -> Doubles:
    """The studentized range that is exceeded with each chance alpha."""
    log_below, dfs = _arrays(_log_complement(alpha), df)
    return _quantile(log_below, means, dfs)


def duncan_probability(q: ArrayLike, means: int, df: ArrayLike) -> Doubles:
    """The alpha at which each q is Duncan's significant range for so many means."""
    sizes, dfs = _arrays(q, df)
    above = range_probability(sizes, means, dfs)
    log_below = log1p(-np.minimum(above, 0.9))
    small = above > 0.9
    log_below[small] = _log_tail(sizes[small], means, dfs[small], upper=False)[0]
    return np.where(sizes > 0, -expm1(log_below / (means - 1)), 1.0)


def duncan_quantile(alpha: ArrayLike | Fraction, means: int, df: ArrayLike) -> Doubles:
    """The studentized range that is not exceeded with chance (1 - alpha)^(means - 1)."""
    log_below, dfs = _arrays(_log_complement(alpha), df)
    return _quantile((means - 1) * log_below, means, dfs)


def _log_complement(alpha: ArrayLike | Fraction) -> Doubles:
    """log(1 - alpha). Near 1, the nearest double to alpha has lost the digits that matter."""
    if isinstance(alpha, Fraction) and 2 * alpha > 1:
        return log(np.array([float(1 - alpha)]))
    return log1p(-np.array(alpha, float, ndmin=1))


def _arrays(values: ArrayLike, df: ArrayLike) -> tuple[Doubles, Doubles]:
    first, second = np.broadcast_arrays(np.array(values, float, ndmin=1), np.array(df, float))
    return first, second


def _quantile(log_below: Doubles, means: int, df: Doubles) -> Doubles:
    """A quantile, by Newton's method on the log of the smaller tail, concave in log q.

    A range beyond about 1E+149 is given as infinite.
    """
    log_q = np.full(len(df), 1.25)
    in_upper = log_below > -0.7
    target = np.where(in_upper, log(-expm1(log_below)), log_below)
    for upper in (True, False):
        unsettled = np.flatnonzero(in_upper == upper)
        for _ in range(2000):
            if not len(unsettled):
                break
            value, slope = _log_tail(exp(log_q[unsettled]), means, df[unsettled], upper)
            step = (value - target[unsettled]) / np.maximum(np.abs(slope), 1e-9)
            most = np.maximum(0.05 / df[unsettled], 0.5)  # log q goes as 1 / df
            log_q[unsettled] += np.clip(step if upper else -step, -most, most)
            unsettled = unsettled[(np.abs(step) > 1e-8) & (log_q[unsettled] < _FAR_LOG)]
    return np.where(log_q < _FAR_LOG, exp(log_q), np.inf)


def _log_tail(q: Doubles, means: int, df: Doubles, upper: bool) -> tuple[Doubles, Doubles]:
    """The log of a tail of Q and its slope against log q, by integrating over u = log S."""
    values, slopes = np.empty(len(q)), np.empty(len(q))
    if not len(q):
        return values, slopes
    q = np.clip(q, 1e-150, 1e150)
    if (known := np.isinf(df)).any():  # S is 1. The slope only guides Newton's method.
        around = q[known] * np.array([[1 - _NUDGE], [1], [1 + _NUDGE]])
        before, values[known], after = _log_range_tail(around, means, upper)
        slopes[known] = (after - before) / (2 * _NUDGE)
        values[~known], slopes[~known] = _log_tail(q[~known], means, df[~known], upper)
        return values, slopes
    start, end, longest_step = quadrature_window(q, means, df, upper)
    counts = 8 * np.ceil((end - start) / longest_step / 8).astype(np.intp)
    steps = (end - start) / counts
    for count in sorted(set(counts.tolist())):
        alike = np.flatnonzero(counts == count)
        rows = max(1, _CHUNK // count)
        for first in range(0, len(alike), rows):
            at = alike[first : first + rows]
            u = start[at, None] + steps[at, None] * np.arange(count)
            rise = expm1(2 * u)
            logs = df[at, None] * (u - rise / 2)
            if (narrow := (df[at] > 1e5) & (start[at] > -0.2)).any():
                # So near 0 that difference has lost too many digits.
                near = u[narrow]
                logs[narrow] = -df[at][narrow, None] * near * near * polynomial(_BEND, near)
            logs += _log_range_tail(q[at, None] * exp(u), means, upper)
            peak = logs.max(axis=1)
            terms = exp(logs - peak[:, None])
            area = total(terms)
            values[at] = peak + log(area * steps[at])
            slopes[at] = df[at] * total(terms * rise) / area
    return values + log_density_at_one(df), slopes


def quadrature_window(
    q: Doubles, means: int, df: Doubles, upper: bool
) -> tuple[Doubles, Doubles, Doubles]:
    """Where the integrand over log S matters, and a step that is short enough for it."""
    log_means = float(log(np.array([float(means)]))[0])
    if upper:
        # The tail of W lies between that of one pair and means^2 times as much. One pair's tail
        # only moves the density of log S to the left, without changing its shape.
        fall = _NEGLIGIBLE + 2 * log_means
        centre = -log1p(q * q / (2 * df)) / 2
        start, end = centre - _reach_left(fall / df), centre + _reach_right(fall / df)
        sharpness = df + 10 + 6 * log_means * log_means * np.sqrt(log_means)
    else:
        # The tail of W rises, but no faster than w^(means - 1), and is all but 1 from `flat` on.
        flat = 2 * math.sqrt(2 * log_means) + 4
        shift = np.minimum(log1p((means - 1) / df) / 2, np.maximum(log(flat / q), 0))
        start, end = -_reach_left(_NEGLIGIBLE / df), shift + _reach_right(_NEGLIGIBLE / df)
        sharpness = df + 10 + means + 6 * log_means * log_means * np.sqrt(log_means)
    return start, end, 0.5 / np.sqrt(sharpness)


def _reach_left(fall: Doubles) -> Doubles:
    """A distance from 0 at which u - (exp(2 u) - 1) / 2 has fallen by at least so much."""
    return np.minimum(np.sqrt(fall) + fall / 2 + fall * fall / 8, fall + 0.5)


def _reach_right(fall: Doubles) -> Doubles:
    return log1p(2 * fall + 2 * np.sqrt(fall)) / 2


def log_density_at_one(df: Doubles) -> Doubles:
    """log(2 a^a exp(-a) / gamma(a)) for a = df / 2, by Stirling's series at a or a + 12."""
    a = df / 2
    shift = np.where(a < 12, 12.0, 0.0)
    far = a + shift
    product = np.ones(len(a))
    for n in range(12):
        product *= np.where(a < 12, (a + n) / far, 1.0)
    correction = shift - a * log1p(shift / a) - polynomial(_STIRLING, 1 / (far * far)) / far
    return log(2 * np.sqrt(far) * product) - LOG_ROOT_TWO_PI + correction


def _log_range_tail(w: Doubles, means: int, upper: bool) -> Doubles:
    """The log of a tail of the range of normal deviates, from its polynomials."""
    per_unit = 1 if means <= 4 else 2 if means <= 40 else 4 if means <= 2000 else 8
    held = np.minimum(w, _WIDEST if upper else _WIDEST / 3)
    place = held * per_unit
    stretch = place.astype(np.intp)
    first, last = int(stretch.min()), int(stretch.max())
    table = np.array([_series(means, n, per_unit, upper) for n in range(first, last + 1)])
    logs = polynomial(table.T.take(stretch - first, axis=1), 2 * (place - stretch) - 1)
    if upper:
        return logs - w * w / 4
    return logs + (means - 1) * log(held)


@lru_cache(maxsize=65_536)
def _series(means: int, stretch: int, per_unit: int, upper: bool) -> Doubles:
    """One stretch of log P(W > w) + w^2 / 4, or of log P(W < w) - (means - 1) log w.

    The least deviate is z. The others are all above it, and for W < w all under z + w as well.
    """
    per_z = least_deviate_steps(means, upper)
    w, log_w, log_density, log_above, log_beyond, log_within = _grid(stretch, per_unit, per_z)
    others = means - 1
    if upper:
        logs = log_density + others * log_above + log_beyond + (w * w / 4)[:, None]
        z = _weighty(logs, spare=others.bit_length())
        # The chance that some other is beyond z + w, as a multiple of one's chance of that.
        multiple = -expm1(others * log_within[:, z]) / exp(np.maximum(log_beyond[:, z], _RARE))
        logs = logs[:, z] + log(multiple)
    else:
        logs = log_density + others * (log_above + log_within - log_w[:, None])
        logs = logs[:, _weighty(logs, spare=0)]
    peak = logs.max(axis=1)
    values = peak + log(total(exp(logs - peak[:, None])) * means / per_z)
    _, to_chebyshev, to_powers = interpolation_matrix()
    series = total(to_powers * total(to_chebyshev * (values - values[0])))
    series[0] += values[0]
    return series


def least_deviate_steps(means: int, upper: bool) -> int:
    """How many steps to each unit are enough for the integral over the least deviate."""
    per_z = 4
    while per_z * per_z < (min(2 * means, 100) if upper else 2 * means + 16):
        per_z += per_z // 2
    return per_z


def _weighty(logs: Doubles, spare: int) -> slice:
    """The columns that count towards the sum of some row."""
    least = logs.max(axis=1, keepdims=True) - _NEGLIGIBLE - 4 - spare
    columns = np.flatnonzero((logs > least).any(axis=0))
    return slice(columns[0], columns[-1] + 1)


@lru_cache(maxsize=256)
def _grid(stretch: int, per_unit: int, per_z: int) -> tuple[Doubles, ...]:
    """What all numbers of means share: w, its log, and four logs with a column for each z.

    They are of the density at z, of the chance above z, and of that chance's shares beyond z + w
    and short of it.
    """
    w = (stretch + (interpolation_matrix()[0] + 1) / 2) / per_unit
    middle = -(stretch + 0.5) / per_unit / 2
    z = middle + np.arange(-9 * per_z, (8 - middle * (middle > -10)) * per_z) / per_z
    log_above = log_normal_tail(z)
    log_beyond = np.minimum(log_normal_tail(z + w[:, None]) - log_above, -1e-300)
    held = np.maximum(log_beyond, _RARE)
    log_within = np.where(held < -1, log1p(-exp(np.minimum(held, -1))), log(-expm1(held)))
    return w, log(w), -z * z / 2 - LOG_ROOT_TWO_PI, log_above, log_beyond, log_within


@cache
def interpolation_matrix() -> tuple[Doubles, Doubles, Doubles]:
    """Chebyshev's points, and the matrices from values there to his series, and on to powers."""
    with localcontext(precision(30)):
        cosine = Decimal(0)
        for _ in range(_POINTS.bit_length() - 1):
            cosine = ((1 + cosine) / 2).sqrt()
        multiples = [Decimal(1), cosine]
        while len(multiples) < 4 * _POINTS:
            multiples.append(2 * cosine * multiples[-1] - multiples[-2])
    orders = np.arange(_POINTS)
    angles = orders[:, None] * (2 * orders + 1) % (4 * _POINTS)
    cosines = np.array([float(value) for value in multiples])[angles]
    to_chebyshev = cosines * np.where(orders, 2, 1)[:, None] / _POINTS
    powers = np.eye(_POINTS)
    for n in range(2, _POINTS):
        powers[n] = 2 * np.roll(powers[n - 1], 1) - powers[n - 2]
    return cosines[1], to_chebyshev, powers.T
