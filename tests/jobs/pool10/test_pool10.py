"""POOL10's figures, against Holms (1982), scipy and direct sums."""

import random
from fractions import Fraction
from itertools import product
from math import prod

import pytest
from scipy import stats
from support import DECKS, all_printed, by_first_column, csv_text, inline, printed, solved

import batchstat

ALLOY = (DECKS / "pool10-alloy.deck").read_text().splitlines()[2:]
YATES = [run[::-1] for run in product((-1, 1), repeat=4)]
NAMED = "STRATEGY SMALL SECURITY LARGE"

# Holms's table 4(c): terms kept, d.f. and legacy S. A starred count is 3 without LEGACY.
TABLE_4C = [
    ("15 0 0.000", "15 1 .007", "4 15 .036"),
    ("8 13 .025", "4* 16 .035", "4 16 .035"),
    ("14 3 .066", "4 15 .032", "4* 16 .036"),
    ("14 4 .049", "6 14 .025", "4 17 .034"),
    ("5 15 .024", "6 15 .024", "4* 18 .032"),
]


def alloy(centres, options=""):
    points = zip(YATES + [(0,) * 4] * centres, ALLOY[2:], strict=False)
    rows = [[*run, *card.split()[2:]] for run, card in points]
    statements = f"READINGS y z\nFACTORS X1 X2 X3 X4\nTRANSFORM LOG10\n{NAMED}"
    names = ["X1", "X2", "X3", "X4", "y", "z"]
    return solved(inline("POOL10", statements, csv_text(names, rows), options))


def sixteen(values, statements="", options=""):
    rows = [[*run, y] for run, y in zip(YATES + [(0,) * 4] * 9, values, strict=False)]
    statements = f"RESPONSE y\nFACTORS a b c d\n{statements}"
    return solved(inline("POOL10", statements, csv_text("abcdy", rows), options))


def with_coefficients(coefficients):
    """Sixteen values whose coefficients after the constant are these, in Yates order."""
    return [
        sum(
            b * prod(x for i, x in enumerate(run) if j >> i & 1)
            for j, b in enumerate(coefficients, 1)
        )
        for run in YATES
    ]


def test_appendix_e():
    problem = solved(DECKS / "pool10-alloy.deck")
    assert problem.table("summary").rows[0][:2] == (3, printed("0.11575"))
    model = by_first_column(problem.table("models"))["SECURITY"]
    assert (model["kept"], model["deleted"], model["df"]) == (6, 9, 15)
    assert [model["least_ms"], model["residual_sd"]] == all_printed("0.011194 0.09202")
    positions = {row[0]: row[1] for row in problem.table("coefficients").rows}
    kept = {
        positions[term]: b for term, name, b in problem.table("kept").rows if name == "SECURITY"
    }
    assert list(kept) == [1, 5, 8, 9, 10, 13, 14]
    assert list(kept.values()) == all_printed(
        "2.140788 0.030628 -0.026450 -0.062629 -0.053884 0.077157 0.030950"
    )


def test_legacy_brings_back_the_printed_s_and_says_so():
    problem = solved("\n".join(["$EXEC POOL10 LEGACY=yes", *ALLOY]))
    assert problem.table("summary").rows[0][1] == printed("0.066830")
    assert problem.table("models").column("residual_sd")[1] == printed("0.023759")
    assert "LEGACY=YES" in problem.table("models").notes[-1]


@pytest.mark.parametrize("centres", range(5))
def test_table_4c(centres):
    legacy, today = (alloy(centres, o).table("models").records() for o in ("LEGACY=YES", ""))
    for entry, old, new in zip(TABLE_4C[centres], legacy, today, strict=True):
        kept, df, s = entry.split()
        assert (old["kept"], old["df"]) == (int(kept.rstrip("*")), int(df))
        assert old["residual_sd"] == printed(s)
        assert (new["kept"], new["df"]) == (3 if "*" in kept else int(kept), int(df))


def test_both_forms_give_the_same_figures():
    cards, table = solved(DECKS / "pool10-alloy.deck"), alloy(4)
    for name in ("models", "kept", "coefficients", "summary", "curvature", "chain", "strategies"):
        assert cards.table(name).rows == table.table(name).rows


def test_table_3_and_its_aliases():
    cards = solved(DECKS / "pool10-half.deck")
    assert cards.table("models").column("kept") == [15, 15, 5]
    assert cards.table("models").column("df") == [0, 2, 14]
    assert cards.table("coefficients").rows[15][2] == printed("-0.037")

    table = solved(DECKS / "pool10-table.deck")
    assert table.table("coefficients").column("estimate") == all_printed(
        "1.652 -.030 -.383 .078 .100 -.017 -.003 .022 -.146 .034 -.002 -.045 .042 .036 .052 .037"
    )
    large = [term for term, strategy, _ in table.table("kept").rows if strategy == "LARGE"]
    assert large == ["CONSTANT", "Cr", "Ti:Cr", "C", "Al", "Ti:T"]
    assert table.table("design").rows == (("2^(5-1) FRACTION", 5, 16, 0, 5, "I = -Ti:Cr:C:Al:T"),)
    assert by_first_column(table.table("coefficients"))["T"]["aliases"] == "-Ti:Cr:C:Al"


def test_equation_follows_digits():
    text = "\n".join(["$OPTION DIGITS=3", "$EXEC POOL10", *ALLOY])
    assert solved(text).table("equations").rows[2] == (
        "LARGE",
        "log10(Y) = 2.14 - 0.0626*X4 - 0.0539*X1*X4 + 0.0772*X3*X4",
    )


def test_lenth_margins_and_marks():
    coefficients = [1, -2, 2, 3, -3, 4, 4, 4, 5, -5, 6, 7, 16, -20, 40]
    problem = sixteen(with_coefficients(coefficients))
    # The median size is 4, so sizes from 15 up are trimmed, and the median of the rest is 4 too.
    each = stats.t.ppf([0.975, (1 + 0.95 ** (1 / 15)) / 2], 5)
    assert list(each) == all_printed("2.57 5.22")
    assert problem.table("summary").rows[0][2:] == pytest.approx((6, 5, *(6 * each)), rel=1e-9)
    assert problem.table("coefficients").column("beyond")[-4:] == [None, "ME", "ME", "SME"]


def test_curvature_is_the_t_test_of_centre_against_corners():
    corners, centres = with_coefficients(range(1, 16)), [3, 5, 10]
    (test,) = sixteen(corners + centres).table("curvature").records()
    f = 6**2 / (13 * (1 / 16 + 1 / 3))
    assert (test["estimate"], test["error_df"]) == (6, 2)
    assert [test["f"], test["p"]] == pytest.approx([f, stats.f.sf(f, 1, 2)], rel=1e-9)


def test_f_only_never_turns_to_u():
    draw = random.Random(1)
    values = [draw.randint(0, 99) for _ in range(16)] + [0, 99, 50]
    problem = sixteen(values, "STRATEGY FONLY ALPHA=.05")
    chain, ss, df = problem.table("chain").records(), 4900.666666666667, 2
    assert len(chain) > 8
    for link in chain:
        assert (link["test"], link["error_df"]) == ("F", df)
        assert link["statistic"] == pytest.approx(link["ms"] * df / ss)
        assert link["critical"] == pytest.approx(stats.f.isf(0.05, 1, df), rel=1e-9)
        ss, df = ss + link["ms"], df + 1
    (model,) = problem.table("models").records()
    assert model["deleted"] == [link["result"] for link in chain].count("POOLED")


@pytest.mark.parametrize(
    ("strategy", "tests", "deleted"),
    [
        ("MP=6 ALPHAF=1 ALPHAU=1 RETA=.5", [None] * 6, 3),
        ("MP=15", [None] * 15, 15),
        ("MP=0 RF=1 ALPHAF=.001 ALPHAU=1 RETA=1", ["F", "F"], 2),
        ("MP=0 RF=0 ALPHAF=.001 ALPHAU=1 RETA=1", ["F"], 1),
        ("FONLY ALPHA=1", [], 0),
    ],
)
def test_tests_that_are_turned_off(strategy, tests, deleted):
    problem = sixteen([*with_coefficients(range(1, 16)), 0, 9], f"STRATEGY {strategy}")
    assert [row[5] for t in problem.tables if t.name == "chain" for row in t.rows] == tests
    assert problem.table("models").column("deleted") == [deleted]


def test_a_statistic_that_equals_its_point_is_not_significant():
    # F(1, 1) has a median of exactly 1.
    problem = sixteen(with_coefficients([3, -3, *range(20, 33)]), "STRATEGY MP=1 ALPHAF=.5")
    _, tie, after = problem.table("chain").records()
    assert (tie["statistic"], tie["critical"], tie["result"]) == (1, 1, "POOLED")
    assert after["result"] == "SIGNIFICANT"


def test_ties_keep_yates_order():
    problem = sixteen(with_coefficients([5, -1, 1, -1, *range(9, 20)]), "STRATEGY MP=4")
    assert problem.table("chain").column("term") == ["b", "a:b", "c", "a"]


def test_equal_data_and_identical_centre_points():
    flat = sixteen(["7.5"] * 19, f"{NAMED}\nPLOT")
    assert flat.table("equations").column("equation") == ["y = 7.5000000"] * 3
    assert flat.table("models").column("residual_sd") == [0, 0, 0]
    assert flat.table("summary").column("pse") == [None]

    steady = sixteen([*with_coefficients([0, 0, *range(1, 14)]), 4, 4], NAMED)
    assert steady.table("models").column("pooled") == [2, 2, 2]
    assert steady.table("curvature").column("f") == [None]
    assert "IDENTICAL" in steady.table("curvature").notes[0]


def test_rounded_logarithms_leave_no_false_effects():
    values = [7 * 3 ** (a + 1) * 11 ** (c + 1) for a, _, c, _ in YATES]
    problem = sixteen([*values, 7 * 3 * 11], "TRANSFORM LOG10")
    assert [row[0] for row in problem.table("coefficients").rows if row[2]] == [
        "CONSTANT",
        "a",
        "c",
    ]
    assert problem.table("summary").column("start_sd") == [0]


@pytest.mark.parametrize(
    ("basic", "extra"), [(3, 0), (3, 4), (4, 2), (4, 11), (5, 3), (6, 9), (8, 1)]
)
def test_any_regular_fraction_in_any_order(basic, extra):
    draw = random.Random(basic + extra)
    words = draw.sample([w for w in range(1 << basic) if w.bit_count() > 1], extra)
    words = draw.sample([*words, *(1 << bit for bit in range(basic))], basic + extra)
    runs = range(1 << basic)
    columns = {}
    for place, word in enumerate(words):
        sign = draw.choice((-1, 1))
        columns[f"x{place}"] = [sign * (-1) ** (word & run).bit_count() for run in runs]
    y = [draw.randint(0, 999) for _ in runs]
    rows = [[10 + 2.5 * own[run] for own in columns.values()] + [y[run]] for run in runs]
    rows += [[10] * len(words) + [value] for value in (400, 600)]
    statements = f"RESPONSE y\nFACTORS {' '.join(columns)}\nSTRATEGY LARGE\nPLOT"
    results = []
    for _ in range(2):
        draw.shuffle(rows)
        results.append(batchstat.run(inline("POOL10", statements, csv_text([*columns, "y"], rows))))
    assert results[0].listing == results[1].listing
    (problem,) = results[0].problems
    assert any("tuned for 16" in message.text for message in problem.messages) == (basic != 4)

    def column(term):
        names = term.lstrip("-").split(":")
        return [(-1) ** term.count("-") * prod(columns[n][run] for n in names) for run in runs]

    seen = set()
    for row in problem.table("coefficients").records()[1:]:
        own = column(row["term"])
        seen.add(tuple(x * own[0] for x in own))
        assert row["estimate"] == sum(x * v for x, v in zip(own, y, strict=True)) / len(runs)
        aliases = row["aliases"].split(", ") if row["aliases"] else []
        assert len(aliases) == 2**extra - 1 or extra > 4
        for alias in aliases:
            assert column(alias) == own
            assert alias.count(":") >= row["term"].count(":")
    assert len(seen) == len(runs) - 1
    (plan,) = problem.table("design").records()
    relation = plan["defining_relation"].split(" = ")[1:] if extra else []
    assert all(set(column(word)) == {1} for word in relation)
    if 0 < extra <= 4:
        assert plan["resolution"] == min(word.count(":") + 1 for word in relation)
    for name, *_, generator in problem.table("factors").rows:
        assert generator is None or column(generator) == columns[name]
    signs = {"".join("-+"[own[run] > 0] for own in columns.values()): y[run] for run in runs}
    assert {row[0]: row[-1] for row in problem.table("runs").rows[:-2]} == signs


def test_save_writes_the_first_strategy_and_the_mean_of_three_readings():
    values = with_coefficients([9, 7, *[0] * 12, 1])
    rows = [[*run, y, y, y + 1] for run, y in zip([*YATES, (0,) * 4], [*values, 0], strict=True)]
    statements = "READINGS x y z\nFACTORS a b c d\nSTRATEGY MP=13\nSTRATEGY MP=1\nSAVE TAPE=2"
    deck = inline("POOL10", statements, csv_text("abcdxyz", rows[::-1]))
    deck += "$EXEC POOL10 DATA=TAPE2\nRESPONSE fitted residual\nFACTORS a b c d\n"
    _, saved = batchstat.run(deck).problems
    fitted, left = (
        saved.table("coefficients", n).column("estimate") for n in ("fitted", "residual")
    )
    assert fitted == pytest.approx([Fraction(1, 3), 9, 7, *[0] * 13], abs=1e-12)
    assert left == [0] * 15 + [1]
