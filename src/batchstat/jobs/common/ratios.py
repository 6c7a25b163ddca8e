"""Fractions as whole numbers over one denominator, for arithmetic in arrays."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from batchstat.numerics.decimals import Ratios
from batchstat.numerics.wholes import wholes


def ratios_of(values: Sequence[Fraction]) -> Ratios:
    denominator = lcm(*(value.denominator for value in values))
    return Ratios(wholes([int(value * denominator) for value in values]), denominator)
