"""The searches, held to brute force."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pytest

from batchstat.stats.designs import aberration, resolvable
from batchstat.stats.designs.galois import galois_field
from batchstat.stats.designs.two_level import regular_fraction


def word_counts(prime, columns):
    """By trying every effect."""
    effects = np.array(list(product(range(prime), repeat=len(columns))))
    words = effects[~(effects @ np.array(columns) % prime).any(axis=1)]
    return np.bincount((words > 0).sum(axis=1), minlength=len(columns) + 1)[1:].tolist()


CASES = [
    (2, 2, 5),
    (2, 3, 6),
    (2, 3, 9),
    (2, 4, 6),
    (2, 4, 8),
    (2, 5, 7),
    (3, 2, 6),
    (3, 3, 6),
    (5, 2, 4),
]


@pytest.mark.parametrize(("prime", "dimension", "factors"), CASES)
def test_minimum_aberration(prime, dimension, factors):
    field = galois_field(prime, 1)
    space = aberration.Space(field, dimension)
    units, points = np.eye(dimension, dtype=int).tolist(), space.digits[space.points].tolist()
    choose = combinations if factors <= len(points) else combinations_with_replacement
    least = min(word_counts(prime, [*units, *more]) for more in choose(points, factors - dimension))
    best = aberration.minimum_aberration(field, dimension, factors)
    assert best.proved
    assert word_counts(prime, space.digits[list(best.columns)]) == least
    # Branch and bound must get there alone too, from the worst of starts, or it proves nothing.
    alone = aberration._BranchAndBound(space, (1,) * factors).run()
    assert word_counts(prime, space.digits[list(alone.columns)]) == least


@pytest.mark.parametrize(("basic", "factors"), [(5, 10), (5, 12), (6, 10), (6, 11), (7, 11)])
def test_the_two_searches_agree(basic, factors):
    space = aberration.binary_space(basic)
    exchanged = aberration.best_exchange(space, factors, [space.points])
    bounded = aberration._BranchAndBound(space, (1,) * factors).run().columns
    assert word_counts(2, space.digits[list(exchanged)]) == word_counts(
        2, space.digits[list(bounded)]
    )


@pytest.mark.parametrize(("basic", "factors"), [(4, 4), (4, 6), (5, 5), (5, 7), (6, 8)])
def test_four_blocks_take_the_fewest_two_factor_interactions(basic, factors):
    found = regular_fraction([f"x{n}" for n in range(factors)], basic, 4)
    columns = found.aliases.columns
    products = [a ^ b for a, b in combinations(columns, 2)]
    spans = [{a, b, a ^ b} for a, b in combinations(range(1, 2**basic), 2)]
    least = min(sum(p in span for p in products) for span in spans if span.isdisjoint(columns))
    assert sum(p in found.confounded for p in products) == least


@pytest.mark.parametrize("seed", range(4))
def test_interchange_foresees_each_change_of_its_criterion(seed):
    rng = np.random.default_rng(seed)
    design = np.array([rng.permutation(14) % 4 for _ in range(2 + seed)])
    search = resolvable._Interchange(design)

    def criterion(own):
        incidence = np.vstack([row == np.arange(4)[:, None] for row in own]).astype(int)
        shared = incidence @ incidence.T - np.diag(incidence.sum(axis=1))
        scale = 4 * (len(own) - 1)
        return sum(np.linalg.matrix_power(shared, j).trace() * scale ** (4 - j) for j in (2, 3, 4))

    for _ in range(30):
        replicate, (entry, other) = rng.integers(len(design)), rng.choice(14, 2, replace=False)
        if design[replicate, entry] != design[replicate, other]:
            expected = criterion(design) + search._changes(replicate, entry)[other]
            search._exchange(replicate, entry, other)
            assert criterion(design) == expected == search.criterion()


@pytest.mark.parametrize(("entries", "blocks"), [(8, 4), (16, 8), (19, 9), (27, 9), (60, 30)])
def test_small_blocks_in_two_replicates_stay_connected(entries, blocks):
    design = resolvable.alpha_design(entries, blocks, 2)
    incidence = np.vstack([row == np.arange(blocks)[:, None] for row in design])
    assert np.linalg.matrix_rank(incidence.astype(float)) == 2 * blocks - 1
