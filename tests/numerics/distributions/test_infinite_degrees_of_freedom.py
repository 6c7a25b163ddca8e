"""On infinite degrees of freedom t is normal, F is a chi-square, and no range is studentized."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from mpmath import mp
from scipy import stats

from batchstat.numerics.distributions.dunnett import GreatestT
from batchstat.numerics.distributions.f_and_t import (
    INFINITE,
    chi_square_probability,
    f_quantile,
    precise_f_probability,
)
from batchstat.numerics.distributions.precise_tails import Range, studentized_tail
from batchstat.numerics.distributions.studentized import (
    duncan_quantile,
    range_probability,
    range_quantile,
)


def chi_square_tail(x, df):
    return mp.gammainc(mp.mpf(df) / 2, mp.mpf(str(x)) / 2, regularized=True)


@pytest.mark.parametrize("df", [1, 2, 7, 300])
@pytest.mark.parametrize("ratio", ["1e-12", "0.3", "1", "1.2", "3.5"])
def test_a_chi_square_tail_has_24_digits(df, ratio):
    with mp.workdps(40):
        expected = chi_square_tail(Decimal(ratio) * df, df)
        precise = mp.mpf(str(precise_f_probability(Fraction(ratio), df, INFINITE)))
        assert abs(precise / expected - 1) < 1e-24
    quick = chi_square_probability(Fraction(ratio) * df, df)
    assert quick == pytest.approx(float(expected), rel=1e-13, abs=0)


@pytest.mark.parametrize("df", [1, 4, 300])
@pytest.mark.parametrize("alpha", ["1e-12", "0.05", "0.999999"])
def test_a_chi_square_quantile_has_that_tail(df, alpha):
    with mp.workdps(40):
        tail = chi_square_tail(mp.mpf(str(f_quantile(Fraction(alpha), df, INFINITE))) * df, df)
        assert abs(tail / mp.mpf(alpha) - 1) < 1e-22


def test_a_tail_too_small_for_a_double_is_zero():
    assert chi_square_probability(Fraction(10**30), 3) == 0


@pytest.mark.parametrize("q", [0.01, 2.5, 9, 40])
def test_the_range_of_two_is_a_normal_deviate(q):
    (p_value,) = range_probability(q, 2, INFINITE)
    assert p_value == pytest.approx(2 * stats.norm.sf(q / math.sqrt(2)), rel=1e-11, abs=0)


@pytest.mark.parametrize("means", [3, 20])
@pytest.mark.parametrize("alpha", [1e-9, 0.05, 0.9])
def test_a_range_quantile_has_that_tail_beside_a_finite_one(means, alpha):
    finite, known = range_quantile(alpha, means, 10), range_quantile(alpha, means, INFINITE)
    assert range_quantile([alpha] * 2, means, [10, INFINITE]).tolist() == [*finite, *known]
    assert stats.studentized_range.sf(known[0], means, np.inf) == pytest.approx(alpha, abs=1e-9)
    precise = studentized_tail(Range(means), Decimal(known[0]), INFINITE)
    assert float(precise) == pytest.approx(alpha, rel=1e-11, abs=0)


def test_duncans_ranges_are_quantiles_of_the_plain_range():
    ranges = [duncan_quantile(0.05, means, INFINITE)[0] for means in (2, 3, 4)]
    expected = [stats.studentized_range.ppf(0.95 ** (k - 1), k, np.inf) for k in (2, 3, 4)]
    assert ranges == pytest.approx(expected, rel=1e-7)


def test_the_greatest_of_independent_deviates_is_sidaks():
    greatest, dfs = GreatestT(np.zeros(3), two_sided=True), np.array([12, INFINITE])
    expected = stats.norm.isf((1 - 0.95 ** (1 / 3)) / 2)
    finite, known = greatest.quantile(0.05, dfs)
    assert known == pytest.approx(expected, rel=1e-10)
    assert finite == greatest.quantile(0.05, dfs[:1])[0]
