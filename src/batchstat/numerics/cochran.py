"""Cochran's ratio (1941): the largest of j mean squares on one degree of freedom, over their sum.

Let Q(j, t) be the chance that the ratio exceeds 1/t. The largest share is 1/t when one share,
which has a beta distribution, is 1/t, and no other exceeds 1/(t - 1) of the rest. So

    dQ(j, t)/dt = j t^(-j/2) (t - 1)^((j-3)/2) (1 - Q(j - 1, t - 1)) / B(1/2, (j-1)/2)

with Q = 0 up to t = 1. Between whole numbers m and m + 1, Q is smooth in u = sqrt(t - m), so each
such piece is held as a Chebyshev series in u and integrated term by term. Only the four IEEE
operations and square roots are used, in a fixed order, so every machine gets the same bits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache
from typing import TypeVar

import numpy as np

from batchstat.numerics.exact import precision
from batchstat.numerics.integers import Array

# Within these bounds the points are good to 12 digits, and lie within the pieces that are held.
MOST_SQUARES = 255
LEAST_ALPHA, MOST_ALPHA = Fraction(1, 10_000), Fraction(99, 100)

_PIECES = 48
_HALVINGS = 5
_NODES = 2**_HALVINGS
_Values = TypeVar("_Values", float, Array)


@lru_cache(maxsize=4096)
def cochran_point(squares: int, alpha: Fraction) -> float:
    """The ratio that is exceeded with chance `alpha`, for 2 or more mean squares."""
    assert 2 <= squares <= MOST_SQUARES and LEAST_ALPHA <= alpha <= MOST_ALPHA
    series, p_value = _tail(squares), float(alpha)
    piece = int(np.argmax(_value(list(series), np.ones(_PIECES)) >= p_value))
    terms, low, high = series[:, piece].tolist(), -1.0, 1.0
    for _ in range(54):
        middle = (low + high) / 2
        low, high = (middle, high) if _value(terms, middle) < p_value else (low, middle)
    u = (high + 1) / 2
    return 1 / (piece + 1 + u * u)


@cache
def _cosines() -> Array:
    """Row k holds the Chebyshev polynomial of degree k at each node."""
    with localcontext(precision(40)):
        step = Decimal(0)  # the cosine of a right angle
        for _ in range(_HALVINGS):
            step = ((1 + step) / 2).sqrt()
        circle = [Decimal(1), step]
        while len(circle) < 4 * _NODES:
            circle.append(2 * step * circle[-1] - circle[-2])
    angles = np.outer(np.arange(_NODES), 2 * np.arange(_NODES) + 1) % len(circle)
    cosines: Array = np.take([float(cosine) for cosine in circle], angles)
    return cosines


def _value(terms: Sequence[_Values], x: _Values) -> _Values:
    """A Chebyshev series by Clenshaw's rule."""
    near = far = 0 * x
    for term in terms[:0:-1]:
        near, far = 2 * x * near - far + term, near
    value: _Values = x * near - far + terms[0]
    return value


def _integral(slopes: Array) -> Array:
    """From slopes in u by node and piece, the series of their integral from t = 1."""
    terms = np.zeros((_NODES + 2, _PIECES))
    for node, cosines in enumerate(_cosines().T):  # not a matrix product, whose order may vary
        terms[:_NODES] += cosines[:, None] * slopes[node]
    series = np.zeros((_NODES + 1, _PIECES))
    series[1:] = (terms[:-2] - terms[2:]) / (2 * _NODES * np.arange(1, _NODES + 1)[:, None])
    starts, ends = (_value(list(series), np.full(_PIECES, x)) for x in (-1.0, 1.0))
    series[0] = np.concatenate([[0.0], np.cumsum(ends - starts)[:-1]]) - starts
    return series


@cache
def _density(squares: int) -> Array:
    """The slope of Q in u at each node of each piece, but for its factor 1 - Q."""
    u = (_cosines()[1][:, None] + 1) / 2
    below = np.arange(_PIECES) + u * u  # t - 1
    if squares < 4:
        two: Array = 4 * u / (math.pi * (below + 1) * np.sqrt(below))
        return two if squares == 2 else 3 * u / ((below + 1) * np.sqrt(below + 1))
    ratio = squares / (squares - 3)
    density: Array = _density(squares - 2) * ratio * below / (below + 1)
    return density


@cache
def _tail(squares: int) -> Array:
    """The series of Q, with a column for each piece."""
    within = np.zeros((_NODES, _PIECES))
    within[:, 0] = 1
    if squares > 2:
        within[:, 1:] = 1 - _value(list(_tail(squares - 1)[:, :-1]), _cosines()[1][:, None])
    return _integral(_density(squares) * within)
