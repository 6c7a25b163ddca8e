"""Lenth's margins for coefficients that have no error to be tested against."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from statistics import median
from typing import NamedTuple

from batchstat.numerics.distributions.f_and_t import margin, t_quantile
from batchstat.numerics.precision.exact import precision

ALPHA = Fraction(1, 20)
FEWEST_EFFECTS = 3  # which give one degree of freedom


class Lenth(NamedTuple):
    pse: Fraction
    df: Fraction
    margin: Decimal
    simultaneous_margin: Decimal


def lenth_margins(coefficients: Sequence[Fraction]) -> Lenth | None:
    """Lenth's margins, or None if the coefficients are too few, or too many of them are zero."""
    if len(coefficients) < FEWEST_EFFECTS:
        return None
    sizes = [abs(value) for value in coefficients]
    first = median(sizes) * Fraction(3, 2)
    if not first:
        return None
    pse = median(size for size in sizes if size < first * Fraction(5, 2)) * Fraction(3, 2)
    if not pse:
        return None
    context, df = precision(40), Fraction(len(sizes), 3)
    each = context.exp(context.divide(context.ln(Decimal("0.95")), len(sizes)))
    margins = (margin(t_quantile(alpha, df), pse**2) for alpha in (ALPHA, 1 - Fraction(each)))
    return Lenth(pse, df, *margins)
