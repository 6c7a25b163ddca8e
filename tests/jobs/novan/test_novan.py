"""NOVAN's figures, against published values and plain least squares in fractions."""

import random
import re
from fractions import Fraction
from itertools import combinations, product
from math import prod

import pytest
from support import (
    DECKS,
    NIST,
    all_printed,
    by_first_column,
    csv_text,
    inline,
    needs_nist,
    printed,
    solve_exactly,
    solved,
)

import batchstat
from batchstat.formats.tables.table import DataTable
from batchstat.jobs.novan.problem import NovanProblem
from batchstat.jobs.novan.report import solve
from batchstat.numerics.columns.decimals import Decimals
from batchstat.tape.blocks import Cells

DOSES = [0, 1, 3, 10, 12, 30]


def novan(statements, names, rows):
    return solved(inline("NOVAN", statements, csv_text(names, rows)))


def random_rows(levels, seed, missing=0):
    draw = random.Random(seed)
    rows = [[*cell, draw.randint(0, 999)] for cell in product(*levels)]
    for row in draw.sample(rows, missing):
        row[-1] = "NA"
    draw.shuffle(rows)
    return rows


def NormalEquations(rows, terms, trends=()):
    """The residual sum of squares, its d.f., and the fitted value of every row."""
    codings = []
    for place, column in enumerate(list(zip(*rows, strict=True))[:-1]):
        levels = sorted(set(column))
        if place in trends:
            codings.append([[x**power for x in column] for power in range(1, min(4, len(levels)))])
        else:
            codings.append([[int(x == level) for x in column] for level in levels[1:]])
    columns = [[1] * len(rows)]
    for term in terms:
        for parts in product(*(codings[place] for place in term)):
            columns.append([prod(values) for values in zip(*parts, strict=True)])
    used = [i for i, row in enumerate(rows) if row[-1] != "NA"]
    normal = [[sum(a[i] * b[i] for i in used) for b in columns] for a in columns]
    right = [[sum(a[i] * rows[i][-1] for i in used)] for a in columns]
    slopes = [b for (b,) in solve_exactly(normal, right)]
    fitted = [
        sum(b * x for b, x in zip(slopes, xs, strict=True)) for xs in zip(*columns, strict=True)
    ]
    return sum((rows[i][-1] - fitted[i]) ** 2 for i in used), len(used) - len(columns), fitted


def assert_fit_is_least_squares(problem, names, rows, terms, trends=()):
    ss, df, fitted = NormalEquations(rows, terms, trends)
    residual = by_first_column(problem.table("anova"))["RESIDUAL"]
    assert (residual["ss"], residual["df"]) == (float(ss), df)
    expected = {
        ", ".join(f"{n} = {x}" for n, x in zip(names, row[:-1], strict=False)): float(value)
        for row, value in zip(rows, fitted, strict=True)
        if row[-1] == "NA"
    }
    if expected:
        assert {row[0]: row[2] for row in problem.table("missing").rows} == expected


def test_reference_figures_of_the_first_example():
    problem = solved(DECKS / "novan-2x2x3x4.deck")
    anova = by_first_column(problem.table("anova"))
    expected = {
        "X1": "540.020833333", "X2": "2898.52083333", "X1:X2": "7227.52083333",
        "X3[LINEAR]": "312.5000000", "X3[QUADRATIC]": "38962.0416667",
        "X4[LINEAR]": "456.504166667", "X4[QUADRATIC]": "3131919.1875",
        "X4[CUBIC]": "155703.204167", "X3[LINEAR]:X4[LINEAR]": "12924.025",
        "RESIDUAL": "458338.729167", "TOTAL": "4238663.97917",
    }  # fmt: skip
    assert {name: anova[name]["ss"] for name in expected} == {
        name: printed(text) for name, text in expected.items()
    }
    assert anova["X4[QUADRATIC]"]["f"] == printed("157.1635")
    assert anova["RESIDUAL"]["df"] == 23
    assert list(problem.table("summary").rows[0]) == all_printed("2383.145833 141.1657566")
    orders = problem.table("orders")
    assert orders.column("ss") == all_printed(
        "3330791.97917 449533.270833 265164.520833 193174.208333"
    )
    assert orders.column("higher_ss")[::2] == all_printed("4238663.97917 458338.729167")


@pytest.mark.parametrize("seed", range(8))
def test_components_add_up_exactly_to_the_total_and_to_each_line(seed):
    draw = random.Random(seed)
    levels = [draw.sample(range(40), draw.randint(2, 7)) for _ in range(3)]
    rows = [[*cell, f"{draw.uniform(-9, 9):.17f}"] for cell in product(*levels)]
    columns = zip("abcy", zip(*rows, strict=True), strict=True)
    table = DataTable.of({n: Cells(Decimals.of(c)) for n, c in columns}, lambda *_: None)
    problem = NovanProblem(("y",), tuple("abc"), frozenset("c"), None, components=True)
    tables = {s.name: s.rows for s in solve(problem, table).sections if hasattr(s, "rows")}

    values = [Fraction(row[-1]) for row in rows]
    total = sum(y * y for y in values) - sum(values) ** 2 / len(values)
    assert sum(row[3] for row in tables["components"]) == total == tables["anova"][-1][2]
    assert sum(row[2] for row in tables["orders"]) == total
    lines = {}
    for index, term, _, ss in tables["components"]:
        degree = int(index.split()[2])
        trend = ["", "[LINEAR]", "[QUADRATIC]", "[CUBIC]", ""][min(degree, 4)]
        source = "RESIDUAL" if term == "a:b:c" or degree > 3 else term + trend
        lines[source] = lines.get(source, 0) + ss
    assert lines == {row[0]: row[2] for row in tables["anova"][:-1]}


@pytest.mark.parametrize("missing", [0, 1, 5])
@pytest.mark.parametrize("pool", ["2", "3", "NONE"])
def test_residual_and_estimates_are_those_of_least_squares(pool, missing):
    names = ["r", "a", "b", "dose", "y"]
    rows = random_rows([[1, 2], "pq", "uv", DOSES], seed=missing, missing=missing)
    statements = f"RESPONSE y\nFACTORS a b dose\nQUANTITATIVE dose\nREPLICATE r\nPOOL {pool}"
    orders = range(1, 4 if pool == "NONE" else int(pool))
    terms = [(0,), *(term for order in orders for term in combinations((1, 2, 3), order))]
    assert_fit_is_least_squares(novan(statements, names, rows), names, rows, terms, [3])


def test_repeats_are_pure_error_and_a_cell_may_lack_several():
    rows = [[a, b, y] for a, b, _, y in sorted(random_rows(["pqr", "uv", range(4)], 1))]
    for lost in (0, 1, -1):
        rows[lost][2] = "NA"
    problem = novan("RESPONSE y\nFACTORS a b", "aby", rows)
    assert_fit_is_least_squares(problem, "ab", rows, [(0,), (1,), (0, 1)])
    assert problem.table("missing").column("n") == [2, 1]
    assert problem.table("means").column("n") == [6, 8, 7, 10, 11]
    assert problem.table("orders").rows[-1][2] == problem.table("anova").rows[-2][2]


def test_one_missing_plot_follows_yates_formula_whether_absent_or_empty():
    rows = sorted(random_rows([range(4), range(5)], 3))
    block, treatment = (sum(row[2] for row in rows[1:] if row[i] == 0) for i in (0, 1))
    estimate = Fraction(4 * block + 5 * treatment - sum(row[2] for row in rows[1:]), 3 * 4)
    for first in ([], [[0, 0, ""]]):
        problem = novan("RESPONSE y\nFACTORS t\nREPLICATE b", "bty", first + rows[1:])
        assert problem.table("missing").rows == (("b = 0, t = 0", 1, float(estimate)),)
        assert "APPROXIMATE; LSQRS" in problem.table("anova").notes[-1]


@pytest.mark.parametrize("missing", [0, 2])
def test_graeco_latin_square(missing):
    rows = [
        [i, j, DOSES[(i + j) % 5], "vwxyz"[(i + 2 * j) % 5], y]
        for i, j, y in random_rows([range(5), range(5)], 4, missing)
    ]
    statements = "RESPONSE y\nFACTORS a b c d\nQUANTITATIVE c\nFRACTION\nPRINT COMPONENTS"
    problem = novan(statements, "abcdy", rows)
    assert_fit_is_least_squares(problem, "abcd", rows, [(0,), (1,), (2,), (3,)], [2])
    anova, components = by_first_column(problem.table("anova")), problem.table("components")
    assert len(components.rows) == 16
    assert by_first_column(components)["0 0 2 0"]["ss"] == anova["c[QUADRATIC]"]["ss"]
    if not missing:
        gain = NormalEquations(rows, [])[0] - NormalEquations(rows, [(3,)])[0]
        assert anova["d"]["ss"] == float(gain)


def test_means_and_their_standard_errors():
    rows = random_rows(["pq", "uvw", [1, 2]], 5)
    problem = novan("RESPONSE y\nFACTORS a b\nREPLICATE r\nLEVELS b w", "abry", rows)
    error = by_first_column(problem.table("anova"))["RESIDUAL"]["ms"]
    mean = sum(row[3] for row in rows if row[1] == "w") / 4
    assert problem.table("means").rows[4][:5] == (
        "b",
        "w",
        4,
        mean,
        pytest.approx((error / 4) ** 0.5),
    )
    cell = sum(row[3] for row in rows if row[:2] == ["q", "w"]) / 2
    assert problem.table("two_way_means").rows[3] == ("q", "w", cell, "a:b")


def test_listing_does_not_depend_on_the_order_of_rows():
    rows = random_rows(["pq", DOSES, range(3)], 6, missing=3)
    statements = "RESPONSE y\nFACTORS a c\nQUANTITATIVE c\nPRINT COMPONENTS\nPLOT"
    decks = (inline("NOVAN", statements, csv_text("acry", own)) for own in (rows, rows[::-1]))
    first, second = map(batchstat.run, decks)
    assert first.status == 0
    assert first.listing == second.listing
    assert len(re.findall(r"(?m)^ MEANS OF y FOR .*\n\n y$", first.listing)) == 3


def test_a_table_of_many_blocks_with_growing_decimals(tmp_path):
    rows = [(i % 2, i % 3, f"{i % 7}.{'25' * (1 + i // 50_000)}") for i in range(150_000)]
    (tmp_path / "t.csv").write_text(csv_text("aby", rows))
    (tmp_path / "t.deck").write_text("$EXEC NOVAN DATA=t.csv\nRESPONSE y\nFACTORS a b\n")
    mean = sum(round(float(y) * 10**6) for a, _, y in rows if a) / (75_000 * 10**6)
    assert solved(tmp_path / "t.deck").table("means").rows[1][2:4] == (75_000, mean)


def test_each_response_and_group_is_analysed_alone():
    rows = [[*row, 2 * row[-1]] for row in random_rows(["NS", "pq", range(3)], 7)]
    deck = inline("NOVAN", "RESPONSE y z\nFACTORS a\nBY site", csv_text(["site", *"aryz"], rows))
    _, south = batchstat.run(deck).problems
    alone = novan("RESPONSE y\nFACTORS a", ["site", *"aryz"], [r for r in rows if r[0] == "S"])
    assert south.table("anova", "y") == alone.table("anova")
    assert south.table("anova", "z").column("ss") == [
        4 * x for x in alone.table("anova").column("ss")
    ]


def test_without_a_residual_there_is_no_f_and_a_way_forward():
    anova = novan("RESPONSE y\nFACTORS a b", "aby", random_rows(["pq", "uv"], 8)).table("anova")
    assert set(anova.column("f")) == {None}
    assert "POOL 2" in anova.notes[0]
    assert "POOL10" in anova.notes[0]


def test_equal_data_give_zeros_and_no_test():
    rows = [[*cell, "4.2"] for cell in product("pq", "uv", range(3))]
    anova = novan("RESPONSE y\nFACTORS a b c\nPLOT", "abcy", rows).table("anova")
    assert (set(anova.column("ss")), set(anova.column("f"))) == ({0}, {None})
    assert "EXACT" in anova.notes[-1]


def test_a_factor_too_long_for_its_tensor_is_still_analysed():
    rows = random_rows([range(400), range(30)], 9)
    problem = novan("RESPONSE y\nFACTORS a b\nQUANTITATIVE a\nPRINT COMPONENTS", "aby", rows)
    assert "components are left out" in problem.messages[0].text
    assert "LEFT OUT: a:b" in problem.table("means").notes[0]
    slope = Fraction(sum((2 * a - 399) * y for a, _, y in rows)) ** 2
    linear = slope / sum((2 * a - 399) ** 2 for a, _, _ in rows)
    assert problem.table("anova").rows[0][:3] == ("a[LINEAR]", 1, float(linear))


@needs_nist
@pytest.mark.parametrize("name", ["SiRstv", "AtmWtAg"])
def test_nist_certified_values(name):
    lines = (NIST / "anova" / f"{name}.dat").read_text().splitlines()
    between, within = (
        next(line.split() for line in lines if line.startswith(word)) for word in ("Betw", "With")
    )
    start = max(i for i, line in enumerate(lines) if line.startswith("Data:")) + 1
    rows = [line.split() for line in lines[start:] if line.strip()]
    effect, residual, _ = novan("RESPONSE y\nFACTORS a", "ay", rows).table("anova").rows
    certified = [float(word) for word in between[2:] + within[2:]]
    assert [*effect[1:5], *residual[1:4]] == pytest.approx(certified, rel=1e-14, abs=0)
