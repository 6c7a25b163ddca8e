"""The tensor transform, against the Kronecker product that it avoids forming."""

import random
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from math import prod

import numpy as np
import pytest

from batchstat.numerics.precision import integers
from batchstat.numerics.sums import tensor


def random_table(shape, digits, seed=1):
    draw = random.Random(seed)
    values = [draw.randint(-(10**digits), 10**digits) for _ in range(prod(shape))]
    return integers.array(values).reshape(shape)


def test_equal_spacing_gives_the_tabulated_polynomials():
    # Miller and Cruise (1966), appendix C, order 5, in whole numbers.
    assert tensor.polynomials((0, 1, 2, 3, 4)).vectors[1:] == (
        (-2, -1, 0, 1, 2),
        (2, -1, -2, -1, 2),
        (-1, 2, 0, -2, 1),
        (1, -4, 6, -4, 1),
    )


@pytest.mark.parametrize("spacing", [(0, 1, 3, 10), (7, 0, 2, 50, 51, 9), tuple(range(14))])
def test_recurrence_equals_gram_schmidt_on_the_powers(spacing):
    powers = [tuple(x**degree for x in spacing) for degree in range(len(spacing))]
    assert tensor.polynomials(spacing) == tensor.orthogonalised(powers)


@pytest.mark.parametrize("digits", [3, 14, 18, 30, 90])
def test_transform_is_exact_at_any_size_of_number(digits):
    table = random_table((2, 4, 3, 5), digits)
    matrices = [tensor.polynomials(s).matrix for s in [(0, 1), (0, 1, 3, 10), (0, 1, 2)]]
    whole = reduce(np.kron, [m.astype(object) for m in [*matrices, np.eye(5, dtype=int)]])
    expected = whole @ table.ravel().astype(object)
    assert tensor.transform(table, [*matrices, None]).ravel().tolist() == expected.tolist()


@pytest.mark.parametrize("digits", [3, 18])
def test_margins_are_the_totals_over_the_other_axes(digits):
    table = random_table((2, 3, 4, 2), digits)
    found = tensor.margins(table, 2)
    assert set(found) == {kept for size in range(3) for kept in combinations(range(4), size)}
    for kept, totals in found.items():
        others = tuple(set(range(4)) - set(kept))
        assert np.array_equal(totals, table.astype(object).sum(axis=others))


@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (3, 8, 2), (7, 9), (11,), (6, 7, 2, 8)])
@pytest.mark.parametrize("digits", [2, 17])
def test_squares_by_order_equal_those_of_the_single_components(shape, digits):
    table = random_table(shape, digits)
    tensors = [tensor.polynomials(tuple(range(levels))) for levels in shape]
    contrasts = tensor.transform(table, [own.matrix for own in tensors])
    expected = [Fraction(0)] * (len(shape) + 1)
    for index in product(*map(range, shape)):
        norm = prod(own.norms[i] for own, i in zip(tensors, index, strict=True))
        expected[np.count_nonzero(index)] += Fraction(int(contrasts[index]) ** 2, norm)
    assert tensor.squares_by_order(table, range(len(shape))) == expected
    assert sum(expected) == sum(value**2 for value in table.ravel().tolist())
