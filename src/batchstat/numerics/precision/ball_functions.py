"""log, exp and asin of balls, good to about 22 digits.

Each takes its argument to within z of an entry in a table, in ball arithmetic, and goes on by
Taylor's series. The terms from z**3 are summed in plain doubles; see `_tail` for their bound.
Any entry would give a true ball, so it does not matter how one is picked.
"""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, repeat

import numpy as np

from batchstat.numerics.arrays import Doubles, Indices
from batchstat.numerics.precision.balls import UNIT_ROUNDOFF, Balls, quietly
from batchstat.numerics.precision.elementary import polynomial
from batchstat.numerics.precision.exact import precision
from batchstat.numerics.precision.functions import asin as exact_asin

_STEPS = 512  # entries of a table to each unit
_LEAST_NODE = _STEPS * 3 // 4  # logarithms are tabled from 3/4 to 3/2, so that 1 is in the middle
_NEAR = 2.0**-9
_MOST_DOUBLINGS = 900
_CONTEXT = precision(45)  # so a table's own error is lost in the radius of its rounding
_LOG_TAIL = [1 / 3, -1 / 4, 1 / 5, -1 / 6, 1 / 7, -1 / 8]
_EXP_TAIL = [1 / 6, 1 / 24, 1 / 120, 1 / 720, 1 / 5040, 1 / 40320]
_ATAN_TAIL = [-1 / 3, 0, 1 / 5, 0, -1 / 7, 0]


@quietly
def log(x: Balls) -> Balls:
    """The natural logarithm, by way of x = 2**n a (1 + z)."""
    twos = _indices(np.frexp(x.high * (2 / 3))[1], -_MOST_DOUBLINGS, _MOST_DOUBLINGS)
    mantissa = x.scaled(np.ldexp(1.0, -twos))
    nodes = _indices(mantissa.high * _STEPS, _LEAST_NODE, 2 * _LEAST_NODE)
    logs, inverses = (table[nodes - _LEAST_NODE] for table in _log_tables())
    z = (mantissa - Balls.around(nodes / _STEPS)) * inverses
    near_one = z + (z * z).scaled(-0.5) + _tail(z, _LOG_TAIL)
    return near_one + logs + _logs_of_two()[twos + _MOST_DOUBLINGS]


def log10(x: Balls) -> Balls:
    return log(x) * Balls.of([1 / Fraction(_CONTEXT.ln(10))])


@quietly
def exp(x: Balls) -> Balls:
    """The exponential, by way of x = n log(2) / _STEPS + z."""
    step, most = Balls.of([_log_two() / _STEPS]), _MOST_DOUBLINGS * _STEPS
    count = _indices(x.high / step.high, -most, most)
    z = x - Balls.around(count.astype(np.float64)) * step
    near_one = z + (z * z).scaled(0.5) + _tail(z, _EXP_TAIL) + Balls.of([1])
    return (near_one * _roots_of_two()[count % _STEPS]).scaled(np.ldexp(1.0, count // _STEPS))


@quietly
def asin(x: Balls) -> Balls:
    """The arcsine, as twice the angle whose tangent is t = (a + z) / (1 - a z)."""
    one, size = Balls.of([1]), abs(x)
    tangent = size / (one + ((one - size) * (one + size)).root())
    nodes = _indices(tangent.high * _STEPS, 0, _STEPS)
    near = Balls.around(nodes / _STEPS)
    z = (tangent - near) / (one + tangent * near)
    angle = (z + _tail(z, _ATAN_TAIL) + _arctangents()[nodes]).scaled(np.copysign(2.0, x.high))
    return angle.widened(np.where(size.high > size.reach, 0, np.inf))


FUNCTIONS = {"log": log, "log10": log10, "sqrt": Balls.root, "exp": exp, "asin": asin}


def _tail(z: Balls, coefficients: list[float]) -> Balls:
    """The terms from z**3 to z**8 of a series in which no coefficient from z**k is over 1 / k.

    Let s <= 2**-9 bound |z|. The terms after z**8 come to under s**9 / 8 <= u s**3 / 16. Horner's
    rule and the cube round by under 6 u of a sum that is under 0.34 s**3. The slope of the sum is
    under 1.01 s**2, which bounds the effect of taking `high` for z.
    """
    high, reach = z.high, z.reach
    size = np.abs(high) + reach
    radius = size * size * (3 * UNIT_ROUNDOFF * size + 1.01 * reach)
    radius[~(size <= _NEAR)] = np.inf
    return Balls.around(high * high * high * polynomial(coefficients, high), radius)


def _indices(near: Doubles, least: int, greatest: int) -> Indices:
    indices: Indices = np.rint(near).astype(np.intc).clip(least, greatest)
    return indices


@cache
def _log_two() -> Fraction:
    return Fraction(_CONTEXT.ln(2))


@cache
def _logs_of_two() -> Balls:
    counts = np.arange(-_MOST_DOUBLINGS, _MOST_DOUBLINGS + 1)
    return Balls.of_integers(counts) * Balls.of([_log_two()])


@cache
def _log_tables() -> tuple[Balls, Balls]:
    nodes = range(_LEAST_NODE, 2 * _LEAST_NODE + 1)
    logs = (Fraction(_CONTEXT.ln(_CONTEXT.divide(node, _STEPS))) for node in nodes)
    return Balls.of(logs), Balls.of(Fraction(_STEPS, node) for node in nodes)


@cache
def _roots_of_two() -> Balls:
    root = _CONTEXT.exp(_CONTEXT.divide(_CONTEXT.ln(2), _STEPS))
    powers = accumulate(repeat(root, _STEPS - 1), _CONTEXT.multiply, initial=Decimal(1))
    return Balls.of(map(Fraction, powers))


@cache
def _arctangents() -> Balls:
    sines = (_CONTEXT.divide(n, _CONTEXT.sqrt(n * n + _STEPS**2)) for n in range(_STEPS + 1))
    return Balls.of(Fraction(exact_asin(sine)) for sine in sines)
