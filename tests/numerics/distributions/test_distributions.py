import random
from fractions import Fraction
from itertools import product

import mpmath
import pytest
from scipy import stats

from batchstat.numerics.distributions.f_and_t import f_probability, f_quantile, t_quantile


def true_tail(f, df1, df2):
    f, df1, df2 = (
        mpmath.mpf(Fraction(x).numerator) / Fraction(x).denominator for x in (f, df1, df2)
    )
    return mpmath.betainc(df2 / 2, df1 / 2, 0, df2 / (df2 + df1 * f), regularized=True)


@pytest.mark.parametrize("df1", [1, 2, 7, 120, Fraction(7, 3)])
def test_f_probabilities_have_13_digits(df1):
    ratios = [Fraction(1, 10**6), Fraction(9, 10), 1, 3, 40]
    with mpmath.workdps(40):
        for df2, f in product([1, 2, 25, 600, Fraction(55, 7)], ratios):
            expected = float(true_tail(f, df1, df2))
            assert f_probability(f, df1, df2) == pytest.approx(expected, rel=1e-13, abs=0)


def test_large_degrees_of_freedom_and_far_tails():
    for f, df1, df2 in [(4, 1, 10**7), (Fraction(11, 10), 999, 10**5), (10**6, 3, 50)]:
        expected = stats.f.sf(float(f), df1, df2)
        assert f_probability(f, df1, df2) == pytest.approx(expected, rel=1e-8, abs=0)
    assert f_probability(10**400, 5, 1000) == 0
    assert f_probability(Fraction(1, 10**400), 5, 1000) == 1


@pytest.mark.parametrize("alpha", [Fraction(1, 10**9), Fraction(1, 20), Fraction(999, 1000)])
def test_quantiles_invert_the_true_distribution(alpha):
    with mpmath.workdps(50):
        for df1, df2 in product([1, 4, 60], [1, 3, 200]):
            tail = true_tail(f_quantile(alpha, df1, df2), df1, df2)
            assert abs(tail * alpha.denominator / alpha.numerator - 1) < 1e-20


def test_t_points_of_the_printed_tables():
    points = [round(float(t_quantile(Fraction(1, 20), df)), 3) for df in (1, 2, 10, 25, 120)]
    assert points == [12.706, 4.303, 2.228, 2.060, 1.980]


def test_few_whole_degrees_of_freedom_give_the_tail_that_fractional_ones_do():
    generator = random.Random(7)
    for _ in range(400):
        df1, df2 = generator.randint(1, 40), generator.randint(1, 60)
        f = Fraction(generator.randint(1, 10**9), 10 ** generator.randint(3, 11))
        general = f_probability(f, Fraction(df1), Fraction(df2))
        assert f_probability(f, df1, df2) == pytest.approx(general, rel=5e-15, abs=0)
