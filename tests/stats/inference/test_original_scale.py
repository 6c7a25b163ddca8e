from math import exp
from statistics import geometric_mean, harmonic_mean, mean

import pytest
from support import csv_text, inline, rejection, solved

GROUPS = {"a": [4, 5, 7, 6], "b": [9, 12, 10, 14]}


def run(response, groups=GROUPS):
    table = csv_text("gy", [(g, y) for g, values in groups.items() for y in values])
    return solved(inline("LSQRS", f"MODEL {response} = g\nMEANS g SCALE=ORIGINAL", table))


@pytest.mark.parametrize(
    ("response", "average", "back"),
    [
        ("log(y)", geometric_mean, exp),
        ("log10(y + 1)", lambda ys: geometric_mean([y + 1 for y in ys]) - 1, lambda m: 10**m - 1),
        (
            "log(20 - y)",
            lambda ys: 20 - geometric_mean([20 - y for y in ys]),
            lambda m: 20 - exp(m),
        ),
        ("sqrt(y/2)", lambda ys: mean(y**0.5 for y in ys) ** 2, lambda m: 2 * m * m),
        ("y^0.5", lambda ys: mean(y**0.5 for y in ys) ** 2, lambda m: m * m),
        ("1/y", harmonic_mean, lambda m: 1 / m),
        ("-100/y", harmonic_mean, lambda m: -100 / m),
        ("1/sqrt(y)", lambda ys: mean(y**-0.5 for y in ys) ** -2, lambda m: m**-2),
    ],
)
def test_means_and_limits(response, average, back):
    problem = run(response)
    tables = (problem.table(name).records() for name in ("means", "original_means"))
    for fitted, row, values in zip(*tables, GROUPS.values(), strict=True):
        assert row["mean"] == pytest.approx(average(values), rel=1e-9)
        limits = sorted(back(fitted[side]) for side in ("lower", "upper"))
        assert [row["lower"], row["upper"]] == pytest.approx(limits, rel=1e-7)


def test_limits_beyond_the_range_of_the_transformation():
    row = run("1/y", {"a": [1, 9], "b": [50, 90]}).table("original_means").records()[1]
    assert row["upper"] is None and 0 < row["lower"] < row["mean"]
    row = run("sqrt(y + 0.5)", {"a": [0, 0], "b": [1, 90]}).table("original_means").records()[0]
    assert (row["mean"], row["lower"]) == (0, -0.5)


def test_only_responses_that_are_transformed_get_the_table():
    tables = run("y log(y)").tables
    assert [table.response for table in tables if table.name == "original_means"] == ["log(y)"]
    deck = inline("LSQRS", "LET z = log(y)\nMODEL z = g\nMEANS g SCALE=ORIGINAL", "g,y\na,1\nb,2")
    assert "Write it in MODEL and not in LET" in rejection(deck)


def test_a_fixed_and_a_random_term_share_the_table():
    rows = [(g, h, y) for g, ys in GROUPS.items() for h, y in zip("pqpq", ys, strict=True)]
    statements = "MODEL log(y) = h\nRANDOM g\nMEANS g h SCALE=ORIGINAL"
    problem = solved(inline("LSQRS", statements, csv_text("ghy", rows)))
    found = {row["level"]: row for row in problem.table("original_means").records()}
    for row in [*problem.table("means").records(), *problem.table("blups").records()]:
        back = found.pop(row["level"])
        assert (back["term"], back["n"]) == (row["term"], 4)
        assert back["mean"] == pytest.approx(exp(row["mean"]))
        assert (back["lower"] is None) == (row["term"] == "g")
    assert not found


def test_predicted_means_of_a_random_term():
    table = csv_text("gy", [(g, y) for g, values in GROUPS.items() for y in values])
    problem = solved(inline("LSQRS", "MODEL log(y) = 1\nRANDOM g\nMEANS g SCALE=ORIGINAL", table))
    expected = [exp(own) for own in problem.table("blups").column("mean")]
    assert problem.table("original_means").column("mean") == pytest.approx(expected)
    assert geometric_mean(expected) == pytest.approx(geometric_mean(GROUPS["a"] + GROUPS["b"]))
