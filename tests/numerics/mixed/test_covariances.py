"""Covariance structures of the test's own, through the REML driver, against a dense working."""

import csv
import random
from fractions import Fraction
from functools import reduce
from itertools import product
from operator import add

import numpy as np
import pytest
from mixed_designs import DenseWorking
from mpmath import mp, mpf
from support import ROOT
from threadpoolctl import threadpool_limits

from batchstat.numerics.mixed import reml
from batchstat.numerics.mixed.covariances import (
    VARIANCE_RATIO,
    CovarianceModel,
    CovarianceParameter,
    EffectShare,
    EffectStructure,
    ErrorShare,
    ErrorStructure,
    MixedColumns,
)
from batchstat.numerics.mixed.independent import IndependentEffects
from batchstat.numerics.mixed.kenward_roger import Adjustment
from batchstat.numerics.precision.multiprecision import Matrix
from batchstat.numerics.precision.scaled_matrix import ScaledMatrix
from batchstat.numerics.precision.solver import Bounds, Reason

ZERO, ONE = Fraction(0), Fraction(1)
SLEEP = ROOT.parent / "shared" / "data" / "industry" / "sleep.csv"


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """These many small products would wait on threads while other tests fill the cores."""
    with threadpool_limits(1, "blas"):
        yield


def matrix(entries, length):
    entries = np.array(entries, object)
    above, below = (
        np.vectorize(lambda x, i=i: Fraction(x).as_integer_ratio()[i], [object])(entries)
        for i in (0, 1)
    )
    return Matrix.of_ratios(above, below, length)


def combination(coefficients, matrices, length):
    parts = zip(coefficients, matrices, strict=True)
    return reduce(add, (m.to(length) * Fraction(c) for c, m in parts))


class Table:
    """T = [X, Z, y], of whole numbers."""

    def __init__(self, x, zs, y):
        self.x, self.zs, self.y = np.array(x), [np.array(z, np.int64) for z in zs], np.array(y)
        whole = np.column_stack([self.x, *self.zs, self.y])
        widths = [part.shape[1] for part in (self.x, *self.zs)]
        self.columns = MixedColumns((whole**2).sum(axis=0).tolist(), widths, len(y))
        self.t = self.columns.scales * Matrix.of(whole)

    def products(self, middle):
        return self.t.T @ Matrix.of(np.array(middle, np.int64)) @ self.t


class Variances(ErrorStructure):
    """An error variance for each level. Each parameter is its ratio to the first level's."""

    def __init__(self, table, levels):
        self.counts = np.bincount(levels).tolist()
        self.sums = [table.products(np.diag(np.equal(levels, i))) for i in range(len(self.counts))]
        ratio = CovarianceParameter(Bounds(ZERO, is_open=True), is_variance=True)
        self.parameters = [ratio] * (len(self.counts) - 1)

    def starts(self, is_wide):
        return [[ONE] * len(self.parameters)]

    def at(self, values, length):
        return VariancesShare(self, values, length)


class VariancesShare(ErrorShare):
    def __init__(self, structure, ratios, length):
        self.counts, self.ratios = structure.counts[1:], ratios
        self.sums = [sums.to(length) for sums in structure.sums[1:]]
        self.products = combination([1, *(1 / g for g in ratios)], structure.sums, length)
        self.condition_bits = int(max([1, *ratios]) / min([1, *ratios])).bit_length()

    def determinant(self):
        return zip(self.ratios, self.counts, strict=True)

    def trace(self, i):
        return self.counts[i] / self.ratios[i]

    def form(self, i):
        return ScaledMatrix(self.sums[i], self.ratios[i] ** -2)

    def pair_trace(self, i, j):
        return (i == j) * self.counts[i] / self.ratios[i] ** 2

    def pair_form(self, i, j):
        return ScaledMatrix(self.sums[i], (i == j) / self.ratios[i] ** 3)


class Autoregression(ErrorStructure):
    """R[a, b] = rho**|a - b|. Its inverse is a sum of three fixed sparse matrices."""

    parameters = (CovarianceParameter(Bounds(-ONE, ONE, is_open=True)),)

    def __init__(self, table):
        self.t, self.n = table.t, len(table.y)
        self.lags = abs(np.arange(self.n)[:, None] - np.arange(self.n))
        self.parts = [self.lags == 0, np.diag([0, *[1] * (self.n - 2), 0]), self.lags == 1]
        self.sums = [table.products(part) for part in self.parts]

    def starts(self, is_wide):
        return [[Fraction(1, 2)], [Fraction(-1, 2)]]

    def at(self, values, length):
        return AutoregressionShare(self, values[0], length)


class AutoregressionShare(ErrorShare):
    def __init__(self, structure, rho, length):
        self.structure, self.rho, self.length = structure, rho, length
        self.u = u = 1 - rho * rho
        self.products = combination([1 / u, rho * rho / u, -rho / u], structure.sums, length)
        self.falls = [c / u**2 for c in (-2 * rho, -2 * rho, 1 + rho * rho)]  # minus the slopes
        self.condition_bits = 2 * int(2 / u).bit_length()

    def determinant(self):
        return [(self.u, self.structure.n - 1)]

    def trace(self, i):
        return -2 * self.rho * (self.structure.n - 1) / self.u

    def form(self, i):
        return ScaledMatrix(combination(self.falls, self.structure.sums, self.length))

    def pair_trace(self, i, j):
        return 2 * (self.structure.n - 1) * (1 + self.rho**2) / self.u**2

    def pair_form(self, i, j):
        """This alone needs R itself, and not only its sparse inverse."""
        structure = self.structure
        parts = [Matrix.of(part.astype(np.int64)) @ structure.t for part in structure.parts]
        loads = combination(self.falls, parts, self.length)
        powers = matrix([self.rho**lag for lag in range(structure.n)], self.length)
        return ScaledMatrix(loads.T @ powers[structure.lags] @ loads)

    def second_derivatives(self):
        rho, sums = self.rho, self.structure.sums
        bends = [c / self.u**3 for c in (*[2 + 6 * rho**2] * 2, -6 * rho - 2 * rho**3)]
        twice = self.pair_form(0, 0).matrix * Fraction(2)
        return {(0, 0): (ZERO, ScaledMatrix(twice - combination(bends, sums, self.length)))}


class Slopes(EffectStructure):
    """An intercept and a slope for each unit, with the covariance L D L'.

    The parameters are D's a and c, and L's b. So c = 0 is a correlation of 1 or -1.
    """

    parameters = (VARIANCE_RATIO, CovarianceParameter(Bounds()), VARIANCE_RATIO)

    def __init__(self, units):
        self.units = units

    def starts(self, is_wide):
        return [[Fraction(4), ZERO, Fraction(4)]]

    def at(self, values, length):
        def each(block):
            one = matrix(block, length)
            return ScaledMatrix(Matrix(np.kron(np.eye(self.units), one.limbs), one.top, length))

        a, b, c = values
        first = [[[1, b], [b, b * b]], [[0, a], [a, 2 * a * b]], [[0, 0], [0, 1]]]
        second = {(0, 1): each([[0, 1], [1, 2 * b]]), (1, 1): each([[0, 0], [0, 2 * a]])}
        if a and c:
            precision, basis = each([[1 / a + b * b / c, -b / c], [-b / c, 1 / c]]), None
        elif a or c:
            precision = ScaledMatrix(self.units, 1 / (a or c))
            basis = each([[1], [b]] if a else [[0], [1]]).matrix
        else:
            precision = basis = None
        factors = [(value, self.units) for value in (a, c) if value]
        lost = 3 * max((int((1 + b * b) / value).bit_length() for value, _ in factors), default=0)
        return EffectShare(precision, factors, [each(g) for g in first], second, basis, lost)


def real(value):
    return mpf(value.numerator) / value.denominator


def scaled(table, term):
    """A term's Z, in the units that its parameters are in."""
    half = table.columns.halves[table.columns.random[term].start]
    return mp.matrix(table.zs[term].tolist()) / 2**half


def hold_to_dense_working(table, model, dense):
    """`dense` gives H from the parameters. Its derivatives are taken by differences."""
    optimum = reml.maximise(model)
    point, columns = optimum.point, table.columns
    with mp.workdps(90):
        values, step = [real(value) for value in point.values], mpf(10) ** -30
        working = DenseWorking.__new__(DenseWorking)
        working.x, working.y = mp.matrix(table.x.tolist()), mp.matrix(table.y.tolist())

        def moved(index, change):
            return dense(*(x + change * (i == index) for i, x in enumerate(values)))

        working.g = [(moved(i, step) - moved(i, -step)) / (2 * step) for i in range(len(values))]
        working.g.append(dense(*values))
        variance = real(point.variance) * 4 ** columns.halves[-1]
        working.at([*[0] * len(values), variance])
        for index, score in enumerate(working.score):
            assert score < 0 if index in optimum.at_bounds else abs(score) < 1e-45
        working.adjust()
        logs = mp.log(mp.det(working.g[-1]) / mp.det(working.phi / variance))
        units = mp.log(4) * (sum(columns.halves[columns.fixed]) + columns.df * columns.halves[-1])
        deviance = logs + columns.df * mp.log(variance * columns.df) - units
        assert abs(real(point.deviance) - deviance) < 1e-40
        rows = np.eye(table.x.shape[1], dtype=np.int64)[1:]
        test = Adjustment(point, optimum.bits).test(Matrix.of(rows))
        for ours, expected in zip(test, working.test(mp.matrix(rows.tolist())), strict=True):
            assert abs(real(ours) / expected - 1) < 1e-40
    return optimum


def treatments(rows):
    return [[1, row % 3 == 1, row % 3 == 2] for row in range(rows)]


def blocks(rows, size):
    return np.arange(rows)[:, None] // size == np.arange(-(-rows // size))


@pytest.mark.parametrize("seed", range(2))
def test_a_variance_for_each_level_beside_random_blocks(seed):
    rng, levels = random.Random(seed), [row % 3 for row in range(17)]
    y = [round(rng.gauss(40 * (row // 6), 4 * 2**level)) for row, level in enumerate(levels)]
    table = Table(treatments(17), [blocks(17, 6)], y)
    model = CovarianceModel(table.columns, [IndependentEffects(3)], Variances(table, levels))

    def dense(g, *ratios):
        z = scaled(table, 0)
        return g * z * z.T + mp.diag([(1, *ratios)[level] for level in levels])

    assert hold_to_dense_working(table, model, dense).at_bounds == []


def test_two_variances_give_welchs_test():
    groups = [[12, 15, 11, 14, 13, 12], [20, 31, 9, 25]]
    levels = [0] * 6 + [1] * 4
    table = Table([[1, level] for level in levels], [], [*groups[0], *groups[1]])
    optimum = reml.maximise(CovarianceModel(table.columns, [], Variances(table, levels)))
    f, df = Adjustment(optimum.point, optimum.bits).test(Matrix.of(np.array([[0, 1]])))
    a, b = (np.var(group, ddof=1) / len(group) for group in groups)
    assert float(f) == pytest.approx(
        (np.mean(groups[0]) - np.mean(groups[1])) ** 2 / (a + b), 1e-12
    )
    assert float(df) == pytest.approx((a + b) ** 2 / (a * a / 5 + b * b / 3), 1e-12)


def autoregressive(seed, rho, rows=18):
    rng, errors = random.Random(seed), [0]
    for _ in range(rows):
        errors.append(rho * errors[-1] + rng.gauss(0, 10))
    return [round(error) for error in errors[1:]]


@pytest.mark.parametrize(("seed", "rho", "narrow"), [(1, 0.6, 120), (2, -0.6, 0)])
def test_autoregressive_errors_beside_random_effects(seed, rho, narrow, monkeypatch):
    monkeypatch.setattr(reml, "_NARROW", narrow)
    monkeypatch.setattr(reml, "_WIDE_BITS", 200)
    z = np.arange(18)[:, None] % 4 == np.arange(4)
    table = Table(treatments(18), [z], autoregressive(seed, rho) + z @ [0, 30, -20, 5])
    errors = Autoregression(table)

    def dense(g, rho):
        z = scaled(table, 0)
        return g * z * z.T + mp.matrix([[rho**lag for lag in row] for row in errors.lags.tolist()])

    model = CovarianceModel(table.columns, [IndependentEffects(4)], errors)
    assert hold_to_dense_working(table, model, dense).point.values[1] * rho > 0.1


def test_a_correlation_that_runs_to_one_is_reported():
    table = Table([[1]] * 12, [], [row * row for row in range(12)])
    with pytest.raises(reml.NoOptimumError) as raised:
        reml.maximise(CovarianceModel(table.columns, [], Autoregression(table)))
    assert (raised.value.failure.reason, raised.value.failure.parameters) == (Reason.AT_BOUND, [0])


def test_a_correlation_held_at_zero_gives_least_squares():
    y = autoregressive(0, 0.6)
    table = Table([[1]] * 18, [], y)
    point = reml.maximise(CovarianceModel(table.columns, [], Autoregression(table)), 0).point
    assert float(point.variance * 4 ** table.columns.halves[-1]) == pytest.approx(np.var(y, ddof=1))


def with_slopes(units, times, y):
    count = max(units) + 1
    z = [np.kron(np.arange(count) == unit, [1, t]) for unit, t in zip(units, times, strict=True)]
    table = Table([[1, t] for t in times], [z], y)
    return table, CovarianceModel(table.columns, [Slopes(count)], Variances(table, [0] * len(y)))


@pytest.mark.parametrize(
    ("slopes", "at_bounds"), [([9, -14, 20, 3, -5], []), ([-10, 0, 5, 15, -5], [2])]
)
def test_correlated_slopes_within_and_at_a_correlation_of_one(slopes, at_bounds):
    rng, intercepts = random.Random(1), [-20, 0, 10, 30, -10]
    units, times = zip(*list(product(range(5), range(4)))[:-1], strict=True)
    pairs = zip(units, times, strict=True)
    y = [round(rng.gauss(intercepts[unit] + slopes[unit] * t, 4)) for unit, t in pairs]
    table, model = with_slopes(units, times, y)

    def dense(a, b, c):
        z = scaled(table, 0)
        g = np.kron(np.eye(5, dtype=object), [[a, a * b], [a * b, a * b * b + c]])
        return z * mp.matrix(g.tolist()) * z.T + mp.eye(len(y))

    assert hold_to_dense_working(table, model, dense).at_bounds == at_bounds


@pytest.mark.skipif(not SLEEP.exists(), reason=f"the sleep study is not at {SLEEP}")
def test_the_slopes_of_the_sleep_study_are_lme4s():
    rows = list(csv.DictReader(SLEEP.read_text().splitlines()))
    units = np.unique([row["Subject"] for row in rows], return_inverse=True)[1].tolist()
    y = [int(Fraction(row["Reaction"]) * 10**4) for row in rows]
    table, model = with_slopes(units, [int(row["Days"]) for row in rows], y)
    optimum, halves = reml.maximise(model), table.columns.halves
    (a, b, c), residual = optimum.point.values, optimum.point.variance * 4 ** halves[-1] / 10**8
    components = [g * residual / 4 ** halves[2] for g in (a, a * b, a * b * b + c)]
    expected = [612.089939, 9.60433332, 35.0716605, 654.941027]
    assert [*map(float, components), float(residual)] == pytest.approx(expected, 1e-8)
    assert Adjustment(optimum.point, optimum.bits).test(Matrix.of(np.array([[0, 1]])))[1] == 17
