"""Doubles, tables and shortcuts, each held to the exact work that it stands for."""

import random
from fractions import Fraction
from itertools import combinations
from operator import add

import numpy as np
import pytest
from scipy import stats

from batchstat.numerics.distributions.studentized import range_probability
from batchstat.numerics.distributions.tail_tables import TABLE_ERROR, TailTable
from batchstat.numerics.linear import normal_equations
from batchstat.numerics.linear.normal_equations import LinearFunctions, NormalEquations
from batchstat.numerics.precision import integers
from batchstat.numerics.precision.settle import DOUBLE_ERROR, Quotients
from batchstat.numerics.sums.products import CrossProducts


def hold(doubles, values):
    for double, value in zip(doubles.tolist(), values, strict=True):
        assert abs(Fraction(double) - value) <= abs(value) * Fraction(DOUBLE_ERROR)


@pytest.mark.parametrize("seed", range(12))
def test_doubles_keep_their_digits_where_numbers_nearly_cancel(seed):
    chance = random.Random(seed)
    bits, error = chance.choice([(40, 0), (130, 0), (160, 2**20), (330, 2**12)])
    centres = [0, 2**bits // 3, chance.getrandbits(bits), -chance.getrandbits(bits)]
    gaps = [0, 0, *(chance.getrandbits(bits - lost) for lost in (1, 30, 38, bits // 2))]
    noise = min(error // 4, 9)
    numerators = [c + gap + chance.randint(-noise, noise) for c in centres for gap in gaps]
    found = Quotients(integers.array(numerators), 2**bits, error, Fraction(7, 10 ** (seed % 4)))
    hold(found.doubles, found.fractions())
    pairs = list(combinations(range(len(numerators)), 2))
    differences = [found.value(numerators[i] - numerators[j]) for i, j in pairs]
    hold(found.doubles_of_differences(np.array(pairs)), differences)
    distinct, codes = found.distinct
    assert [distinct.fractions()[code] for code in codes] == found.fractions()
    assert len(distinct.numerators) == len(set(found.fractions()))


@pytest.mark.parametrize(("means", "df"), [(2, 1), (2, 5000), (24, 69), (24, 3), (300, 600)])
def test_a_table_of_tails_is_within_its_bound(means, df):
    asked = []

    def tail(q):
        asked.append(len(q))
        return range_probability(q, means, df)

    q = np.concatenate([[0, 1e-20, 1e-9, 1e9, 1e20], np.random.default_rng(df).uniform(4, 7, 2000)])
    table, expected = TailTable(tail, min(means - 1, df)), tail(q)
    for _ in range(5):
        asked.clear()
        found = table.probability(q)
    assert not asked
    assert np.abs(found - expected).max() < TABLE_ERROR
    if means == 2:
        assert np.abs(found - 2 * stats.t.sf(q / np.sqrt(2), df))[3:].max() < TABLE_ERROR


@pytest.mark.parametrize("count", [1, 2, 7, 8])
@pytest.mark.parametrize("bits", [1, 20, 62, 63])
def test_digits_of_any_size_and_sign_join_up(count, bits):
    digits = np.random.default_rng(bits).integers(1 - 2**bits, 2**bits, (count, 3, 400))
    expected = sum(own.astype(object) << 20 * place for place, own in enumerate(digits[::-1]))
    assert (integers.from_digits(list(digits)) == expected).all()


def test_a_sparse_product_with_a_few_dense_rows():
    chance = np.random.default_rng(1)
    left = chance.integers(-9, 9, (60, 900)) * (chance.random((60, 900)) < 0.002)
    left[7], right = -1, chance.integers(-(2**45), 2**45, (900, 5))
    assert integers.Sparse.of(left)
    assert (integers.matmul(left, right) == left.astype(object) @ right.astype(object)).all()


def test_the_covariance_of_a_class_with_many_levels():
    """With sum contrasts, the means of a one-way layout are still independent."""
    counts = np.random.default_rng(2).integers(4, 8, 620)
    rows = np.column_stack([np.ones(620, np.int64), np.eye(620, 619, dtype=np.int64)])
    rows[-1, 1:] = -1
    products = CrossProducts(integers.matmul(rows.T * counts, rows), (0,) * 620)
    equations = NormalEquations(products, 620)
    found = equations.covariances(LinearFunctions(rows[500:]))
    assert equations._solver._refiner._sparse_limbs[0]
    distinct, codes = found.with_numerators(found.numerators.ravel()).distinct
    expected = np.diag([Fraction(1, count) for count in counts[500:].tolist()])
    assert (np.array(distinct.fractions())[codes] == expected.ravel()).all()


def test_an_empty_null_space_leaves_long_numbers_beside_it_whole():
    null = normal_equations.null_space(np.eye(120, dtype=np.int64))
    assert np.hstack([null, np.full((120, 1), 2**60 + 1)]).ravel().tolist() == [2**60 + 1] * 120


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize("responses", [1, 9])
def test_extra_sums_of_squares_are_what_the_others_leave(responses, is_wide, monkeypatch):
    data = np.random.default_rng(responses).integers(-9, 9, (15, 6 + responses))
    data[:, 4] = data[:, 1] - data[:, 2]
    sums = CrossProducts(data.T @ data, tuple(range(-3, 3 + responses)), -1)
    spans = [range(start, stop) for start, stop in combinations(range(7), 2) if stop - start < 6]
    others = ([c for c in range(6 + responses) if c not in span] for span in spans)
    expected = [
        NormalEquations(sums.select(own), len(own) - responses).residual_ss for own in others
    ]
    whole = NormalEquations(sums, 6).residual_ss
    if is_wide:
        monkeypatch.setattr(normal_equations, "QUICK_ELIMINATION", 0)
    equations = NormalEquations(sums, 6)
    for span, sums_of_squares in zip(spans, expected, strict=True):
        found = map(add, equations.extra_ss(span), whole)
        assert all(abs(a - b) < b / 10**70 for a, b in zip(found, sums_of_squares, strict=True))
