import random
from decimal import Decimal
from fractions import Fraction
from math import isqrt

import mpmath
import numpy as np
import pytest

from batchstat.diagnostics import InputError
from batchstat.numerics.columns.decimals import Decimals
from batchstat.numerics.linear.forms import combine
from batchstat.numerics.precision.exact import Root, fixed, significant
from batchstat.numerics.sums.products import ColumnGroup, cross_products


def random_texts(rng, count):
    digits, spread = rng.choice([(2, 0), (6, 3), (12, 2), (17, 9), (18, 40), (30, 5)])
    return [
        f"{rng.randrange(-(10**digits), 10**digits)}E{rng.randint(-spread, spread) - 3}"
        for _ in range(count)
    ]


@pytest.mark.parametrize("step", range(-2, 3))
@pytest.mark.parametrize("bits", [53, 54, 63])
def test_a_tiny_design_is_exact_on_both_sides_of_what_doubles_hold(bits, step):
    rows = 7
    values = [(isqrt(2**bits // rows) | 1) + 2 * step] * rows  # so the sum of squares is odd
    column_groups = [ColumnGroup(), ColumnGroup(Decimals.of(values), np.zeros(rows, np.intp), 2)]
    assert cross_products(column_groups, rows)[1, 1] == sum(value**2 for value in values)


@pytest.mark.parametrize("seed", range(40))
def test_cross_products_equal_fractions_however_the_rows_are_cut(seed):
    rng = random.Random(seed)
    rows = rng.randint(2, 30)
    x, y, w = (random_texts(rng, rows) for _ in range(3))
    codes = np.array([rng.randrange(3) for _ in range(rows)])

    def sums(some):
        values = Decimals.of(x[some])
        column_groups = [ColumnGroup(), ColumnGroup(values), ColumnGroup(None, codes[some], 3)]
        column_groups += [
            ColumnGroup(values, codes[some], 3),
            ColumnGroup(Decimals.of(y[some]) * values),
        ]
        return cross_products(
            column_groups, len(values), Decimals.of(w[some]) if seed % 2 else None
        )

    cut = rng.randrange(1, rows)
    merged = sums(slice(cut, None)) + sums(slice(cut))
    design = [
        [1, a, *(int(c == k) for k in range(3)), *(a * int(c == k) for k in range(3)), a * b]
        for a, b, c in zip(map(Fraction, x), map(Fraction, y), codes, strict=True)
    ]
    weights = list(map(Fraction, w)) if seed % 2 else [1] * rows
    for i in range(9):
        for j in range(9):
            expected = sum(v * row[i] * row[j] for v, row in zip(weights, design, strict=True))
            assert merged[i, j] == expected


def test_a_long_block_of_the_largest_limbs_is_still_exact():
    rows, value = 50_001, 2**20 - 1
    column = Decimals(np.full(rows, value))
    assert cross_products([ColumnGroup(column)], rows)[0, 0] == rows * value**2
    large = Decimals(np.full(rows, 2**62 + 1))
    assert large.sums(np.zeros(rows, int), 1).fractions() == [rows * (2**62 + 1)]
    assert large.total() == rows * (2**62 + 1)


def test_combine_gives_exact_fitted_values():
    x = Decimals.of(["0.5", "1E2"])
    column_groups = [ColumnGroup(), ColumnGroup(x, np.array([1, 0]), 2)]
    fitted = combine(column_groups, 2, [Fraction(1, 3), Fraction(2), Fraction(-1, 7)])
    assert fitted.fractions() == [Fraction(1, 3) - Fraction(1, 14), Fraction(601, 3)]
    assert fitted.subtracted_from(x).fractions()[1] == 100 - Fraction(601, 3)


@pytest.mark.parametrize("seed", range(5))
def test_roots_round_as_their_true_values_do(seed):
    rng = random.Random(seed)
    with mpmath.workdps(120):
        for _ in range(200):
            square = Fraction(rng.randrange(1, 10**30), rng.randrange(1, 10**30))
            square *= Fraction(10) ** rng.randint(-60, 60)
            true = mpmath.sqrt(mpmath.mpf(square.numerator) / square.denominator)
            digits = rng.randint(3, 18)
            assert significant(Root(square), digits) == Decimal(mpmath.nstr(true, digits))
            assert float(Root(square, True)) == -float(true)


def test_ties_round_away_from_zero():
    assert significant(Fraction("0.125"), 2) == Decimal("0.13")
    assert significant(Fraction("-2.5"), 1) == -3
    assert significant(Root(Fraction("1.5625"), True), 2) == Decimal("-1.3")
    assert significant(Root(Fraction("1.5625") - Fraction(1, 10**40)), 2) == Decimal("1.2")
    assert fixed(Fraction("-0.0005"), 3) == -1
    assert fixed(Root(Fraction("0.0005") ** 2), 3) == 1


@pytest.mark.parametrize("function", ["log", "log10", "sqrt"])
def test_functions_of_a_datum_are_true_to_18_digits(function):
    rng = random.Random(function)
    texts = ["1", "100", "0.001", "1.0000000001", "0.99999", "1." + "0" * 30 + "7", "2.25"]
    texts += [text.lstrip("-") for _ in range(12) for text in random_texts(rng, 150)]
    texts = [text for text in texts if Fraction(text)]
    for some in (texts[:7], texts[7:157], texts):
        with mpmath.workdps(60):
            true = [mpmath.nstr(getattr(mpmath, function)(mpmath.mpf(text)), 18) for text in some]
        assert Decimals.of(some).apply(function).fractions() == list(map(Fraction, true))


def test_a_block_too_large_to_split_into_limbs_at_once(monkeypatch):
    texts = [*random_texts(random.Random(4), 500), "1E40", "1E-9"]
    monkeypatch.setattr("batchstat.numerics.sums.products._LIMBS_AT_ONCE", 300)
    sums = cross_products(
        [ColumnGroup(), ColumnGroup(Decimals.of(texts))], 502, Decimals.of(["0.5"] * 502)
    )
    assert sums[1, 1] == sum(Fraction(text) ** 2 for text in texts) / 2
    monkeypatch.setattr("batchstat.limits.LIMBS", 5)
    with pytest.raises(InputError, match="digits, with its powers"):
        cross_products([ColumnGroup(Decimals.of(texts))], 502, Decimals.of(["1"] * 502))
