"""exp, log and the normal tail for arrays, the same to the last bit on every machine.

numpy's own versions change with the processor and the C library. These use only operations that
IEEE 754 defines exactly, in a fixed order, and are good to a few units in the last place.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from batchstat.numerics.arrays import Doubles

LOG_ROOT_TWO_PI = 0.9189385332046728
# log 2 in two parts, the first short enough that its whole multiples are exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_EXP_SERIES = [1 / math.factorial(n) for n in range(1, 14)]
_ATANH_SERIES = [2 / (2 * n + 1) for n in range(11)]
_LEAST_EXPONENT = -708.0
_MILLS_END, _MILLS_STEPS, _MILLS_TERMS = 40, 8, 15


def polynomial(coefficients: Sequence[float] | Doubles, x: Doubles) -> Doubles:
    """The value of a polynomial whose constant term is its first coefficient."""
    value: Doubles = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        value += coefficient
        value *= x
    return value + coefficients[0]


def total(terms: Doubles) -> Doubles:
    """Sums along the last axis, strictly from left to right."""
    return np.add.accumulate(terms, axis=-1)[..., -1]


def exp(x: Doubles) -> Doubles:
    """The exponential, or 0 where that is too small for a normal double."""
    rest, twos = _reduced(x)
    return np.ldexp(rest + 1, twos) * (x > _LEAST_EXPONENT)


def expm1(x: Doubles) -> Doubles:
    rest, twos = _reduced(x)
    scale = np.ldexp(1.0, twos)
    return np.asarray(rest * scale + (scale - 1))


def log(x: Doubles) -> Doubles:
    """The natural logarithm of x, which must be positive."""
    mantissa, twos = np.frexp(x)
    low = mantissa < 0.7071
    mantissa, twos = mantissa * (1 + low), twos - low
    ratio = (mantissa - 1) / (mantissa + 1)
    near_one = ratio * polynomial(_ATANH_SERIES, ratio * ratio)
    return np.asarray(twos * _LOG_2_HIGH + (near_one + twos * _LOG_2_LOW))


def log1p(x: Doubles) -> Doubles:
    rounded = 1 + x
    return log(rounded) + (x - (rounded - 1)) / rounded


def log_normal_tail(x: Doubles) -> Doubles:
    """The log of the chance that a normal deviate is above x, for x under 40."""
    size = np.minimum(np.abs(x), _MILLS_END)
    node = np.ceil(size * _MILLS_STEPS)
    ratio = polynomial(_mills_series()[:, node.astype(np.intp)], size - node / _MILLS_STEPS)
    far_side = log(ratio) - size * size / 2 - LOG_ROOT_TWO_PI
    return np.where(x > 0, far_side, log1p(-exp(far_side)))


def _reduced(x: Doubles) -> tuple[Doubles, NDArray[np.intc]]:
    """r and n such that exp(x) = (1 + r) 2^n."""
    x = np.maximum(x, _LEAST_EXPONENT)
    twos = np.rint(x * (1 / _LOG_2_HIGH))
    rest = x - twos * _LOG_2_HIGH - twos * _LOG_2_LOW
    return rest * polynomial(_EXP_SERIES, rest), twos.astype(np.intc)


@cache
def _mills_series() -> Doubles:
    """Taylor series of M, the normal tail over the density, at evenly spaced points.

    M' = x M - 1 gives each series, and each series the value at the point below. Errors die away
    in that direction, so a rough start is enough.
    """
    x = float(_MILLS_END)
    value = 1 / (x + 1 / (x + 2 / (x + 3 / (x + 4 / x))))
    table = []
    for node in range(_MILLS_END * _MILLS_STEPS, -1, -1):
        x = node / _MILLS_STEPS
        series = [value, x * value - 1]
        for n in range(2, _MILLS_TERMS):
            series.append((x * series[-1] + series[-2]) / n)
        table.append(series)
        value = 0.0
        for coefficient in reversed(series):
            value = coefficient - value / _MILLS_STEPS
    return np.array(table[::-1]).T.copy()
