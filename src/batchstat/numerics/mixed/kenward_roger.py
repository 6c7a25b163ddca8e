"""Kenward and Roger's covariance and F test (Biometrics 53, 1997), less its second derivatives.

Without that term, and with the expected information, the results are the same however the
parameters are written. They need only `MixedEquations`, and so hold for any covariance structure.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from batchstat.numerics.arrays import FractionMatrix
from batchstat.numerics.mixed.equations import MixedEquations
from batchstat.numerics.mixed.reml import full_information
from batchstat.numerics.precision.exact import power_of_two
from batchstat.numerics.precision.integers import LIMB_BITS
from batchstat.numerics.precision.multiprecision import Matrix, NotPositiveError
from batchstat.numerics.precision.positive import shortened, solve_positive
from batchstat.numerics.precision.settle import settled

_LEAST_BITS = 96


class EstimateMoments(NamedTuple):
    """The covariance matrix of some estimates Lb, in the three forms that the test needs."""

    covariance: Matrix  # as if the parameters were known
    adjusted: Matrix  # allowing for their estimation
    derivatives: Sequence[Matrix]  # of the first, by each parameter


class Adjustment:
    """The moments of the fixed effects at a REML optimum whose results have `bits` sure bits.

    The parameters are the model's, and then the logarithm of the scale s.
    """

    def __init__(self, point: MixedEquations, bits: int) -> None:
        self._point, self._bits = point, bits

    @cached_property
    def w(self) -> FractionMatrix:
        """The covariance of the parameters: the inverse of their expected information."""
        point, bits = self._point, self._bits + self._point.lost_bits
        information = full_information(point, point.information(point.length))
        size = range(len(information))
        twice_identity = [[Fraction(2 * (i == j)) for j in size] for i in size]
        if (inverse := solve_positive(information, twice_identity, bits)) is None:
            raise NotPositiveError
        return [[shortened(w, bits) for w in row] for row in inverse]

    @cached_property
    def moments(self) -> EstimateMoments:
        """The moments of the fixed effects, over the scale s."""
        point, fixed = self._point, self._point.columns.fixed
        adjusted = covariance = point.k[fixed, fixed]
        for (i, j), form in point.second_forms(point.k[:, fixed]).items():
            adjusted += (form + form.T) * (self.w[i][j] * (1 + (i != j)))
        return EstimateMoments(
            covariance, adjusted, [*point.first_forms(point.k[:, fixed]), covariance]
        )

    def test(self, rows: Matrix) -> tuple[Fraction, Fraction] | None:
        """`f_test` of Lb = 0, for independent rows L on the scaled columns."""
        point, rows = self._point, rows.equilibrated()[0]
        *derivatives, adjusted = (
            rows @ m @ rows.T for m in (*self.moments.derivatives, self.moments.adjusted)
        )
        estimates = rows @ point.solution[point.columns.fixed]
        moments = EstimateMoments(derivatives[-1], adjusted, derivatives)
        return f_test(estimates, moments, self.w, self._bits, point.variance)


def f_test(
    estimates: Matrix,
    moments: EstimateMoments,
    w: FractionMatrix,
    bits: int,
    unit: Fraction = Fraction(1),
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
