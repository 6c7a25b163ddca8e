"""SURFACE, held to mpmath and to figures from R."""

import os
import platform
import random
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, product

import mpmath
import pytest
from support import (
    DECKS,
    INDUSTRY,
    all_printed,
    by_first_column,
    command,
    csv_text,
    inline,
    invoke,
    needs_data,
    printed,
    rejection,
    solved,
)

import batchstat

CENTRES, STEPS = (100, 7, -3, 20, 0), (5, Fraction(1, 2), 2, 1, 10)
# Twice B, and b.
SHAPES = {
    "MAXIMUM": ([[-8, 1, 2], [1, -6, -1], [2, -1, -4]], [1, 2, -1]),
    "MINIMUM": ([[8, 1, 2], [1, 6, -1], [2, -1, 4]], [30, 2, -1]),
    "SADDLE": ([[4, 3, 0], [3, -6, 1], [0, 1, -2]], [1, -2, 1]),
    "STATIONARY RIDGE": ([[-2, 2, 0], [2, -4, 2], [0, 2, -2]], [1, 1, -2]),
    "SLOPING RIDGE": ([[-2, 2, 0], [2, -4, 2], [0, 2, -2]], [1, 1, 1]),
    "equal": ([[-6, 1, 1], [1, -6, 1], [1, 1, -6]], [1, 0, 2]),
    "mirrored": ([[4, 0, 0], [0, -2, 0], [0, 0, -2]], [0, 1, 0]),
}


def composite(twice, slopes, more=""):
    """Each point is run twice, as far above the surface as below, so the fit is known exactly."""
    size = len(slopes)
    star = [[2 * s * (i == j) for j in range(size)] for i in range(size) for s in (-1, 1)]
    rows = []
    for x in [*product((-1, 1), repeat=size), *star, [0] * size]:
        y = 50 + sum(b * u for b, u in zip(slopes, x, strict=True))
        y += sum(twice[i][j] * x[i] * x[j] for i in range(size) for j in range(size)) / 2
        natural = [float(c + s * u) for c, s, u in zip(CENTRES, STEPS, x, strict=False)]
        rows += [[*natural, y + error] for error in (-0.25, 0.25)]
    names = "abcde"[:size]
    statements = f"MODEL y = 1\nSURFACE {' '.join(names)} {more}"
    return inline("MLREG", statements, csv_text([*names, "y"], rows))


@pytest.mark.parametrize("size", [2, 3])
def test_lost_runs_do_not_move_the_coding(size):
    star = [[1.5 * s * (i == j) for j in range(size)] for i in range(size) for s in (-1, 1)]
    points, names = [*product((-1, 1), repeat=size), *star, [0] * size], "abc"[:size]
    losses = [*combinations(range(len(points)), 1), *combinations(range(len(points)), 2)]
    for lost in losses[:: 1 if size == 2 else 7]:
        rows = [
            [*(float(c + s * u) for c, s, u in zip(CENTRES, STEPS, x, strict=False)), n * n % 7]
            for n, x in enumerate(points)
            if n not in lost
        ]
        statements = f"MODEL y = 1\nSURFACE {' '.join(names)} ORDER=1"
        coding = solved(inline("MLREG", statements, csv_text([*names, "y"], rows))).table("coding")
        assert [row[1:3] for row in coding.rows] == [*zip(CENTRES, STEPS, strict=True)][:size], lost


@pytest.mark.parametrize("form", ["{}%", "${}"])
def test_a_factor_with_a_sign(form):
    def run(form):
        rows = [(form.format(10 * a), b, a * b % 5) for a, b in product((1, 2, 3), repeat=2)]
        rows.append((form.format(15), 2, "NA"))
        statements = "MODEL y = 1\nSURFACE a b\nPREDICT a=12 b=1\nPREDICT MISSING"
        return solved(inline("MLREG", statements, csv_text("aby", rows)))

    assert run(form) == run("{}")


def ten_digits(values):
    return [float(mpmath.nstr(mpmath.chop(value, 1e-40), 10)) for value in values]


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(80):
        yield


def hold_to_mpmath(twice, slopes):
    problem, size = solved(composite(twice, slopes)), len(slopes)
    matrix, b = mpmath.matrix(twice) / 2, mpmath.matrix(slopes)
    values, vectors = mpmath.eigsy(matrix)
    axes = problem.table("axes")
    assert axes.column("eigenvalue") == ten_digits(reversed(list(values)))
    for row, index in zip(axes.rows, reversed(range(size)), strict=True):
        if axes.column("eigenvalue").count(row[1]) == 1:
            own = ten_digits(vectors[:, index])
            sign = 1 if next(filter(None, own)) > 0 else -1
            assert list(row[4:]) == [sign * x for x in own]
    inverses = [1 / value if abs(value) > 1e-40 else 0 for value in values]
    point = -vectors * mpmath.diag(inverses) * vectors.T * b / 2
    (shape,) = problem.table("surface").records()
    if mpmath.norm(2 * matrix * point + b) < 1e-40:
        found = problem.table("stationary_point")
        assert found.column("coded") == [float(mpmath.chop(x, 1e-40)) for x in point]
        natural = [
            c + mpmath.mpf(float(s)) * x for c, s, x in zip(CENTRES, STEPS, point, strict=False)
        ]
        assert found.column("natural") == [float(mpmath.chop(x, 1e-40)) for x in natural]
        assert shape["predicted"] == float(50 + (b.T * point)[0] / 2)
    return problem, shape


@pytest.mark.parametrize("kind", [kind for kind in SHAPES if kind.isupper()])
def test_each_kind(kind):
    problem, shape = hold_to_mpmath(*SHAPES[kind])
    assert shape["kind"] == kind
    assert shape["inside"] == {"MINIMUM": "NO", "SLOPING RIDGE": None}.get(kind, "YES")
    has_path = "path" in {table.name for table in problem.tables}
    assert has_path == (kind not in ("MAXIMUM", "STATIONARY RIDGE"))
    assert problem.table("axes").column("eigenvalue").count(0) == ("RIDGE" in kind)


@pytest.mark.parametrize("seed", range(8))
def test_seeded_surfaces(seed):
    rng, size = random.Random(seed), 2 + seed % 4
    twice = [[2 * rng.randint(-9, 9) * (i == j) for j in range(size)] for i in range(size)]
    for i, j in combinations(range(size), 2):
        twice[i][j] = twice[j][i] = rng.randint(-9, 9)
    hold_to_mpmath(twice, [rng.randint(-9, 9) for _ in range(size)])


def test_a_saddle_with_no_squares():
    assert hold_to_mpmath([[0, 3], [3, 0]], [1, 2])[1]["kind"] == "SADDLE"


def test_equal_eigenvalues_take_their_axes_from_the_factors_in_order():
    axes = hold_to_mpmath(*SHAPES["equal"])[0].table("axes")
    expected = [mpmath.matrix(axis) for axis in ([1, 1, 1], [2, -1, -1], [0, 1, -1])]
    assert [list(row[4:]) for row in axes.rows] == [
        ten_digits(v / mpmath.norm(v)) for v in expected
    ]
    assert axes.column("eigenvalue") == [-2, -3.5, -3.5]


@pytest.mark.parametrize(
    ("kind", "goal"),
    [("SADDLE", "MAX"), ("SADDLE", "MIN"), ("SLOPING RIDGE", "MAX"), ("MINIMUM", "MIN")],
)
def test_the_ridge_path(kind, goal):
    twice, slopes = SHAPES[kind]
    matrix, b, sign = mpmath.matrix(twice) / 2, mpmath.matrix(slopes), 1 if goal == "MAX" else -1
    values, vectors = mpmath.eigsy(sign * matrix)
    halves = vectors.T * b * sign / 2
    for row in solved(composite(twice, slopes, f"GOAL={goal}")).table("path").records()[1::3]:
        low, high = values[2], values[2] + 1000
        for _ in range(200):
            middle = (low + high) / 2
            x = vectors * mpmath.matrix(
                [h / (middle - v) for h, v in zip(halves, values, strict=True)]
            )
            low, high = (middle, high) if mpmath.norm(x) > row["distance"] else (low, middle)
        assert [row[f"coded{i}"] for i in (1, 2, 3)] == ten_digits(x)
        expected = [100 + 5 * x[0], 50 + (b.T * x + x.T * matrix * x)[0]]
        assert [row["natural1"], row["predicted"]] == ten_digits(expected)


def test_a_path_with_no_slope_along_its_best_axis():
    path = solved(composite(*SHAPES["mirrored"])).table("path")
    # 2 a^2 + b - b^2 on a circle is greatest at b = 1/6.
    assert list(path.rows[4][-3:]) == ten_digits([mpmath.sqrt(35) / 6, mpmath.mpf(1) / 6, 0])
    assert any("MIRROR IMAGE" in note for note in path.notes)


def test_the_same_bytes_under_other_kernels(folder):
    decks = "".join(composite(*shape).replace("$DATA", "PLOT\n$DATA") for shape in SHAPES.values())
    decks += (DECKS / "mlreg-choose.deck").read_text().replace("=mlreg", f"={DECKS}/mlreg")
    (folder / "a.deck").write_text("$OPTION DIGITS=15\n" + decks)
    x86, found = platform.machine().lower() in ("x86_64", "amd64"), set()
    assert invoke("run", "a.deck", "--json", "here.json").exit_code == 0
    for kernel in ("PRESCOTT", "NEHALEM") if x86 else ("ARMV8", "CORTEXA53"):
        environment = os.environ | {"OPENBLAS_CORETYPE": kernel, "PYTHONHASHSEED": str(len(kernel))}
        run = command("run", "a.deck", "--json", f"{kernel}.json", env=environment)
        assert run.returncode == 0, run.stderr
        found.add(run.stdout)
        assert (folder / f"{kernel}.json").read_bytes() == (folder / "here.json").read_bytes()
    assert found == {batchstat.run(folder / "a.deck").listing.encode()}


def test_code_sets_the_centre_and_the_step():
    problem = solved(composite(*SHAPES["MAXIMUM"], "\nCODE a STEP=10\nCODE b CENTRE=7.5"))
    assert [row[1:3] for row in problem.table("coding").rows] == [(100, 10), (7.5, 0.5), (-3, 2)]
    coded = {row[0]: row[1] for row in problem.table("coded_coefficients").rows}
    assert [coded[t] for t in ("CONSTANT", "a", "b", "a:b", "a^2")] == [49, 4, -4, 2, -16]


def test_the_contours_hold_the_surface():
    deck = composite([[-8, 2], [2, -6]], [2, 1], "\nPLOT")
    page = batchstat.run(deck).listing.partition("CONTOURS OF y OVER a AND b")[2]
    rows = [line for line in page.splitlines() if line[4:6] in (" +", " |")]
    key = {
        band[0]: [float(end) for end in band[5:].split(" TO ")]
        for band in page[page.index("1 IS ") :].split(". THE")[0].split("; ")
    }
    left, seen = rows[0].index("+") + 1, 0
    rows = rows[: next(i for i, row in enumerate(rows) if row.startswith(" 6.0")) + 1]
    for down, row in enumerate(rows):
        for across, symbol in enumerate(row[left:]):
            if symbol in key:
                u, v = across / 20 - 2, 2 - 4 * down / (len(rows) - 1)
                height = 50 + 2 * u + v - 4 * u * u + 2 * u * v - 3 * v * v
                assert key[symbol][0] - 0.03 <= height <= key[symbol][1] + 0.03
                seen += 1
    assert seen > 800


def test_the_web_page_has_the_contours(folder):
    pytest.importorskip("matplotlib")
    invoke("run", DECKS / "mlreg-process-3-optimum.deck", "--html", "a.html")
    page = (folder / "a.html").read_text("utf-8")
    assert "The stationary point" in page.partition('aria-label="Contours of yield')[2]


SQUARE = "a,b,g,y\n1,1,p,3\n1,3,p,4\n3,1,q,6\n3,3,q,9\n2,2,p,5\n2,2,q,6"


@pytest.mark.parametrize(
    ("statements", "text"),
    [
        ("MODEL y = 1\nSURFACE a b", "cannot estimate a^2 and b^2"),
        ("MODEL y = 1\nSURFACE a g", "g holds words"),
        ("MODEL y = 1\nCLASS a\nSURFACE a b", "declared a class"),
        ("MODEL y = g:a\nSURFACE a b", "g:a is not part of a surface"),
        ("MODEL y = 1\nSURFACE a y", "both a response and a factor"),
        ("MODEL y = g - 1\nSURFACE a", "needs a constant"),
        ("MODEL y = a\nCODE a STEP=1", "no SURFACE"),
        ("MODEL y = 1\nSURFACE a\nCODE b STEP=1", "b is not a factor"),
        ("MODEL y = 1\nSURFACE a\nCODE a STEP=0", "STEP cannot be 0"),
        ("MODEL y = 1\nSURFACE a\nBY g", "a has 2 levels"),
        ("MODEL y = 1\nSURFACE a ORDER=3", "ORDER cannot be"),
    ],
)
def test_faults(statements, text):
    assert text in rejection(inline("MLREG", statements, SQUARE))


def test_each_example_stage_follows_the_last():
    plane, path, top = (solved(deck) for deck in sorted(DECKS.glob("mlreg-process-*.deck")))
    moves = plane.table("direction").column("natural")
    lines = (DECKS / "mlreg-process-2-path.deck").read_text().partition("yield\n2")[2]
    for distance, temp, time, _ in (map(Decimal, line.split(",")) for line in f"2{lines}".split()):
        assert (temp, time) == (
            round(125 + int(distance) * moves[0]),
            round(30 + int(distance) * moves[1]),
        )
    (turn,) = path.table("stationary_point").column("natural")
    centre = [125 + turn * moves[0], 30 + turn * moves[1]]
    assert top.table("coding").column("centre") == pytest.approx(centre, abs=3)
    # The data were made from a surface whose top is here.
    assert top.table("stationary_point").column("natural") == pytest.approx([158, 52], abs=3)
    assert top.table("surface").rows[0][:2] == ("MAXIMUM", "YES")


@needs_data
def test_ccd():
    problem = solved(f"$EXEC MLREG DATA={INDUSTRY}/ccd.csv\nMODEL Yield = Block\nSURFACE Time Temp")
    assert [row[1:3] for row in problem.table("coding").rows] == [(85, 5), (175, 5)]
    expected = all_printed("0.932540814 0.577712235 0.125000000 -1.308555445 -0.933442161")
    assert problem.table("coded_coefficients").column("estimate")[2:] == expected
    assert problem.table("surface").column("kind") == ["MAXIMUM"]
    assert problem.table("stationary_point").column("natural") == all_printed(
        "86.861477 176.671901"
    )
    assert problem.table("axes").column("eigenvalue") == all_printed("-0.923302713 -1.31869489")
    anova = by_first_column(problem.table("anova"))
    lack, pure = anova["LACK OF FIT"], anova["PURE ERROR"]
    assert (lack["f"], lack["df"], pure["df"]) == (printed("0.53071"), 3, 4)


@needs_data
@pytest.mark.parametrize(("goal", "sign"), [("", 1), ("GOAL=MIN", -1)])
def test_ccd1(goal, sign):
    deck = (
        f"$EXEC MLREG DATA={INDUSTRY}/ccd1.csv\nMODEL Yield = 1\nSURFACE Time Temp ORDER=1 {goal}"
    )
    problem, expected = solved(deck), all_printed("0.813733471 0.581238194")
    assert [sign * x for x in problem.table("direction").column("coded")] == expected
    assert [sign * x for x in problem.table("path").rows[2][-2:]] == expected
    anova = by_first_column(problem.table("anova"))
    lack, pure = anova["LACK OF FIT"], anova["PURE ERROR"]
    assert (lack["f"], lack["df"], pure["df"]) == (printed("95.73352"), 2, 2)


def test_blocks_of_rows_with_different_decimals_have_one_coding(folder, monkeypatch):
    corners = [(a, b) for a, b in product((10, 20), (1, 3))] * 30
    rest = [(15, 2), (7.93, 2), (22.07, 2), (15, 0.586), (15, 3.414)] * 6
    rows = [(a, b, f"{a * b % 7 + at % 3:.2f}") for at, (a, b) in enumerate(corners + rest)]
    (folder / "t.csv").write_text(csv_text(["a", "b", "y"], rows))
    deck = "$EXEC MLREG DATA=t.csv\nMODEL y = 1\nSURFACE a b\nPLOT\n"
    whole = batchstat.run(deck)
    monkeypatch.setattr("batchstat.formats.text.CHUNK_BYTES", 300)
    assert batchstat.run(deck).listing == whole.listing
    coding = whole.problems[0].table("coding")
    assert (coding.column("centre"), coding.column("step")) == ([15, 2], [5, 1])
