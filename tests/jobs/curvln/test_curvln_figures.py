import random
from fractions import Fraction

import numpy as np
import pytest
from support import (
    DECKS,
    all_printed,
    csv_text,
    inline,
    invoke,
    printed,
    rejection,
    solve_exactly,
    solved,
)

import batchstat

REFERENCE = {
    0: ("-6.103753633 2963.793318", "0.0002971519463", "2022.953975"),
    1: ("-6.117674199 2977.640337", "4.148068081e-05", "14627.40731"),
    2: ("-5.584639721 2795.201365", "4.401339433e-05", "13785.57045"),
    4: (
        "-0.6249529366 120.5900224 -2933.280019 32035.65802 -128361.9853",
        "0.0007581555227",
        "64.27087401 13.27744901 12.45910501 7.237625533",
    ),
}


@pytest.fixture(scope="module")
def examples():
    return batchstat.run(DECKS / "curvln-five.deck").problems


@pytest.mark.parametrize("place", REFERENCE)
def test_reference_figures(examples, place):
    coefficients, residual, ratios = REFERENCE[place]
    found = examples[place].table("coefficients").column("estimate")
    assert found[-len(coefficients.split()) :] == all_printed(coefficients)
    degrees = examples[place].table("degrees")
    assert degrees.column("residual_ss")[-1] == printed(residual)
    assert degrees.column("f")[1:] == all_printed(ratios)


def test_polynomials_of_appendix_c(examples):
    values = [value for _, degree, value in examples[3].table("polynomials").rows if degree == 2]
    assert values == all_printed("0.53452248 -0.26726124 -0.53452248 -0.26726124 0.53452248")


def test_transformation_of_appendix_d():
    rows = (
        solved("$EXEC CURVLN\n 11           2  3\n\n     1     2     3\n").table("transform").rows
    )
    columns = [[value for _, own, value in rows if own == degree] for degree in range(3)]
    unnormalised = [value / column[-1] for column in columns for value in column]
    assert unnormalised == pytest.approx([1, -2, 1, 10 / 3, -4, 1], rel=1e-15)


def test_cards_and_statements_give_the_same_figures(examples):
    lines = (DECKS / "curvln-five.deck").read_text().splitlines()
    rows = [
        (f"{x}E-5", f"{y}E-3") for x, y in zip(lines[-2].split(), lines[-1].split(), strict=True)
    ]
    problem = solved(inline("CURVLN", "MODEL Y = X\nDEGREE 4", csv_text("XY", rows)))
    for name in ("degrees", "coefficients", "orthonormal_coefficients"):
        assert problem.table(name) == examples[4].table(name)
    assert problem.table("summary").column("highest_significant") == [4]


@pytest.mark.parametrize("seed", range(10))
def test_every_degree_equals_a_plain_solution_in_fractions(seed, small_blocks, monkeypatch):
    monkeypatch.setattr("batchstat.stats.models.pure_error.ROWS_PER_PASS", 5 + 20 * (seed % 2))
    rng = random.Random(seed)
    doses = [f"{dose / 40}" for dose in rng.sample(range(400), 7)]
    rows = [(dose, f"{rng.gauss(5, 2):.3f}") for dose in doses + rng.choices(doses, k=9)]
    statements = "MODEL y = x\nDEGREE 4\nPRINT POLYNOMIALS"
    problem = solved(inline("CURVLN", statements, csv_text("xy", rows)))

    data = [(Fraction(x), Fraction(y)) for x, y in rows]
    groups = [[y for x, y in data if x == Fraction(dose)] for dose in doses]
    pure = sum((y - sum(group) / len(group)) ** 2 for group in groups for y in group)
    slopes, residuals = [], []
    for size in (range(degree + 1) for degree in range(5)):
        gram = [[sum(x ** (i + j) for x, _ in data) for j in size] for i in size]
        own = [b for (b,) in solve_exactly(gram, [[sum(x**i * y for x, y in data)] for i in size])]
        slopes += own
        residuals.append(sum((y - sum(own[i] * x**i for i in size)) ** 2 for x, y in data))

    assert problem.table("coefficients").column("estimate") == list(map(float, slopes))
    assert problem.table("degrees").column("residual_ss") == list(map(float, residuals))
    cumulative = (residuals[0] - residuals[3]) / 3 / (residuals[3] / 12)
    assert problem.table("degrees").column("cumulative_f")[3] == float(cumulative)
    lack = problem.table("lack_of_fit")
    assert lack.column("ss") == [*(float(ss - pure) for ss in residuals[1:]), float(pure)]
    assert lack.column("df") == [5, 4, 3, 2, 9]
    polynomials = np.reshape(problem.table("polynomials").column("value"), (16, 5))
    assert polynomials.T @ polynomials == pytest.approx(np.eye(5), abs=1e-14)
    components = polynomials.T @ [float(y) for _, y in data]
    assert problem.table("orthonormal_coefficients").column("estimate") == pytest.approx(components)


def test_the_punch_writes_a_tensor_on_unit_7(folder):
    solved(f"$TAPE 7 FILE=p.tap\n$EXEC CURVLN\n{control(' 1  1', 2, 3)}     1     2     3\n")
    assert invoke("tape", "dump", "p.tap").stdout.splitlines() == [
        "3",
        "       5.7735027E-01  5.7735027E-01  5.7735027E-01",
        "      -7.0710678E-01  0.0000000E+00  7.0710678E-01",
        "       4.0824829E-01 -8.1649658E-01  4.0824829E-01",
    ]


def control(flags, degree, points):
    return f"{flags:13}{degree:2}{points:3}\n TITLE\n"


FIRST = control(" 1   1  1", 1, 3) + "     1     2     3\n     2     4     7\n"


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        (control(" 2", 1, 3), "COLUMN 2: L2 is 2, but must be from 0 to 1"),
        (control(" 1 1", 3, 3) + "     1     2     3\n", "degree 3 needs 4 different values"),
        (control(" 1 1", 2, 3) + "     1     2     2\n", "the data have 2 in 3 points"),
        (control("   1", 1, 3), "L2 keeps the last X, but none has been read"),
        (control(" 1      1", 1, 3) + "     1     2     3\n", "L6 keeps the last Y"),
        (FIRST + control("        1", 1, 4), "has 3 values, but N is 4"),
    ],
)
def test_faults_on_cards(cards, message):
    assert message in rejection("$EXEC CURVLN\n" + cards)


def test_an_x_that_could_not_be_read_is_not_replaced_by_an_older_one():
    cards = FIRST + control(" 1      1", 1, 3) + "     1     x     3\n" + control("        1", 1, 3)
    problems = batchstat.run("$EXEC CURVLN\n" + cards).problems
    assert [problem.status for problem in problems] == ["ok", "rejected", "rejected"]


def test_only_one_quantity_may_be_fitted():
    deck = inline("CURVLN", "MODEL y = x + z\nDEGREE 1", "x,y,z\n1,2,3")
    assert "For other models use MLREG" in rejection(deck)
