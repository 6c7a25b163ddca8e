"""Quotients, powers, exp and asin, held to fractions and mpmath."""

import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from support import rounded

from batchstat.numerics.columns.arithmetic import bounded, quotient, raised
from batchstat.numerics.columns.decimals import Decimals


def ended_or_rounded(value):
    return value if 10**400 % value.denominator == 0 else Fraction(rounded(value, 18))


@pytest.mark.parametrize("digits", [1, 3, 9, 15, 16, 18, 30])
def test_quotients(digits):
    rng = random.Random(digits)

    def whole():
        most = 10 ** rng.randint(1, digits)
        smooth = 2 ** rng.randrange(3 * digits) * 5 ** rng.randrange(2) * rng.choice([1, 3])
        return rng.choice([rng.randint(1, most), most, most - 1, most + 1, smooth])

    left = [f"{rng.choice([-1, 0, 1, 1]) * whole()}E-2" for _ in range(3000)]
    right = [f"{rng.choice([-1, 1]) * whole()}E1" for _ in left]
    expected = [
        ended_or_rounded(Fraction(a) / Fraction(b)) for a, b in zip(left, right, strict=True)
    ]
    assert quotient(Decimals.of(left), Decimals.of(right)).fractions() == expected


def test_quotients_at_the_edges_of_the_quick_method():
    edges = [1, 3, 7, 2**52 - 1, 2**52, 2**53 + 1, 10**18 - 1, 10**18, 2**63 - 1, 5**27]
    left, right = zip(*((a, b) for a in edges for b in edges), strict=True)
    expected = list(map(ended_or_rounded, map(Fraction, left, right)))
    assert quotient(Decimals.of(left), Decimals.of(right)).fractions() == expected


@pytest.mark.parametrize(
    ("function", "texts"),
    [
        ("asin", "0 1 -1 0.5 1E-40 0.99999999999999999999999 -0.7071 0.03"),
        ("exp", "0 1 -1 1E-30 700.5 -1000"),
    ],
)
def test_functions(function, texts):
    with mpmath.workdps(80):
        true = [Fraction(str(getattr(mpmath, function)(mpmath.mpf(x)))) for x in texts.split()]
    found = Decimals.of(texts.split()).apply(function).fractions()
    assert found == [Fraction(rounded(value, 18)) for value in true]


@pytest.mark.parametrize(
    ("base", "exponent", "expected"),
    [
        ("2", "64", 2**64),
        ("-1.5", "3", "-3.375"),
        ("2", "-70", Fraction(1, 2**70)),
        ("3", "-1", "0.333333333333333333"),
        ("6.25", "0.5", "2.5"),
        ("2", "0.5", "1.41421356237309505"),
        ("0", "0", 1),
        ("-1", "1000000000001", -1),
        ("1.000001", "1000000", "2.71828046931937688"),
    ],
)
def test_powers(base, exponent, expected):
    assert raised(Decimals.of([base]), Decimals.of([exponent])).fractions() == [Fraction(expected)]


def test_the_bound_is_on_each_value_and_not_on_how_it_is_stored():
    values = ["9E499", "1E500", "1E-500", "1E-501", Decimal((0, (1,) + (0,) * 600, -600))]
    kept, flags = bounded(Decimals.of(values))
    assert flags.tolist() == [False, True, False, True, False]
    assert kept.fractions()[-1] == 1
