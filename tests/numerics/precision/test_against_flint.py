"""The wide solver's stated error bounds, held to FLINT's exact rational arithmetic."""

import random
from fractions import Fraction

import flint
import numpy as np
import pytest

from batchstat.numerics.linear.wide import WideSolver
from batchstat.numerics.precision import integers


def design(kind, rng):
    rows = range(150)
    if kind == "two classes":
        codes = [(row % 60, rng.randrange(8)) for row in rows]
        return [[int(a == i) for a, _ in codes] for i in range(60)] + [
            [int(b == i) for _, b in codes] for i in range(8)
        ]
    if kind == "powers":  # the condition number is past 1E+70
        return [[(2000 + row) ** power for row in rows] for power in range(9)]
    base = [rng.randint(-(10**15), 10**15) for _ in rows]
    return [[value + rng.randint(-2, 2) for value in base] for _ in range(12)]


def exact(matrix):
    return np.array([[Fraction(int(x.p), int(x.q)) for x in row] for row in matrix.tolist()])


def assert_within_its_bound(found, truth):
    assert abs(found.numerators - truth * found.denominator).max() <= found.error
    assert found.error * 10**30 < abs(found.numerators).max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["two classes", "powers", "near twins"])
def test_solutions_and_variances(kind, seed):
    rng = random.Random(seed)
    columns = design(kind, rng)
    data = np.array([*columns, [rng.randint(0, 9999) for _ in columns[0]]], object)
    matrix, count = data @ data.T, len(columns)
    solver = WideSolver(integers.narrowed(matrix), count)
    kept = solver.kept
    assert len(kept) == flint.fmpz_mat(columns).rank()

    inverse = np.zeros((count, count), object)
    inverse[np.ix_(kept, kept)] = exact(flint.fmpq_mat(matrix[np.ix_(kept, kept)].tolist()).inv())
    solution = inverse @ matrix[:count, count:]
    assert_within_its_bound(solver.coefficients(), solution)
    assert_within_its_bound(solver.inverse(False), inverse)
    rows = np.array([[rng.randint(-99, 99) for _ in columns] for _ in range(5)])
    assert_within_its_bound(solver.forms(rows, False), rows @ inverse @ rows.T)
    residual = matrix[count, count] - (matrix[count, :count] @ solution)[0]
    assert abs(solver.residuals().fractions()[0] - residual) < Fraction(1, 2**270)
