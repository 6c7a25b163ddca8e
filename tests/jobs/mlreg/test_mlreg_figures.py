import random
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from support import (
    DECKS,
    NIST,
    all_printed,
    by_first_column,
    csv_text,
    inline,
    needs_nist,
    printed,
    rejection,
    solve_exactly,
    solved,
)

import batchstat

NIST_SETS = ["Filip", "Longley", "NoInt2", "Norris", "Pontius"]
NIST_SETS += [f"Wampler{number}" for number in range(3, 6)]


@pytest.mark.parametrize("deck", ["mlreg-yield.deck", "mlreg-table.deck"])
def test_reference_figures(deck):
    problem = solved(DECKS / deck)
    coefficients, anova = problem.table("coefficients"), problem.table("anova")
    assert coefficients.column("estimate") == [printed("99.41666667"), -7.25, 0.025, 7500]
    assert coefficients.column("se") == all_printed(
        "4.94834428 2.318404624 0.02677063067 7082.84312"
    )
    assert anova.column("ss") == all_printed(
        "10.66666667 250.297619 8.035714286 14.33333333 283.3333333"
    )
    assert anova.column("df") == [1, 1, 1, 2, 5]
    (summary,) = problem.table("summary").records()
    assert [summary["f"], summary["residual_sd"]] == all_printed("12.51162791 2.677063067")
    assert summary["bits_lost"] == 4
    assert problem.table("fitted").column("fitted") == all_printed(
        "107.1666667 109.6666667 122.1666667 101.1666667 113.6666667 116.1666667"
    )


def test_cards_and_statements_give_the_same_figures():
    table = (DECKS / "mlreg-yield.csv").read_text()
    statements = "MODEL yield = pressure + temperature + catalyst\nPRINT FITTED INVERSE"

    def figures(problem):
        return [
            (
                table.name,
                [value for row in table.rows for value in row if not isinstance(value, str)],
            )
            for table in problem.tables
        ]

    from_cards = figures(solved(DECKS / "mlreg-yield.deck"))
    assert from_cards == figures(solved(inline("MLREG", statements, table)))


@needs_nist
@pytest.mark.parametrize("name", NIST_SETS)
def test_nist_certified_values(name):
    lines = (NIST / "regression" / f"{name}.dat").read_text().splitlines()
    certified = [line.split() for line in lines[:60] if re.match(r"\s+B\d+\s+\S+\s+\S+\s*$", line)]
    rows = [line.split() for line in lines[60:] if line.strip()]
    names = ["y", *(f"x{place}" for place in range(1, len(rows[0])))]
    terms = (
        names[1:] if len(names) > 2 else [f"x1^{row[0][1:]}" for row in certified if row[0] != "B0"]
    )
    model = f"MODEL y = {' + '.join(terms)}" + " - 1" * (certified[0][0] != "B0")
    table = solved(inline("MLREG", model, csv_text(names, rows))).table("coefficients")
    for column, place in (("estimate", 1), ("se", 2)):
        expected = [float(row[place]) for row in certified]
        assert table.column(column) == pytest.approx(expected, rel=1e-14, abs=0)


def random_problem(rng):
    columns, rows = rng.randint(1, 4), rng.randint(8, 25)
    spell = rng.choice(["{:.2f}".format, repr, "{:.5E}".format, lambda x: f"{x + 1e9:.3f}"])
    data = [
        [spell(rng.gauss(0, 10 ** rng.randint(-1, 3))) for _ in range(columns + 1)]
        for _ in range(rows)
    ]
    names = ["y", *(f"x{place}" for place in range(columns)), "w"]
    return names, [[*row, f"{rng.uniform(0.1, 3):.1f}"] for row in data]


@pytest.mark.parametrize("seed", range(25))
def test_fits_equal_a_plain_solution_in_fractions(seed):
    names, rows = random_problem(random.Random(seed))
    statements = f"MODEL y = {' + '.join(names[1:-1])}" + "\nWEIGHT w" * (seed % 2)
    problem = solved(inline("MLREG", statements + "\nPRINT INVERSE", csv_text(names, rows)))

    exact = [list(map(Fraction, row)) for row in rows]
    data = [(row[0], [1, *row[1:-1]], row[-1] if seed % 2 else 1) for row in exact]
    size = range(len(names) - 1)
    gram = [[sum(w * x[i] * x[j] for _, x, w in data) for j in size] for i in size]
    right = [[sum(w * x[i] * y for y, x, w in data), *(int(i == j) for j in size)] for i in size]
    solution = solve_exactly(gram, right)
    slopes = [row[0] for row in solution]
    residual = sum(
        w * (y - sum(b * v for b, v in zip(slopes, x, strict=True))) ** 2 for y, x, w in data
    )

    assert problem.table("coefficients").column("estimate") == list(map(float, slopes))
    assert by_first_column(problem.table("anova"))["RESIDUAL"]["ss"] == float(residual)
    assert problem.table("inverse").column("value") == [
        float(v) for row in solution for v in row[1:]
    ]


@pytest.mark.parametrize("seed", range(10))
def test_row_order_and_block_size_change_no_byte(seed, monkeypatch):
    rng = random.Random(seed)
    names, rows = random_problem(rng)
    rows = [[*row, rng.choice("abc")] for row in rows]
    statements = f"CLASS g\nMODEL y = g + {' + '.join(names[1:-1])}\nWEIGHT w\nPLOT"

    def listing():
        deck = "$OPTION DIGITS=15\n" + inline("MLREG", statements, csv_text([*names, "g"], rows))
        result = batchstat.run(deck)
        assert result.status == 0
        return result.listing

    first = listing()
    rng.shuffle(rows)
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", rng.randint(16, 300))
    assert listing() == first


def test_tests_limits_inflation_and_influence_agree_with_floating_point_formulas():
    rng = np.random.default_rng(5)
    x = np.column_stack([np.ones(12), rng.normal(size=(12, 3)).round(2)])
    y, w = rng.normal(size=12).round(2), rng.integers(1, 5, 12)
    table = csv_text(["y", "a", "b", "c", "w"], np.column_stack([y, x[:, 1:], w]).tolist())
    problem = solved(inline("MLREG", "MODEL y = a + b + c\nWEIGHT w\nPRINT INFLUENCE", table))

    def fit(design, response, weights):
        root = np.sqrt(weights)
        slopes = np.linalg.lstsq(design * root[:, None], response * root, rcond=None)[0]
        return slopes, float(weights @ (response - design @ slopes) ** 2)

    slopes, residual = fit(x, y, w)
    gram = x.T @ (x * w[:, None])
    errors = np.sqrt(np.diag(np.linalg.inv(gram)) * residual / 8)
    found = problem.table("coefficients")
    assert found.column("p") == pytest.approx(2 * stats.t.sf(abs(slopes / errors), 8))
    assert found.column("upper") == pytest.approx(slopes + stats.t.isf(0.025, 8) * errors)
    inflation = [
        fit(x[:, :1], x[:, j], w)[1] / fit(np.delete(x, j, 1), x[:, j], w)[1] for j in (1, 2, 3)
    ]
    assert found.column("vif")[1:] == pytest.approx(inflation)
    total = fit(x[:, :1], y, w)[1]
    (summary,) = problem.table("summary").records()
    assert summary["adjusted_r_squared"] == pytest.approx(1 - residual / 8 / (total / 11))
    assert summary["p"] == pytest.approx(stats.f.sf((total - residual) / 3 / (residual / 8), 3, 8))
    for i, row in enumerate(problem.table("influence").records()):
        without, left = fit(np.delete(x, i, 0), np.delete(y, i), np.delete(w, i))
        leverage = w[i] * x[i] @ np.linalg.solve(gram, x[i])
        student = np.sqrt(w[i]) * (y[i] - x[i] @ slopes) / np.sqrt(left / 7 * (1 - leverage))
        cook = (slopes - without) @ gram @ (slopes - without) / (4 * residual / 8)
        assert [row["leverage"], row["studentised"], row["cook"]] == pytest.approx(
            [leverage, student, cook]
        )


def test_a_dependent_column_is_left_out_and_named():
    rows = [(1, 1, 2, 3, 5), (4, 2, 1, 3, 1), (2, 3, 7, 10, 2), (8, 4, 4, 8, 9), (3, 9, 1, 10, 4)]
    problem = solved(
        inline("MLREG", "MODEL y = a + b + sum + c", csv_text(["y", "a", "b", "sum", "c"], rows))
    )
    assert problem.table("coefficients").column("term") == ["CONSTANT", "a", "b", "c"]
    assert "sum depends exactly on a and b, and is left out" in problem.messages[0].text


def test_an_exact_fit_has_zero_error_and_no_f():
    deck = inline("MLREG", "MODEL y = x + x^2", "x,y\n0.1,0.3\n0.2,0.6\n0.3,0.9\n0.7,2.1")
    problem = solved(deck)
    assert problem.table("coefficients").column("estimate") == [0, 3, 0]
    assert problem.table("coefficients").column("se") == [0, 0, 0]
    assert problem.table("summary").column("f") == [None]
    listing = batchstat.run(deck).listing
    assert re.search(r"\n RESIDUAL +1 +0 +0\n", listing)
    assert "F RATIO" not in listing


def test_as_many_rows_as_coefficients_gives_the_solution_and_no_tests():
    table = solved(inline("MLREG", "MODEL y = x", "x,y\n1,3\n2,5")).table("coefficients")
    assert [row[1:5] for row in table.rows] == [(1, None, None, None), (2, None, None, None)]
    assert "AS MANY COEFFICIENTS AS ROWS" in table.notes[0]


def test_classes_are_differences_from_the_first_level():
    table = "dose,y\nhigh,9\nlow,1\nmedium,4\nlow,3\nhigh,11\nmedium,6"
    found = solved(inline("MLREG", "MODEL y = dose", table)).table("coefficients")
    assert [row[:2] for row in found.rows] == [
        ("CONSTANT", 2),
        ("dose[medium]", 3),
        ("dose[high]", 8),
    ]
    found = solved(inline("MLREG", "LEVELS dose HIGH\nMODEL y = dose - 1", table)).table(
        "coefficients"
    )
    assert [row[:2] for row in found.rows] == [
        ("dose[high]", 10),
        ("dose[low]", 2),
        ("dose[medium]", 5),
    ]


def test_an_empty_cell_is_named():
    table = "a,b,y\np,u,1\np,u,2\np,v,4\nq,u,7"
    assert (
        "no rows for a[q]:b[v]" in solved(inline("MLREG", "MODEL y = a*b", table)).messages[0].text
    )


def test_several_responses_are_each_fitted():
    problem = solved(inline("MLREG", "MODEL u, log10(v) ~ x", "x,u,v\n1,2,10\n2,4,100\n3,6,1000"))
    assert problem.table("coefficients", "u").column("estimate") == [0, 2]
    assert problem.table("coefficients", "log10(v)").column("estimate") == [0, 1]


def test_a_first_column_that_is_not_constant_gives_uncorrected_sums():
    problem = solved("$EXEC MLREG\n    1    3    1\nX\n    2.    4.    7.\n    1.    2.    3.\n")
    assert problem.table("anova").rows[-1][:3] == ("TOTAL", 3, 6900)
    assert problem.table("coefficients").column("estimate") == [310 / 14]
    assert "FIRST COLUMN IS NOT CONSTANT" in problem.table("summary").notes[0]


def test_missing_values_and_zero_weights_drop_rows_and_are_counted():
    table = "x,y,w\n1,2,1\n2,NA,1\n3,5,0\n\n4,9,2\n5,9,1"
    assert solved(inline("MLREG", "MODEL y = x\nWEIGHT w", table)).table("rows").rows == (
        (5, 3, 2),
    )


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("MODEL y = x\nWEIGHT w", "CARD 6, COLUMNS 5-6: the weight in column w is negative"),
        ("MODEL y = log(x)", "CARD 4, COLUMN 1: log(x) of a number that is not positive"),
        ("MODEL y = sqrt(w)", "sqrt(w) of a negative number"),
        ("CLASS x\nMODEL y = x^2", "x^2 must be a quantity here"),
        ("TITLE t", "MLREG needs a MODEL statement"),
        ("MODEL y = x\nPRINT FITED", "Did you mean FITTED?"),
    ],
)
def test_faults(statements, message):
    assert message in rejection(inline("MLREG", statements, "x,y,w\n0,2,1\n2,3,-1\n3,5,1"))
