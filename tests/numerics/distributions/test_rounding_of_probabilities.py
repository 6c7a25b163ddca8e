"""A p-value is rounded once, to the digits that mpmath gives."""

import math
import random
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from support import by_first_column, csv_text, inline, rejection, rounded, solved

import batchstat
from batchstat.numerics.distributions.f_and_t import f_probability, f_quantile
from batchstat.numerics.distributions.studentized import range_probability, range_quantile
from batchstat.printer.figures import cell_text, plain
from batchstat.report import Kind

FAULTS = Path(__file__).with_name("faults")
NEAR_ONE = 1 - Fraction(1, 10**12)


def true_tail(f, df1, df2):
    with mpmath.workdps(35):
        x = mpmath.mpf(df2 * f.denominator) / (df2 * f.denominator + df1 * f.numerator)
        tail = mpmath.betainc(mpmath.mpf(df2) / 2, mpmath.mpf(df1) / 2, 0, x, regularized=True)
        return Fraction(mpmath.nstr(tail, 30))


def exported(p):
    return plain(p, Kind.PROBABILITY)


def random_tests(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        df1, df2 = int(10 ** rng.uniform(0, 2)), int(10 ** rng.uniform(0, 2.5))
        spread = math.sqrt(2 / df1 + 2 / df2)
        yield Fraction(round(10**6 * math.exp(rng.gauss(0.5, 2) * spread)) + 1, 10**6), df1, df2


def test_ten_digits_of_f_tests():
    for f, df1, df2 in random_tests(1, 2000):
        p, true = f_probability(f, df1, df2), true_tail(f, df1, df2)
        assert abs(p / true - 1) < 1e-13
        assert exported(p) == float(rounded(true, 10))


def test_a_p_value_that_all_but_ties_falls_on_its_own_side():
    rng = random.Random(2)
    for _, df1, df2 in random_tests(2, 60):
        tie = Fraction(10 * rng.randrange(10**9, 10**10) + 5, 10 ** rng.randint(11, 14))
        target = tie * (1 + Fraction(rng.choice([-1, 1]), 10 ** rng.randint(13, 19)))
        f = Fraction(f_quantile(target, df1, df2))
        assert exported(f_probability(f, df1, df2)) == float(rounded(true_tail(f, df1, df2), 10))


def test_a_true_tie_goes_up():
    # On 2 and n degrees of freedom, p is (1 + 2 F / n) to the power -n / 2.
    assert exported(f_probability(15, 2, 30)) == 3.051757813e-05
    assert cell_text(f_probability(5, 2, 10), Kind.PROBABILITY, 8) == "0.0313"


@pytest.mark.parametrize("power", [12, 15, 18])
def test_a_p_value_just_under_a_short_tie_goes_down(power):
    more = 1 + Fraction(1, 10**power)
    assert cell_text(f_probability(5 * more, 2, 10), Kind.PROBABILITY, 8) == "0.0312"
    texts = [cell_text(f_probability(f, 2, 2), Kind.PROBABILITY, 8) for f in (9999, 9999 * more)]
    assert texts == ["0.0001", "<.0001"]


def test_ten_digits_of_the_range_of_two_means():
    rng = random.Random(3)
    cases = [(rng.uniform(0, 8), int(10 ** rng.uniform(0, 2.5))) for _ in range(1000)]
    sizes, dfs = zip(*cases, strict=True)
    for p, (q, df) in zip(range_probability(sizes, 2, dfs).tolist(), cases, strict=True):
        assert exported(p) == float(rounded(true_tail(Fraction(q) ** 2 / 2, 1, df), 10))


def test_the_tenth_digit_of_a_deck():
    anova = solved(FAULTS / "tenth-digit.deck").table("anova")
    assert by_first_column(anova)["g"]["p"] == 0.1067150156


@pytest.mark.parametrize("method", ["TUKEY", "DUNCAN", "SNK", "HOLM", "SCHEFFE", "SIDAK"])
def test_every_method_gives_the_lsd_of_two_means_with_alpha_near_1(method):
    deck = (FAULTS / "alpha-near-1.deck").read_text("utf-8").replace("TUKEY", method)
    own, lsd = (p.table("pairs").column("lsd") for p in batchstat.run(deck).problems)
    assert own == lsd
    assert round(Decimal(own[0]), 19) == Decimal("2.6293688E-12")


def test_the_range_of_three_means_with_alpha_near_1():
    # For small q, the chance of a lesser range is sqrt(3) q^2 / (2 pi) on any degrees of freedom.
    expected = math.sqrt(2e-12 * math.pi / math.sqrt(3))
    assert range_quantile(NEAR_ONE, 3, [2, 40]) == pytest.approx([expected] * 2, rel=1e-11, abs=0)


def test_dunnett_refuses_an_alpha_whose_digits_it_would_lose():
    statements = "MODEL y = g\nMEANS g COMPARE=DUNNETT CONTROL=a ALPHA=0.95"
    assert "ALPHA under 0.5" in rejection(inline("LSQRS", statements, "g,y\na,1\na,2\nb,4"))


@pytest.mark.parametrize(("shift", "is_zero"), [("3.3", False), ("3.5", True), ("3.66", True)])
def test_a_p_value_under_1e_300_is_0_in_every_table(shift, is_zero):
    deviations = [1, -1] * 250 + [0]
    rows = [(g, d + Decimal(shift) * (g == "b")) for g in "ab" for d in deviations]
    problem = solved(inline("LSQRS", "MODEL y = g\nMEANS g COMPARE=TUKEY", csv_text("gy", rows)))
    true = true_tail(Fraction(shift) ** 2 * Fraction(501, 2), 1, 1000)
    assert (true < Fraction(1, 10**300)) == is_zero
    expected = 0 if is_zero else float(rounded(true, 10))
    assert by_first_column(problem.table("anova"))["g"]["p"] == expected
    assert problem.table("pairs").column("p") == [expected]
