"""Cochran's ratio (1941): the largest of j mean squares on one degree of freedom, over their sum.

Let Q(j, t) be the chance that the ratio exceeds 1/t. The largest share is 1/t when one share,
which has a beta distribution, is 1/t, and no other exceeds 1/(t - 1) of the rest. So

    dQ(j, t)/dt = j t^(-j/2) (t - 1)^((j-3)/2) (1 - Q(j - 1, t - 1)) / B(1/2, (j-1)/2)

with Q = 0 up to t = 1. Between whole numbers m and m + 1, Q is smooth in u = sqrt(t - m), so each
such piece is held as a Chebyshev series in u and integrated term by term. Only the four IEEE
operations and square roots are used, in a fixed order, so every machine gets the same bits.
Near a rounding tie, the same is done in decimal arithmetic with twice the nodes, to 20 digits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from batchstat.numerics.arrays import Numbers
from batchstat.numerics.precision.exact import precision, significant
from batchstat.numerics.precision.figures import roundable

# Within these bounds the points are good to 12 digits, and lie within the pieces that are held.
MOST_SQUARES = 255
LEAST_ALPHA, MOST_ALPHA = Fraction(1, 10_000), Fraction(99, 100)

_PIECES = 48
_ERROR = 1e-13  # roundings near alpha = 0.99 give 2E-14, and the series' tails far less
_CONTEXT = precision(30)
_PI = Decimal("3.141592653589793238462643383279503")
_Argument = TypeVar("_Argument", float, Numbers)


class _Arithmetic(NamedTuple):
    number: Callable[[Any], Any]
    nodes: int  # in each piece; a power of two
    bisections: int


_QUICK, _PRECISE = _Arithmetic(float, 32, 54), _Arithmetic(Decimal, 64, 90)


@lru_cache(maxsize=4096)
def u_point(squares: int, alpha: Fraction) -> float:
    """Cochran's point times the number of mean squares. It rounds correctly to ten digits."""
    return roundable(
        squares * cochran_point(squares, alpha),
        _ERROR,
        lambda: _CONTEXT.multiply(squares, precise_cochran_point(squares, alpha)),
    )


def cochran_point(squares: int, alpha: Fraction) -> float:
    """The ratio that is exceeded with chance `alpha`, for 2 or more mean squares."""
    assert 2 <= squares <= MOST_SQUARES and LEAST_ALPHA <= alpha <= MOST_ALPHA
    return float(_point(_tail(squares, _PIECES, _QUICK), float(alpha), _QUICK))


def precise_cochran_point(squares: int, alpha: Fraction) -> Decimal:
    pieces = int(1 / cochran_point(squares, alpha)) + 1
    with localcontext(_CONTEXT):
        series = _tail(squares, pieces, _PRECISE)
        return Decimal(_point(series, significant(alpha, _CONTEXT.prec), _PRECISE))


def _point(series: Numbers, alpha: float | Decimal, arithmetic: _Arithmetic) -> Any:
    one = arithmetic.number(1)
    piece = int(np.argmax(_value(list(series), np.full(series.shape[1], one)) >= alpha))
    terms, low, high = series[:, piece].tolist(), -one, one
    for _ in range(arithmetic.bisections):
        middle = (low + high) / 2
        low, high = (middle, high) if _value(terms, middle) < alpha else (low, middle)
    u = (high + 1) / 2
    return 1 / (piece + 1 + u * u)


@cache
def _cosines(arithmetic: _Arithmetic) -> Numbers:
    """Row k holds the Chebyshev polynomial of degree k at each node."""
    number, nodes, _ = arithmetic
    with localcontext(precision(40)):
        step = Decimal(0)  # the cosine of a right angle
        for _ in range(nodes.bit_length() - 1):
            step = ((1 + step) / 2).sqrt()
        circle = [Decimal(1), step]
        while len(circle) < 4 * nodes:
            circle.append(2 * step * circle[-1] - circle[-2])
    angles = np.outer(np.arange(nodes), 2 * np.arange(nodes) + 1) % len(circle)
    cosines: Numbers = np.take([number(cosine) for cosine in circle], angles)
    return cosines


def _value(terms: Sequence[_Argument], x: _Argument) -> _Argument:
    """A Chebyshev series by Clenshaw's rule."""
    near = far = 0 * x
    for term in terms[:0:-1]:
        near, far = 2 * x * near - far + term, near
    value: _Argument = x * near - far + terms[0]
    return value


def _integral(slopes: Numbers, arithmetic: _Arithmetic) -> Numbers:
    """From slopes in u by node and piece, the series of their integral from t = 1."""
    number, (nodes, pieces) = arithmetic.number, slopes.shape
    terms = np.full((nodes + 2, pieces), number(0))
    # Not a matrix product, whose order may vary.
    for node, cosines in enumerate(_cosines(arithmetic).T):
        terms[:nodes] += cosines[:, None] * slopes[node]
    series = np.full((nodes + 1, pieces), number(0))
    series[1:] = (terms[:-2] - terms[2:]) / (2 * nodes * np.arange(1, nodes + 1)[:, None])
    starts, ends = (_value(list(series), np.full(pieces, number(x))) for x in (-1, 1))
    series[0] = np.concatenate([[number(0)], np.cumsum(ends - starts)[:-1]]) - starts
    return series


@cache
def _density(squares: int, pieces: int, arithmetic: _Arithmetic) -> Numbers:
    """The slope of Q in u at each node of each piece, but for its factor 1 - Q."""
    u = (_cosines(arithmetic)[1][:, None] + 1) / 2
    below = np.arange(pieces) + u * u  # t - 1
    if squares < 4:
        two: Numbers = 4 * u / (arithmetic.number(_PI) * (below + 1) * np.sqrt(below))
        return two if squares == 2 else 3 * u / ((below + 1) * np.sqrt(below + 1))
    ratio = arithmetic.number(squares) / (squares - 3)
    # Quick arrays serve every later number of squares. Precise ones are too large to keep.
    earlier = _density if arithmetic is _QUICK else _density.__wrapped__
    density: Numbers = earlier(squares - 2, pieces, arithmetic) * ratio * below / (below + 1)
    return density


@cache
def _tail(squares: int, pieces: int, arithmetic: _Arithmetic) -> Numbers:
    """The series of Q, with a column for each of its first pieces."""
    within = np.full((arithmetic.nodes, pieces), arithmetic.number(0))
    within[:, 0] = 1
    if squares > 2 and pieces > 1:
        # One piece fewer would do, but quick series of all the pieces are at hand.
        earlier = _tail(squares - 1, pieces - (arithmetic is _PRECISE), arithmetic)
        within[:, 1:] = 1 - _value(list(earlier[:, : pieces - 1]), _cosines(arithmetic)[1][:, None])
    return _integral(_density(squares, pieces, arithmetic) * within, arithmetic)
