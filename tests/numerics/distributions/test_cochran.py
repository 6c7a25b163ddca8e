"""Cochran's points, against formulas, a simulation, and a numerical Laplace inversion."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.special import betaincinv
from support import printed

from batchstat.numerics.distributions.cochran import cochran_point


def u_point(squares, alpha):
    return squares * cochran_point(squares, Fraction(alpha))


def test_reference_points():
    assert u_point(2, ".5") == printed("1.707")
    assert u_point(3, ".25") == printed("2.521")
    assert u_point(8, ".05") == printed("5.439")
    simulated = {(5, ".75"): 2.184, (10, ".75"): 2.949, (15, ".5"): 4.192, (15, ".75"): 3.455}
    assert {key: u_point(*key) for key in simulated} == pytest.approx(simulated, abs=0.005)


def test_one_term_formula_holds_from_a_half_up_and_overstates_below():
    for squares in range(2, 24):
        for alpha in (".0001", ".001", ".05", ".5", ".99"):
            formula = 1 - betaincinv((squares - 1) / 2, 0.5, float(alpha) / squares)
            point = cochran_point(squares, Fraction(alpha))
            if formula >= 0.5:
                assert point == pytest.approx(formula, rel=1e-12)
            else:
                assert point < formula * (1 + 1e-12)


@pytest.mark.parametrize("squares", [4, 15, 63, 255])
def test_seeded_simulation(squares):
    samples = 40_000
    draws = np.random.default_rng(squares).standard_normal((samples, squares)) ** 2
    ratios = draws.max(axis=1) / draws.sum(axis=1)
    for alpha in (0.01, 0.1, 0.5, 0.75, 0.99):
        share = np.mean(ratios > cochran_point(squares, Fraction(str(alpha))))
        assert share == pytest.approx(alpha, abs=4 * (alpha * (1 - alpha) / samples) ** 0.5)


@pytest.mark.parametrize(("squares", "alpha"), [(40, ".99"), (100, ".5"), (255, ".0001")])
def test_twelve_digits_by_inverting_the_laplace_transform(squares, alpha):
    with mpmath.workdps(25):
        t = 1 / mpmath.mpf(cochran_point(squares, Fraction(alpha)))
        half, step = mpmath.mpf(squares) / 2, mpmath.mpf(1) / 8
        points = (mpmath.mpc(half / t, k * step) for k in range(240))
        terms = [
            (mpmath.exp(s * t) * (mpmath.erf(s**0.5) / s**0.5) ** squares).real for s in points
        ]
        below = (
            (sum(terms) - terms[0] / 2) * step / mpmath.pi * mpmath.gamma(half) * t ** (1 - half)
        )
        assert float(1 - below) == pytest.approx(float(alpha), rel=1e-11, abs=0)
