"""The solver on small models of the sorts that it serves, against mpmath's roots at 50 digits."""

import random
from fractions import Fraction

import pytest
from mpmath import mp, mpf

from batchstat.numerics.precision.multiprecision import NotPositiveError
from batchstat.numerics.precision.positive import first_dependent, solve_positive
from batchstat.numerics.precision.solver import (
    Bounds,
    Derivatives,
    Evaluation,
    Failure,
    Reason,
    solve,
)

BITS = 100
FREE = Bounds()
ZERO, ONE = Fraction(0), Fraction(1)


def fraction(value):
    sign, whole, power, _ = mpf(value)._mpf_
    return (-1) ** sign * int(whole) * Fraction(2) ** power


class Worked(Evaluation):
    """What a model's formulas give: a deviance, a score, a Hessian and an information."""

    deviance = score = lost_bits = None

    def __init__(self, deviance, score, hessian, information, lost_bits):
        self.deviance, self.score = fraction(deviance), [fraction(s) for s in score]
        self.lost_bits = lost_bits
        matrices = ([[fraction(x) for x in row] for row in m] for m in (hessian, information))
        self._derivatives = Derivatives(*matrices, [ONE] * len(score))

    def derivatives(self, bits):
        return self._derivatives


def evaluator(formulas, lost_bits=30):
    def evaluate(values, bits):
        with mp.workprec(bits or 53):
            parts = formulas(*(mpf(x.numerator) / x.denominator for x in values))
            return parts and Worked(*parts, lost_bits)

    return evaluate


def scalar(deviance, score, hessian, information=None):
    return evaluator(
        lambda x: (deviance(x), [score(x)], [[hessian(x)]], [[(information or hessian)(x)]])
    )


def holds_the_root(outcome, formulas, start):
    def jacobian(*x):
        return -mp.matrix(formulas(*x)[2])

    with mp.workdps(50):
        root = mp.findroot(lambda *x: formulas(*x)[1], start, J=jacobian)
        for enclosure, truth in zip(outcome.enclosures, root, strict=True):
            assert enclosure.holds(fraction(truth))
            assert enclosure.radius <= max(1, abs(enclosure.centre)) * Fraction(4, 2**BITS)


def poisson(rows, counts):
    def formulas(*beta):
        eta = [mp.fdot(row, beta) for row in rows]
        mu, columns = [mp.exp(value) for value in eta], list(zip(*rows, strict=True))
        score = [mp.fdot(x, [y - m for y, m in zip(counts, mu, strict=True)]) for x in columns]
        weighted = [[m * a for m, a in zip(mu, x, strict=True)] for x in columns]
        hessian = [[mp.fdot(a, b) for b in columns] for a in weighted]
        return 2 * (mp.fsum(mu) - mp.fdot(counts, eta)), score, hessian, hessian

    return formulas


def counted(seed, columns):
    rng = random.Random(seed)
    rows = [[1, *(rng.randint(-2, 2) for _ in range(columns - 1))] for _ in range(12 + columns)]
    return rows, [rng.randint(1, 30) for _ in rows]


@pytest.mark.parametrize(("seed", "columns"), [(0, 1), (1, 2), (2, 3), (3, 4), (4, 9)])
@pytest.mark.parametrize("in_doubles", [False, True])
def test_a_poisson_fit(seed, columns, in_doubles):
    formulas, start = poisson(*counted(seed, columns)), [0.0] * columns
    outcome = solve(evaluator(formulas), [FREE] * columns, [start], BITS, in_doubles=in_doubles)
    holds_the_root(outcome, formulas, [round(float(e.centre), 3) for e in outcome.enclosures])


def test_a_coefficient_that_is_truly_zero():
    formulas = poisson([[1, -1], [1, 1], [1, 0]], [7, 7, 2])
    outcome = solve(evaluator(formulas), [FREE] * 2, [[1.5, 0.3]], BITS)
    assert outcome.enclosures[1].holds(ZERO)


def test_a_treatment_with_no_events_has_no_root():
    formulas = poisson([[1, 0], [1, 0], [1, 1], [1, 1]], [4, 6, 0, 0])
    evaluate = evaluator(formulas, 200)
    assert solve(evaluate, [FREE] * 2, [[0, 0]], BITS).reason is Reason.NOT_CONVERGING
    failure = solve(evaluate, [FREE, Bounds(runaway=30)], [[0, 0]], BITS)
    assert (failure.reason, failure.parameters) == (Reason.UNBOUNDED, [1])


def test_a_step_past_the_runaway_limit_is_no_sign_that_the_root_is_there():
    formulas = poisson([[1]], [2000])  # the first step from 0 is 1999, and the root is 7.6
    outcome = solve(evaluator(formulas), [Bounds(runaway=30)], [[0]], BITS)
    with mp.workdps(50):
        assert outcome.enclosures[0].holds(fraction(mp.log(2000)))


def test_parameters_that_cannot_be_told_apart_are_named():
    rows, counts = counted(0, 3)
    formulas = poisson([[*row, 2 * row[1]] for row in rows], counts)
    failure = solve(evaluator(formulas), [FREE] * 4, [[0] * 4], BITS)
    assert (failure.reason, failure.parameters) == (Reason.UNIDENTIFIED, [1, 3])


def levelling_off(a, r):
    """Least squares for y = a (1 - exp(-r x))."""
    xs, ys = [1, 2, 3, 5, 7, 10], [11, 15, 15, 19, 21, 22]
    decay = [mp.exp(-r * x) for x in xs]
    residuals = [y - a * (1 - e) for y, e in zip(ys, decay, strict=True)]
    slopes = [x * e for x, e in zip(xs, decay, strict=True)]
    jacobian = [[1 - e for e in decay], [a * s for s in slopes]]
    information = [[mp.fdot(u, v) for v in jacobian] for u in jacobian]
    across = information[0][1] - mp.fdot(residuals, slopes)
    bend = a * mp.fdot(residuals, [x * s for x, s in zip(xs, slopes, strict=True)])
    hessian = [[information[0][0], across], [across, information[1][1] + bend]]
    score = [mp.fdot(column, residuals) for column in jacobian]
    return len(xs) * mp.log(mp.fdot(residuals, residuals)), score, hessian, information


@pytest.mark.parametrize("start", [[21.1, 0.55], [10, 2], [100, 0.05], [0, 1]])
def test_nonlinear_least_squares(start):
    outcome = solve(evaluator(levelling_off), [FREE] * 2, [start], BITS)
    holds_the_root(outcome, levelling_off, [21, 0.5])


def test_equal_bounds_hold_a_parameter():
    outcome = solve(evaluator(levelling_off), [FREE, Bounds(ONE, ONE)], [[10, 0.2]], BITS)
    with mp.workdps(50):
        assert outcome.enclosures[0].holds(
            fraction(mp.findroot(lambda a: levelling_off(a, 1)[1][0], 20))
        )
    assert (outcome.enclosures[1].centre, outcome.at_bounds) == (1, [1])


@pytest.mark.parametrize("start", [2, 1 / 3 + 1e-9, 1 / 3 + 1e-13])
@pytest.mark.parametrize("power", [2, 3])
def test_a_multiple_root_is_singular(power, start):
    model = scalar(
        lambda x: (x - mpf(1) / 3) ** (power + 1) / (power + 1),
        lambda x: -((x - mpf(1) / 3) ** power),
        lambda x: power * (x - mpf(1) / 3) ** (power - 1),
    )
    assert solve(model, [FREE], [[start]], BITS).reason is Reason.SINGULAR


def test_a_deviance_that_only_flattens_out():
    """On the scale of its standard error, Newton's correction falls below any limit."""

    def evaluate(values, bits):
        with mp.workprec(bits):
            tail = mp.exp(-mpf(values[0].numerator) / values[0].denominator)
            point = Worked(tail, [tail], [[tail]], [[tail]], 30)
            point.derivatives(bits).scales[0] = fraction(tail**-0.5)
        return point

    assert solve(evaluate, [FREE], [[130]], BITS).reason in (Reason.SINGULAR, Reason.NOT_SURE)


def test_a_score_with_no_root():
    model = scalar(
        lambda x: x**3 / 3 + x, lambda x: -(x * x + 1), lambda x: 2 * x, lambda x: x * x + 1
    )
    assert solve(model, [FREE], [[3]], BITS).reason is Reason.NOT_CONVERGING


def test_a_peak_of_the_deviance_is_no_optimum():
    model = scalar(mp.cos, mp.sin, lambda x: -mp.cos(x), lambda x: 1)
    assert solve(model, [FREE], [[0]], BITS).reason is Reason.SINGULAR


@pytest.mark.parametrize("start", [0, 3])
def test_a_peak_on_a_bound_is_no_optimum(start):
    """A standard deviation has a score of 0 at 0, whichever way the deviance bends."""
    wells = scalar(
        lambda x: (x * x - 1) ** 2,
        lambda x: 2 * x * (1 - x * x),
        lambda x: 6 * x * x - 2,
        lambda _: 1,
    )
    failure = solve(wells, [Bounds(ZERO)], [[start]], BITS)
    assert (failure.reason, failure.parameters) == (Reason.SINGULAR, [0])


def test_an_optimum_may_be_level_on_a_bound():
    bowl = scalar(lambda x: x * x, lambda x: -x, lambda _: 1)
    assert solve(bowl, [Bounds(ZERO)], [[3]], BITS).at_bounds == [0]


def test_a_score_that_loses_more_bits_than_it_says():
    def formulas(x):
        vast = mpf(2) ** 16
        return (x - mp.pi) ** 2 / 2, [(vast + mp.pi) - vast - x], [[1]], [[1]]

    assert solve(evaluator(formulas, 8), [FREE], [[3]], BITS).reason is Reason.NOT_SURE
    holds_the_root(
        solve(evaluator(formulas, 20), [FREE], [[3]], BITS), lambda x: (0, [mp.pi - x], [[1]]), [3]
    )


def test_the_precision_rises_until_the_model_can_be_evaluated():
    def needing(least):
        def formulas(x):
            if mp.prec < least:
                raise NotPositiveError
            return (x - 2) ** 2 / 2, [2 - x], [[1]], [[1]]

        return solve(evaluator(formulas, 500), [FREE], [[0]], BITS)

    assert needing(500).enclosures[0].holds(2)
    assert needing(10**6).reason is Reason.NOT_SURE


def parabola(centre):
    def offset(x):
        return x - mpf(centre.numerator) / centre.denominator

    return scalar(lambda x: offset(x) ** 2 / 2, lambda x: -offset(x), lambda x: 1)


@pytest.mark.parametrize("side", [-1, 1])
def test_an_optimum_beyond_a_bound(side):
    model = parabola(Fraction(3 * side))
    closed = solve(model, [Bounds(-ONE, ONE)], [[0]], BITS)
    assert (closed.enclosures[0].centre, closed.at_bounds) == (side, [0])
    failure = solve(model, [Bounds(-ONE, ONE, is_open=True)], [[0]], BITS)
    assert (failure.reason, failure.parameters) == (Reason.AT_BOUND, [0])


@pytest.mark.parametrize("start", [-1, 0, 1])
def test_an_optimum_next_to_a_bound_keeps_the_digits_of_its_distance(start):
    truth = 1 - Fraction(1, 10**8)
    outcome = solve(parabola(truth), [Bounds(-ONE, ONE, is_open=True)], [[start]], BITS)
    assert outcome.enclosures[0].holds(truth)
    assert outcome.enclosures[0].radius < (1 - truth) * Fraction(5, 2**BITS)


def test_a_step_out_of_the_domain_is_halved():
    model = evaluator(
        lambda x: (x - mp.log(x), [1 / x - 1], [[x**-2]], [[x**-2]]) if x > 0 else None
    )
    assert solve(model, [FREE], [[10]], BITS).enclosures[0].holds(ONE)
    assert solve(model, [FREE], [[-1]], BITS) == Failure(Reason.UNDEFINED, [-1])


@pytest.mark.parametrize("starts", [[[2], [-2]], [[-2], [2]]])
def test_the_least_of_several_optima(starts):
    def formulas(x):
        return x**4 / 4 - x * x + x / 2, [2 * x - x**3 - 0.5], [[3 * x * x - 2]], [[3 * x * x + 1]]

    holds_the_root(solve(evaluator(formulas), [FREE], starts, BITS), formulas, [-1.5])


@pytest.mark.parametrize("size", [3, 8, 9, 25])
def test_hilbert_systems_in_wild_units(size):
    units = [Fraction(10) ** (7 * (i % 5) - 14) for i in range(size)]
    matrix = [[a * b / (i + j + 1) for j, b in enumerate(units)] for i, a in enumerate(units)]
    side = [sum(entry / b for entry, b in zip(row, units, strict=True)) for row in matrix]
    (solution,) = solve_positive(matrix, [side], 150)
    assert max(abs(x * b - 1) for x, b in zip(solution, units, strict=True)) < Fraction(1, 2**140)
    matrix[-1] = [3 * entry for entry in matrix[1]]
    for row in matrix:
        row[-1] = 3 * row[1]
    assert solve_positive(matrix, [side], 150) is None
    slopes = first_dependent(matrix, 150)
    assert [round(slope, 20) for slope in slopes] == [0, 3, *[0] * (size - 3)]
