"""Optimal class intervals, and the share of the variance that is explained."""

import random
from fractions import Fraction
from itertools import combinations, product
from statistics import pvariance

import pytest
from support import by_first_column, cautions, csv_text, inline, rejection, solved


def screen(statements, rows, names=("x", "y")):
    return inline("SCREEN", f"RESPONSE y\n{statements}", csv_text(names, rows))


def searched(rows, candidates, classes, least):
    found = []
    for cuts in combinations(candidates, classes - 1):
        groups = [[] for _ in range(classes)]
        for x, y in rows:
            groups[sum(x >= cut for cut in cuts)].append(Fraction(y))
        if min(map(len, groups)) >= least:
            found.append((sum(len(own) * pvariance(own) for own in groups), list(cuts)))
    return min(found)[1]


@pytest.mark.parametrize("seed", range(12))
def test_cuts_equal_a_complete_search(seed, any_blocks):
    rng = random.Random(seed)
    rows = [(rng.randint(-5, 6) / 2, rng.randint(0, 3)) for _ in range(30)]
    classes, least = rng.randint(2, 4), rng.randint(2, 4)
    statements = f"BINS x N={classes} METHOD=OPTIMAL\nMINIMUM {least}"
    problem = solved(screen(statements, [*rows, ("NA", 50), (1, "NA")]))
    expected = searched(rows, sorted({x for x, _ in rows}), classes, least)
    assert problem.table("levels").column("from")[1:] == expected
    assert "FLATTERS" in problem.table("summary").notes[2]


@pytest.mark.parametrize("count", [256, 700])
def test_many_values_are_cut_at_the_best_quantile(count):
    rng = random.Random(count)
    values = sorted(rng.sample(range(10**7), count))
    rows = [(x, 9 * (place >= 101) + rng.randint(0, 2)) for place, x in enumerate(values)]
    problem = solved(screen("BINS N=2 METHOD=OPTIMAL", rng.sample(rows, count)))
    near = [values[k * count // 256] for k in range(256) if 80 < k * count // 256 < 120]
    assert problem.table("levels").column("from")[1:] == searched(rows, near, 2, 2)
    assert ("256 QUANTILES" in problem.table("summary").notes[-1]) == (count > 256)


def test_too_few_rows_give_fewer_classes():
    problem = solved(screen("BINS x METHOD=OPTIMAL\nMINIMUM 3", [(x, x * x) for x in range(7)]))
    assert problem.table("levels").column("n") == [4, 3]
    assert "TOO FEW ROWS" in problem.table("summary").notes[-1]


def test_each_response_needs_cuts_of_its_own():
    rows = [(x, int(x > 2), int(x > 6)) for x in range(10)]
    statements = "RESPONSE z\nBINS x N=2 METHOD=OPTIMAL\n"
    assert "SEPARATELY" in rejection(screen(statements, rows, "xyz"))
    problem = solved(screen(statements + "SEPARATELY", rows, "xyz"))
    assert [problem.table("levels", name).column("from")[1] for name in "yz"] == [3, 7]


def adjusted(model, rows):
    fit = solved(inline("LSQRS", f"MODEL y = {model}", csv_text("aby", rows)))
    lines = by_first_column(fit.table("anova"))
    return pytest.approx(
        1 - lines["RESIDUAL"]["ms"] / (lines["TOTAL"]["ss"] / lines["TOTAL"]["df"])
    )


def test_explained_is_the_adjusted_r_squared():
    rng = random.Random(5)
    rows = [(a, b, rng.randint(0, 9) + 4 * (a == "p")) for a, b in [*product("pqr", "uv")] * 4]
    steps = solved(screen("PRINT EXPLAINED", rows, "aby")).table("stepwise")
    assert steps.column("explained")[1] == adjusted("a + b", rows)
    rows = [*rows[3:], ("s", "u", 30), ("NA", "v", 1)]
    problem = solved(screen("PRINT EXPLAINED", rows, "aby"))
    for row in problem.table("factor_ranking").records():
        assert row["explained"] == adjusted(row["factor"], rows)
    assert problem.table("pair_ranking").column("explained") == [adjusted("a*b", rows)]


def test_a_rare_level_that_happens_to_agree():
    rows = [(real, "off", y + 6 * (real == "hi")) for real in ("lo", "hi") for y in (8, 12, 16)]
    rows += [("lo", "on", 15), ("hi", "on", 15)]
    names = "real", "flag", "y"
    (caution,) = cautions(screen("", rows, names))
    assert "flag is the best factor for y by level weights, but explains none" in caution
    assert "WEIGHTS COUNT" in caution
    assert cautions(screen("WEIGHTS COUNT", rows, names)) == []
    assert cautions(screen("PRINT EXPLAINED", rows, names)) == []


@pytest.mark.parametrize("signal", [0, 1])
def test_no_caution_for_even_noise_or_a_pure_interaction(signal):
    rng = random.Random(signal)
    runs = [*product((-1, 1), repeat=3)] * 20
    rows = [(*r, round(signal * (4 * r[0] * r[1] + 2 * r[2]) + rng.gauss(0, 1), 2)) for r in runs]
    assert cautions(screen("", rows, "abcy")) == []
