"""Every ball holds its true value, and every quick path gives just what the exact one does."""

import math
import operator
import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from near_ties import both_ways, hard_value, nudged
from support import rounded

from batchstat.numerics.columns.arithmetic import are_whole, quotient, raised
from batchstat.numerics.columns.decimals import Decimals, Ratios
from batchstat.numerics.linear.forms import combine, quadratic_form
from batchstat.numerics.precision import integers, proportions
from batchstat.numerics.precision.ball_functions import FUNCTIONS
from batchstat.numerics.precision.balls import Balls
from batchstat.numerics.sums.products import ColumnGroup

INVERSES = {
    "log": mpmath.exp,
    "log10": lambda y: 10**y,
    "sqrt": lambda y: y * y,
    "exp": mpmath.log,
    "asin": mpmath.sin,
}


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(70):
        yield


def real(value):
    return mpmath.mpf(value.numerator) / value.denominator


def fraction(value):
    return int(mpmath.sign(value)) * value.man * Fraction(2) ** value.exp


def sharp_ones(balls, truths, bits):
    """Checks that each ball holds its truth, and counts those that know so many bits of it."""
    count = 0
    for high, low, radius, true in zip(balls.high, balls.low, balls.radius, truths, strict=True):
        if math.isfinite(high + low + radius):
            assert abs(Fraction(high) + Fraction(low) - true) <= Fraction(radius) * 1001 / 1000
            count += Fraction(radius) * 2**bits <= abs(true)
    return count


def at_the_edge(rng, values):
    """Balls, many of them wide, and a true value at one end of each."""
    balls = Balls.of(values)
    shares = np.array([rng.choice([0, 0, 2.0 ** -rng.randint(1, 90)]) for _ in values])
    errors = np.nan_to_num(np.abs(balls.high) * shares)
    ends = [x + rng.choice([-1, 1]) * Fraction(e) for x, e in zip(values, errors, strict=True)]
    return balls.widened(errors), ends


def stored(numbers):
    """All that a reel keeps."""
    shifts = None if numbers.shifts is None else numbers.shifts.tolist()
    return numbers.stored.tolist(), numbers.stored.dtype == object, numbers.power, shifts


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_keeps_the_truth_inside(operation):
    rng = random.Random(operation.__name__)
    left = [hard_value(rng, 17) or 1 for _ in range(1000)]
    right = [rng.choice([nudged(rng, x), -nudged(rng, x), hard_value(rng, 5) or 1]) for x in left]
    (a, left), (b, right) = at_the_edge(rng, left), at_the_edge(rng, right)
    assert sharp_ones(operation(a, b), map(operation, left, right), 90) > 200


@pytest.mark.parametrize("function", FUNCTIONS)
def test_functions_keep_the_truth_inside(function):
    rng = random.Random(function)
    # Half way between two entries of a table, the series has most to do.
    values = [Fraction(rng.randrange(1, 1024), 1024) for _ in range(300)]
    values += [nudged(rng, Fraction(1)) for _ in range(100)]
    values += [Fraction(rng.random()) * 2 ** rng.randint(-60, 9) for _ in range(400)]
    if function in ("exp", "asin"):
        values = [rng.choice([-1, 1]) * Fraction(x) for x in values]
    balls, ends = at_the_edge(rng, list(map(Fraction, values)))
    truths = [getattr(mpmath, function)(real(x)) for x in ends]
    found, inside = FUNCTIONS[function](balls), np.array([not true.imag for true in truths])
    assert not found[~inside].doubles()[1].any()
    assert sharp_ones(found[inside], [fraction(t) for t in truths if not t.imag], 68) > 350


@pytest.mark.parametrize("bits", [10, 54, 63, 64, 200, 401, 1500])
def test_long_integers(bits):
    rng = random.Random(bits)
    wholes = [rng.choice([-1, 1]) * rng.getrandbits(rng.randint(1, bits)) for _ in range(200)]
    wholes += [2**bits - 1, 1 - 2**bits]
    for divisor in (1, 3 ** (bits // 2)):
        balls = Balls.of_integers(integers.array(wholes), divisor)
        sharp = sharp_ones(balls, [Fraction(whole, divisor) for whole in wholes], 90)
        assert sharp > 20 or (bits, divisor) == (1500, 1)


def test_products_through_the_blas():
    rng = random.Random(4)
    balls, truths = at_the_edge(rng, [Fraction(rng.uniform(-1, 1)) / 3 for _ in range(600)])
    limbs = np.array([[rng.randint(-(2**20), 2**20) for _ in range(5)] for _ in range(3)])
    found = balls.reshaped(-1, 3).times_limbs(limbs.astype(float)).reshaped(-1)
    expected = np.array(truths).reshape(-1, 3) @ limbs.astype(object)
    assert sharp_ones(found, expected.ravel(), 90) > 200


@pytest.mark.parametrize("digits", [3, 15, 18])
def test_what_is_sure_is_right(digits):
    rng = random.Random(digits)
    balls, truths = at_the_edge(rng, [hard_value(rng, digits) for _ in range(2000)])
    wholes, powers, sure = balls.significant(digits)
    assert 300 < sure.sum() < 1800
    for at in np.flatnonzero(sure):
        assert Decimal(f"{wholes[at]}E{powers[at]}") == rounded(truths[at], digits)
        assert len(str(abs(wholes[at]))) == digits


def test_the_nearest_double():
    rng = random.Random(1)
    doubles = [rng.choice([rng.random(), 1]) * 2.0 ** rng.randint(-99, 99) for _ in range(1000)]
    ties = [(Fraction(x) + Fraction(math.nextafter(x, rng.choice([0, 1e99])))) / 2 for x in doubles]
    balls, truths = at_the_edge(rng, [nudged(rng, tie) for tie in ties])
    nearest, sure = balls.doubles()
    assert 200 < sure.sum() < 800
    assert nearest[sure].tolist() == [float(truths[at]) for at in np.flatnonzero(sure)]


@pytest.mark.parametrize("seed", range(6))
def test_fractions_are_rounded_and_stored_alike(seed):
    rng = random.Random(seed)
    short = [Fraction(rng.randint(-999, 999), rng.choice([1, 8, 10, 3])) for _ in range(300)]
    hard = [x for x in (hard_value(rng, 15) for _ in range(400)) if 1e-30 < abs(x) < 1e30]
    ratios = Ratios.of([short, [x for x in short if x.denominator % 3], hard][seed % 3])
    quick, exact = both_ways(lambda: stored(ratios.rounded(15)))
    assert quick == exact


def test_leverages_are_settled_alike():
    rng, values = random.Random(3), [Fraction(0), Fraction(1), Fraction(-1, 10**25)]
    for _ in range(500):
        q = rng.randint(2, 2 ** rng.choice([4, 20, 29, 30, 31]))
        off = rng.choice([-1, 1]) * Fraction(rng.uniform(0, 3)) / 2 ** rng.choice([84, 84, 70, 99])
        values.append(Fraction(rng.randrange(1, q), q) + off)
        values.append(nudged(rng, Fraction(2 * rng.randrange(10**16) + 1, 2 * 10**18)))
    found = proportions.trusted_balls(Balls.of(values))
    assert 200 < sharp_ones(found, map(proportions.trusted, values), 90) < 800


def tie(rng, least, greatest):
    """At or near a tie at digit 18."""
    near = rounded(Fraction(rng.uniform(least, greatest)), 18)
    return nudged(rng, Fraction(near) + 5 * Fraction(10) ** (near.adjusted() - 18))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_functions_are_rounded_and_stored_alike(function):
    rng = random.Random(function)
    aimed = [INVERSES[function](real(tie(rng, 0.001, 1.5))) for _ in range(400)]
    columns = [
        [rounded(fraction(x), rng.choice([19, 22, 25, 40])) for x in aimed],
        [f"{rng.random():.3f}1" for _ in range(300)] + ["1", "0.01", "0.25", "0.1"],
        [repr(rng.random() * 10.0 ** rng.randint(-9, 0)) for _ in range(300)],
        ["1E-330", "1E-271", "1E-269", "0.999999999999999999999", "1"],
        ["1", "1.0"],
        ["0.00", "0.00"] if "log" not in function else ["1E330", "1E269", "10"],
        ["-1", "0", "-0.5", "-1E-20"] if function in ("exp", "asin") else ["99999999999999999999"],
        ["-1400", "700", "620"] if function == "exp" else ["0.5"],
    ]
    for column in map(Decimals.of, columns):
        quick, exact = both_ways(lambda: stored(column.apply(function)))  # noqa: B023
        assert quick == exact


def test_powers_are_rounded_and_stored_alike():
    rng = random.Random(2)
    cases = [("0", "0"), ("0", "0.5"), ("1", "0.5"), ("100", "1.5"), ("9", "999.5"), ("2", "-70")]
    for _ in range(250):
        exponent = rng.choice(["0.5", "-1", "-2", "-3.0", "1.25", f"{rng.uniform(1, 9):.3f}"])
        aimed = fraction(real(tie(rng, 0.1, 99)) ** (1 / mpmath.mpf(exponent)))
        cases.append((rounded(aimed, rng.choice([4, 18, 22, 40])), exponent))
        cases.append((f"{rng.choice([-1, 1]) * rng.randint(1, 700)}E-2", rng.randint(-40, 40)))
    for some in (cases, cases[:6] + cases[7::2]):
        bases, exponents = map(Decimals.of, zip(*some, strict=True))
        quick, exact = both_ways(lambda: stored(raised(bases, exponents)))  # noqa: B023
        assert quick == exact


def test_which_numbers_are_whole():
    texts = ["0", "1E-30", "2.0", "-2.5", "1E30", "1.000000000000000000", "-1E-18"]
    for some in (texts, [*texts, "1." + "0" * 30]):
        expected = [Fraction(text).denominator == 1 for text in some]
        assert are_whole(Decimals.of(some)).tolist() == expected


@pytest.mark.parametrize("digits", [18, 40])
def test_quotients_are_rounded_and_stored_alike(digits):
    rng = random.Random(digits)
    divisors = [rng.choice([rng.randrange(10**16, 10**17), 2**56, -3 * 2**55]) for _ in range(600)]
    aims = (tie(rng, -9, 9) * divisor for divisor in divisors)
    left = Decimals.of([rounded(aim, rng.choice([1, digits, digits])) for aim in aims])
    quick, exact = both_ways(lambda: stored(quotient(left, Decimals.of(divisors))))
    assert quick == exact


@pytest.mark.parametrize("seed", range(12))
def test_forms_of_rows(seed):
    rng, rows = random.Random(seed), 12

    def values():
        digits, spread = rng.choice([(3, 0), (6, 0), (17, 3), (30, 0)])
        wholes = (rng.randint(-(10**digits), 10**digits) for _ in range(rows))
        return Decimals.of([f"{whole}E{rng.randint(0, spread) - digits}" for whole in wholes])

    def codes():
        return np.array([rng.randrange(3) for _ in range(rows)])

    groups = [ColumnGroup(), *(ColumnGroup(values()) for _ in range(rng.choice([0, 2, 22])))]
    groups += [ColumnGroup(None, codes(), 3), ColumnGroup(values(), codes(), 3)][: seed % 3]
    rng.shuffle(groups)
    design = [[] for _ in range(rows)]
    for group in groups:
        for at, x in enumerate([1] * rows if group.values is None else group.values.fractions()):
            code = 0 if group.codes is None else group.codes[at]
            design[at] += [x if column == code else 0 for column in range(group.width)]
    every = range(len(design[0]))
    vector = [Fraction(rng.randint(-(10**40), 10**40), 7**47) for _ in every]
    matrix = {i: {j: vector[i * j % len(vector)] for j in every} for i in every}
    linear = [sum(map(operator.mul, vector, x)) for x in design]
    quadratic = [sum(x[i] * sum(matrix[i][j] * x[j] for j in every) for i in every) for x in design]
    forms = combine(groups, rows, vector), quadratic_form(groups, rows, matrix)
    for form, truths in zip(forms, (linear, quadratic), strict=True):
        assert sharp_ones(form.balls(), truths, 80) == rows
        assert both_ways(lambda: form[np.array([1, 7])].fractions()) == [truths[1:8:6]] * 2  # noqa: B023
        assert form.fractions() == truths
        nearest = [Fraction(round(true * 1000), 1000) for true in truths]
        assert form.on_grid(1000).fractions() == nearest
        assert sharp_ones(form.on_grid(1000).balls(), nearest, 90) == 0
