"""Two programs that share no method must agree where their problems meet."""

import random
from itertools import product

import pytest
from support import by_first_column, csv_text, inline, solved

PLANS = {
    "blocks": ("FACTORS a b c\nREPLICATE r", "r + (a + b + c)^2"),
    "repeats": ("FACTORS a b c\nPOOL NONE", "a*b*c"),
    "main effects": ("FACTORS r a b c\nPOOL 2", "r + a + b + c"),
    "fraction": ("FACTORS r a b c\nFRACTION", "r + a + b + c"),
}


def both(plan, seed, missing=0):
    draw = random.Random(seed)
    cells = product(range(3), range(2), range(3), range(4))
    if plan == "fraction":
        cells = ((i, j, (i + j) % 5, (i + 2 * j) % 5) for i, j in product(range(5), repeat=2))
    rows = [[*cell, f"{draw.gauss(50, 9):.2f}"] for cell in cells]
    for row in draw.sample(rows, missing):
        row[-1] = "NA"
    table, (statements, model) = csv_text("rabcy", rows), PLANS[plan]
    means = "".join(f"\nMEANS {name}" for name in "abc")
    return (
        solved(inline("NOVAN", f"RESPONSE y\n{statements}", table)),
        solved(inline("LSQRS", f"CLASS r a b c\nMODEL y = {model}{means}", table)),
    )


def means_of(problem, *names):
    rows = (row for table in problem.tables if table.name == "means" for row in table.records())
    return [[row[name] for name in ("term", "level", *names)] for row in rows if row["term"] != "r"]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("plan", PLANS)
def test_balanced_data_give_the_same_analysis(plan, seed):
    novan, lsqrs = both(plan, seed)
    assert by_first_column(novan.table("anova")) == by_first_column(lsqrs.table("anova"))
    names = ("n", "mean", "se", "df", "lower", "upper")
    assert means_of(novan, *names) == means_of(lsqrs, *names)


@pytest.mark.parametrize("missing", [1, 4])
@pytest.mark.parametrize("plan", PLANS)
def test_missing_values_leave_the_same_residual_and_means(plan, missing):
    novan, lsqrs = both(plan, missing, missing)
    assert novan.table("anova").rows[-2] == lsqrs.table("anova").rows[-2]
    assert means_of(novan, "n", "mean") == means_of(lsqrs, "n", "mean")
