"""The studentized range, held to scipy, mpmath, t and published tables."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy.stats import studentized_range
from support import printed

from batchstat.numerics.distributions.f_and_t import f_probability
from batchstat.numerics.distributions.studentized import (
    duncan_probability,
    duncan_quantile,
    range_probability,
    range_quantile,
)
from batchstat.numerics.precision import elementary


@pytest.mark.parametrize(
    ("name", "oracle", "points"),
    [
        ("exp", mpmath.exp, np.linspace(-700, 700, 97)),
        ("expm1", mpmath.expm1, [-40, -0.4, -1e-20, 1e-9, 0.3, 0.4, 5]),
        ("log", mpmath.log, [1e-300, 0.3, 0.7, 0.71, 1 - 1e-12, 1.4, 1e200]),
        ("log1p", mpmath.log1p, [-0.999, -1e-18, 1e-9, 0.4, 1e9]),
        ("log_normal_tail", lambda x: mpmath.log(mpmath.ncdf(-x)), np.linspace(-3, 39, 61)),
    ],
)
def test_elementary_functions(name, oracle, points):
    with mpmath.workdps(30):
        expected = [float(oracle(float(x))) for x in points]
    assert getattr(elementary, name)(np.array(points)) == pytest.approx(expected, rel=3e-15, abs=0)


@pytest.mark.parametrize("df", [1, 2.5, 7, 30, 1000, 10**6])
def test_two_means_give_t_far_into_the_tail(df):
    sizes = [0.001, 0.5, 2, 4, 7, 15, 45]
    expected = [f_probability(Fraction(q) ** 2 / 2, 1, Fraction(df)) for q in sizes]
    assert range_probability(sizes, 2, df) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("means", [3, 10, 200])
@pytest.mark.parametrize("df", [2, 11.37, 400])
def test_probabilities_agree_with_scipy(means, df):
    sizes = [1.5, 4, 6.5]
    expected = studentized_range.sf(sizes, means, df)
    assert range_probability(sizes, means, df) == pytest.approx(expected, rel=0, abs=1e-10)


@pytest.mark.parametrize(("means", "w"), [(5, 3.0), (200, 3.5), (200, 9.0)])
def test_both_tails_of_the_plain_range_agree_with_mpmath(means, w):
    def least_at(z):
        return means * mpmath.npdf(z) * (mpmath.ncdf(z + w) - mpmath.ncdf(z)) ** (means - 1)

    with mpmath.workdps(22):
        below = mpmath.quad(least_at, mpmath.linspace(-11, 7, 19), method="gauss-legendre")
        above, alpha = float(1 - below), float(1 - below ** (mpmath.mpf(1) / (means - 1)))
    assert range_probability(w, means, 1e18)[0] == pytest.approx(above, rel=1e-11, abs=0)
    assert duncan_probability(w, means, 1e18)[0] == pytest.approx(alpha, rel=1e-11, abs=0)


def test_quantiles_agree_with_harters_tables():
    assert range_quantile([0.05, 0.01], 3, 10).tolist() == [printed("3.877"), printed("5.270")]
    assert range_quantile(0.05, 20, 1)[0] == printed("59.56")
    found = [duncan_quantile(0.05, means, 20)[0] for means in (2, 3, 4)]
    assert found == [printed("2.950"), printed("3.097"), printed("3.190")]


@pytest.mark.parametrize("means", [2, 7, 300])
def test_quantiles_undo_probabilities(means):
    alphas, dfs = [1e-12, 0.001, 0.05, 0.6, 0.99], [3, 1, 17.5, 5000, 8]
    for quantile, probability in [
        (range_quantile, range_probability),
        (duncan_quantile, duncan_probability),
    ]:
        back = probability(quantile(alphas, means, dfs), means, dfs)
        assert back == pytest.approx(alphas, rel=1e-11, abs=0)


def test_the_ends_of_the_scale():
    assert range_probability([0, 1e200], 5, 10).tolist() == [1, 0]
    assert duncan_probability([0, 1e200], 5, 10).tolist() == [1, 0]


def test_a_result_does_not_depend_on_its_company():
    sizes, dfs = np.linspace(0.1, 9, 40), np.linspace(1, 90, 40)
    alone = [range_probability(q, 6, df)[0] for q, df in zip(sizes, dfs, strict=True)]
    assert range_probability(sizes, 6, dfs).tolist() == alone
