"""Proportions, such as leverages, from an inexact inverse, less the digits that are not sure.

As in `settle.py`, each becomes a fraction within 2**-84 of it whose denominator is at most 2**30,
if that finds one, and is otherwise rounded to 18 places.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from batchstat.numerics.arrays import Integers
from batchstat.numerics.precision.balls import Balls, quietly
from batchstat.numerics.precision.settle import fixed_point

_BITS = 100
_SUM_BITS = 16  # a leverage adds up many entries of the inverse, each with its error
_SETTLER = fixed_point(2 * _BITS, _BITS + _SUM_BITS)
# These three follow from the settler.
_NEAR, _SIMPLE, _PLACES = 2.0**-84, 2**30, 18
_SCALE = 2**62


def trusted(proportion: Fraction) -> Fraction:
    """The simple fraction that the proportion stands for, or else its 18 sure places."""
    return _SETTLER.value((proportion.numerator << 2 * _BITS) // proportion.denominator)


@quietly
def trusted_balls(proportions: Balls) -> Balls:
    """Balls that hold what `trusted` gives. They are sharp where no simple fraction is near.

    Such a p / q would be within 1 / (2 q**2) of the proportion rounded to 62 bits, and so be one
    of its convergents. It would be the last with so small a q, since any two are 2**-60 apart.
    """
    numerators, _, known = proportions.scaled(float(_SCALE)).fixed(0)
    known &= numerators > 0
    q = _last_denominators(numerators * known).astype(np.float64)
    multiple = proportions * Balls.around(q)
    gap = multiple - Balls.around(np.rint(multiple.high))
    digits, _, sure = proportions.fixed(_PLACES)
    sure &= known & (np.abs(gap.high) > gap.reach + 2 * _NEAR * q)
    rounded = Balls.of_integers(digits * sure).times_ten_to(-_PLACES)
    return rounded.where(sure, proportions.widened(10.0**-_PLACES))


def _last_denominators(numerators: Integers) -> Integers:
    """Euclid's algorithm on each numerator / _SCALE, until a denominator would pass _SIMPLE."""
    denominators, rows = np.ones(len(numerators), np.int64), np.flatnonzero(numerators)
    above, left = np.full(len(rows), _SCALE), numerators[rows]
    previous = np.zeros(len(rows), np.int64)
    while len(rows):
        terms, rest = np.divmod(above, left)
        current = denominators[rows]
        following = terms * current + previous
        fits = following <= _SIMPLE
        denominators[rows[fits]] = following[fits]
        on = np.flatnonzero(fits & (rest > 0))
        rows, above, left, previous = rows[on], left[on], rest[on], current[on]
    return denominators
