"""Refinement is held to exact elimination, on models that are made to be awkward."""

import random
from fractions import Fraction

import numpy as np
import pytest
from support import solve_exactly

from batchstat import limits
from batchstat.diagnostics import InputError
from batchstat.numerics.linear import normal_equations
from batchstat.numerics.linear.normal_equations import LinearFunctions, NormalEquations, Solution
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.settle import Quotients
from batchstat.numerics.sums.products import CrossProducts


def awkward_sums(seed):
    """Indicators, far-off covariates and their powers, dependent columns, and two responses."""
    chance = random.Random(seed)
    rows = chance.randint(8, 60)
    groups = [[[1] * rows]]
    for _ in range(chance.randint(1, 3)):
        levels = chance.randint(2, 14)
        codes = [chance.randrange(levels) for _ in range(rows)]
        groups.append([[int(code == level) for code in codes] for level in range(levels)])
        if chance.random() < 0.3:
            values = [chance.randint(-(10**6), 10**6) for _ in range(levels)]
            groups.append([[values[code] for code in codes]])
    offset = chance.choice([0, 2000, 10**12])
    x = [offset + chance.randint(-30, 30) for _ in range(rows)]
    groups.append([[value**power for value in x] for power in range(1, chance.randint(2, 6))])
    if chance.random() < 0.3:
        groups.append([[a * b for a, b in zip(x, c, strict=True)] for c in groups[1]])
    chance.shuffle(groups)
    columns = [column for group in groups for column in group]
    y = [chance.choice([0, 10**13]) + chance.randint(0, 9) for _ in range(rows)]
    exact = [3 * a - b for a, b in zip(columns[0], columns[-1], strict=True)]
    data = np.array([*columns, y, exact], object)
    weights = np.array([chance.randint(1, 1 + seed % 2 * 999) for _ in range(rows)], object)
    powers = tuple(chance.randint(-2, 1) for _ in data)
    return CrossProducts(integers.narrowed(data * weights @ data.T), powers, -1), len(columns)


def figures(fit):
    kept = fit.kept
    functions = LinearFunctions(np.array(fit.sums.matrix[:3, : fit.predictors]), 7)
    covariances = fit.covariances(functions)
    values = [*fit.pivots.values(), *(fit.inverse(i, j) for i in kept for j in kept)]
    values += [covariances.value(top) for top in covariances.numerators.ravel()]
    values += fit.covariances(functions, diagonal=True).fractions()
    for solution in (Solution(fit, index) for index in range(fit.response_count)):
        values += [*solution.coefficients.values(), *solution.sequential_ss.values()]
        values += [solution.residual_ss, *solution.estimates(functions).fractions()]
    return [float(value) for value in values]


@pytest.mark.parametrize("seed", range(30))
def test_refinement_gives_the_doubles_of_exact_elimination(seed, monkeypatch):
    sums, predictors = awkward_sums(seed)
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 10**30)
    exact = NormalEquations(sums, predictors)
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", -1)
    wide = NormalEquations(sums, predictors)
    assert wide.kept == exact.kept
    assert wide.dependencies == exact.dependencies
    assert figures(wide) == figures(exact)
    assert exact.is_exact and not wide.is_exact


@pytest.mark.parametrize("seed", range(5))
def test_elimination_agrees_with_plain_fractions(seed, monkeypatch):
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 10**30)
    sums, predictors = awkward_sums(seed)
    fit = NormalEquations(sums, predictors)
    kept = fit.kept
    solved = solve_exactly(
        [[sums[i, j] for j in kept] for i in kept],
        [[sums[i, predictors], i == kept[0]] for i in kept],
    )
    assert list(Solution(fit, 0).coefficients.values()) == [row[0] for row in solved]
    assert [fit.inverse(i, kept[0]) for i in kept] == [row[1] for row in solved]
    for column, parts in fit.dependencies.items():
        for other in range(predictors):
            assert sums[other, column] == sum(sums[other, c] * part for c, part in parts.items())


def test_zeros_ties_and_simple_fractions_are_recovered():
    bottom = 2**200
    truths = [Fraction(0), Fraction(-1, 3), Fraction(123456785, 10**8), Fraction(22, 7)]
    numerators = np.array([int(truth * bottom) + 900 for truth in truths], object)
    assert Quotients(numerators, bottom, 1000).fractions() == truths


def test_matmul_is_exact_for_long_numbers():
    chance = random.Random(1)
    for bits in (10, 30, 62, 200):
        entries = [
            chance.randint(-(2**bits), 2**bits) >> chance.randrange(bits) for _ in range(1600)
        ]
        matrix = np.array(entries, object).reshape(40, 40)
        assert (integers.matmul(integers.narrowed(matrix), matrix.T) == matrix @ matrix.T).all()


def test_matmul_of_a_sparse_matrix():
    chance = np.random.default_rng(1)
    left, right = np.zeros((30, 600), np.int64), chance.integers(-(2**40), 2**40, (600, 9))
    for _ in range(3):
        left[range(29), chance.integers(600, size=29)] = chance.integers(-99, 99, 29)
    assert (integers.matmul(left, right) == left @ right).all()


def test_elimination_takes_over_when_refinement_cannot_finish(monkeypatch):
    sums, predictors = awkward_sums(2)
    expected = figures(NormalEquations(sums, predictors))
    monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", -1)
    monkeypatch.setattr(limits, "SOLVER_WORK", 0)
    assert figures(NormalEquations(sums, predictors)) == expected
    monkeypatch.setattr(limits, "ELIMINATION_WORK", 0)
    with pytest.raises(InputError, match="would take too long"):
        figures(NormalEquations(sums, predictors))
