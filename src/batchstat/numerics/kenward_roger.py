"""The F test of Kenward and Roger (Biometrics 53, 1997), for a variance linear in its parameters.

Such a variance makes the test the same for any basis of those parameters. Here too are the ways in
which results of `multiprecision` are handed to `settle`.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from batchstat.numerics.exact import power_of_ten
from batchstat.numerics.integers import LIMB_BITS, Array
from batchstat.numerics.mixed_equations import Square
from batchstat.numerics.multiprecision import Matrix, NotPositiveError, power_of_two, size_bits
from batchstat.numerics.settle import Quotients

_LEAST_BITS = 96
_NONE = np.zeros(0, np.int64)


class Moments(NamedTuple):
    """Of some estimates Lb."""

    covariance: Matrix  # as if the parameters were known
    adjusted: Matrix  # allowing for their estimation
    derivatives: Sequence[Matrix]  # of the first, by each parameter


def f_test(
    estimates: Matrix, moments: Moments, w: Square, bits: int, unit: Fraction = Fraction(1)
) -> tuple[Fraction, Fraction] | None:
    """F and its denominator's degrees of freedom, from inputs that are right to so many bits.

    `w` is the covariance of the parameters, and the moments are multiples of `unit`. With very
    few data the matching of moments has no solution, and there is no test.
    """
    q = estimates.shape[0]
    try:
        inverse = moments.covariance.inverse()[0]
        same = moments.adjusted is moments.covariance
        adjusted = inverse if same else moments.adjusted.inverse()[0]
    except NotPositiveError:
        return None
    # Rows that are nearly dependent cost the inverses more than the working precision allows for.
    lost = 2 * (inverse.size_bits() + moments.covariance.size_bits())
    if (bits := min(bits, LIMB_BITS * (inverse.length - 1) - lost)) < _LEAST_BITS:
        return None
    wald = estimates.inner(adjusted @ estimates) / (q * unit)
    parts = [inverse @ derivative for derivative in moments.derivatives]
    traces = [part.trace() for part in parts]
    a1 = a2 = Fraction(0)
    for i, row in enumerate(w):
        for j, weight in enumerate(row[: i + 1]):
            if both := weight * (1 + (i != j)):
                a1 += both * traces[i] * traces[j]
                a2 += both * parts[i].inner(parts[j].T)
    # With a single error the test is exact, and the general formula is 0 / 0 at 2 df.
    if abs(a1 - q * a2) <= a1 * power_of_two(24 - bits):
        df, scale = 2 * q / a2, Fraction(1)
    else:
        b, g = (a1 + 6 * a2) / (2 * q), ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = (c / (3 * q + 2 * (1 - g)) for c in (g, q - g, q + 2 - g))
        above, below = (1 - a2 / q) ** 2 * (1 + c1 * b), (1 - c2 * b) ** 2 * (1 - c3 * b)
        if above == below or (df := 4 + (q + 2) * below / (above - below)) <= 0 or df == 2:
            return None
        if (scale := df * (1 - a2 / q) / (df - 2)) <= 0:
            return None
    return settled(scale * wald, bits, max(scale * wald, Fraction(1))), settled(df, bits)


def settled(value: Fraction, bits: int, scale: Fraction | None = None) -> Fraction:
    """A number whose error is 2**-bits of itself, or of `scale`, less the digits not sure."""
    return settled_ratio(value.numerator, value.denominator, bits, scale)


def settled_ratio(above: int, below: int, bits: int, scale: Fraction | None = None) -> Fraction:
    if not above:
        return Fraction(0)
    size = above.bit_length() - below.bit_length() if scale is None else size_bits(scale)
    power = size * 30103 // 100000
    above, below = (above, below * 10**power) if power >= 0 else (above * 10**-power, below)
    found = Quotients(_NONE, 1 << bits + 8, 1 << 12, power_of_ten(power))
    return found.value((above << bits + 8) // below)


def quotients(numerators: Array, unit: Fraction, error: Fraction) -> Quotients:
    """numerators * unit, each within `error`, in a form that rounds them to decimals."""
    power = (size_bits(error) + 120) * 30103 // 100000
    scale, denominator = unit / power_of_ten(power), 1 << 160
    whole = numerators * (scale.numerator * denominator) // scale.denominator
    bound = int(error / power_of_ten(power) * denominator) + 2
    return Quotients(whole, denominator, bound, power_of_ten(power))
