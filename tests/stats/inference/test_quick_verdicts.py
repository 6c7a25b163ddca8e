"""Verdicts that are sought in doubles, or from a few critical values, are the exact ones."""

import random
from fractions import Fraction

import numpy as np
import pytest
from families import family, pair_rows

from batchstat.numerics.distributions.f_and_t import INFINITE
from batchstat.stats.inference import comparisons, pair_tests
from batchstat.stats.inference.pair_tests import METHODS
from batchstat.stats.inference.requests import Comparison

ALL_PAIRS = [name for name in METHODS if name != "DUNNETT"]
SLACK = 1 - 1e-11


def verdicts_and_letters(*arguments):
    found = family(*arguments)
    return found.differing, found.letters


@pytest.mark.parametrize("method", ALL_PAIRS)
def test_a_pair_on_the_very_limit_is_judged_as_exact_work_judges_it(method, monkeypatch):
    chance, comparison = random.Random(method), Comparison(method)
    variances = [Fraction(1, 2)] * 9  # so that t is the difference itself
    means = [Fraction(chance.randrange(40), 100) for _ in range(7)]
    critical = max(
        float(row[7]) for row in pair_rows(family(comparison, [9, 0, *means], variances, 11))
    )
    cases = [
        (comparison, [Fraction(critical * SLACK) * (1 + step), 0, *means], variances, 11)
        for step in (Fraction(n, 10**power) for n in (-3, -1, 1, 3) for power in (9, 13, 16, 17))
    ]
    quick = [verdicts_and_letters(*case) for case in cases]
    assert {differing[0, 1] for differing, _ in quick} == {False, True}
    monkeypatch.setattr(comparisons, "QUICK_PAIRS", 10**9)
    assert quick == [verdicts_and_letters(*case) for case in cases]


@pytest.mark.parametrize("power", [-400, -70, 70, 400])
def test_verdicts_do_not_depend_on_the_unit(power):
    means, unit = [3, 0, 7, 7, 1, 12, 5, 9], Fraction(10) ** power
    plain = verdicts_and_letters(Comparison("TUKEY"), means, [Fraction(1)] * 8, 9)
    scaled = [mean * unit for mean in means]
    assert verdicts_and_letters(Comparison("TUKEY"), scaled, [unit**2] * 8, 9) == plain


def near_the_limits(method, means, alpha, mixed_df):
    """Tests whose t are scattered just above and below their own critical values."""
    chance = np.random.default_rng(means)
    first, second = np.triu_indices(means, 1)
    df = chance.uniform(3, 40, len(first)) if mixed_df else np.full(len(first), 25.0)
    ranks = np.column_stack([0 * first, first, second])

    def tests(t):
        shared = lambda at: Fraction(df[at]), lambda: ranks, means, means - 1
        return METHODS[method][0](alpha, t, df, *shared)

    critical = tests((second - first) / 4 + first / 1000).critical()
    sizes = 10.0 ** chance.integers(-9, 0, len(df))
    return tests(critical * (1 + sizes * np.where(chance.random(len(df)) < 0.9, 1, -1)))


@pytest.mark.parametrize("alpha", [Fraction(1, 20), Fraction(9, 10)])
@pytest.mark.parametrize("mixed_df", [False, True])
@pytest.mark.parametrize("method", ALL_PAIRS)
def test_verdicts_from_bounds_are_those_of_the_p_values(method, mixed_df, alpha, monkeypatch):
    monkeypatch.setattr(pair_tests, "_MANY", 5)
    tests = near_the_limits(method, 12, alpha, mixed_df)
    p_values = tests.probabilities()
    assert tests.differing().tolist() == (p_values <= float(alpha)).tolist()
    low, high = tests.probability_bounds()
    assert (low <= p_values).all()
    assert (p_values <= high).all()
    assert (high - low).max() < 1e-6 or (method == "DUNCAN" and alpha > 0.5)


@pytest.mark.parametrize("method", ["HOLM", "SNK"])
@pytest.mark.parametrize("seed", range(4))
def test_steps_that_are_skipped_change_no_verdict(method, seed, monkeypatch):
    monkeypatch.setattr(pair_tests, "_MANY", 5)
    chance = random.Random(seed)
    means = [chance.randrange(24) for _ in range(20)]
    found = family(Comparison(method), means, [Fraction(4)] * 20, 30)
    rows = pair_rows(found)
    assert {row[-1] for row in rows} == {"*", ""}
    assert [bool(row[-1]) for row in rows] == [row[-2] <= 0.05 for row in rows]


@pytest.mark.parametrize("method", ALL_PAIRS)
def test_the_range_of_critical_values_is_that_of_the_pairs(method):
    found = family(Comparison(method), [0, 1, 2, 7, 15, 31, 63, 127], [Fraction(1, 2)] * 8, 12)
    limits = [float(row[7]) for row in pair_rows(found)]
    ends = tuple(end.t for end in found.critical_range(12))
    assert ends == pytest.approx((min(limits), max(limits)), rel=1e-11)


@pytest.mark.parametrize("method", ["LSD", "TUKEY", "SCHEFFE", "HOLM"])
def test_a_family_may_mix_finite_and_infinite_degrees_of_freedom(method):
    def df(i, j):
        return INFINITE if (i + j) % 5 == 0 else 12 * i + j + 3

    rows = pair_rows(family(Comparison(method), range(12), [Fraction(1, 2)] * 12, df))
    assert {row[-1] for row in rows} == {"", "*"}
    assert all((row[-1] == "*") == (row[-2] <= 0.05) for row in rows)
