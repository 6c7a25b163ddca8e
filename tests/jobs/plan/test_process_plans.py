"""Two-level and second-order sheets have their defining properties."""

import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from run_sheets import figure, grouped, plan_deck, planned, skeleton, two_level
from support import cautions


def matrix(plan):
    table = plan.table("plan")
    return np.array([table.column(name) for name in table.columns if name[0] == "x"], float).T


def words(x, length):
    """Products of so many columns that are the same in every run."""
    subsets = combinations(range(x.shape[1]), length)
    return sum(abs(x[:, own].prod(axis=1).sum()) == len(x) for own in subsets)


def quadratic(x):
    pairs = [x[:, a] * x[:, b] for a in range(x.shape[1]) for b in range(a + 1)]
    return np.column_stack([np.ones(len(x)), x, *pairs])


@pytest.mark.parametrize(
    ("factors", "runs", "counts"),
    [(7, 16, [0, 7, 0]), (9, 16, [4, 14, 8]), (7, 32, [0, 1, 2]), (9, 32, [0, 6, 8]),
     (10, 64, [0, 2, 8])],
)  # fmt: skip
def test_the_reference_word_counts(factors, runs, counts):
    plan = planned(f"FRACTION RUNS={runs}", two_level(factors))
    assert [words(matrix(plan), length) for length in (3, 4, 5)] == counts
    assert plan.table("words").column("words")[:3] == counts
    assert plan.table("design").notes == ("NO REGULAR FRACTION OF THIS SIZE HAS LESS ABERRATION.",)


def test_a_fraction_that_is_not_proved_best_says_so():
    assert "NOT PROVED" in planned("FRACTION RUNS=128", two_level(24)).table("design").notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_fractions_in_blocks(seed):
    rng = random.Random(seed)
    basic = rng.randint(3, 7)
    runs, size = 2**basic, 2 ** rng.randint(1, basic - 1)
    factors = rng.randint(basic, min(14, runs - runs // size))
    plan = planned(f"FRACTION RUNS={runs} SIZE={size}", two_level(factors), seed=seed)
    x, blocks = matrix(plan), np.array(plan.table("plan").column("block"))
    assert (x.T @ x == runs * np.eye(factors)).all()
    assert len(set(map(tuple, x))) == runs
    assert Counter(blocks.tolist()) == dict.fromkeys(range(1, runs // size + 1), size)
    assert not any(x[blocks == block].sum(axis=0).any() for block in blocks)

    def column(term):
        return x[:, [int(name[1:]) - 1 for name in term.split(":")]].prod(axis=1)

    confounded = 0
    for term, aliases in plan.table("aliases").rows:
        for alias in aliases.split(" = "):
            if alias == "BLOCKS":
                confounded += 1
                assert len(set(zip(blocks, column(term), strict=True))) == runs // size
            else:
                assert (column(term) == column(alias)).all()
    assert confounded == runs // size - 1 == skeleton(plan)["BLOCKS"]


@pytest.mark.parametrize(
    ("factors", "resolution", "runs"),
    [(3, 3, 4), (7, 3, 8), (8, 3, 16), (8, 4, 16), (9, 4, 32), (4, 5, 16), (5, 5, 16), (6, 5, 32),
     (8, 5, 64), (9, 5, 128), (11, 5, 128), (7, 7, 64), (64, 4, 128), (127, 3, 128)],
)  # fmt: skip
def test_a_resolution_takes_the_fewest_runs(factors, resolution, runs):
    x = matrix(planned(f"FRACTION RESOLUTION={resolution}", two_level(factors)))
    assert x.shape == (runs, factors)
    assert not any(words(x, length) for length in range(1, resolution))


def test_centre_points_stand_in_each_block_at_both_levels_of_a_word():
    factors = {"a": "0.1 0.2", "b": "30 10", "gas": "neon argon"}
    plan = planned("FRACTION RUNS=8 SIZE=4", factors, "CENTRE 2\nREPLICATES 2")
    blocks = grouped(plan.table("plan").records(), ["block"], factors)
    centres = [sorted(run for run in block if run[0] == "0.15") for block in blocks]
    assert centres == [[("0.15", "20", "argon"), ("0.15", "20", "neon")]] * 4
    assert list(map(len, blocks)) == [6] * 4


@pytest.mark.parametrize(
    ("runs", "factors"), [(12, 4), (12, 11), (20, 6), (20, 19), (24, 9), (24, 23)]
)
def test_plackett_burman_plans_are_orthogonal(runs, factors):
    plan = planned(f"PLACKETT RUNS={runs}", two_level(factors))
    x = np.column_stack([matrix(plan), np.ones(runs)])
    assert (x.T @ x == runs * np.eye(factors + 1)).all()
    if runs == 12:  # every interaction of two other factors comes in by a third
        rows = plan.table("partial_aliases").rows
        assert {row[1:] for row in rows} == {((factors - 1) * (factors - 2) // 2, 1 / 3)}


@pytest.mark.parametrize(
    ("factors", "corners"), [(2, 4), (3, 8), (4, 16), (5, 16), (6, 32), (8, 64)]
)
def test_central_composite_plans(factors, corners):
    x = (matrix(planned("COMPOSITE", two_level(factors, "10 30"), "CENTRE 4")) - 20) / 10
    assert Counter((x != 0).sum(axis=1).tolist()) == {0: 4, 1: 2 * factors, factors: corners}
    # Box and Hunter's condition for rotatability.
    assert (x**4).sum(axis=0) == pytest.approx(
        [3 * (x[:, 0] ** 2) @ x[:, 1] ** 2] * factors, rel=1e-3
    )
    assert np.linalg.matrix_rank(quadratic(x)) == quadratic(x).shape[1]
    faces = matrix(planned("COMPOSITE STAR=FACE", two_level(factors, "10 30")))
    assert (set(faces.ravel()), len(faces)) == ({10, 20, 30}, corners + 2 * factors + 3)


@pytest.mark.parametrize(
    ("factors", "runs", "moved"), [(3, 12, 2), (4, 24, 2), (5, 40, 2), (6, 48, 3), (7, 56, 3)]
)
def test_box_behnken_plans(factors, runs, moved):
    plan = planned("BEHNKEN", two_level(factors))
    x = matrix(plan)
    assert Counter((x != 0).sum(axis=1).tolist()) == {0: 3, moved: runs}
    assert (x.T @ x == runs * moved // factors * np.eye(factors)).all()
    assert np.linalg.matrix_rank(quadratic(x)) == quadratic(x).shape[1]
    assert figure(plan, "centre_points") == 3


def test_a_star_point_below_zero_gets_a_caution():
    (text,) = cautions(plan_deck("COMPOSITE", {"dose": "0 10", "heat": "-5 5"}))
    assert "dose = -2.07" in text
    assert cautions(plan_deck("COMPOSITE STAR=FACE", {"dose": "0 10", "heat": "-5 5"})) == []
