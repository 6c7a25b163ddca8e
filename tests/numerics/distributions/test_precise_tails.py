"""Figures of pairs of means that all but tie fall on their own side, as mpmath has it.

Three means have two differences. The studentized pair of them has no preferred direction, and is
beyond r with chance (1 + r^2 / df)^(-df / 2). So each test's p-value is that of leaving a polygon,
which is one integral over an angle, and owes nothing to the methods of the source.
"""

import math
import random
from decimal import Decimal, localcontext
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from families import family
from mpmath import mpf
from support import rounded

from batchstat.numerics.distributions import cochran
from batchstat.numerics.distributions.dunnett import GreatestT
from batchstat.numerics.distributions.precise_tails import (
    CONTEXT,
    Range,
    normal_tail,
    studentized_tail,
)
from batchstat.numerics.distributions.studentized import range_probability, tail_error
from batchstat.numerics.precision.figures import figure, is_near_tie
from batchstat.printer.figures import plain
from batchstat.report import Kind
from batchstat.reporting.tables.pair_columns import pair_columns
from batchstat.stats.inference.requests import Comparison

DF = 60
# The control's mean is the last. Its differences have the variances 1 and 4/5.
VARIANCES = [Fraction(1, 2), Fraction(3, 10), Fraction(1, 2)]
SIDES = [Fraction(-1, 10**17), Fraction(1, 10**17)]


@pytest.fixture(autouse=True)
def thirty_digits():
    with mpmath.workdps(30):
        yield


def exact(value):
    return Fraction(mpmath.nstr(value, 30))


def real(value):
    return mpf(value.numerator) / value.denominator


def beyond_side(t, angle):
    """The chance of crossing a line at the distance t, within an angle of its nearest point."""
    return mpmath.quad(
        lambda a: (1 + (t / mpmath.cos(a)) ** 2 / DF) ** (-DF / 2),
        [0, angle],
        method="gauss-legendre",
    ) / (2 * mpmath.pi)


def one_t(t):
    return mpmath.betainc(DF / 2, 0.5, 0, DF / (DF + t * t), regularized=True)


def hexagon(t):
    return 12 * beyond_side(t, mpmath.pi / 6)


def dunnett(t, is_two_sided):
    half = mpmath.acos(mpf(1) / 2 / mpmath.sqrt(mpf(4) / 5)) / 2
    if is_two_sided:
        return 4 * (beyond_side(t, half) + beyond_side(t, mpmath.pi / 2 - half))
    return 2 * beyond_side(t, half) + one_t(t) / 2


# The p-value of the clearest pair.
TAILS = {
    "LSD": one_t,
    "BONFERRONI": lambda t: 3 * one_t(t),
    "HOLM": lambda t: 3 * one_t(t),
    "SIDAK": lambda t: 1 - (1 - one_t(t)) ** 3,
    "SCHEFFE": lambda t: (1 + t * t / DF) ** (-DF / 2),
    "TUKEY": hexagon,
    "SNK": hexagon,
    "DUNCAN": lambda t: 1 - mpmath.sqrt(1 - hexagon(t)),
    "DUNNETT BOTH": lambda t: dunnett(t, True),
    "DUNNETT GREATER": lambda t: dunnett(t, False),
}


def root(tail, chance, start):
    return mpmath.findroot(lambda t: tail(t) - chance, (start, start * (1 + 1e-9)), tol=1e-50)


def three_means(method, t, unit=1):
    """The first less the last has this t, and the standard error `unit`."""
    name, _, side = method.partition(" ")
    comparison = (
        Comparison(name, control=SimpleNamespace(text="3"), side=side) if side else Comparison(name)
    )
    means = [t * unit, t * unit / 2, Fraction(0)]
    return family(comparison, means, [v * unit**2 for v in VARIANCES], DF)


def clearest(method, column, t, unit=1):
    cells = list(getattr(pair_columns([three_means(method, t, unit)], False), column))
    return cells[0 if " " in method else 1]


@pytest.mark.parametrize("method", TAILS)
def test_a_p_value_on_either_side_of_a_tie(method):
    tail = TAILS[method]
    below = rounded(exact(tail(mpf(2.5))), 10)
    above = CONTEXT.add(below, Decimal(1).scaleb(below.adjusted() - 9))
    t = exact(root(tail, real(Fraction(below + above) / 2), mpf(2.5)))
    p_values = [plain(clearest(method, "p", t * (1 + side)), Kind.PROBABILITY) for side in SIDES]
    assert p_values == [float(above), float(below)]


@pytest.mark.parametrize("method", TAILS)
def test_a_least_significant_difference_on_either_side_of_a_tie(method):
    start = float(clearest(method, "lsd", Fraction(3)))
    critical = exact(root(TAILS[method], mpf(1) / 20, mpf(start)))
    units = [Fraction("7.1234565") * (1 + side) / critical for side in SIDES]
    listed = [clearest(method, "lsd", Fraction(3), unit) for unit in units]
    _, greatest = three_means(method, Fraction(3)).critical_range(DF)
    for differences in (listed, [greatest.difference(unit**2) for unit in units]):
        assert [figure(lsd, 7) for lsd in differences] == ["7.123456", "7.123457"]


@pytest.mark.parametrize("method", ["SNK", "HOLM"])
def test_a_pair_that_takes_its_p_value_from_another_takes_its_rounding_too(method):
    t = exact(root(TAILS[method], mpf("0.04000000005") + mpf("5e-12"), mpf(2.5)))
    for side, expected in zip(SIDES, [0.04000000006, 0.04000000005], strict=True):
        means = [t * (1 + side), Fraction(1, 100), Fraction(0)]
        pairs = pair_columns([family(Comparison(method), means, [Fraction(1, 2)] * 3, DF)], False)
        p_values = [plain(p, Kind.PROBABILITY) for p in pairs.p]
        assert p_values[:2] == [expected, expected]


def test_the_normal_tail():
    with localcontext(CONTEXT), mpmath.workdps(45):
        for x in np.linspace(-6, 44, 23).tolist():
            assert abs(mpf(str(normal_tail(Decimal(x)))) / mpmath.ncdf(-x) - 1) < 1e-35


def test_both_tails_of_the_range_of_many_means():
    def least_at(z):
        return 200 * mpmath.npdf(z) * (mpmath.ncdf(z + 5) - mpmath.ncdf(z)) ** 199

    below = mpmath.quad(least_at, mpmath.linspace(-8, 2, 11), method="gauss-legendre")
    with localcontext(CONTEXT):
        tails = [mpf(str(Range(200, upper).tail(Decimal(5)))) for upper in (False, True)]
    assert max(abs(tails[0] - below), abs(tails[1] - 1 + below)) < 1e-24


@pytest.mark.parametrize(("means", "df"), [(4, 25), (1000, 90_000)])
def test_quick_ranges_are_well_within_their_bound(means, df):
    sizes = [random.Random(means + n).uniform(low, 2 * low) for n, low in enumerate([3, 20])]
    for q, p in zip(sizes, range_probability(sizes, means, df).tolist(), strict=True):
        error = abs(studentized_tail(Range(means), Decimal(q), df) / Decimal(p) - 1)
        assert error < tail_error(p) / 4


def test_a_quick_greatest_t_is_well_within_its_bound():
    greatest, df = GreatestT(np.full(30, 0.6), True, is_exact=False), 90_000
    p = greatest.probability(np.array([3.0]), np.array([float(df)])).item()
    error = abs(studentized_tail(greatest.precise(None), Decimal(3), df) / Decimal(p) - 1)
    assert error < (tail_error(p) + greatest.extra_error(df)) / 4


def test_a_u_point_on_either_side_of_a_tie():
    # Over a half, only one share can be so great, and each has a beta distribution.
    share = mpf("3.1234567895") / 5
    alpha = exact(5 * mpmath.betainc(0.5, 2, share, 1, regularized=True))
    points = [plain(cochran.u_point(5, alpha * (1 + side)), Kind.FIGURE) for side in SIDES]
    assert points == [3.123456790, 3.123456789]
    assert figure(cochran.u_point(3, Fraction(3, 4)), 4) == "1.688"  # it is 27/16


def test_precise_points_of_cochran_beyond_the_first_piece():
    # With three mean squares, two shares are both over c where two caps of a sphere overlap.
    c = mpf("0.4")
    inner = mpmath.quad(
        lambda x: 2 / mpmath.pi * mpmath.acos(mpmath.sqrt(c / (1 - x * x))),
        [mpmath.sqrt(c), mpmath.sqrt(1 - c)],
    )
    alpha = exact(mpmath.re(3 * (1 - mpmath.sqrt(c)) - 3 * inner))
    assert abs(cochran.precise_cochran_point(3, alpha) - Decimal("0.4")) < 1e-22


@pytest.mark.parametrize(
    ("value", "is_near"),
    [
        (0.12345678905, True),
        (-1.25e-200, True),
        (math.nextafter(0.0001, 0), True),
        (0.1234567890500300, False),
        (0.1234567891, False),
        (1.0, False),
        (0.0, False),
    ],
)
def test_what_is_near_a_tie(value, is_near):
    assert is_near_tie(value, 1e-13) == is_near
