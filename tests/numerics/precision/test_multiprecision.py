"""Limb matrices against Python's own integers and fractions."""

import random
from fractions import Fraction
from math import prod

import numpy as np
import pytest
from flint import fmpz_mat

from batchstat.numerics.precision.multiprecision import Matrix, NotPositiveError, length_for


def whole(rng, rows, columns, bits):
    values = [rng.randrange(-(2**bits), 2**bits) for _ in range(rows * columns)]
    return np.array(values, object).reshape(rows, columns)


def values(matrix):
    return matrix.integers() * matrix.unit


@pytest.mark.parametrize("seed", range(12))
def test_operations_are_exact_or_within_their_bound(seed):
    rng = random.Random(seed)
    rows, inner, columns = rng.choice([(1, 3000, 1), (9, 7, 8), (30, 30, 2), (2, 30, 30)])
    a, b = whole(rng, rows, inner, rng.randint(1, 150)), whole(rng, inner, columns, 150)
    c, shift = whole(rng, rows, inner, rng.randint(1, 150)), rng.randint(-70, 70)
    scale = Fraction(2) ** shift
    left, right, other = Matrix.of(a, exponent=shift), Matrix.of(b), Matrix.of(c)
    assert (values(left @ right) == (a @ b) * scale).all()
    assert (values(left * other - left) == (a * c - a) * scale).all()
    assert left.inner(other) == (a * c).sum() * scale
    error = values(left.to(length_for(60)) @ right) / scale - a @ b
    assert abs(error).max() <= Fraction(inner * abs(a).max() * abs(b).max(), 2**60)


@pytest.mark.parametrize("diagonal", [0, 30])
def test_inverse_and_determinant(diagonal):
    rng = random.Random(diagonal)
    half = whole(rng, 45, 45, 3)
    square = half + half.T + 400 * np.eye(45, dtype=int)
    square[15:, 15:] *= np.eye(30, dtype=int)
    inverse, pivots = Matrix.of(square, length_for(150)).inverse(diagonal)
    assert abs(values(inverse) @ square - np.eye(45, dtype=int)).max() < 2**-140
    assert abs(prod(pivots) / int(fmpz_mat(square.tolist()).det()) - 1) < 2**-140


def test_an_indefinite_matrix_raises():
    with pytest.raises(NotPositiveError):
        Matrix.of(np.array([[1, 2], [2, 1]]), 5).inverse()
